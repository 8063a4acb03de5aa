"""Times `replay` and `tune` on made-up event logs of 100,000 tasks, and prints a Markdown table.

large_logs.py FIRESTEEL
"""

import heapq
import json
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

TASKS = 100_000
EXECUTORS, CORES = 100, 4


def events(stages: int) -> Iterator[dict[str, Any]]:
    """One job for each stage, whose tasks take 5 to 15 s and fill the executors' slots."""
    durations, now = random.Random(1), 1_700_000_000_000
    yield {"Event": "SparkListenerApplicationStart", "App Name": "large", "Timestamp": now}
    yield {"Event": "SparkListenerEnvironmentUpdate", "Spark Properties": {"spark.dynamicAllocation.enabled": "true"}}
    for executor in range(EXECUTORS):
        details = {"Executor ID": str(executor), "Executor Info": {"Total Cores": CORES}}
        yield {"Event": "SparkListenerExecutorAdded", "Timestamp": now} | details
    for number in range(stages):
        now += 500
        stage = {"Stage ID": number, "RDD Info": [{"RDD ID": number}], "Submission Time": now}
        yield {"Event": "SparkListenerJobStart", "Job ID": number, "Submission Time": now, "Stage Infos": [stage]}
        free = [now] * (EXECUTORS * CORES)
        for index in range(TASKS // stages):
            end = free[0] + durations.randint(5000, 15_000)
            task = {"Index": index, "Launch Time": heapq.heapreplace(free, end), "Finish Time": end}
            outcome = {"Task Type": "ShuffleMapTask", "Task End Reason": {"Reason": "Success"}}
            yield {"Event": "SparkListenerTaskEnd", "Stage ID": number, "Task Info": task} | outcome
        now = max(free)
        yield {"Event": "SparkListenerStageCompleted", "Stage Info": stage | {"Completion Time": now}}
        yield {"Event": "SparkListenerJobEnd", "Job ID": number, "Completion Time": now}
    yield {"Event": "SparkListenerApplicationEnd", "Timestamp": now}


def seconds(*command: str | Path) -> str:
    started = time.monotonic()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return f"{time.monotonic() - started:.1f} s"


def main(binary: str) -> None:
    print("| Stages | `replay` | `tune` |\n| ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory() as directory:
        log = Path(directory) / "log"
        for stages in (1, 100, 1000):
            log.write_text("".join(f"{json.dumps(event)}\n" for event in events(stages)))
            print(f"| {stages} | {seconds(binary, 'replay', log)} | {seconds(binary, 'tune', log)} |")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) == 2 else sys.exit(__doc__))
