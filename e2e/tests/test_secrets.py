"""A secret is only ever in a Secret, by whichever way it has come in."""

import markers
import pytest
from applications import Application, each_version
from cluster import firesteel

REDACTED = "*********(redacted)"


@each_version
def test_no_marker_is_found_after_failures_that_quote_them_and_restarts(new_namespace, install, version):
    namespace = new_namespace(served=False, stem="secrets")
    operator = install([namespace], controller={"keptLogs": {"enable": True}}, spark={"defaults": markers.DEFAULTS})

    jobs = markers.plant(namespace, operator, version)
    markers.fail(namespace, operator, jobs)

    assert not markers.search(namespace, operator)
    assert "defaults" in markers.found_in(jobs["told"].log())
    exceptions = {name: job.status("rootCause.exception") for name, job in jobs.items()}
    assert exceptions["told"].startswith(f"ValueError: the driver refused {REDACTED} {REDACTED}")
    assert exceptions["submitted"].startswith(f"ValueError: the task refused {REDACTED} {REDACTED}")
    assert exceptions["early"] == "ValueError (its message may hold a secret, and is only in the log)"
    assert sum(f"refused {REDACTED}" in log for log in markers.of_kept_logs(namespace).values()) == 3
    assert jobs["told"].status("codeConf")["spark.acme.fromCode"] == REDACTED
    assert "spark.task.maxFailures" in firesteel(namespace, "explain", "told").stdout


@pytest.mark.slow
def test_the_executors_that_spark_creates_refer_to_their_secrets(namespace, operator, driver_account):
    markers.add_secrets(namespace)
    spec = markers.leaky("told", executorManager="Driver", driver={"serviceAccount": driver_account(namespace)})
    job = Application.submit(namespace, spec)
    job.until(lambda: markers.ask(job, "ready"), "the SparkContext")

    assert markers.executor_markers(job) >= {"executorEnv", "executor", "option", "keyRef"}

    # Spark writes what the code has set into its executors' pods, and no operator is asked.
    leaked = markers.leaks(markers.of_objects(namespace) | markers.of_operator(operator))
    assert list(leaked.values()) == [["codeEnv"]]


@pytest.mark.slow
def test_a_shell_gets_its_secret_settings_from_a_secret(namespace, tmp_path):
    flags, environment = markers.submission(tmp_path)
    seen = [namespace.record(kind) for kind in ("sparkapplications", "pods", "configmaps", "events")]

    shell = firesteel(namespace, "shell", *flags, stdin="print(sc.getConf().getAll())", env=environment)

    assert markers.found_in(shell.stdout) >= {"submitConf", "submitDefaults"}
    assert all(seen) and not markers.found_in(str(seen))
