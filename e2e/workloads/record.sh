#!/usr/bin/env bash
# Runs workloads on real Spark, with three executor processes of two cores each, and keeps their event logs.
#
#   SPARK_HOME=... record.sh DIRECTORY [SHAPE...]
set -euo pipefail

logs=$(realpath -m "${1:?usage: SPARK_HOME=... record.sh DIRECTORY [SHAPE...]}")
shift
(($#)) || set -- skewed bursty iterative sql interactive streaming
program=$(dirname "$(realpath "$0")")/workloads.py
library=("${SPARK_HOME:?set it to a Spark distribution}"/jars/scala-library-*.jar)
scala=${library[0]##*scala-library-}
export SPARK_SCALA_VERSION=${scala%.*.jar} SPARK_LOCAL_IP=127.0.0.1

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir -p "$logs" "$scratch/home"
# Workers write under SPARK_HOME, so they get one of their own.
ln -s "$SPARK_HOME"/{bin,jars,python} "$scratch/home"
touch "$scratch/home/RELEASE"
export SPARK_HOME=$scratch/home
cd "$scratch"

quick='-XX:TieredStopAtLevel=1 -XX:+UseSerialGC'
for shape; do
  echo "recording $shape" >&2
  mkdir "$shape"
  "$SPARK_HOME/bin/spark-submit" --master 'local-cluster[3,2,1024]' --driver-java-options "$quick" \
    --conf "spark.executor.extraJavaOptions=$quick" --conf spark.executor.cores=2 --conf spark.ui.enabled=false \
    --conf spark.eventLog.enabled=true --conf "spark.eventLog.dir=$scratch/$shape" \
    "$program" "$shape" >"$shape.out" 2>&1 || { tail -n 40 "$shape.out" >&2; exit 1; }
  rm -rf "${logs:?}/$shape"
  mv "$shape"/* "$logs/$shape"
done
