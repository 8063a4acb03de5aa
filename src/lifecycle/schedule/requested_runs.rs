//! Starts the runs that people ask for, and keeps their progress in `status.requests`.
//!
//! As with the schedule's own slots, a request's next slot is stored before its run is created, and that run's name
//! derives from what is stored. So each slot runs once, wherever a crash falls.

use jiff::{SignedDuration, Timestamp};

use super::concurrency::EarlierRuns;
use super::creation::{Creation, DueRun};
use super::cron::CronSchedule;
use super::missed;
use super::rules::{Concurrency, Rules};
use super::run_request::{RequestedSlots, RunRequest};
use super::runs::{self, PastRun};
use super::state::Schedule;
use crate::api::{RequestedRun, RunRequestStatus, State};
use crate::lifecycle::cache::{ClusterConfig, keys};
use crate::lifecycle::reconcile::{Emission, Pass};
use crate::lifecycle::time::{after, seconds, stamp};

const FAILED_SLOTS: usize = 20;
/// How far the operator's clock may be ahead of the API server's.
const CLOCK_SKEW: SignedDuration = seconds(60);
const RESTORED: &str = "it was restored from a backup, and may have run where that was taken; ask again";

fn refuse(request: &mut RunRequestStatus, why: String) {
    (request.state, request.message) = (RunRequestStatus::REFUSED.into(), why);
    (request.next, request.running) = (None, Vec::new());
}

fn count_failure(request: &mut RunRequestStatus, slot: Timestamp) {
    request.failed += 1;
    request.failed_slots.push(stamp(slot));
    request.failed_slots.truncate(FAILED_SLOTS);
}

fn cron_of(request: &RunRequestStatus, rules: &Rules) -> CronSchedule {
    CronSchedule::of_timetable(&request.timetable, rules.local_zone.as_ref()).unwrap_or_else(|| rules.cron.clone())
}

fn advance(request: &mut RunRequestStatus, slot: Timestamp, rules: &Rules) {
    let next = cron_of(request, rules).next_after(slot).map(stamp);
    request.next = next.filter(|next| Some(next) <= request.last.as_ref());
}

impl Schedule {
    /// Gives each annotation an entry in the status, and drops the entry of one that was removed or changed.
    pub(super) fn accept_requests(&mut self, rules: &Rules, cluster: &ClusterConfig, pass: &mut Pass) {
        let now = pass.now;
        let is_known = |(id, text): (&String, &String)| {
            self.status.desired.requests.iter().any(|request| request.id == *id && request.request == *text)
        };
        if !self.resource.run_requests().all(is_known) {
            // A request may run slots that passed during a suspension, and takes them out of the record.
            self.next_slot(cluster).record_passed(now, pass);
        }
        let is_asked = |it: &RunRequestStatus| self.resource.run_requests().any(|asked| asked == (&it.id, &it.request));
        let mut requests: Vec<_> = self.status.desired.requests.iter().filter(|it| is_asked(it)).cloned().collect();
        for request in requests.iter_mut().filter(|request| !request.is_over()) {
            if request.accepted.as_ref().is_none_or(|accepted| after(accepted.0, CLOCK_SKEW) < self.resource.created) {
                refuse(request, RESTORED.into());
            }
        }
        for (id, text) in self.resource.run_requests() {
            if requests.len() < keys::MOST_RUN_REQUESTS && requests.iter().all(|known| known.id != *id) {
                requests.push(self.accept(id, text, rules, now));
            }
        }
        if requests != self.status.desired.requests {
            self.status.desired.requests = requests;
        }
    }

    fn accept(&self, id: &str, text: &str, rules: &Rules, now: Timestamp) -> RunRequestStatus {
        let (id, accepted, state) = (id.into(), Some(stamp(now)), RunRequestStatus::RUNNING.into());
        let mut status = RunRequestStatus { id, request: text.into(), accepted, state, ..Default::default() };
        let planned = RunRequest::parse(text).and_then(|request| {
            self.check_is_new(&request)?;
            Ok((request.slots(rules, &self.status.desired.missed, now)?, request.parallel))
        });
        match planned {
            Ok((RequestedSlots { slots, cron }, parallel)) => {
                status.timetable = cron.timetable();
                (status.next, status.last) = (slots.first().copied().map(stamp), slots.last().copied().map(stamp));
                (status.total, status.parallel) = (u32::try_from(slots.len()).unwrap_or(u32::MAX), parallel);
            }
            Err(why) => refuse(&mut status, why),
        }
        status
    }

