"""The report's page, in a real browser."""

import html
import json
import os
import re
import shutil

import pytest
from applications import Steered, dynamic, squares
from cluster import FIRESTEEL, run, shared

pytestmark = pytest.mark.slow

# The page allows no script, so another page frames it and measures what the browser has drawn.
MEASURE = """<iframe src="report.html" width="{width}" height="900" onload="
  const page = this.contentDocument, drawn = selector => [...page.querySelectorAll(selector)]
    .filter(element => element.getBoundingClientRect().width > 1 && element.getBoundingClientRect().height > 1).length;
  document.body.textContent = JSON.stringify({{
    text: page.body.innerText, executors: drawn('svg .executors'), targets: drawn('svg .target'),
    parts: drawn('.bar i'), fetched: this.contentWindow.performance.getEntriesByType('resource').length,
    overflows: page.documentElement.scrollWidth > page.documentElement.clientWidth }})"></iframe>"""


def view(directory, width):
    browser = shutil.which("chromium") or pytest.fail("chromium is not on the PATH: run e2e/setup browser")
    (directory / "measure.html").write_text(MEASURE.format(width=width))
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    flags = ["--headless", "--no-first-run", "--allow-file-access-from-files", *(f"--disable-{it}" for it in quiet)]
    flags += [f"--user-data-dir={directory / f'profile-{width}'}", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
    page = run(browser, *flags, "--dump-dom", (directory / "measure.html").as_uri()).stdout
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", page, re.DOTALL)[1]))


@pytest.mark.parametrize("width", [380, 1200])
def test_a_logs_page_draws_three_runs_and_the_memory_and_fetches_nothing(tmp_path, width):
    log = shared("event-logs/eventlog_4nodes_8cores_dynamic_alloc.zstd")
    run(FIRESTEEL, "report", log, "-o", tmp_path / "report.html")

    seen = view(tmp_path, width)

    assert (seen["executors"], seen["targets"], seen["fetched"], seen["overflows"]) == (3, 2, 0, False)
    assert seen["parts"] >= 8 and "235" in seen["text"] and "Idle share" in seen["text"]


def test_an_applications_page_shows_its_decisions_while_it_runs_and_its_idle_share_after(namespace, tmp_path):
    def page():
        run(FIRESTEEL, "report", "job", "-n", namespace.name, "-o", tmp_path / "report.html")
        return view(tmp_path, 1200)

    job = Steered.submit(namespace, **dynamic(1))
    assert job.run("squares", tasks=2) == squares(2)
    job.has_executors(0)

    live = page()
    assert (live["executors"], live["targets"]) == (1, 1) and "target raised from 0 to 1" in live["text"]
    job.finish()
    assert re.search(r"Idle share\s+\d+%", page()["text"])
