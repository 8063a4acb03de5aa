//! A driver as the operator knows it, and what the operator may tell it.

use super::ExecutorId;

/// An order to a driver. Each is safe to repeat, and its effect shows in the snapshot of any later connection.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    /// The first phase of a release. The pod may go once the executor is in [`Demand::released`].
    Release { executor: ExecutorId, manner: Manner },
    /// The executor's pod has ended or was deleted. The driver forgets it, and never accepts its id again.
    Lost {
        executor: ExecutorId,
        exit_code: i32,
        /// Whether the tasks that it ran count as failed.
        caused_by_app: bool,
        reason: String,
    },
    /// The initial target. The application's first job waits for most of it, as on Spark's own back end.
    Expect { executors: u32 },
}

/// How an executor is asked to leave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Manner {
    /// At once or not at all. The driver checks under its scheduler's lock, and refuses for an executor that runs a
    /// task, holds shuffle output that a running job uses, or holds what the flags protect.
    IfIdle { keep_cached: bool, keep_shuffle: bool },
    /// It takes no new task, and is released when its last one ends.
    Drain,
    /// As `Drain`, and Spark first moves its blocks to other executors.
    Decommission,
}
