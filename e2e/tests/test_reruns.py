"""Nothing runs twice for an older CRD or a restore, and what a person asks for still does."""

import contextlib
import copy
import json
import re
import time

import pytest
from applications import Application, manifest, runs_of, schedule, standin, uids
from cluster import ROOT, dig, eventually, firesteel, kubectl, run, steadily

CRD = "sparkapplications.sparkoperator.k8s.io"


@contextlib.contextmanager
def crd_without(cluster, *paths, crd=CRD):
    """A CRD as an older release had it, without these fields. `[]` after a field leads to its items."""

    def put(schema):
        change = [{"op": "replace", "path": "/spec/versions/0/schema/openAPIV3Schema", "value": schema}]
        kubectl(
            "patch",
            "crd",
            crd,
            "--field-manager=helm",
            "--type=json",
            "--patch-file=/dev/stdin",
            stdin=json.dumps(change),
        )
        time.sleep(3)

    whole = cluster.get("customresourcedefinitions", crd)["spec"]["versions"][0]["schema"]["openAPIV3Schema"]
    older = copy.deepcopy(whole)
    for path in paths:
        parent, field = path.rsplit(".", 1)
        del dig(older, "properties." + parent.replace(".", ".properties.").replace("[]", ".items"))["properties"][field]
    put(older)
    try:
        yield
    finally:
        put(whole)


@pytest.mark.slow
def test_a_crd_that_prunes_a_field_reruns_nothing_nor_does_the_fields_return(cluster, namespace, operator):
    pods = namespace.record("pods")
    done = Application.submit(namespace, standin(seconds=0, startDeadlineSeconds=600), "done")
    live = Application.submit(namespace, standin(startDeadlineSeconds=600), "live")
    done.reaches("COMPLETED")
    live.reaches("RUNNING")

    def nothing_reruns(generation):
        for job in (done, live):
            job.until(lambda job=job: job.status("observedGeneration") == generation, "the operator to look")
        steadily(lambda: (done.state(), live.state(), len(uids(pods))) == ("COMPLETED", "RUNNING", 2), "no rerun", 3)

    with crd_without(cluster, "spec.startDeadlineSeconds"):
        with operator.stopped():
            assert "startDeadlineSeconds" not in done.read()["spec"]
        nothing_reruns(generation=1)
        for job in (done, live):
            job.edit(timeToLiveSeconds=9000)
        nothing_reruns(generation=2)
    for job in (done, live):
        job.edit(startDeadlineSeconds=600)
    nothing_reruns(generation=3)


@pytest.mark.slow
def test_under_the_crd_of_the_first_release_the_status_is_written_without_the_later_fields(
    cluster, namespace, operator
):
    with crd_without(cluster, "status.ledger.runSinceGeneration"):
        job = Application.submit(namespace, standin())
        job.reaches("RUNNING")

        job.edit(suspend=True)

        eventually(lambda: job.state() == "SUSPENDED", "the suspension", timeout=30)
        assert 'firesteel_problems{reason="outdated_crd"} 1' in operator.metrics()


@pytest.mark.slow
def test_under_an_earlier_crd_a_schedule_misses_slots_fails_and_cancels_a_backfill(cluster, namespace, operator):
    added = ["timetable", "missed", "failures", "requests[].timetable", "requests[].stoppedAt"]
    with crd_without(cluster, *(f"status.{field}" for field in added), crd=f"scheduled{CRD}"):
        runs = namespace.record("sparkapplications")
        status = schedule(namespace, "old", standin(1, 3), schedule="@every 1s", concurrencyPolicy="Forbid")
        eventually(lambda: status("lastOutcome") == "FAILED", "a failure")
        firesteel(namespace, "backfill", "old", "--from", "2026-05-01T00:00:00", "--to", "2026-05-01T00:01:00")
        eventually(lambda: status("requests")[0].get("failed", 0) >= 2, "two of its runs")

        firesteel(namespace, "backfill", "old", "--cancel", status("requests")[0]["id"])

        eventually(lambda: status("requests")[0]["state"] == "Cancelled", "the cancellation")
        assert not status("missed") and len(uids(runs)) == len({it["metadata"]["name"] for it in runs})
        namespace.delete("scheduledsparkapplications", "old")


def restore_as_velero_does(namespace, plural, backup, with_status):
    """The object without its identity and with two labels, then its status, and then its old managed fields."""
    kept = {key: backup["metadata"][key] for key in ("name", "annotations", "labels") if key in backup["metadata"]}
    labels = kept.get("labels", {}) | {"velero.io/backup-name": "night", "velero.io/restore-name": "morning"}
    body = backup | {"metadata": kept | {"labels": labels}}
    created = namespace.request("POST", plural, json=body, params={"fieldManager": "velero-server"}).json()
    if with_status:
        namespace.request("PUT", plural, kept["name"], "status", json=created | {"status": backup["status"]})
    namespace.patch(plural, kept["name"], metadata={"managedFields": backup["metadata"]["managedFields"]})


