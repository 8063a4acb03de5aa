"""rerun, suspend, resume, trigger, backfill, top and usage, with stand-ins for Spark."""

import csv
import json

from applications import Application, runs_of, schedule, standin
from cluster import eventually, firesteel, steadily


def test_a_rerun_changes_no_spec_and_kubectl_can_ask_for_one(namespace):
    job = Application.submit(namespace, standin(0))
    job.reaches("COMPLETED")

    def has_completed(attempts):
        return [attempt.get("outcome") for attempt in job.status("attempts")] == ["Succeeded"] * attempts

    firesteel(namespace, "rerun", "job")
    eventually(lambda: has_completed(2) and job.state() == "COMPLETED", "the second run")
    namespace.kubectl("annotate", "--overwrite", "sparkapplication/job", "firesteel.dev/rerun=again")
    eventually(lambda: has_completed(3), "the third run")

    steadily(lambda: has_completed(3), "no other run starts", seconds=3)
    assert job.read()["metadata"]["generation"] == 1


def test_a_job_is_suspended_and_resumed_and_top_shows_it_only_while_it_runs(namespace):
    def top():
        return [line["name"] for line in json.loads(firesteel(namespace, "top", "-o", "json").stdout)]

    job = Application.submit(namespace, standin())
    job.reaches("RUNNING")
    eventually(lambda: top() == ["job"], "its use")
    assert "--restart" in firesteel(namespace, "rerun", "job", check=False).stderr

    firesteel(namespace, "suspend", "job")
    job.reaches("SUSPENDED")
    eventually(lambda: not top(), "no use")
    firesteel(namespace, "resume", "job")

    assert [attempt.get("outcome") for attempt in job.reaches("RUNNING")["attempts"]] == ["Suspended", None]

    for verb in ("suspend", "kill", "rerun"):
        firesteel(namespace, verb, "job")
    assert [attempt.get("outcome") for attempt in job.reaches("RUNNING")["attempts"]][1:] == ["Suspended", None]


def test_manual_runs_get_their_slots_and_obey_the_history_limit(namespace):
    template = standin(0, arguments=["$(FIRESTEEL_SCHEDULED_TIME)"])
    status = schedule(namespace, "yearly", template, schedule="30 0 1 1 *", timeZone="Asia/Tokyo")
    runs = namespace.record("sparkapplications")
    days = ["--from", "2024-01-01", "--to", "2025-06-01"]

    assert len(firesteel(namespace, "backfill", "yearly", *days, "--dry-run").stdout.splitlines()) == 2
    firesteel(namespace, "backfill", "yearly", *days, "--parallel", "2", "--wait")
    last = firesteel(namespace, "trigger", "yearly", "--for", "2020-05-05T12:00", "--wait").stdout.strip()

    slots = {run["metadata"]["uid"]: run["spec"]["arguments"][0] for run in runs}
    assert sorted(slots.values()) == [
        f"{it}:00+09:00" for it in ("2020-05-05T12:00", "2024-01-01T00:30", "2025-01-01T00:30")
    ]
    eventually(lambda: len(namespace.names("sparkapplications", runs_of("yearly"))) == 1, "the history limit")
    assert status("lastRunName") == last and last in firesteel(namespace, "status", "yearly").stdout
    assert "COMPLETED" in namespace.kubectl("get", "scheduledsparkapplications").stdout
    assert "yearly" in firesteel(namespace, "list").stdout


def test_usage_counts_a_job_once_before_and_after_its_deletion(new_namespace, install):
    def usage():
        flags = ["--by", "label:team", "--core-hour-price", "3600", "-o", "csv"]
        return list(csv.DictReader(firesteel(namespace, "usage", *flags).stdout.splitlines()))

    namespace = new_namespace(served=False)
    install([namespace], controller={"usage": {"enable": True, "labels": ["team"]}})
    namespace.add("SparkApplication", "job", metadata={"labels": {"team": "ads"}}, spec=standin(5))
    job = Application(namespace, "job")
    job.reaches("COMPLETED")
    eventually(
        lambda: job.status("cost.recorded") and job.status("cost.recorded") == job.status("cost.total"), "the record"
    )
    [before] = usage()

    namespace.delete("sparkapplications", "job")

    steadily(lambda: usage() == [before], "the total stays", seconds=3)
    assert (before["group"], before["applications"]) == ("ads", "1") and float(before["price"]) >= 0.05
