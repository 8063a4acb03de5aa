# The service account that Kubeflow's manifests name, for the namespace of an overlay's choice.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [driver-account.yaml]
