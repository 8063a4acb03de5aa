//! Keeps a SparkHistory's tuning up to date: searches again after each run, and undoes what made a run too slow or dear.

use super::{Limit, Purpose, tune};
use crate::api::{PastUsage, SparkHistorySpec, TextMap, Tuning};
use crate::replay::{Baseline, Recording};

/// The latest runs that keep their profiles. The result must hold for all of them.
const PROFILES: usize = 3;
/// The search allows 5%, and real runs differ by as much again.
const TOO_SLOW: f64 = 1.10;
/// The same beside a real run, whose tasks' times differ too.
const TOO_SLOW_FOR_SURE: f64 = 1.25;
/// Like runs differ in cost by this much, whatever their settings.
const TOO_DEAR: f64 = 1.10;
/// The untuned runs after the first undoing. Each further one doubles them, up to five times.
const PAUSE: u32 = 3;

/// To be called once for each run, when it has just become the history's first.
pub fn review(history: &mut SparkHistorySpec) {
    let profiles = history.runs.iter_mut().map(|run| &mut run.profile).filter(|profile| profile.is_some());
    profiles.skip(PROFILES).for_each(|profile| *profile = None);
    let Some((run, profile)) = history.runs.first().and_then(|run| Some((run, run.profile.as_deref()?))) else {
        return;
    };
    // What was learnt under other settings says nothing about these.
    let mut tuning = history.tuning.take().filter(|it| it.baseline == profile.settings).unwrap_or_default();
    tuning.baseline.clone_from(&profile.settings);
    if let Some(why) = profile.tuned.then(|| disappointment(run, &history.runs)).flatten() {
        tuning.paused_runs = PAUSE << tuning.undone.min(5);
        tuning.undone += 1;
        (tuning.conf, tuning.tuned) = (TextMap::new(), None);
        tuning.evidence = format!("undone, since {why}; it is tried again after {} runs", tuning.paused_runs);
    } else {
        tuning.paused_runs = tuning.paused_runs.saturating_sub(1);
        if tuning.paused_runs == 0 && run.succeeded {
            search(&history.runs, &mut tuning);
        }
    }
    history.tuning = Some(tuning);
}

/// The recordings of the latest runs that succeeded under these settings.
pub fn recordings(runs: &[PastUsage], settings: &TextMap) -> Vec<Recording> {
    runs.iter().filter(|run| has_succeeded_under(run, settings)).filter_map(recording).collect()
}

fn has_succeeded_under(run: &PastUsage, settings: &TextMap) -> bool {
    run.succeeded && run.profile.as_ref().is_some_and(|profile| profile.settings == *settings)
}

fn recording(run: &PastUsage) -> Option<Recording> {
    Recording::of_profile(run.profile.as_deref()?, &run.usage)
}

/// Why a tuned run speaks against its tuning, if it does.
fn disappointment(run: &PastUsage, runs: &[PastUsage]) -> Option<String> {
    if !run.succeeded {
        return Some("the last run failed".into());
    }
    let tuned = recording(run)?;
    // Its own tasks are replayed, so a larger input is not blamed on the tuning.
    let untuned = Baseline::of(&tuned).scenario().ok()?.outcome.run;
    let took = tuned.run / 1000;
    if tuned.run as f64 > TOO_SLOW * untuned as f64 {
        return Some(format!("the last run took {took} s, and would have taken {} s untuned", untuned / 1000));
    }
    // A replay cannot see that the tuning has slowed the tasks themselves, or kept executors for longer.
    let is_alike = |other: &Recording| {
        other.profiled.is_some_and(|it| !it.is_tuned) && other.tasks.abs_diff(tuned.tasks) * 10 <= tuned.tasks
    };
    let other = recordings(runs, &run.profile.as_ref()?.settings).into_iter().find(is_alike)?;
    if tuned.run as f64 > TOO_SLOW_FOR_SURE * other.run as f64 {
        return Some(format!(
            "the last run took {took} s, and an untuned one with as many tasks {} s",
            other.run / 1000
        ));
    }
    let cost = tuned.profiled?.pod_time(other.start_delay(), 0)? / 1000;
    let untuned_cost = other.figures(other.start_delay())?.pod_millis / 1000;
    (cost as f64 > TOO_DEAR * untuned_cost as f64)
        .then(|| format!("the last run cost {cost} pod-seconds, and an untuned one with as many tasks {untuned_cost}"))
}

fn search(runs: &[PastUsage], tuning: &mut Tuning) {
    let recordings = recordings(runs, &tuning.baseline);
    // One run that waited for a quota or a node must not keep the others from being used.
    let baselines: Vec<_> = recordings.iter().filter(|it| it.why_unreliable().is_none()).map(Baseline::of).collect();
    (tuning.conf, tuning.tuned, tuning.untuned, tuning.curve) = Default::default();
    let found = (!baselines.is_empty()).then(|| tune(&baselines, Limit::default(), Purpose::History).ok()).flatten();
    let Some(found) = found else {
        tuning.evidence = match recordings.iter().find_map(Recording::why_unreliable) {
            Some(why) => format!("the job is not tuned, since {why}"),
            None => "the runs cannot be replayed: they have no stage, or too many tasks".into(),
        };
        return;
    };
    let runs = if baselines.len() == 1 { "the last run".into() } else { format!("the last {} runs", baselines.len()) };
    (tuning.untuned, tuning.curve) = (Some(found.baseline.mean), found.curve.iter().map(|it| it.mean).collect());
    tuning.evidence = match found.best {
        None => format!("in replays of {runs}, no other settings are notably cheaper and at most 5% slower"),
        Some(best) => {
            (tuning.conf, tuning.tuned) = (best.conf, Some(best.mean));
            let (saving, slowdown) = (100.0 * best.saving, 100.0 * best.slowdown);
            format!(
                "in replays of {runs}, it saves {saving:.0}% of the executors' pod-seconds, at {slowdown:+.0}% run time"
            )
        }
    };
}
