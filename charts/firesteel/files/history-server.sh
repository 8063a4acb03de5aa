#!/usr/bin/env bash
# Runs Spark's history server on LOG_DIRECTORY, after fetching PACKAGES and creating that directory.
# With NAMESPACES set it also reads the directory of each namespace in there. Spark takes a fixed list of directories,
# so with FIND_NAMESPACES the server is started again when another appears.
# The arguments are Hadoop's settings, each as -DKEY=VALUE.
set -euo pipefail
home=${SPARK_HOME:-/opt/spark}
conf=/etc/history-server/spark-defaults.conf

if [[ ! -v PACKAGES && $LOG_DIRECTORY == s3a:* ]] && ! compgen -G "$home/jars/hadoop-aws-*" >/dev/null; then
  # hadoop-aws must have the version of the image's other Hadoop jars.
  client=$(basename "$home"/jars/hadoop-client-api-*.jar .jar)
  PACKAGES=org.apache.hadoop:hadoop-aws:${client#hadoop-client-api-}
fi

# Hadoop's shell needs each of its configuration files to exist. The empty ones here come after any that the image has.
export SPARK_DIST_CLASSPATH="${SPARK_DIST_CLASSPATH:+$SPARK_DIST_CLASSPATH:}/etc/history-server"

hadoop_settings=("$@")
root=${LOG_DIRECTORY%/}

hadoop_fs() {
  "$home/bin/spark-submit" --master local --properties-file "$conf" ${PACKAGES:+--packages "$PACKAGES"} \
    --class org.apache.hadoop.fs.FsShell spark-internal "${hadoop_settings[@]}" "$@"
}

# The names of the directories in the root.
subdirectories() {
  if [[ $root == file:* ]]; then
    find "${root#file:}" -mindepth 1 -maxdepth 1 -type d -printf '%f\n'
  else
    hadoop_fs -ls "$root/" 2>/dev/null | sed -n 's,^d.*/,,p'
  fi
}

# Adds the namespaces that have a directory, and fails if none is new. A rolled log's directory has an underscore.
find_namespaces() {
  local name known=${#directories[@]}
  for name in $(subdirectories | grep -Ex '[a-z0-9][-a-z0-9]*'); do
    [[ " ${directories[*]} " == *" $root/$name "* ]] || directories+=("$root/$name")
  done
  ((${#directories[@]} > known))
}

# The root itself has the logs of jobs that ran before namespaces had directories.
directories=("$root")
if [[ -v NAMESPACES ]]; then
  if compgen -G "$home/jars/spark-core_*-3.*" >/dev/null || compgen -G "$home/jars/spark-core_*-4.[01].*" >/dev/null; then
    echo "historyServer.image has a Spark before 4.2, which reads only one directory;" \
      "use a later one, or set historyServer.directoryPerNamespace=false" | tee /dev/termination-log >&2
    exit 1
  fi
  for name in $NAMESPACES; do directories+=("$root/$name"); done
fi

if [[ $root == file:* ]]; then
  # As the kubelet would make them for a driver's mount, so that any user who may write the volume may write these.
  mode=$(stat -c %a /var/spark-event-logs)
  for directory in "${directories[@]#file:}"; do
    [[ -d $directory ]] || { mkdir -p "$directory" && chmod "$mode" "$directory"; } || true
  done
fi
if [[ $root != file:* || -n ${PACKAGES:-} ]]; then
  # Credentials that only read cannot create them. If the root is really missing, the server says so.
  hadoop_fs -mkdir -p "${directories[@]}" || echo "could not fetch the packages or create $root" >&2
fi
if [[ -v FIND_NAMESPACES || -v NAMESPACES && $root == file:* ]]; then find_namespaces || true; fi

serve() {
  { cat "$conf" && (IFS=, && echo "spark.history.fs.logDirectory=${directories[*]}"); } >/tmp/history-server.conf
  SPARK_DIST_CLASSPATH="$SPARK_DIST_CLASSPATH:/tmp/ivy/jars/*" \
    exec "$home/bin/spark-class" org.apache.spark.deploy.history.HistoryServer --properties-file /tmp/history-server.conf
}

[[ -v FIND_NAMESPACES ]] || serve
# Listing an object store starts a JVM.
if [[ $root == file:* ]]; then pause=3; else pause=60; fi
trap 'exit 0' TERM
while true; do
  serve &
  server=$!
  until sleep "$pause" & wait "$!" && find_namespaces; do kill -0 "$server"; done
  kill "$server"
  wait "$server" || true
done
