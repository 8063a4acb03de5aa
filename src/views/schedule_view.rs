//! A schedule as the views read it.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use kube::ResourceExt;
use kube::api::DynamicObject;
use serde::Deserialize;
use serde_json::Value;

use super::format::{ago, brief};
use crate::api::{MissedSlots, RunRequestStatus, ScheduledStatus, TextMap};
use crate::lifecycle::{CronSchedule, Identity, MissedText, UserRequests, record_missed_slots};

#[derive(Clone, Debug, Default)]
pub struct ScheduleView {
    pub name: String,
    pub namespace: String,
    pub uid: String,
    /// The spec without its template.
    pub spec: Value,
    /// The runs that its annotations ask for, by their ids.
    pub asked: TextMap,
    pub status: ScheduledStatus,
}

impl From<DynamicObject> for ScheduleView {
    fn from(mut object: DynamicObject) -> Self {
        let mut spec = object.data.get_mut("spec").map(Value::take).unwrap_or_default();
        spec.as_object_mut().map(|spec| spec.remove("template"));
        Self {
            name: object.name_any(),
            namespace: object.namespace().unwrap_or_default(),
            uid: object.uid().unwrap_or_default(),
            spec,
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

    /// The zone in which the operator reads the schedule. It is unknown until the operator has seen a valid spec.
    pub fn zone(&self) -> Option<TimeZone> {
        CronSchedule::of_timetable(&self.status.timetable, None).map(|cron| cron.zone().clone())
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
        let cron = CronSchedule::of_timetable(&self.status.timetable, None);
        cron.map_or_else(|| time.to_string(), |cron| cron.show(time))
    }

    pub fn request(&self, id: &str) -> Option<&RunRequestStatus> {
        self.status.requests.iter().find(|request| request.id == id)
    }
}
