//! A slot that gets no run stays on record until a request runs it.

use serde_json::{Value, json};

use super::{schedule_status, scheduled, slots_that_ran};
use crate::lifecycle::Request;
use crate::simulation::Simulation;

/// Each range of the record, as its first and last time of day in UTC, its count and its reason.
fn missed(world: &Simulation) -> Vec<String> {
    let status = json!(schedule_status(world));
    let describe = |range: &Value| {
        let time = |field: &str| range[field].as_str().unwrap()[11..16].to_owned();
        format!("{}-{} {} {}", time("first"), time("last"), range["count"], range["reason"].as_str().unwrap())
    };
    status["missed"]["ranges"].as_array().into_iter().flatten().map(describe).collect()
}

/// The operator is down for the slots from 12:01 to 12:04.
fn after_an_outage() -> Simulation {
    let mut world = scheduled(json!({"timeZone": "Asia/Tokyo"}), &["exit:0"]);
    world.run_for(5);
    world.crash(250_000);
    world
}

#[test]
fn missed_slots_stay_on_record_past_the_next_run_whichever_write_a_crash_follows() {
    for writes in 1..12 {
        let mut world = after_an_outage();
        world.crash_after = Some(writes);
        world.run_for(385);
        assert_eq!(slots_that_ran(&world, "%M"), ["01", "05", "06"], "{writes}");
        assert_eq!(missed(&world), ["12:02-12:04 3 Late"], "{writes}");
        assert!(world.outbox.events.contains(&"SlotsMissed"));
    }
}

#[test]
fn a_slot_leaves_the_record_when_a_request_runs_it_also_after_an_edit() {
    let mut world = after_an_outage();
    world.run_for(270);
    world.edit("nightly", json!({"schedule": "0 6 * * *", "timeZone": "UTC"}));
    world.request_runs("one", Some("2026-06-01T21:03:00+09:00"));
    world.run_for(30);
    assert_eq!(missed(&world), ["12:02-12:02 1 Late", "12:04-12:04 1 Late"]);

    let mut world = after_an_outage();
    world.run_for(270);
    world.edit("nightly", json!({"schedule": "0 6 * * *", "timeZone": "UTC"}));
    world.request_runs("all", Some("2026-06-01T21:02:00+09:00..2026-06-01T21:04:00+09:00"));
    world.run_for(60);
    assert_eq!(slots_that_ran(&world, "%M"), ["01", "02", "03", "04"]);
    assert_eq!(missed(&world), [""; 0]);
}

#[test]
fn slots_that_pass_under_forbid_are_on_record_while_the_run_lasts() {
    let mut world = scheduled(json!({"concurrencyPolicy": "Forbid"}), &[]);
    world.run_for(310);
    assert_eq!(missed(&world), ["12:03-12:05 3 ConcurrencyPolicy"]);
}

#[test]
fn slots_that_pass_under_a_suspension_or_an_invalid_spec_are_on_record() {
    let memory = |size| json!({"template": {"executor": {"memory": size}}});
    for (stop, mend, expected) in [
        (json!({"suspend": true}), json!({"suspend": null}), "12:02-12:04 3 Suspended"),
        (json!({"suspend": true}), json!({"suspend": null, "schedule": "0 6 * * *"}), "12:02-12:04 3 Suspended"),
        (memory("lots"), memory("1g"), "12:02-12:04 3 InvalidSpec"),
        (json!({"schedule": "soon"}), json!({"schedule": "* * * * *"}), "12:01-12:04 4 InvalidSpec"),
        (json!({"concurrencyPolicy": "No"}), json!({"concurrencyPolicy": null}), "12:01-12:04 4 InvalidSpec"),
    ] {
        let mut world = scheduled(json!({}), &["exit:0"]);
        world.run_for(5);
        world.edit("nightly", stop.clone());
        world.run_for(100);
        world.crash(5_000);
        world.run_for(150);
        world.edit("nightly", mend);
        world.run_for(120);
        assert_eq!(missed(&world), [expected], "{stop}");
    }
}

#[test]
fn slots_that_a_backfill_ran_during_a_suspension_are_neither_missed_nor_run_again() {
    let mut world = scheduled(json!({"suspend": true}), &["exit:0"]);
    world.run_for(185);
    world.request_runs("all", Some("2026-06-01T12:01..2026-06-01T12:03"));
    world.run_for(40);
    world.edit("nightly", json!({"suspend": null}));
    world.run_for(10);
    assert_eq!(slots_that_ran(&world, "%M"), ["01", "02", "03"]);
    assert_eq!(missed(&world), [""; 0]);
}

#[test]
fn slots_whose_runs_are_refused_are_on_record() {
    let mut world = scheduled(json!({}), &["exit:0"]);
    world.server.refuses = Some(|request| matches!(request, Request::CreateRun(_)).then_some((403, "denied")));
    world.run_for(130);
    world.server.refuses = None;
    world.run_for(60);
    assert_eq!(missed(&world), ["12:01-12:02 2 Refused"]);
}

#[test]
fn the_slots_between_a_backup_and_its_restore_are_on_record_whenever_the_status_arrives() {
    for delay in [0, 3] {
        let mut world = scheduled(json!({}), &["exit:0"]);
        world.run_for(5);
        let backup = world.server.customs["nightly"].clone();
        world.server.delete_custom("nightly");
        world.run_for(190);
        world.server.restore(&backup, true, world.now);
        world.run_for(delay);
        world.server.restore_status(&backup);
        world.run_for(120);
        assert_eq!(missed(&world), ["12:01-12:03 3 Restored"], "{delay}");
        assert_eq!(slots_that_ran(&world, "%M"), ["04", "05"], "{delay}");
    }
}

#[test]
fn the_record_is_bounded_and_says_what_it_leaves_out() {
    let mut world = scheduled(json!({"schedule": "@every 1s", "suspend": true}), &[]);
    world.run_for(40_000);
    world.edit("nightly", json!({"schedule": "0 6 * * *"}));
    world.run_for(5);
    let status = json!(schedule_status(&world));
    assert_eq!(missed(&world).len(), 32);
    assert_eq!(status["missed"]["unlistedFrom"], "2026-06-01T20:53:22Z");
    assert_eq!(status["missed"]["unlistedTo"], "2026-06-01T23:06:40Z");
}
