//! What the simulation has seen of schedules.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;

use super::api_server::StoredResource;

/// What has been seen of the schedules and their runs.
#[derive(Default)]
pub struct ScheduleHistory {
    /// The slots of all runs that there ever were, by the rest of their names. One request's runs share that rest.
    slots: BTreeMap<String, BTreeSet<Timestamp>>,
}

/// The start of a run's name, and the slot at its end.
pub fn split_run_name(name: &str) -> Option<(&str, Timestamp)> {
    let (prefix, nanoseconds) = name.rsplit_once('-')?;
    Some((prefix, Timestamp::from_nanosecond(nanoseconds.parse().ok()?).ok()?))
}

impl ScheduleHistory {
    /// The slot of each run that there ever was, in order of time.
    pub fn slots_that_ran(&self) -> Vec<Timestamp> {
        let mut slots: Vec<_> = self.slots.values().flatten().copied().collect();
        slots.sort();
        slots
    }

    /// Checks a change of a schedule or of one of its runs.
    pub fn after(&mut self, custom: &StoredResource) {
        if custom.stored.schedule.is_some()
            && let Some((prefix, slot)) = split_run_name(&custom.stored.identity.name)
        {
            self.slots.entry(prefix.into()).or_default().insert(slot);
        }
    }
}
