"""Who reaches drivers, servers and the history server, under the lab's enforcement of NetworkPolicies."""

import base64
import json
import time

import pytest
from applications import NEWEST, RESTRICTED, Application, Steered, image, spark, standin
from callers import Caller, address_of
from cluster import eventually, firesteel, run
from connect_server import SUM, Client, ConnectServer
from volumes import node_directory

pytestmark = pytest.mark.lab
WITH_UI = {"spark.ui.enabled": "true"}


@pytest.fixture
def stranger(new_namespace):
    return Caller(new_namespace(served=False))


def peer(namespace):
    return {"namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": namespace.name}}}


def test_a_ui_is_closed_wherever_code_moves_it_and_its_policy_comes_back(namespace, stranger):
    job = Steered.submit(namespace, sparkConf=WITH_UI, arguments=["spark.ui.port=4100"]).ready()
    driver, neighbour = address_of(job.driver()), Caller(namespace)

    neighbour.comes_to_reach(driver, 4100)
    stranger.is_shut_out(driver, 4100)
    assert stranger.reaches(driver, 8091)

    namespace.delete("networkpolicies")
    eventually(lambda: namespace.list("networkpolicies"), "the policy to come back", timeout=60)
    stranger.is_shut_out(driver, 4100)


def test_a_namespaces_own_policy_is_not_opened_by_ours(namespace, stranger):
    namespace.add("NetworkPolicy", "ours-only", spec={"podSelector": {}, "ingress": [{"from": [{"podSelector": {}}]}]})
    server = {"name": "server", "image": standin()["image"], "command": ["httpd", "-f", "-p", "9000"]}
    server["securityContext"] = RESTRICTED
    job = Application.submit(namespace, standin(driver={"sidecars": [server]}))
    job.reaches("RUNNING")

    Caller(namespace).comes_to_reach(address_of(job.driver()), 9000)
    stranger.is_shut_out(address_of(job.driver()), 9000)
    assert namespace.names("networkpolicies") == ["ours-only"]


@pytest.mark.slow
def test_a_pod_without_the_attempts_secret_cannot_register_as_an_executor(namespace):
    job = Steered.submit(namespace).ready()
    command = ["/opt/spark/bin/spark-class", "org.apache.spark.executor.CoarseGrainedExecutorBackend"]
    command += ["--driver-url", f"spark://CoarseGrainedScheduler@{address_of(job.driver())}:7078"]
    command += ["--executor-id", "99", "--hostname", "localhost", "--cores", "1"]
    command += ["--app-id", job.status("sparkApplicationId")]
    container = {"name": "executor", "image": image(NEWEST), "command": command, "securityContext": RESTRICTED}
    namespace.add("Pod", "uninvited", spec={"containers": [container], "restartPolicy": "Never"})

    eventually(lambda: namespace.get("pods", "uninvited")["status"]["phase"] == "Failed", "the stranger to give up")
    assert "Expected SaslMessage" in namespace.log("uninvited")
    assert job.status("allocation.running") == 1


@pytest.mark.slow
def test_a_sleeping_server_answers_no_stranger_and_takes_its_slice_from_a_stopping_operator(
    namespace, stranger, operator
):
    connect = ConnectServer(namespace, idleTimeoutSeconds=3)
    connect.reaches("Sleeping")
    connect.edit(idleTimeoutSeconds=600)
    with operator.stopped():
        assert not namespace.get("endpointslices", "connect-server-wake")

    with Client(connect.url(), caller=stranger) as client:
        client.send(SUM)
        connect.reaches("Ready")
        assert client.stays_unanswered(30) and not connect.status("application.connect.sessions")
    assert connect.answers_a_query(Caller(namespace))


@pytest.mark.slow
def test_named_peers_and_the_clients_of_an_exposed_server_get_in_also_while_it_sleeps(new_namespace, install, stranger):
    namespace, notebooks = new_namespace(served=False), new_namespace(served=False)
    install([namespace], networkPolicy={"clientsFrom": [peer(notebooks)]})
    connect = ConnectServer(namespace, idleTimeoutSeconds=10)
    connect.reaches("Sleeping")
    assert connect.answers_a_query(Caller(notebooks))

    connect.edit(server={"service": {"spec": {"type": "NodePort"}}})
    eventually(lambda: "no token" in (connect.status("application.pendingEdit.message") or ""), "the refusal")
    connect.edit(server={"authentication": "None"})
    eventually(lambda: connect.service()["spec"]["type"] == "NodePort", "the node port")
    connect.reaches("Sleeping")
    assert connect.answers_a_query(stranger)


def test_no_driver_gets_a_plugin_that_has_been_replaced(namespace):
    Application.submit(namespace, standin(), "first").reaches("RUNNING")
    [plugin] = [it for it in namespace.list("configmaps") if it["metadata"]["name"].startswith("firesteel-plugin-")]
    name = plugin["metadata"]["name"]
    namespace.delete("configmaps", name)
    namespace.add(
        "ConfigMap", name, immutable=True, binaryData={"firesteel-plugin.jar": base64.b64encode(b"PK").decode()}
    )
    # The launches of one second share a check.
    time.sleep(1)

    job = Application.submit(namespace, standin(), "second")

    assert name in job.waits_for("NameTaken") and not namespace.get("pods", "second-driver")
    namespace.delete("configmaps", name)
    job.reaches("RUNNING")


@pytest.mark.slow
def test_each_namespace_writes_only_its_own_event_logs_and_no_pod_reads_the_server(
    cluster, new_namespace, install, stranger
):
    named, selected = new_namespace(served=False), new_namespace(served=False)
    history = {"enable": True, "claimName": "logs", "logDirectory": "events", "image": image(NEWEST)}
    spark_values = {"jobNamespaceSelector": f"kubernetes.io/metadata.name={selected.name}"}
    with node_directory(cluster, "logs") as (directory, claim):
        operator = install([named], historyServer=history, spark=spark_values)
        for namespace in (operator.namespace, named, selected):
            claim(namespace)
        operator.namespace.kubectl("rollout", "status", "statefulset/firesteel-history", "--timeout=280s")
        server = address_of(operator.namespace.get("pods", "firesteel-history-0"))
        assert not stranger.reaches(server, 18080)
        assert run("curl", "--silent", "--noproxy", "*", f"http://{server}:18080", check=False).returncode == 7

        for namespace, version in ((named, "3.5.10"), (selected, NEWEST)):
            job = Application.submit(namespace, spark("twice.py", version))
            job.reaches("COMPLETED")
            [mount] = [it for it in job.driver()["spec"]["containers"][0]["volumeMounts"] if "event" in it["name"]]
            assert mount["subPath"] == f"events/{namespace.name}"
            logs = [path.name for path in (directory / mount["subPath"]).glob("[!.]*")]
            assert len(logs) == 2 and all(job.status("sparkApplicationId") in log for log in logs)

            def replayed(namespace=namespace):
                done = firesteel(namespace, "replay", "job", "-o", "json", check=False)
                return done.returncode == 0 and json.loads(done.stdout)

            assert eventually(replayed, "the server to show the log")["tasks"] == 3
