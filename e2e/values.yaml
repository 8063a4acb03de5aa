# The release that the tests share. It serves only labelled namespaces, so that a test can run an operator of its own.
spark:
  jobNamespaces: []
  jobNamespaceSelector: firesteel.dev/e2e=shared
  defaults:
    spark.default.parallelism: 10
controller:
  replicas: 2
  logEncoder: json
  logLevel: debug
  driverPodDisruptionBudget: {enable: true}
  publishing: {hosts: ["*.example.com"]}
  resources:
    requests: {cpu: 50m}
  # Tests take the lab's other nodes away.
  affinity:
    nodeAffinity:
      preferredDuringSchedulingIgnoredDuringExecution:
        - weight: 100
          preference: {matchExpressions: [{key: kubernetes.io/hostname, operator: In, values: [lab]}]}
prometheus:
  metrics: {schedules: true}
