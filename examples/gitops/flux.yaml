# The chart as a Flux release. Flux needs no health check: it reads an application's conditions.
apiVersion: source.toolkit.fluxcd.io/v1
kind: GitRepository
metadata:
  name: firesteel
  namespace: flux-system
spec:
  url: https://example.com/firesteel.git
  ref: {branch: main}
  interval: 1h
---
apiVersion: helm.toolkit.fluxcd.io/v2
kind: HelmRelease
metadata:
  name: firesteel
  namespace: flux-system
spec:
  interval: 10m
  releaseName: firesteel
  targetNamespace: firesteel
  install: {createNamespace: true}
  driftDetection: {mode: enabled}
  chart:
    spec:
      chart: charts/firesteel
      sourceRef: {kind: GitRepository, name: firesteel}
  values:
    image: {registry: example.com}
    spark: {jobNamespaces: [default]}
    controller: {replicas: 2}
