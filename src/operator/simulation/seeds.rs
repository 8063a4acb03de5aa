//! Random histories: two minutes of faults and edits, after which every application must settle.
//!
//! `FIRESTEEL_SEEDS=100000` runs more of them, and `FIRESTEEL_SEED=N` replays one and prints each request and change.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering};

use serde_json::{Value, json};

use super::{Faults, Simulation, TAKEOVER, spec};
use crate::api::State;
use crate::lifecycle::safeguards::{REMOVED, Safeguard};
use crate::lifecycle::{Custom, Pod};

impl Simulation {
    fn random_spec(&mut self) -> Value {
        let rng = &mut self.rng;
        let mut script = vec![format!("tasks:{}", rng.u8(1..9)), format!("pause:{}", rng.u8(..9))];
        script.push(format!("tasks:{}", rng.u8(..5)));
        let mut changes = json!({"executor": {"instances": rng.u8(1..3)}});
        if rng.u8(..3) > 0 {
            script.insert(2, if rng.bool() { "cache" } else { "pause:1" }.into());
            changes = json!({
                "executor": {"instances": null},
                "dynamicAllocation": {"enabled": true, "minExecutors": rng.u8(..2), "maxExecutors": rng.u8(1..4)},
                "sparkConf": {"spark.dynamicAllocation.executorIdleTimeout": "3s"},
            });
        }
        script.extend(rng.choice([Some("exit:0"), Some("exit:0"), Some("exit:1"), None]).flatten().map(String::from));
        changes["arguments"] = json!(script);
        match rng.u8(..8) {
            0..3 => changes["restartPolicy"] = json!({"type": "OnFailure", "onFailureRetries": rng.u8(..3)}),
            3 => changes["timeToLiveSeconds"] = json!(rng.u8(..20)),
            4 => changes["driver"] = json!({"podName": format!("named-{}", rng.u32(..))}),
            _ => {}
        }
        if rng.u8(..3) == 0 {
            changes["history"] = json!({"name": "job", "apply": true, "earlyStart": true});
        }
        spec(changes)
    }

    fn disturb(&mut self) {
        let victim = self
            .rng
            .choice(self.server.pods.keys().filter(|name| *name != "stranger").collect::<Vec<_>>())
            .cloned()
            .unwrap_or_default();
        let fixed = self.server.customs.get("job").is_some_and(|job| job.spec["dynamicAllocation"].is_null());
        match self.rng.u8(..14) {
            0 | 1 => self.server.delete_pod(&victim, self.now),
            2 if self.server.pods.get(&victim).is_some_and(|it| it.pod.started && it.pod.is_live()) => {
                self.end(&victim, 1, "Error", true)
            }
            3 => self.drop_links(),
            4 => self.relist(0),
            5 => self.relist(1),
            6 if self.fleet.is_some() => self.crash(TAKEOVER),
            7 => {
                let spec = self.random_spec();
                self.apply("job", spec);
            }
            8 => {
                self.server.delete_custom("job");
                let spec = self.random_spec();
                self.apply("job", spec);
            }
            9 => self.edit("job", json!({"suspend": true})),
            10 | 11 => self.edit("job", json!({"suspend": null})),
            12 if fixed => {
                let instances = self.rng.u8(1..4);
                self.edit("job", json!({"executor": {"instances": instances}}));
            }
            _ => {}
        }
    }

    fn is_settled(&self) -> bool {
        let pods = || self.server.pods.values().map(|stored| &stored.pod);
        let settled = self.server.customs.values().filter_map(|custom| Some((custom, custom.application()?))).all(
            |(custom, status)| {
                let own = || pods().filter(|pod| pod.application.as_ref() == Some(&custom.stored.identity.uid));
                let allocation = status.allocation.clone().unwrap_or_default();
                let endless = !custom.spec["arguments"].to_string().contains("exit");
                status.observed_generation == Some(custom.stored.generation)
                    && match status.application_state.state {
                        State::Completed | State::Failed => {
                            custom.spec["timeToLiveSeconds"].is_null()
                                && own().all(|pod| pod.ended)
                                && own().count() <= 1
                        }
                        State::Suspended => custom.spec["suspend"] == true && own().count() == 0,
                        State::Running => {
                            endless
                                && allocation.backlog == 0
                                && allocation.running >= allocation.target
                                && own().count() == 1 + allocation.running as usize
                        }
                        _ => false,
                    }
            },
        );
        settled && pods().all(|pod| !pod.guarded && pod.leaves_by.is_none())
    }
}

