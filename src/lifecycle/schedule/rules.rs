//! A schedule's spec, parsed and checked apart from its template.

use jiff::tz::TimeZone;
use serde::Deserialize;
use serde_json::Value;

use super::cron::CronSchedule;
use crate::api;
use crate::conf::{Fault, Faults};

/// The template stays as it was written, and is checked when a run is resolved.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Spec {
    pub schedule: String,
    pub time_zone: Option<String>,
    pub template: Value,
    pub concurrency_policy: Option<String>,
    pub suspend: Option<bool>,
    pub successful_run_history_limit: Option<usize>,
    pub failed_run_history_limit: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Concurrency {
    Allow,
    Forbid,
    Replace,
}

pub struct Rules {
    pub spec: Spec,
    pub cron: CronSchedule,
    pub concurrency: Concurrency,
    /// What the zone `Local` stands for.
    pub local_zone: Option<TimeZone>,
}

/// Checks the JSON of a schedule's spec, apart from its template.
pub fn check_schedule(spec: &str) -> Result<(), Faults> {
    Rules::read(spec, None).map(drop)
}

/// Whether the runs of this template go on until something stops them.
pub fn never_ends(template: &Value) -> bool {
    template["restartPolicy"]["type"] == "Always" || template["streaming"].is_object()
}

impl Rules {
    pub fn read(spec: &str, local_zone: Option<&TimeZone>) -> Result<Self, Faults> {
        let spec: Spec = api::read_spec(spec)?;
        let cron = CronSchedule::parse(&spec.schedule, spec.time_zone.as_deref(), local_zone);
        let concurrency = match spec.concurrency_policy.as_deref().unwrap_or_default() {
            "" | "Allow" => Ok(Concurrency::Allow),
            "Forbid" => Ok(Concurrency::Forbid),
            "Replace" => Ok(Concurrency::Replace),
            other => Err(Fault {
                field: "spec.concurrencyPolicy".into(),
                message: format!("{other:?} is not a policy; write Allow, Forbid or Replace"),
            }),
        };
        match (cron, concurrency) {
            (Ok(cron), Ok(concurrency)) => Ok(Self { spec, cron, concurrency, local_zone: local_zone.cloned() }),
            (cron, concurrency) => Err(Faults(cron.err().into_iter().chain(concurrency.err()).collect())),
        }
    }

    /// The expression and the zone as the spec has them, by which an edit is recognised.
    pub fn written_schedule(&self) -> String {
        let Spec { schedule, time_zone, .. } = &self.spec;
        time_zone.as_ref().map_or_else(|| schedule.clone(), |zone| format!("{schedule} ({zone})"))
    }
}
