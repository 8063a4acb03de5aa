# A ServiceMonitor, the alerts and the dashboard. It needs the Prometheus operator's CRDs.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [monitoring.yaml]
