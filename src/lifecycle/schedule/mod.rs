//! ScheduledSparkApplications.
//!
//! # Flow
//!
//! `status.nextRun` holds the next slot. When it is due, the schedule waits for earlier runs as its concurrency policy
//! says, creates the run, and stores the slot after it. Slots that pass in the meantime get no run, and stay on
//! record (`missed`) until a request runs them. While no slot is due, it starts the runs that people have asked for (`requested_runs`).
//!
//! # Guarantees
//!
//! A slot starts at most one run, wherever a crash falls. The slot is stored before it is due, the run's name derives
//! from the slot, and a run is not deleted before the stored status has moved past it.

mod concurrency;
mod creation;
mod cron;
mod missed;
mod next_slot;
mod outcomes;
mod reconcile;
mod requested_runs;
mod rules;
mod run_request;
mod runs;
mod state;
mod template;
mod variables;

pub use concurrency::EarlierRuns;
pub use cron::CronSchedule;
pub use missed::{MissedText, record_passed};
pub use rules::{Rules, check_schedule};
pub use run_request::{RunRequest, Times};
pub use runs::PastRun;
pub use state::Schedule;
pub use variables::fill_in_slot;
