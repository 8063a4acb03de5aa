# The chart as an Argo CD application. Point repoURL at your clone, and the image at your build.
apiVersion: argoproj.io/v1alpha1
kind: Application
metadata:
  name: firesteel
  namespace: argocd
spec:
  project: default
  source:
    repoURL: https://example.com/firesteel.git
    targetRevision: main
    path: charts/firesteel
    helm:
      valuesObject:
        image: {registry: example.com}
        spark: {jobNamespaces: [default]}
        controller: {replicas: 2}
  destination:
    server: https://kubernetes.default.svc
    namespace: firesteel
  syncPolicy:
    automated: {prune: true, selfHeal: true}
    syncOptions: [CreateNamespace=true]
