"""Spark's own back end creates the executors: by choice, or because Spark is older than 3.5."""

import pytest
from applications import NEWEST, NO_MISHAPS, Steered, squares
from cluster import eventually

CASES = [
    pytest.param(NEWEST, "Driver", id="chosen"),
    pytest.param("3.4.4", None, id="automatic", marks=pytest.mark.slow),
]


@pytest.mark.parametrize(("version", "choice"), CASES)
def test_executors_that_the_driver_creates_have_their_tolerations_environment_and_volumes(
    namespace, driver_account, version, choice
):
    toleration = {"key": "spot", "operator": "Exists"}
    job = Steered.submit(
        namespace,
        version=version,
        executorManager=choice,
        driver={"serviceAccount": driver_account(namespace)},
        executor={"tolerations": [toleration], "env": [{"name": "GREETING", "value": "hello"}]},
    )

    assert job.run("executor_environment", name="GREETING") == "hello"

    [pod] = job.executors()
    assert toleration in pod["spec"]["tolerations"]
    assert "/jobs" in [mount["mountPath"] for mount in pod["spec"]["containers"][0]["volumeMounts"]]
    assert "fabric8" in pod["metadata"]["managedFields"][0]["manager"]
    job.until(lambda: job.status("executorState") == {pod["metadata"]["name"]: "RUNNING"}, "the executor's state")
    assert job.run("squares", tasks=2) == squares(2)
    assert job.mishaps() == NO_MISHAPS
    manager = job.finish()["executorManager"]
    assert manager["name"] == "Driver" and (choice or "3.5" in manager["reason"])
    eventually(lambda: not job.executors(), "the executors to go")
