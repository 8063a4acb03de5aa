"""Each test gets a namespace of its own, and a failed test shows what was in it."""

import base64
import contextlib
import json
import os
import re
import secrets
import zlib

import pytest
import requests
import yaml
from applications import JOBS, KINDS, merged
from cluster import CHART, LAB, Proxy, Scope, dig, eventually, helm, run
from installation import SERVED, Installation
from servers import S3, web_server


def pytest_runtest_setup(item):
    if item.get_closest_marker("lab") and not os.environ.get("FIRESTEEL_IN_LAB"):
        pytest.skip("it needs the lab")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.failed and call.when == "call":
        for namespace in getattr(item, "namespaces", []):
            with contextlib.suppress(requests.RequestException):
                report.sections.extend(evidence(namespace))
    return report


def evidence(namespace):
    def tail(text, lines):
        return "\n".join(line[:300] for line in text.splitlines()[-lines:])

    for item in (item for kind in KINDS for item in namespace.list(kind)[:3]):
        status = item.get("status", {})
        status.pop("conditions", None)
        yield f"{item['kind']} {item['metadata']['name'][:60]}", yaml.safe_dump(status, width=200)
    events = [f"{event['reason']}: {event.get('message')}" for event in namespace.list("events")]
    yield "events", tail("\n".join(events), 15)
    for pod in namespace.list("pods")[:4]:
        name = pod["metadata"]["name"]
        with contextlib.suppress(requests.HTTPError):
            log = namespace.log(name, pod["spec"]["containers"][0]["name"])
            yield f"pod {name[:60]}, {dig(pod, 'status.phase')}", tail(log, 25)
    operator = Installation(Scope(namespace.proxy, "firesteel")).log() + Installation(namespace).log()
    yield "operator", tail("\n".join(line for line in operator.splitlines() if namespace.name in line), 25)


@pytest.fixture(scope="session")
def cluster():
    """The objects that belong to no namespace."""
    proxy = Proxy()
    yield Scope(proxy)
    proxy.close()


@pytest.fixture(scope="session")
def operator(cluster):
    """The release that the tests share."""
    return Installation(Scope(cluster.proxy, "firesteel"))


@pytest.fixture(scope="session")
def job_files(tmp_path_factory):
    """The content of the ConfigMap `jobs`: the Python files, and a jar of the Java ones."""
    sources = sorted(JOBS.glob("*.java"))
    jar = LAB / f"jobs-{zlib.crc32(b''.join(source.read_bytes() for source in sources))}.jar"
    if not jar.exists():
        out, spark = tmp_path_factory.mktemp("jobs"), LAB / "pyspark-3.5.10/pyspark/jars/*"
        run("javac", "--release", "8", "-proc:none", "-cp", spark, "-d", out, *sources)
        run("jar", "--create", "--file", jar, "-C", out, ".")
    return {
        "data": {path.name: path.read_text() for path in JOBS.glob("*.py")},
        "binaryData": {"jobs.jar": base64.b64encode(jar.read_bytes()).decode()},
    }


@pytest.fixture
def new_namespace(request, cluster, job_files):
    """Makes namespaces that enforce the restricted Pod Security level, served by the shared operator or not."""
    request.node.namespaces = made = []

    def make(served=True, stem=None):
        stem = stem or re.sub(r"[^a-z0-9]+", "-", request.node.name.lower().removeprefix("test_"))[:30].strip("-")
        namespace = Scope(cluster.proxy, f"{stem}-{secrets.token_hex(3)}")
        labels = {"pod-security.kubernetes.io/enforce": "restricted"} | (SERVED if served else {})
        cluster.add("Namespace", namespace.name, metadata={"labels": labels})
        made.append(namespace)
        namespace.add("ConfigMap", "jobs", **job_files)
        eventually(lambda: namespace.get("serviceaccounts", "default"), "the namespace's service account")
        return namespace

    yield make
    for namespace in made:
        for kind in KINDS:
            namespace.delete(kind)
        # At once, so that no JVM takes CPU from the next test, and past any operator that the test has removed.
        for pod in namespace.names("pods"):
            with contextlib.suppress(requests.HTTPError):
                namespace.patch("pods", pod, metadata={"finalizers": None})
        namespace.delete("pods", gracePeriodSeconds=1)
        cluster.delete("namespaces", namespace.name)


@pytest.fixture
def namespace(new_namespace):
    return new_namespace()


@pytest.fixture
def driver_account():
    """Gives a namespace the chart's service account for drivers, and returns its name."""

    def add(namespace):
        only = ["--show-only", "templates/driver-rbac.yaml", "--set", f"spark.jobNamespaces={{{namespace.name}}}"]
        namespace.kubectl("apply", "-f", "-", stdin=helm("template", "firesteel", CHART, *only).stdout)
        return "spark-operator-spark"

    return add


@pytest.fixture
def install(new_namespace, operator):
    """Installs a release of the test's own for some namespaces, which the shared one must not serve."""
    homes = []

    def add(namespaces, **values):
        homes.append(home := new_namespace(served=False))
        base = {
            "crds": {"install": False},
            "userRoles": {"create": False},
            "spark": {"jobNamespaces": [namespace.name for namespace in namespaces]},
            "controller": {"queues": {"enable": False}, "resources": {"requests": {"cpu": "10m"}}},
        }
        arguments = ["firesteel", CHART, "-n", home.name, "-f", "-", *operator.image_values()]
        helm("install", *arguments, stdin=json.dumps(merged(base, values)))
        installation = Installation(home)
        installation.settled()
        return installation

    yield add
    for home in homes:
        helm("uninstall", "firesteel", "-n", home.name, check=False)


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    with S3.running(tmp_path_factory.mktemp("s3")) as server:
        yield server


@pytest.fixture(scope="module")
def maven():
    with web_server(LAB / "maven") as url:
        yield url
