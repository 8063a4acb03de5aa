//! The record of a schedule's slots that got no run.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

sparse! {
    /// The slots that got no run. A slot leaves the record when a trigger or a backfill starts a run for it.
    pub struct MissedSlots {
        /// Up to 32 ranges, oldest first.
        pub ranges: Vec<MissedRange>,
        /// If the record was full, more slots were missed between this time and `unlistedTo`.
        pub unlisted_from: Option<Time>,
        /// See `unlistedFrom`.
        pub unlisted_to: Option<Time>,
        /// While no slot can start a run, the first one that is neither `nextRun` nor in the record yet.
        pub next: Option<Time>,
        /// Why the slots that pass now start no run.
        pub next_reason: String,
    }
}

sparse! {
    /// Up to 1,000 slots in a row that got no run, which one backfill fills.
    pub struct MissedRange {
        /// The first slot.
        pub first: Option<Time>,
        /// The last slot.
        pub last: Option<Time>,
        /// The number of slots.
        pub count: u32,
        /// The cron expression and the zone that gave these slots.
        pub timetable: String,
        /// `Suspended`, `InvalidSpec`, `ConcurrencyPolicy`, `Refused`, `Restored`, or else `Late`.
        pub reason: String,
    }
}

impl MissedRange {
    pub(crate) const SUSPENDED: &str = "Suspended";
    pub(crate) const INVALID_SPEC: &str = "InvalidSpec";
    pub(crate) const CONCURRENCY_POLICY: &str = "ConcurrencyPolicy";
    pub(crate) const REFUSED: &str = "Refused";
    pub(crate) const RESTORED: &str = "Restored";
    pub(crate) const LATE: &str = "Late";
}

impl MissedSlots {
    /// The number of slots in its ranges.
    pub(crate) fn count(&self) -> u32 {
        self.ranges.iter().fold(0, |sum, range| sum.saturating_add(range.count))
    }

    /// Whether the schedule starts no run until a person changes it.
    pub(crate) fn is_paused(&self) -> bool {
        [MissedRange::SUSPENDED, MissedRange::INVALID_SPEC].contains(&self.next_reason.as_str())
    }
}
