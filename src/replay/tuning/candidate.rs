//! One combination of the settings that a search varies, and its neighbours.

use crate::api::TextMap;
use crate::job::{AllocationSettings, Policy, SoftMaximum, allocation_keys as keys};

/// What may be tried for all runs.
pub(super) struct Space {
    pub baseline: AllocationSettings,
    /// The most executors that any baseline had, or that its tasks could use if it was too slow.
    pub peak: u32,
    pub has_shuffles: bool,
    pub has_caches: bool,
    pub sets_instances: bool,
    /// The longest time in any run from the end of the wait for the initial executors to the first stage, in seconds.
    pub first_pause: u32,
    /// With this the maximum is a soft one, and only what the operator may change is tried.
    pub soft: Option<SoftMaximum>,
}

/// What is `None` stays as in the baseline. Times are in seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Candidate {
    pub max: u32,
    pub initial: u32,
    pub min: u32,
    pub idle: Option<u32>,
    pub shuffle: Option<u32>,
    pub cached: Option<u32>,
    pub backlog: Option<u32>,
    pub ratio_percent: Option<u32>,
    /// Its place in [`Policy::ALL`].
    pub policy: Option<usize>,
}

const TIMEOUTS: [u32; 9] = [1, 2, 5, 10, 20, 40, 80, 180, 600];

/// Counts from `least` to `most`, each about half as large again as the one before.
pub(super) fn ladder(least: u32, most: u32) -> Vec<u32> {
    let steps = std::iter::successors(Some(least.max(1)), |count| Some(count + count.div_ceil(2)));
    steps.take_while(|count| *count < most).chain([most.max(1)]).collect()
}

impl Space {
    pub const SETTINGS: usize = 9;

    pub fn least(&self) -> u32 {
        if self.soft.is_some() { self.baseline.min } else { 0 }
    }

    /// The candidate with its counts in order and within bounds.
    pub fn bounded(&self, candidate: Candidate) -> Candidate {
        let max = candidate.max.min(self.baseline.max).max(self.least()).max(1);
        let min = candidate.min.clamp(self.least(), max);
        let initial = candidate.initial.clamp(min, max);
        // The first stage comes a little later in some runs. If the initial executors have timed out by then, that run
        // pays for two starts and waits for both.
        let least_idle = if initial > min { self.first_pause.saturating_add(1).saturating_mul(2) } else { 0 };
        let idle = candidate.idle.map(|idle| idle.max(least_idle));
        Candidate { max, min, initial, idle, ..candidate }
    }

    /// The candidates that differ in one setting, by its number. For a setting that may stay, the first leaves it.
    pub fn neighbours(&self, of: Candidate, setting: usize) -> Vec<Candidate> {
        let vary = |values: &[u32], is_tried: bool, set: fn(&mut Candidate, Option<u32>)| {
            let with = |value| {
                let mut candidate = of;
                set(&mut candidate, value);
                candidate
            };
            [None].into_iter().chain(values.iter().copied().map(Some)).filter(|_| is_tried).map(with).collect()
        };
        let near = |count: u32| {
            [count * 2 / 3, count * 5 / 6, count.saturating_sub(1), count + 1, count * 6 / 5, count * 3 / 2]
        };
        let is_manual = self.soft.is_none();
        let all: Vec<Candidate> = match setting {
            // Where every executor comes at the start, that stays so.
            0 => near(of.max)
                .map(|max| Candidate {
                    max: max.min(self.peak),
                    initial: if of.initial == of.max { max } else { of.initial },
                    ..of
                })
                .into(),
            1 => [0, 1, of.max / 2, of.max]
                .into_iter()
                .chain(near(of.initial))
                .map(|initial| Candidate { initial, ..of })
                .collect(),
            2 => vary(&TIMEOUTS, true, |it, value| it.idle = value),
            3 => vary(&TIMEOUTS, self.has_shuffles, |it, value| it.shuffle = value),
            4 => [0, 1, 2, of.max / 2, of.max].map(|min| Candidate { min, ..of }).into(),
            5 => vary(&[75, 50, 25, 10, 5], true, |it, value| it.ratio_percent = value),
            6 => vary(&[1, 2, 5, 15], true, |it, value| it.backlog = value),
            7 => vary(&[5, 20, 80, 600], self.has_caches && is_manual, |it, value| it.cached = value),
            _ => [None]
                .into_iter()
                .chain((0..Policy::ALL.len()).map(Some))
                .filter(|_| is_manual)
                .map(|policy| Candidate { policy, ..of })
                .collect(),
        };
        all.into_iter().map(|candidate| self.bounded(candidate)).collect()
    }

    pub fn policy(&self, of: Candidate) -> Policy {
        of.policy.map_or(self.baseline.policy, |index| Policy::ALL[index])
    }

    pub fn conf(&self, of: Candidate) -> TextMap {
        let mut conf = TextMap::new();
        let mut set = |key: &str, value: Option<String>| conf.extend(value.map(|value| (key.into(), value)));
        let (count, time) = (|count: u32| Some(count.to_string()), |time: Option<u32>| time.map(|it| format!("{it}s")));
        set(keys::MIN, count(of.min));
        set(keys::INITIAL, count(of.initial));
        // Spark starts with the larger of the two.
        set(keys::INSTANCES, count(of.initial).filter(|_| self.sets_instances));
        set(keys::IDLE_TIMEOUT, time(of.idle));
        set(keys::SHUFFLE_TIMEOUT, time(of.shuffle));
        set(keys::CACHED_TIMEOUT, time(of.cached));
        set(keys::BACKLOG_TIMEOUT, time(of.backlog));
        set(keys::RATIO, of.ratio_percent.map(|percent| (f64::from(percent) / 100.0).to_string()));
        match self.soft {
            Some(soft) => SoftMaximum { executors: of.max, ..soft }
                .settings()
                .into_iter()
                .for_each(|(key, value)| set(key, Some(value))),
            None => {
                set(keys::ENABLED, Some("true".into()));
                set(keys::MAX, count(of.max));
                set(keys::POLICY, Some(self.policy(of).name().into()));
            }
        }
        conf
    }
}
