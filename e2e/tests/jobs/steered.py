"""A PySpark application that a test steers over HTTP. Its arguments are KEY=VALUE settings that it makes in code."""

import json
import os
import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import urlopen

from pyspark import SparkConf, SparkContext

PORT = 8091
ADDRESS = f"http://{socket.gethostbyname(socket.gethostname())}:{PORT}"


def hold(job, partition):
    """In a task: tells the driver where it runs, and waits until the test releases the job."""
    arrival = {"job": job, "partition": partition, "executor": os.environ.get("SPARK_EXECUTOR_ID", "driver")}
    urlopen(f"{ADDRESS}/arrive", json.dumps(arrival).encode()).read()


class Work:
    """The Spark jobs on offer."""

    def __init__(self, context):
        self.context, self.kept = context, None

    def numbers(self, job, tasks):
        def held(partition, items):
            hold(job, partition)
            return items

        return self.context.parallelize(range(tasks * 100), tasks).mapPartitionsWithIndex(held)

    def squares(self, job, tasks):
        return self.numbers(job, tasks).map(lambda number: number * number).sum()

    def cache(self, job):
        self.kept = self.numbers(job, 1).cache()
        return self.kept.count()

    def shuffle(self, job):
        self.kept = self.numbers(job, 1).map(lambda number: (number % 5, 1)).reduceByKey(int.__add__, 1)
        return self.kept.count()

    def reuse(self, job):
        return self.kept.count()

    def unpersist(self, job):
        self.kept.unpersist(blocking=True)

    def pieces(self, job, tasks, seconds):
        """Many short tasks, between which an executor can be drained."""
        pause = self.context.parallelize(range(tasks), tasks).map(lambda _: threading.Event().wait(seconds))
        return pause.count()

    def executor_environment(self, job, name):
        return self.context.parallelize([name], 1).map(lambda name: os.getenv(name)).collect()[0]


class Steering:
    """What a test may ask."""

    def __init__(self):
        self.context, self.work, self.jobs, self.finished = None, None, [], threading.Event()

    def ready(self):
        return self.work is not None

    def start(self, work, **arguments):
        number, job = len(self.jobs), {"held": {}, "released": threading.Event(), "outcome": None}
        self.jobs.append(job)

        def perform():
            try:
                job["outcome"] = {"answer": getattr(self.work, work)(number, **arguments)}
            except Exception as error:
                job["outcome"] = {"error": str(error)[:4000]}

        threading.Thread(target=perform, daemon=True).start()
        return number

    def arrive(self, job, partition, executor):
        self.jobs[job]["held"][partition] = executor
        self.jobs[job]["released"].wait()

    def holding(self, job):
        return sorted(self.jobs[job]["held"].values())

    def release(self, job):
        self.jobs[job]["released"].set()

    def outcome(self, job):
        return self.jobs[job]["outcome"]

    def cancel(self):
        self.context.cancelAllJobs()

    def mishaps(self):
        self.context._jsc.sc().listenerBus().waitUntilEmpty()
        tracker = self.context.statusTracker()
        jobs = [tracker.getJobInfo(job) for job in tracker.getJobIdsForGroup(None)]
        stages = [tracker.getStageInfo(stage) for job in jobs for stage in job.stageIds]
        assert stages, "Spark has recorded no stage"
        return {
            "failedTasks": sum(stage.numFailedTasks for stage in stages if stage),
            "retriedStages": sum(stage.currentAttemptId for stage in stages if stage),
        }

    def parallelism(self):
        return self.context.defaultParallelism

    def pool(self, name):
        pool = self.context._jsc.sc().getPoolForName(name).get()
        return {"weight": pool.weight(), "minShare": pool.minShare()}

    def finish(self):
        # Later, so that the answer gets out first.
        threading.Timer(0.5, self.finished.set).start()


def serve(steering):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            arguments = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            answer = json.dumps(getattr(steering, self.path.lstrip("/"))(**arguments)).encode()
            self.send_response(200)
            self.send_header("Content-Length", str(len(answer)))
            self.end_headers()
            self.wfile.write(answer)

        def log_message(self, *_):
            pass

    threading.Thread(target=ThreadingHTTPServer(("", PORT), Handler).serve_forever, daemon=True).start()


def main():
    steering = Steering()
    serve(steering)
    steering.context = SparkContext(conf=SparkConf().setAll([setting.split("=", 1) for setting in sys.argv[1:]]))
    steering.work = Work(steering.context)
    steering.finished.wait()
    steering.context.stop()


if __name__ == "__main__":
    main()
