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
    type: Python
    sparkVersion: 4.3.0
    image: apache/spark:4.3.0
    mainApplicationFile: local:///opt/spark/examples/src/main/python/pi.py
    runDeadlineSeconds: 3600
    restartPolicy:
      type: OnFailure
      onFailureRetries: 2
    driver:
      coreRequest: 250m
      memory: 512m
    executor:
      instances: 2
      coreRequest: 250m
      memory: 512m
