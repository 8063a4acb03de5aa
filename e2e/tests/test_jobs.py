"""Real jobs from apply to their end."""

import re

import yaml
from applications import RESTRICTED, Application, Steered, container_memory, each_version, image, merged, spark, squares
from cluster import eventually, shared


@each_version
def test_kubeflows_python_example_computes_pi(namespace, version):
    example = yaml.safe_load(shared("kubeflow-examples/spark-pi-python.yaml").read_text())
    small = {"coreRequest": "50m"}
    changes = {"image": image(version), "sparkVersion": version, "driver": small, "executor": small}
    namespace.add("ServiceAccount", example["spec"]["driver"]["serviceAccount"])

    job = Application.submit(namespace, merged(example["spec"], changes), example["metadata"]["name"])

    status = job.reaches("COMPLETED")
    assert re.search(r"Pi is roughly 3\.1", job.log())
    assert status["driverInfo"]["podName"] == "spark-pi-python-driver"
    assert status["executorManager"]["name"] == "Operator"
    assert (status["submissionAttempts"], status["executionAttempts"]) == (1, 1)
    eventually(lambda: list(job.status("executorState").values()) == ["COMPLETED"], "the executor to be COMPLETED")
    namespace.kubectl("wait", "--for=condition=Complete", "sparkapp/spark-pi-python", "--timeout=30s")
    header, row = namespace.kubectl("get", "sparkapp").stdout.splitlines()
    assert {"EXECUTORS", "AGE"} <= set(header.split()) and "COMPLETED" in row


@each_version
def test_a_jvm_job_runs_with_no_rights_no_token_a_read_only_root_and_the_longest_name(namespace, version):
    name = ("9.lives." + "long-" * 50)[:252] + "x"
    namespace.add("ServiceAccount", "powerless", automountServiceAccountToken=False)
    locked = RESTRICTED | {"readOnlyRootFilesystem": True}
    role = {"serviceAccount": "powerless", "securityContext": locked}
    words = ["a b", "*", "a b", "$HOME", "'\""]
    spec = spark("jobs.jar", version, type="Java", mainClass="WordCount", arguments=words, driver=role, executor=role)
    pods = namespace.record("pods")

    job = Application.submit(namespace, merged(spec, {"sparkConf": {"spark.ui.enabled": None}}), name)

    job.reaches("COMPLETED")
    assert "counted {$HOME=1, '\"=1, *=1, a b=2}" in job.log()
    # No third pod: nothing runs spark-submit but the driver, and the operator's image holds no JVM.
    roles = {pod["metadata"]["name"]: pod["metadata"]["labels"]["spark-role"] for pod in pods}
    assert sorted(roles.values()) == ["driver", "executor"]
    volumes = {volume["name"] for pod in pods for volume in pod["spec"]["volumes"]}
    assert not any(volume.startswith("kube-api-access") for volume in volumes)


def test_a_failing_job_ends_failed_with_its_exit_code_and_its_arguments_intact(namespace):
    arguments = ["7", "SELECT * FROM t WHERE a = 'b c'", "$(date) $HOME $$", "", "two\nlines"]

    job = Application.submit(namespace, spark("exit_with.py", arguments=arguments))

    status = job.reaches("FAILED")
    assert "ExitCode: 7, Reason: Error" in status["applicationState"]["errorMessage"]
    assert status["failure"]["exitCode"] == 7
    assert status["terminationTime"]
    assert re.findall(r"argument <(.*?)>", job.log(), re.DOTALL) == arguments
    namespace.kubectl("wait", "--for=condition=Failed", "sparkapp/job", "--timeout=30s")


def test_code_that_chooses_a_local_master_gets_no_executors(namespace):
    pods = namespace.record("pods", "spark-role=executor")
    job = Steered.submit(namespace, arguments=["spark.master=local[*]"], executor={"instances": 2})

    assert job.run("squares", tasks=2) == squares(2)

    job.finish()
    assert pods == []


def test_code_sizes_the_executors_and_deleting_the_application_leaves_nothing_behind(namespace):
    kinds = ("pods", "secrets", "services", "ingresses", "poddisruptionbudgets", "persistentvolumeclaims", "configmaps")
    code = ["spark.executor.memory=640m", "spark.executorEnv.GREETING=from code"]
    job = Steered.submit(
        namespace, arguments=code, sparkConf={"spark.ui.enabled": None}, driverPodDisruptionBudget=True
    )

    assert job.run("executor_environment", name="GREETING") == "from code"

    assert [container_memory(pod) for pod in job.executors()] == ["1Gi"]  # 640 MiB and the least overhead, 384.
    assert job.status("codeConf")["spark.executor.memory"] == "640m"
    assert job.run("squares", tasks=1) == squares(1)
    assert job.call("parallelism") == 10  # From the chart's spark.defaults.
    assert namespace.names("poddisruptionbudgets") == ["job-driver"]
    assert "job-ui-svc" in namespace.names("services")

    namespace.delete("sparkapplications", "job")

    def only_what_is_not_the_applications():
        left = [name for kind in kinds for name in namespace.names(kind) if name not in ("jobs", "kube-root-ca.crt")]
        return [name.startswith("firesteel-plugin") for name in left] == [True]  # The jar that a namespace shares.

    eventually(only_what_is_not_the_applications, "the application's objects to go")
