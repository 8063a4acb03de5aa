//! What is worth telling: events for people, and figures for metrics. Events follow the stored status, so that they are
//! no more frequent than its writes, and a successor does not repeat them.

use std::sync::Arc;

use jiff::SignedDuration;

use super::Stored;
use super::application::{Application, Phase, Work};
use super::errands::Turn;
use crate::api::{SparkApplicationStatus, State};

#[derive(Clone, Debug, PartialEq)]
pub enum Note {
    /// A Kubernetes event, and a line of the log.
    Event {
        warning: bool,
        reason: &'static str,
        message: String,
    },
    /// The operator has seen a new application.
    Added,
    /// The stored state has changed. `since` is the time from creation to the first driver or its start, or from
    /// submission to the end.
    Entered {
        state: State,
        since: Option<SignedDuration>,
    },
    /// `loss` says how it failed, if it did.
    ExecutorEnded {
        loss: Option<&'static str>,
    },
    ExecutorRegistered {
        after: SignedDuration,
    },
}

/// An application's part in the gauges.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Standing {
    pub state: State,
    pub queue: Option<Arc<str>>,
    pub executors: u32,
    pub idle: u32,
    pub backlog: u64,
    /// Whether its link is up, if it should have one.
    pub link: Option<bool>,
}

/// What has been told of a status.
#[derive(Debug, Default, PartialEq)]
pub struct Mark {
    state: State,
    attempt: u64,
    waiting: String,
    decision: String,
    failed: u64,
}

impl Mark {
    pub fn of(status: &SparkApplicationStatus) -> Self {
        let allocation = status.allocation.as_ref();
        Self {
            state: status.application_state.state,
            attempt: status.ledger.as_ref().map_or(0, |ledger| ledger.attempt),
            waiting: status.waiting.as_ref().map(|cause| cause.reason.clone()).unwrap_or_default(),
            decision: allocation.map(|allocation| allocation.last_decision.clone()).unwrap_or_default(),
            failed: allocation.map_or(0, |allocation| allocation.failed),
        }
    }

    pub fn catch_up(&mut self, saved: &SparkApplicationStatus, stored: &Stored, turn: &mut Turn) {
        let before = std::mem::replace(self, Self::of(saved));
        if before == *self {
            return;
        }
        let mut notes = Vec::new();
        let mut event =
            |warning, reason, message: &str| notes.push(Note::Event { warning, reason, message: message.into() });
        let (error, driver) = (&saved.application_state.error_message, &saved.driver_info.pod_name);
        // A status of Kubeflow's gains its first ledger without a new attempt.
        let submitted = self.attempt > before.attempt
            && saved.ledger.as_ref().is_some_and(|it| !it.inherited)
            && !driver.is_empty();
        if submitted {
            event(
                false,
                "SparkApplicationSubmitted",
                &format!("created driver {driver} for attempt {}", saved.execution_attempts),
            );
        }
        let entered = self.state != before.state;
        match self.state {
            _ if !entered => {}
            State::Running => event(false, "SparkDriverRunning", &format!("driver {driver} is running")),
            State::Succeeding => event(false, "SparkDriverCompleted", &format!("driver {driver} completed")),
            State::Failing => event(true, "SparkDriverFailed", error),
            State::Completed => event(false, "SparkApplicationCompleted", "the application completed"),
            State::Failed => event(true, "SparkApplicationFailed", error),
            State::SubmissionFailed => event(true, "SparkApplicationSubmissionFailed", error),
            State::PendingRerun => event(true, "SparkApplicationPendingRerun", "the application is to run again"),
            State::Suspending => event(true, "SparkApplicationSuspending", "the application's pods are being removed"),
            State::Suspended => event(true, "SparkApplicationSuspended", "the application is suspended"),
            State::Resuming => event(true, "SparkApplicationResuming", "the application is to start afresh"),
            State::New | State::Submitted | State::Invalidating | State::Unknown => {}
        }
        if let Some(cause) = saved.waiting.as_ref().filter(|_| self.waiting != before.waiting) {
            let reason = if cause.role == "executor" { "SparkExecutorPending" } else { "SparkDriverPending" };
            event(true, reason, &format!("{}: {}", cause.reason, cause.message));
        }
        if self.decision != before.decision && !self.decision.is_empty() {
            event(false, "SparkExecutorsScaled", &self.decision);
        }
        let last_loss = saved.allocation.as_ref().and_then(|allocation| allocation.last_loss.as_ref());
        if let Some(loss) = last_loss.filter(|_| self.failed > before.failed) {
            event(true, "SparkExecutorFailed", &loss.message);
        }

        let age = (self.attempt == 1).then(|| turn.now.duration_since(stored.created));
        let times = saved.last_submission_attempt_time.as_ref().zip(saved.termination_time.as_ref());
        notes.extend((before.state == State::New).then_some(Note::Added));
        notes.extend(submitted.then_some(Note::Entered { state: State::Submitted, since: age }));
        if entered && self.state != State::Submitted {
            let run_time = times.map(|(start, end)| end.0.duration_since(start.0));
            notes.push(Note::Entered { state: self.state, since: if self.state.is_final() { run_time } else { age } });
        }
        turn.plan.notes.extend(notes);
    }
}

impl Application {
    pub fn standing(&self, dialled: bool) -> Standing {
        let allocation = self.record.status.allocation.as_ref().filter(|_| self.phase() == Phase::Live);
        let run = match &self.work {
            Work::Run(run) => Some(run),
            Work::None | Work::Launch(_) => None,
        };
        let report = run.and_then(|run| run.executors.as_ref()?.report());
        let idle =
            report.map_or(0, |report| report.demand.executors.values().filter(|it| it.running_tasks == 0).count());
        let executors = allocation.map_or(0, |allocation| allocation.running);
        Standing {
            state: self.state(),
            queue: run.and_then(|run| run.blueprint.as_ref()?.job.outline.queue.clone()),
            executors,
            idle: u32::try_from(idle).unwrap_or(executors).min(executors),
            backlog: allocation.map_or(0, |allocation| allocation.backlog),
            link: dialled.then_some(report.is_some()),
        }
    }
}
