//! What a user may ask of an application or a schedule. The commands and the web page both ask through these.
//!
//! Each is one patch, which names the object's UID so that it cannot reach another object of that name.

use jiff::Timestamp;
use serde_json::{Map, Value, json};

use super::Failure;
use super::cluster::Cluster;
use crate::lifecycle::{ResourceKind, RunRequest, ScheduleRules, keys};
use crate::views::{ApplicationView, ScheduleView};

/// How many finished requests a schedule's annotations keep.
const FINISHED_REQUESTS: usize = 10;

async fn annotate(cluster: &Cluster, application: &ApplicationView, annotations: Value) -> Result<(), Failure> {
    let patch = json!({"metadata": {"uid": application.uid, "annotations": annotations}});
    cluster.patch(application.kind, &application.name, patch).await
}

/// An id that sorts by time.
fn new_id() -> String {
    format!("{}-{:04x}", Timestamp::now().strftime("%Y%m%d-%H%M%S"), fastrand::u16(..))
}

/// The annotations name the object, its generation and its rerun. So no later run, and no restored copy, is killed.
pub async fn kill(cluster: &Cluster, application: &ApplicationView) -> Result<(), Failure> {
    let rerun = [&application.rerun, &application.status.ledger().rerun].into_iter().find(|value| !value.is_empty());
    let annotations = json!({
        keys::KILL: application.generation.to_string(),
        keys::KILL_TARGET: format!("{}/{}", application.uid, application.generation),
        keys::KILL_RERUN: rerun,
    });
    annotate(cluster, application, annotations).await
}

/// Returns the value that the status will have once the rerun has begun. With `restart`, it may be running.
/// One that has ended while it was suspended is resumed too.
pub async fn rerun(cluster: &Cluster, application: &ApplicationView, restart: bool) -> Result<String, Failure> {
    let name = &application.name;
    let is_held = application.status.waiting.as_ref().is_some_and(|cause| cause.reason == "Restored");
    let is_suspended = application.json["spec"]["suspend"] == true;
    if is_suspended && !application.has_ended() {
        return Err(format!("{name} is suspended; `firesteel resume` starts it afresh").into());
    } else if application.awaits_rerun() {
        return Ok(application.rerun.clone());
    } else if !(restart || is_held || application.has_ended()) {
        let state = application.state_word();
        return Err(
            format!("{name} is {state}; wait for its end, or pass --restart to stop it and start it afresh").into()
        );
    }
    let id = new_id();
    let annotations = json!({keys::RERUN: id, keys::KILL: null, keys::KILL_TARGET: null, keys::KILL_RERUN: null});
    let mut patch = json!({"metadata": {"uid": application.uid, "annotations": annotations}});
    if is_suspended {
        patch["spec"] = json!({"suspend": null});
    }
    cluster.patch(application.kind, name, patch).await?;
    Ok(id)
}

/// Starts a Connect server that sleeps. It does nothing to one that is awake.
pub async fn wake(cluster: &Cluster, server: &ApplicationView) -> Result<(), Failure> {
    annotate(cluster, server, json!({keys::WAKE: new_id()})).await
}

pub async fn set_suspended(
    cluster: &Cluster,
    (kind, name, uid): (ResourceKind, &str, &str),
    suspended: bool,
) -> Result<(), Failure> {
    cluster.patch(kind, name, json!({"metadata": {"uid": uid}, "spec": {"suspend": suspended.then_some(true)}})).await
}

/// The slots that the operator will find, in the schedule's zone.
pub fn slots(schedule: &ScheduleView, request: &RunRequest) -> Result<Vec<String>, Failure> {
    let now = Timestamp::now();
    let rules = ScheduleRules::read(&schedule.spec.to_string(), schedule.zone().as_ref())?;
    let requested = request.slots(&rules, &schedule.missed_slots(now), now)?;
    Ok(requested.slots.iter().map(|slot| requested.cron.show(*slot)).collect())
}

/// Asks for runs, and returns the request's id. The annotations of old requests are removed in the same patch.
pub async fn request_runs(cluster: &Cluster, schedule: &ScheduleView, request: RunRequest) -> Result<String, Failure> {
    if schedule.state_word() == "INVALID" {
        return Err(format!("{} starts no run until it is corrected: {}", schedule.name, schedule.status.reason).into());
    }
    slots(schedule, &request)?;
    let finished = schedule.status.requests.iter().rev().filter(|request| request.is_over());
    let mut annotations: Map<_, _> = finished.skip(FINISHED_REQUESTS).map(|old| (key(&old.id), Value::Null)).collect();
    if schedule.asked.len().saturating_sub(annotations.len()) >= keys::MOST_RUN_REQUESTS {
        return Err(format!("{} has too many open requests; wait for them, or cancel some", schedule.name).into());
    }
    let id = new_id();
    annotations.insert(key(&id), RunRequest { uid: Some(schedule.uid.clone()), ..request }.to_string().into());
    annotate_schedule(cluster, schedule, annotations).await?;
    Ok(id)
}

/// Starts no more runs of a request. Those that have started carry on.
pub async fn cancel(cluster: &Cluster, schedule: &ScheduleView, id: &str) -> Result<(), Failure> {
    if !schedule.asked.contains_key(id) {
        return Err(format!("{0} has no request {id:?}; `firesteel status {0}` lists them", schedule.name).into());
    }
    annotate_schedule(cluster, schedule, Map::from_iter([(key(id), Value::Null)])).await
}

fn key(id: &str) -> String {
    format!("{}{id}", keys::RUN_REQUEST)
}

async fn annotate_schedule(cluster: &Cluster, schedule: &ScheduleView, all: Map<String, Value>) -> Result<(), Failure> {
    let patch = json!({"metadata": {"uid": schedule.uid, "annotations": all}});
    cluster.patch(ResourceKind::Schedule, &schedule.name, patch).await
}
