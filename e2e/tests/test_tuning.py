"""A real recurring job that tunes its own executors."""

import json
import re
from statistics import mean

import pytest
from applications import NEWEST, VERSIONS, Application, dynamic, spark
from cluster import eventually, firesteel

pytestmark = pytest.mark.slow


def history(namespace):
    return (namespace.get("sparkhistories", "nightly") or {}).get("spec", {"runs": []})


def run_once(namespace, name, scale=1, tune=True, version=NEWEST):
    """Gives the seconds that the job's context ran, and those of its executors' pods."""
    # The first run of another history is untuned, and reports its time in the same way.
    changes = dynamic(3, idle="60s", history={"name": "nightly" if tune else "plain", "tune": True})
    job = Application.submit(namespace, spark("recurring.py", version, arguments=[str(scale)], **changes), name)
    submission = job.reaches("COMPLETED")["submissionID"]
    assert f"counted {4 * scale}" in job.log()

    def recorded():
        runs = (namespace.get("sparkhistories", changes["history"]["name"]) or {}).get("spec", {}).get("runs", [])
        return next((run for run in runs if run["submissionID"] == submission), None)

    eventually(lambda: not job.status("cost.open"), "the end of its pods")
    # Each pod requests 50 millicores.
    figures = (
        eventually(recorded, "its record")["profile"]["ended"] / 1000,
        job.status("cost.total.executors.millicoreSeconds") / 50,
    )
    print(f"{name}: {figures[0]:.0f} s, {figures[1]:.0f} pod-seconds; next: {history(namespace)['tuning']['evidence']}")
    return figures


def test_a_recurring_job_gets_as_much_cheaper_as_predicted_and_is_not_held_back_when_it_grows(namespace):
    _, untuned_cost = run_once(namespace, "run-1")
    predictions, savings = [], []

    # Each run is compared with the prediction that it was tuned under.
    for number in range(2, 6):
        tuning = history(namespace)["tuning"]
        predictions.append(1 - tuning["tuned"]["podMillis"] / tuning["untuned"]["podMillis"])
        savings.append(1 - run_once(namespace, f"run-{number}")[1] / untuned_cost)

    predicted, saved = mean(predictions), mean(savings)
    print(f"predicted {predicted:.1%}, saved {saved:.1%}")
    assert predicted > 0.2 and saved == pytest.approx(predicted, abs=0.05)
    assert "pod-seconds" in firesteel(namespace, "status", "run-5").stdout
    assert "SparkHistory/nightly" in firesteel(namespace, "explain", "run-5").stdout
    assert "Cost and time" in firesteel(namespace, "report", "run-5").stdout
    assert json.loads(firesteel(namespace, "tune", "nightly", "-o", "json").stdout)["saving"] > 0.2

    (tuned, _), (untuned, _) = run_once(namespace, "tripled", 3), run_once(namespace, "untuned", 3, tune=False)
    assert tuned <= 1.15 * untuned


def test_the_oldest_spark_reports_its_stages_and_their_shuffle(namespace):
    run_once(namespace, "job", version=VERSIONS[0])

    first, second = history(namespace)["runs"][0]["profile"]["stages"]
    assert (first["tasks"], second["tasks"], second["reads"]) == (4, 1, [first["writes"]])
    assert first["longestMillis"] >= 3000


@pytest.mark.parametrize("fast_start", ["true", "false"])
def test_the_code_before_the_first_task_is_no_part_of_an_executors_start(namespace, tmp_path, fast_start):
    conf = {"spark.firesteel.fastStart": fast_start}
    changes = dynamic(2, idle="60s", history={"name": "nightly", "tune": True}, sparkConf=conf)
    job = Application.submit(namespace, spark("late_task.py", **changes))
    job.reaches("COMPLETED")
    profile = eventually(lambda: history(namespace)["runs"], "its record")[0]["profile"]
    log = tmp_path / "events"
    log.write_text("".join(f"{line}\n" for line in job.log().splitlines() if line.startswith('{"Event"')))

    startup = job.status("startup")
    from_profile = json.loads(firesteel(namespace, "tune", "nightly", "-o", "json").stdout)
    from_log = json.loads(firesteel(namespace, "replay", str(log), "-o", "json").stdout)
    print(startup, profile, from_profile["baseline"], from_log["startDelaySeconds"], from_log["recorded"])

    assert startup["firstExecutorMillis"] < 30_000 <= startup["firstTaskMillis"]
    assert profile.get("startMillis", 0) < 30_000
    for answer in (from_profile, from_log):
        assert answer["reliable"]
        assert answer["baseline"]["runSeconds"] == pytest.approx(profile["ended"] / 1000, rel=0.1)
    idle = re.search(r"were (\d+%) idle", firesteel(namespace, "status", "job").stdout)[1]
    assert f"<dt>Idle share</dt><dd>{idle}</dd>" in firesteel(namespace, "report", "job", "-o", "-").stdout
