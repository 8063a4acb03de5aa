//! A ScheduledSparkApplication. A run's name derives from its slot, which is stored before it is due, so that a slot
//! starts at most once wherever a crash falls. Slots that were missed become one late run.

use jiff::{SignedDuration, Timestamp};
use serde::Deserialize;
use serde_json::{Value, json};

use super::application::Application;
use super::clock::{seconds, stamp};
use super::cron::Timetable;
use super::errands::{Errands, Plan, Turn};
use super::record::Record;
use super::{Custom, Errand, Note, Outcome, Request, Stored, Uid, Urgency, World, conditions};
use crate::api::{self, ScheduledStatus, State};
use crate::conf::{Fault, Faults};
use crate::pods::{labels, names};

/// How long a run that was created may stay out of the cache before it is taken to have been deleted.
const UNSEEN_RUN: SignedDuration = seconds(120);

/// The unit of the time in a run's name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Precision {
    #[default]
    Nanos,
    Micros,
    Millis,
    Seconds,
    Minutes,
}

impl Precision {
    fn suffix(self, slot: Timestamp) -> String {
        let per_unit = match self {
            Self::Nanos => 1,
            Self::Micros => 1_000,
            Self::Millis => 1_000_000,
            Self::Seconds => 1_000_000_000,
            Self::Minutes => 60_000_000_000,
        };
        (slot.as_nanosecond() / per_unit).to_string()
    }
}

/// One of a schedule's applications.
pub struct PastRun {
    pub name: String,
    pub uid: Uid,
    pub version: u64,
    pub created: Timestamp,
    pub state: State,
    pub deleting: bool,
}

impl PastRun {
    /// As it is stored, so that a run is never pruned before its end is.
    pub fn of(run: &Application) -> Self {
        let Stored { identity, created, deleting, .. } = &run.stored;
        let (state, version) = (run.record.saved.application_state.state, run.stored.version);
        Self {
            name: identity.name.clone(),
            uid: identity.uid.clone(),
            version,
            created: *created,
            state,
            deleting: *deleting,
        }
    }
}

/// The template stays as it was written, and is checked when a run is resolved.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Spec {
    schedule: String,
    time_zone: Option<String>,
    template: Value,
    concurrency_policy: Option<String>,
    suspend: Option<bool>,
    successful_run_history_limit: Option<usize>,
    failed_run_history_limit: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Concurrency {
    Allow,
    Forbid,
    Replace,
}

struct Rules {
    spec: Spec,
    timetable: Timetable,
    concurrency: Concurrency,
}

pub struct Schedule {
    pub stored: Stored,
    record: Record<ScheduledStatus>,
    /// Read at the first decision after each edit.
    rules: Option<Result<Rules, Faults>>,
    /// The last run and when it was created, until the cache shows it.
    unseen: Option<(String, Timestamp)>,
    errands: Errands,
}

/// What is wrong with the JSON of a schedule's spec, apart from its template.
pub fn check_schedule(spec: &str) -> Result<(), Faults> {
    Rules::read(spec, None).map(drop)
}

impl Rules {
    fn read(spec: &str, local_zone: Option<&jiff::tz::TimeZone>) -> Result<Self, Faults> {
        let spec: Spec = api::read_spec(spec)?;
        let timetable = Timetable::parse(&spec.schedule, spec.time_zone.as_deref(), local_zone);
        let concurrency = match spec.concurrency_policy.as_deref().unwrap_or_default() {
            "" | "Allow" => Ok(Concurrency::Allow),
            "Forbid" => Ok(Concurrency::Forbid),
            "Replace" => Ok(Concurrency::Replace),
            other => Err(Fault {
                field: "spec.concurrencyPolicy".into(),
                message: format!("{other:?} is not a policy; write Allow, Forbid or Replace"),
            }),
        };
        match (timetable, concurrency) {
            (Ok(timetable), Ok(concurrency)) => Ok(Self { spec, timetable, concurrency }),
            (timetable, concurrency) => Err(Faults(timetable.err().into_iter().chain(concurrency.err()).collect())),
        }
    }
}

