"""ScheduledSparkApplication, with stand-in drivers."""

from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from itertools import takewhile
from zoneinfo import ZoneInfo

from applications import runs_of, schedule, standin, uids
from cluster import FIRESTEEL, eventually, firesteel, run, steadily


def test_a_schedule_starts_runs_keeps_its_history_limit_and_stops_when_suspended(namespace):
    runs = namespace.record("sparkapplications", runs_of("often"))
    limits = {"concurrencyPolicy": "Forbid", "successfulRunHistoryLimit": 2}
    status = schedule(namespace, "often", standin(seconds=0), schedule="@every 2s", **limits)
    eventually(lambda: len(uids(runs)) >= 4, "four runs")

    namespace.patch("scheduledsparkapplications", "often", spec={"suspend": True})

    eventually(lambda: status("observedGeneration") == 2, "the suspension")

    def only_the_history_is_left():
        kept = status("pastSuccessfulRunNames")
        return len(kept) == 2 and sorted(kept) == namespace.names("sparkapplications")

    eventually(only_the_history_is_left, "older runs to be pruned")
    count = len(uids(runs))
    steadily(lambda: len(uids(runs)) == count, "no run starts", seconds=4)
    assert status("scheduleState") == "Scheduled"


def test_while_a_run_lasts_forbid_waits_replace_replaces_and_allow_adds(namespace):
    runs, status = {}, {}
    for policy in ("Forbid", "Replace", "Allow"):
        name = policy.lower()
        runs[name] = namespace.record("sparkapplications", runs_of(name))
        status[name] = schedule(namespace, name, standin(), schedule="@every 3s", concurrencyPolicy=policy)

    eventually(lambda: len(uids(runs["replace"])) >= 2 and len(uids(runs["allow"])) >= 2, "second slots")

    eventually(lambda: status["forbid"]("reason"), "the reason why Forbid waits")
    assert len(uids(runs["forbid"])) == 1
    assert len(namespace.names("sparkapplications", runs_of("allow"))) >= 2
    assert namespace.get("sparkapplications", runs["replace"][0]["metadata"]["name"]) is None


def test_an_edit_mends_an_invalid_schedule_and_moves_the_next_run_in_its_time_zone(namespace):
    status = schedule(namespace, "daily", standin(), schedule="61 6 * * *", timeZone="Asia/Kolkata")
    eventually(lambda: status("scheduleState") == "FailedValidation", "the refusal")
    assert "spec.schedule" in status("reason")

    for generation, (cron, local) in enumerate([("0 6 * * *", "06:00"), ("10 4 * * *", "04:10")], start=2):
        namespace.patch("scheduledsparkapplications", "daily", spec={"schedule": cron})
        eventually(lambda wanted=generation: status("observedGeneration") == wanted, "the edit to be seen")
        assert datetime.fromisoformat(status("nextRun")).astimezone(ZoneInfo("Asia/Kolkata")).strftime("%H:%M") == local
        assert status("scheduleState") == "Scheduled"


def test_a_schedule_with_an_invalid_template_is_not_ready_and_names_the_field(namespace):
    status = schedule(
        namespace, "typo", standin(sparkConf={"spark.executor.memoryOverhead": "1gig"}), schedule="@daily"
    )

    assert eventually(lambda: status("scheduleState"), "a state") == "FailedValidation"
    assert "spec.template.sparkConf" in status("reason") and "1gig" in status("reason")
    assert {condition["type"]: condition["status"] for condition in status("conditions")}["Ready"] == "False"


def test_under_replace_a_driver_that_is_slow_to_stop_overlaps_no_other(namespace):
    pods = namespace.record("pods")
    slow = {"lifecycle": {"preStop": {"exec": {"command": ["sleep", "8"]}}}}
    schedule(namespace, "slow", standin(driver=slow), schedule="@every 8s", concurrencyPolicy="Replace")

    eventually(lambda: len(uids(pods)) >= 2, "a second driver")

    first = pods[0]["metadata"]["uid"]
    before = list(takewhile(lambda pod: pod["metadata"]["uid"] == first, pods))
    assert "terminated" in before[-1]["status"]["containerStatuses"][0]["state"]


def events(namespace, reason):
    return [event for event in namespace.list("events") if event.get("reason") == reason]


