//! Counts the runs that have failed since a schedule's last success, in `status.failures`.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::cron::CronSchedule;
use crate::api::{FailedRun, FailedRuns, SparkApplicationStatus};

const LATEST: usize = 10;
const CAUSE_CHARACTERS: usize = 300;

/// Why an application failed, as `Reason: details` in a line.
pub fn cause_of(status: &SparkApplicationStatus) -> String {
    let Some(failure) = &status.failure else {
        return first_line(&format!("Error: {}", status.application_state.error_message));
    };
    let details = status.root_cause.as_ref().map_or(&failure.message, |cause| &cause.exception);
    first_line(&format!("{}: {details}", failure.reason))
}

pub fn first_line(text: &str) -> String {
    text.lines().next().unwrap_or_default().chars().take(CAUSE_CHARACTERS).collect()
}

fn order(run: &FailedRun) -> (Option<&Time>, &str) {
    (run.ended.as_ref(), &run.name)
}

/// Whether a failure has yet to be counted. A kept run is seen in every pass, also once it has left `latest`.
pub fn is_new(failures: &FailedRuns, run: &FailedRun) -> bool {
    let is_listed = failures.latest.iter().any(|listed| order(listed) == order(run));
    let has_left = failures.latest.get(LATEST - 1).is_some_and(|oldest| order(run) < order(oldest));
    !is_listed && !has_left
}

pub fn add(failures: &mut FailedRuns, run: FailedRun, generation: Option<i64>) {
    if failures.since.is_none() || run.ended < failures.since {
        failures.since.clone_from(&run.ended);
        failures.first_run_name.clone_from(&run.name);
    }
    failures.count = failures.count.saturating_add(1);
    failures.generation = generation;
    failures.latest.push(run);
    failures.latest.sort_by(|a, b| order(b).cmp(&order(a)));
    failures.latest.truncate(LATEST);
}

/// Forgets the failures that came before a success.
pub fn clear_until(failures: &mut FailedRuns, success: &Time) {
    let earlier = std::mem::take(failures);
    for run in earlier.latest.into_iter().filter(|run| run.ended.as_ref() > Some(success)) {
        add(failures, run, earlier.generation);
    }
}

/// How many runs have failed, and since when. `None` unless the schedule is failing.
pub fn streak(failures: &FailedRuns, cron: Option<&CronSchedule>) -> Option<String> {
    let since = failures.since.as_ref().filter(|_| failures.is_failing())?.0;
    let since = cron.map_or_else(|| since.to_string(), |cron| cron.show(since));
    Some(format!("{} runs in a row have failed since {since}", failures.count))
}

/// The streak, and why its last run failed.
pub fn describe(failures: &FailedRuns, cron: Option<&CronSchedule>) -> Option<String> {
    let FailedRun { name, cause, .. } = failures.latest.first()?;
    Some(format!("{}; the last, {name}, with {cause}", streak(failures, cron)?))
}

#[cfg(test)]
mod tests {
    use jiff::Timestamp;

    use super::*;

    fn at(second: i64) -> Time {
        Time(Timestamp::from_second(second).unwrap())
    }

    fn see(failures: &mut FailedRuns, name: &str, second: i64) {
        let run = FailedRun { name: name.into(), ended: Some(at(second)), cause: String::new() };
        if is_new(failures, &run) {
            add(failures, run, None);
        }
    }

    #[test]
    fn runs_that_are_seen_again_out_of_order_or_in_one_second_count_once() {
        let mut failures = FailedRuns::default();
        for _ in 0..2 {
            see(&mut failures, "second", 20);
            see(&mut failures, "first", 10);
            (0..15).for_each(|number| see(&mut failures, &format!("run-{number:02}"), 30));
        }
        assert_eq!((failures.count, failures.first_run_name.as_str(), failures.latest.len()), (17, "first", LATEST));
    }

    #[test]
    fn a_success_that_is_seen_late_leaves_the_failures_after_it() {
        let mut failures = FailedRuns::default();
        see(&mut failures, "before", 10);
        see(&mut failures, "after", 30);
        clear_until(&mut failures, &at(20));
        assert_eq!((failures.count, failures.since), (1, Some(at(30))));
    }
}
