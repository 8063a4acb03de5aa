//! From a due application to its driver's pod: resolve, create what the pod mounts, create the pod, record it.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use k8s_openapi::api::core::v1::{self as core, ConfigMap};
use serde_json::json;

use super::application::{Application, Scene, Work, cause};
use super::clock::seconds;
use super::doubt::Doubt;
use super::errands::Turn;
use super::kept_job::KeptJob;
use super::run::Blueprint;
use super::{Errand, Outcome, Pod, Request, Uid, Urgency, attempt, early, history, marks, terms};
use crate::api::{Cause, State};
use crate::conf::Faults;
use crate::job::{self, Surroundings};
use crate::pods::{self, Kind, Object};

/// How long a refusal or a missing profile is given to clear. One `kubectl apply` creates a namespace, its service
/// account, its profiles and an application in no order that the operator can see.
const GRACE: SignedDuration = seconds(15);
/// How long a missing ConfigMap is awaited. The job's own deadline is not known without it.
const CONFIG_MAP_PATIENCE: SignedDuration = seconds(600);

#[derive(Default)]
pub struct Launch {
    pub blueprint: Option<Blueprint>,
    /// Built once the application is admitted, so that a long queue holds no pods in memory.
    objects: Option<Objects>,
    /// Since when something has stood in the way that does not pass by itself.
    blocked_since: Option<Timestamp>,
    /// A create of the driver was sent and may have landed.
    committed: bool,
    /// An earlier create could still land when the last one was sent.
    doubted: bool,
}

struct Objects {
    plugin: Option<Object>,
    before: Vec<Object>,
    driver: core::Pod,
    after: Vec<Object>,
}

/// Why a launch does not go on for now.
pub enum Hold {
    /// An answer is awaited.
    Answer,
    /// Waiting cures it, for however long.
    Capacity(Cause),
    /// The submission fails if this lasts longer than given.
    Obstacle(Cause, Option<SignedDuration>),
    /// Only an edit cures it.
    Invalid(Faults),
}

impl Launch {
    pub fn is_committed(&self) -> bool {
        self.committed
    }

    pub fn is_built(&self) -> bool {
        self.objects.is_some()
    }

    /// What it resolved and built, if that is the attempt with this tag.
    pub fn into_parts(self, tag: &str) -> Option<(Blueprint, Vec<Object>, Vec<Object>)> {
        let (blueprint, objects) = self.blueprint.zip(self.objects)?;
        (blueprint.attempt.tag == tag).then_some((blueprint, objects.before, objects.after))
    }

    /// The objects that it may have created.
    pub fn begun(&self) -> Vec<String> {
        self.objects.iter().flat_map(|objects| &objects.before).map(entry).collect()
    }
}

/// An object as the ledger lists it for removal.
pub fn entry(object: &Object) -> String {
    format!("{}/{}", object.kind, object.name)
}

/// Sees to it that an object of this attempt exists, and gives its cluster IP if it has one.
pub fn ensure(
    turn: &mut Turn,
    object: &Object,
    tag: &str,
    owners: &[Uid],
    urgency: Urgency,
) -> Result<Option<String>, Hold> {
    let errand = &Errand::Ensure(object.kind, object.name.clone());
    let outcome = turn.ask(errand, urgency, || {
        let mut object = object.clone();
        // A claim holds data, so it carries no tag and is never replaced.
        if object.kind != Kind::PersistentVolumeClaim {
            object.body["metadata"]["annotations"][marks::TAG] = json!(tag);
        }
        Request::Ensure { object, owners: owners.to_vec() }
    });
    settle(turn, errand, outcome, object)
}

pub fn share(turn: &mut Turn, object: &Object, doubted: bool) -> Result<Option<String>, Hold> {
    let errand = &Errand::Ensure(object.kind, object.name.clone());
    let outcome = turn.ask(errand, Urgency::Launching, || Request::Share { object: object.clone(), doubted });
    settle(turn, errand, outcome, object)
}

/// The answer stays in place for a refusal, until the caller has it repeated.
fn settle(turn: &mut Turn, errand: &Errand, outcome: Option<Outcome>, object: &Object) -> Result<Option<String>, Hold> {
    let what = format!("{} {}", object.kind, object.name);
    let hold = match outcome.ok_or(Hold::Answer)? {
        Outcome::Done(receipt) => return Ok(receipt.cluster_ip),
        Outcome::Refused { code, message } => refusal(&what, code, &message),
        Outcome::Missing => refusal(&what, 404, "the cluster does not serve this kind; install its scheduler or CRD"),
        _ => name_taken(&what),
    };
    turn.again(errand, None);
    Err(hold)
}

