"""The web page in a real browser: on a user's machine, and in the cluster behind a login."""

import secrets

import pytest
import requests
from applications import NEWEST, Application, Steered, image, schedule, spark, squares, standin
from browser import browser_page, follow, press, screenshot, shows
from cluster import FIRESTEEL, dig, eventually, serving
from playwright.sync_api import expect
from volumes import node_directory

pytestmark = [pytest.mark.slow, pytest.mark.lab]


def state(page):
    return page.locator(".title .badge")


def http(method, url, **options):
    with requests.Session() as session:
        session.trust_env = False
        return session.request(method, url, timeout=60, **options)


def allow(namespace, role, *subject):
    namespace.kubectl("create", "rolebinding", secrets.token_hex(4), f"--clusterrole={role}", *subject)


def web_address(operator):
    operator.namespace.kubectl("rollout", "status", "deployment/firesteel-web", "--timeout=200s")
    [pod] = operator.namespace.list("pods", "app.kubernetes.io/name=firesteel-web")
    return f"http://{pod['status']['podIP']}:8080"


def test_every_page_and_verb_works_on_a_users_machine(cluster, new_namespace, request):
    namespace = new_namespace(stem="shop")
    with serving(FIRESTEEL, "ui", "-n", namespace.name, "--port", "0") as url, browser_page() as page:
        origin = url.split("/#")[0]
        page.goto(origin)
        shows(page, "Open the whole address", "no-key")
        page.goto(url)
        shows(page, "No applications", "empty")
        for section, text in (("Schedules", "No schedules"), ("Usage", "No usage"), ("Queues", "No queues")):
            follow(page, section)
            shows(page, text, f"empty-{section.lower()}")

        cluster.add("SparkQueue", "analytics", spec={"capacity": {"cores": 2, "memory": "8g"}})
        request.addfinalizer(lambda: cluster.delete("sparkqueues", "analytics"))
        job = Application.submit(namespace, standin(queue="analytics"), "sessions")
        Application.submit(namespace, standin(1), "exports")
        Application.submit(namespace, standin(driver={"nodeSelector": {"disk": "fast"}}), "training")
        conf = {"spark.task.maxFailures": "1"}
        Application.submit(namespace, spark("failing.py", arguments=["task"], sparkConf=conf), "orders")
        job.reaches("RUNNING")
        shows(page, "analytics", "queues")

        # A failure, reached with the keyboard alone.
        follow(page, "Applications")
        shows(page, "ValueError", "applications")
        page.keyboard.press("/")
        page.keyboard.type("valueerror")
        expect(page.locator("tbody tr")).to_have_count(1)
        for key in ("Tab", "Tab", "Enter"):
            page.keyboard.press(key)
        shows(page, "with base 10: '<b>two</b>'")
        expect(state(page)).to_have_text("failed")
        screenshot(page, "failed")
        page.set_viewport_size({"width": 380, "height": 800})
        screenshot(page, "failed-narrow")
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        page.set_viewport_size({"width": 1280, "height": 800})
        follow(page, "Settings")
        shows(page, "spark.task.maxFailures", "settings")
        follow(page, "Logs")
        shows(page, "Traceback", "logs")
        assert not page.locator("main pre b").count()
        follow(page, "Tuning")
        shows(page, "Nothing to tune from", "no-tuning")
        follow(page, "Spark UI")
        shows(page, "writes no event log", "no-history")

        page.goto(f"{origin}/applications/{namespace.name}/sessions")
        for verb, word in (("Suspend", "suspended"), ("Resume", "running")):
            press(page, verb)
            expect(state(page)).to_have_text(word)
        press(page, "Restart")
        job.until(lambda: len(job.status("attempts")) == 3 and job.state() == "RUNNING", "the restart")
        press(page, "Kill")
        expect(state(page)).to_have_text("failed")
        press(page, "Rerun")
        expect(state(page)).to_have_text("running")
        screenshot(page, "attempts")
        assert [it.get("outcome") for it in job.status("attempts")] == ["Suspended", "Replaced", "Killed", None]

        status = schedule(namespace, "nightly", standin(4), schedule="30 2 * * *", concurrencyPolicy="Forbid")
        follow(page, "Schedules")
        follow(page, "nightly")
        press(page, "Suspend")
        press(page, "Resume")
        page.get_by_label("For (empty for now)").fill("last night")
        press(page, "Trigger")
        expect(page.locator("#notice.bad")).to_contain_text("last")
        screenshot(page, "refused")
        page.get_by_label("For (empty for now)").fill("")
        press(page, "Trigger")
        eventually(lambda: status("lastOutcome") == "COMPLETED", "the triggered run")
        page.get_by_label("From").fill("2025-01-01")
        page.get_by_label("To", exact=True).fill("2025-01-31")
        press(page, "Preview")
        shows(page, "It would start 31 runs")
        press(page, "Backfill")
        eventually(lambda: any(it.get("succeeded") and it["total"] == 31 for it in status("requests")), "its first run")
        shows(page, "of 31", "schedule")
        press(page, "Cancel")
        eventually(lambda: status("requests")[-1]["state"] == "Cancelled", "the cancellation")
        follow(page, "Schedules")
        shows(page, "Next run", "schedules")
        follow(page, "Usage")
        page.get_by_label("By").select_option("schedule")
        page.get_by_label("Price of a core-hour").fill("0.04")
        shows(page, "nightly", "usage")
        page.goto(f"{origin}/applications/{namespace.name}/absent")
        shows(page, "has no SparkApplication absent", "not-found")

        # Another site or another user of the machine has no key.
        action = f"{origin}/api/action/applications/{namespace.name}/sessions"
        assert http("POST", action, data={"verb": "kill"}).status_code == 401
        page.route("**/api/page/**", lambda route: route.abort())
        shows(page, "The server does not answer", "offline")
    assert job.state() == "RUNNING"


