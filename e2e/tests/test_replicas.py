"""Replicas and shards, as processes outside the cluster, so that a test can stop, pause and time them."""

import os
import signal
import subprocess
from datetime import datetime

import pytest
from applications import Application, manifest, standin, uids
from cluster import FIRESTEEL, dig, eventually, steadily

pytestmark = pytest.mark.lab


@pytest.fixture
def unserved(new_namespace):
    return new_namespace(served=False)


@pytest.fixture
def start(unserved, tmp_path):
    """Starts a replica of that name, which stands for the Lease of that name."""
    started = []

    def replica(name, lease, *flags):
        home = ["--namespaces", unserved.name, "--operator-namespace", unserved.name, "--queues=false"]
        command = [FIRESTEEL, "operator", *home, "--leader-election", "--leader-election-lock-name", lease, *flags]
        with (tmp_path / name).open("w") as log:
            started.append(subprocess.Popen(command, env=os.environ | {"POD_NAME": name}, stderr=log))
        return started[-1]

    yield replica
    for process in started:
        process.kill()
        process.wait()


def leads(namespace, lease, name):
    def held():
        spec = dig(namespace.get("leases", lease), "spec", {})
        return spec.get("holderIdentity", "").startswith(f"{name}_") and spec

    return eventually(held, f"{name} to lead")


def test_a_clean_stop_gives_the_lease_up_and_a_crash_lets_it_run_out(unserved, start):
    first = start("first", "lock")
    leads(unserved, "lock", "first")
    leases = unserved.record("leases")
    second = start("second", "lock")

    first.terminate()

    assert first.wait() == 0
    leads(unserved, "lock", "second")
    start("third", "lock")
    second.kill()
    leads(unserved, "lock", "third")

    eventually(lambda: leases[-1]["spec"].get("holderIdentity", "").startswith("third"), "the watch to catch up")
    renewals = {it["spec"].get("holderIdentity", "").split("_")[0]: it["spec"] for it in leases}
    assert list(renewals) == ["first", "", "second", "third"]

    def gap(earlier, later):
        times = renewals[earlier]["renewTime"], renewals[later]["acquireTime"]
        return (datetime.fromisoformat(times[1]) - datetime.fromisoformat(times[0])).total_seconds()

    print(
        f"the hand-over took {gap('', 'second'):.1f} s after a stop, and {gap('second', 'third'):.1f} s after a crash"
    )
    assert gap("second", "third") >= renewals["second"]["leaseDurationSeconds"]


def test_a_leader_that_wakes_from_a_pause_writes_nothing(unserved, start, tmp_path):
    brief = ["--leader-election-lease-duration=4s", "--leader-election-renew-deadline=3s", "--log-level=debug"]
    paused = start("paused", "lock", "--leader-election-retry-period=500ms", *brief)
    Application.submit(unserved, standin(), "before").reaches("RUNNING")
    drivers = unserved.record("pods")
    paused.send_signal(signal.SIGSTOP)
    # Its watch delivers this when it wakes, and its cache has no driver for it.
    job = Application.submit(unserved, standin(seconds=0))
    start("successor", "lock", "--leader-election-retry-period=500ms", *brief)
    job.reaches("COMPLETED")
    unserved.delete("pods", "job-driver")
    eventually(lambda: not job.driver(), "the driver to go")

    paused.send_signal(signal.SIGCONT)

    eventually(lambda: "standing by" in (tmp_path / "paused").read_text(), "the old leader to notice")
    steadily(lambda: len(uids(drivers)) == 2 and job.state() == "COMPLETED", "the job is not run again", seconds=2)


def test_two_shards_each_hold_a_lease_and_serve_only_their_own(unserved, start):
    def submit(name, shard):
        body = manifest(name, standin(seconds=0))
        unserved.create(body | {"metadata": {"name": name, "labels": {"shard": shard}}})
        return Application(unserved, name)

    drivers = unserved.record("pods")
    shards = {name: start(name, f"lock-{name}", "--shard-selector", f"shard={name}") for name in "ab"}
    for job in [submit("one", "a"), submit("two", "b")]:
        job.reaches("COMPLETED")

    shards["b"].terminate()
    shards["b"].wait()
    waiting = submit("three", "b")
    submit("four", "a").reaches("COMPLETED")
    assert waiting.state() is None

    start("b", "lock-b", "--shard-selector", "shard=b")
    waiting.reaches("COMPLETED")
    assert len(uids(drivers)) == 4
