# A spec with every field of Kubeflow's. The walk over its list of fields changes one at a time.
type: Scala
sparkVersion: 4.0.1
mode: cluster
image: spark
imagePullPolicy: Always
imagePullSecrets: [registry]
mainClass: Main
mainApplicationFile: local:///app.jar
arguments: [one]
proxyUser: etl
deps: {jars: [a.jar], files: [a.txt], pyFiles: [a.py], archives: [a.zip], packages: ["g:a:1"], excludePackages: ["g:b"], repositories: [repository]}
sparkConf: {spark.shuffle.service.enabled: "true"}
hadoopConf: {fs.defaultFS: "hdfs://nn"}
sparkConfigMap: spark-files
hadoopConfigMap: hadoop-files
volumes: [{name: data, emptyDir: {}}]
nodeSelector: {zone: a}
pythonVersion: "3"
memoryOverheadFactor: "0.5"
dynamicAllocation: {enabled: true, initialExecutors: 3, minExecutors: 1, maxExecutors: 9, shuffleTrackingEnabled: false, shuffleTrackingTimeout: 1000}
restartPolicy: {type: OnFailure, onFailureRetries: 1, onFailureRetryInterval: 1, onSubmissionFailureRetries: 1, onSubmissionFailureRetryInterval: 1}
suspend: false
timeToLiveSeconds: 60
failureRetries: 1
retryInterval: 1
driverPodDisruptionBudget: true
batchScheduler: volcano
batchSchedulerOptions: {queue: night, priorityClassName: high, resources: {cpu: "9"}}
monitoring:
  exposeDriverMetrics: true
  exposeExecutorMetrics: true
  metricsProperties: a=b
  metricsPropertiesFile: /metrics.properties
  prometheus: {jmxExporterJar: /jmx.jar, port: 9000, portName: jmx, configuration: "rules: []", configFile: /jmx.yaml}
sparkUIOptions: &exposed
  servicePort: 80
  servicePortName: http
  serviceType: NodePort
  serviceLabels: {a: b}
  serviceAnnotations: {a: b}
  ingressAnnotations: {a: b}
  ingressTLS: [{secretName: tls}]
driverIngressOptions: [{<<: *exposed, ingressURLFormat: api.test}]
driver:
  <<: &role
    cores: 2
    coreRequest: "1"
    coreLimit: "50"
    memory: "1024"
    memoryOverhead: "600"
    memoryLimit: 64Gi
    gpu: {name: nvidia.com/gpu, quantity: 1}
    image: own
    javaOptions: -Da=b
    serviceAccount: etl
    labels: {a: b}
    annotations: {a: b}
    env: [{name: A, value: b}]
    envFrom: [{secretRef: {name: all}}]
    envVars: {B: c}
    envSecretKeyRefs: {C: {name: one, key: key}}
    configMaps: [{name: files, path: /files}]
    secrets: [{name: cloud, path: /cloud, secretType: GCPServiceAccount}]
    volumeMounts: [{name: data, mountPath: /data}]
    ports: [{name: debug, protocol: TCP, containerPort: 5005}]
    lifecycle: {preStop: {exec: {command: [sync]}}}
    securityContext: {runAsUser: 1000}
    podSecurityContext: {fsGroup: 1000}
    initContainers: [{name: init, image: init}]
    sidecars: [{name: side, image: side}]
    nodeSelector: {pool: a}
    affinity: {nodeAffinity: {}}
    tolerations: [{key: spot}]
    schedulerName: other
    priorityClassName: high
    terminationGracePeriodSeconds: 5
    hostNetwork: true
    hostAliases: [{ip: 10.0.0.1, hostnames: [nn]}]
    dnsConfig: {searches: [example.test]}
    shareProcessNamespace: true
    template: {spec: {runtimeClassName: sandbox}}
  podName: chosen
  kubernetesMaster: https://kubernetes
  serviceLabels: {a: b}
  serviceAnnotations: {a: b}
executor:
  <<: *role
  instances: 2
  deleteOnTermination: false
