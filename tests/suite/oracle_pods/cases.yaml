# Configurations for which Spark's builders and ours must give the same pods. Each is laid over the smallest spec.
defaults: {}
python:
  mainApplicationFile: "local:///app/job.py"
r:
  mainApplicationFile: "local:///app/job.R"
arguments:
  arguments: ["SELECT * FROM t", "", "--x=\"y\""]
proxy user:
  proxyUser: "etl"
small heaps:
  sparkConf:
    spark.driver.memory: "512m"
    spark.executor.memory: "512m"
large heaps:
  sparkConf:
    spark.driver.memory: "31g"
    spark.executor.memory: "31g"
python overhead:
  mainApplicationFile: "local:///app/job.py"
  sparkConf:
    spark.driver.memory: "4g"
    spark.executor.memory: "4g"
explicit overhead:
  sparkConf:
    spark.driver.memoryOverhead: "100"
    spark.executor.memoryOverhead: "100"
shared factor:
  mainApplicationFile: "local:///app/job.py"
  sparkConf:
    spark.kubernetes.memoryOverheadFactor: "0.25"
    spark.driver.memory: "7g"
    spark.executor.memory: "7g"
factor for each role:
  sparkConf:
    spark.driver.memoryOverheadFactor: "0.3"
    spark.executor.memoryOverheadFactor: "0.7"
    spark.driver.memory: "3333m"
    spark.executor.memory: "3333m"
only the driver's factor:
  mainApplicationFile: "local:///app/job.py"
  sparkConf:
    spark.driver.memoryOverheadFactor: "0.9"
    spark.executor.memory: "8g"
overhead floor:
  sparkConf:
    spark.driver.minMemoryOverhead: "600m"
    spark.executor.minMemoryOverhead: "600m"
former overhead key:
  sparkConf:
    spark.yarn.driver.memoryOverhead: "777"
    spark.yarn.executor.memoryOverhead: "777"
off-heap:
  sparkConf:
    spark.memory.offHeap.enabled: "true"
    spark.memory.offHeap.size: "1536m"
off-heap that is off:
  sparkConf:
    spark.memory.offHeap.size: "1g"
pyspark memory:
  mainApplicationFile: "local:///app/job.py"
  sparkConf:
    spark.executor.pyspark.memory: "700m"
pyspark memory for a jar:
  sparkConf:
    spark.executor.pyspark.memory: "700m"
cores:
  sparkConf:
    spark.driver.cores: "2"
    spark.executor.cores: "5"
cpu requests and limits:
  sparkConf:
    spark.kubernetes.driver.request.cores: "250m"
    spark.kubernetes.executor.request.cores: "250m"
    spark.kubernetes.driver.limit.cores: "2"
    spark.kubernetes.executor.limit.cores: "2"
gpus:
  sparkConf:
    spark.driver.resource.gpu.amount: "2"
    spark.executor.resource.gpu.amount: "2"
    spark.driver.resource.gpu.vendor: nvidia.com
    spark.executor.resource.gpu.vendor: nvidia.com
    spark.driver.resource.gpu.discoveryScript: /find
    spark.executor.resource.gpu.discoveryScript: /find
an image for each role:
  sparkConf:
    spark.kubernetes.driver.container.image: "one:1"
    spark.kubernetes.executor.container.image: "two:2"
pulling:
  sparkConf:
    spark.kubernetes.container.image.pullPolicy: Always
    spark.kubernetes.container.image.pullSecrets: "a, b"
labels and annotations:
  sparkConf:
    spark.kubernetes.driver.label.example.com/team: a
    spark.kubernetes.executor.label.example.com/team: a
    spark.kubernetes.driver.annotation.sidecar.istio.io/inject: "any text"
    spark.kubernetes.executor.annotation.sidecar.istio.io/inject: "any text"
application name:
  sparkConf:
    spark.app.name: "Nightly ETL (v2)"
node selectors:
  sparkConf:
    spark.kubernetes.node.selector.zone: a
    spark.kubernetes.node.selector.pool: all
    spark.kubernetes.executor.node.selector.pool: spot
schedulers:
  sparkConf:
    spark.kubernetes.scheduler.name: one
    spark.kubernetes.executor.scheduler.name: two
driver's account:
  sparkConf:
    spark.kubernetes.authenticate.driver.serviceAccountName: etl
both accounts:
  sparkConf:
    spark.kubernetes.authenticate.driver.serviceAccountName: etl
    spark.kubernetes.authenticate.executor.serviceAccountName: worker
