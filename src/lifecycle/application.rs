//! One application's state machine: which phase it is in, and what interrupts a phase.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};

use super::admission::Ration;
use super::clock::seconds;
use super::doubt::Doubt;
use super::errands::{Errands, Plan, Turn};
use super::launch::Launch;
use super::orphans::Orphans;
use super::record::Record;
use super::run::Run;
use super::safeguards::Safeguard;
use super::terms::{Edit, Terms};
use super::{
    Custom, Errand, Outcome, Pod, PodRole, Stored, Uid, Urgency, World, attempt, conditions, inheritance, notes,
};
use crate::api::{Cause, Ledger, SparkApplicationStatus, State};

pub struct Application {
    pub stored: Stored,
    pub terms: Terms,
    pub record: Record<SparkApplicationStatus>,
    pub work: Work,
    /// The last attempt's driver, until it is known to be gone. The cache may not have shown it yet.
    pub old_driver: Option<(String, Uid)>,
    /// Its share of a queue or a quota.
    pub ration: Option<Box<Ration>>,
    pub doubt: Doubt,
    /// The stored status for which events were last given.
    noted: notes::Mark,
    errands: Errands,
}

/// What is held in memory for the current attempt. A successor rebuilds it.
#[derive(Default)]
pub enum Work {
    #[default]
    None,
    Launch(Box<Launch>),
    Run(Box<Run>),
}

/// What a state asks of the operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// The next attempt is to be launched.
    Due,
    /// The current attempt has a driver.
    Live,
    /// The attempt is over; a retry or the final state follows.
    Ending,
    Suspending,
    Suspended,
    Final,
}

impl Phase {
    pub fn of(status: &SparkApplicationStatus) -> Self {
        let has_driver = status.ledger.as_ref().is_some_and(|ledger| ledger.inherited || !ledger.driver_uid.is_empty());
        match status.application_state.state {
            State::Submitted | State::Running | State::Unknown if has_driver => Self::Live,
            State::Succeeding | State::Failing => Self::Ending,
            State::Suspending => Self::Suspending,
            State::Suspended => Self::Suspended,
            State::Completed | State::Failed => Self::Final,
            _ => Self::Due,
        }
    }
}

/// Everything that one decision sees and gives.
pub struct Scene<'a> {
    pub pods: &'a [&'a Pod],
    pub world: &'a World,
    pub turn: Turn,
}

pub fn cause(reason: &str, message: impl Into<String>) -> Cause {
    Cause { reason: reason.into(), message: message.into(), ..Cause::default() }
}

impl Application {
    pub fn new(stored: Stored, status: SparkApplicationStatus, now: Timestamp) -> Self {
        let terms = Terms::read(&stored);
        let noted = notes::Mark::of(&status);
        let mut record = Record::new(status, stored.version);
        if record.status.ledger.is_none() {
            inheritance::open_ledger(&mut record.status, &terms, now);
        }
        Self {
            stored,
            terms,
            record,
            work: Work::None,
            old_driver: None,
            ration: None,
            doubt: Doubt::None,
            noted,
            errands: Errands::default(),
        }
    }

    pub fn observe(&mut self, stored: Stored, status: SparkApplicationStatus) {
        if stored.version <= self.stored.version {
            return;
        }
        if stored.spec != self.stored.spec {
            self.terms = Terms::read(&stored);
        }
        // A write of the previous leader that landed late. It knew more than the list from which this one started.
        if status.ledger.as_ref().is_some_and(|ledger| ledger.attempt > self.ledger().attempt) {
            (*self.record.status, self.work) = (status.clone(), Work::None);
        }
        self.record.observe(status, stored.version);
        self.stored = stored;
    }

    pub fn answer(&mut self, errand: &Errand, outcome: Outcome) {
        self.doubt.answer(errand, &outcome);
        self.errands.answer(errand, outcome);
    }

    /// Its requests outlive it.
    pub fn into_orphans(self) -> Orphans {
        Orphans { errands: self.errands, doubt: self.doubt }
    }

    pub fn decide(&mut self, pods: &[&Pod], world: &World, may_tidy: bool, now: Timestamp) -> Plan {
        let mut scene = Scene { pods, world, turn: Turn::begin(&mut self.errands, now) };
        scene.turn.may_tidy = may_tidy;
        self.record.absorb(&mut scene.turn);
        if self.stored.deleting {
            self.work = Work::None;
        } else {
            // Each change is followed at once. No chain of them is longer than this.
            for _ in 0..8 {
                if !self.advance(&mut scene) && !self.sweep(&mut scene) {
                    break;
                }
            }
            self.record_run(&mut scene);
            self.update_claim(&scene);
            self.save(&mut scene);
        }
        self.release_finalizers(&mut scene);
        self.noted.catch_up(&self.record.saved, &self.stored, &mut scene.turn);
        if let Work::Run(run) = &mut self.work {
            run.rest();
        }
        scene.turn.end(&mut self.errands)
    }

