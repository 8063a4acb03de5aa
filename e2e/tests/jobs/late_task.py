"""late_task.py: works alone for 30 s, runs one task of 5 s, and prints its own event log."""

import tempfile
import time
from pathlib import Path

from pyspark import SparkConf, SparkContext

directory = Path(tempfile.mkdtemp())
logging = {"enabled": "true", "dir": directory.as_uri(), "compress": "false", "rolling.enabled": "false"}
context = SparkContext(conf=SparkConf().setAll([(f"spark.eventLog.{key}", value) for key, value in logging.items()]))
time.sleep(30)
context.parallelize([5], 1).foreach(time.sleep)
context.stop()
print(next(directory.glob("spark-*")).read_text())
