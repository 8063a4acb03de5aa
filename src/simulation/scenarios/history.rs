//! Recurring jobs: the record of their runs, the memory that it gives them, and their early start.

use serde_json::{Value, json};

use crate::api::State;
use crate::lifecycle::PodRole;
use crate::simulation::{Simulation, spec};

fn recurring(history: Value, arguments: &[&str]) -> Value {
    spec(json!({"history": history, "arguments": arguments, "executor": {"instances": 2, "memory": "4g"}}))
}

fn complete(world: &mut Simulation, name: &str, spec: Value) {
    world.apply(name, spec);
    world.reach(name, State::Completed, 60);
    world.run_for(30);
}

/// The id and the memory of each executor's pod.
fn executors(world: &Simulation) -> Vec<(u64, &str)> {
    let pods = world.server.pods.values().filter(|it| it.pod.role != PodRole::Driver);
    pods.map(|it| (it.pod.executor_id().unwrap(), it.memory.as_str())).collect()
}

#[test]
fn each_run_is_recorded_once_wherever_a_crash_falls_and_before_it_expires() {
    for write in 8..40 {
        let mut world = Simulation::new(1);
        let mut job = recurring(json!({"name": "nightly"}), &["tasks:4", "pause:25", "exit:0"]);
        job["timeToLiveSeconds"] = json!(0);
        world.apply("job", job);
        world.crash_after = Some(write);
        world.run_until(200, |world| world.server.customs.is_empty());
        assert_eq!(world.server.histories["nightly"].runs.len(), 1, "write {write}");
    }
}

#[test]
fn the_fourth_run_gets_the_recommended_heap_only_if_it_asks() {
    let mut world = Simulation::new(1);
    for name in ["first", "second", "third"] {
        complete(&mut world, name, recurring(json!({"name": "nightly", "apply": true}), &["tasks:4", "exit:0"]));
        assert_eq!(world.status(name).usage.as_ref().unwrap().executor.heap_mib, 4096);
    }
    for (apply, memory) in [(false, "4505Mi"), (true, "921Mi")] {
        world.apply("job", recurring(json!({"name": "nightly", "apply": apply}), &[]));
        world.run_for(90);
        assert_eq!(executors(&world).iter().map(|(_, memory)| *memory).collect::<Vec<_>>(), [memory; 2]);
    }
}

#[test]
fn early_executors_come_before_the_drivers_report_and_stay_unless_its_code_wants_others() {
    for (script, expected) in
        [("memory:2048", [(1, "2432Mi"), (2, "2432Mi")]), ("memory:1024", [(3, "1408Mi"), (4, "1408Mi")])]
    {
        let mut world = Simulation::new(1);
        let early = json!({"name": "nightly", "earlyStart": true});
        complete(&mut world, "first", recurring(early.clone(), &["memory:2048", "tasks:4", "exit:0"]));
        world.apply("job", recurring(early, &[script]));
        world.run_until(10, |world| executors(world).len() == 2);
        assert!(world.status("job").code_conf.is_empty());
        assert_eq!(executors(&world), [(1, "2432Mi"), (2, "2432Mi")]);
        world.run_for(90);
        assert_eq!(executors(&world), expected);
        assert_eq!(world.status("job").allocation.as_ref().unwrap().failed, 0);
    }
}

#[test]
fn a_tuned_run_has_fewer_executors_unless_its_input_has_grown_or_its_bounds_were_edited() {
    let mut world = Simulation::new(1);
    let mut peak = |name: &str, tasks: u32, max: u32| {
        let (stage, profile) = (format!("tasks:{tasks}"), format!("profile:{tasks}"));
        let mut changes = super::scaling(max, &[&stage, &profile, "pause:3", "exit:0"]);
        changes["history"] = json!({"name": "nightly", "tune": true});
        changes["sparkConf"] = json!(null);
        complete(&mut world, name, spec(changes));
        let decisions = &world.status(name).allocation.as_ref().unwrap().history;
        let is_capped = decisions.iter().any(|decision| decision.reason.contains("the tuned maximum"));
        (decisions.iter().map(|decision| decision.target).max().unwrap(), is_capped)
    };
    let [first, second, grown, edited] = [peak("a", 24, 20), peak("b", 24, 20), peak("c", 72, 20), peak("d", 24, 19)];
    assert!(!first.1 && second.1 && !edited.1, "{first:?} {second:?} {edited:?}");
    assert!(second.0 < first.0 && grown.0 >= (3 * second.0).min(20), "{first:?} {second:?} {grown:?}");
}

#[test]
fn a_stored_tuning_whose_baseline_leaves_out_how_executors_start_is_not_applied() {
    let mut world = Simulation::new(1);
    let mut job = super::scaling(20, &["tasks:24", "profile:24", "pause:3", "exit:0"]);
    job["history"] = json!({"name": "nightly", "tune": true});
    job["sparkConf"] = json!(null);
    complete(&mut world, "first", spec(job.clone()));
    let tuning = world.server.histories.get_mut("nightly").unwrap().tuning.as_mut().unwrap();
    tuning.baseline.remove("spark.firesteel.history.earlyStart");
    assert!(!tuning.conf.is_empty(), "{tuning:?}");

    complete(&mut world, "second", spec(job));

    let history = &world.server.histories["nightly"];
    assert!(!history.runs[0].profile.as_ref().unwrap().tuned);
    assert!(history.tuning.as_ref().unwrap().is_usable());
}
