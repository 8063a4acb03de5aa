"""Plants a marker by each way in which a secret comes in, fails jobs with them, and searches for them.

    jobs = plant(namespace, operator)
    fail(namespace, operator, jobs)
    assert not search(namespace, operator)

Every marker starts with START. Most have a name with no word that gives a secret away.
"""

import base64
import json
import re
import tempfile
from pathlib import Path

import requests
from applications import JOBS, NEWEST, Application, image, manifest, merged, runs_of, schedule, spark, standin
from cluster import FIRESTEEL, Scope, dig, eventually, firesteel, kubectl, serving

START = "q7mark"
# For the chart's `spark.defaults`, where a test can set values.
DEFAULTS = {"spark.acme.fromDefaults": f"{START}defaults"}
ONE_TRY = {"spark.task.maxFailures": "1"}
# What each executor of the job `told` must have.
OF_EXECUTOR = {"executorEnv", "executor", "option", "profileEnv", "clusterEnv", "codeEnv", "keyRef"}
# What each job's own log must quote, which shows that the values have reached it.
OF_CODE = {"code", "token", "codeEnv", "hadoopCode", "session"}
QUOTED = {
    "told": OF_CODE
    | {"conf", "url", "azure", "executorEnv", "envVars", "driver", "driverOption", "option", "flag", "argument"}
    | {"profile", "profileEnv", "cluster", "clusterEnv", "configMap", "keyRef", "envFrom", "mounted"},
    "early": {"keyRef", "envFrom", "mounted", "flag", "argument"},
    "submitted": OF_CODE
    | {"submitConf", "submitDefaults", "submitEnv", "submitOption", "submitArgument", "sparkEnv", "site", "store"},
}


def marker(name):
    return START + name


def found_in(text):
    return set(re.findall(rf"{START}(\w+)", text))


def leaky(how, version=NEWEST, **changes):
    """A spec with a marker in each of its fields that can hold one."""
    key_ref = {"name": "ONE", "valueFrom": {"secretKeyRef": {"name": "planted", "key": "ONE"}}}
    planted = {
        "arguments": [how, START[::-1], "--password", marker("flag"), marker("argument")],
        "sparkConf": ONE_TRY
        | {
            "spark.acme.handshake": marker("conf"),
            "spark.acme.source": f"jdbc:mysql://db/orders?user=me&password={marker('url')}",
            "spark.executorEnv.FOO": marker("executorEnv"),
        },
        "hadoopConf": {"fs.azure.account.key.acct.dfs.core.windows.net": marker("azure")},
        "driver": {
            "javaOptions": f"-Dfoo={marker('driverOption')}",
            "envVars": {"BAR": marker("envVars")},
            "env": [{"name": "BAZ", "value": marker("driver")}, key_ref],
            "envFrom": [{"secretRef": {"name": "planted-all"}}],
            "secrets": [{"name": "planted-files", "path": "/mnt/mounted", "secretType": "Generic"}],
        },
        "executor": {
            "javaOptions": f"-Dfoo={marker('option')}",
            "env": [{"name": "BAZ", "value": marker("executor")}, key_ref],
        },
    }
    return spark("leaky.py", version, **merged(planted, changes))


def add_secrets(namespace):
    namespace.add("Secret", "planted", stringData={"ONE": marker("keyRef")})
    namespace.add("Secret", "planted-all", stringData={"TWO": marker("envFrom")})
    namespace.add("Secret", "planted-files", stringData={"three": marker("mounted")})


