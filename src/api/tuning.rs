//! What a SparkHistory keeps in order to tune a job's executors: the profiles of its runs, and the result.

use super::TextMap;

sparse! {
    /// The jobs and stages of one run. Times are in milliseconds from the start of its SparkContext.
    pub struct RunProfile {
        /// The settings of allocation, without the tuning.
        pub settings: TextMap,
        /// Whether the run was tuned.
        pub tuned: bool,
        /// The tasks that one executor runs at once.
        pub slots: u32,
        /// The mean time from the creation of an executor's pod to its registration, without the early ones.
        pub start_millis: u64,
        /// If executors started early, the time from the driver's first need of one until it had registered.
        pub early_executor_millis: Option<u64>,
        /// When the driver could first ask for executors.
        pub ready: u64,
        /// When its SparkContext was up, and began to wait for them.
        pub context_up: u64,
        /// When it stopped waiting for the first of them.
        pub opened: u64,
        /// The end of the run, or of the last job that is listed if it had more.
        pub ended: u64,
        /// Spark's jobs.
        pub jobs: Vec<JobProfile>,
        /// The first 200 stages.
        pub stages: Vec<StageProfile>,
    }
}

sparse! {
    /// One of Spark's jobs.
    pub struct JobProfile {
        /// Its submission.
        pub submitted: u64,
        /// Its end.
        pub ended: u64,
    }
}

sparse! {
    /// One attempt of a stage.
    pub struct StageProfile {
        /// Its job's place in `jobs`.
        pub job: u32,
        /// Whether it mends an earlier attempt.
        pub retry: bool,
        /// Its submission.
        pub submitted: u64,
        /// Its end.
        pub completed: u64,
        /// The number of its tasks.
        pub tasks: u32,
        /// The mean time of the tasks, without the longest, in up to eight parts of the stage.
        pub task_millis: Vec<u64>,
        /// The index of the longest task.
        pub longest_task: u32,
        /// Its time.
        pub longest_millis: u64,
        /// The shuffle that it writes.
        pub writes: Option<u32>,
        /// The shuffles that it reads.
        pub reads: Vec<u32>,
        /// The cached RDDs that it fills or reads.
        pub cached: Vec<u32>,
    }
}

impl RunProfile {
    /// Drops what a driver may not say, and cuts the rest to the size that the plugin keeps to.
    pub(crate) fn bounded(mut self) -> Self {
        self.settings.clear();
        self.jobs.truncate(200);
        self.stages.truncate(200);
        for stage in &mut self.stages {
            stage.task_millis.truncate(8);
            stage.reads.truncate(16);
            stage.cached.truncate(16);
        }
        self
    }
}

sparse! {
    /// What a replay of a run gives.
    #[derive(Copy)]
    pub struct Prediction {
        /// The run's time.
        pub run_millis: u64,
        /// The time of its executors' pods, from their creation.
        pub pod_millis: u64,
    }
}

sparse! {
    /// The settings of allocation that `history.tune` gives the next run.
    pub struct Tuning {
        /// The job's own settings. A run that has others is not tuned.
        pub baseline: TextMap,
        /// What the next run gets. It is empty if nothing is to be gained, or the tuning was undone.
        pub conf: TextMap,
        /// Why, in a sentence.
        pub evidence: String,
        /// The prediction without `conf`.
        pub untuned: Option<Prediction>,
        /// The prediction with it.
        pub tuned: Option<Prediction>,
        /// The trade between time and cost, from the fastest settings to the cheapest.
        pub curve: Vec<Prediction>,
        /// How often a run that was too slow has undone the tuning.
        pub undone: u32,
        /// The runs that are left until it is tried again.
        pub paused_runs: u32,
    }
}

impl Tuning {
    /// The key in `baseline` that says whether executors start with the driver, under `fastStart` or `earlyStart`.
    pub(crate) const STARTS_EARLY: &str = "spark.firesteel.history.earlyStart";

    /// Whether a job can still have this baseline. One that leaves out how executors start was never compared with
    /// what its runs cost, so no run gets its `conf`, and its saving must not be shown.
    pub(crate) fn is_usable(&self) -> bool {
        self.baseline.contains_key(Self::STARTS_EARLY)
    }
}
