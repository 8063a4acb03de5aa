"""A real stream, jobs/stream.py, with its source and its sink in a directory of the node."""

import contextlib
import threading

from applications import NEWEST, merged, spark
from cluster import eventually


class Files:
    """The source and the sink of jobs/stream.py."""

    def __init__(self, directory):
        self.directory, self.count, self.per_second = directory, 0, 1
        (directory / "in").mkdir()

    def add(self):
        # Spark skips hidden files, so it never reads half of one.
        hidden = self.directory / "in/.next"
        hidden.write_text(f"{self.count}\n")
        hidden.rename(self.directory / f"in/{self.count}")
        self.count += 1

    @contextlib.contextmanager
    def arriving(self):
        stop = threading.Event()

        def feed():
            while not stop.wait(1 / self.per_second):
                self.add()

        thread = threading.Thread(target=feed)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()

    def written(self):
        sink = self.directory / "sink"
        return sorted(int(line.split()[1]) for line in sink.read_text().splitlines()) if sink.exists() else []

    def next_write(self, job):
        before = len(self.written())
        job.until(lambda: len(self.written()) > before, "a batch to be written")

    def all_written(self, job):
        job.until(lambda: set(self.written()) == set(range(self.count)), "every number to be written")
        return self.written()


def stream(version=NEWEST, environment=(), **changes):
    role = {"volumeMounts": [{"name": "data", "mountPath": "/data"}]}
    base = {
        "volumes": [{"name": "data", "persistentVolumeClaim": {"claimName": "data"}}],
        "driver": role | {"env": [{"name": name, "value": value} for name, value in dict(environment).items()]},
        "executor": role,
    }
    return spark("stream.py", version, **merged(base, changes))


def interrupt(job, files, action):
    """Acts just after a batch is written and before it commits, and waits until another driver has started."""
    files.next_write(job)
    before = job.status("submissionID")
    action()
    eventually(lambda: job.status("submissionID") != before and job.state() == "RUNNING", "another attempt")
