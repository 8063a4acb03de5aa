# Generated from charts/firesteel by make manifests.
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: "spark-operator-spark"
  namespace: "default"
  labels:
    app.kubernetes.io/instance: firesteel
    app.kubernetes.io/name: firesteel
    app.kubernetes.io/version: 0.2.0
  annotations:
    argocd.argoproj.io/sync-options: Prune=false,Delete=false
    helm.sh/resource-policy: keep
    kustomize.toolkit.fluxcd.io/prune: disabled
automountServiceAccountToken: true
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: "spark-operator-spark"
  namespace: "default"
  labels:
    app.kubernetes.io/instance: firesteel
    app.kubernetes.io/name: firesteel
    app.kubernetes.io/version: 0.2.0
  annotations:
    argocd.argoproj.io/sync-options: Prune=false,Delete=false
    helm.sh/resource-policy: keep
    kustomize.toolkit.fluxcd.io/prune: disabled
rules:
  - apiGroups: [""]
    resources: [pods, configmaps, persistentvolumeclaims, services]
    verbs: [get, list, watch, create, update, patch, delete, deletecollection]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: "spark-operator-spark"
  namespace: "default"
  labels:
    app.kubernetes.io/instance: firesteel
    app.kubernetes.io/name: firesteel
    app.kubernetes.io/version: 0.2.0
  annotations:
    argocd.argoproj.io/sync-options: Prune=false,Delete=false
    helm.sh/resource-policy: keep
    kustomize.toolkit.fluxcd.io/prune: disabled
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: "spark-operator-spark"}
subjects:
  - {kind: ServiceAccount, name: "spark-operator-spark", namespace: "default"}