@pytest.fixture
def event_log_volume(cluster):
    """Gives namespaces the claim `event-logs`, each for the same directory of the node."""
    with node_directory(cluster, "event-logs") as (_, claim):
        yield claim


def test_a_token_opens_one_namespace_and_one_address_leads_to_the_ui_and_then_the_history(
    new_namespace, install, event_log_volume
):
    ours, theirs = new_namespace(served=False), new_namespace(served=False)
    history = {"enable": True, "claimName": "event-logs", "logDirectory": "events", "image": image(NEWEST)}
    operator = install([ours, theirs], web={"enable": True}, historyServer=history)
    for namespace in (operator.namespace, ours, theirs):
        event_log_volume(namespace)
    operator.namespace.kubectl("rollout", "status", "statefulset/firesteel-history", "--timeout=280s")
    origin = web_address(operator)
    ours.add("ServiceAccount", "ada")
    allow(ours, "edit", f"--serviceaccount={ours.name}:ada")
    token = ours.kubectl("create", "token", "ada").stdout.strip()
    job = Steered.submit(ours, "orders", sparkConf={"spark.ui.enabled": "true"})
    hidden = Application.submit(theirs, standin(), "payroll")
    assert job.run("squares", tasks=2) == squares(2)
    lasting = f"{origin}/applications/{ours.name}/orders/ui"

    with browser_page() as page:
        page.goto(origin)
        page.get_by_label("Token").fill("not-a-token")
        press(page, "Log in")
        shows(page, "does not accept this token", "login")
        page.get_by_label("Token").fill(token)
        press(page, "Log in")
        shows(page, "orders", "own-namespace")
        assert "payroll" not in page.content() and theirs.name not in page.content()
        for tab in ("", "/settings", "/logs", "/ui"):
            page.goto(f"{origin}/applications/{theirs.name}/payroll{tab}")
            shows(page, "You may not get sparkapplications", "no-access")
        session = {"X-Firesteel-Session": page.evaluate("localStorage.getItem('session')")}
        action = f"{origin}/api/action/applications/{theirs.name}/payroll"
        assert http("POST", action, data={"verb": "kill"}, headers=session).status_code == 403
        assert theirs.name not in http("GET", f"{origin}/api/page/usage", headers=session).text

        page.goto(lasting)
        shows(page, "Completed Jobs", "spark-live")
        follow(page, "Executors")
        shows(page, "Active(2)", "spark-executors")
        job.finish()
        eventually(
            lambda: "data-leave" in http("GET", lasting.replace("/app", "/api/page/app"), headers=session).text,
            "a scan",
        )
        page.goto(lasting)
        shows(page, "Completed Jobs", "spark-history")
        follow(page, "Executors")
        shows(page, "Total(2)")
        assert f"/history/{job.status('sparkApplicationId')}/" in page.url
        assert http("GET", page.url.split("/history/")[0] + "/api/v1/applications").status_code == 403

        page.goto(lasting.replace("/ui", "/tuning"))
        shows(page, "Pod-seconds by run time", "tuning")

        nosy = Application.submit(ours, spark("nosy_ui.py"), "nosy")
        nosy.reaches("RUNNING")
        page.goto(f"{origin}/applications/{ours.name}/nosy/ui")
        shows(page, "storage refused, cookie refused, page refused")
        received = {line for line in nosy.log().splitlines() if line.startswith("headers:")}
        assert received == {"headers: ['host']", "headers: ['host', 'x-forwarded-context']"}
        assert page.context.cookies() == []

        page.goto(origin)
        press(page, "Log out")
        shows(page, "Paste a Kubernetes token")
        assert http("GET", f"{origin}/api/page/", headers=session).status_code == 401
    assert hidden.state() == "RUNNING"