environment:
  sparkConf:
    spark.kubernetes.driverEnv.A: "one two"
    spark.executorEnv.B: "x=y"
    spark.executorEnv.1BAD: dropped
secrets:
  sparkConf:
    spark.kubernetes.driver.secrets.cloud: /mnt/cloud
    spark.kubernetes.executor.secrets.cloud: /mnt/cloud
    spark.kubernetes.driver.secretKeyRef.TOKEN: "cloud:token"
    spark.kubernetes.executor.secretKeyRef.TOKEN: "cloud:token"
java options:
  sparkConf:
    spark.executor.extraJavaOptions: "-Da=\"x y\" -Db='z' -Did={{APP_ID}}/{{EXECUTOR_ID}} -Dn0 -Dn1 -Dn2 -Dn3 -Dn4 -Dn5 -Dn6 -Dn7 -Dn8"
    spark.executor.defaultJavaOptions: "-XX:+UseG1GC"
    spark.driver.extraJavaOptions: "-Dd"
references:
  sparkConf:
    spark.base: /opt/lib
    spark.executor.extraClassPath: "${spark.base}/*"
    spark.executor.extraJavaOptions: "-Dlib=${spark.base}"
paths:
  sparkConf:
    spark.driver.extraClassPath: "/a/*:/b.jar"
    spark.executor.extraClassPath: "/a/*:/b.jar"
    spark.executor.extraLibraryPath: /native
start-up settings:
  sparkConf:
    spark.rpc.askTimeout: "30s"
    spark.network.timeout: "300s"
    spark.port.maxRetries: "3"
    spark.ssl.protocol: TLSv1.3
    spark.ssl.keyPassword: p
    spark.shuffle.service.port: "7337"
ports:
  sparkConf:
    spark.driver.port: "7100"
    spark.driver.blockManager.port: "7101"
    spark.blockManager.port: "7102"
    spark.ui.port: "4100"
connect port:
  sparkConf:
    spark.connect.grpc.binding.port: "15100"
no authentication:
  sparkConf:
    spark.authenticate: "false"
secret file:
  sparkConf:
    spark.authenticate: "true"
    spark.authenticate.secret.file: Cargo.toml
service:
  sparkConf:
    spark.kubernetes.driver.service.label.a: b
    spark.kubernetes.driver.service.annotation.c: d
    spark.kubernetes.driver.service.ipFamilyPolicy: PreferDualStack
    spark.kubernetes.driver.service.ipFamilies: "IPv6,IPv4"
local directories:
  sparkConf:
    spark.local.dir: "/a,/b"
    spark.kubernetes.local.dirs.tmpfs: "true"
host path:
  sparkConf:
    spark.kubernetes.driver.volumes.hostPath.host.mount.path: /host
    spark.kubernetes.executor.volumes.hostPath.host.mount.path: /host
    spark.kubernetes.driver.volumes.hostPath.host.mount.readOnly: "true"
    spark.kubernetes.executor.volumes.hostPath.host.mount.readOnly: "true"
    spark.kubernetes.driver.volumes.hostPath.host.options.path: /mnt
    spark.kubernetes.executor.volumes.hostPath.host.options.path: /mnt
empty directory to spill to:
  sparkConf:
    spark.kubernetes.driver.volumes.emptyDir.spark-local-dir-a.mount.path: /spill
    spark.kubernetes.executor.volumes.emptyDir.spark-local-dir-a.mount.path: /spill
    spark.kubernetes.driver.volumes.emptyDir.spark-local-dir-a.options.medium: Memory
    spark.kubernetes.executor.volumes.emptyDir.spark-local-dir-a.options.medium: Memory
    spark.kubernetes.driver.volumes.emptyDir.spark-local-dir-a.options.sizeLimit: "1Gi"
    spark.kubernetes.executor.volumes.emptyDir.spark-local-dir-a.options.sizeLimit: "1Gi"
nfs:
  sparkConf:
    spark.kubernetes.driver.volumes.nfs.share.mount.path: /share
    spark.kubernetes.executor.volumes.nfs.share.mount.path: /share
    spark.kubernetes.driver.volumes.nfs.share.mount.subPath: team
    spark.kubernetes.executor.volumes.nfs.share.mount.subPath: team
    spark.kubernetes.driver.volumes.nfs.share.options.server: nas
    spark.kubernetes.executor.volumes.nfs.share.options.server: nas
    spark.kubernetes.driver.volumes.nfs.share.options.path: /export
    spark.kubernetes.executor.volumes.nfs.share.options.path: /export
