"""The chart with no value but its image, real Spark and real clients: nothing leaks, and nothing is lost."""

import json

import markers
import pytest
import yaml
from applications import KINDS, Application, merged, uids
from callers import Caller, address_of
from cluster import CHART, ROOT, Scope, dig, eventually, firesteel, helm, steadily
from connect_server import SUM, Client, ConnectServer
from streams import Files, stream
from volumes import node_directory

pytestmark = pytest.mark.lab


@pytest.fixture
def default(cluster, operator, job_files):
    """The namespace `default`, which such an install serves. The shared release gets its values back afterwards."""
    namespace, image = Scope(cluster.proxy, "default"), operator.image_values()
    release = [operator.release, CHART, "--namespace", operator.namespace.name, "--force-conflicts", *image]
    helm("upgrade", *release, "--reset-values")
    operator.settled()
    namespace.add("ConfigMap", "jobs", **job_files)
    yield namespace
    helm("upgrade", "--install", *release, "--values", ROOT / "e2e/values.yaml", "--take-ownership")
    for kind in (*KINDS, "sparkprofiles", "sparkhistories", "sparkusages", "networkpolicies", "secrets", "configmaps"):
        namespace.delete(kind)
    for pod in namespace.names("pods"):
        namespace.kubectl("patch", "pod", pod, "--patch", '{"metadata": {"finalizers": null}}', check=False)
    namespace.delete("pods", gracePeriodSeconds=1)
    namespace.delete("persistentvolumeclaims")
    operator.settled()


def others_stay_out(default, stranger):
    neighbour = Caller(default)
    example = yaml.safe_load((ROOT / "examples/connect.yaml").read_text())["spec"]
    connect = ConnectServer(default, example)
    server, service = address_of(default.get("pods", "connect-server")), connect.service()["spec"]["clusterIP"]
    for port in (4040, 15002):
        neighbour.comes_to_reach(server, port)
        stranger.is_shut_out(server, port)
    assert stranger.reaches(server, 7078)

    connect.edit(idleTimeoutSeconds=3)
    connect.reaches("Sleeping")
    connect.edit(idleTimeoutSeconds=600)
    with Client(connect.url(), caller=stranger) as client:
        client.send(SUM)
        assert not stranger.reaches(service, 15002) and client.stays_unanswered(5)
        assert connect.status("state") == "Sleeping"
        assert connect.answers_a_query(neighbour)
        assert client.stays_unanswered(3)
    default.delete("sparkconnects", "connect")
    eventually(lambda: default.names("pods") == ["caller"], "the server to go")


def no_secret_leaks(default, operator):
    jobs = markers.plant(default, operator)
    markers.fail(default, operator, jobs)
    assert not markers.search(default, operator)
    default.delete("pods", "told-driver")
    eventually(lambda: not default.get("pods", "told-driver"), "the failed driver to go")
    assert "Traceback" in firesteel(default, "logs", "told").stdout
    for kind in KINDS:
        default.delete(kind)


def named_claim(cluster, directory):
    """The settings of a claim that the operator makes, and a volume that only that claim can get."""
    volume = {"capacity": {"storage": "1Gi"}, "hostPath": {"path": str(directory)}, "storageClassName": directory.name}
    cluster.add("PersistentVolume", directory.name, spec=volume | {"accessModes": ["ReadWriteOncePod"]})
    options = {"options.claimName": "kept", "options.storageClass": directory.name, "options.sizeLimit": "1Gi"}
    prefix = "spark.kubernetes.driver.volumes.persistentVolumeClaim.kept"
    return {f"{prefix}.{key}": value for key, value in (options | {"mount.path": "/kept"}).items()}


def nothing_is_lost(cluster, default, operator, stranger):
    with node_directory(cluster, "data") as (directory, claim):
        claim(default)
        files = Files(directory)
        changes = {"sparkConf": named_claim(cluster, directory) | {"spark.ui.enabled": "true"}}
        spec = merged(
            stream(environment={"LINGER": "6"}, **changes), {"driver": {"serviceAccount": "spark-operator-spark"}}
        )
        job = Application.submit(default, spec, "numbers")
        with files.arriving():
            files.next_write(job)
            kept = uids([default.get("persistentvolumeclaims", "kept")])
            assert job.driver()["spec"]["automountServiceAccountToken"] is False
            files.next_write(job)
            job.edit(suspend=True)
            job.reaches("SUSPENDED")
            job.edit(suspend=False)
            files.next_write(job)
            claim_now = default.get("persistentvolumeclaims", "kept")
            assert uids([claim_now]) == kept and not dig(claim_now, "metadata.deletionTimestamp")

            usage = json.loads(firesteel(default, "usage", "--by", "schedule", "-o", "json").stdout)
            # The schedule that had the secrets is deleted, and so is its run.
            assert usage["recordedSince"] and any("nightly" in group["group"] for group in usage["groups"])

            pods = uids(default.list("pods", "spark-role"))
            helm("uninstall", operator.release, "--namespace", operator.namespace.name, "--wait")
            eventually(lambda: not operator.pods(), "the operator to stop")
            files.next_write(job)
        assert files.all_written(job) == list(range(files.count))
        steadily(lambda: uids(default.list("pods", "spark-role")) == pods, "the job keeps its pods", seconds=2)
        assert default.get("serviceaccounts", "spark-operator-spark") and job.read()
        assert stranger.reaches(address_of(job.driver()), 7078) and not stranger.reaches(address_of(job.driver()), 4040)
        cluster.delete("persistentvolumes", directory.name)


def test_a_plain_install_keeps_others_out_leaks_no_secret_and_loses_nothing(
    request, cluster, default, operator, new_namespace
):
    stranger = Caller(new_namespace(served=False))
    request.node.namespaces = [default]

    others_stay_out(default, stranger)
    no_secret_leaks(default, operator)
    nothing_is_lost(cluster, default, operator, stranger)
