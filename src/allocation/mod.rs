//! Demand, executors and the time become a target and releases.

mod allocator;
mod crew;
mod decision;
mod demand;
mod driver;
mod idle;
mod limit;
mod ramp;
mod words;

pub use allocator::Allocator;
pub use decision::{Decision, Seat};
pub use demand::{Demand, ExecutorId, ExecutorUse, ProfileDemand, ProfileId, ShuffleUse, StageProgress};
pub use driver::{Command, Driver, Manner};
