//! A [`Job`] becomes Kubernetes objects, in small steps with one concern each.
//!
//! The steps give what Spark's own back end and Kubeflow's webhook would give together. The differences that are meant
//! are listed in `docs/compatibility.md`, and a test against Spark's builders fails on any other.

mod batch;
mod claims;
mod draft;
mod driver;
mod executor;
mod fallback;
mod files;
mod ingress;
mod java_options;
pub mod labels;
mod monitoring;
pub mod names;
mod object;
mod options;
mod preview;
mod properties;
mod security;
mod services;
mod shared;
#[cfg(test)]
mod tests;

pub use files::PLUGIN_JAR;
use jiff::Timestamp;
use k8s_openapi::api::core::v1::Pod;
pub use object::{Kind, Object};
pub use options::Options;
pub use preview::preview;

use crate::api::DriverInfo;
pub use crate::job::pod::{DRIVER_CONTAINER, EXECUTOR_CONTAINER};
use crate::job::{Job, Manager, Role};

/// The port on which a driver's plugin listens.
pub const LINK_PORT: u16 = 7077;

/// One run of a job. All names derive from it, so building twice gives the same objects.
#[derive(Clone)]
pub struct Attempt {
    pub submission_id: String,
    /// Eight hex digits that set this attempt's names apart from those of any other.
    pub tag: String,
    pub app_id: String,
    pub submitted: Timestamp,
    pub link_key: [u8; 32],
    pub auth_secret: [u8; 32],
}

/// Leaves the keys out.
impl std::fmt::Debug for Attempt {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Attempt").field("submission_id", &self.submission_id).finish_non_exhaustive()
    }
}

/// What an attempt starts with, in the order of creation.
#[derive(Clone, Debug)]
pub struct Launch {
    /// The driver plugin's ConfigMap, which the namespace's applications share and nobody owns.
    pub plugin: Option<Object>,
    /// What the driver mounts or needs.
    pub before: Vec<Object>,
    pub driver: Pod,
    /// What makes the driver reachable or protects it. The job runs without these.
    pub after: Vec<Object>,
}

/// The place of one executor in a running attempt.
#[derive(Clone, Copy, Debug)]
pub struct ExecutorSeat<'a> {
    pub id: u64,
    /// The id of its resource profile.
    pub profile: u32,
    pub role: &'a Role,
    pub driver_name: &'a str,
    pub driver_uid: &'a str,
    /// If empty, the executor finds the driver by its Service.
    pub driver_ip: &'a str,
    /// Names its on-demand claims. An executor takes over the claims of the last one in its slot.
    pub claim_slot: u32,
}

impl<'a> ExecutorSeat<'a> {
    /// A default executor's place, where only the pod's shape matters.
    pub fn any(job: &'a Job) -> Self {
        Self { id: 1, profile: 0, role: &job.executor, driver_name: "", driver_uid: "", driver_ip: "", claim_slot: 0 }
    }
}

/// An executor's pod, and the claims to create before it.
#[derive(Clone, Debug)]
pub struct Executor {
    pub pod: Pod,
    pub claims: Vec<Object>,
}

/// What every step reads.
#[derive(Clone, Copy)]
struct Run<'a> {
    job: &'a Job,
    attempt: &'a Attempt,
    options: &'a Options,
}

impl Run<'_> {
    fn has_plugin(self) -> bool {
        self.job.manager == Manager::Operator
    }
}

/// The driver and all that surrounds it.
pub fn launch(job: &Job, attempt: &Attempt, options: &Options) -> Launch {
    let run = Run { job, attempt, options };
    let (mut driver, claims) = driver::build(run);
    let mut before = vec![files::secret(run), services::headless(run)];
    before.extend(claims);
    before.extend(monitoring::config_map(run));
    before.extend(batch::reserve(run, &mut driver));
    let after = after_driver(job, attempt, options);
    Launch { plugin: run.has_plugin().then(|| files::plugin(&job.owner.namespace)), before, driver, after }
}

/// [`Launch::after`] alone.
pub(crate) fn after_driver(job: &Job, attempt: &Attempt, options: &Options) -> Vec<Object> {
    let run = Run { job, attempt, options };
    services::exposing(run).into_iter().chain(driver::disruption_budget(run)).collect()
}

/// One executor. `job` should hold the driver's report, which has the JVM options that Spark adds.
pub fn executor(job: &Job, attempt: &Attempt, options: &Options, seat: &ExecutorSeat<'_>) -> Executor {
    executor::build(Run { job, attempt, options }, seat)
}

/// An executor that is created before its driver listens, and waits until it does.
pub fn early_executor(job: &Job, attempt: &Attempt, options: &Options, seat: &ExecutorSeat<'_>) -> Executor {
    let run = Run { job, attempt, options };
    let mut executor = executor::build(run, seat);
    executor::await_driver(&mut executor.pod, run);
    executor
}

/// The names and addresses of the driver and its web UI, except the Service's cluster IP.
pub fn ui_info(job: &Job, attempt: &Attempt, options: &Options) -> DriverInfo {
    services::ui_info(Run { job, attempt, options })
}
