"""A real Chromium. FIRESTEEL_SCREENSHOTS names a directory for a picture of each page that the tests visit."""

import contextlib
import os
import shutil
from pathlib import Path

import pytest
from cluster import PATIENCE
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=PATIENCE * 1000 / 3)


@contextlib.contextmanager
def browser_page(**options):
    """A page that accepts every question. It fails the test on an error in our script, or a request to another host."""
    program = shutil.which("chromium") or pytest.fail("chromium is not on the PATH: run e2e/setup browser")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--no-proxy-server"])
        page = browser.new_page(viewport={"width": 1280, "height": 800}, **options)
        errors, hosts = [], set()
        page.on("dialog", lambda dialog: dialog.accept())
        page.on("pageerror", lambda error: errors.append(f"{page.url}: {error}"))
        page.on("request", lambda request: hosts.add(request.url.split("/")[2]))
        try:
            yield page
        finally:
            screenshot(page, "last")
            browser.close()
        assert not errors and len(hosts) == 1, (errors, hosts)


def screenshot(page, name):
    if directory := os.environ.get("FIRESTEEL_SCREENSHOTS"):
        page.screenshot(path=Path(directory) / f"{name}.png", full_page=True)


def shows(page, text, name=None):
    """Waits, without a reload, until the page has this text."""
    expect(page.locator("body")).to_contain_text(text, use_inner_text=True, ignore_case=True)
    if name:
        screenshot(page, name)


def spark_ui(page):
    """The frame in which the page shows Spark's UI."""
    return page.frame_locator("#spark-ui")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def confirm(page, name):
    """Presses a button for which the server says what will happen, agrees, and returns those words."""
    with page.expect_event("dialog") as question:
        press(page, name)
    expect(page.locator("form[inert]")).to_have_count(0)
    return question.value.message


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()
