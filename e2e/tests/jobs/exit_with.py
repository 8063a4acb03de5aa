"""Prints its arguments, one a line, and exits with the first as its code, after DELAY seconds."""

import os
import sys
import time

for argument in sys.argv[1:]:
    print(f"argument <{argument}>")
time.sleep(int(os.environ.get("DELAY", "0")))
sys.exit(int(sys.argv[1]))
