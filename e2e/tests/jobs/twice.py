"""Runs two SparkContexts, one after the other."""

from pyspark import SparkContext

for tasks in (2, 3):
    with SparkContext() as context:
        print("counted", context.parallelize(range(tasks), tasks).count())