def submission(directory, version=NEWEST):
    """The flags and the environment of a `submit` or a `shell` with a marker in each thing that it uploads."""
    site = f"<property><name>acme.site</name><value>{marker('site')}</value></property>"
    for name, content in {
        "conf/spark-defaults.conf": f"spark.acme.fromFile {marker('submitDefaults')}\n",
        "conf/spark-env.sh": f"export FROM_SCRIPT={marker('sparkEnv')}\n",
        "hadoop/core-site.xml": f"<configuration>{site}</configuration>\n",
        "store.txt": marker("store"),
    }.items():
        (directory / name).parent.mkdir(exist_ok=True)
        (directory / name).write_text(content)
    conf = ONE_TRY | {
        "spark.ui.enabled": "false",
        "spark.kubernetes.driver.request.cores": "50m",
        "spark.kubernetes.executor.request.cores": "50m",
        "spark.acme.handshake": marker("submitConf"),
        "spark.executorEnv.FOO": marker("submitEnv"),
        "spark.executor.extraJavaOptions": f"-Dfoo={marker('submitOption')}",
    }
    flags = [
        *("--image", image(version), "--spark-version", version, "--files", directory / "store.txt"),
        *("--driver-memory", "512m", "--executor-memory", "512m", "--num-executors", "1"),
        *(word for key, value in conf.items() for word in ("--conf", f"{key}={value}")),
    ]
    return flags, {"SPARK_CONF_DIR": str(directory / "conf"), "HADOOP_CONF_DIR": str(directory / "hadoop")}


def plant(namespace, operator, version=NEWEST):
    """Starts the jobs, and returns them by the names in QUOTED. `told` runs until `fail`. The others fail at once."""
    operator.settled()
    add_secrets(namespace)
    namespace.add("ConfigMap", "planted", data={"spark-defaults.conf": f"spark.acme.fromMap {marker('configMap')}"})
    conf = {"spark.acme.fromProfile": marker("profile"), "spark.executorEnv.OF_PROFILE": marker("profileEnv")}
    namespace.add("SparkProfile", namespace.name, spec={"sparkConf": conf})
    conf = {"spark.acme.fromCluster": marker("cluster"), "spark.executorEnv.OF_CLUSTER": marker("clusterEnv")}
    owner = Scope(namespace.proxy).get("namespaces", namespace.name)["metadata"]
    owners = [{"apiVersion": "v1", "kind": "Namespace", "name": owner["name"], "uid": owner["uid"]}]
    spec = {"namespaces": [namespace.name], "sparkConf": conf}
    Scope(namespace.proxy).add("ClusterSparkProfile", namespace.name, metadata={"ownerReferences": owners}, spec=spec)

    # These two only have to build their pods.
    variables = {
        "sparkConf": {"spark.executorEnv.FOO": marker("other"), "spark.kubernetes.driverEnv.FOO": marker("x1")}
    }
    schedule(namespace, "nightly", standin(1, exit_code=1, **variables), schedule="@yearly")
    firesteel(namespace, "trigger", "nightly")
    server = {"sparkVersion": version, "image": standin()["image"], "server": {"coreRequest": "10m", "memory": "512m"}}
    connect = manifest("connect", server | variables | {"executor": {"instances": 0}}, "SparkConnect")
    namespace.create(connect | {"apiVersion": "sparkoperator.k8s.io/v1alpha1"})
    eventually(lambda: namespace.names("pods", runs_of("nightly")), "the schedule's driver")
    eventually(lambda: namespace.get("pods", "connect-server"), "the server's pod")

    layers = {"profile": namespace.name, "sparkConfigMap": "planted", "history": {"name": "told"}}
    jobs = {
        "told": Application.submit(namespace, leaky("told", version, **layers), "told"),
        "early": Application.submit(namespace, leaky("early", version), "early"),
    }
    with tempfile.TemporaryDirectory() as directory:
        flags, environment = submission(Path(directory), version)
        detached = ["--deploy-mode", "cluster", "--conf", "spark.kubernetes.submission.waitAppCompletion=false"]
        program = [JOBS / "leaky.py", "task", START[::-1], marker("submitArgument")]
        submitted = firesteel(namespace, "submit", "--name", "submitted", *flags, *detached, *program, env=environment)
    return jobs | {"submitted": Application(namespace, submitted.stdout.strip().split(":")[1])}


def ask(job, path):
    pod = f"{job.status('driverInfo.podName')}:8091"
    return job.namespace.request("POST", "pods", pod, "proxy", path, timeout=280).text


def executor_markers(job):
    """The markers that the job's one executor has, in its variables and its JVM options."""
    return found_in(ask(job, "task"))


