//! The settings of a replay: the log's own, as they would act on Kubernetes, under those that the user tries.

use super::{Millis, Recording};
use crate::conf::{Faults, Layer, Settings, SparkVersion};
use crate::job::allocation_keys::{ENABLED, POLICY};
use crate::job::{AllocationSettings, Policy};

const DYNAMIC: &str = "spark.dynamicAllocation.";

/// Spark's limit on the wait for the first executors.
pub(super) const LONGEST_OPENING: Millis = 30_000;

/// What is to differ from the recorded run.
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    pub policy: Policy,
    /// Keys and values, of which a later one wins.
    pub conf: Vec<(String, String)>,
    /// Leaves out the log's own timeouts.
    pub default_timeouts: bool,
}

impl Recording {
    /// The log's settings under the overrides. Dynamic allocation is on unless they switch it off.
    pub fn settings(&self, overrides: &Overrides) -> Settings {
        let mut settings = Settings::new(SparkVersion::parse(&self.spark_version));
        // Kubernetes has no shuffle service. An old Spark's log would have tracking off, or not know the key.
        let unlike_kubernetes = |key: &str| key.starts_with("spark.shuffle.service.") && !self.on("k8s");
        let is_timeout = |key: &str| key.starts_with(DYNAMIC) && key.to_ascii_lowercase().ends_with("timeout");
        for (key, value) in &self.conf {
            if !(unlike_kubernetes(key) || (overrides.default_timeouts && is_timeout(key))) {
                settings.set(Layer::SparkConf, key, value, format!("the log's {key}"));
            }
        }
        let tracking = (!self.on("k8s") || !self.is_dynamic()).then_some("shuffleTracking.enabled");
        for key in ["enabled"].into_iter().chain(tracking) {
            settings.set(Layer::SparkConf, &format!("{DYNAMIC}{key}"), "true", "replay");
        }
        for (key, value) in &overrides.conf {
            settings.set(Layer::Spec, key, value, format!("--conf {key}"));
        }
        // A bound that the user tries outranks the log's starting count.
        let max = settings.integer(&format!("{DYNAMIC}maxExecutors")).filter(|&max| max > 0);
        for key in [
            "spark.executor.instances",
            "spark.dynamicAllocation.initialExecutors",
            "spark.dynamicAllocation.minExecutors",
        ] {
            let own = overrides.conf.iter().any(|(tried, _)| tried == key);
            if let Some(max) = max.filter(|&max| !own && settings.is_set(key) && settings.integer(key) > Some(max)) {
                settings.set(Layer::Spec, key, max.to_string(), "replay");
            }
        }
        settings
    }

    pub fn allocation(&self, overrides: &Overrides) -> Result<AllocationSettings, Faults> {
        let settings = AllocationSettings::from_settings(&self.settings(overrides))?;
        Ok(AllocationSettings { policy: overrides.policy, ..settings })
    }

    /// The policy that the run had, or would have had under dynamic allocation.
    pub fn policy(&self) -> Policy {
        self.conf.get(POLICY).and_then(|name| Policy::parse(name).ok()).unwrap_or_default()
    }

    /// When the recorded driver stopped waiting for most of its initial executors. Only Kubernetes and YARN wait.
    pub(super) fn opening(&self) -> Millis {
        if let Some(opened) = self.opened {
            return opened;
        }
        let awaited = awaited(self.initial_executors());
        if awaited == 0 || !(self.on("k8s") || self.on("yarn")) {
            return self.ready;
        }
        let registered = self.executors.get(awaited - 1).map_or(Millis::MAX, |executor| executor.added);
        let first_job = self.jobs.first().map_or(self.run, |job| job.submitted);
        registered.min(self.ready + LONGEST_OPENING).min(first_job).max(self.ready)
    }

    pub fn is_dynamic(&self) -> bool {
        self.is_set_to_true(ENABLED)
    }

    pub(super) fn is_set_to_true(&self, key: &str) -> bool {
        self.conf.get(key).is_some_and(|flag| flag.trim().eq_ignore_ascii_case("true"))
    }

    pub(super) fn is_on_kubernetes(&self) -> bool {
        self.on("k8s")
    }

    /// The executors of a run without dynamic allocation. A local or standalone master ignores the count in the conf.
    pub(super) fn fixed_count(&self) -> u32 {
        match self.peak_executors() {
            0 => self.initial_executors(),
            peak => peak,
        }
    }

    pub(super) fn initial_executors(&self) -> u32 {
        let count = |key: &str| self.conf.get(key)?.trim().parse::<u32>().ok();
        let instances = count("spark.executor.instances");
        if !self.is_dynamic() {
            return instances.unwrap_or(2);
        }
        let dynamic = ["minExecutors", "initialExecutors"].map(|key| count(&format!("{DYNAMIC}{key}")));
        dynamic.into_iter().chain([instances]).flatten().max().unwrap_or(0)
    }

    fn on(&self, cluster: &str) -> bool {
        self.conf.get("spark.master").is_some_and(|master| master.starts_with(cluster))
    }
}

/// How many of the initial executors a SparkContext waits for.
pub(super) fn awaited(initial: u32) -> usize {
    (initial as usize * 4).div_ceil(5)
}
