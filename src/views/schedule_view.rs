//! A schedule as the views read it.

use jiff::Timestamp;
use kube::ResourceExt;
use kube::api::DynamicObject;
use serde::Deserialize;
use serde_json::Value;

use super::format::{ago, brief};
use crate::api::{MissedSlots, RunRequestStatus, ScheduledStatus, TextMap};
use crate::lifecycle::{
    CronSchedule, Identity, MissedText, Precision, ScheduleRules, UserRequests, describe_failures, never_ends,
    record_missed_slots,
};

#[derive(Clone, Debug, Default)]
pub struct ScheduleView {
    pub name: String,
    pub namespace: String,
    pub uid: String,
    pub resource_version: String,
    /// The spec without its template.
    pub spec: Value,
    /// Whether its template's runs go on until something stops them.
    pub has_endless_runs: bool,
    /// The runs that its annotations ask for, by their ids.
    pub asked: TextMap,
    pub status: ScheduledStatus,
}

impl From<DynamicObject> for ScheduleView {
    fn from(mut object: DynamicObject) -> Self {
        let mut spec = object.data.get_mut("spec").map(Value::take).unwrap_or_default();
        let template = spec.as_object_mut().and_then(|spec| spec.remove("template"));
        Self {
            name: object.name_any(),
            namespace: object.namespace().unwrap_or_default(),
            uid: object.uid().unwrap_or_default(),
            resource_version: object.resource_version().unwrap_or_default(),
            spec,
            has_endless_runs: template.as_ref().is_some_and(never_ends),
            asked: UserRequests::read(object.annotations()).runs,
            status: ScheduledStatus::deserialize(&object.data["status"]).unwrap_or_default(),
        }
    }
}

impl ScheduleView {
    pub fn is_suspended(&self) -> bool {
        self.spec["suspend"] == true
    }

    /// The cron expression, with its zone if it has one.
    pub fn timetable(&self) -> String {
        let zone = self.spec["timeZone"].as_str().map(|zone| format!(" ({zone})")).unwrap_or_default();
        format!("{}{zone}", self.spec["schedule"].as_str().unwrap_or_default())
    }

    pub fn state_word(&self) -> &'static str {
        match self.status.schedule_state.as_str() {
            "" => "NEW",
            "FailedValidation" => "INVALID",
            _ if self.is_suspended() => "SUSPENDED",
            _ if self.status.failures.is_failing() => "FAILING",
            _ => "SCHEDULED",
        }
    }

    pub fn next_run(&self, now: Timestamp) -> Option<String> {
        let wait = self.status.next_run.as_ref().filter(|_| !self.is_suspended())?.0.duration_since(now);
        Some(if wait.is_positive() { format!("in {}", brief(wait)) } else { "due".into() })
    }

    pub fn last_success(&self, now: Timestamp) -> Option<String> {
        self.status.last_success.as_ref().map(|time| ago(time.0, now))
    }

    /// The timetable as the operator reads it. It is unknown until the operator has seen a valid spec.
    fn cron(&self) -> Option<CronSchedule> {
        CronSchedule::of_timetable(&self.status.timetable, None)
    }

    /// The parsed spec, with the zone `Local` as the operator has resolved it.
    pub fn rules(&self) -> Result<ScheduleRules, String> {
        let cron = self.cron();
        ScheduleRules::read(&self.spec.to_string(), cron.as_ref().map(CronSchedule::zone))
            .map_err(|faults| faults.to_string())
    }

    /// The next slot as a time in the schedule's zone, unless the schedule is suspended.
    pub fn next_slot(&self) -> Option<String> {
        self.status.next_run.as_ref().filter(|_| !self.is_suspended()).map(|slot| self.show(slot.0))
    }

    /// The slot of the run with this name.
    pub fn slot_of(run: &str) -> Option<Timestamp> {
        Precision::slot_in_any(run)
    }

    /// The slot of the run with this name, as a time in the schedule's zone.
    pub fn show_slot_of(&self, run: &str) -> Option<String> {
        Self::slot_of(run).map(|slot| self.show(slot))
    }

    /// How many runs have failed in a row, since when, and why the last did, if the schedule is failing.
    pub fn failing(&self) -> Option<String> {
        describe_failures(&self.status.failures, self.cron().as_ref())
    }

    /// What is wrong, in the few words that a list has room for.
    pub fn reason(&self, now: Timestamp) -> String {
        let ScheduledStatus { failures, reason, .. } = &self.status;
        let mut clauses = Vec::new();
        if let Some(since) = failures.since.as_ref().filter(|_| self.state_word() == "FAILING") {
            clauses.push(format!("{} runs failed since {}", failures.count, self.show(since.0)));
        }
        clauses.extend((!reason.is_empty()).then(|| reason.clone()));
        match self.missed_slots(now).count() {
            0 => {}
            1 => clauses.push("1 slot missed".into()),
            count => clauses.push(format!("{count} slots missed")),
        }
        clauses.join("; ")
    }

    /// The record of missed slots, with those that a suspended or invalid schedule has yet to write down.
    pub fn missed_slots(&self, now: Timestamp) -> MissedSlots {
        let mut status = self.status.clone();
        if status.missed.is_paused() {
            record_missed_slots(&mut status, now, None);
        }
        status.missed
    }

    /// Each range of a record of missed slots, oldest first, with the command that fills it.
    pub fn describe_missed(&self, record: &MissedSlots) -> Vec<MissedText> {
        let identity =
            Identity { namespace: self.namespace.as_str().into(), name: self.name.clone(), ..Identity::default() };
        record.ranges.iter().filter_map(|range| MissedText::new(range, &identity, None)).collect()
    }

    /// A time in the schedule's zone.
    pub fn show(&self, time: Timestamp) -> String {
        self.cron().map_or_else(|| time.to_string(), |cron| cron.show(time))
    }

    /// The latest request with this id. An earlier one was cancelled.
    pub fn request(&self, id: &str) -> Option<&RunRequestStatus> {
        self.status.requests.iter().rfind(|request| request.id == id)
    }
}
