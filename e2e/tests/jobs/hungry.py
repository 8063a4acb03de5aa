"""Each task takes that many MiB in its Python worker, outside the JVM's heap, where only the kernel sets a limit."""

import sys

from pyspark import SparkContext

context = SparkContext()
taken = context.parallelize([int(sys.argv[1])], 1).map(lambda size: len(b"x" * (size << 20)) >> 20).sum()
print(f"took {taken} MiB")
context.stop()
