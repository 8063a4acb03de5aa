//! ScheduledSparkApplications.
//!
//! # Flow
//!
//! `status.nextRun` holds the next slot. When it is due, the schedule waits for earlier runs as its concurrency policy
//! says, creates the run, and stores the slot after it. Slots that pass in the meantime get no run, and stay on
//! record (`missed`) until a request runs them. People ask for further runs with annotations
//! (`request_intake`, `requested_runs`), and `turns` chooses whose run starts next.
//!
//! # Guarantees
//!
//! A slot starts at most one run, wherever a crash falls. The slot is stored before it is due, the run's name derives
//! from the slot, and a run is not deleted before the stored status has moved past it.
//!
//! A request's runs are exactly the slots that it was accepted with, and `Replace` deletes none that can end.

mod concurrency;
mod creation;
mod cron;
mod cron_fields;
mod failures;
mod missed;
mod next_slot;
mod outcomes;
mod reconcile;
mod request_intake;
mod requested_runs;
mod rules;
mod run_request;
mod runs;
mod state;
mod template;
mod turns;
mod variables;

pub use concurrency::EarlierRuns;
pub use cron::CronSchedule;
pub use failures::describe as describe_failures;
pub use missed::{MissedText, record_passed};
pub use rules::{Concurrency, Rules, check_schedule, never_ends};
pub use run_request::{RunRequest, Times};
pub use runs::PastRun;
pub use state::Schedule;
pub use variables::fill_in_slot;
