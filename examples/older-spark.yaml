# Before Spark 3.5 the driver creates the executors, so it needs the chart's service account.
apiVersion: sparkoperator.k8s.io/v1beta2
kind: SparkApplication
metadata:
  name: older-pi
spec:
  type: Python
  sparkVersion: 3.4.4
  image: apache/spark:3.4.4
  mainApplicationFile: local:///opt/spark/examples/src/main/python/pi.py
  driver:
    serviceAccount: spark-operator-spark
    memory: 512m
  executor:
    instances: 2
    memory: 512m
