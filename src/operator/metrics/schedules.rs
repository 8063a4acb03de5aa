//! How each schedule fares. These series name an object, so they are opt-in.

use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use crate::lifecycle::{Identity, ScheduleGauges};

struct Metric {
    name: &'static str,
    help: &'static str,
    /// A schedule has no series while this is `None`.
    value: fn(ScheduleGauges) -> Option<i64>,
}

const METRICS: [Metric; 5] = [
    Metric {
        name: "schedule_last_success_timestamp_seconds",
        help: "When a run of the schedule last completed, or else when the schedule was created",
        value: |gauges| Some(gauges.last_success.as_second()),
    },
    Metric {
        name: "schedule_due_timestamp_seconds",
        help: "The schedule's first slot after its last success",
        value: |gauges| Some(gauges.next_slot.as_second()),
    },
    Metric {
        name: "schedule_failing_since_timestamp_seconds",
        help: "When the first of two or more runs in a row failed",
        value: |gauges| gauges.failing_since.map(|time| time.as_second()),
    },
    Metric {
        name: "schedule_failed_runs",
        help: "The runs that have failed since the schedule's last success",
        value: |gauges| Some(gauges.failed_runs.into()),
    },
    Metric {
        name: "schedule_missed_slots",
        help: "The slots on record that got no run",
        value: |gauges| Some(gauges.missed_slots.into()),
    },
];

#[derive(Default)]
pub struct Schedules {
    /// One for each of `METRICS`.
    families: [Family<[(&'static str, String); 2], Gauge>; METRICS.len()],
}

impl Schedules {
    pub fn new(registry: &mut Registry) -> Self {
        let schedules = Self::default();
        for (metric, family) in METRICS.iter().zip(&schedules.families) {
            registry.register(metric.name, metric.help, family.clone());
        }
        schedules
    }

    pub fn set(&self, schedule: &Identity, gauges: Option<ScheduleGauges>) {
        let labels = [("namespace", schedule.namespace.to_string()), ("schedule", schedule.name.clone())];
        for (metric, family) in METRICS.iter().zip(&self.families) {
            match gauges.and_then(metric.value) {
                Some(value) => _ = family.get_or_create(&labels).set(value),
                None => _ = family.remove(&labels),
            }
        }
    }

    pub fn clear(&self) {
        self.families.iter().for_each(Family::clear);
    }
}

#[cfg(test)]
mod tests {
    use jiff::Timestamp;

    use super::*;

    #[test]
    fn the_time_since_which_a_schedule_fails_is_a_series_until_it_recovers() {
        let mut registry = Registry::default();
        let schedules = Schedules::new(&mut registry);
        let identity = Identity { namespace: "etl".into(), name: "nightly".into(), ..Identity::default() };
        let scrape = |failing_since| {
            let time = Timestamp::UNIX_EPOCH;
            let gauges =
                ScheduleGauges { last_success: time, next_slot: time, failing_since, failed_runs: 3, missed_slots: 2 };
            schedules.set(&identity, Some(gauges));
            let mut text = String::new();
            prometheus_client::encoding::text::encode(&mut text, &registry).unwrap();
            text.replace(r#"{namespace="etl",schedule="nightly"}"#, " =")
        };
        let failing = scrape(Timestamp::from_second(60).ok());
        for line in ["since_timestamp_seconds = 60", "schedule_failed_runs = 3", "schedule_missed_slots = 2"] {
            assert!(failing.contains(line), "{failing}");
        }
        assert!(!scrape(None).contains("since_timestamp_seconds ="));
    }
}
