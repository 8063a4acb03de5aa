//! Keeps the outcomes of a schedule's runs in the status, and tells of them in events and metrics.

use super::cron::CronSchedule;
use super::failures;
use super::rules::Rules;
use super::runs::PastRun;
use super::state::Schedule;
use crate::api::{FailedRun, State};
use crate::lifecycle::reconcile::{Emission, Pass, ScheduleGauges};
use crate::lifecycle::time::stamp;

impl Schedule {
    pub(super) fn record_outcomes(&mut self, runs: &[PastRun], cron: Option<&CronSchedule>, pass: &mut Pass) {
        for run in runs {
            let ended = run.ended.map(stamp);
            if ended > self.status.desired.last_finish {
                self.status.desired.last_finish.clone_from(&ended);
                self.status.desired.last_outcome = run.state.to_string();
            }
            if run.state == State::Completed && ended > self.status.desired.last_success {
                self.status.desired.last_success = ended;
            }
        }
        self.record_recovery(pass);
        let mut failed: Vec<_> = runs.iter().filter(|run| run.state == State::Failed).collect();
        failed.sort_by_key(|run| (run.ended, &run.name));
        for run in failed {
            let run = FailedRun { name: run.name.clone(), ended: run.ended.map(stamp), cause: run.cause.clone() };
            self.record_failure(run, cron, pass);
        }
    }

    fn record_recovery(&mut self, pass: &mut Pass) {
        let status = &self.status.desired;
        let ends_failures = |success: &_| status.failures.since.as_ref().is_some_and(|since| since <= success);
        let Some(success) = status.last_success.clone().filter(ends_failures) else { return };
        if status.failures.is_failing() {
            let message = format!("a run has completed after {} that failed", status.failures.count);
            pass.plan.emissions.push(Emission::Event { warning: false, reason: "RunsRecovered", message });
        }
        failures::clear_until(&mut self.status.desired.failures, &success);
    }

    pub(super) fn record_failure(&mut self, run: FailedRun, cron: Option<&CronSchedule>, pass: &mut Pass) {
        let status = &self.status.desired;
        if run.ended <= status.last_success || !failures::is_new(&status.failures, &run) {
            return;
        }
        // An event has more readers than a status, so it quotes no exception.
        let reason = run.cause.split_once(':').map_or("an error", |(reason, _)| reason);
        let failed = format!("{} failed with {reason}; the status has the details", run.name);
        failures::add(&mut self.status.desired.failures, run, Some(self.resource.generation));
        pass.plan.emissions.push(match failures::streak(&self.status.desired.failures, cron) {
            Some(streak) => {
                Emission::Event { warning: true, reason: "RunsFailing", message: format!("{streak}: {failed}") }
            }
            None => Emission::Event { warning: true, reason: "RunFailed", message: failed },
        });
    }

    /// A schedule that is suspended is not expected to succeed. One that is invalid is.
    pub(super) fn update_gauges(&mut self, rules: Option<&Rules>, pass: &mut Pass) {
        let status = &self.status.desired;
        let last_success = status.last_success.as_ref().map_or(self.resource.created, |time| time.0);
        let gauges = ScheduleGauges {
            last_success,
            next_slot: rules.and_then(|rules| rules.cron.next_after(last_success)).unwrap_or(last_success),
            failing_since: status.failures.since.as_ref().filter(|_| status.failures.is_failing()).map(|time| time.0),
            failed_runs: status.failures.count,
            missed_slots: status.missed.count(),
        };
        let is_suspended = rules.is_some_and(|rules| rules.spec.suspend == Some(true));
        let gauges = (!is_suspended).then_some(gauges);
        if std::mem::replace(&mut self.gauges, gauges) != gauges {
            pass.plan.emissions.push(Emission::Schedule(gauges));
        }
    }
}
