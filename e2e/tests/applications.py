"""Specs that show only what a test is about, and handles on the applications made from them."""

import os
from itertools import groupby
from pathlib import Path

import pytest
from cluster import REGISTRY, dig, eventually

JOBS = Path(__file__).parent / "jobs"
VERSIONS = os.environ.get("FIRESTEEL_SPARK_VERSIONS", "3.5.10 4.3.0").split()
NEWEST = VERSIONS[-1]
STANDIN_IMAGE = f"{REGISTRY}/standin:1"
KINDS = ("scheduledsparkapplications", "sparkconnects", "sparkapplications")
DRIVER = "spark-kubernetes-driver"
RESTRICTED = {
    "allowPrivilegeEscalation": False,
    "capabilities": {"drop": ["ALL"]},
    "runAsNonRoot": True,
    "seccompProfile": {"type": "RuntimeDefault"},
}


def each_version(test):
    return pytest.mark.each_version(pytest.mark.parametrize("version", VERSIONS)(test))


def image(version):
    return f"{REGISTRY}/spark:{version}"


def merged(base, changes):
    """Maps merge, lists join, and None removes a key."""
    result = dict(base)
    for key, value in changes.items():
        old = result.get(key)
        if value is None:
            result.pop(key, None)
        elif isinstance(value, dict) and isinstance(old, dict):
            result[key] = merged(old, value)
        elif isinstance(value, list) and isinstance(old, list):
            result[key] = old + value
        else:
            result[key] = value
    return result


def spark(file, version=NEWEST, **changes):
    """Real Spark, running a file of jobs/."""
    role = {"coreRequest": "50m", "memory": "512m", "volumeMounts": [{"name": "jobs", "mountPath": "/jobs"}]}
    spec = {
        "type": "Python",
        "sparkVersion": version,
        "image": image(version),
        "imagePullPolicy": "IfNotPresent",
        "mainApplicationFile": f"local:///jobs/{file}",
        "volumes": [{"name": "jobs", "configMap": {"name": "jobs"}}],
        "sparkConf": {"spark.ui.enabled": "false"},
        "driver": role,
        "executor": role | {"cores": 1, "instances": 1},
    }
    return merged(spec, changes)


def dynamic(maximum, idle="3s", **changes):
    """The changes to a spec that make it scale between none and `maximum` executors."""
    scaling = {
        "dynamicAllocation": {"enabled": True, "minExecutors": 0, "maxExecutors": maximum},
        "executor": {"instances": None},
        "sparkConf": {"spark.dynamicAllocation.executorIdleTimeout": idle},
    }
    return merged(scaling, changes)


def standin(seconds="inf", exit_code=0, **changes):
    """Not Spark: a shell script that lasts that long and exits with that code, for tests of the life cycle."""
    environment = [
        {"name": "STANDIN_SECONDS", "value": str(seconds)},
        {"name": "STANDIN_EXIT", "value": str(exit_code)},
    ]
    spec = {
        "type": "Scala",
        "sparkVersion": NEWEST,
        "image": STANDIN_IMAGE,
        "imagePullPolicy": "IfNotPresent",
        "mainClass": "StandIn",
        "mainApplicationFile": "local:///standin.jar",
        "driver": {"coreRequest": "10m", "memory": "512m", "env": environment},
        "executor": {"coreRequest": "10m", "memory": "512m", "instances": 1},
    }
    return merged(spec, changes)


def manifest(name, spec, kind="SparkApplication"):
    return {"apiVersion": "sparkoperator.k8s.io/v1beta2", "kind": kind, "metadata": {"name": name}, "spec": spec}


def schedule(namespace, name, template, **spec):
    """Creates a schedule, and returns a function that reads a field of its status."""
    namespace.create(manifest(name, spec | {"template": template}, "ScheduledSparkApplication"))
    return lambda path: dig(namespace.get("scheduledsparkapplications", name), f"status.{path}")


def runs_of(name):
    return f"sparkoperator.k8s.io/scheduled-app-name={name}"


def uids(objects):
    return {item["metadata"]["uid"] for item in objects}


def states(versions):
    """The states that the recorded versions of an application went through."""
    seen = [state for version in versions if (state := dig(version, "status.applicationState.state"))]
    return [state for state, _ in groupby(seen)]


def container_memory(pod):
    return pod["spec"]["containers"][0]["resources"]["limits"]["memory"]


