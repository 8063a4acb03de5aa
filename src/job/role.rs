//! The size of a driver or an executor.

use std::collections::BTreeMap;

use crate::conf::{Mebibytes, Millicores};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RoleName {
    Driver,
    Executor,
}

/// What one pod's Spark container needs.
#[derive(Clone, Debug, PartialEq)]
pub struct Role {
    pub memory: MemoryLayout,
    /// The container's limit: `memoryLimit` if the spec has one, else the request, `memory.pod`.
    pub memory_limit: Mebibytes,
    /// The cores that Spark schedules tasks on.
    pub cores: u32,
    pub cpu_request: Millicores,
    pub cpu_limit: Option<Millicores>,
    /// Limits on extended resources by Kubernetes name (`nvidia.com/gpu`), from `gpu` and `spark.<role>.resource.*`.
    pub resources: BTreeMap<String, u64>,
    /// How many of those are GPUs.
    pub gpus: u32,
    /// How many tasks an executor runs at once.
    pub slots: u32,
    pub image: String,
}

/// The parts of a pod's memory. `pod` is their sum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MemoryLayout {
    pub pod: Mebibytes,
    pub heap: Mebibytes,
    pub overhead: Mebibytes,
    pub off_heap: Mebibytes,
    pub pyspark: Mebibytes,
}

/// The executor of a resource profile, which code asks for. What it leaves out comes from the default executor.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ResourceRequest {
    pub cores: Option<u32>,
    pub heap: Option<Mebibytes>,
    pub overhead: Option<Mebibytes>,
    pub off_heap: Option<Mebibytes>,
    pub pyspark: Option<Mebibytes>,
    /// Amounts by Kubernetes name (`<vendor>/<name>`), or by Spark's name (`gpu`) if the vendor is in the settings.
    pub resources: BTreeMap<String, u64>,
}
