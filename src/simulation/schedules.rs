//! The invariants of schedules: a request's runs are exactly its slots, no policy takes one of them away, and no
//! slot that ran is on record as missed.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;

use super::api_server::{ApiServer, StoredResource};
use crate::api::{MissedSlots, RunRequestStatus};
use crate::lifecycle::{CachedStatus, Request, RunRequest, ScheduleRules, Times};

/// What has been seen of the schedules and their runs.
#[derive(Default)]
pub struct ScheduleHistory {
    /// By the request's id.
    requests: BTreeMap<String, AskedRuns>,
    /// The slots of all runs that there ever were, by the rest of their names. One request's runs share that rest.
    slots: BTreeMap<String, BTreeSet<Timestamp>>,
    /// Runs that were created under `Allow` may get their drivers after an edit of the policy.
    pub has_allowed_overlap: bool,
}

#[derive(Default)]
struct AskedRuns {
    /// Its slots under each spec that the operator may have accepted it with.
    readings: Vec<Vec<Timestamp>>,
    is_accepted: bool,
    /// What the names of its runs begin with.
    prefix: Option<String>,
}

/// The start of a run's name, and the slot at its end.
fn split_run_name(name: &str) -> Option<(&str, Timestamp)> {
    let (prefix, nanoseconds) = name.rsplit_once('-')?;
    Some((prefix, Timestamp::from_nanosecond(nanoseconds.parse().ok()?).ok()?))
}

/// The slots of a request for past times, under this spec.
fn read_slots(request: &str, spec: &str, missed: &MissedSlots) -> Option<Vec<Timestamp>> {
    let request = RunRequest::parse(request).ok().filter(|request| request.times != Times::Now)?;
    Some(request.slots(&ScheduleRules::read(spec, None).ok()?, missed, Timestamp::MAX).ok()?.slots)
}

impl ScheduleHistory {
    /// The slot of each run that there ever was, in order of time.
    pub fn slots_that_ran(&self) -> Vec<Timestamp> {
        let mut slots: Vec<_> = self.slots.values().flatten().copied().collect();
        slots.sort();
        slots
    }

    /// Checks a request to the API server that is about to land.
    pub fn before(request: &Request, server: &ApiServer) {
        let Request::DeleteApplication { name, version, .. } = request else { return };
        let Some(run) = server.customs.get(name).filter(|run| run.stored.version == *version) else { return };
        let Some(schedule) = run.stored.schedule.as_ref().and_then(|uid| server.custom(uid)) else { return };
        let CachedStatus::Schedule(status) = &schedule.status else { return };
        if schedule.spec["template"]["restartPolicy"]["type"] == "Always" {
            return;
        }
        let is_asked = |request: &&RunRequestStatus| schedule.stored.run_requests().any(|(id, _)| *id == request.id);
        let mut awaited = status.requests.iter().filter(is_asked).flat_map(|request| &request.running);
        let has_ended = run.application().is_some_and(|status| status.state().is_final());
        assert!(has_ended || awaited.all(|run| run.name != *name), "a request lost its run {name} to a policy");
    }

    /// Checks a change of a schedule or of one of its runs.
    pub fn after(&mut self, custom: &StoredResource) {
        if custom.stored.schedule.is_some()
            && let Some((prefix, slot)) = split_run_name(&custom.stored.identity.name)
        {
            self.slots.entry(prefix.into()).or_default().insert(slot);
        }
        let CachedStatus::Schedule(status) = &custom.status else { return };
        self.has_allowed_overlap |= custom.spec["concurrencyPolicy"] == "Allow";
        for (id, text) in custom.stored.run_requests() {
            let asked = self.requests.entry(id.clone()).or_default();
            if !asked.is_accepted {
                asked.readings.extend(read_slots(text, &custom.stored.spec, &status.missed));
            }
        }
        let own_slots = self.slots.get(&custom.stored.identity.name);
        for slot in status.missed.ranges.iter().flat_map(|range| range.first.iter().chain(&range.last)) {
            assert!(
                own_slots.is_none_or(|slots| !slots.contains(&slot.0)),
                "{} ran, and is on record as missed",
                slot.0
            );
        }
        for request in &status.requests {
            self.check_request(request);
        }
    }

    fn check_request(&mut self, request: &RunRequestStatus) {
        let RunRequestStatus { id, total, succeeded, failed, running, .. } = request;
        let started = (succeeded + failed) as usize + running.len();
        let is_done = request.state == RunRequestStatus::DONE;
        assert!(started <= *total as usize, "request {id} has more runs than slots: {request:?}");
        assert!(!is_done || started == *total as usize, "request {id} is done without all its slots: {request:?}");

        let Some(asked) = self.requests.get_mut(id) else { return };
        asked.is_accepted = true;
        if let Some((prefix, _)) = running.first().and_then(|run| split_run_name(&run.name)) {
            asked.prefix = Some(prefix.into());
        }
        let Some(slots) = asked.prefix.as_ref().and_then(|prefix| self.slots.get(prefix)) else { return };
        let slots: Vec<_> = slots.iter().copied().collect();
        let fits = |reading: &Vec<Timestamp>| if is_done { *reading == slots } else { reading.starts_with(&slots) };
        assert!(
            asked.readings.is_empty() || asked.readings.iter().any(fits),
            "the runs of request {id} are not its slots: {slots:?} against {:?}",
            asked.readings
        );
    }
}
