"""Fails with every marker in its exception that it can find or has set. See markers.py.

The first argument says where: `early` before it has a SparkContext, `task` in a task, and `told` in the driver, once it
gets a request. The second is the markers' start in reverse, so that no marker stands in this file.
"""

import glob
import os
import re
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer

from pyspark.sql import SparkSession

HOW, START = sys.argv[1], sys.argv[2][::-1]


def markers(*texts):
    return " ".join(sorted(set(re.findall(START + r"\w+", " ".join(map(str, texts))))))


def of_process():
    files = [path for path in glob.glob("/mnt/mounted/*") + glob.glob("store.txt") if os.path.isfile(path)]
    return markers(*os.environ.values(), *sys.argv, *(open(path).read() for path in files))


def fail_in_task(known):
    raise ValueError("the task refused " + markers(of_process(), known))


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        answer = "ready"
        if self.path == "/task":
            answer = context.parallelize([0], 1).map(lambda _: of_process()).first()
        self.server.is_told = self.path == "/fail"
        self.send_response(200)
        self.end_headers()
        self.wfile.write(answer.encode())


if HOW == "early":
    raise ValueError("refused early " + of_process())

builder = SparkSession.builder.config("spark.acme.fromCode", START + "code").config("spark.acme.token", START + "token")
session = builder.config("spark.executorEnv.FROM_CODE", START + "codeEnv").getOrCreate()
context = session.sparkContext
hadoop = context._jsc.hadoopConfiguration()
hadoop.set("fs.acme.id", START + "hadoopCode")
session.conf.set("acme.session", START + "session")
found = markers(
    of_process(),
    context.getConf().getAll(),
    [hadoop.get(key) for key in ("fs.acme.id", "acme.site")],
    session.conf.get("acme.session"),
    context._jvm.System.getProperty("foo"),
)

if HOW == "task":
    context.parallelize([found], 1).foreach(fail_in_task)

server = HTTPServer(("", 8091), Handler)
server.is_told = False
while not server.is_told:
    server.handle_request()
session.stop()
raise ValueError("the driver refused " + found)
