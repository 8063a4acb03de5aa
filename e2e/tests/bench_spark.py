"""Real jobs, measured side by side. `make bench-spark` runs these, and no test run does."""

import base64
import json
import re
import time
from statistics import median

from applications import Application, dynamic, spark
from cluster import FIRESTEEL, eventually, run

ROUNDS = 3
EVENT_LOG = {
    "spark.eventLog.enabled": "true",
    "spark.eventLog.dir": "/tmp",
    "spark.eventLog.compress": "true",
    "spark.eventLog.rolling.enabled": "false",
}


def complete(namespace, name, steps, **changes):
    """The finished application, and the seconds from its creation."""
    start = time.monotonic()
    job = Application.submit(namespace, spark("measured.py", arguments=steps, **changes), name)
    job.reaches("COMPLETED")
    seconds = time.monotonic() - start
    eventually(lambda: not job.executors(), "the executors to go")
    return job, seconds


def compare_managers(namespace, account, what, steps, figure):
    figures = {"Operator": [], "Driver": []}
    for number in range(ROUNDS):
        for manager, found in figures.items():
            changes = {"executorManager": manager, "driver": {"serviceAccount": account}, "executor": {"cores": 2}}
            found.append(figure(*complete(namespace, f"{manager.lower()}-{number}", steps, **changes)))
    cells = [f"{median(found):.1f} s ({min(found):.1f} to {max(found):.1f})" for found in figures.values()]
    ratio = median(figures["Operator"]) / median(figures["Driver"])
    print(f"\n| {what} | {cells[0]} | {ratio:.2f} times the fallback's {cells[1]} |")


def bench_apply_to_completed(namespace, driver_account):
    compare_managers(namespace, driver_account(namespace), "Apply to COMPLETED", ["10"], lambda _, seconds: seconds)


def bench_short_tasks(namespace, driver_account):
    def stage(job, _):
        return float(re.search(r"step 10000 took (\S+)", job.log())[1])

    compare_managers(namespace, driver_account(namespace), "10,000 short tasks", ["500", "10000"], stage)


def bench_policies_and_replays(namespace, tmp_path):
    bursts = ["12x4", "pause:45", "3x2", "pause:20"]
    print("\n| Job | Policy | Run s | Executor s | Replayed | Error |\n| --- | --- | ---: | ---: | ---: | ---: |")
    for name, policy, steps in [
        ("bursts", "spark", bursts),
        ("bursts", "adaptive", bursts),
        ("steady", "spark", ["9x3", "6x2", "3x4"]),
    ]:
        changes = dynamic(3, dynamicAllocation={"policy": policy}) | {"sparkConf": EVENT_LOG}
        job, _ = complete(namespace, f"{name}-{policy}", steps, **changes)
        log = tmp_path / job.name
        log.write_bytes(base64.b64decode(re.search(r"^log (\S+)", job.log(), re.MULTILINE)[1]))
        replay = json.loads(run(FIRESTEEL, "replay", log, "--policy", policy, "-o", "json").stdout)
        real, predicted = replay["recorded"]["executorSeconds"], replay["executorSeconds"]
        cells = [f"{replay['recorded']['runSeconds']:.0f}", f"{real:.0f}", f"{predicted:.0f}"]
        print(f"| {name} | `{policy}` | {' | '.join(cells)} | {predicted / real - 1:+.0%} |")
