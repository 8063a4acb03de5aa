//! What a job says about its pods beyond their size: templates, storage and marks, read in one place so that
//! [`check`] rejects exactly what [`crate::pods`] could not build.

mod check;
mod conf_volumes;
mod inert;
mod storage;
pub mod syntax;
mod template;

pub use check::{Checked, check};
pub use conf_volumes::{Claim, ConfVolume};
pub use storage::{LOCAL_DIR_PREFIX, PLUGIN_DIR, SECRETS_DIR, Storage, USER_CONF_DIR};
pub use template::Template;

use super::{Job, RoleName};
use crate::api::RoleSpec;

/// The name of the container in which a driver runs.
pub const DRIVER_CONTAINER: &str = "spark-kubernetes-driver";
/// The name of the container in which an executor runs.
pub const EXECUTOR_CONTAINER: &str = "spark-kubernetes-executor";

/// The labels that Spark sets itself, and refuses to be given.
pub const SPARKS_LABELS: [&str; 6] = [
    "spark-app-selector",
    "spark-role",
    "spark-app-name",
    "spark-version",
    "spark-exec-id",
    "spark-exec-resourceprofile-id",
];

/// `restricted` fills in what that Pod Security level needs. `image` leaves user and privileges to the image.
pub const POD_SECURITY: &str = "spark.firesteel.podSecurity";

/// One role of a job.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    pub job: &'a Job,
    pub role: RoleName,
}

impl<'a> Side<'a> {
    pub fn driver(job: &'a Job) -> Self {
        Self { job, role: RoleName::Driver }
    }

    pub fn executor(job: &'a Job) -> Self {
        Self { job, role: RoleName::Executor }
    }

    pub fn is_driver(self) -> bool {
        self.role == RoleName::Driver
    }

    /// `driver` or `executor`.
    pub fn word(self) -> &'static str {
        if self.is_driver() { "driver" } else { "executor" }
    }

    pub fn spec(self) -> &'a RoleSpec {
        if self.is_driver() { &self.job.spec.driver } else { &self.job.spec.executor }
    }

    /// The role's key under `spark.kubernetes.`.
    pub fn key(self, rest: &str) -> String {
        format!("spark.kubernetes.{}.{rest}", self.word())
    }

    /// The settings under one of the role's prefixes, such as `label.`.
    pub fn settings(self, prefix: &str) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        self.job.settings.with_prefix(&self.key(prefix))
    }

    /// The path of one of the role's fields, as its author wrote it.
    pub fn field(self, rest: &str) -> String {
        let role = if self.is_driver() && self.job.spec.connect.is_some() { "server" } else { self.word() };
        format!("spec.{role}.{rest}")
    }
}
