//! The reruns, triggers and backfills that people ask for. Each happens once.

use serde_json::json;

use super::{reason, running, schedule_status, scheduled, slots_that_ran, submit};
use crate::api::{RunRequestStatus, State};
use crate::lifecycle::Precision;
use crate::simulation::Simulation;
use crate::simulation::lasting::Lasting;

const THREE_NIGHTS: &str = "2026-05-01..2026-05-03";

/// A schedule whose own next slot is hours away.
fn nightly(policy: &str, arguments: &[&str]) -> Simulation {
    let mut world = scheduled(json!({"schedule": "0 2 * * *", "concurrencyPolicy": policy}), arguments);
    world.run_for(5);
    world
}

fn request(world: &Simulation) -> RunRequestStatus {
    schedule_status(world).requests.first().cloned().unwrap_or_default()
}

fn finish_request(world: &mut Simulation) -> RunRequestStatus {
    world.run_until(900, |world| request(world).state == RunRequestStatus::DONE);
    world.run_for(120);
    request(world)
}

#[test]
fn a_rerun_happens_once_and_changes_no_spec_whichever_write_a_crash_follows() {
    for (arguments, state) in
        [(json!(["exit:0"]), State::Completed), (json!(["exit:1"]), State::Failed), (json!([]), State::Running)]
    {
        for writes in 1..16 {
            let mut world = submit(json!({"arguments": arguments}));
            world.reach("job", state, 30);
            world.run_for(10);
            world.crash_after = Some(writes);
            world.rerun("job");
            world.run_for(200);
            let (status, generation) = (world.status("job"), world.server.customs["job"].stored.generation);
            assert_eq!((world.state("job"), world.drivers_of("job"), generation), (state, 2, 1), "{writes}");
            assert_eq!(status.attempts.iter().map(|it| it.number).collect::<Vec<_>>(), [1, 2], "{writes}");
        }
    }
}

#[test]
fn a_killed_job_can_be_rerun_and_that_rerun_killed() {
    let mut world = running(json!({}));
    for drivers in [2, 3] {
        world.kill("job");
        world.reach("job", State::Failed, 60);
        assert_eq!(reason(&world), "Killed");
        world.rerun("job");
        world.run_for(90);
        assert_eq!((world.state("job"), world.drivers_of("job")), (State::Running, drivers));
    }
    // No operator sees the rerun before the kill that follows it.
    world.crash(10_000);
    world.rerun("job");
    world.kill("job");
    world.run_for(120);
    assert_eq!((world.state("job"), world.drivers_of("job")), (State::Failed, 3));
}

#[test]
fn the_rerun_of_a_schedules_run_waits_for_its_turn_and_says_so() {
    let mut world = nightly("Forbid", &["pause:40", "exit:1"]);
    world.request_runs("a", Some("2026-05-01"));
    finish_request(&mut world);
    let first = schedule_status(&world).last_run_name.clone();
    world.request_runs("b", Some("2026-05-02"));
    world.run_for(10);
    world.rerun(&first);
    world.run_for(10);
    assert_eq!(world.status(&first).waiting.as_ref().unwrap().reason, "ConcurrencyPolicy");
    world.run_until(120, |world| world.drivers_of(&first) == 2);
}

#[test]
fn a_backfill_runs_each_slot_once_whichever_write_a_crash_follows() {
    for policy in ["Allow", "Forbid", "Replace"] {
        for writes in 1..60 {
            let mut world = nightly(policy, &["exit:0"]);
            world.crash_after = Some(writes);
            world.request_runs("may", Some(THREE_NIGHTS));
            let done = finish_request(&mut world);
            assert_eq!((done.total, done.succeeded, done.failed, world.invariants.runs()), (3, 3, 0, 3), "{writes}");
            // The history limit is one run.
            assert_eq!(world.server.customs.len(), 2, "{policy} {writes}");
        }
    }
}