impl Schedule {
    pub fn new(stored: Stored, status: ScheduledStatus) -> Self {
        Self {
            record: Record::new(status, stored.version),
            stored,
            rules: None,
            unseen: None,
            errands: Errands::default(),
        }
    }

    pub fn observe(&mut self, stored: Stored, status: ScheduledStatus) {
        if stored.version > self.stored.version {
            if stored.spec != self.stored.spec {
                self.rules = None;
            }
            self.record.observe(status, stored.version);
            self.stored = stored;
        }
    }

    pub fn answer(&mut self, errand: &Errand, outcome: Outcome) {
        self.errands.answer(errand, outcome);
    }

    pub fn decide(&mut self, mut runs: Vec<PastRun>, world: &World, now: Timestamp) -> Plan {
        let mut turn = Turn::begin(&mut self.errands, now);
        self.record.absorb(&mut turn);
        if !self.stored.deleting {
            runs.sort_by(|a, b| (b.created, &b.name).cmp(&(a.created, &a.name)));
            let zone = world.policies.local_zone.as_ref();
            let rules = self.rules.take().unwrap_or_else(|| Rules::read(&self.stored.spec, zone));
            let (state, wanted): (_, &[_]) = match &rules {
                Ok(rules) => {
                    self.keep_time(rules, &runs, world, &mut turn);
                    self.prune(&rules.spec, &runs, &mut turn);
                    ("Scheduled", &[("Ready", true)])
                }
                Err(faults) => {
                    let status = &mut *self.record.status;
                    (status.reason, status.next_run) = (faults.to_string(), None);
                    ("FailedValidation", &[("Ready", false), ("Stalled", true)])
                }
            };
            self.rules = Some(rules);
            let (status, generation) = (&mut *self.record.status, self.stored.generation);
            (status.schedule_state, status.observed_generation) = (state.into(), Some(generation));
            conditions::set(&mut status.conditions, wanted, (state, &status.reason), generation, now);
            self.record.save(&mut turn, Urgency::Launching, SignedDuration::ZERO, |status| json!(status));
        }
        turn.end(&mut self.errands)
    }

    fn keep_time(&mut self, rules: &Rules, runs: &[PastRun], world: &World, turn: &mut Turn) {
        let Spec { schedule, time_zone, suspend, .. } = &rules.spec;
        let written = time_zone.as_ref().map_or_else(|| schedule.clone(), |zone| format!("{schedule} ({zone})"));
        let status = &mut *self.record.status;
        // Kubeflow's operator recorded no schedule, and the slot that it left stands.
        let edited = !status.observed_schedule.is_empty() && status.observed_schedule != written;
        if edited || status.next_run.is_none() {
            (status.next_run, status.reason) = (rules.timetable.next_after(turn.now).map(stamp), String::new());
        }
        status.observed_schedule = written;
        let Some(slot) = status.next_run.as_ref().map(|time| time.0) else { return };
        if *suspend == Some(true) {
            status.reason = "suspended: no run starts until spec.suspend is false".into();
            return;
        }
        if status.reason.starts_with("suspended") {
            status.reason.clear();
        }
        if turn.reached(slot)
            && self.record.saved.next_run == self.record.status.next_run
            && let Some(reason) = self.start(rules, slot, runs, world, turn)
        {
            let status = &mut *self.record.status;
            (status.next_run, status.reason) = (rules.timetable.next_after(turn.now).map(stamp), reason);
            status.next_run.as_ref().map(|next| turn.reached(next.0));
        }
    }