    /// Takes one step, and says whether it changed the phase.
    fn advance(&mut self, scene: &mut Scene) -> bool {
        if let Some(driver) = self.unrecorded_driver(scene.pods) {
            self.adopt(driver, scene);
            return true;
        }
        let phase = self.phase();
        // An exit outranks whatever was asked for since, and a create that may have landed must be settled first.
        if phase == Phase::Live && self.notice_exit(scene) {
            return true;
        }
        let committed = matches!(&self.work, Work::Launch(launch) if launch.is_committed());
        if !committed && self.interrupt(phase, scene) {
            return true;
        }
        match phase {
            Phase::Due => self.launch(scene),
            Phase::Live => self.follow(scene),
            Phase::Ending => self.leave_ending(scene),
            Phase::Suspending => self.is_cleared(scene) && self.enter(State::Suspended),
            Phase::Suspended => !self.terms.suspend && self.begin_anew(State::Resuming),
            Phase::Final => self.expire(scene),
        }
    }

    /// The driver of the next attempt, if a launch got as far as creating it.
    fn unrecorded_driver<'a>(&self, pods: &[&'a Pod]) -> Option<&'a Pod> {
        let ledger = self.ledger();
        let mut drivers = pods.iter().filter(|pod| pod.role == PodRole::Driver && *pod.uid != *ledger.driver_uid);
        let is_next = |pod: &&&Pod| match pod.marks {
            Some(_) => *pod.submission_id == self.submission_id(ledger.attempt + 1),
            // Kubeflow's operator created it, and stopped before it wrote a status.
            None => ledger.attempt == 0,
        };
        drivers.find(is_next).copied().filter(|_| Safeguard::AttemptCheck.holds())
    }

    /// Acts on an edit, a kill or a suspension.
    fn interrupt(&mut self, phase: Phase, scene: &mut Scene) -> bool {
        let edit = self.terms.edit_since(&self.ledger().spec_digest);
        if edit != Edit::None {
            self.ledger_mut().spec_digest = self.terms.digest.clone();
            // Spark's own back end cannot be resized. A new size may be the fix for a failure, but repeats no success.
            let in_place = if phase == Phase::Live { self.manages_executors() } else { self.state() != State::Failed };
            if edit == Edit::Other || !in_place {
                self.start_over(phase);
                return true;
            }
            if phase == Phase::Due {
                self.drop_work();
            }
        }
        let concluded = phase == Phase::Final || phase == Phase::Ending && self.ledger().retry_at.is_none();
        if !concluded && self.stored.killed == Some(self.stored.generation) {
            self.give_up(
                cause("Killed", "the application was killed on request; edit its spec to run it again"),
                scene,
            );
            return true;
        }
        if !concluded && self.terms.suspend && !matches!(phase, Phase::Suspending | Phase::Suspended) {
            return self.begin_anew(State::Suspending);
        }
        false
    }

    /// Forgets the attempts of an earlier spec, so that the newest runs once.
    fn start_over(&mut self, phase: Phase) {
        let state = match (phase, self.state()) {
            (Phase::Suspending | Phase::Suspended, state) => state,
            (Phase::Due, state @ (State::New | State::Submitted | State::Resuming)) => state,
            _ => State::PendingRerun,
        };
        self.begin_anew(state);
        let status = &mut *self.record.status;
        (status.submission_attempts, status.execution_attempts, status.failure) = (0, 0, None);
        let ledger = self.ledger_mut();
        (ledger.failed_runs, ledger.failed_submissions, ledger.streak) = (0, 0, 0);
        ledger.recovery.clear();
    }

    /// Leaves the current attempt behind: its status is cleared, and the sweep removes its objects.
    pub fn begin_anew(&mut self, state: State) -> bool {
        self.drop_work();
        let (old, ledger) = (std::mem::take(&mut *self.record.status), Ledger::default());
        let old_ledger = old.ledger.unwrap_or_default();
        if !old_ledger.driver_uid.is_empty() {
            self.old_driver = Some((old.driver_info.pod_name, old_ledger.driver_uid.into()));
        }
        *self.record.status = SparkApplicationStatus {
            submission_attempts: old.submission_attempts,
            execution_attempts: old.execution_attempts,
            last_submission_attempt_time: old.last_submission_attempt_time,
            failure: old.failure,
            conditions: old.conditions,
            ledger: Some(Ledger {
                attempt: old_ledger.attempt,
                spec_digest: old_ledger.spec_digest,
                failed_runs: old_ledger.failed_runs,
                failed_submissions: old_ledger.failed_submissions,
                streak: old_ledger.streak,
                objects: old_ledger.objects,
                recovery: old_ledger.recovery,
                ..ledger
            }),
            ..SparkApplicationStatus::default()
        };
        self.enter(state)
    }

    /// Drops what is held for the attempt. What a launch may have created is listed for removal.
    pub fn drop_work(&mut self) {
        if let Work::Launch(launch) = std::mem::take(&mut self.work) {
            self.ledger_mut().objects.extend(launch.begun());
        }
        self.ration = None;
    }

    pub fn enter(&mut self, state: State) -> bool {
        self.record.status.application_state.state = state;
        true
    }

    fn save(&mut self, scene: &mut Scene) {
        if self.state() == State::New {
            return;
        }
        let (stored, now) = (&self.stored, scene.turn.now);
        conditions::refresh(&mut self.record.status, stored.generation, self.terms.restarts(), now);
        let (urgency, spacing) = self.haste();
        let server_ip = self.driver(scene.pods).and_then(|pod| pod.ip.as_deref());
        self.record.save(&mut scene.turn, urgency, spacing, |status| {
            serde_json::to_value(match stored.identity.kind {
                Custom::Connect => Body::Connect(Box::new(conditions::connect_status(status, server_ip, now))),
                _ => Body::Application(status),
            })
            .unwrap_or_default()
        });
    }

    /// How soon a changed status is written: at once if a step or a client waits for it, else at a pace that keeps a
    /// busy application's writes few and a large one's bytes few.
    fn haste(&self) -> (Urgency, SignedDuration) {
        let Record { status, saved, .. } = &self.record;
        let reserved =
            |status: &SparkApplicationStatus| status.ledger.as_ref().map(|ledger| ledger.reserved_executor_id);
        if !self.is_settled() || status.observed_generation != saved.observed_generation {
            (Urgency::Launching, SignedDuration::ZERO)
        } else if reserved(status) != reserved(saved) {
            (Urgency::Scaling, SignedDuration::ZERO)
        } else if self.phase() == Phase::Due && status.ledger != saved.ledger {
            (Urgency::Launching, SignedDuration::ZERO)
        } else {
            let executors = i64::try_from(status.executor_state.len()).unwrap_or_default();
            (Urgency::Tidying, seconds(1 + executors / 500))
        }
    }

    /// Whether the stored status has the current state and attempt, so that a successor would carry on from there.
    pub fn is_settled(&self) -> bool {
        let Record { status, saved, .. } = &self.record;
        let (ours, stored) = (self.ledger(), saved.ledger.as_ref());
        saved.application_state.state == status.application_state.state
            && stored.is_some_and(|stored| (stored.attempt, &stored.driver_uid) == (ours.attempt, &ours.driver_uid))
    }

    pub fn state(&self) -> State {
        self.record.status.application_state.state
    }

    pub fn phase(&self) -> Phase {
        Phase::of(&self.record.status)
    }

    pub fn ledger(&self) -> &Ledger {
        static EMPTY: std::sync::LazyLock<Ledger> = std::sync::LazyLock::new(Ledger::default);
        self.record.status.ledger.as_ref().unwrap_or(&EMPTY)
    }

    pub fn ledger_mut(&mut self) -> &mut Ledger {
        self.record.status.ledger.get_or_insert_default()
    }

    pub fn manages_executors(&self) -> bool {
        self.record.status.executor_manager.as_ref().is_some_and(|choice| choice.name == "Operator")
    }

    pub fn submission_id(&self, attempt: u64) -> String {
        attempt::submission_id(&self.stored.identity, attempt)
    }

    pub fn uid(&self) -> Uid {
        Arc::clone(&self.stored.identity.uid)
    }

    /// The current attempt's driver, as the cache shows it.
    pub fn driver<'a>(&self, pods: &[&'a Pod]) -> Option<&'a Pod> {
        let (ledger, name) = (self.ledger(), &self.record.status.driver_info.pod_name);
        let is_driver = |pod: &&&Pod| match ledger.driver_uid.as_str() {
            "" => ledger.inherited && pod.role == PodRole::Driver && *pod.name == **name,
            uid => *pod.uid == *uid,
        };
        // A pod also leaves the cache when it loses the label that the watch selects.
        let is_telling = |pod: &&Pod| !pod.gone || pod.leaves_by.is_some() || pod.exit.is_some();
        pods.iter().find(is_driver).copied().filter(is_telling)
    }
}

#[derive(serde::Serialize)]
#[serde(untagged)]
enum Body<'a> {
    Application(&'a SparkApplicationStatus),
    Connect(Box<crate::api::ConnectStatus>),
}
