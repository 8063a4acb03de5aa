"""Replays event logs under both policies and under fixed timeouts, and prints the comparison as Markdown.

    compare.py FIRESTEEL LOG... [--capped]

With --capped, no policy may have more executors than the recorded run had at once.
"""

import argparse
import json
import subprocess
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import Any

DELAYS = ("10s", "60s")
TIMEOUTS = "2s,5s,10s,20s,30s,60s,2min,5min"

Trial = dict[str, Any]


def replay(binary: str, log: Path, *flags: str) -> Trial:
    command = [binary, "replay", str(log), "--default-timeouts", "-o", "json", *flags]
    result: Trial = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return result


def change(ratio: float) -> str:
    return f"{ratio - 1:+.0%}" if abs(ratio - 1) >= 0.095 else f"{ratio - 1:+.1%}"


def ratios(rows: Sequence[Sequence[Trial]], trial: int, figure: str) -> list[float]:
    """A trial's figure over that of `spark` with its defaults, for each log."""
    return [row[trial][figure] / row[0][figure] for row in rows]


def summary(rows: Sequence[Sequence[Trial]], trial: int) -> str:
    means = [geometric_mean(ratios(rows, trial, figure)) for figure in ("executorSeconds", "podSeconds", "runSeconds")]
    cells = [rows[0][trial]["policy"], *map(change, means), change(max(ratios(rows, trial, "runSeconds")))]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("logs", nargs="+", type=Path)
    parser.add_argument("--capped", action="store_true")
    given = parser.parse_args()
    caps: dict[Path, list[str]] = {log: [] for log in given.logs}
    for log in given.logs if given.capped else []:
        peak = replay(given.binary, log, "--policy", "spark")["recorded"]["peakExecutors"]
        caps[log] = ["--conf", f"spark.dynamicAllocation.maxExecutors={peak}"]

    for delay in DELAYS:
        flags = ["--start-delay", delay, "--timeouts", TIMEOUTS]
        rows = [replay(given.binary, log, *flags, *caps[log])["trials"] for log in given.logs]
        print(f"\nExecutors start in {delay}:\n")
        print("| Log | Executor s, `spark` | `adaptive` | Change | Run s, `spark` | `adaptive` | Change |")
        print("| --- |" + " ---: |" * 6)
        for log, (spark, adaptive, *_) in zip(given.logs, rows, strict=True):
            cells = [f"`{log.stem}`"]
            for figure in ("executorSeconds", "runSeconds"):
                cells += [f"{spark[figure]:.0f}", f"{adaptive[figure]:.0f}", change(adaptive[figure] / spark[figure])]
            print(f"| {' | '.join(cells)} |")
        print("\n| Against `spark` | Executor s | With starts | Run s | Slowest job |")
        print("| --- |" + " ---: |" * 4)
        for trial in range(1, len(rows[0])):
            print(summary(rows, trial))


if __name__ == "__main__":
    main()
