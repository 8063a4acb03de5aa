#!/usr/bin/env bash
# Writes src/conf/known/keys.tsv from the released jars of each supported Spark.
#
# Usage: generate.sh DIRECTORY
# DIRECTORY holds one `pip install --target DIRECTORY/pyspark-<version>` for each version; missing ones are installed.
set -euo pipefail

versions=(3.5.10 4.0.5 4.1.4 4.2.1 4.3.0) # In the order of SparkVersion::SUPPORTED.
here=$(cd "$(dirname "$0")" && pwd)
store=${1:?give a directory for the Spark releases}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

for line in "${!versions[@]}"; do
  release=$store/pyspark-${versions[line]}
  [[ -d $release/pyspark/jars ]] || python3 -m pip install --no-deps --target "$release" "pyspark==${versions[line]}"
  echo "reading Spark ${versions[line]}" >&2
  javac -Xlint:all,-path,-classfile,-processing -proc:none -Werror -cp "$release/pyspark/jars/*" -d "$scratch" "$here/KnownKeys.java"
  java -XX:TieredStopAtLevel=1 -XX:ActiveProcessorCount=1 --add-opens=java.base/sun.nio.ch=ALL-UNNAMED \
    -cp "$scratch:$release/pyspark/jars/*" KnownKeys "$release/pyspark/jars" >"$scratch/$line.tsv"
done

# One row for each key and meaning, with the release lines that it holds for as digits. The `spark.` is left off.
# Rows are sorted by byte, since they are searched in place.
cd "$scratch"
awk -F '\t' '{ lines[$0] = lines[$0] substr(FILENAME, 1, 1) }
  END { for (row in lines) { split(row, f, "\t"); print substr(f[1], 7) "\t" lines[row] "\t" f[2] "\t" f[3] "\t" f[4] } }' \
  [0-9].tsv | sed 's/\t*$//' | LC_ALL=C sort >"$here/../../src/conf/known/keys.tsv"
