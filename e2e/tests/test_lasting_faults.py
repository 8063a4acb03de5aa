"""Faults that last, on the real API server: an application says what holds it up, and can always be stopped."""

import contextlib
import json
import os
import time

import pytest
import yaml
from applications import NO_MISHAPS, Application, Steered, squares, standin
from cluster import CHART, dig, eventually, firesteel, helm, kubectl, steadily
from faults import LocalOperator, Relay, webhook

pytestmark = pytest.mark.lab


def test_a_kill_and_a_suspension_take_effect_while_a_pod_webhook_is_down_and_no_driver_comes_later(namespace):
    with webhook(namespace, ["CREATE"]):
        killed, suspended, kept = (Application.submit(namespace, standin(), name) for name in ("a", "b", "c"))
        for job in (killed, suspended, kept):
            assert "failed calling webhook" in job.waits_for("ApiError")
        assert "cannot create the driver's pod" in firesteel(namespace, "status", "c").stdout

        firesteel(namespace, "kill", "a")
        suspended.edit(suspend=True)

        suspended.reaches("SUSPENDED")

    assert "waiting" not in kept.reaches("RUNNING")
    assert (killed.status("failure.reason"), namespace.names("pods")) == ("Killed", ["c-driver"])


def test_a_driver_that_cannot_be_patched_or_cannot_be_deleted_is_stopped_the_other_way(namespace):
    killed, suspended = (Application.submit(namespace, standin(), name) for name in ("killed", "suspended"))
    for job in (killed, suspended):
        job.reaches("RUNNING")
    eventually(lambda: not any(pod["metadata"].get("finalizers") for pod in namespace.list("pods")), "the finalizers")

    with webhook(namespace, ["UPDATE"]):
        firesteel(namespace, "kill", "killed")
        eventually(lambda: not namespace.get("pods", "killed-driver"), "the killed driver to go", timeout=60)
    with webhook(namespace, ["DELETE"]):
        suspended.edit(suspend=True)
        eventually(lambda: dig(namespace.get("pods", "suspended-driver"), "status.phase") == "Failed", "its end", 60)
        assert "cannot delete a pod" in suspended.waits_for("ApiError")
    suspended.reaches("SUSPENDED")


def test_a_status_that_cannot_be_written_is_told_in_an_event_and_a_kill_still_stops_the_driver(namespace):
    job = Application.submit(namespace, standin())
    job.reaches("RUNNING")
    with webhook(namespace, ["UPDATE"], "sparkapplications/status", "sparkoperator.k8s.io"):
        firesteel(namespace, "kill", "job", "--no-wait")

        eventually(lambda: dig(job.driver(), "status.phase") == "Failed", "the driver to be stopped", timeout=60)
        assert "is out of date: the operator cannot write the status" in firesteel(namespace, "status", "job").stdout
    assert job.reaches("FAILED")["failure"]["reason"] == "Killed"
    assert "was killed" in firesteel(namespace, "status", "job").stdout


@pytest.mark.parametrize("seconds", [10, pytest.param(30, marks=pytest.mark.slow)])
def test_webhooks_that_hang_and_fail_open_only_delay_the_driver(namespace, seconds):
    with webhook(namespace, ["CREATE"], hangs_for=seconds):
        job = Application.submit(namespace, standin())

        eventually(lambda: job.state() == "RUNNING", "the driver", timeout=40 + 2 * seconds)


@pytest.mark.slow
def test_a_backlog_behind_a_hanging_webhook_holds_up_no_other_namespace(new_namespace):
    hanging, sound = new_namespace(), new_namespace()
    gated = standin(driver={"template": {"spec": {"schedulingGates": [{"name": "test.firesteel.dev/held"}]}}})
    with webhook(hanging, ["CREATE"], hangs_for=30):
        for number in range(120):
            Application.submit(hanging, gated, f"job-{number}")
        time.sleep(5)

        Application.submit(sound, standin())

        # Far less than the time for which each of the others hangs.
        eventually(lambda: sound.names("pods"), "the other namespace's driver", timeout=7)


