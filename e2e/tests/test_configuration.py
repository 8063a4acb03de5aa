"""Layers, the conf directory, limits and secrets, as a real job sees them."""

import json

from applications import STANDIN_IMAGE, Steered, container_memory, serve_jobs_over_http, squares
from cluster import FIRESTEEL, dig, run

POOLS = """<?xml version="1.0"?>
<allocations><pool name="reports"><weight>3</weight><minShare>2</minShare></pool></allocations>
"""
LOGGING = """rootLogger.level = info
rootLogger.appenderRef.console.ref = console
appender.console.type = Console
appender.console.name = console
appender.console.layout.type = PatternLayout
appender.console.layout.pattern = own-layout %p %m%n
"""


def test_code_beats_spark_conf_which_beats_the_defaults_and_explain_shows_all_three(namespace):
    key = "spark.default.parallelism"
    job = Steered.submit(namespace, sparkConf={key: "50"}, arguments=[f"{key}=100"]).ready()

    assert job.call("parallelism") == 100

    job.until(lambda: job.status("codeConf"), "the code's settings to be in the status")
    explained = run(FIRESTEEL, "explain", "job", key, "--namespace", namespace.name, "-o", "json")
    setting = json.loads(explained.stdout)["properties"][key]
    layers = {entry["layer"]: entry["value"] for entry in [setting, *setting["overrides"]]}
    assert (setting["layer"], layers) == ("code", {"code": "100", "sparkConf": "50", "defaults": "10"})


def test_the_conf_directory_takes_effect_in_a_job_whose_main_file_is_served_over_http(namespace):
    files = {
        "spark-defaults.conf": "spark.scheduler.mode FAIR\nspark.default.parallelism 20\n",
        "fairscheduler.xml": POOLS,
        "log4j2.properties": LOGGING,
    }
    namespace.add("ConfigMap", "conf", data=files)
    job = Steered.submit(
        namespace,
        mainApplicationFile=f"{serve_jobs_over_http(namespace)}/steered.py",
        sparkConfigMap="conf",
        sparkConf={"spark.default.parallelism": "50"},
    )

    assert job.run("squares", tasks=1) == squares(1)

    assert job.call("parallelism") == 50
    assert job.call("pool", name="reports") == {"weight": 3, "minShare": 2}
    assert "own-layout INFO" in job.log()
    assert "own-layout INFO" in namespace.log(job.executors()[0]["metadata"]["name"])


def test_a_driver_gets_no_volume_account_or_image_that_it_asks_for(namespace):
    namespace.add("ServiceAccount", "mighty")
    namespace.add("Secret", "private", stringData={"key": "value"})
    wishes = {
        "spark.kubernetes.authenticate.executor.serviceAccountName": "mighty",
        "spark.kubernetes.executor.container.image": STANDIN_IMAGE,
        "spark.kubernetes.executor.secrets.private": "/wanted",
        "spark.kubernetes.executor.secretKeyRef.WANTED": "private:key",
        "spark.kubernetes.executor.volumes.emptyDir.wanted.mount.path": "/wanted-too",
    }
    job = Steered.submit(namespace, arguments=[f"{key}={value}" for key, value in wishes.items()])

    [pod] = job.until(job.executors, "an executor")

    assert not [word for word in ("mighty", STANDIN_IMAGE, "private", "wanted") if word in json.dumps(pod["spec"])]
    job.until(
        lambda: "serviceAccountName" in " ".join(job.status("warnings", [])), "the status to say what was refused"
    )


def test_a_driver_gets_no_more_than_its_profile_allows(namespace):
    limits = {"maxExecutorMemory": "1g", "maxExecutors": 1}
    namespace.add("SparkProfile", "modest", spec={"default": True, "limits": limits})
    pods = namespace.record("pods", "spark-role=executor")

    job = Steered.submit(namespace, arguments=["spark.executor.memory=8g", "spark.executor.instances=5"])

    def complaints():
        return json.dumps([job.status("warnings"), job.status("applicationState")])

    job.until(lambda: "modest" in complaints(), "the refusal to name the profile")
    job.until(lambda: job.state() == "FAILED" or job.status("allocation.running"), "the operator to act on it")
    assert len({pod["metadata"]["name"] for pod in pods}) <= 1
    assert {container_memory(pod) for pod in pods} <= {"896Mi", "1Gi"}


def test_a_secret_value_reaches_the_executor_and_no_log_event_status_metric_or_config_map(namespace, operator):
    marker = "s3cr3t-m4rk3r"
    job = Steered.submit(
        namespace,
        sparkConf={"spark.executorEnv.API_TOKEN": marker, "spark.db.password": marker},
        hadoopConf={"fs.s3a.secret.key": marker},
        arguments=["spark.other.password=c0d3-m4rk3r"],
    )

    assert job.run("executor_environment", name="API_TOKEN") == marker
    annotations = [dig(pod, "metadata.annotations") for pod in namespace.list("pods")]
    job.finish()

    places = {
        "log": operator.log(),
        "metrics": operator.metrics(),
        "status": job.status(),
        "events": namespace.list("events"),
        "ConfigMaps": namespace.list("configmaps"),
        "annotations": annotations,
    }
    assert all(places.values())
    assert [name for name, content in places.items() if "m4rk3r" in json.dumps(content)] == []
