//! Makes a recording of the compact profile that a SparkHistory keeps of a run.

use super::recording::{Job, Profiled, Rdd, RddId, Stage, Task};
use super::{Millis, Recording};
use crate::api::{RunProfile, StageProfile, Usage};

/// A profile is a driver's word, and a few bytes of it could ask for any amount of memory.
const MOST_TASKS: u64 = 300_000;
const LONGEST_START: Millis = 3_600_000;

fn millis(time: u64) -> Millis {
    time.min(1 << 40) as Millis
}

impl Recording {
    /// `None` if it is too large to replay, or is not consistent.
    pub(crate) fn of_profile(profile: &RunProfile, usage: &Usage) -> Option<Self> {
        let tasks: u64 = profile.stages.iter().map(|stage| u64::from(stage.tasks)).sum();
        let job = |job: &crate::api::JobProfile| Job {
            submitted: millis(job.submitted),
            ended: millis(job.ended.max(job.submitted)),
            uses: Vec::new(),
        };
        let mut jobs: Vec<Job> = profile.jobs.iter().map(job).collect();
        let mut stages = Vec::new();
        for (index, of) in profile.stages.iter().enumerate().filter(|_| tasks <= MOST_TASKS) {
            let (stage, job) = (stage(index, of), jobs.get_mut(of.job as usize)?);
            job.uses.extend(stage.parents.iter().chain([&stage.rdds[0].id]));
            (job.submitted, job.ended) = (job.submitted.min(stage.submitted), job.ended.max(stage.completed));
            stages.push(stage);
        }
        stages.sort_by_key(|stage| stage.submitted);
        let durations = stages.iter().flat_map(|stage| &stage.tasks).map(|task| task.finished - task.launched);
        let is_plausible = |time: &Millis| *time < LONGEST_START;
        let profiled = Profiled {
            is_tuned: profile.tuned,
            start: Some(millis(profile.start_millis)).filter(is_plausible),
            first_executor: profile.early_executor_millis.map(millis).filter(is_plausible),
            executor_time: millis(usage.executor_seconds.saturating_mul(1000)),
            peak_executors: usage.peak_executors,
        };
        // Only the operator's own executors are profiled, and they have the same defaults under every Spark release.
        let mut conf = profile.settings.clone();
        conf.insert("spark.master".into(), "k8s".into());
        (!stages.is_empty()).then(|| Self {
            conf,
            spark_version: "4.0.0".into(),
            profiled: Some(profiled),
            run: jobs.iter().map(|job| job.ended).fold(millis(profile.ended), Millis::max),
            tasks,
            task_time: durations.sum(),
            ready: millis(profile.ready),
            context_up: millis(profile.context_up.min(profile.opened)),
            opened: Some(millis(profile.opened)),
            slots: [(0, profile.slots.clamp(1, 4096))].into(),
            jobs,
            stages: stages.clone(),
            ..Self::default()
        })
    }
}

/// Shuffles stand for the RDDs that feed them. Cached RDDs and those of last stages get ids outside their range.
fn stage(index: usize, of: &StageProfile) -> Stage {
    let (submitted, completed) = (millis(of.submitted), millis(of.completed.max(of.submitted)));
    let cached =
        |id: &u32| Rdd { id: (1 << 40) + RddId::from(*id), parents: Vec::new(), cached: true, partitions: of.tasks };
    let cached: Vec<Rdd> = of.cached.iter().map(cached).collect();
    let id = of.writes.map_or(-1 - index as RddId, RddId::from);
    let own = Rdd { id, parents: cached.iter().map(|rdd| rdd.id).collect(), cached: false, partitions: of.tasks };
    let task = |partition: u32| {
        let part = partition as usize * of.task_millis.len() / of.tasks as usize;
        let took = if partition == of.longest_task { Some(&of.longest_millis) } else { of.task_millis.get(part) };
        let took = millis(took.copied().unwrap_or(0)).min(completed - submitted);
        // A replay reads only a task's duration, and the driver's time after the last one, which is then none.
        let launched = if partition + 1 == of.tasks { completed - took } else { submitted };
        Task { partition, launched, finished: launched + took, succeeded: true, speculative: false }
    };
    Stage {
        job: of.job as usize,
        retry: of.retry,
        submitted,
        completed,
        rdds: [own].into_iter().chain(cached).collect(),
        parents: of.reads.iter().copied().map(RddId::from).collect(),
        writes_shuffle: of.writes.is_some(),
        tasks: (0..of.tasks).map(task).collect(),
        ..Stage::default()
    }
}