existing claim:
  sparkConf:
    spark.kubernetes.driver.volumes.persistentVolumeClaim.data.mount.path: /data
    spark.kubernetes.executor.volumes.persistentVolumeClaim.data.mount.path: /data
    spark.kubernetes.driver.volumes.persistentVolumeClaim.data.mount.readOnly: "true"
    spark.kubernetes.executor.volumes.persistentVolumeClaim.data.mount.readOnly: "true"
    spark.kubernetes.driver.volumes.persistentVolumeClaim.data.options.claimName: data
    spark.kubernetes.executor.volumes.persistentVolumeClaim.data.options.claimName: data
claim for each executor:
  sparkConf:
    spark.kubernetes.executor.volumes.persistentVolumeClaim.data.mount.path: /data
    spark.kubernetes.executor.volumes.persistentVolumeClaim.data.options.claimName: data-SPARK_EXECUTOR_ID
claims on demand:
  sparkConf:
    spark.kubernetes.driver.volumes.persistentVolumeClaim.spark-local-dir-1.mount.path: /spill
    spark.kubernetes.executor.volumes.persistentVolumeClaim.spark-local-dir-1.mount.path: /spill
    spark.kubernetes.driver.volumes.persistentVolumeClaim.spark-local-dir-1.options.claimName: OnDemand
    spark.kubernetes.executor.volumes.persistentVolumeClaim.spark-local-dir-1.options.claimName: OnDemand
    spark.kubernetes.driver.volumes.persistentVolumeClaim.spark-local-dir-1.options.storageClass: fast
    spark.kubernetes.executor.volumes.persistentVolumeClaim.spark-local-dir-1.options.storageClass: fast
    spark.kubernetes.driver.volumes.persistentVolumeClaim.spark-local-dir-1.options.sizeLimit: "10Gi"
    spark.kubernetes.executor.volumes.persistentVolumeClaim.spark-local-dir-1.options.sizeLimit: "10Gi"
decommissioning:
  sparkConf:
    spark.decommission.enabled: "true"
    spark.kubernetes.decommission.script: /stop.sh
python binaries:
  mainApplicationFile: "local:///app/job.py"
  sparkConf:
    spark.pyspark.python: /venv/python
    spark.pyspark.driver.python: ipython
dependencies:
  sparkConf:
    spark.jars: "local:///a.jar,s3a://b/c.jar"
    spark.files: "https://files.test/a"
    spark.jars.packages: "g:a:1"
hadoop:
  sparkConf:
    spark.kubernetes.hadoop.configMapName: hadoop
kerberos:
  sparkConf:
    spark.kubernetes.kerberos.krb5.configMapName: krb5
    spark.kubernetes.kerberos.tokenSecret.name: tokens
    spark.kubernetes.kerberos.tokenSecret.itemKey: hadoop.token
keytab in the image:
  sparkConf:
    spark.kerberos.keytab: "local:///etc/etl.keytab"
    spark.kerberos.principal: "etl@EXAMPLE.TEST"
dynamic allocation:
  sparkConf:
    spark.dynamicAllocation.enabled: "true"
    spark.dynamicAllocation.maxExecutors: "9"
template:
  driver: &full
    template:
      metadata: {labels: {from: template}, annotations: {from: template}}
      spec:
        serviceAccountName: templated
        nodeSelector: {zone: a}
        tolerations: [{key: spot, operator: Exists}]
        imagePullSecrets: [{name: templated}]
        restartPolicy: Always
        volumes: [{name: spark-local-dir-t, emptyDir: {}}]
        initContainers: [{name: init, image: init}]
        containers:
          - env: [{name: A, value: b}]
            ports: [{name: debug, containerPort: 5005}]
            volumeMounts: [{name: spark-local-dir-t, mountPath: /spill}]
            resources: {requests: {cpu: "9", memory: 9Gi, ephemeral-storage: 1Gi}, limits: {cpu: "9", memory: 9Gi}}
          - {name: side, image: side}
  executor: *full
template under settings:
  sparkConf:
    spark.kubernetes.node.selector.zone: b
    spark.kubernetes.driver.label.from: settings
    spark.kubernetes.executor.annotation.from: settings
    spark.kubernetes.authenticate.driver.serviceAccountName: etl
    spark.kubernetes.container.image.pullSecrets: set
  driver: *full
  executor: *full
