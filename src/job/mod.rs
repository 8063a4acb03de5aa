//! A spec and its layers become a [`Job`] that cannot be invalid, or a list of every fault.

mod allocation;
mod manager;
mod role;
mod surroundings;

use std::{collections::BTreeMap, sync::Arc};

pub use allocation::{AllocationSettings, Policy, TimeoutsSet};
use jiff::SignedDuration;
pub use manager::Manager;
pub use role::{MemoryLayout, ResourceRequest, Role, RoleName};
pub use surroundings::{Defaults, Surroundings};

use crate::{
    api::SparkApplicationSpec,
    conf::{Mebibytes, Settings, SparkVersion},
};

/// The object that a job runs for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Owner {
    pub kind: OwnerKind,
    pub name: String,
    pub namespace: String,
    pub uid: String,
    pub labels: BTreeMap<String, String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OwnerKind {
    #[default]
    Application,
    Connect,
}

/// What the main file is written in. Java and Scala are one to Spark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    Jvm,
    Python,
    R,
}

/// How memory grows after a container is killed for lack of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OomRecovery {
    /// The most for a whole pod.
    pub max_memory: Mebibytes,
    /// Above 1.
    pub factor: f64,
}

/// An application with every layer applied and every rule checked.
#[derive(Clone, Debug)]
pub struct Job {
    pub owner: Owner,
    /// The spec, with the pod defaults of its profiles filled in.
    pub spec: Arc<SparkApplicationSpec>,
    pub settings: Settings,
    pub version: SparkVersion,
    pub language: Language,
    pub driver: Role,
    pub executor: Role,
    pub manager: Manager,
    pub allocation: AllocationSettings,
    pub queue: Option<String>,
    pub oom_recovery: Option<OomRecovery>,
    /// How long the driver may take to start.
    pub start_deadline: Option<SignedDuration>,
    /// How long one attempt may run.
    pub run_deadline: Option<SignedDuration>,
    /// The names of the files in `spec.sparkConfigMap`, if it was found.
    pub conf_files: Vec<String>,
    pub warnings: Vec<String>,
}