def fail(namespace, operator, jobs):
    """Deletes the layers of `told`, has a new leader replace its executor, and fails it while no operator runs."""
    told = jobs["told"]
    jobs["early"].reaches("FAILED")
    jobs["submitted"].reaches("FAILED")
    told.until(lambda: ask(told, "ready"), "the SparkContext")
    assert executor_markers(told) >= OF_EXECUTOR
    Scope(namespace.proxy).delete("clustersparkprofiles", namespace.name)
    namespace.delete("sparkprofiles", namespace.name)
    namespace.patch("configmaps", "planted", data={"spark-defaults.conf": ""})
    # A restart takes the first leader's log and metrics with it, and the failure takes the executors.
    assert not search(namespace, operator)

    [first] = told.executors()
    with operator.stopped():
        namespace.delete("pods", first["metadata"]["name"], gracePeriodSeconds=0)
    told.has_executors(1)
    assert executor_markers(told) >= OF_EXECUTOR
    assert not leaks(of_objects(namespace) | of_operator(operator))

    with operator.stopped():
        ask(told, "fail")
        eventually(lambda: dig(told.driver(), "status.phase") == "Failed", "the driver to fail")
    told.reaches("FAILED")
    for name, job in jobs.items():
        assert found_in(job.log()) >= QUOTED[name], name


def of_objects(namespace):
    """Every object but Secrets, and but the specs that were written with markers in them."""
    kinds = kubectl("api-resources", "--namespaced", "--verbs=list", "-o", "name").stdout.split()
    listed = namespace.kubectl("get", ",".join(kind for kind in kinds if kind != "secrets"), "-o", "json")
    texts = {}
    for item in json.loads(listed.stdout)["items"]:
        kind, name = item["kind"], item["metadata"]["name"]
        is_written = kind in ("SparkApplication", "ScheduledSparkApplication", "SparkConnect", "SparkProfile")
        if is_written and not name.startswith(("submitted", "pyspark")):
            del item["spec"]
        if (kind, name) != ("ConfigMap", "planted"):
            binary = (base64.b64decode(content).decode("latin-1") for content in item.get("binaryData", {}).values())
            texts[f"{item['apiVersion']} {kind} {name}"] = json.dumps(item | {"binaryData": list(binary)})
    return texts


def of_operator(operator):
    return {"the operator's log": operator.log(), "the metrics": operator.metrics()}


def of_kept_logs(namespace):
    """Without that of `early`: no plugin has run there, so only its Secrets' owner knows their values."""
    kept = [it for it in namespace.list("secrets") if it["type"] == "firesteel.dev/log"]
    logs = {it["metadata"]["name"]: base64.b64decode(it["data"]["log"]).decode() for it in kept}
    return {name: log for name, log in logs.items() if not name.startswith("early-")}


def of_commands(namespace):
    texts = {"list": firesteel(namespace, "list").stdout}
    for name in [*namespace.names("sparkapplications"), *(f"connect/{it}" for it in namespace.names("sparkconnects"))]:
        for command in (["status"], ["status", "-o", "json"], ["explain"], ["explain", "-o", "json"], ["report"]):
            done = firesteel(namespace, *command, name)
            texts[f"{' '.join(command)} {name}"] = done.stdout + done.stderr
    return texts


def of_page(namespace):
    """The Logs tab is left out, since it shows a pod's own log, as `kubectl logs` does."""
    paths = [""]
    for name in namespace.names("sparkapplications"):
        paths += [f"applications/{namespace.name}/{name}{tab}" for tab in ("", "/settings", "/tuning")]
    with serving(FIRESTEEL, "ui", "-n", namespace.name, "--port", "0") as url, requests.Session() as session:
        origin, key = url.split("/#key=")
        session.trust_env = False
        session.headers["X-Firesteel-Session"] = key
        pages = {f"page /{path}": session.get(f"{origin}/api/page/{path}", timeout=60) for path in paths}
    assert all(page.ok for page in pages.values()), pages
    return {name: page.text for name, page in pages.items()}


def leaks(texts):
    return {place: sorted(found) for place, text in texts.items() if (found := found_in(text))}


def search(namespace, operator):
    """The names of the markers that stand anywhere but in a Secret or a pod's own log, by the place."""
    of_cluster = of_objects(namespace) | of_operator(operator) | of_kept_logs(namespace)
    return leaks(of_cluster | of_commands(namespace) | of_page(namespace))