#[test]
fn a_backfill_keeps_to_its_parallel_runs_and_names_the_slots_that_failed() {
    let mut world = nightly("Allow", &["pause:10", "exit:1"]);
    world.request_runs("may", Some("2026-05-01..2026-05-05 parallel=2"));
    let mut most = 0;
    for _ in 0..200 {
        world.run_for(1);
        most = most.max(world.drivers.len());
    }
    let done = finish_request(&mut world);
    let slots: Vec<String> = done.failed_slots.iter().map(|slot| slot.0.to_string()).collect();
    assert_eq!((most, done.failed, slots.len()), (2, 5, 5));
    assert!(slots.contains(&"2026-05-04T02:00:00Z".into()), "{slots:?}");
}

#[test]
fn a_backfill_says_why_it_waits_and_ends_when_its_annotation_is_removed() {
    let mut world = nightly("Allow", &["pause:20", "exit:0"]);
    world.server.lasting = vec![Lasting::RunCreatesFail];
    world.request_runs("may", Some(THREE_NIGHTS));
    world.run_for(3600);
    let said = json!(schedule_status(&world)).to_string();
    assert!(said.contains("failed calling webhook"), "{said}");
    world.server.lasting.clear();
    world.run_until(120, |world| world.invariants.runs() == 1);
    world.request_runs("may", None);
    world.run_for(300);
    let cancelled = json!(request(&world));
    assert_eq!(world.invariants.runs(), 1);
    assert_eq!(cancelled["state"], "Cancelled");
    assert_eq!(cancelled["succeeded"], 1);
    assert_eq!(cancelled["stoppedAt"], "2026-05-02T02:00:00Z");
}

#[test]
fn a_request_that_cannot_be_read_or_was_restored_runs_nothing() {
    let mut world = nightly("Forbid", &["exit:0"]);
    for (value, words) in
        [("yesterday", "yesterday"), ("now twice", "twice"), ("2026-05-01..2026-05-03 parallel=2", "concurrencyPolicy")]
    {
        world.request_runs("a", Some(value));
        world.run_for(30);
        let refused = request(&world);
        assert!(refused.state == RunRequestStatus::REFUSED && refused.message.contains(words), "{refused:?}");
    }
    world.crash(30_000);
    world.request_runs("a", Some(THREE_NIGHTS));
    let backup = world.server.customs["nightly"].clone();
    world.server.restore(&backup, true, world.now);
    world.run_for(120);
    assert!(request(&world).message.contains("restored"), "{:?}", request(&world));
    assert_eq!(world.invariants.runs(), 0);
}

#[test]
fn a_backfill_keeps_its_slots_and_their_dates_whatever_is_edited() {
    let edits = [
        json!({"schedule": "0 4 * * *"}),
        json!({"schedule": "0 1 * * *"}),
        json!({"schedule": "0 1,5,9 * * *"}),
        json!({"schedule": "@yearly"}),
        json!({"timeZone": "America/Los_Angeles"}),
        json!({"concurrencyPolicy": "Replace", "suspend": true}),
    ];
    for edit in edits {
        let mut world = nightly("Allow", &["pause:10", "exit:0", "$(FIRESTEEL_SCHEDULED_DATE)"]);
        world.request_runs("may", Some("2026-05-01..2026-05-04"));
        world.run_until(60, |world| world.invariants.runs() == 2);
        world.edit("nightly", edit.clone());
        world.crash(5_000);
        let done = finish_request(&mut world);
        assert_eq!(slots_that_ran(&world, "%d %H"), ["01 02", "02 02", "03 02", "04 02"], "{edit}");
        assert_eq!((done.succeeded, done.total), (4, 4), "{edit}");
        let last = &world.server.customs[&schedule_status(&world).last_run_name];
        assert_eq!(last.spec["arguments"][2], "2026-05-04", "{edit}");
    }
}

