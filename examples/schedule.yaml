# A run every night at 02:30 in Berlin, with two retries, and never two runs at once.
apiVersion: sparkoperator.k8s.io/v1beta2
kind: ScheduledSparkApplication
metadata:
  name: nightly-pi
spec:
  schedule: 30 2 * * *
  timeZone: Europe/Berlin
  concurrencyPolicy: Forbid
  successfulRunHistoryLimit: 3
  template:
    type: Scala
    sparkVersion: 4.3.0
    image: apache/spark:4.3.0
    mainClass: org.apache.spark.examples.SparkPi
    mainApplicationFile: local:///opt/spark/examples/jars/spark-examples.jar
    runDeadlineSeconds: 3600
    restartPolicy:
      type: OnFailure
      onFailureRetries: 2
    driver:
      memory: 1g
    executor:
      instances: 2
      memory: 2g
