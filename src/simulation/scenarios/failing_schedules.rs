//! A schedule whose runs keep failing says so, and since when.

use serde_json::json;

use super::{schedule_status, scheduled};
use crate::lifecycle::Request;
use crate::simulation::Simulation;

fn conditions(world: &Simulation) -> Vec<String> {
    schedule_status(world).conditions.iter().map(|it| format!("{}={}", it.type_, it.status)).collect()
}

#[test]
fn each_failure_counts_once_whichever_write_a_crash_follows() {
    for writes in 1..40 {
        let mut world = scheduled(json!({"failedRunHistoryLimit": 0}), &["exit:1"]);
        world.crash_after = Some(writes);
        world.run_for(230);
        let failures = &json!(schedule_status(&world))["failures"];
        assert_eq!(failures["count"], 3, "{writes}");
        assert!(failures["since"].as_str().unwrap().starts_with("2026-06-01T12:01"), "{failures}");
        assert!(failures["latest"][0]["cause"].as_str().unwrap().contains("Error"), "{failures}");
        assert_eq!(conditions(&world), ["Ready=False", "Failing=True"]);
        assert_eq!(world.server.customs.len(), 1);
    }
}

#[test]
fn the_first_failed_run_is_kept_until_a_run_completes() {
    let mut world = scheduled(json!({}), &["exit:1"]);
    world.run_for(90);
    let first = schedule_status(&world).last_run_name.clone();
    assert_eq!(conditions(&world), ["Ready=True"]);
    world.run_for(780);
    assert!(world.server.customs.contains_key(&first) && world.outbox.events.contains(&"RunsFailing"));
    assert_eq!(json!(schedule_status(&world))["failures"]["count"], 14);

    // A GitOps tool that waits for the fix to be ready does not have to wait for the next slot.
    world.edit("nightly", json!({"template": {"arguments": ["exit:0"]}}));
    world.run_for(5);
    assert_eq!(conditions(&world), ["Ready=True", "Failing=True"]);
    world.run_for(60);
    assert_eq!(conditions(&world), ["Ready=True"]);
    assert!(!world.server.customs.contains_key(&first));
}

#[test]
fn a_schedule_whose_runs_are_all_refused_is_failing() {
    let mut world = scheduled(json!({}), &["exit:0"]);
    world.server.refuses = Some(|request| matches!(request, Request::CreateRun(_)).then_some((403, "denied")));
    world.run_for(130);
    assert_eq!(conditions(&world), ["Ready=False", "Failing=True"]);
}