    /// Works towards the slot's run. Once the slot is done with, gives what is to be said of it.
    fn start(
        &mut self,
        rules: &Rules,
        slot: Timestamp,
        runs: &[PastRun],
        world: &World,
        turn: &mut Turn,
    ) -> Option<String> {
        let name = &*names::scheduled_run(&self.stored.identity.name, world.policies.run_name_precision.suffix(slot));
        let errand = &Errand::CreateRun(name.into());
        let exists = runs.iter().any(|run| run.name == name);
        if !exists && rules.concurrency != Concurrency::Allow {
            self.unseen.take_if(|(last, at)| runs.iter().any(|run| run.name == *last) || turn.elapsed(*at, UNSEEN_RUN));
            let unfinished = || runs.iter().filter(|run| !run.state.is_final());
            if rules.concurrency == Concurrency::Replace {
                unfinished().for_each(|run| remove(run, turn));
            }
            if let Some(other) =
                unfinished().map(|run| &run.name).chain(self.unseen.iter().map(|(last, _)| last)).next()
            {
                self.record.status.reason =
                    format!("the run of {slot} waits for {other} to end (spec.concurrencyPolicy)");
                return None;
            }
        }
        if !exists {
            match turn.ask(errand, Urgency::Launching, || Request::CreateRun(self.run(name, &rules.spec, world)))? {
                Outcome::Refused { message, .. } if Outcome::is_quota(&message) => {
                    self.record.status.reason = format!("the run of {slot} waits: {message}");
                    turn.again(errand, None);
                    return None;
                }
                Outcome::Refused { message, .. } => {
                    let message =
                        format!("the run of {slot} was skipped, because the API server refused it: {message}");
                    turn.plan.notes.push(Note::Event { warning: true, reason: "RunSkipped", message: message.clone() });
                    return Some(message);
                }
                _ => self.unseen = Some((name.into(), turn.now)),
            }
        }
        turn.plan.notes.push(Note::Event { warning: false, reason: "RunStarted", message: format!("started {name}") });
        (self.record.status.last_run, self.record.status.last_run_name) = (Some(stamp(turn.now)), name.into());
        let missed = rules.timetable.next_after(slot).is_some_and(|next| next <= turn.now);
        Some(if missed {
            format!("the slots since {slot} were missed, and became the one run {name}")
        } else {
            String::new()
        })
    }

    fn run(&self, name: &str, spec: &Spec, world: &World) -> Value {
        let parent = &self.stored.identity;
        let mut run_labels = self.stored.labels.clone();
        // A GitOps tool would take a run with its tracking label for its own, and prune it.
        run_labels.retain(|key, _| !world.policies.pods.excludes(key));
        run_labels.insert(labels::SCHEDULED_APP_NAME.into(), names::label_value(&parent.name));
        let owner = json!({
            "apiVersion": parent.kind.api_version(), "kind": parent.kind.kind(), "name": parent.name, "uid": parent.uid,
        });
        json!({
            "apiVersion": Custom::Application.api_version(),
            "kind": Custom::Application.kind(),
            "metadata": {"name": name, "namespace": parent.namespace, "labels": run_labels, "ownerReferences": [owner]},
            "spec": spec.template,
        })
    }

    fn prune(&mut self, spec: &Spec, runs: &[PastRun], turn: &mut Turn) {
        // A successor would start a slot again whose run is deleted before the status has moved past it.
        let recorded = self.record.saved.next_run == self.record.status.next_run;
        let status = &mut *self.record.status;
        for (state, limit, names) in [
            (State::Completed, spec.successful_run_history_limit, &mut status.past_successful_run_names),
            (State::Failed, spec.failed_run_history_limit, &mut status.past_failed_run_names),
        ] {
            let mut finished = runs.iter().filter(|run| run.state == state && !run.deleting);
            *names = finished.by_ref().take(limit.unwrap_or(1)).map(|run| run.name.clone()).collect();
            finished.filter(|_| recorded).for_each(|run| remove(run, turn));
        }
    }
}

fn remove(run: &PastRun, turn: &mut Turn) {
    let (name, uid, version) = (run.name.clone(), run.uid.clone(), run.version);
    if !run.deleting {
        let errand = Errand::DeleteApplication(uid.clone(), version);
        turn.see_to(&errand, Urgency::Launching, || Request::DeleteApplication { name, uid, version });
    }
}
