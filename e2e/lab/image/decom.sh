#!/bin/bash
# The preStop hook of Spark's images: tells the executor to decommission, and waits for it.
executor=$(pgrep --oldest --exact java) || exit 0
kill -s SIGPWR "$executor"
exec tail --pid="$executor" -f /dev/null
