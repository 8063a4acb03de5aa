//! What pods cost: in an application's status while it exists, and in a `SparkUsage` for a year.

use std::ops::{Add, Mul, Sub};

use jiff::Timestamp;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use kube::CustomResource;

use super::{Disruptions, TextMap};

sparse! {
    /// Requested resources, multiplied by the time for which they were held.
    #[derive(Copy)]
    pub struct ResourceTime {
        /// Thousandths of a core, times seconds.
        pub millicore_seconds: u64,
        /// MiB of memory, times seconds.
        pub mebibyte_seconds: u64,
    }
}

sparse! {
    /// What pods requested, from their start on a node to their end.
    #[derive(Copy)]
    pub struct Cost {
        /// The drivers' pods.
        pub driver: ResourceTime,
        /// The executors' pods.
        pub executors: ResourceTime,
        /// The part of `executors` that ran no task. It is known only while the operator has a link to the driver.
        pub idle: ResourceTime,
        /// The part of `executors` that `placement` put on spot nodes.
        pub spot: ResourceTime,
        /// What the nodes took away.
        pub disruptions: Disruptions,
    }
}

sparse! {
    /// What an application has cost, over all its attempts.
    pub struct CostStatus {
        /// The cost up to `asOf`.
        pub total: Cost,
        /// When `total` was taken.
        pub as_of: Option<Time>,
        /// What each second since then adds. So the status needs no write while the pods stay as they are.
        pub per_second: Cost,
        /// Whether the application has pods whose end is not counted yet.
        pub open: bool,
        /// The queue of the latest attempt.
        pub queue: String,
        /// The part of `total` that a SparkUsage has.
        pub recorded: Cost,
        /// When a part was last set aside for a SparkUsage.
        pub recorded_at: Option<Time>,
        /// While that part is being added, what `recorded` will then be.
        pub recording: Option<Cost>,
    }
}

sparse! {
    /// What the applications of a namespace cost on one day. The operator writes it, and reuses it a year later.
    #[derive(CustomResource)]
    #[kube(group = "firesteel.dev", version = "v1alpha1", kind = "SparkUsage", plural = "sparkusages")]
    #[kube(namespaced, derive = "PartialEq", doc = "What the Spark applications of a namespace cost on one day.")]
    #[kube(printcolumn = r#"{"name": "Date", "type": "string", "jsonPath": ".spec.date"}"#)]
    pub struct SparkUsageSpec {
        /// The version of this record's format. The operator does not change a record of a later one.
        pub format: u32,
        /// The day, in UTC.
        pub date: String,
        /// The labels of applications that the rows tell apart.
        pub label_keys: Vec<String>,
        /// Up to 200 groups of applications, and one more row for all others.
        pub rows: Vec<UsageRow>,
        /// The ids of the last 1,000 additions, so that one which is repeated counts once.
        pub additions: Vec<String>,
    }
}

sparse! {
    /// The applications that have the same queue, schedule and labels.
    pub struct UsageRow {
        /// Their queue.
        pub queue: String,
        /// Their schedule.
        pub schedule: String,
        /// Their values of the labels in `labelKeys`.
        pub labels: TextMap,
        /// Set on the row of the groups for which the record had no room.
        pub others: bool,
        /// The applications whose first cost falls on this day.
        pub applications: u64,
        /// What they cost.
        pub cost: Cost,
    }
}

fn scaled(amount: u64, part: u64, whole: u64) -> u64 {
    u64::try_from(u128::from(amount) * u128::from(part) / u128::from(whole.max(1))).unwrap_or(u64::MAX)
}

impl ResourceTime {
    pub(crate) fn combine(self, other: Self, operation: impl Fn(u64, u64) -> u64) -> Self {
        Self {
            millicore_seconds: operation(self.millicore_seconds, other.millicore_seconds),
            mebibyte_seconds: operation(self.mebibyte_seconds, other.mebibyte_seconds),
        }
    }

    /// The share `part / whole` of it.
    pub(crate) fn share(self, part: u64, whole: u64) -> Self {
        self.combine(self, |amount, _| scaled(amount, part, whole))
    }

    pub(crate) fn core_hours(self) -> f64 {
        self.millicore_seconds as f64 / 3_600_000.0
    }

    pub(crate) fn gib_hours(self) -> f64 {
        self.mebibyte_seconds as f64 / (1024.0 * 3600.0)
    }
}

impl Add for ResourceTime {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.combine(other, u64::saturating_add)
    }
}

impl Cost {
    fn combine(self, other: Self, operation: impl Fn(u64, u64) -> u64 + Copy) -> Self {
        Self {
            driver: self.driver.combine(other.driver, operation),
            executors: self.executors.combine(other.executors, operation),
            idle: self.idle.combine(other.idle, operation),
            spot: self.spot.combine(other.spot, operation),
            disruptions: self.disruptions.combine(other.disruptions, operation),
        }
    }

    pub(crate) fn share(self, part: u64, whole: u64) -> Self {
        self.combine(self, |amount, _| scaled(amount, part, whole))
    }

    /// The driver and the executors together.
    pub(crate) fn pods(self) -> ResourceTime {
        self.driver + self.executors
    }

    /// The drivers, and the executors that `placement` did not put on spot nodes.
    pub(crate) fn on_demand(self) -> ResourceTime {
        self.pods().combine(self.spot, u64::saturating_sub)
    }

    /// The share of the executors' core-hours in which no task ran. An executor is idle at least while it starts, so a
    /// total without an idle part was not measured.
    pub(crate) fn idle_share(self) -> Option<f64> {
        self.idle_share_of_rate().filter(|share| *share > 0.0)
    }

    /// The same for what one second costs, in which every slot may be busy.
    pub(crate) fn idle_share_of_rate(self) -> Option<f64> {
        let offered = self.executors.millicore_seconds;
        (offered > 0).then(|| (self.idle.millicore_seconds as f64 / offered as f64).min(1.0))
    }

    pub(crate) fn is_zero(self) -> bool {
        self == Self::default()
    }
}

impl Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.combine(other, u64::saturating_add)
    }
}

/// Each figure stops at 0.
impl Sub for Cost {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.combine(other, u64::saturating_sub)
    }
}

impl Mul<u64> for Cost {
    type Output = Self;

    fn mul(self, seconds: u64) -> Self {
        self.share(seconds, 1)
    }
}

impl CostStatus {
    /// What the pods have added since `asOf`, if they have stayed as they were.
    pub(crate) fn accrued(&self, now: Timestamp) -> Cost {
        let since = self.as_of.as_ref().map_or(0, |time| now.duration_since(time.0).as_secs());
        self.per_second * u64::try_from(since).unwrap_or_default()
    }

    pub(crate) fn total_at(&self, now: Timestamp) -> Cost {
        self.total + self.accrued(now)
    }
}
