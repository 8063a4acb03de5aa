"""Measures `adaptive` and `tune` on event logs, and prints the comparison as Markdown.

    compare.py FIRESTEEL LOG...            each log under `adaptive`, and under what `tune` finds for it
    compare.py FIRESTEEL LOG... --on LOG   what `tune` finds for the first logs, replayed on each log after --on

The measure is pod-seconds from creation. The baseline is what each log's run had: the lower of its recorded cost and
that of a replay under its own settings. `adaptive` gets the run's peak of executors as its maximum.
"""

import argparse
import json
import subprocess
from pathlib import Path
from statistics import geometric_mean
from typing import Any

STARTS = {"Own starts": [], "Starts of 60 s": ["--start-delay", "60s"]}

Figures = dict[str, Any]


def firesteel(binary: str, *arguments: str | Path) -> Figures:
    done = subprocess.run([binary, *arguments, "-o", "json"], check=True, capture_output=True)
    result: Figures = json.loads(done.stdout)
    return result


def ratios(binary: str, log: Path, flags: list[str], conf: dict[str, str]) -> list[float] | None:
    """The cost and the time under `adaptive`, and then under `conf`, over those of the baseline."""
    replayed = firesteel(binary, "replay", log, *flags, *(f"--conf={key}={value}" for key, value in conf.items()))
    if not replayed["reliable"]:
        return None
    own, recorded = replayed["baseline"], replayed["recorded"]
    maximum = f"--conf=spark.dynamicAllocation.maxExecutors={recorded['peakExecutors']}"
    adaptive = firesteel(binary, "replay", log, *flags, "--policy", "adaptive", maximum)
    cost = min(own["podSeconds"], recorded["podSeconds"])
    found = [adaptive["podSeconds"] / cost, adaptive["runSeconds"] / own["runSeconds"]]
    if not conf:
        return [*found, 1, 1]
    return [*found, replayed["podSeconds"] / cost, replayed["runSeconds"] / own["runSeconds"]]


def row(name: str, figures: list[float]) -> str:
    return f"| {name} | {' | '.join(f'{figure - 1:+.1%}' for figure in figures)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary")
    parser.add_argument("logs", nargs="+", type=Path)
    parser.add_argument("--on", nargs="+", type=Path, default=[])
    given = parser.parse_args()

    for title, flags in STARTS.items():
        print(f"\n| {title} | `adaptive`: cost | time | `tune`: cost | time |\n| --- |" + " ---: |" * 4)
        rows = []
        for log in given.on or given.logs:
            conf = firesteel(given.binary, "tune", *(given.logs if given.on else [log]), *flags)["conf"]
            figures = ratios(given.binary, log, flags, conf)
            if figures is None:
                print(f"| `{log.stem}` | Its replay is not reliable | | | |")
                continue
            rows.append(figures)
            print(row(f"`{log.stem}`", figures), flush=True)
        print(row("Geometric mean", [geometric_mean(column) for column in zip(*rows, strict=True)]))
        print(row("Worst", [max(column) for column in zip(*rows, strict=True)]))


if __name__ == "__main__":
    main()
