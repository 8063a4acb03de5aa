//! One recording under several policies and timeouts.

use super::{Executors, Millis, Outcome, Overrides, Recording, Stalled, simulate};
use crate::allocation::sizing;
use crate::conf::Faults;
use crate::job::{AllocationSettings, Policy};

/// One way to run a recording, and how that goes.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub name: String,
    pub settings: AllocationSettings,
    pub outcome: Outcome,
}

/// Why a scenario has no outcome.
#[derive(Debug, thiserror::Error)]
pub enum ScenarioError {
    #[error(transparent)]
    Settings(#[from] Faults),
    #[error(transparent)]
    Stalled(#[from] Stalled),
}

impl Scenario {
    pub fn run(recording: &Recording, overrides: &Overrides, start_delay: Millis) -> Result<Self, ScenarioError> {
        let settings = recording.allocation(overrides)?;
        let outcome = simulate(recording, Executors::Allocated { settings: &settings, start_delay })?;
        let name = if settings.dynamic { settings.policy.name().into() } else { format!("fixed at {}", settings.max) };
        Ok(Self { name, settings, outcome })
    }

    /// The `spark` policy with one timeout for idle executors, whether or not they hold shuffle output.
    pub fn with_timeout(
        recording: &Recording,
        overrides: &Overrides,
        start_delay: Millis,
        timeout: Millis,
    ) -> Result<Self, ScenarioError> {
        let timeout = if timeout % 1000 == 0 { format!("{}s", timeout / 1000) } else { format!("{timeout}ms") };
        let mut overrides = Overrides { policy: Policy::Spark, ..overrides.clone() };
        for key in ["executorIdleTimeout", "shuffleTracking.timeout"] {
            overrides.conf.push((format!("spark.dynamicAllocation.{key}"), timeout.clone()));
        }
        let scenario = Self::run(recording, &overrides, start_delay)?;
        Ok(Self { name: format!("{}, timeouts {timeout}", scenario.name), ..scenario })
    }
}

/// The share of executor time in which slots were empty. It is unknown if the log has holes.
pub fn idle_share(recording: &Recording, executor_time: Millis) -> Option<f64> {
    let busy = recording.least_executor_time() as f64;
    sizing::idle_part(busy, executor_time as f64).filter(|_| recording.flaws.is_empty())
}
