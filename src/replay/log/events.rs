//! The listener events that a replay needs, with the names that Spark's `JsonProtocol` gives their fields.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::replay::Millis;

#[derive(Debug)]
pub(super) enum Event {
    LogStart(LogStart),
    Environment(Environment),
    Profile(Profile),
    ApplicationStart(ApplicationStart),
    ApplicationEnd(ApplicationEnd),
    BlockManagerAdded(BlockManagerAdded),
    ExecutorAdded(Executor),
    ExecutorRemoved(Executor),
    JobStart(JobStart),
    JobEnd(JobEnd),
    Stage(StageEvent),
    TaskEnd(TaskEnd),
    Unpersist(Unpersist),
    /// Databricks begins each rolled file with this.
    Rollover(Rollover),
}

impl Event {
    /// `None` for an empty line, or an event of another kind.
    pub fn parse(line: &[u8]) -> serde_json::Result<Option<Self>> {
        use serde_json::from_slice as read;
        if line.is_empty() {
            return Ok(None);
        }
        let kind = kind(line)?;
        if kind == "DBCEventLoggingListenerMetadata" {
            return Ok(Some(Self::Rollover(read(line)?)));
        }
        Ok(Some(match kind.strip_prefix("SparkListener").unwrap_or_default() {
            "LogStart" => Self::LogStart(read(line)?),
            "EnvironmentUpdate" => Self::Environment(read(line)?),
            "ResourceProfileAdded" => Self::Profile(read(line)?),
            "ApplicationStart" => Self::ApplicationStart(read(line)?),
            "ApplicationEnd" => Self::ApplicationEnd(read(line)?),
            "BlockManagerAdded" => Self::BlockManagerAdded(read(line)?),
            "ExecutorAdded" => Self::ExecutorAdded(read(line)?),
            "ExecutorRemoved" => Self::ExecutorRemoved(read(line)?),
            "JobStart" => Self::JobStart(read(line)?),
            "JobEnd" => Self::JobEnd(read(line)?),
            "StageSubmitted" | "StageCompleted" => Self::Stage(read(line)?),
            "TaskEnd" => Self::TaskEnd(read(line)?),
            "UnpersistRDD" => Self::Unpersist(read(line)?),
            _ => return Ok(None),
        }))
    }
}

/// Spark writes the kind first, so most of a log is passed over without being parsed.
fn kind(line: &[u8]) -> serde_json::Result<Cow<'_, str>> {
    #[derive(Deserialize)]
    struct Kind {
        #[serde(rename = "Event")]
        kind: String,
    }
    match line.strip_prefix(br#"{"Event":""#).and_then(|rest| rest.split(|&byte| byte == b'"').next()) {
        Some(kind) => Ok(String::from_utf8_lossy(kind)),
        None => serde_json::from_slice::<Kind>(line).map(|event| event.kind.into()),
    }
}

/// Milliseconds since 1970. Spark writes 0 or -1 for a time that it does not know, and nothing absurd is believed.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
pub(super) struct Time(Option<i64>);

impl Time {
    pub fn get(self) -> Option<Millis> {
        self.0.filter(|time| (1..1 << 43).contains(time))
    }
}

/// Declares a struct whose fields have other names in JSON, and may be absent, as many are in older logs.
macro_rules! event {
    ($($name:ident { $($field:ident: $type:ty = $key:literal,)* })*) => {
        $(
            #[derive(Debug, Default, Deserialize)]
            #[serde(default)]
            pub(super) struct $name {
                $(#[serde(rename = $key)] pub $field: $type,)*
            }
        )*
    };
}

event! {
    LogStart {
        version: String = "Spark Version",
    }
    Environment {
        properties: BTreeMap<String, Option<String>> = "Spark Properties",
    }
    Profile {
        id: u32 = "Resource Profile Id",
        executor: BTreeMap<String, Amount> = "Executor Resource Requests",
        task: BTreeMap<String, Amount> = "Task Resource Requests",
    }
    Amount {
        amount: f64 = "Amount",
    }
    ApplicationStart {
        name: String = "App Name",
        time: Time = "Timestamp",
    }
    ApplicationEnd {
        time: Time = "Timestamp",
        exit_code: Option<i32> = "ExitCode",
    }
    BlockManagerAdded {
        manager: Executor = "Block Manager ID",
        time: Time = "Timestamp",
    }
    Executor {
        id: String = "Executor ID",
        time: Time = "Timestamp",
        info: ExecutorInfo = "Executor Info",
    }
    ExecutorInfo {
        cores: u32 = "Total Cores",
        profile: u32 = "Resource Profile Id",
    }
    JobStart {
        id: i64 = "Job ID",
        time: Time = "Submission Time",
        stages: Vec<StageInfo> = "Stage Infos",
    }
    JobEnd {
        id: i64 = "Job ID",
        time: Time = "Completion Time",
        result: JobResult = "Job Result",
    }
    JobResult {
        exception: Option<Exception> = "Exception",
    }
    Exception {
        message: Option<String> = "Message",
    }
    StageEvent {
        info: StageInfo = "Stage Info",
    }
    StageInfo {
        id: i64 = "Stage ID",
        attempt: u32 = "Stage Attempt ID",
        tasks: u64 = "Number of Tasks",
        rdds: Vec<Rdd> = "RDD Info",
        parents: Vec<i64> = "Parent IDs",
        submitted: Time = "Submission Time",
        completed: Time = "Completion Time",
        failure: Option<IgnoredAny> = "Failure Reason",
        profile: u32 = "Resource Profile Id",
    }
    Rdd {
        id: i64 = "RDD ID",
        parents: Vec<i64> = "Parent IDs",
        level: StorageLevel = "Storage Level",
        partitions: u32 = "Number of Partitions",
    }
    StorageLevel {
        disk: bool = "Use Disk",
        memory: bool = "Use Memory",
    }
    TaskEnd {
        stage: i64 = "Stage ID",
        attempt: u32 = "Stage Attempt ID",
        kind: String = "Task Type",
        reason: Reason = "Task End Reason",
        info: TaskInfo = "Task Info",
        peaks: Peaks = "Task Executor Metrics",
        metrics: TaskMetrics = "Task Metrics",
    }
    Reason {
        name: String = "Reason",
    }
    TaskInfo {
        id: Option<u64> = "Task ID",
        executor: Option<String> = "Executor ID",
        index: i64 = "Index",
        partition: Option<i64> = "Partition ID",
        launched: Time = "Launch Time",
        finished: Time = "Finish Time",
        speculative: bool = "Speculative",
    }
    Peaks {
        heap: i64 = "JVMHeapMemory",
    }
    TaskMetrics {
        collecting: i64 = "JVM GC Time",
        spilled: i64 = "Disk Bytes Spilled",
    }
    Rollover {
        number: u64 = "Rollover Number",
    }
    Unpersist {
        rdd: i64 = "RDD ID",
    }
}