pub fn refusal(what: &str, code: u16, message: &str) -> Hold {
    let message = format!("the API server refused {what}: {message}");
    if Outcome::is_quota(&message) {
        Hold::Capacity(cause("QuotaExceeded", message))
    } else {
        Hold::Obstacle(cause("Refused", message), Some(if code == 403 { GRACE } else { SignedDuration::ZERO }))
    }
}

fn name_taken(what: &str) -> Hold {
    let message =
        format!("{what} exists and is not this application's; delete it, or give the application another name");
    Hold::Obstacle(cause("NameTaken", message), None)
}

impl Application {
    /// Works towards the next attempt's driver, and says whether the phase changed.
    pub(super) fn launch(&mut self, scene: &mut Scene) -> bool {
        if !matches!(self.work, Work::Launch(_)) {
            let due = self.ledger().retry_at.as_ref().is_none_or(|time| scene.turn.reached(time.0));
            // A successor must count attempts as this leader does, or it would not know the driver for its own.
            let recorded = self.ledger().attempt == 0 || self.record.saved.ledger == self.record.status.ledger;
            if !(self.is_cleared(scene) && due && recorded) {
                // Leftovers are removed only under a stored state, which a new application has not had yet.
                return self.state() == State::New && self.enter(State::Submitted);
            }
            self.work = Work::Launch(Box::default());
        }
        let Work::Launch(mut launch) = std::mem::take(&mut self.work) else { return false };
        let result = self.create_driver(&mut launch, scene);
        let deadline = launch.blueprint.as_ref().and_then(|blueprint| blueprint.job.start_deadline);
        let redact = |text: &str| launch.blueprint.as_ref().map_or_else(|| text.into(), |known| known.job.redact(text));
        let (waiting, fails) = match &result {
            Err(Hold::Capacity(cause)) => (Some(cause), false),
            Err(Hold::Obstacle(cause, patience)) => {
                let since = *launch.blocked_since.get_or_insert(scene.turn.now);
                let overdue = patience.or(deadline).is_some_and(|patience| scene.turn.elapsed(since, patience));
                (Some(cause), overdue && !launch.committed)
            }
            Ok(_) | Err(Hold::Answer | Hold::Invalid(_)) => (None, false),
        };
        let waiting = waiting
            .cloned()
            .or_else(|| scene.turn.lasting_trouble().map(|trouble| cause("ApiError", trouble)))
            .map(|cause| Cause { message: redact(&cause.message), role: "driver".into(), ..cause });
        if matches!(result, Err(Hold::Capacity(_))) {
            launch.blocked_since = None;
        }
        self.work = Work::Launch(launch);
        match (result, waiting) {
            (Ok(driver), _) => self.adopt(&driver, scene),
            (Err(Hold::Invalid(faults)), _) => self.reject(&faults, scene),
            (_, Some(cause)) if fails => self.fail_submission(cause, scene),
            (_, waiting) => {
                // The last reason stands while the next try is on its way.
                if waiting.is_some() {
                    self.record.status.waiting = waiting;
                    if self.state() == State::New {
                        self.enter(State::Submitted);
                    }
                }
                return false;
            }
        }
        true
    }

    fn create_driver(&mut self, launch: &mut Launch, scene: &mut Scene) -> Result<Arc<Pod>, Hold> {
        let blueprint = match &mut launch.blueprint {
            Some(blueprint) => blueprint,
            empty => empty.insert(self.prepare(scene)?),
        };
        if launch.objects.is_none() {
            self.record.status.warnings.clone_from(&blueprint.job.warnings);
            self.await_admission(&blueprint.job.outline, scene.world)?;
        }
        let objects = launch.objects.get_or_insert_with(|| self.build(blueprint, scene));
        let (turn, owners) = (&mut scene.turn, [self.uid()]);
        let mut steps: Vec<_> = objects.plugin.iter().map(|plugin| share(turn, plugin, false)).collect();
        let tag = &blueprint.attempt.tag;
        steps.extend(objects.before.iter().map(|object| ensure(turn, object, tag, &owners, Urgency::Launching)));
        let holds = steps.into_iter().filter_map(Result::err);
        if let Some(hold) = holds.max_by_key(|hold| !matches!(hold, Hold::Answer)) {
            return Err(hold);
        }

        let create = || {
            (launch.committed, launch.doubted) = (true, self.doubt != Doubt::None);
            Request::CreatePod(Box::new(objects.driver.clone()))
        };
        let name = objects.driver.metadata.name.clone().unwrap_or_default();
        let hold = match turn.ask(&Errand::CreateDriver, Urgency::Launching, create).ok_or(Hold::Answer)? {
            Outcome::Pod(driver) => return Ok(driver),
            Outcome::Refused { code, message } => refusal("the driver's pod", code, &message),
            _ => name_taken(&format!("pod {name}")),
        };
        // An earlier try may have landed unanswered, and a quota then refuses this one before the name is looked at.
        let found =
            turn.ask(&Errand::GetDriver, Urgency::Launching, || Request::GetPod { name }).ok_or(Hold::Answer)?;
        turn.forget(&Errand::GetDriver);
        match found {
            Outcome::Pod(pod) if self.owns(&pod) && *pod.submission_id == blueprint.attempt.submission_id => {
                return Ok(pod);
            }
            Outcome::Pod(pod) if pod.leaves_by.is_some() => turn.again_in(&Errand::CreateDriver, seconds(1)),
            _ => turn.again(&Errand::CreateDriver, None),
        }
        // An edit could give the driver another name, beside which the earlier create would succeed too.
        launch.committed = launch.doubted;
        Err(hold)
    }

