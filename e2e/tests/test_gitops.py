"""Flux's kstatus library, our health check for Argo CD, and Kueue's writes, with stand-in drivers."""

import json
import re

import pytest
import yaml
from applications import DRIVER, Application, standin, uids
from cluster import LAB, ROOT, dig, eventually, run, steadily

HEALTH_CHECKS = yaml.safe_load((ROOT / "examples/gitops/argocd-health.yaml").read_text())["data"]


def lua(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"[{lua(key)}] = {lua(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "{" + ", ".join(map(lua, value)) + "}"
    return "nil" if value is None else json.dumps(value)


def argo_cd_health(item):
    """Runs the check in Lua 5.1, the dialect that Argo CD embeds."""
    check = HEALTH_CHECKS[f"resource.customizations.health.sparkoperator.k8s.io_{item['kind']}"]
    script = f"obj = {lua(item)}\nio.write((function() {check} end)().status)"
    return run(LAB / "monitoring/usr/bin/lua5.1", "-", stdin=script).stdout


@pytest.mark.lab
def test_flux_and_argo_cd_read_running_completed_failed_and_edited_applications(namespace):
    specs = {"RUNNING": standin(), "COMPLETED": standin(seconds=0), "FAILED": standin(seconds=0, exit_code=1)}
    jobs = {state: Application.submit(namespace, spec, state.lower()) for state, spec in specs.items()}
    objects = {}
    for state, job in jobs.items():
        job.reaches(state)
        objects[state] = job.read()
    stream = Application.submit(namespace, standin(restartPolicy={"type": "Always"}), "stream")
    stream.reaches("RUNNING")
    objects["stream"] = stream.read()
    objects["edited"] = jobs["COMPLETED"].edit(arguments=["again"])

    verdicts = {
        state: (run("kstatus", stdin=json.dumps(item)).stdout.strip(), argo_cd_health(item))
        for state, item in objects.items()
    }

    assert verdicts == {
        "RUNNING": ("InProgress", "Healthy"),
        "stream": ("Current", "Healthy"),
        "COMPLETED": ("Current", "Healthy"),
        "FAILED": ("Failed", "Degraded"),
        "edited": ("InProgress", "Progressing"),
    }


def test_the_argo_cd_health_checks_know_every_state():
    def health(kind, status, **spec):
        return argo_cd_health(
            {"kind": kind, "metadata": {"generation": 1}, "spec": spec, "status": status | {"observedGeneration": 1}}
        )

    crd = ROOT / "crds/sparkapplications.sparkoperator.k8s.io.yaml"
    schema = yaml.load(crd.read_text(), yaml.CSafeLoader)["spec"]["versions"][0]["schema"]["openAPIV3Schema"]
    described = dig(schema, "properties.status.properties.applicationState.properties.state.description")
    states = re.findall(r"[A-Z_]{5,}", described)

    assert len(states) >= 12
    assert [
        state for state in states if health("SparkApplication", {"applicationState": {"state": state}}) == "Unknown"
    ] == []
    assert health("ScheduledSparkApplication", {"scheduleState": "FailedValidation"}) == "Degraded"
    assert health("ScheduledSparkApplication", {"scheduleState": "Scheduled"}) == "Healthy"
    assert health("ScheduledSparkApplication", {"scheduleState": "Scheduled"}, suspend=True) == "Suspended"
    failing = {"conditions": [{"type": "Ready", "status": "False", "reason": "RunsFailing"}]}
    assert health("ScheduledSparkApplication", failing | {"scheduleState": "Scheduled"}) == "Degraded"
    servers = [health("SparkConnect", {"state": state}) for state in ("Ready", "NotReady", "Failed")]
    assert servers == ["Healthy", "Progressing", "Degraded"]
    assert [health("SparkConnect", {"state": state}) for state in ("Sleeping", "Suspended")] == ["Healthy", "Suspended"]
    refused = {"conditions": [{"type": "EditRefused", "status": "True"}]}
    assert health("SparkConnect", refused | {"state": "Ready"}) == "Degraded"
    assert health("SparkApplication", refused | {"applicationState": {"state": "RUNNING"}}) == "Degraded"


def test_kueues_suspend_admit_and_evict_writes_give_one_run_for_each_admission(namespace):
    drivers = namespace.record("pods")
    job = Application.submit(namespace, standin(suspend=True))
    namespace.patch(
        "sparkapplications", "job", metadata={"labels": {"kueue.x-k8s.io/queue-name": "batch", "team": "data"}}
    )
    job.reaches("SUSPENDED")
    assert job.read()["spec"]["mode"] == "cluster"
    assert drivers == []

    gated = {"spec": {"containers": [{"name": DRIVER}], "schedulingGates": [{"name": "kueue.x-k8s.io/topology"}]}}
    placement = {"nodeSelector": {"kubernetes.io/os": "linux"}, "annotations": {"kueue.x-k8s.io/workload": "job"}}
    job.edit(suspend=False, driver=placement | {"template": gated}, executor=placement)

    pod = job.until(job.driver, "the driver")
    assert pod["spec"]["schedulingGates"] == gated["spec"]["schedulingGates"]
    assert pod["spec"]["nodeSelector"] == placement["nodeSelector"]
    assert pod["metadata"]["labels"]["team"] == "data" and "kueue.x-k8s.io/queue-name" not in pod["metadata"]["labels"]
    namespace.patch("pods", "job-driver", spec={"schedulingGates": None})
    job.reaches("RUNNING")

    restored = {"nodeSelector": None, "annotations": None, "template": None}
    job.edit(suspend=True, driver=restored, executor=restored | {"instances": 1})

    job.reaches("SUSPENDED")
    eventually(lambda: not namespace.names("pods"), "the driver to go")
    assert len(uids(drivers)) == 1

    job.edit(suspend=False, driver=placement)

    job.reaches("RUNNING")
    steadily(lambda: len(uids(drivers)) == 2, "the second admission gave one run", seconds=2)
