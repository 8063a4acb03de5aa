//! Holds every object that one operator serves, and chooses which to reconcile next.
//!
//! # Flow
//!
//! Each input (`inputs`, `quota_inputs`) updates the cache and enqueues the objects that it affects. [`Controller::step`]
//! takes some objects from the `work_queue`, reconciles each, and hands its plan to [`Effects`].
//!
//! # Guarantees
//!
//! - Running jobs come before launches, and namespaces take turns at launches.
//! - A panic in one object's reconcile affects only that object (`isolation`).
//! - The same inputs at the same times give the same output, which the simulation relies on.
//!
//! # Assumptions
//!
//! [`Controller::serve`] is called for a namespace only after everything in it has been listed.

mod background_limit;
mod effects;
mod fair_queue;
mod inputs;
mod isolation;
mod node_inputs;
mod quota_inputs;
mod resolved_jobs;
mod state;
mod step;
mod wake_ports;
mod work_queue;

pub use effects::{Effects, RequestId};
pub use fair_queue::FairQueue;
pub use state::Controller;