def serve_jobs_over_http(namespace):
    container = {
        "name": "files",
        "image": STANDIN_IMAGE,
        "command": ["httpd", "-f", "-p", "8000", "-h", "/jobs"],
        "volumeMounts": [{"name": "jobs", "mountPath": "/jobs"}],
        "securityContext": RESTRICTED,
    }
    pod = {
        "containers": [container],
        "volumes": [{"name": "jobs", "configMap": {"name": "jobs"}}],
    }
    namespace.add("Pod", "files", metadata={"labels": {"app": "files"}}, spec=pod)
    namespace.add("Service", "files", spec={"selector": {"app": "files"}, "ports": [{"port": 8000}]})
    eventually(lambda: namespace.request("GET", "services", "files:8000", "proxy", "steered.py"), "the file server")
    return f"http://files.{namespace.name}.svc:8000"


class Application:
    def __init__(self, namespace, name):
        self.namespace, self.name = namespace, name

    @classmethod
    def submit(cls, namespace, spec, name="job"):
        namespace.create(manifest(name, spec))
        return cls(namespace, name)

    def read(self):
        return self.namespace.get("sparkapplications", self.name)

    def status(self, path=None, default=None):
        return dig(self.read(), f"status.{path}" if path else "status", default)

    def state(self):
        return self.status("applicationState.state")

    def edit(self, **spec):
        return self.namespace.patch("sparkapplications", self.name, spec=spec)

    def until(self, probe, what):
        """Like `eventually`, but gives up as soon as the application has ended."""

        def checked():
            current = self.read()
            ended = dig(current, "status.applicationState.state") in ("COMPLETED", "FAILED")
            if ended and dig(current, "status.observedGeneration") == current["metadata"]["generation"]:
                return probe() or pytest.fail(
                    f"waited for {what}, but it ended: {current['status']['applicationState']}"
                )
            return probe()

        return eventually(checked, what)

    def reaches(self, state):
        self.until(lambda: self.state() == state, f"{self.name} to be {state}")
        return self.status()

    def waits_for(self, reason):
        """Returns the message."""

        def shown():
            waiting = self.status("waiting", {})
            return waiting.get("reason") == reason and waiting["message"]

        return self.until(shown, f"{self.name} to wait with the reason {reason}")

    def driver(self):
        name = self.status("driverInfo.podName")
        return name and self.namespace.get("pods", name)

    def log(self):
        return self.namespace.log(self.status("driverInfo.podName"), DRIVER)

    def executors(self):
        """The executors' pods, those that are being deleted included."""
        selector = f"spark-role=executor,spark-app-selector={self.status('sparkApplicationId', '')}"
        return self.namespace.list("pods", selector)

    def has_executors(self, count):
        def settled():
            return len(self.executors()) == count and self.status("allocation.running") == count

        self.until(settled, f"{self.name} to have {count} executors")


class Steered(Application):
    """Real Spark running jobs/steered.py, whose tasks wait for the test's word. So no test depends on timing."""

    @classmethod
    def submit(cls, namespace, name="job", version=NEWEST, **changes):
        return super().submit(namespace, spark("steered.py", version, **changes), name)

    def call(self, action, **arguments):
        pod = f"{self.status('driverInfo.podName')}:8091"
        return self.namespace.request("POST", "pods", pod, "proxy", action, json=arguments, timeout=120).json()

    def ready(self):
        self.until(lambda: self.call("ready"), f"the SparkContext of {self.name}")
        return self

    def start(self, work, **arguments):
        """Starts a Spark job, and returns its number."""
        return self.ready().call("start", work=work, **arguments)

    def holding(self, job, count):
        """Waits until that many tasks of the job are under way, and returns the ids of their executors."""

        def held():
            executors = self.call("holding", job=job)
            return len(executors) == count and executors

        return self.until(held, f"{count} tasks to be under way")

    def result(self, job):
        """Lets the job's tasks end, and returns its answer."""
        self.call("release", job=job)
        outcome = self.until(lambda: self.call("outcome", job=job), "the job's answer")
        assert "error" not in outcome, outcome["error"]
        return outcome["answer"]

    def run(self, work, **arguments):
        return self.result(self.start(work, **arguments))

    def mishaps(self):
        return self.call("mishaps")

    def finish(self):
        self.call("finish")
        return self.reaches("COMPLETED")


NO_MISHAPS = {"failedTasks": 0, "retriedStages": 0}


def squares(tasks):
    """The answer of the steered job `squares`."""
    return sum(number * number for number in range(tasks * 100))
