//! How long a recording's executors took to start.
//!
//! An early executor is created with the driver, and waits until it is wanted. That wait costs pod-seconds, but it says
//! nothing about how long another executor would take.

use super::{Millis, Overrides, Recording};
use crate::job::AllocationSettings;

/// An executor's start where the recording does not show one on Kubernetes.
const USUAL_START: Millis = 10_000;

/// How long an early executor waits for the driver to want it, before it exits.
pub(super) const EARLY_PATIENCE: Millis = 60_000;

const EARLY_KEYS: [&str; 2] = ["spark.firesteel.fastStart", "spark.firesteel.history.earlyStart"];

impl Recording {
    /// The time from a pod's creation to its registration: that of the first one which did not start early, if the run
    /// was on Kubernetes.
    pub fn start_delay(&self) -> Millis {
        let measured = match &self.profiled {
            Some(profiled) => profiled.start,
            None => self.time_to_register(self.early_executors()),
        };
        measured.filter(|&delay| delay > 0).unwrap_or(USUAL_START)
    }

    /// The time from the request for an early executor to its registration. `None` if the run had no early start.
    pub(super) fn early_delay(&self) -> Option<Millis> {
        let Some(profiled) = &self.profiled else {
            return self.time_to_register(0).filter(|_| self.early_executors() > 0).map(|delay| delay.max(0));
        };
        // The driver counts from its first waiting task, and the request follows that by the backlog timeout.
        let settings = self.allocation(&Overrides::default()).ok()?;
        let has_waited = !profiled.is_tuned && settings.initial == 0;
        let backlog = if has_waited { settings.backlog_timeout.as_millis() as Millis } else { 0 };
        Some((profiled.first_executor? - backlog).max(0))
    }

    /// The time that the logged executors' pods existed before they registered.
    pub(super) fn time_before_registration(&self, start_delay: Millis) -> Millis {
        let early = self.early_executors();
        let times = self.executors.iter().enumerate().map(|(index, executor)| {
            let has_waited = index < early && executor.added <= EARLY_PATIENCE;
            if has_waited { executor.added.max(start_delay) } else { start_delay }
        });
        times.fold(0, Millis::saturating_add)
    }

    /// How long the early executor of a profile waited for the first stage.
    pub(super) fn early_wait(&self) -> Millis {
        let has_waited = self.early_delay().is_some() && self.initial_executors() == 0;
        self.stages.first().filter(|_| has_waited).map_or(0, |stage| stage.submitted.min(EARLY_PATIENCE))
    }

    fn early_executors(&self) -> usize {
        let starts_early = EARLY_KEYS.iter().any(|key| self.is_set_to_true(key));
        if starts_early { self.initial_executors().max(1) as usize } else { 0 }
    }

    /// The time from the request for the executor of this place in the log to its registration.
    fn time_to_register(&self, place: usize) -> Option<Millis> {
        let settings = self.allocation(&Overrides::default()).ok().filter(|_| self.is_on_kubernetes())?;
        let added = self.executors.get(place)?.added;
        Some(added - self.time_of_request(place, &settings)?)
    }

    /// Dynamic allocation asks for one more executor when a stage first has more tasks than the others have slots.
    fn time_of_request(&self, place: usize, settings: &AllocationSettings) -> Option<Millis> {
        let initial = self.initial_executors() as usize;
        if place < initial {
            return Some(self.ready);
        }
        let slots = place * self.slots() as usize;
        let stage = self.stages.iter().find(|stage| stage.tasks.len() > slots).filter(|_| self.is_dynamic())?;
        let is_second_round = place > initial && self.stages.first() == Some(stage);
        let sustained = if is_second_round { settings.sustained_backlog_timeout.as_millis() } else { 0 };
        Some(stage.submitted.saturating_add((settings.backlog_timeout.as_millis() + sustained) as Millis))
    }
}
