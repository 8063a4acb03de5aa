"""A real job completes after each way of installing, and outlives an uninstall."""

import json

import pytest
import yaml
from applications import NO_MISHAPS, RESTRICTED, Application, Steered, dynamic, spark, squares, standin, uids
from cluster import CHART, ROOT, eventually, helm, kubectl, steadily
from installation import Installation

NAMESPACED = {
    "crds": {"install": False},
    "userRoles": {"create": False},
    "controller": {"clusterProfiles": {"enable": False}, "queues": {"enable": False}, "allowInJobNamespace": True},
    "networkPolicy": {"enable": True},
}


def completes_a_real_job(namespace):
    job = Application.submit(
        namespace, spark("jobs.jar", type="Java", mainClass="WordCount", arguments=["one"]), "count"
    )
    job.reaches("COMPLETED")
    assert "counted {one=1}" in job.log()


def test_a_namespaced_install_in_a_restricted_namespace_needs_no_cluster_wide_right(new_namespace, operator):
    home, elsewhere = new_namespace(served=False), new_namespace(served=False)
    values = json.dumps(NAMESPACED | {"spark": {"jobNamespaces": [home.name]}})
    helm("install", "firesteel", CHART, "-n", home.name, "-f", "-", *operator.image_values(), "--wait", stdin=values)
    installed = yaml.safe_load_all(helm("get", "manifest", "firesteel", "-n", home.name).stdout)
    assert {item["metadata"].get("namespace") for item in installed if item} == {home.name}
    ignored = Application.submit(elsewhere, standin())

    completes_a_real_job(home)

    assert ignored.status() is None
    assert "forbidden" not in Installation(home).log().lower()


@pytest.fixture
def uninstall(operator):
    """Removes the shared release when called, and puts it back after the test."""
    release = ["firesteel", "--namespace", operator.namespace.name]
    values = ["--values", ROOT / "e2e/values.yaml", *operator.image_values()]

    def restore():
        helm("upgrade", "--install", *release, CHART, *values, "--take-ownership", "--force-conflicts", "--wait")
        operator.settled()

    def remove():
        helm("uninstall", *release, "--wait")
        eventually(lambda: not operator.pods(), "the operator to stop")
        return restore

    yield remove
    restore()


@pytest.mark.slow
def test_a_running_job_outlives_an_uninstall_and_scales_again_after_an_install(namespace, uninstall):
    job = Steered.submit(namespace, **dynamic(1))
    work = job.start("squares", tasks=1)
    job.holding(work, 1)
    pods = uids(namespace.list("pods"))

    install = uninstall()

    assert job.result(work) == squares(1)
    steadily(lambda: uids(namespace.list("pods")) == pods, "the job keeps its pods", seconds=5)
    install()
    job.has_executors(0)
    assert job.mishaps() == NO_MISHAPS
    assert job.finish()["executionAttempts"] == 1


@pytest.mark.slow
def test_a_driver_that_creates_its_executors_still_does_after_an_uninstall(new_namespace, install):
    namespace = new_namespace(served=False)
    operator = install([namespace])
    account = {"driver": {"serviceAccount": "spark-operator-spark"}, "executor": {"securityContext": RESTRICTED}}
    job = Steered.submit(namespace, executorManager="Driver", **dynamic(1, **account)).ready()

    helm("uninstall", "firesteel", "--namespace", operator.namespace.name, "--wait")

    assert job.run("squares", tasks=1) == squares(1)


@pytest.mark.slow
@pytest.mark.parametrize("way", ["plain", "kustomize"])
def test_a_job_completes_after_an_install_with_kubectl_which_is_stable_and_whose_deletion_deletes_no_job(
    new_namespace, operator, uninstall, way
):
    if way == "plain":
        text = (ROOT / "manifests/firesteel.yaml").read_text().replace('"firesteel:0.2.0"', operator.image())
    else:
        text = kubectl("kustomize", ROOT / "examples/kustomize").stdout.replace(
            "example.com/firesteel:0.2.0", operator.image()
        )
    namespace = new_namespace(served=False)
    uninstall()
    try:
        kubectl("apply", "-f", ROOT / "manifests/crds.yaml")
        kubectl("apply", "-f", "-", stdin=text)
        operator.settled()

        completes_a_real_job(namespace)
        refused = Application.submit(operator.namespace, standin())
        assert "controller.allowInJobNamespace" in refused.reaches("FAILED")["failure"]["message"]
        operator.namespace.delete("sparkapplications")

        kubectl("diff", "-f", "-", stdin=text)
        # Under its own name, kubectl would rewrite the annotation of the client-side apply.
        kubectl("diff", "--server-side", "--field-manager=gitops", "-f", "-", stdin=text)
    finally:
        kubectl("delete", "--ignore-not-found", "-f", "-", stdin=text)
    assert Application(namespace, "count").state() == "COMPLETED"
    assert operator.namespace.get("secrets", "firesteel-key")
