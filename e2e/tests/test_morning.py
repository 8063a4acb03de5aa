"""The morning after a nightly job has failed, with real Spark, S3 and the history server."""

import json
from datetime import UTC, datetime, timedelta

import pytest
import requests
import yaml
from applications import Application, image, merged
from cluster import FIRESTEEL, LAB, ROOT, dig, eventually, firesteel, run, serving
from servers import S3, web_server

pytestmark = [pytest.mark.slow, pytest.mark.lab]

HADOOP_CONF = {"fs.s3a.endpoint": S3.endpoint, "fs.s3a.path.style.access": "true"}
# The lab's repository has only jars. This lets the history server find the SDK by itself, as in Maven Central.
POM = """<project><modelVersion>4.0.0</modelVersion>
<groupId>org.apache.hadoop</groupId><artifactId>hadoop-aws</artifactId><version>3.3.4</version>
<dependencies><dependency>
<groupId>com.amazonaws</groupId><artifactId>aws-java-sdk-bundle</artifactId><version>1.12.262</version>
</dependency></dependencies></project>"""


@pytest.fixture
def repository(tmp_path):
    for jar in (LAB / "maven").rglob("*.jar"):
        link = tmp_path / "maven" / jar.relative_to(LAB / "maven")
        link.parent.mkdir(parents=True)
        link.symlink_to(jar)
    (tmp_path / "maven/org/apache/hadoop/hadoop-aws/3.3.4/hadoop-aws-3.3.4.pom").write_text(POM)
    with web_server(tmp_path / "maven") as url:
        yield url


def core_seconds(versions):
    """What the pods requested, from their start to the end of their containers, as the kubelet has reported both."""
    pods = {}
    for pod in versions:
        state = dig(pod, "status.containerStatuses", [{}])[0].get("state")
        if end := dig(state, "terminated.finishedAt"):
            lifetime = datetime.fromisoformat(end) - datetime.fromisoformat(pod["status"]["startTime"])
            millicores = int(pod["spec"]["containers"][0]["resources"]["requests"]["cpu"].removesuffix("m"))
            pods.setdefault(pod["metadata"]["uid"], lifetime.total_seconds() * millicores / 1000)
    assert pods.keys() == {pod["metadata"]["uid"] for pod in versions}
    return sum(pods.values())


def test_a_failed_night_is_explained_backfilled_and_accounted_for(new_namespace, install, s3, repository, tmp_path):
    namespace = new_namespace(served=False)
    namespace.add("Secret", "s3", stringData=S3.keys)
    s3.put("my-bucket/jobs/daily.py", (ROOT / "examples/s3/daily.py").read_bytes())
    history = {
        "enable": True,
        "logDirectory": "s3a://my-bucket/event-logs",
        "directoryPerNamespace": False,
        "image": image("3.5.10"),
        "conf": {f"spark.hadoop.{key}": value for key, value in HADOOP_CONF.items()}
        | {"spark.jars.repositories": repository},
        "env": [{"name": name, "value": value} for name, value in S3.keys.items()],
    }
    operator = install([namespace], historyServer=history)
    operator.namespace.kubectl("rollout", "status", "statefulset/firesteel-history", "--timeout=280s")
    pods = namespace.record("pods")
    runs = namespace.record("sparkapplications")

    # The night.
    slot = datetime.now(UTC) + timedelta(seconds=70)
    earlier = [str(slot.date() - timedelta(days)) for days in (3, 2, 1)]
    for date in earlier:
        s3.put(f"my-bucket/orders/{date}.csv", b"ada,150\nbo,1000\nada,50\n")
    s3.put(f"my-bucket/orders/{slot.date()}.csv", b"ada,150\nbo,ten euros\n")
    small = {"coreRequest": "100m"}
    template = {"image": image("3.5.10"), "deps": {"repositories": [repository]}, "hadoopConf": HADOOP_CONF}
    changes = {
        "schedule": f"{slot.minute} {slot.hour} * * *",
        "template": template | {"driver": small, "executor": small},
    }
    namespace.create(merged(yaml.safe_load((ROOT / "examples/daily-orders.yaml").read_text()), {"spec": changes}))
    failed = Application(namespace, eventually(lambda: namespace.names("sparkapplications"), "the night's run")[0])
    eventually(lambda: len(failed.status("attempts", [])) == 2, "its retry")
    failed.reaches("FAILED")
    eventually(lambda: len(namespace.names("pods")) == 1, "only the last driver's pod to be left")

    # The cause, and the logs of pods that are gone.
    exception = "ValueError: invalid literal for int() with base 10: 'ten euros'"
    said = firesteel(namespace, "status", "daily-orders").stdout
    assert exception in said and "daily.py" in said
    assert exception in firesteel(namespace, "logs", "daily-orders", "-e", "1").stdout
    first = firesteel(namespace, "logs", "daily-orders", "--previous")
    assert exception in first.stdout and "of attempt 1 is gone" in first.stderr

    # The finished run's UI and event log.
    assert "history server" in firesteel(namespace, "explain", failed.name, "spark.eventLog.dir").stdout
    with (
        serving(FIRESTEEL, "ui", "-n", namespace.name, "daily-orders", "--port", "0") as url,
        requests.Session() as web,
    ):
        web.trust_env = False
        assert "Failed Jobs" in web.get(url, timeout=120).text
    firesteel(namespace, "report", "daily-orders", "-o", tmp_path / "report.html")
    assert "ten euros" in (tmp_path / "report.html").read_text()
    assert "adaptive" in firesteel(namespace, "replay", failed.name).stdout
    log = f"s3a://my-bucket/event-logs/{failed.status('sparkApplicationId')}"
    conf = [word for key, value in HADOOP_CONF.items() for word in ("--conf", f"spark.hadoop.{key}={value}")]
    assert "adaptive" in run(FIRESTEEL, "replay", log, *conf, env=S3.keys).stdout

    # Three dates, through a crash of the operator.
    firesteel(namespace, "backfill", "daily-orders", "--from", earlier[0], "--to", earlier[-1])
    eventually(lambda: len(namespace.names("sparkapplications")) == 3, "the second of them")
    operator.crash_leader()

    def request():
        return namespace.get("scheduledsparkapplications", "daily-orders")["status"]["requests"][0]

    eventually(lambda: request()["state"] == "Done", "the backfill", timeout=900)
    dates = {run["metadata"]["uid"]: run["spec"]["arguments"][1] for run in runs}
    assert (sorted(dates.values()), request()["succeeded"]) == ([*earlier, str(slot.date())], 3)
    assert set(earlier) <= set(s3.names("my-bucket/totals"))
    assert len({pod["metadata"]["uid"] for pod in pods if pod["metadata"]["labels"]["spark-role"] == "driver"}) == 5

    # The cost, once the runs are gone.
    eventually(lambda: not namespace.names("pods", "spark-role=executor"), "the last executor to go")
    namespace.delete("scheduledsparkapplications", "daily-orders")
    eventually(lambda: not namespace.names("sparkapplications"), "the runs to go")

    def usage():
        [line] = json.loads(firesteel(namespace, "usage", "--by", "schedule", "-o", "json").stdout)["groups"]
        return line["applications"] == 4 and line

    line = eventually(usage, "the record of all four runs")
    print(f"recorded {line['coreHours'] * 3600:.1f} core-seconds, and the pods took {core_seconds(pods):.1f}")
    assert "daily-orders" in line["group"] and 0 < line["idleShare"] < 1
    assert line["coreHours"] * 3600 == pytest.approx(core_seconds(pods), rel=0.02)
