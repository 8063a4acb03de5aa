//! Where a value came from, and what it overrode.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The sources of settings, weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Layer {
    /// What holds when nobody sets the key.
    Spark,
    /// `SPARK_DRIVER_MEMORY` and its kin.
    Environment,
    /// The operator's `spark-defaults.conf`.
    Defaults,
    ClusterProfile,
    Profile,
    /// `spark-defaults.conf` in `spec.sparkConfigMap`.
    ConfigMap,
    /// `spec.sparkConf` and `spec.hadoopConf`.
    SparkConf,
    /// Typed fields.
    Spec,
    /// Memory that past runs speak for, where the job asks for that.
    History,
    /// `SparkConf` in the application, as its driver reports it.
    Code,
    /// Memory that the operator raised after a container ran out of it.
    Recovery,
}

impl fmt::Display for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Spark => "spark",
            Self::Environment => "environment",
            Self::Defaults => "defaults",
            Self::ClusterProfile => "clusterProfile",
            Self::Profile => "profile",
            Self::ConfigMap => "configMap",
            Self::SparkConf => "sparkConf",
            Self::Spec => "spec",
            Self::History => "history",
            Self::Code => "code",
            Self::Recovery => "recovery",
        })
    }
}

/// A value as one layer wrote it.
#[derive(Clone, PartialEq, Eq)]
pub struct Written {
    pub value: String,
    pub layer: Layer,
    /// A field path, or a file and line.
    pub origin: String,
    /// The key's former name, if the layer used that.
    pub former_name: Option<Box<str>>,
    /// Set for the typed fields that Kubeflow ranks under `sparkConf`.
    pub(super) yields: bool,
}

impl Written {
    /// Spark consults a former name only if the current one is absent, so the name counts before the layer.
    pub(super) fn rank(&self) -> impl Ord + use<> {
        let layer = if self.yields { Layer::SparkConf } else { self.layer };
        (self.layer != Layer::Spark, self.former_name.is_none(), layer, !self.yields)
    }
}

/// Leaves the value out, so that no secret reaches a log by way of `{:?}`.
impl fmt::Debug for Written {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.origin, self.layer)
    }
}

/// Everything that was written for one key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setting {
    pub winner: Written,
    /// The values that lost, strongest first.
    pub overrides: Vec<Written>,
}

impl Setting {
    /// Adds a value. Among equals the later one wins.
    pub(super) fn add(&mut self, mut written: Written) {
        if written.rank() >= self.winner.rank() {
            std::mem::swap(&mut written, &mut self.winner);
        }
        let place = self.overrides.partition_point(|other| other.rank() > written.rank());
        self.overrides.insert(place, written);
    }

    /// Every value, strongest first.
    pub fn history(&self) -> impl Iterator<Item = &Written> {
        std::iter::once(&self.winner).chain(&self.overrides)
    }
}
