//! How many executors a job may have, and when they come and go.

use jiff::SignedDuration;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Policy {
    /// Spark's own algorithm.
    #[default]
    Spark,
    Adaptive,
}

/// Which timeouts a layer set. A policy may choose the others itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TimeoutsSet {
    pub backlog: bool,
    pub sustained_backlog: bool,
    pub idle: bool,
    pub cached_idle: bool,
    pub shuffle: bool,
}

/// Without dynamic allocation, `initial`, `min` and `max` are equal. Limits are already applied.
#[derive(Clone, Debug, PartialEq)]
pub struct AllocationSettings {
    pub dynamic: bool,
    pub policy: Policy,
    pub initial: u32,
    pub min: u32,
    pub max: u32,
    /// The share of the tasks that should run at once, in (0, 1].
    pub ratio: f64,
    pub backlog_timeout: SignedDuration,
    pub sustained_backlog_timeout: SignedDuration,
    pub idle_timeout: SignedDuration,
    /// `None` keeps an executor with cached blocks for ever.
    pub cached_idle_timeout: Option<SignedDuration>,
    /// `None` keeps an executor with shuffle output for ever.
    pub shuffle_timeout: Option<SignedDuration>,
    pub user_set: TimeoutsSet,
    /// Whether shuffle output keeps an executor. It does not when a shuffle service holds the output.
    pub shuffle_tracking: bool,
    pub decommission: bool,
    /// `u32::MAX` unless set.
    pub max_pending_pods: u32,
    /// The attempt fails once more executors than this have failed.
    pub max_failures: u32,
    /// How long a failure counts. `None` is for ever.
    pub failures_validity: Option<SignedDuration>,
}