fn live_through(seed: u64) {
    let mut simulation = Simulation::new(seed);
    let world = &mut simulation;
    // It has our label, and the name and role of a driver, and belongs to nobody.
    let stranger =
        Pod { name: "stranger".into(), uid: "stranger".into(), started: true, ended: true, ..Pod::default() };
    world.server.add_pod(stranger, Vec::new(), Vec::new(), String::new());
    let job = world.random_spec();
    world.apply("job", job);
    match world.rng.u8(..8) {
        0 => world.apply("invalid", json!({"executor": {"cores": "many"}})),
        1 => {
            let policy = world.rng.choice(["Allow", "Forbid", "Replace"]);
            let template = spec(json!({"arguments": ["pause:9", "exit:0"]}));
            let schedule = json!({"schedule": "@every 35s", "concurrencyPolicy": policy, "template": template});
            world.server.apply(Custom::Schedule, "nightly", schedule, None, world.now);
        }
        2 | 3 => {
            let neighbour = world.random_spec();
            world.apply("neighbour", neighbour);
        }
        _ => {}
    }
    let mut chance = |most: f64| if world.rng.bool() { world.rng.f64() * most } else { 0.0 };
    world.faults = Faults { crash: chance(0.1), request: chance(0.4), lag: chance(0.2) };
    for _ in 0..10 {
        let seconds = world.rng.i64(0..24);
        world.run_for(seconds);
        world.disturb();
    }

    world.faults = Faults::default();
    world.edit("nightly", json!({"suspend": true}));
    world.run_for(120);
    world.run_until(600, Simulation::is_settled);
    world.run_for(60);
    let writes = world.server.writes;
    world.run_for(120);
    assert!(world.is_settled() && world.server.writes == writes, "writes go on\n{}", world.server.describe());

    world.server.customs.keys().cloned().collect::<Vec<_>>().iter().for_each(|name| world.server.delete_custom(name));
    world.run_until(120, |world| world.server.pods.len() == 1 && world.server.objects.is_empty());
}

fn variable(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}

fn violation(seed: u64) -> Option<String> {
    let panic = catch_unwind(AssertUnwindSafe(|| live_through(seed))).err()?;
    Some(panic.downcast_ref::<String>().cloned().unwrap_or_default())
}

#[test]
fn the_invariants_hold_and_everything_settles_whatever_happens() {
    let seeds =
        variable("FIRESTEEL_SEED").map_or(0..variable("FIRESTEEL_SEEDS").unwrap_or(1000), |seed| seed..seed + 1);
    let next = AtomicU64::new(seeds.start);
    let work = || {
        let mine = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|seed| *seed < seeds.end);
        mine.filter(|seed| violation(*seed).is_some()).take(3).collect::<Vec<_>>()
    };
    let failed: Vec<u64> = std::thread::scope(|scope| {
        let workers: Vec<_> =
            (0..std::thread::available_parallelism().map_or(1, usize::from)).map(|_| scope.spawn(work)).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    });
    assert!(failed.is_empty(), "replay one of {failed:?} with FIRESTEEL_SEED");
}

#[test]
fn the_simulation_notices_each_safeguard_that_is_taken_away() {
    for (safeguard, symptom) in [
        (Safeguard::Expectations, "more executors than the maximum"),
        (Safeguard::TwoPhaseRelease, "a release cost a task"),
        (Safeguard::AttemptCheck, "an attempt ran twice"),
    ] {
        REMOVED.set(Some(safeguard));
        let caught = (0..1000).find(|seed| violation(*seed).is_some_and(|message| message.contains(symptom)));
        REMOVED.set(None);
        assert!(caught.is_some(), "nothing was noticed without {safeguard:?}");
    }
}
