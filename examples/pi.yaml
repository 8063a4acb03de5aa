# The smallest job: Pi, from the Python examples in Spark's image, on two executors.
apiVersion: sparkoperator.k8s.io/v1beta2
kind: SparkApplication
metadata:
  name: pi
spec:
  type: Python
  sparkVersion: 4.3.0
  image: apache/spark:4.3.0
  mainApplicationFile: local:///opt/spark/examples/src/main/python/pi.py
  driver:
    coreRequest: 250m
    memory: 512m
  executor:
    instances: 2
    coreRequest: 250m
    memory: 512m