    pub(super) fn owns(&self, pod: &Pod) -> bool {
        pod.application.as_ref() == Some(&self.stored.identity.uid)
    }

    /// Resolves the spec against the layers as they are now.
    fn prepare(&self, scene: &mut Scene) -> Result<Blueprint, Hold> {
        let spec = terms::read_spec(&self.stored).map_err(Hold::Invalid)?;
        let config_map = match spec.spark_config_map.as_deref().filter(|name| !name.is_empty()) {
            Some(name) => Some(fetch_config_map(name, &mut scene.turn)?),
            None => None,
        };
        let owner = self.stored.owner();
        let mut surroundings = scene.world.surroundings(&owner, &spec, config_map.as_deref()).map_err(|faults| {
            scene.turn.elapsed(scene.turn.now, seconds(1));
            scene.turn.again_in(&Errand::GetConfigMap, seconds(1));
            Hold::Obstacle(cause("InvalidSpec", faults.to_string()), Some(GRACE))
        })?;
        let mut job = job::resolve(owner, spec, &self.adjusted(surroundings.clone())).map_err(Hold::Invalid)?;
        let history = history::fetch(&mut job, &mut scene.turn)?;
        history.iter().for_each(|history| self.learn(history, &mut job, &mut surroundings));
        let expected = history.and_then(|history| early::expected_job(&job, &history));
        let id = self.submission_id(self.ledger().attempt + 1);
        let mut attempt = attempt::derive(&self.stored.identity, id, scene.turn.now, scene.world);
        attempt.tag = attempt::tag(&attempt, &self.terms.digest, &frozen(&surroundings));
        let job = KeptJob::resolved(job, &self.stored, self.adjusted(surroundings.clone()));
        Ok(Blueprint { job, attempt, surroundings, digest: self.terms.digest.clone(), whole: true, expected })
    }

    /// The layers, with what OOM recovery has raised on top.
    pub(super) fn adjusted(&self, surroundings: Surroundings) -> Surroundings {
        let recovery = self.ledger().recovery.iter();
        recovery.fold(surroundings, |layers, (key, raise)| layers.with_adjustment(key, &raise.value, &raise.origin))
    }

    fn build(&self, blueprint: &mut Blueprint, scene: &Scene) -> Objects {
        blueprint.attempt.submitted = scene.turn.now;
        let pods::Launch { plugin, before, mut driver, after } =
            pods::launch(&blueprint.job, &blueprint.attempt, &scene.world.policies.pods);
        driver.metadata.finalizers.get_or_insert_default().push(marks::FINALIZER.into());
        driver.metadata.annotations.get_or_insert_default().extend([
            (marks::TAG.into(), blueprint.attempt.tag.clone()),
            (marks::SPEC_DIGEST.into(), blueprint.digest.clone()),
            (marks::LAYERS.into(), frozen(&blueprint.surroundings)),
        ]);
        Objects { plugin, before, driver, after }
    }
}

/// The layers as they are kept on the driver's pod, without secrets.
pub fn frozen(surroundings: &Surroundings) -> String {
    serde_json::to_string(&surroundings.redacted()).unwrap_or_default()
}

pub fn fetch_config_map(name: &str, turn: &mut Turn) -> Result<Arc<ConfigMap>, Hold> {
    let errand = &Errand::GetConfigMap;
    let request = || Request::GetConfigMap { name: name.into() };
    let problem = match turn.ask(errand, Urgency::Launching, request).ok_or(Hold::Answer)? {
        Outcome::ConfigMap(config_map) => return Ok(config_map),
        Outcome::Refused { message, .. } => format!("cannot be read: {message}"),
        _ => "does not exist in this namespace; create it, or correct the name".into(),
    };
    turn.again(errand, None);
    let message = format!("spec.sparkConfigMap: ConfigMap {name:?} {problem}");
    Err(Hold::Obstacle(cause("ConfigMapMissing", message), Some(CONFIG_MAP_PATIENCE)))
}