def slots(runs):
    """The slot of each run that there ever was, for a template that has it as its first argument."""
    return sorted({it["metadata"]["uid"]: it["spec"]["arguments"][0] for it in runs}.values())


def test_the_command_in_the_warning_fills_the_slots_of_a_suspension_also_after_an_edit(namespace):
    runs = namespace.record("sparkapplications")
    template = standin(seconds=0, arguments=["$(FIRESTEEL_SCHEDULED_TIME)"])
    status = schedule(namespace, "gap", template, schedule="@every 3s", timeZone="Asia/Tokyo", suspend=True)
    eventually(lambda: "firesteel backfill" in firesteel(namespace, "status", "gap").stdout, "two missed slots")

    namespace.patch("scheduledsparkapplications", "gap", spec={"schedule": "@yearly", "timeZone": "UTC"})
    [missed] = eventually(lambda: status("missed.ranges"), "the record")
    assert "1 run starts" in firesteel(namespace, "resume", "gap").stdout
    [warning] = eventually(lambda: events(namespace, "SlotsMissed"), "the warning")
    command = warning["message"].split("To fill the gap: ")[1]
    assert warning["type"] == "Warning" and command in firesteel(namespace, "status", "gap").stdout

    run(FIRESTEEL, *command.split()[1:], "--wait")

    first = datetime.fromisoformat(missed["first"]).astimezone(ZoneInfo("Asia/Tokyo"))
    wanted = [(first + timedelta(seconds=3 * number)).isoformat() for number in range(missed["count"])]
    assert [slot for slot in slots(runs) if slot.endswith("+09:00")] == wanted
    assert not status("missed.ranges")


def test_a_backfill_keeps_its_days_through_an_edit_and_says_what_a_cancellation_left(namespace):
    runs = namespace.record("sparkapplications")
    template = standin(seconds=2, arguments=["$(FIRESTEEL_SCHEDULED_TIME)"])
    status = schedule(namespace, "daily", template, schedule="0 3 * * *", timeZone="Asia/Tokyo", suspend=True)
    eventually(lambda: status("scheduleState"), "a state")
    firesteel(namespace, "backfill", "daily", "--from", "2026-05-01", "--to", "2026-05-20")
    again = firesteel(namespace, "trigger", "daily", "--for", "2026-05-20", check=False)
    assert again.returncode != 0 and "--again" in again.stderr

    namespace.patch("scheduledsparkapplications", "daily", spec={"schedule": "0 4 * * *"})
    eventually(lambda: len(slots(runs)) >= 3, "three runs")
    firesteel(namespace, "backfill", "daily", "--cancel", status("requests")[0]["id"])

    def settled():
        [request] = status("requests")
        return request["state"] == "Cancelled" and "running" not in request and request

    count = eventually(settled, "the cancellation")["succeeded"]
    days = [f"2026-05-{day:02}T03:00:00+09:00" for day in range(1, 21)]
    assert slots(runs) == days[:count]
    left = f"cancelled with {20 - count} slots left ({days[count]} to {days[-1]})"
    assert left in firesteel(namespace, "status", "daily").stdout


def test_of_two_triggers_at_one_moment_one_is_refused(namespace):
    status = schedule(namespace, "twice", standin(), schedule="@yearly")
    eventually(lambda: status("scheduleState"), "a state")

    with ThreadPoolExecutor() as pool:
        clicks = pool.map(lambda _: firesteel(namespace, "trigger", "twice", check=False), range(2))

    assert sorted(click.returncode for click in clicks) == [0, 1]
    assert len(namespace.names("sparkapplications")) == 1


def test_a_schedule_that_keeps_failing_says_so_and_keeps_its_first_failure(namespace):
    status = schedule(namespace, "broken", standin(0, 3), schedule="@every 2s", concurrencyPolicy="Forbid")

    eventually(lambda: (status("failures.count") or 0) >= 3, "three failures")

    assert {it["type"]: it["status"] for it in status("conditions")} == {"Ready": "False", "Failing": "True"}
    assert status("failures.firstRunName") in namespace.names("sparkapplications")
    assert "FAILING" in firesteel(namespace, "list", "--kind", "schedule").stdout
    assert "runs in a row have failed since" in firesteel(namespace, "status", "broken").stdout
    assert eventually(lambda: events(namespace, "RunsFailing"), "the warning")[0]["type"] == "Warning"
