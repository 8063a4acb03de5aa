"""Real Structured Streaming queries, with a checkpoint, through stops, stalls and changes of load."""

import itertools
import re
import time
from datetime import datetime

import pytest
import yaml
from applications import NEWEST, VERSIONS, Application, each_version, image, merged, spark, uids
from cluster import ROOT, dig, eventually, firesteel, steadily
from streams import Files, interrupt, stream
from volumes import node_directory

pytestmark = pytest.mark.lab


@pytest.fixture
def files(cluster, namespace):
    with node_directory(cluster, "data") as (directory, claim):
        claim(namespace)
        yield Files(directory)


def edit(job, number):
    return lambda: job.edit(sparkConf={"spark.edit": str(number)})


@each_version
def test_a_stream_shows_its_progress_and_commits_its_batch_before_an_edit(namespace, operator, files, version):
    job = Application.submit(namespace, stream(version, {"LINGER": "4"}))

    with files.arriving():
        (query,) = job.until(lambda: [it for it in job.status("streams", []) if "batch" in it], "a batch in the status")
        assert (query["name"], query["triggerMillis"]) == ("numbers", 1000)
        assert query["batchMillis"] >= 4000 and query["processedRowsPerSecond"] > 0
        assert re.search(r"numbers.*batch \d", firesteel(namespace, "status", "job").stdout)
        series = f'firesteel_stream_batch_seconds{{namespace="{namespace.name}",application="job",query="numbers"}}'
        assert series in operator.metrics()
        interrupt(job, files, edit(job, 1))

    assert files.all_written(job) == list(range(files.count))
    namespace.delete("sparkapplications", "job")
    eventually(lambda: series not in operator.metrics(), "the series to go")


@pytest.mark.slow
def test_five_edits_a_suspension_and_a_deleted_driver_lose_and_repeat_no_batch(namespace, files):
    changes = {"restartPolicy": {"type": "Always", "onFailureRetryInterval": 1}}
    job = Application.submit(namespace, stream(VERSIONS[0], {"LINGER": "3", "TASK_MILLIS": "20"}, **changes))

    def suspend():
        firesteel(namespace, "suspend", "job")
        job.reaches("SUSPENDED")
        firesteel(namespace, "resume", "job")

    def delete_driver():
        namespace.delete("pods", "job-driver")

    files.per_second = 0.5
    with files.arriving():
        for action in [*(edit(job, number) for number in range(5)), suspend, delete_driver]:
            interrupt(job, files, action)

    assert files.all_written(job) == list(range(files.count))


@pytest.mark.slow
def test_without_stop_after_batch_the_same_edit_repeats_a_batch(namespace, files):
    job = Application.submit(namespace, stream(VERSIONS[0], {"LINGER": "10"}, streaming={"stopAfterBatch": False}))

    with files.arriving():
        interrupt(job, files, edit(job, 1))

    assert len(files.all_written(job)) > files.count


@pytest.mark.slow
def test_a_quiet_source_is_no_stall_and_a_batch_that_hangs_is_one(namespace, files):
    changes = {"streaming": {"stallTimeoutSeconds": 20, "stopAfterBatch": True}}
    job = Application.submit(namespace, stream(**changes))
    files.add()
    files.all_written(job)
    first = job.status("submissionID")

    steadily(lambda: (job.state(), job.status("submissionID")) == ("RUNNING", first), "it runs on", seconds=30)
    (files.directory / "hang").touch()
    files.add()

    assert files.all_written(job) == [0, 1]
    assert job.status("submissionID") != first
    assert any("Stalled" in event["message"] for event in namespace.list("events"))


@pytest.mark.slow
def test_executors_follow_a_load_that_rises_fourfold_and_falls_again(namespace, files):
    changes = {
        "streaming": {"scaling": {"enabled": True, "windowSeconds": 8}},
        "dynamicAllocation": {"enabled": True, "minExecutors": 1, "maxExecutors": 4},
        "executor": {"instances": None},
    }
    versions = namespace.record("sparkapplications")
    job = Application.submit(namespace, stream(NEWEST, {"TRIGGER": "6 seconds", "TASK_MILLIS": "800"}, **changes))
    files.add()
    files.all_written(job)

    def keeps_up():
        return dig(job.status("streams", [{}])[0], "batchMillis", 6000) < 6000

    files.per_second = 0.4
    with files.arriving():
        steadily(lambda: len(job.executors()) == 1, "one executor is enough", seconds=30)
        files.per_second = 1.6
        job.until(lambda: job.status("allocation.running") >= 2 and keeps_up(), "enough executors")
        files.per_second = 0.4
        job.has_executors(1)

    targets = [target for version in versions if (target := dig(version, "status.allocation.target"))]
    steps = [after > before for before, after in itertools.pairwise(targets) if after != before]
    assert [rises for rises, _ in itertools.groupby(steps)] == [True, False], targets
    assert files.all_written(job) == list(range(files.count))


@pytest.mark.slow
def test_the_example_runs_with_few_status_writes_and_goes_on_from_its_checkpoint(cluster, namespace):
    script, _claim, example = yaml.safe_load_all((ROOT / "examples/stream.yaml").read_text())
    namespace.create(script)
    small = {"coreRequest": "50m", "memory": "512m"}
    spec = merged(example["spec"], {"image": image(NEWEST), "sparkVersion": NEWEST, "driver": small, "executor": small})

    with node_directory(cluster, "clicks") as (_, claim):
        claim(namespace)
        job = Application.submit(namespace, spec)
        job.reaches("RUNNING")
        job.until(lambda: "Batch 1:" in job.log(), "two batches")
        versions, began, drivers = namespace.record("sparkapplications"), time.monotonic(), uids([job.driver()])
        job.until(lambda: "Batch 5:" in job.log(), "more batches")
        assert len(versions) <= 2 + (time.monotonic() - began) / 30

        job.edit(arguments=["again"])

        eventually(lambda: (driver := job.driver()) and uids([driver]) != drivers, "another driver")
        assert int(job.until(lambda: re.search(r"Batch (\d+):", job.log()), "a batch")[1]) > 5


@pytest.mark.slow
def test_a_batch_job_that_will_not_stop_gets_the_usual_grace_period_and_not_that_of_a_stream(namespace):
    job = Application.submit(namespace, spark("jobs.jar", type="Java", mainClass="Stubborn"))
    job.until(lambda: job.state() == "RUNNING" and "ready as" in job.log(), "the context")

    firesteel(namespace, "kill", "job")

    job.reaches("FAILED")
    kills = [it for it in namespace.list("events") if it["reason"] == "Killing" and "driver" in it["message"]]
    ended = job.driver()["status"]["containerStatuses"][0]["state"]["terminated"]
    waited = datetime.fromisoformat(ended["finishedAt"]) - datetime.fromisoformat(kills[0]["firstTimestamp"])
    assert job.driver()["spec"]["terminationGracePeriodSeconds"] == 120
    assert ended["exitCode"] == 137 and 25 <= waited.total_seconds() < 100
