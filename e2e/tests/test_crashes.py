"""The operator dies after each write of a run with a retry and a scale-up. The API server is real.

No pod is scheduled: the test plays the kubelet, and a stand-in plays the plugin.
"""

import base64
from concurrent.futures import ThreadPoolExecutor

import pytest
from applications import DRIVER, Application, dynamic, merged, standin
from cluster import dig, eventually
from crashing import CrashingOperator
from standin_driver import StandinDriver

pytestmark = [pytest.mark.slow, pytest.mark.lab]

EXECUTORS = 2
NOWHERE = {"schedulerName": "nobody"}
SPEC = merged(
    standin(driver=NOWHERE, executor=NOWHERE),
    dynamic(
        EXECUTORS, idle="1h", restartPolicy={"type": "OnFailure", "onFailureRetries": 3, "onFailureRetryInterval": 1}
    ),
)


def set_status(namespace, pod, **status):
    namespace.patch("pods", pod["metadata"]["name"], "status", status=status)


def run_driver(job, attempt, exit_code):
    """Starts the attempt's driver and its executors as they appear, and then ends it."""
    namespace = job.namespace
    job.until(lambda: job.status("executionAttempts") == attempt, f"attempt {attempt}")
    pod = job.driver()
    [secret] = [volume["secret"]["secretName"] for volume in pod["spec"]["volumes"] if "secret" in volume]
    key = bytes.fromhex(base64.b64decode(namespace.get("secrets", secret)["data"]["link-key"]).decode())
    driver = StandinDriver(key, tasks=EXECUTORS if exit_code == 0 else 0)
    set_status(namespace, pod, phase="Running", podIP=driver.address, podIPs=[{"ip": driver.address}])

    def scaled():
        for executor in job.executors():
            set_status(namespace, executor, phase="Running")
            driver.executors.add(executor["metadata"]["labels"]["spark-exec-id"])
        return job.state() == "RUNNING" and job.status("allocation.running", 0) == driver.tasks

    job.until(scaled, "the scale-up")
    ended = {
        "name": DRIVER,
        "state": {"terminated": {"exitCode": exit_code}},
        "image": "",
        "imageID": "",
        "ready": False,
    }
    set_status(namespace, pod, phase="Failed" if exit_code else "Succeeded", containerStatuses=[ended])
    driver.close()


def live_through(namespace, directory, fatal_write):
    pods = namespace.record("pods")
    operator = CrashingOperator(namespace, directory, fatal_write)
    try:
        job = Application.submit(namespace, SPEC)
        run_driver(job, 1, exit_code=1)
        run_driver(job, 2, exit_code=0)
        status = job.reaches("COMPLETED")

        def tidy():
            return namespace.names("pods") == ["job-driver"] and not namespace.names("services")

        eventually(tidy, f"the clean-up after a crash at write {fatal_write}")
        eventually(lambda: "Service/" not in str(job.status("ledger.objects")), "the clean-up to be recorded")
        labels = {pod["metadata"]["uid"]: pod["metadata"]["labels"] for pod in pods}.values()
        drivers = [it["sparkoperator.k8s.io/submission-id"] for it in labels if it["spark-role"] == "driver"]
        assert (len(drivers), len(set(drivers)), status["executionAttempts"]) == (2, 2, 2), operator.writes
        assert len(labels) - len(drivers) == EXECUTORS, operator.writes
        assert not dig(job.driver(), "metadata.finalizers")
        assert len(namespace.names("secrets", "spark-app-selector")) == 1

        namespace.delete("sparkapplications", job.name)
        eventually(lambda: not namespace.names("pods") + namespace.names("secrets", "spark-app-selector"), "nothing")
        return operator
    finally:
        operator.close()


def test_a_crash_after_any_write_leaves_one_driver_for_each_attempt_and_nothing_over(new_namespace, tmp_path):
    def crash_at(write):
        return live_through(new_namespace(served=False), tmp_path, write)

    writes = crash_at(None).writes
    assert sum(write.startswith("POST") and write.endswith("/pods") for write in writes) == 2 + EXECUTORS

    # Status writes are merged by time, so a run may have a few more or fewer than the first.
    with ThreadPoolExecutor(4) as pool:
        crashed = [operator.crashed for operator in pool.map(crash_at, range(1, len(writes) + 5))]

    print(f"a run has {len(writes)} writes, and {sum(crashed)} runs crashed")
    assert all(crashed[: len(writes) - 4]) and not crashed[-1]
