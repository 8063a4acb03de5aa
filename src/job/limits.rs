//! A profile's limits, which bind an application's spec and its code alike.

use k8s_openapi::apimachinery::pkg::util::intstr::IntOrString;

use super::{
    Job, Role, RoleName,
    allocation::{ENABLED, INITIAL, INSTANCES, MAX, MIN},
    memory::SHARED_FACTOR,
    profiles::Applied,
};
use crate::conf::{Faults, Layer, Malformed, Mebibytes, Millicores, REDACTED, Settings, known};

#[derive(Clone, Debug)]
pub(super) struct Limits {
    profile: String,
    layer: Layer,
    /// For the driver and for an executor.
    memory: [Option<Mebibytes>; 2],
    cpu: [Option<Millicores>; 2],
    executors: Option<u32>,
    images: Vec<String>,
    locked: Vec<String>,
}

/// What a limit was passed by.
#[derive(Clone, Copy)]
pub(super) enum Excess {
    Memory,
    Cpu,
}

impl Limits {
    /// A limit that cannot be read refuses the application, since to skip it would lift it.
    pub(super) fn read(profile: &Applied, faults: &mut Faults) -> Option<Self> {
        let limits = profile.limits.as_ref()?;
        let mut refuse = |field: &str, text: &str, problem: Malformed| {
            faults.add(format!("{} spec.limits.{field}", profile.name), format!("{text:?} {problem}"));
        };
        let memory =
            [("maxDriverMemory", &limits.max_driver_memory), ("maxExecutorMemory", &limits.max_executor_memory)].map(
                |(field, text)| {
                    let text = text.as_deref()?;
                    Mebibytes::parse(text).map_err(|problem| refuse(field, text, problem)).ok()
                },
            );
        let cpu = [("maxDriverCores", &limits.max_driver_cores), ("maxExecutorCores", &limits.max_executor_cores)].map(
            |(field, amount)| {
                let text = match amount.as_ref()? {
                    IntOrString::Int(cores) => cores.to_string(),
                    IntOrString::String(text) => text.clone(),
                };
                Millicores::parse(&text).map_err(|problem| refuse(field, &text, problem)).ok()
            },
        );
        Some(Self {
            profile: profile.name.clone(),
            layer: profile.layer,
            memory,
            cpu,
            executors: limits.max_executors.map(|most| most.max(0).unsigned_abs()),
            images: limits.allowed_images.clone(),
            locked: limits.locked_keys.clone(),
        })
    }

    pub(super) fn memory(&self, name: RoleName) -> Option<Mebibytes> {
        self.memory[name as usize]
    }

    pub(super) fn executors(&self) -> Option<u32> {
        self.executors
    }

    /// Lowers a maximum that the application did not choose itself. As a setting it also reaches Spark's own back end.
    pub(super) fn cap_executors(&self, settings: &mut Settings) {
        if let Some(most) = self.executors
            && settings.flag(ENABLED) == Some(true)
            && settings.layer(MAX) <= Layer::Profile
            && settings.integer(MAX).is_some_and(|max| max > most.into())
        {
            let layer = settings.layer(MAX).max(self.layer);
            settings.set(layer, MAX, most.to_string(), format!("{} spec.limits.maxExecutors", self.profile));
        }
    }

    pub(super) fn check(&self, job: &Job, faults: &mut Faults) {
        let settings = &job.settings;
        for name in RoleName::BOTH {
            self.check_size(name, job.role(name), |excess| strongest(settings, &sizing_keys(name, excess)), faults);
            self.check_images(name, job, faults);
        }
        if let Some(most) = self.executors {
            let keys: &[&str] = if job.allocation.dynamic { &[MIN, INITIAL, INSTANCES, MAX] } else { &[INSTANCES] };
            for key in keys.iter().filter(|key| settings.is_set(key) && settings.integer(key) > Some(most.into())) {
                let problem = format!("is above the {most} executors that {} allows; lower it", self.profile);
                faults.push(settings.reject(key, problem));
            }
        }
        self.check_locks(settings, faults);
    }

