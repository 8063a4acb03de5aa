# The operator, which serves every namespace. examples/kustomize is an overlay on it. Apply crds.yaml first: it is left
# out here, so that deleting this deletes no application.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [firesteel.yaml]
