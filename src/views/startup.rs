//! An attempt's start in words.

use super::format::clip;
use crate::api::{ARCHIVE_STATES, Startup};

fn seconds(millis: u64) -> String {
    format!("{:.1} s", millis as f64 / 1000.0)
}

/// The name and the time of each phase that has ended.
pub fn phases(startup: &Startup) -> Vec<[String; 2]> {
    let ended =
        startup.phases().into_iter().filter_map(|(name, millis)| Some([name.replace('_', " "), seconds(millis?)]));
    ended.collect()
}

/// How long it took, up to the last step that is known.
pub fn total(startup: &Startup) -> String {
    if startup.first_task_millis.is_some() {
        return format!("{} to the first task", seconds(startup.total_millis()));
    }
    // The code may have run for any time before it needed the first executor, and no phase has that time yet.
    let millis = startup.total_millis().saturating_sub(startup.first_executor_millis.unwrap_or(0));
    let step = if startup.driver_millis.is_some() { "the SparkContext" } else { "the driver's container" };
    format!("{} to {step}", seconds(millis))
}

pub fn summary(startup: &Startup) -> String {
    let phases: Vec<_> = phases(startup).into_iter().map(|phase| phase.join(" ")).collect();
    format!("{}: {}", total(startup), phases.join(", "))
}

/// What became of the class archives. It is empty without `fastStart`.
pub fn archive(Startup { driver_archive, executor_archive, .. }: &Startup) -> String {
    let meaning = |state: &str| {
        let known = ARCHIVE_STATES.iter().find(|(known, _)| *known == state);
        known.map_or_else(|| clip(state, 40), |(_, meaning)| (*meaning).into())
    };
    if executor_archive.is_empty() || executor_archive == driver_archive {
        return meaning(driver_archive);
    }
    format!("driver: {}. Executors: {}", meaning(driver_archive), meaning(executor_archive))
}
