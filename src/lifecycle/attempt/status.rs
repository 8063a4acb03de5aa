//! The part of an application's status that a running attempt may change.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use crate::api::{Cause, ConnectActivity, DriverInfo, QueryStatus, SparkApplicationStatus, Startup, TextMap};
use crate::lifecycle::executors::ExecutorStatus;

pub struct AttemptStatus<'a> {
    pub executors: ExecutorStatus<'a>,
    pub driver_info: &'a mut DriverInfo,
    pub streams: &'a mut Vec<QueryStatus>,
    pub connect: &'a mut Option<ConnectActivity>,
    pub startup: &'a mut Option<Box<Startup>>,
    pub network_policy: &'a mut String,
    /// `ledger.serverObjects`
    pub server_objects: &'a mut Vec<String>,
    /// `ledger.exposed`
    pub exposed: &'a mut bool,
    /// `ledger.validSize`
    pub valid_size: &'a mut Option<TextMap>,
    /// `ledger.ungatedAt`
    pub ungated_at: &'a mut Option<Time>,
    pub waiting: Option<&'a Cause>,
    pub is_operator_managed: bool,
}

impl<'a> AttemptStatus<'a> {
    pub fn of(status: &'a mut SparkApplicationStatus) -> Self {
        let is_operator_managed = status.is_operator_managed();
        let ledger = status.ledger.get_or_insert_default();
        Self {
            executors: ExecutorStatus {
                states: &mut status.executor_state,
                allocation: &mut status.allocation,
                placement: &mut status.placement,
                code_conf: &mut status.code_conf,
                warnings: &mut status.warnings,
                reserved_id: &mut ledger.reserved_executor_id,
                targets: &mut ledger.targets,
                crashes: &mut ledger.executor_crashes,
                crash_times: &mut ledger.executor_crash_times,
                early_start: &mut ledger.early_start,
                objects: &mut ledger.objects,
                raises: &mut ledger.recovery,
                raised_from: &mut ledger.raised_from,
                keep_pods: ledger.keep_executors,
                demand: &status.demand,
            },
            driver_info: &mut status.driver_info,
            streams: &mut status.streams,
            connect: &mut status.connect,
            startup: &mut status.startup,
            network_policy: &mut status.network_policy,
            server_objects: &mut ledger.server_objects,
            exposed: &mut ledger.exposed,
            valid_size: &mut ledger.valid_size,
            ungated_at: &mut ledger.ungated_at,
            waiting: status.waiting.as_ref(),
            is_operator_managed,
        }
    }

    pub fn warnings(&mut self) -> &mut Vec<String> {
        self.executors.warnings
    }
}
