//! Demand, executors and the time become a target and releases.

mod demand;
mod driver;

pub use demand::{Demand, ExecutorId, ExecutorUse, ProfileDemand, ProfileId, ShuffleUse, StageProgress};
pub use driver::{Command, Manner};