def test_a_proxy_is_believed_only_with_its_secret_and_its_user_has_only_their_own_rights(new_namespace, install):
    ours, theirs = new_namespace(served=False), new_namespace(served=False)
    operator = install(
        [ours, theirs], web={"enable": True, "proxy": {"secretName": "proxy", "groupsHeader": "X-Groups"}}
    )
    operator.namespace.add("Secret", "proxy", stringData={"secret": (secret := secrets.token_hex(16))})
    origin = web_address(operator)
    allow(ours, "view", "--user=bo")
    allow(ours, "edit", "--group=oncall")
    job = Application.submit(ours, standin(), "orders")
    Application.submit(theirs, standin(), "payroll")
    job.reaches("RUNNING")
    bo = {"X-Firesteel-Session": "none", "X-Forwarded-User": "bo", "X-Firesteel-Proxy-Secret": secret}

    def read(path, headers=bo):
        return http("GET", f"{origin}/api/page/{path}", headers=headers)

    def kill(namespace, name, groups):
        action = f"{origin}/api/action/applications/{namespace.name}/{name}"
        return http("POST", action, data={"verb": "kill"}, headers=bo | {"X-Groups": groups}).status_code

    assert read("", bo | {"X-Firesteel-Proxy-Secret": "guess"}).status_code == 401
    assert "orders" in read("").text and "payroll" not in read("").text
    assert "spark.executor.memory" in read(f"applications/{ours.name}/orders/settings").text
    assert 'aria-label="Log"' in read(f"applications/{ours.name}/orders/logs").text
    eventually(lambda: ours.name in read("usage").text, "the job's first second")
    assert theirs.name not in read("usage").text
    assert read(f"applications/{theirs.name}/payroll/logs").status_code == 403
    assert [kill(ours, "orders", "system:masters"), kill(theirs, "payroll", "oncall")] == [403, 403]
    assert kill(ours, "orders", "oncall") == 200
    assert dig(job.reaches("FAILED"), "failure.reason") == "Killed"
