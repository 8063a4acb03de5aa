use super::*;
use crate::api::{JobProfile, PastUsage, RunProfile, SparkHistorySpec, StageProfile, Usage};
use crate::job::{Policy, allocation_keys as keys};
use crate::replay::{Baseline, Outcome, Overrides, Recording, Scenario};

/// A run of one stage with that many tasks of 5 s, after which the driver works alone for 40 s.
fn profile(tasks: u32) -> RunProfile {
    let stage = StageProfile {
        submitted: 1000,
        completed: 21_000,
        tasks,
        task_millis: vec![5000],
        longest_millis: 5000,
        ..StageProfile::default()
    };
    RunProfile {
        settings: [(keys::ENABLED, "true"), (keys::MAX, "40"), (keys::MIN, "1")]
            .map(|(k, v)| (k.into(), v.into()))
            .into(),
        // The stage's end is made up, and only an untuned run is held to it.
        tuned: true,
        slots: 1,
        start_millis: 10_000,
        ended: 61_000,
        jobs: vec![JobProfile { submitted: 1000, ended: 21_000 }],
        stages: vec![stage],
        ..RunProfile::default()
    }
}

fn recording(tasks: u32) -> Recording {
    Recording::of_profile(&profile(tasks), &Usage::default()).unwrap()
}

fn replay(tasks: u32, conf: &TextMap) -> Outcome {
    let policy = conf.get(keys::POLICY).map_or(Policy::Spark, |name| Policy::parse(name).unwrap());
    let overrides = Overrides { policy, conf: conf.clone().into_iter().collect(), default_timeouts: false };
    Scenario::run(&recording(tasks), &overrides, 10_000).unwrap().outcome
}

fn tuned(sizes: &[u32], limit: Limit) -> Tuned {
    let recordings: Vec<_> = sizes.iter().map(|tasks| recording(*tasks)).collect();
    let baseline = |recording| Baseline { recording, overrides: Overrides::default(), start_delay: 10_000 };
    tune(&recordings.iter().map(baseline).collect::<Vec<_>>(), limit, Purpose::Chart).unwrap()
}

/// Adds a run that took as long as a replay under the history's tuning says, and `extra` milliseconds more.
fn add_run(history: &mut SparkHistorySpec, tasks: u32, extra: u64) {
    add_run_that_used(history, tasks, extra, Usage::default());
}

fn add_run_that_used(history: &mut SparkHistorySpec, tasks: u32, extra: u64, usage: Usage) {
    let conf = history.tuning.as_ref().map(|tuning| tuning.conf.clone()).unwrap_or_default();
    let (mut profile, took) = (profile(tasks), replay(tasks, &conf).run.unsigned_abs() + extra);
    (profile.tuned, profile.ended) = (!conf.is_empty(), took);
    (profile.jobs[0].ended, profile.stages[0].completed) = (took - 40_000, took - 40_000);
    record(history, profile, usage);
}

fn record(history: &mut SparkHistorySpec, profile: RunProfile, usage: Usage) {
    history.runs.insert(0, PastUsage { succeeded: true, profile: Some(profile.into()), usage, ..PastUsage::default() });
    automatic::review(history);
}

#[test]
fn the_result_is_what_a_replay_of_its_settings_gives_and_holds_for_every_run() {
    let found = tuned(&[12, 60], Limit::default());
    let (best, mut cost) = (found.best.unwrap(), 0);
    for tasks in [12, 60] {
        let (before, after) = (replay(tasks, &TextMap::new()), replay(tasks, &best.conf));
        assert!(after.run * 100 <= before.run * 105, "{tasks}: {best:?}");
        cost += after.pod_time.unsigned_abs();
    }
    assert!(best.mean.pod_millis == cost / 2 && best.saving > 0.5, "{best:?}");
    assert!(found.curve.len() > 1);
    for pair in found.curve.windows(2) {
        assert!(pair[0].mean.run_millis < pair[1].mean.run_millis && pair[0].mean.pod_millis > pair[1].mean.pod_millis);
    }
}

#[test]
fn a_later_deadline_is_cheaper_and_one_that_nothing_meets_gives_no_settings() {
    let [never, early, late] = [50, 70, 300].map(|seconds| tuned(&[40], Limit::Deadline(seconds * 1000)).best);
    let (early, late) = (early.unwrap().mean, late.unwrap().mean);
    assert!(never.is_none() && early.run_millis <= 70_000 && late.pod_millis < early.pod_millis, "{early:?} {late:?}");
}

#[test]
fn settings_that_are_already_the_best_leave_nothing_to_gain() {
    let best = tuned(&[12], Limit::default()).best.unwrap();
    let recording = &recording(12);
    let overrides = Overrides { conf: best.conf.into_iter().collect(), ..Overrides::default() };
    let again = tune(&[Baseline { recording, overrides, start_delay: 10_000 }], Limit::Slowdown(0.0), Purpose::Chart);
    assert!(again.unwrap().best.is_none());
}

