//! What a saving is measured against: the run under its own settings, and never more than the run itself took.

use super::{Executors, Millis, Outcome, Overrides, Recording, Scenario, ScenarioError, simulate};
use crate::api::Prediction;
use crate::job::allocation_keys::{ENABLED, INSTANCES};

/// A replay reproduces its recording if their run times differ by at most this share, or by at most this time.
const TOLERATED_SHARE: f64 = 0.1;
const TOLERATED_TIME: Millis = 1000;

/// A run, and what the user assumes to be different about it.
#[derive(Clone)]
pub struct Baseline<'a> {
    pub recording: &'a Recording,
    pub overrides: Overrides,
    pub start_delay: Millis,
}

impl<'a> Baseline<'a> {
    /// The run as it was.
    pub fn of(recording: &'a Recording) -> Self {
        let overrides = Overrides { policy: recording.policy(), ..Overrides::default() };
        Self { recording, overrides, start_delay: recording.start_delay() }
    }

    /// The replay under the run's own settings.
    pub fn scenario(&self) -> Result<Scenario, ScenarioError> {
        Scenario::run(self.recording, &self.own_settings(), self.start_delay)
    }

    /// A run without dynamic allocation keeps the count that it had, whatever it asked its cluster for.
    pub(super) fn own_settings(&self) -> Overrides {
        let mut own = Vec::new();
        if !self.recording.is_dynamic() && self.overrides.conf.iter().all(|(key, _)| key != ENABLED) {
            own.push((ENABLED.into(), "false".into()));
            own.push((INSTANCES.into(), self.recording.fixed_count().to_string()));
        }
        own.extend(self.overrides.conf.iter().cloned());
        Overrides { conf: own, ..self.overrides.clone() }
    }

    /// The figures that advice has to beat, given the outcome of [`Self::scenario`].
    ///
    /// A replay that is dearer or slower than the real run would make its own error look like a gain, so the lower figure
    /// counts. The real run's time says nothing about other settings or another start.
    pub fn figures(&self, replayed: &Outcome) -> Prediction {
        let replayed = replayed.prediction();
        let Some(recorded) = self.recording.figures(self.start_delay) else { return replayed };
        let longest = if self.is_as_recorded() { recorded.run_millis } else { u64::MAX };
        Prediction {
            run_millis: replayed.run_millis.min(longest),
            pod_millis: replayed.pod_millis.min(recorded.pod_millis),
        }
    }

    fn is_as_recorded(&self) -> bool {
        let recorded = Self::of(self.recording);
        let [own, assumed] = [&recorded, self].map(|it| self.recording.allocation(&it.own_settings()).ok());
        self.recording.is_on_kubernetes() && self.start_delay == recorded.start_delay && own == assumed
    }
}

impl Recording {
    /// Why no advice may rest on replays of this recording.
    pub fn why_unreliable(&self) -> Option<String> {
        self.flaws.first().cloned().or_else(|| self.why_not_reproduced())
    }

    /// How a replay of the run as it was misses the recording, if it does.
    pub fn why_not_reproduced(&self) -> Option<String> {
        let replayed = match &self.profiled {
            None => simulate(self, Executors::Recorded).map_err(ScenarioError::from),
            // A profile lists no executors, and that of a tuned run does not have the settings that it ran under.
            Some(profiled) if profiled.is_tuned => return None,
            Some(_) => Baseline::of(self).scenario().map(|scenario| scenario.outcome),
        };
        let replayed = match replayed {
            Ok(outcome) => outcome.run,
            Err(error) => return Some(format!("the replay does not reproduce the run: {error}")),
        };
        let tolerance = TOLERATED_TIME.max((self.run as f64 * TOLERATED_SHARE) as Millis);
        let seconds = |time: Millis| time.saturating_add(500) / 1000;
        (replayed.abs_diff(self.run) > tolerance.unsigned_abs()).then(|| {
            format!(
                "the replay does not reproduce the run: it takes {} s, and the run took {} s",
                seconds(replayed),
                seconds(self.run)
            )
        })
    }

    /// What the run took and cost, with one start for each executor. `None` if its cost under its settings is unknown.
    pub fn figures(&self, start_delay: Millis) -> Option<Prediction> {
        let pod_time = match &self.profiled {
            None => self.executor_time().saturating_add(self.time_before_registration(start_delay)),
            Some(profiled) if profiled.is_tuned => return None,
            Some(profiled) => profiled.pod_time(start_delay, self.early_wait())?,
        };
        Some(Prediction { run_millis: self.run.unsigned_abs(), pod_millis: pod_time.unsigned_abs() })
    }
}
