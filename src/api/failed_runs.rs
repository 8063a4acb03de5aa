//! The runs of a schedule that have failed since its last success.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

sparse! {
    /// The runs that have failed or were refused since a run last completed.
    pub struct FailedRuns {
        /// When the first of them ended.
        pub since: Option<Time>,
        /// The name of that run.
        pub first_run_name: String,
        /// How many there are.
        pub count: u32,
        /// The last ten, newest first. They stay here when the history limit deletes the runs.
        pub latest: Vec<FailedRun>,
        /// The generation of the spec at the last failure.
        pub generation: Option<i64>,
    }
}

sparse! {
    /// One run that failed.
    pub struct FailedRun {
        /// The SparkApplication.
        pub name: String,
        /// When it ended.
        pub ended: Option<Time>,
        /// Its failure's reason, with the exception or the message.
        pub cause: String,
    }
}

impl FailedRuns {
    /// One failure may be bad luck. From the second in a row on, the schedule is failing.
    pub(crate) fn is_failing(&self) -> bool {
        self.count >= 2
    }
}