    pub(super) fn check_size(
        &self,
        name: RoleName,
        role: &Role,
        field: impl Fn(Excess) -> String,
        faults: &mut Faults,
    ) {
        let profile = &self.profile;
        if let Some(most) = self.memory(name) {
            if role.memory.pod > most {
                let (pod, heap) = (role.memory.pod, role.memory.heap);
                let message = format!(
                    "the {name} needs {pod} ({heap} of it heap), above the {most} that {profile} allows; lower it"
                );
                faults.add(field(Excess::Memory), message);
            } else if role.memory_limit > most {
                let message = format!("{} is above the {most} that {profile} allows; lower it", role.memory_limit);
                faults.add(format!("spec.{name}.memoryLimit"), message);
            }
        }
        if let Some(most) = self.cpu[name as usize].filter(|most| role.cpu_request > *most) {
            let message = format!(
                "the {name} requests {} CPU, above the {most} that {profile} allows; lower it",
                role.cpu_request
            );
            faults.add(field(Excess::Cpu), message);
        }
    }

    fn check_images(&self, name: RoleName, job: &Job, faults: &mut Faults) {
        let mut check = |image: &str, field: &dyn Fn() -> String| {
            if !self.images.is_empty()
                && !image.is_empty()
                && !self.images.iter().any(|allowed| matches(allowed, image))
            {
                let allowed = self.images.join(", ");
                faults.add(field(), format!("{image:?} is not an image that {} allows; use {allowed}", self.profile));
            }
        };
        let role = name.of(&job.spec);
        check(&job.role(name).image, &|| job.settings.origin(&format!("spark.kubernetes.{name}.container.image")));
        for (field, containers) in [("sidecars", &role.sidecars), ("initContainers", &role.init_containers)] {
            for (index, container) in containers.iter().enumerate() {
                check(container.image.as_deref().unwrap_or_default(), &|| {
                    format!("spec.{name}.{field}[{index}].image")
                });
            }
        }
        let Some(template) = &role.template else { return };
        let sparks = name.template_container(&job.spec);
        for field in ["containers", "initContainers"] {
            for (index, container) in template["spec"][field].as_array().into_iter().flatten().enumerate() {
                // The image of Spark's own container is replaced, and was checked above.
                if !sparks.is_some_and(|sparks| std::ptr::eq(sparks, container)) {
                    let image = container["image"].as_str().unwrap_or_default();
                    check(image, &|| format!("spec.{name}.template.spec.{field}[{index}].image"));
                }
            }
        }
    }

    fn check_locks(&self, settings: &Settings, faults: &mut Faults) {
        let version = settings.version();
        let patterns: Vec<_> = self.locked.iter().map(|key| known::current_name(key, version).unwrap_or(key)).collect();
        for (key, setting) in settings.iter().filter(|(key, _)| patterns.iter().any(|pattern| matches(pattern, key))) {
            let Some(asked) = setting.history().find(|written| written.layer != Layer::Recovery) else { continue };
            let held = setting.history().find(|written| written.layer <= self.layer).map(|held| held.value.as_str());

            // A value that was redacted in the driver's annotation passed this check before.
            let passed = held == Some(REDACTED) && asked.layer != Layer::Code;
            let same = held.is_some_and(|held| settings.same_value(key, held, &asked.value));
            if asked.layer > self.layer && asked.origin != "metadata.name" && !same && !passed {
                faults.push(settings.fault(key, format!("{key} is locked by {}; remove it", self.profile)));
            }
        }
    }
}

/// The keys that add up to a pod's memory or CPU, the likeliest to blame last.
fn sizing_keys(name: RoleName, excess: Excess) -> Vec<String> {
    match excess {
        Excess::Cpu => vec![format!("spark.{name}.cores"), format!("spark.kubernetes.{name}.request.cores")],
        Excess::Memory => {
            let own = ["minMemoryOverhead", "pyspark.memory", "memoryOverheadFactor", "memoryOverhead", "memory"];
            let off_heap = (name == RoleName::Executor).then_some("spark.memory.offHeap.size");
            let shared = off_heap.into_iter().chain([SHARED_FACTOR]).map(str::to_owned);
            shared.chain(own.map(|end| format!("spark.{name}.{end}"))).collect()
        }
    }
}

fn strongest(settings: &Settings, keys: &[String]) -> String {
    keys.iter().max_by_key(|key| settings.layer(key)).map(|key| settings.origin(key)).unwrap_or_default()
}

/// Whether the text fits a pattern in which `*` stands for anything.
pub(crate) fn matches(pattern: &str, text: &str) -> bool {
    let Some((start, pattern)) = pattern.split_once('*') else { return pattern == text };
    let (middle, end) = pattern.rsplit_once('*').unwrap_or(("", pattern));
    let inner = text.strip_prefix(start).and_then(|rest| rest.strip_suffix(end));
    inner.and_then(|inner| middle.split('*').try_fold(inner, |rest, part| Some(rest.split_once(part)?.1))).is_some()
}
