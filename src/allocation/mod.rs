//! Demand, executors and the time become a target and releases.

mod demand;

pub use demand::{Demand, ExecutorId, ExecutorUse, ProfileDemand, ProfileId, ShuffleUse, StageProgress};
