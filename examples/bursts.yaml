# The job of `make demo`: two bursts of work with a pause between them, on 0 to 3 executors.
apiVersion: v1
kind: ConfigMap
metadata:
  name: bursts
data:
  bursts.py: |
    import time

    from pyspark import SparkContext


    def count_primes(start):
        time.sleep(2)  # As if it read its input from far away.
        return sum(all(n % d for d in range(2, int(n**0.5) + 1)) for n in range(max(start, 2), start + 10_000))


    context = SparkContext()
    for burst, limit in enumerate((180_000, 240_000)):
        time.sleep(15 * burst)
        starts = range(0, limit, 10_000)
        primes = context.parallelize(starts, len(starts)).map(count_primes).sum()
        print(f"Result: there are {primes} primes below {limit}")
    context.stop()
---
apiVersion: sparkoperator.k8s.io/v1beta2
kind: SparkApplication
metadata:
  name: bursts
spec:
  type: Python
  sparkVersion: 4.3.0
  image: apache/spark:4.3.0
  mainApplicationFile: local:///job/bursts.py
  dynamicAllocation:
    enabled: true
    minExecutors: 0
    maxExecutors: 3
  sparkConf:
    spark.dynamicAllocation.executorIdleTimeout: 5s
  volumes:
    - name: job
      configMap: {name: bursts}
  driver:
    coreRequest: 250m
    memory: 512m
    volumeMounts:
      - {name: job, mountPath: /job}
  executor:
    coreRequest: 250m
    memory: 512m
