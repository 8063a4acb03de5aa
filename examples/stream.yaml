# A stream that commits its batch before every planned stop, restarts if it stalls, and scales with its load.
apiVersion: v1
kind: ConfigMap
metadata:
  name: clicks
data:
  clicks.py: |
    from pyspark.sql import DataFrame, SparkSession


    def report(batch: DataFrame, number: int) -> None:
        print(f"Batch {number}: {batch.count()} clicks", flush=True)


    clicks = SparkSession.builder.getOrCreate().readStream.format("rate").option("rowsPerSecond", 100).load()
    writer = clicks.writeStream.queryName("clicks").foreachBatch(report).option("checkpointLocation", "/state/clicks")
    writer.trigger(processingTime="5 seconds").start().awaitTermination()
---
# The checkpoint. A query with state needs one that its executors reach too, such as an object store.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: clicks
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 1Gi}
---
apiVersion: sparkoperator.k8s.io/v1beta2
kind: SparkApplication
metadata:
  name: clicks
spec:
  type: Python
  sparkVersion: 4.3.0
  image: apache/spark:4.3.0
  mainApplicationFile: local:///job/clicks.py
  restartPolicy: {type: Always}
  streaming:
    stallTimeoutSeconds: 300
    scaling: {enabled: true}
  dynamicAllocation:
    enabled: true
    minExecutors: 1
    maxExecutors: 4
  volumes:
    - name: job
      configMap: {name: clicks}
    - name: state
      persistentVolumeClaim: {claimName: clicks}
  driver:
    memory: 1g
    podSecurityContext: {fsGroup: 185}
    volumeMounts:
      - {name: job, mountPath: /job}
      - {name: state, mountPath: /state}
  executor:
    memory: 1g
