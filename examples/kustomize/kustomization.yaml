# An overlay with your own image and two replicas: kubectl apply -k examples/kustomize
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../manifests]
images:
  - {name: firesteel, newName: example.com/firesteel, newTag: 0.1.0}
replicas:
  - {name: firesteel-controller, count: 2}
