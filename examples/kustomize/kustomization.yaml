# An overlay with your own image and two replicas: kubectl apply -f manifests/crds.yaml, then kubectl apply -k examples/kustomize
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../manifests]
images:
  - {name: firesteel, newName: example.com/firesteel, newTag: 0.2.0}
replicas:
  - {name: firesteel-controller, count: 2}
