# The CRDs and the operator, which serves every namespace. examples/kustomize is an overlay on it.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [firesteel.yaml]
