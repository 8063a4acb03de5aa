//! Finds the parts that a log lacks, by comparing what its events say of each other.
//!
//! Spark drops events when its listener queue is full, and a file of a rolling log can be lost or left out of a copy.

use std::collections::{BTreeMap, BTreeSet};

use super::events::{Event, StageInfo, TaskEnd};

/// What the events that were read announce, and what has come of it.
#[derive(Default)]
pub(super) struct Census {
    has_start: bool,
    has_end: bool,
    /// The numbers of Databricks' rolled files.
    rollovers: Vec<u64>,
    jobs: BTreeSet<i64>,
    /// The stage ids of each job that has not ended.
    running_jobs: BTreeMap<i64, Vec<i64>>,
    jobs_without_start: BTreeSet<i64>,
    /// The first attempts, by stage id. A later attempt may be finished by the tasks of an earlier one.
    stages: BTreeMap<i64, StageTasks>,
    added_executors: BTreeSet<String>,
    working_executors: BTreeSet<String>,
    tasks: u64,
    last_task_id: Option<u64>,
}

#[derive(Default)]
struct StageTasks {
    announced: u64,
    succeeded: u64,
    is_over: bool,
    has_failed: bool,
}

impl Census {
    pub fn count(&mut self, event: &Event) {
        match event {
            Event::ApplicationStart(_) => self.has_start = true,
            Event::ApplicationEnd(_) => self.has_end = true,
            Event::Rollover(rollover) => self.rollovers.push(rollover.number),
            Event::ExecutorAdded(executor) => _ = self.added_executors.insert(executor.id.clone()),
            Event::JobStart(job) => {
                self.jobs.insert(job.id);
                self.running_jobs.insert(job.id, job.stages.iter().map(|stage| stage.id).collect());
            }
            Event::JobEnd(job) => self.end_job(job.id, job.result.exception.is_none()),
            Event::Stage(stage) if stage.info.attempt == 0 => self.count_stage(&stage.info),
            Event::TaskEnd(task) if task.reason.name != "Resubmitted" => self.count_task(task),
            _ => {}
        }
    }

    fn end_job(&mut self, id: i64, has_succeeded: bool) {
        if !self.jobs.contains(&id) {
            self.jobs_without_start.insert(id);
        }
        let stages = self.running_jobs.remove(&id).filter(|_| has_succeeded);
        for stage in stages.into_iter().flatten() {
            self.stages.entry(stage).and_modify(|stage| stage.is_over = true);
        }
    }

    fn count_stage(&mut self, info: &StageInfo) {
        // Spark also reports the completion of a stage that it skipped, which has no time of submission.
        if info.submitted.get().is_some() {
            let stage = self.stages.entry(info.id).or_default();
            stage.announced = info.tasks;
            stage.is_over |= info.completed.get().is_some();
            stage.has_failed |= info.failure.is_some();
        }
    }

    fn count_task(&mut self, task: &TaskEnd) {
        self.tasks += 1;
        self.last_task_id = self.last_task_id.max(task.info.id);
        if let Some(executor) = task.info.executor.as_ref().filter(|id| !self.working_executors.contains(*id)) {
            self.working_executors.insert(executor.clone());
        }
        if task.attempt == 0 && task.reason.name == "Success" {
            self.stages.entry(task.stage).or_default().succeeded += 1;
        }
    }

    /// The first hole of each kind, in words.
    pub fn holes(&self) -> Vec<String> {
        let start = (!self.has_start).then(|| "the log lacks the application's start".into());
        let rollover = first_missing(self.rollovers.iter().copied(), 0)
            .map(|number| format!("the log lacks its rolled file with the rollover number {number}"));
        let executor = self.working_executors.difference(&self.added_executors).next();
        let executor = executor.map(|id| format!("the log has tasks of executor {id:?}, but not its addition"));
        let running = self.running_jobs.keys().next().filter(|_| !self.has_end);
        let running = running.map(|id| format!("the log stops while job {id} runs"));
        [start, rollover, self.missing_job(), self.missing_tasks(), executor, running].into_iter().flatten().collect()
    }

    fn missing_job(&self) -> Option<String> {
        if let Some(id) = self.jobs_without_start.first() {
            return Some(format!("the log has the end of job {id}, but not its start"));
        }
        // A job that Spark refuses takes an id and leaves no event. It takes no task's id.
        let has_every_task = self.last_task_id.is_some_and(|last| last.checked_add(1) == Some(self.tasks));
        let ids = self.jobs.iter().filter_map(|id| u64::try_from(*id).ok());
        first_missing(ids, 0).filter(|_| !has_every_task).map(|id| format!("the log lacks job {id}"))
    }

    fn missing_tasks(&self) -> Option<String> {
        let lacks_tasks = |stage: &StageTasks| stage.is_over && !stage.has_failed && stage.succeeded < stage.announced;
        let mut stages = self.stages.iter().filter(|(_, stage)| lacks_tasks(stage));
        let (id, StageTasks { announced, succeeded, .. }) = stages.next()?;
        let others = match stages.count() {
            0 => String::new(),
            count => format!(", and lacks tasks of {count} more"),
        };
        Some(format!(
            "stage {id} had {announced} tasks, but the log has only {succeeded} of them{others}; if Spark dropped \
             events, raise spark.scheduler.listenerbus.eventqueue.capacity"
        ))
    }
}

/// The first number that is absent where `numbers` should count up from `first`.
pub(super) fn first_missing(numbers: impl IntoIterator<Item = u64>, first: u64) -> Option<u64> {
    let mut expected = first;
    for number in numbers {
        if number > expected {
            return Some(expected);
        }
        expected = number.saturating_add(1);
    }
    None
}
