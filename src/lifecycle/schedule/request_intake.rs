//! Keeps `status.requests` in step with the annotations: accepts new requests, and cancels those that were removed.
//!
//! An entry stays for as long as its annotation does, since an annotation without an entry would run again.

use std::collections::{BTreeMap, BTreeSet};

use jiff::{SignedDuration, Timestamp};

use super::cron::CronSchedule;
use super::missed::MOST_SLOTS;
use super::rules::Rules;
use super::run_request::{RequestedSlots, RunRequest};
use super::runs;
use crate::api::{RunRequestStatus, ScheduledStatus};
use crate::lifecycle::cache::{CachedResource, Precision, keys};
use crate::lifecycle::reconcile::{Emission, Pass};
use crate::lifecycle::time::{after, seconds, stamp};

/// How far the operator's clock may be ahead of the API server's.
const CLOCK_SKEW: SignedDuration = seconds(60);
/// How many cancelled requests stay in the status once their runs have ended.
const CANCELLED_REQUESTS: usize = 10;
const RESTORED: &str = "it was restored from a backup, and may have run where that was taken; ask again";

pub struct RequestIntake<'a> {
    pub schedule: &'a CachedResource,
    pub stored: &'a ScheduledStatus,
    pub desired: &'a mut ScheduledStatus,
    pub precision: Precision,
}

/// The ids and values of the annotations that have no entry.
pub fn unknown_requests<'a>(schedule: &'a CachedResource, status: &ScheduledStatus) -> Vec<(&'a String, &'a String)> {
    let standing = status.requests.iter().filter(|request| !request.is_cancelled());
    let known: BTreeSet<_> = standing.map(|request| (&request.id, &request.request)).collect();
    schedule.run_requests().filter(|asked| !known.contains(asked)).collect()
}

impl RequestIntake<'_> {
    /// Cancels the open requests whose annotations were removed or changed, and drops the finished ones.
    pub fn withdraw(&mut self, pass: &mut Pass) {
        let asked: BTreeMap<_, _> = self.schedule.run_requests().collect();
        let is_asked = |request: &RunRequestStatus| asked.get(&request.id) == Some(&&request.request);
        let requests = &mut self.desired.requests;
        for request in requests.iter_mut() {
            let is_of_backup =
                request.accepted.as_ref().is_none_or(|accepted| after(accepted.0, CLOCK_SKEW) < self.schedule.created);
            if request.is_over() {
                request.running.retain(|_| !is_of_backup);
            } else if is_of_backup {
                refuse(request, RESTORED.into(), pass);
            } else if !is_asked(request) {
                cancel(request, pass);
            }
        }
        let is_settled = |request: &RunRequestStatus| request.is_cancelled() && request.running.is_empty();
        let mut surplus = requests.iter().filter(|it| is_settled(it)).count().saturating_sub(CANCELLED_REQUESTS);
        requests.retain(|request| {
            if is_settled(request) && surplus > 0 {
                surplus -= 1;
                return false;
            }
            request.is_cancelled() || is_asked(request)
        });
    }

    /// Gives each new annotation an entry, and returns the number of those for which the status has no room.
    pub fn accept(&mut self, rules: &Rules, pass: &mut Pass) -> usize {
        let mut unknown = unknown_requests(self.schedule, self.desired).into_iter();
        let room = keys::MOST_RUN_REQUESTS.saturating_sub(self.desired.requests.len());
        for (id, text) in unknown.by_ref().take(room) {
            let entry = self.new_entry(id, text, rules, pass);
            self.desired.requests.push(entry);
        }
        for request in &mut self.desired.requests {
            if request.timetable.is_empty() && request.total > 0 {
                give_timetable(request, &rules.cron);
            }
            // Only names by the minute can be too coarse, which spares the others reading the timetable.
            if self.precision == Precision::Minutes
                && !request.is_over()
                && request.total > 1
                && let Some(cron) = CronSchedule::of_timetable(&request.timetable, rules.local_zone.as_ref())
                && let Err(fault) = runs::check_names(&cron, self.precision)
            {
                refuse(request, fault.message, pass);
            }
        }
        unknown.len()
    }

    fn new_entry(&self, id: &str, text: &str, rules: &Rules, pass: &mut Pass) -> RunRequestStatus {
        // The names of its runs derive from this time, and must differ from those of a cancelled request of that id.
        let namesakes = self.desired.requests.iter().filter(|earlier| earlier.id == id);
        let taken = namesakes.filter_map(|earlier| earlier.accepted.as_ref()).map(|time| after(time.0, seconds(1)));
        let mut entry = RunRequestStatus {
            id: id.into(),
            request: text.into(),
            accepted: Some(stamp(taken.fold(pass.now, Timestamp::max))),
            state: RunRequestStatus::RUNNING.into(),
            ..RunRequestStatus::default()
        };
        let planned = RunRequest::parse(text).and_then(|request| {
            self.check_is_new(&request)?;
            Ok((request.slots(rules, &self.desired.missed, pass.now)?, request.parallel))
        });
        match planned {
            Ok((RequestedSlots { slots, cron }, parallel)) => {
                entry.next = slots.first().copied().map(stamp);
                entry.last = slots.last().copied().map(stamp);
                entry.total = u32::try_from(slots.len()).unwrap_or(u32::MAX);
                entry.parallel = parallel;
                entry.timetable = cron.timetable();
            }
            Err(why) => refuse(&mut entry, why, pass),
        }
        entry
    }

    /// A request that the status lacks has not run, unless the status was lost.
    fn check_is_new(&self, request: &RunRequest) -> Result<(), String> {
        let has_own_status = self.stored.next_run.as_ref().is_some_and(|slot| slot.0 >= self.schedule.created);
        let is_copy = match &request.uid {
            Some(uid) => **uid != *self.schedule.identity.uid,
            None => self.schedule.labels.contains_key(keys::RESTORE_LABELS[0]) && !has_own_status,
        };
        if is_copy {
            return Err(RESTORED.into());
        }
        // Whoever stored a later run had seen the annotation. An older operator then dropped its entry.
        let last_run = self.stored.last_run.as_ref().map(|time| time.0);
        if self.schedule.modified.zip(last_run).is_some_and(|(asked, ran)| after(asked, CLOCK_SKEW) < ran) {
            return Err("it is older than the last run, and the status does not say whether it ran; ask again".into());
        }
        Ok(())
    }
}

/// A request that was stored without its timetable goes on with the schedule's, and counts the slots that it has left.
fn give_timetable(request: &mut RunRequestStatus, cron: &CronSchedule) {
    request.timetable = cron.timetable();
    if let Some((next, last)) = request.next.as_ref().zip(request.last.as_ref()) {
        let left = cron.slots_between(next.0, last.0).take(MOST_SLOTS).count();
        request.total = request.started().saturating_add(u32::try_from(left).unwrap_or_default());
    }
}

fn refuse(request: &mut RunRequestStatus, why: String, pass: &mut Pass) {
    let message = format!("request {} was refused: {why}", request.id);
    pass.plan.emissions.push(Emission::Event { warning: true, reason: "RequestRefused", message });
    request.state = RunRequestStatus::REFUSED.into();
    request.message = why;
    request.next = None;
    request.running.clear();
}

fn cancel(request: &mut RunRequestStatus, pass: &mut Pass) {
    let message = format!("request {} was cancelled, and starts no more runs", request.id);
    pass.plan.emissions.push(Emission::Event { warning: false, reason: "RequestCancelled", message });
    request.state = RunRequestStatus::CANCELLED.into();
    request.message.clear();
    request.stopped_at = request.next.take();
}
