//! The status of the runs that people ask of a schedule.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

sparse! {
    /// How far the schedule has come with one annotation `run.firesteel.dev/ID`.
    pub struct RunRequestStatus {
        /// What follows the `/` in the annotation's key.
        pub id: String,
        /// The annotation's value.
        pub request: String,
        /// When the operator first saw it.
        pub accepted: Option<Time>,
        /// `Running`, `Done`, `Cancelled` or `Refused`.
        pub state: String,
        /// Why it was refused, or what its next run waits for.
        pub message: String,
        /// The next slot to start.
        pub next: Option<Time>,
        /// The last slot.
        pub last: Option<Time>,
        /// The most runs of this request at once.
        pub parallel: u32,
        /// The number of its slots.
        pub total: u32,
        /// Its runs that have not ended.
        pub running: Vec<RequestedRun>,
        /// Its runs that completed.
        pub succeeded: u32,
        /// Its runs that failed, were refused, or were deleted before their end.
        pub failed: u32,
        /// The slots of the first 20 of those.
        pub failed_slots: Vec<Time>,
        /// The cron expression and the zone that it was accepted with. No edit of the schedule changes its slots.
        pub timetable: String,
        /// The first slot that a cancellation has left without a run.
        pub stopped_at: Option<Time>,
    }
}

impl RunRequestStatus {
    /// The fields that an older CRD lacks, and without which no slot runs twice.
    pub(crate) const ADDED_FIELDS: [&str; 2] = ["timetable", "stoppedAt"];

    pub(crate) const RUNNING: &str = "Running";
    pub(crate) const DONE: &str = "Done";
    pub(crate) const CANCELLED: &str = "Cancelled";
    pub(crate) const REFUSED: &str = "Refused";

    pub(crate) fn is_over(&self) -> bool {
        self.state != Self::RUNNING
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.state == Self::CANCELLED
    }

    pub(crate) fn is_trigger(&self) -> bool {
        self.total == 1
    }

    /// The number of its slots that it has moved past.
    pub(crate) fn started(&self) -> u32 {
        let running = u32::try_from(self.running.len()).unwrap_or(u32::MAX);
        self.succeeded.saturating_add(self.failed).saturating_add(running)
    }

    /// The first slot that it has not moved past.
    pub(crate) fn unstarted(&self) -> Option<&Time> {
        self.next.as_ref().or(self.stopped_at.as_ref())
    }
}

sparse! {
    /// One run of a request.
    pub struct RequestedRun {
        /// The SparkApplication.
        pub name: String,
        /// The time that it runs for.
        pub slot: Option<Time>,
    }
}