@pytest.mark.parametrize("election", ["--leader-election=false", "--leader-election=true"])
def test_connections_that_fall_silent_are_replaced(new_namespace, tmp_path, election):
    namespace = new_namespace(served=False)
    relay = Relay(namespace.proxy)
    with relay.listener, LocalOperator(namespace, tmp_path, election, server={"server": relay.url}):
        Application.submit(namespace, standin(seconds=0), "before").reaches("COMPLETED")

        relay.fail_over()

        job = Application.submit(namespace, standin(), "after")
        eventually(job.state, "the operator to see the application", timeout=20)
        job.reaches("RUNNING")


@pytest.mark.slow
def test_a_link_that_never_opens_because_the_key_was_lost_is_reported(new_namespace, tmp_path):
    namespace = new_namespace(served=False)
    with LocalOperator(namespace, tmp_path):
        job = Steered.submit(namespace).ready()
        job.has_executors(1)
    namespace.delete("secrets", "firesteel-key")

    with LocalOperator(namespace, tmp_path) as operator:
        assert "rejects the operator's key" in job.waits_for("LinkDown")
        assert operator.metric("firesteel_link_errors_total") > 0
        assert job.run("squares", tasks=1) == squares(1)


@pytest.fixture
def own_account(new_namespace, tmp_path):
    """A namespace with the chart's rights for an operator, and an operator that has only those."""
    namespace = new_namespace(served=False)
    values = f"spark.jobNamespaces={{{namespace.name}}},controller.queues.enable=false"
    values += ",controller.clusterProfiles.enable=false,controller.allowInJobNamespace=true"
    only = ["--show-only", "templates/controller-rbac.yaml", "--set", values, "--namespace", namespace.name]
    namespace.kubectl("apply", "-f", "-", stdin=helm("template", "own", CHART, *only).stdout)
    account = next(name for name in namespace.names("serviceaccounts") if name != "default")
    with open(os.environ["KUBECONFIG"]) as kubeconfig:
        server = yaml.safe_load(kubeconfig)["clusters"][0]["cluster"]
    user = {"token": namespace.kubectl("create", "token", account).stdout.strip()}
    return namespace, LocalOperator(namespace, tmp_path, "--cluster-profiles=false", server=server, user=user)


@pytest.mark.parametrize("verb", ["list", "create"])
def test_an_operator_that_lacks_a_right_is_not_ready_and_names_it_until_it_is_granted(own_account, verb):
    namespace, operator = own_account
    roles = json.loads(namespace.kubectl("get", "roles", "-o", "json").stdout)["items"]
    role = next(role for role in roles if any("pods" in rule["resources"] for rule in role["rules"]))
    without = [
        rule | {"verbs": [each for each in rule["verbs"] if each != verb or rule["resources"] != ["pods"]]}
        for rule in role["rules"]
    ]

    def grant(rules):
        namespace.kubectl("patch", "role", role["metadata"]["name"], "--type=merge", "-p", json.dumps({"rules": rules}))

    grant(without)
    with operator:
        eventually(lambda: f"may not {verb} pods" in operator.readiness(), "the missing right to be named", timeout=30)
        assert operator.metric('firesteel_problems{reason="missing_right"}') == 1

        grant(role["rules"])

        eventually(lambda: operator.readiness() == "ok", "readiness")
        Application.submit(namespace, standin(seconds=0)).reaches("COMPLETED")


