"""Our examples and Kubeflow's, against the real API server."""

import json
import re

import pytest
import yaml
from applications import NEWEST, Application, image
from cluster import FIRESTEEL, ROOT, kubectl, run, shared

OURS = sorted((ROOT / "examples").glob("*.yaml"))


def is_accepted_and_renders_acceptable_objects(namespace, text):
    dry_run = ["apply", "--dry-run=server", "--validate=strict", "-f", "-"]
    kubectl(*dry_run, stdin=text)
    items = json.loads(run(FIRESTEEL, "render", "-f", "-", "-o", "json", stdin=text).stdout)["items"]
    assert [item["kind"] for item in items].count("Pod") >= 2
    # The lab has no batch scheduler, and so no PodGroup kind.
    known = [item for item in items if item["kind"] != "PodGroup"]
    for item in known:
        item["metadata"].pop("namespace", None)
    namespace.kubectl(*dry_run, stdin=json.dumps({"apiVersion": "v1", "kind": "List", "items": known}))


def test_kubeflows_examples_are_accepted_under_strict_validation_and_so_are_their_pods(
    cluster, new_namespace, subtests
):
    files = sorted(shared("kubeflow-examples").glob("*.yaml"))
    assert len(files) == 15
    namespace = new_namespace(served=False)
    cluster.patch("namespaces", namespace.name, metadata={"labels": {"pod-security.kubernetes.io/enforce": None}})
    namespace.add("ServiceAccount", "spark-operator-spark")

    for file in files:
        with subtests.test(file.name):
            text = file.read_text()
            # One example has a placeholder for its image, with which it is not YAML.
            is_accepted_and_renders_acceptable_objects(
                namespace, text.replace("{IMAGE_REGISTRY}/{IMAGE_REPOSITORY}/", "")
            )


@pytest.mark.parametrize("file", OURS, ids=lambda file: file.name)
def test_our_example_is_accepted_and_its_pods_pass_the_restricted_level(new_namespace, file):
    namespace = new_namespace(served=False)
    namespace.add("ServiceAccount", "spark-operator-spark")

    is_accepted_and_renders_acceptable_objects(namespace, file.read_text())


@pytest.mark.slow
def test_the_first_example_computes_pi(namespace):
    example = yaml.safe_load((ROOT / "examples/pi.yaml").read_text())

    job = Application.submit(namespace, example["spec"] | {"image": image(NEWEST), "sparkVersion": NEWEST})

    job.reaches("COMPLETED")
    assert re.search(r"Pi is roughly 3\.1", job.log())
