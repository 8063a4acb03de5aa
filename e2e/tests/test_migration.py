"""What Kubeflow's operator left behind, written here as it writes it, before our operator sees the namespace."""

import json

import pytest
from applications import (
    NO_MISHAPS,
    VERSIONS,
    Application,
    Steered,
    image,
    serve_jobs_over_http,
    squares,
    standin,
    uids,
)
from cluster import dig, eventually, steadily
from installation import SERVED

SUBMISSION = "0b5d6c1e-6a0f-4c55-9d2c-3f1f3a8e7b42"


def kubeflows_status(state, name, **more):
    return {
        "applicationState": {"state": state},
        "driverInfo": {"podName": f"{name}-driver", "webUIPort": 4040, "webUIServiceName": f"{name}-ui-svc"},
        "submissionID": SUBMISSION,
        "submissionAttempts": 1,
        "executionAttempts": 1,
        "lastSubmissionAttemptTime": "2026-01-05T10:00:00Z",
        **more,
    }


def test_finished_applications_keep_their_status_and_are_not_run_again_until_edited(cluster, new_namespace):
    namespace = new_namespace(served=False)
    pods = namespace.record("pods")
    stored = {}
    for state in ("COMPLETED", "FAILED"):
        job = Application.submit(namespace, standin(seconds=0, restartPolicy={"type": "Never"}), state.lower())
        ended = {"terminationTime": "2026-01-05T10:05:00Z", "executorState": {"old-exec-1": "COMPLETED"}}
        stored[job] = kubeflows_status(state, job.name, sparkApplicationId="spark-0123", **ended)
        namespace.patch("sparkapplications", job.name, "status", status=stored[job])

    cluster.patch("namespaces", namespace.name, metadata={"labels": SERVED})

    Application.submit(namespace, standin(seconds=0), "new").reaches("COMPLETED")
    for job, status in stored.items():
        kept = job.status()
        assert {key: kept.get(key) for key in status if key != "driverInfo"} | {
            "driverInfo": status["driverInfo"]
        } == status
        assert kept["driverInfo"]["podName"] == f"{job.name}-driver"
    assert {pod["metadata"]["name"] for pod in pods} == {"new-driver"}

    job.edit(arguments=["again"])
    job.reaches("COMPLETED")


@pytest.mark.slow
def test_a_running_driver_that_spark_submit_made_is_followed_to_its_end(cluster, new_namespace, driver_account):
    namespace = new_namespace(served=False)
    cluster.patch("namespaces", namespace.name, metadata={"labels": {"pod-security.kubernetes.io/enforce": "baseline"}})
    account, main = driver_account(namespace), f"{serve_jobs_over_http(namespace)}/steered.py"
    job = Steered.submit(namespace, version=VERSIONS[0], mainApplicationFile=main, driver={"serviceAccount": account})
    labels = {"app-name": "job", "launched-by-spark-operator": "true", "submission-id": SUBMISSION}
    conf = {
        "spark.kubernetes.namespace": namespace.name,
        "spark.kubernetes.container.image": image(VERSIONS[0]),
        "spark.kubernetes.driver.pod.name": "job-driver",
        "spark.kubernetes.authenticate.driver.serviceAccountName": account,
        "spark.kubernetes.submission.waitAppCompletion": "false",
        "spark.executor.instances": "1",
    }
    for role in ("driver", "executor"):
        conf[f"spark.kubernetes.{role}.request.cores"] = "50m"
        conf |= {f"spark.kubernetes.{role}.label.sparkoperator.k8s.io/{key}": value for key, value in labels.items()}
    submit = [
        "/opt/spark/bin/spark-submit",
        "--master",
        "k8s://https://kubernetes.default.svc",
        "--deploy-mode",
        "cluster",
    ]
    submit += [word for setting in conf.items() for word in ("--conf", "=".join(setting))]
    container = {"name": "submit", "image": image(VERSIONS[0]), "command": [*submit, main]}
    namespace.add(
        "Pod", "submit", spec={"restartPolicy": "Never", "serviceAccountName": account, "containers": [container]}
    )
    driver = eventually(lambda: namespace.get("pods", "job-driver"), "spark-submit to make the driver")
    owner = {
        "apiVersion": "sparkoperator.k8s.io/v1beta2",
        "kind": "SparkApplication",
        "name": "job",
        "controller": True,
    }
    namespace.patch(
        "pods", "job-driver", metadata={"ownerReferences": [owner | {"uid": job.read()["metadata"]["uid"]}]}
    )
    identity = {"sparkApplicationId": dig(driver, "metadata.labels.spark-app-selector")}
    namespace.patch("sparkapplications", "job", "status", status=kubeflows_status("RUNNING", "job", **identity))
    work = job.start("squares", tasks=1)
    job.holding(work, 1)

    cluster.patch("namespaces", namespace.name, metadata={"labels": SERVED})

    job.until(lambda: "RUNNING" in json.dumps(job.status("executorState")), "our operator to follow it")
    steadily(lambda: len(job.executors()) == 1, "it gets no executor of ours", seconds=3)
    assert job.result(work) == squares(1)
    assert job.mishaps() == NO_MISHAPS
    status = job.finish()
    assert (status["submissionID"], status["executionAttempts"]) == (SUBMISSION, 1)
    assert uids([job.driver()]) == uids([driver])
