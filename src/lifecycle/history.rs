//! A recurring job's history: read before a launch, and added to after an attempt.

use std::sync::Arc;

use super::application::{Application, Phase, Scene, Work};
use super::errands::Turn;
use super::launch::Hold;
use super::run::warn;
use super::{Custom, Errand, Outcome, Request, Urgency};
use crate::allocation::sizing;
use crate::api::{PastUsage, SparkHistorySpec};
use crate::job::{Job, Manager, Surroundings};

/// The record, if the job is to learn from one. A job runs without it, so any failure is only a warning.
pub fn fetch(job: &mut Job, turn: &mut Turn) -> Result<Option<Arc<SparkHistorySpec>>, Hold> {
    let wanted = job.recurrence.as_ref().filter(|it| (it.apply || it.early_start) && job.manager == Manager::Operator);
    let Some(name) = wanted.map(|recurrence| recurrence.name.clone()) else { return Ok(None) };
    let request = || Request::GetHistory { name: name.clone() };
    match turn.ask(&Errand::GetHistory, Urgency::Launching, request).ok_or(Hold::Answer)? {
        Outcome::History(history) => return Ok(Some(history)),
        Outcome::Refused { message, .. } => {
            job.warnings.push(format!("spec.history: SparkHistory {name} is not used: {message}"))
        }
        _ => {}
    }
    Ok(None)
}

impl Application {
    /// Lays the recommended memory over the job, unless that breaks a limit.
    pub(super) fn learn(&self, history: &SparkHistorySpec, job: &mut Job, surroundings: &mut Surroundings) {
        let Some(name) = job.recurrence.as_ref().filter(|it| it.apply).map(|it| format!("SparkHistory/{}", it.name))
        else {
            return;
        };
        let sizes: Vec<_> = sizing::applicable(history, job).into_iter().map(|it| (it.key, it.value)).collect();
        if sizes.is_empty() {
            return;
        }
        let learnt = surroundings.with_history(&name, sizes);
        match self.resolve(&learnt) {
            Ok(sized) => (*job, *surroundings) = (Job::clone(&sized), learnt),
            Err(faults) => {
                job.warnings.push(format!("spec.history.apply: the recommended memory is not applied: {faults}"))
            }
        }
    }

    /// Puts what the ending attempt has used in the status.
    pub(super) fn note_usage(&mut self) {
        let Work::Run(run) = &self.work else { return };
        let Some((meter, job)) = run.executors.as_ref().and_then(|executors| executors.meter.zip(executors.job()))
        else {
            return;
        };
        let (usage, recurring) =
            (meter.usage(job), job.recurrence.as_ref().map(|it| (it.name.clone(), job.executor_start())));
        self.record.status.usage = Some(Box::new(usage));
        if let Some((name, start)) = recurring {
            (self.ledger_mut().unrecorded_in, self.ledger_mut().executor_start) = (name, Some(Box::new(start)));
        }
    }

    /// Adds an attempt that has ended to its history.
    pub(super) fn record_run(&mut self, scene: &mut Scene) {
        let (status, ledger) = (&self.record.status, self.ledger());
        if ledger.unrecorded_in.is_empty()
            || !matches!(self.phase(), Phase::Ending | Phase::Final)
            || !self.is_settled()
        {
            return;
        }
        let name = ledger.unrecorded_in.clone();
        // A record that has its name from a schedule goes when that does.
        let schedule = self.stored.labels.get(crate::job::SCHEDULE_LABEL).filter(|schedule| **schedule == name);
        let request = || Request::RecordRun {
            name: name.clone(),
            owner: self.stored.schedule.clone().filter(|_| schedule.is_some()).map(|uid| (Custom::Schedule, uid)),
            run: Box::new(PastUsage {
                submission_id: status.submission_id.clone(),
                ended: status.termination_time.clone(),
                succeeded: status.failure.is_none(),
                usage: status.usage.as_deref().cloned().unwrap_or_default(),
            }),
            start: ledger.executor_start.as_deref().cloned().unwrap_or_default(),
        };
        let problem = match scene.turn.ask(&Errand::RecordRun, Urgency::Tidying, request) {
            None => return,
            Some(Outcome::Conflict) => return scene.turn.again(&Errand::RecordRun, None),
            Some(Outcome::Refused { message, .. }) => Some(message),
            Some(Outcome::Missing) => Some("the cluster does not serve this kind; apply the CRDs".into()),
            Some(_) => None,
        };
        if let Some(problem) = problem {
            warn(&mut self.record.status, format!("spec.history: this run is not in SparkHistory {name}: {problem}"));
        }
        (self.ledger_mut().unrecorded_in, self.ledger_mut().executor_start) = Default::default();
    }
}