#[test]
fn automatic_tuning_keeps_to_the_specs_bounds_and_does_not_hold_back_a_larger_input() {
    let mut history = SparkHistorySpec::default();
    (0..5).for_each(|_| add_run(&mut history, 24, 0));
    let tuning = history.tuning.unwrap();
    assert!(tuning.undone == 0 && !tuning.conf.contains_key(keys::MAX) && tuning.conf[keys::MIN] != "0", "{tuning:?}");
    assert_eq!(history.runs.iter().filter(|run| run.profile.is_some()).count(), 3);
    let ratio = |tasks, figure: fn(&Outcome) -> Millis| {
        figure(&replay(tasks, &tuning.conf)) as f64 / figure(&replay(tasks, &TextMap::new())) as f64
    };
    assert!(ratio(24, |it| it.pod_time) < 0.6 && ratio(72, |it| it.run) < 1.15, "{tuning:?}");
}

#[test]
fn a_tuned_run_that_was_too_slow_undoes_the_tuning_for_longer_each_time() {
    let mut history = SparkHistorySpec::default();
    add_run(&mut history, 24, 0);
    for pause in [3, 6] {
        add_run(&mut history, 24, 20_000);
        for _ in 0..pause {
            let tuning = history.tuning.as_ref().unwrap();
            assert!(tuning.conf.is_empty() && tuning.evidence.starts_with("undone"), "{tuning:?}");
            add_run(&mut history, 24, 0);
        }
        assert!(!history.tuning.as_ref().unwrap().conf.is_empty());
    }
}

#[test]
fn a_profile_that_a_driver_has_made_up_is_not_replayed() {
    let (mut no_such_job, huge) = (profile(4), profile(u32::MAX));
    no_such_job.stages[0].job = 7;
    assert_eq!([no_such_job, huge].map(|it| Recording::of_profile(&it, &Usage::default())), [None, None]);
}

fn executors(peak_executors: u32, executor_seconds: u64) -> Usage {
    Usage { executor_seconds, peak_executors, ..Usage::default() }
}

#[test]
fn automatic_tuning_has_to_beat_what_the_untuned_run_cost_and_not_only_its_replay() {
    let mut history = SparkHistorySpec::default();
    add_run_that_used(&mut history, 24, 0, executors(1, 120));
    let tuning = history.tuning.unwrap();
    assert!(tuning.conf.is_empty() && tuning.untuned.unwrap().pod_millis == 130_000, "{tuning:?}");
}

#[test]
fn a_tuned_run_that_cost_more_than_a_like_untuned_one_undoes_the_tuning() {
    let mut history = SparkHistorySpec::default();
    add_run_that_used(&mut history, 24, 0, executors(10, 500));
    add_run_that_used(&mut history, 24, 0, executors(10, 700));
    let tuning = history.tuning.unwrap();
    assert!(tuning.conf.is_empty() && tuning.evidence.contains("cost 800 pod-seconds"), "{tuning:?}");
}

#[test]
fn a_run_that_its_replay_misses_is_not_tuned_on() {
    let mut history = SparkHistorySpec::default();
    add_run(&mut history, 24, 60_000);
    let tuning = history.tuning.unwrap();
    assert!(tuning.conf.is_empty() && tuning.evidence.contains("does not reproduce the run"), "{tuning:?}");
}

#[test]
fn a_profile_with_an_early_executor_replays_without_a_start_before_its_first_task() {
    let mut early = RunProfile { tuned: false, early_executor_millis: Some(2000), ended: 37_000, ..profile(1) };
    early.settings.remove(keys::MIN);
    early.jobs[0] = JobProfile { submitted: 30_000, ended: 37_000 };
    early.stages[0] = StageProfile { submitted: 30_000, completed: 37_000, ..early.stages[0].clone() };
    let recording = Recording::of_profile(&early, &Usage::default()).unwrap();
    let outcome = Baseline::of(&recording).scenario().unwrap().outcome;
    assert_eq!((outcome.run, outcome.pod_time), (37_000, 37_000));
}

#[test]
fn the_start_of_the_context_is_no_wait_for_executors_that_a_replay_could_save() {
    let run = |context_up| {
        let mut profile = RunProfile { context_up, opened: 900, ..profile(1) };
        profile.settings.remove(keys::MIN);
        let recording = Recording::of_profile(&profile, &Usage::default()).unwrap();
        Baseline::of(&recording).scenario().unwrap().outcome.run
    };
    assert_eq!(run(900) - run(0), 900);
}

#[test]
fn the_initial_executors_of_a_tuning_outlast_a_first_stage_that_comes_a_second_later() {
    let run = |submitted: u64| {
        let mut profile = profile(4);
        profile.settings.remove(keys::MIN);
        profile.jobs[0].submitted = submitted;
        profile.stages[0].submitted = submitted;
        Recording::of_profile(&profile, &Usage::default()).unwrap()
    };
    let best = tune(&[Baseline::of(&run(900))], Limit::default(), Purpose::History).unwrap().best.unwrap();
    let overrides = Overrides { conf: best.conf.clone().into_iter().collect(), ..Overrides::default() };
    let started = |submitted| Scenario::run(&run(submitted), &overrides, 10_000).unwrap().outcome.executors;
    assert_eq!(started(1900), started(900), "{best:?}");
}