#[test]
fn a_backfill_that_an_earlier_release_began_goes_on_under_the_same_names() {
    let mut world = nightly("Allow", &["pause:20", "exit:0"]);
    world.request_runs("may", Some(THREE_NIGHTS));
    world.run_for(5);
    world.crash(5_000);
    let mut status = json!(schedule_status(&world));
    status.as_object_mut().unwrap().remove("timetable");
    status["requests"][0].as_object_mut().unwrap().remove("timetable");
    world.server.set_status("nightly", status);
    world.run_for(10);
    world.edit("nightly", json!({"schedule": "0 4 * * *"}));

    assert_eq!(finish_request(&mut world).succeeded, 3);
    assert_eq!(slots_that_ran(&world, "%d %H"), ["01 02", "02 02", "03 02"]);
    assert_eq!(schedule_status(&world).last_run_name, "nightly-ff5c26-1777773600000000000");
}

#[test]
fn a_request_runs_however_many_have_finished_and_none_of_those_runs_again() {
    let mut world = nightly("Allow", &["exit:0"]);
    for number in 0..40 {
        world.request_runs(&format!("r{number}"), Some("now"));
        world.run_for(15);
        assert_eq!(world.invariants.runs(), number + 1);
    }
    world.crash(5_000);
    world.request_runs("r0", None);
    world.run_for(120);
    assert_eq!(world.invariants.runs(), 40);
}

#[test]
fn requests_that_come_all_at_once_all_run() {
    let mut world = nightly("Forbid", &["exit:0"]);
    for number in 0..40 {
        world.request_runs(&format!("r{number}"), Some(&format!("2026-05-01T00:{number:02}")));
    }
    world.run_until(900, |world| schedule_status(world).requests.iter().filter(|it| it.succeeded == 1).count() == 40);
}

#[test]
fn a_backfill_and_the_schedules_own_slots_take_turns_and_no_requested_run_is_replaced() {
    for policy in ["Forbid", "Replace"] {
        let mut world = scheduled(json!({"concurrencyPolicy": policy}), &["pause:90", "exit:0"]);
        world.run_for(70);
        world.request_runs("may", Some("2026-05-01T00:00..2026-05-01T00:02"));
        world.run_until(900, |world| world.invariants.runs() == 6);
        assert_eq!(slots_that_ran(&world, "%m"), ["05", "05", "05", "06", "06", "06"], "{policy}");
        let done = finish_request(&mut world);
        assert_eq!((done.succeeded, done.failed), (3, 0), "{policy}");
    }
}

#[test]
fn under_forbid_a_trigger_goes_before_a_slot_that_is_due_and_before_a_backfill() {
    let mut world = scheduled(json!({"concurrencyPolicy": "Forbid"}), &["pause:150", "exit:0"]);
    world.run_for(130);
    world.request_runs("may", Some("2026-05-01T00:00..2026-05-01T00:09"));
    world.run_for(5);
    world.request_runs("urgent", Some("2026-04-01"));
    world.run_until(200, |world| world.invariants.runs() == 2);
    assert_eq!(slots_that_ran(&world, "%m"), ["04", "06"]);
}

#[test]
fn under_replace_a_triggered_run_that_cannot_end_is_replaced_by_the_next_slot() {
    let changes = json!({"concurrencyPolicy": "Replace", "template": {"restartPolicy": {"type": "Always"}}});
    let mut world = scheduled(changes, &[]);
    world.request_runs("a", Some("now"));
    world.run_for(100);
    assert_eq!(slots_that_ran(&world, "%M"), ["00", "01"]);
}

#[test]
fn a_slot_that_two_requests_hold_never_runs_twice_at_once() {
    let mut world = nightly("Allow", &["pause:20", "exit:0"]);
    world.request_runs("a", Some("2026-05-01"));
    world.request_runs("b", Some("2026-05-01"));
    world.run_for(15);
    assert_eq!(world.invariants.runs(), 1);
    assert!(schedule_status(&world).requests[1].message.contains("same slot"), "{:?}", schedule_status(&world));
    world.run_until(60, |world| world.invariants.runs() == 2);
}