@pytest.fixture
def originals(new_namespace):
    """A namespace with a finished job, a running one, and a schedule with one finished run and a slot that is due."""
    namespace = new_namespace()
    done, live = (
        Application.submit(namespace, standin(seconds=0), "done"),
        Application.submit(namespace, standin(), "live"),
    )
    status = schedule(namespace, "nightly", standin(seconds=0), schedule="@every 2s", concurrencyPolicy="Forbid")
    eventually(lambda: status("lastRunName"), "a run")
    namespace.patch("scheduledsparkapplications", "nightly", spec={"suspend": True})
    done.reaches("COMPLETED")
    live.reaches("RUNNING")
    eventually(lambda: status("pastSuccessfulRunNames") == [status("lastRunName")], "the run to end")
    eventually(lambda: len(namespace.names("sparkapplications", runs_of("nightly"))) == 1, "older runs to go")
    return namespace


def check_restored(namespace, with_status):
    done, live = Application(namespace, "done"), Application(namespace, "live")
    past = Application(namespace, namespace.names("sparkapplications", runs_of("nightly"))[0])
    for job in (done, past):
        assert job.reaches("COMPLETED") if with_status else job.waits_for("Restored")
    command = live.waits_for("Restored").split("To run it: ")[1]
    assert command in firesteel(namespace, "status", "live").stdout
    assert namespace.names("pods") == []

    run(*command.split())

    live.reaches("RUNNING")
    assert namespace.names("pods") == ["live-driver"]


@pytest.mark.parametrize("with_status", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_restore_by_velero_starts_no_driver(originals, namespace, with_status):
    for plural in ("scheduledsparkapplications", "sparkapplications"):
        for backup in originals.list(plural):
            restore_as_velero_does(namespace, plural, backup, with_status)

    check_restored(namespace, with_status)

    # Velero leaves these out, so it restores no driver either.
    for plural in ("pods", "secrets", "services"):
        assert originals.names(plural) == originals.names(plural, "velero.io/exclude-from-backup=true") != []
    namespace.patch("scheduledsparkapplications", "nightly", spec={"suspend": False})
    eventually(lambda: len(namespace.names("pods")) > 1, "a new run of the restored schedule")


def test_the_manuals_backup_and_restore_start_no_driver(originals, namespace, tmp_path):
    backup, restore = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/backup.md").read_text(), re.DOTALL)[-2:]

    run("bash", "-euc", f"cd {tmp_path}\n{backup}", env={"NAMESPACE": originals.name})
    run("bash", "-euc", f"cd {tmp_path}\n{restore}", env={"NAMESPACE": namespace.name})

    check_restored(namespace, with_status=True)


def test_a_copy_of_a_past_run_waits_and_replace_force_runs_it_or_a_restored_job_again(originals, namespace):
    past = originals.list("sparkapplications", runs_of("nightly"))[0]
    name = past["metadata"]["name"]
    namespace.create(past | {"metadata": {"name": name, "labels": past["metadata"]["labels"]}})
    restore_as_velero_does(namespace, "sparkapplications", Application(originals, "done").read(), with_status=True)
    Application(namespace, name).waits_for("Restored")

    for each in (name, "done"):
        namespace.kubectl(
            "replace", "--force", "-f", "-", stdin=namespace.kubectl("get", "sparkapp", each, "-o", "yaml").stdout
        )

    eventually(lambda: len(namespace.names("pods")) == 2, "both to run again")


@pytest.mark.slow
def test_a_kill_holds_through_a_resize_and_a_copied_one_kills_nothing(namespace, operator):
    job = Application.submit(namespace, standin())
    job.reaches("RUNNING")
    with operator.stopped():
        firesteel(namespace, "kill", "job", "--no-wait")
        namespace.kubectl("scale", "sparkapp/job", "--replicas=2")

    eventually(lambda: job.status("failure.reason") == "Killed", "the kill", timeout=60)

    copied = manifest("copy", standin())
    copied["metadata"]["annotations"] = {"firesteel.dev/kill": "2"}
    namespace.create(copied)
    again = Application(namespace, "copy")
    again.reaches("RUNNING")
    again.edit(arguments=["edited"])
    again.until(lambda: (again.status("observedGeneration"), again.state()) == (2, "RUNNING"), "the edited run")
    firesteel(namespace, "kill", "copy")