@pytest.mark.slow
def test_an_operator_that_lacks_a_crd_is_not_ready_and_names_it(cluster, own_account, operator):
    name = "sparkconnects.sparkoperator.k8s.io"
    crd = cluster.get("customresourcedefinitions", name)
    crd["metadata"] = {key: crd["metadata"][key] for key in ("name", "labels", "annotations")}
    cluster.delete("customresourcedefinitions", name)
    try:
        eventually(lambda: not cluster.get("customresourcedefinitions", name), "the CRD to go")
        with own_account[1] as lacking:
            eventually(lambda: "does not serve sparkconnects" in lacking.readiness(), "the CRD to be named", timeout=30)
            assert lacking.metric('firesteel_problems{reason="missing_crd"}') == 1
    finally:
        kubectl("apply", "--server-side", "--field-manager=helm", "-f", "-", stdin=json.dumps(crd))
        kubectl("wait", "--for=condition=Established", f"crd/{name}")
        operator.settled()


@pytest.mark.parametrize(
    "expression",
    [{"operator": "in", "values": ["a"]}, {"operator": "In"}, {"operator": "Exists", "values": ["a"]}, {}],
)
def test_the_api_server_refuses_a_profile_whose_selector_cannot_be_read(expression):
    def apply(expression):
        spec = {"selector": {"matchExpressions": [{"key": "team"} | expression]}}
        profile = {"apiVersion": "firesteel.dev/v1alpha1", "kind": "ClusterSparkProfile", "spec": spec}
        text = json.dumps(profile | {"metadata": {"name": "selective"}})
        return kubectl("apply", "--dry-run=server", "-f", "-", stdin=text, check=False)

    assert "spec.selector.matchExpressions[0]" in apply(expression).stderr
    assert apply({"operator": "NotIn", "values": ["a"]}).returncode == 0


def test_a_job_waits_for_a_broken_profile_to_be_corrected(namespace):
    namespace.add("SparkProfile", "team", spec={"default": True, "limits": {"maxExecutorMemory": "plenty"}})
    time.sleep(1)
    job = Application.submit(namespace, standin(seconds=0))

    assert "SparkProfile/team spec.limits.maxExecutorMemory" in job.waits_for("InvalidProfile")
    namespace.patch("sparkprofiles", "team", spec={"limits": {"maxExecutorMemory": "8g"}})
    job.reaches("COMPLETED")


@contextlib.contextmanager
def refusing_executors(namespace):
    kind = {"apiVersion": "admissionregistration.k8s.io/v1", "metadata": {"name": namespace.name}}
    rule = {"apiGroups": [""], "apiVersions": ["v1"], "operations": ["CREATE"], "resources": ["pods"]}
    check = {"expression": "object.metadata.labels['spark-role'] != 'executor'", "message": "no more executors"}
    policy = {"matchConstraints": {"resourceRules": [rule]}, "validations": [check]}
    here = {"namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": namespace.name}}}
    binding = {"policyName": namespace.name, "validationActions": ["Deny"], "matchResources": here}
    objects = [kind | {"kind": "ValidatingAdmissionPolicy", "spec": policy}]
    objects += [kind | {"kind": "ValidatingAdmissionPolicyBinding", "spec": binding}]
    kubectl("apply", "-f", "-", stdin=yaml.safe_dump_all(objects))
    try:
        time.sleep(3)
        yield
    finally:
        kubectl("delete", "-f", "-", stdin=yaml.safe_dump_all(objects))


@pytest.mark.slow
def test_a_job_goes_on_with_the_executors_that_it_has_while_a_policy_refuses_a_replacement(namespace):
    conf = {"spark.executor.maxNumFailures": "1"}
    job = Steered.submit(namespace, executor={"instances": 2}, sparkConf=conf).ready()
    job.has_executors(2)

    with refusing_executors(namespace):
        namespace.delete("pods", job.executors()[0]["metadata"]["name"])

        assert "no more executors" in job.waits_for("Refused")
        steadily(lambda: job.state() == "RUNNING", "the job goes on", seconds=20)
        assert job.run("squares", tasks=2) == squares(2)

    job.has_executors(2)
    assert job.mishaps() == NO_MISHAPS
    job.finish()