#[test]
fn a_slot_waits_for_a_requested_run_of_the_same_time() {
    let mut world = scheduled(json!({"schedule": "1 12 * * *"}), &["pause:90", "exit:0"]);
    world.request_runs("early", Some("2026-06-01"));
    world.run_for(80);
    assert_eq!(world.invariants.runs(), 1);
}

#[test]
fn a_cancelled_backfill_counts_each_run_that_it_started_whichever_write_a_crash_follows() {
    for writes in 1..20 {
        let mut world = nightly("Allow", &["pause:5", "exit:1"]);
        world.crash_after = Some(writes);
        world.request_runs("may", Some(THREE_NIGHTS));
        world.run_until(60, |world| world.controller.is_none());
        world.request_runs("may", None);
        world.run_for(120);
        assert_eq!(request(&world).state, "Cancelled", "{writes}");
        assert_eq!(request(&world).failed as usize, world.invariants.runs(), "{writes}");
    }
}

#[test]
fn slots_that_would_share_a_name_are_refused() {
    let mut world = scheduled(json!({"schedule": "@every 20s"}), &["exit:0"]);
    world.options.run_name_precision = Precision::Minutes;
    world.request_runs("may", Some("2026-05-01T00:00..2026-05-01T00:02:59"));
    world.run_for(120);
    let status = schedule_status(&world);
    assert_eq!((status.schedule_state.as_str(), world.invariants.runs()), ("FailedValidation", 0));
    assert!(status.reason.contains("spec.schedule") && status.reason.contains("@every 1m"), "{status:?}");
}

#[test]
fn a_slot_that_waits_is_named_in_the_schedules_zone() {
    let mut world = scheduled(json!({"timeZone": "Asia/Tokyo", "concurrencyPolicy": "Forbid"}), &[]);
    world.run_for(130);
    assert!(schedule_status(&world).reason.contains("2026-06-01T21:02:00+09:00"), "{:?}", schedule_status(&world));
    world.request_runs("a", Some("2026-05-01T02:30"));
    world.run_for(5);
    assert!(request(&world).message.contains("2026-05-01T02:30:00+09:00"), "{:?}", request(&world));
}

#[test]
fn a_next_run_that_is_no_slot_of_the_expression_is_planned_again() {
    let mut world = scheduled(json!({"schedule": "0 3 1 * */1"}), &["exit:0"]);
    let stored = json!({"nextRun": "2026-06-02T03:00:00Z", "observedSchedule": "0 3 1 * */1"});
    world.server.set_status("nightly", stored);
    world.run_for(5);
    assert_eq!(json!(schedule_status(&world).next_run), "2026-07-01T03:00:00Z");
}

#[test]
fn a_request_that_is_cancelled_and_asked_again_is_a_new_request() {
    let mut world = nightly("Allow", &["pause:20", "exit:0"]);
    world.request_runs("now", Some("now"));
    world.run_for(3);
    world.request_runs("now", None);
    world.run_for(1);
    world.request_runs("now", Some("now"));
    world.run_for(60);
    let requests = &schedule_status(&world).requests;
    let outcomes: Vec<_> = requests.iter().map(|request| (request.state.as_str(), request.succeeded)).collect();
    assert_eq!(outcomes, [("Cancelled", 1), ("Done", 1)]);
}

#[test]
fn a_request_for_which_the_status_has_no_room_says_so_and_runs_once_it_has() {
    let mut world = nightly("Allow", &["exit:0"]);
    world.crash(1_000);
    for number in 0..500 {
        world.request_runs(&format!("r{number}"), Some("unreadable"));
    }
    world.run_for(5);
    world.request_runs("late", Some("now"));
    world.run_for(5);
    assert!(world.outbox.events.contains(&"TooManyRequests") && world.invariants.runs() == 0);
    world.request_runs("r0", None);
    world.run_until(5, |world| world.invariants.runs() == 1);
}
