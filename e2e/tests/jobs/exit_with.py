"""Prints its arguments, one a line, and exits with the first as its code."""

import sys

for argument in sys.argv[1:]:
    print(f"argument <{argument}>")
sys.exit(int(sys.argv[1]))
