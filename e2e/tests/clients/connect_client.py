"""connect_client.py URL: sums the numbers below 1,000 on a Spark Connect server."""

import sys

from pyspark.sql import SparkSession

session = SparkSession.builder.remote(sys.argv[1]).getOrCreate()
# One partition and no shuffle, whose output would keep the executor.
print(session.range(0, 1000, 1, 1).coalesce(1).selectExpr("sum(id)").collect()[0][0])
session.stop()