    /// A request that the status lacks has not run, unless the status was lost.
    fn check_is_new(&self, request: &RunRequest) -> Result<(), String> {
        let (resource, stored) = (&self.resource, &self.status.stored);
        let has_own_status = stored.next_run.as_ref().is_some_and(|slot| slot.0 >= resource.created);
        let is_copy = match &request.uid {
            Some(uid) => **uid != *resource.identity.uid,
            None => resource.labels.contains_key(keys::RESTORE_LABELS[0]) && !has_own_status,
        };
        // Whoever stored a later run had seen the annotation. An older operator then dropped its entry.
        let last_run = stored.last_run.as_ref().map(|time| time.0);
        let was_seen = resource.modified.zip(last_run).is_some_and(|(asked, ran)| after(asked, CLOCK_SKEW) < ran);
        match (is_copy, was_seen) {
            (true, _) => Err(RESTORED.into()),
            (_, true) => {
                Err("it is older than the last run, and the status does not say whether it ran; ask again".into())
            }
            _ => Ok(()),
        }
    }

    /// Moves past the slots whose runs exist, and counts the runs that have ended.
    pub(super) fn follow_requests(
        &mut self,
        rules: &Rules,
        runs: &[PastRun],
        cluster: &ClusterConfig,
        pass: &mut Pass,
    ) {
        for index in 0..self.status.desired.requests.len() {
            if self.status.desired.requests[index].is_over() {
                continue;
            }
            let next = runs::next_requested(&self.resource, &self.status.desired.requests[index], cluster);
            if let Some((name, slot)) = next.filter(|(name, _)| runs.iter().any(|run| run.name == *name)) {
                self.note_requested_start(index, (name, slot), rules, cluster, pass);
            }
            let request = &mut self.status.desired.requests[index];
            for started in std::mem::take(&mut request.running) {
                match runs.iter().find(|run| run.name == started.name).map(|run| run.state) {
                    Some(State::Completed) => request.succeeded += 1,
                    Some(state) if !state.is_final() => request.running.push(started),
                    None if self.creation.unseen().any(|name| name == started.name) => request.running.push(started),
                    _ => count_failure(request, started.slot.map_or(pass.now, |slot| slot.0)),
                }
            }
            if request.next.is_none() && request.running.is_empty() {
                request.state = RunRequestStatus::DONE.into();
                let RunRequestStatus { id, succeeded, failed, .. } = &*request;
                let message = format!("request {id} is done: {succeeded} of its runs completed, and {failed} failed");
                pass.plan.emissions.push(Emission::Event { warning: *failed > 0, reason: "RequestDone", message });
            }
        }
    }

    fn note_requested_start(
        &mut self,
        index: usize,
        (name, slot): (String, Timestamp),
        rules: &Rules,
        cluster: &ClusterConfig,
        pass: &mut Pass,
    ) {
        let request = &mut self.status.desired.requests[index];
        request.running.push(RequestedRun { name: name.clone(), slot: Some(stamp(slot)) });
        request.message.clear();
        advance(request, slot, rules);
        if slot <= pass.now && self.status.desired.next_run == Some(stamp(slot)) {
            self.next_slot(cluster).move_on(pass);
        }
        missed::remove(&mut self.status.desired.missed, slot, rules.local_zone.as_ref());
        self.note_last_run(name, pass);
    }

    /// Takes the next step towards a run of the oldest request that may have one.
    pub(super) fn start_requested_run(
        &mut self,
        rules: &Rules,
        earlier: &EarlierRuns,
        cluster: &ClusterConfig,
        pass: &mut Pass,
    ) {
        let has_room = |it: &RunRequestStatus| it.next.is_some() && it.running.len() < it.parallel as usize;
        let Some(index) = self.status.desired.requests.iter().position(has_room) else { return };
        let request = &self.status.desired.requests[index];
        let next = runs::next_requested(&self.resource, request, cluster);
        let mut stored = self.status.stored.requests.iter().map(|it| runs::next_requested(&self.resource, it, cluster));
        let Some((name, slot)) = next.clone().filter(|_| stored.any(|stored| stored == next)) else { return };
        // The runs of a range would replace each other, and the schedule's own.
        let waits = rules.concurrency == Concurrency::Replace && request.total > 1;
        let due = DueRun {
            schedule: &self.resource.identity.name,
            name: &name,
            due_since: self.status.desired.last_run.as_ref().map_or(pass.now, |time| time.0),
            concurrency: if waits { Concurrency::Forbid } else { rules.concurrency },
        };
        let cron = cron_of(request, rules);
        let build = || runs::build(&self.resource, &name, &slot.to_zoned(cron.zone().clone()), rules, cluster);
        match self.creation.create(&due, earlier, build, pass) {
            Creation::Created => self.note_requested_start(index, (name, slot), rules, cluster, pass),
            Creation::Waiting(None) => {}
            Creation::Waiting(Some(why)) => {
                self.status.desired.requests[index].message = format!("the run of {} waits{why}", cron.show(slot));
            }
            Creation::Refused(why) => {
                let request = &mut self.status.desired.requests[index];
                request.message = format!("the API server refused the run of {}: {why:.300}", cron.show(slot));
                count_failure(request, slot);
                advance(request, slot, rules);
            }
        }
    }
}
