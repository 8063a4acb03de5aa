//! The part of an application's status that the `executors` module may change.

use std::collections::BTreeMap;

use jiff::Timestamp;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use crate::api::{AllocationStatus, AllocationStep, DemandSample, EarlyStart, ExecutorState, PlacementStatus, TextMap};
use crate::lifecycle::reconcile::ensure;
use crate::lifecycle::resolve::Raises;
use crate::lifecycle::time::stamp;
use crate::pods::{Executor, Kind};

/// How many steps `status.allocation.history` keeps.
const HISTORY_STEPS: usize = 50;
/// How many Secrets the ledger lists. Each SparkContext may need one, and further ones go with the application.
const LISTED_SECRETS: usize = 20;

/// Each field borrows the one of the status or its ledger that its comment names.
pub struct ExecutorStatus<'a> {
    /// `executorState`
    pub states: &'a mut BTreeMap<String, ExecutorState>,
    /// `allocation`
    pub allocation: &'a mut Option<AllocationStatus>,
    /// `placement`
    pub placement: &'a mut Option<Box<PlacementStatus>>,
    /// `codeConf`
    pub code_conf: &'a mut TextMap,
    /// `warnings`
    pub warnings: &'a mut Vec<String>,
    /// `ledger.reservedExecutorId`
    pub reserved_id: &'a mut u64,
    /// `ledger.targets`
    pub targets: &'a mut BTreeMap<String, u32>,
    /// `ledger.executorCrashes`
    pub crashes: &'a mut u32,
    /// `ledger.executorCrashTimes`
    pub crash_times: &'a mut Vec<Time>,
    /// `ledger.earlyStart`
    pub early_start: &'a mut Option<EarlyStart>,
    /// `ledger.objects`, to which executors' claims and Secrets are added
    pub objects: &'a mut Vec<String>,
    /// `ledger.recovery`
    pub raises: &'a mut Raises,
    /// `ledger.raisedFrom`
    pub raised_from: &'a mut u64,
    /// `ledger.keepExecutors`
    pub keep_pods: bool,
    /// `demand`
    pub demand: &'a [DemandSample],
}

impl ExecutorStatus<'_> {
    pub fn allocation(&mut self) -> &mut AllocationStatus {
        self.allocation.get_or_insert_default()
    }

    /// Has the executor's Secret removed with the attempt's other objects.
    pub(super) fn list_secret(&mut self, executor: &Executor) {
        let Some(entry) = executor.secret.as_ref().map(ensure::object_ref) else { return };
        let listed = self.objects.iter().filter(|entry| matches!(ensure::parse_ref(entry), Some((Kind::Secret, _))));
        if listed.count() < LISTED_SECRETS && !self.objects.contains(&entry) {
            self.objects.push(entry);
        }
    }

    pub fn placement(&mut self) -> &mut PlacementStatus {
        self.placement.get_or_insert_default()
    }
}

/// Appends the current counts to the history, with the reason for them.
pub fn push_history(allocation: &mut AllocationStatus, reason: String, now: Timestamp) {
    let AllocationStatus { target, running, backlog, .. } = *allocation;
    allocation.history.push(AllocationStep { time: Some(stamp(now)), target, running, backlog, reason });
    allocation.history.drain(..allocation.history.len().saturating_sub(HISTORY_STEPS));
}
