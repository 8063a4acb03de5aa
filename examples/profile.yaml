# Defaults and limits for every application of a namespace, and an application that gets them.
apiVersion: firesteel.dev/v1alpha1
kind: SparkProfile
metadata:
  name: team
spec:
  default: true
  selector: {}
  sparkConf:
    spark.dynamicAllocation.enabled: "true"
    spark.executor.memory: 4g
  executor:
    tolerations:
      - {key: spot, operator: Exists}
  limits:
    maxExecutors: 50
    maxExecutorMemory: 16g
    allowedImages: ["apache/spark:*"]
    lockedKeys: [spark.authenticate]
---
apiVersion: sparkoperator.k8s.io/v1beta2
kind: SparkApplication
metadata:
  name: profiled-pi
spec:
  type: Python
  sparkVersion: 4.3.0
  image: apache/spark:4.3.0
  mainApplicationFile: local:///opt/spark/examples/src/main/python/pi.py
  oomRecovery:
    maxMemory: 12g
  driver: {}
  executor: {}
