"""Real jobs carry on while the operator or the API server is away."""

import pytest
from applications import NO_MISHAPS, Steered, dynamic, squares, states, uids
from cluster import ROOT, dig, eventually, run, steadily


@pytest.fixture
def job(namespace, operator):
    """A running job that scales between none and two executors."""
    operator.settled()
    job = Steered.submit(namespace, **dynamic(2)).ready()
    job.driver_at_start = uids([job.driver()])
    yield job
    operator.settled()


def ends_unharmed(job):
    assert job.mishaps() == NO_MISHAPS
    status = job.finish()
    assert uids([job.driver()]) == job.driver_at_start
    assert (status["executionAttempts"], status["allocation"]["failed"]) == (1, 0)


@pytest.mark.lab
def test_the_leader_is_killed_during_a_scale_up_and_during_a_release(namespace, operator, job):
    pods = namespace.record("pods", "spark-role=executor")
    work = job.start("squares", tasks=2)
    eventually(lambda: pods, "the first executor's pod")

    operator.crash_leader()

    first = job.holding(work, 2)
    job.has_executors(2)
    assert len(uids(pods)) == 2
    operator.settled()
    assert job.result(work) == squares(2)
    eventually(lambda: leaving(pods), "the first executor to leave")

    operator.crash_leader()

    job.has_executors(0)
    work = job.start("squares", tasks=1)
    assert set(job.holding(work, 1)).isdisjoint(first)
    assert job.result(work) == squares(1)
    ends_unharmed(job)


def leaving(pods):
    return any("deletionTimestamp" in pod["metadata"] or dig(pod, "status.phase") == "Succeeded" for pod in pods)


@pytest.mark.slow
def test_every_replica_is_stopped_for_a_minute(operator, job):
    work = job.start("squares", tasks=2)
    job.holding(work, 2)
    executors = uids(job.executors())

    with operator.stopped():
        assert job.result(work) == squares(2)
        steadily(lambda: uids(job.executors()) == executors, "the job keeps its executors", seconds=60)
        assert job.run("squares", tasks=4) == squares(4)

    job.has_executors(0)
    ends_unharmed(job)


@pytest.mark.slow
@pytest.mark.lab
def test_the_api_server_restarts(namespace, job):
    work = job.start("squares", tasks=2)
    job.until(job.executors, "the first executor's pod")

    run(ROOT / "e2e/lab/lab", "restart", "apiserver")

    eventually(lambda: run("kubectl", "get", "--raw", "/readyz", check=False).returncode, "the API server to stop")
    eventually(lambda: not run("kubectl", "get", "--raw", "/readyz", check=False).returncode, "the API server")
    versions = eventually(lambda: [namespace.record("sparkapplications")], "a watch")[0]
    job.holding(work, 2)
    assert job.result(work) == squares(2)
    job.has_executors(0)
    ends_unharmed(job)
    assert set(states(versions)) <= {"RUNNING", "SUCCEEDING", "COMPLETED"}


@pytest.mark.slow
def test_helm_upgrades_and_rolls_back(operator, job):
    work = job.start("squares", tasks=2)
    job.holding(work, 2)
    before = uids(operator.pods())

    operator.upgrade("--set", "controller.annotations.upgraded=once")

    eventually(lambda: uids(operator.pods()).isdisjoint(before), "the old replicas to go")
    assert job.result(work) == squares(2)
    job.has_executors(0)
    work = job.start("squares", tasks=1)

    run("helm", "rollback", operator.release, "--namespace", operator.namespace.name, "--force-conflicts")

    operator.settled()
    assert job.result(work) == squares(1)
    ends_unharmed(job)
