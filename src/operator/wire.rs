//! Reads the API server's JSON into the little that the life cycle keeps. Whatever is not named here is skipped
//! unparsed, managed fields and pod specs above all.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{ObjectMeta, OwnerReference, Time};
use kube::api::ApiResource;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use crate::api::{Cause, ConnectStatus};
use crate::lifecycle::{Custom, Exit, Identity, Marks, Pod, PodRole, Receipt, Stored, StoredStatus, marks};
use crate::pods::{DRIVER_CONTAINER, EXECUTOR_CONTAINER, labels};

/// The end of a termination message is kept, which is where a stack trace's cause stands.
const MESSAGE_BYTES: usize = 2048;

/// Any object.
#[derive(Clone, Debug, Default, Deserialize)]
pub struct Wire<Spec, Status> {
    #[serde(deserialize_with = "metadata")]
    pub metadata: ObjectMeta,
    pub spec: Option<Spec>,
    pub status: Option<Status>,
}

pub type WireCustom = Wire<Box<RawValue>, Box<RawValue>>;
pub type WirePod = Wire<PodSpec, PodStatus>;
pub type Existing = Wire<ServiceSpec, Unread>;

#[derive(Clone, Debug, Default, Deserialize)]
pub struct Unread {}

#[derive(Clone, Debug, Default, Deserialize)]
pub struct ServiceSpec {
    #[serde(rename = "clusterIP")]
    cluster_ip: Option<String>,
}

fn metadata<'de, D: Deserializer<'de>>(deserializer: D) -> Result<ObjectMeta, D::Error> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Slim {
        name: Option<String>,
        namespace: Option<String>,
        uid: Option<String>,
        resource_version: Option<String>,
        generation: Option<i64>,
        creation_timestamp: Option<Time>,
        deletion_timestamp: Option<Time>,
        deletion_grace_period_seconds: Option<i64>,
        labels: Option<BTreeMap<String, String>>,
        annotations: Option<BTreeMap<String, String>>,
        owner_references: Option<Vec<OwnerReference>>,
        finalizers: Option<Vec<String>>,
    }
    let slim = Slim::deserialize(deserializer)?;
    Ok(ObjectMeta {
        name: slim.name,
        namespace: slim.namespace,
        uid: slim.uid,
        resource_version: slim.resource_version,
        generation: slim.generation,
        creation_timestamp: slim.creation_timestamp,
        deletion_timestamp: slim.deletion_timestamp,
        deletion_grace_period_seconds: slim.deletion_grace_period_seconds,
        labels: slim.labels,
        annotations: slim.annotations,
        owner_references: slim.owner_references,
        finalizers: slim.finalizers,
        ..ObjectMeta::default()
    })
}

impl<Spec, Status> kube::Resource for Wire<Spec, Status> {
    type DynamicType = ApiResource;
    type Scope = kube::core::DynamicResourceScope;

    fn kind(resource: &ApiResource) -> Cow<'_, str> {
        resource.kind.as_str().into()
    }
    fn group(resource: &ApiResource) -> Cow<'_, str> {
        resource.group.as_str().into()
    }
    fn version(resource: &ApiResource) -> Cow<'_, str> {
        resource.version.as_str().into()
    }
    fn plural(resource: &ApiResource) -> Cow<'_, str> {
        resource.plural.as_str().into()
    }
    fn meta(&self) -> &ObjectMeta {
        &self.metadata
    }
    fn meta_mut(&mut self) -> &mut ObjectMeta {
        &mut self.metadata
    }
}

fn text(field: &Option<String>) -> &str {
    field.as_deref().unwrap_or_default()
}

impl<Spec, Status> Wire<Spec, Status> {
    pub fn name(&self) -> &str {
        text(&self.metadata.name)
    }

    pub fn namespace(&self) -> &str {
        text(&self.metadata.namespace)
    }

    pub fn uid(&self) -> &str {
        text(&self.metadata.uid)
    }

    fn resource_version(&self) -> u64 {
        text(&self.metadata.resource_version).parse().unwrap_or_default()
    }

    fn created(&self) -> Timestamp {
        self.metadata.creation_timestamp.as_ref().map(|time| time.0).unwrap_or_default()
    }

    fn label(&self, key: &str) -> Option<&str> {
        self.metadata.labels.as_ref()?.get(key).map(String::as_str)
    }

    fn annotation(&self, key: &str) -> Option<&str> {
        self.metadata.annotations.as_ref()?.get(key).map(String::as_str)
    }

    fn owner(&self, kind: &str) -> Option<&OwnerReference> {
        self.metadata.owner_references.iter().flatten().find(|owner| owner.kind == kind)
    }

    pub fn is_owned_by(&self, uid: &str) -> bool {
        self.metadata.owner_references.iter().flatten().any(|owner| owner.uid == uid)
    }

    pub fn is_leaving(&self) -> bool {
        self.metadata.deletion_timestamp.is_some()
    }

    pub fn tag(&self) -> Option<&str> {
        self.annotation(marks::TAG)
    }

    pub fn identity(&self, kind: Custom) -> Identity {
        Identity { kind, namespace: self.namespace().into(), name: self.name().into(), uid: self.uid().into() }
    }
}

impl Existing {
    pub fn receipt(&self) -> Receipt {
        let cluster_ip = self.spec.as_ref().and_then(|spec| spec.cluster_ip.clone()).filter(|ip| ip != "None");
        Receipt { uid: self.uid().into(), version: self.resource_version(), cluster_ip }
    }
}

impl WireCustom {
    pub fn spec_json(&self) -> &str {
        self.spec.as_ref().map_or("{}", |spec| spec.get())
    }

    fn read_status<Status: DeserializeOwned + Default>(&self) -> Result<Status, serde_json::Error> {
        self.status.as_ref().map_or_else(|| Ok(Status::default()), |status| serde_json::from_str(status.get()))
    }
}

/// Fails only on a status that the operator cannot have written. Nothing is then known of what has run.
pub fn custom(kind: Custom, mut wire: WireCustom) -> Result<(Stored, StoredStatus), serde_json::Error> {
    let status = match kind {
        Custom::Application => StoredStatus::Application(wire.read_status()?),
        Custom::Connect => {
            StoredStatus::Application(wire.read_status::<ConnectStatus>()?.application.unwrap_or_default().into())
        }
        Custom::Schedule => StoredStatus::Schedule(wire.read_status()?),
        Custom::Queue => StoredStatus::Queue(wire.read_status()?),
    };
    let stored = Stored {
        identity: Arc::new(wire.identity(kind)),
        version: wire.resource_version(),
        generation: wire.metadata.generation.unwrap_or_default(),
        created: wire.created(),
        deleting: wire.is_leaving(),
        killed: wire.annotation(marks::KILL).and_then(|generation| generation.trim().parse().ok()),
        schedule: wire.owner(Custom::Schedule.kind()).map(|owner| owner.uid.as_str().into()),
        spec: wire.spec_json().into(),
        labels: wire.metadata.labels.take().unwrap_or_default(),
    };
    Ok((stored, status))
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct PodSpec {
    node_name: Option<Arc<str>>,
    scheduling_gates: Vec<Named>,
    containers: Vec<Named>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
struct Named {
    name: String,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct PodStatus {
    phase: String,
    reason: String,
    message: String,
    #[serde(rename = "podIP")]
    pod_ip: Option<Box<str>>,
    conditions: Vec<PodCondition>,
    init_container_statuses: Vec<ContainerStatus>,
    container_statuses: Vec<ContainerStatus>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
struct PodCondition {
    #[serde(rename = "type")]
    kind: String,
    status: String,
    reason: String,
    message: String,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
struct ContainerStatus {
    name: String,
    state: ContainerState,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
struct ContainerState {
    waiting: Option<Detail>,
    running: Option<Unread>,
    terminated: Option<Detail>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Detail {
    reason: String,
    message: String,
    exit_code: i32,
    finished_at: Option<Time>,
}

fn tail(message: &str) -> String {
    let message = message.trim();
    message[message.ceil_char_boundary(message.len().saturating_sub(MESSAGE_BYTES))..].to_owned()
}

impl PodStatus {
    fn condition(&self, kind: &str, status: &str) -> Option<&PodCondition> {
        self.conditions.iter().find(|condition| condition.kind == kind && condition.status == status)
    }

    fn waiting(&self, role: &str) -> Option<Cause> {
        let containers = self.init_container_statuses.iter().chain(&self.container_statuses);
        let stuck = |detail: &&Detail| !matches!(detail.reason.as_str(), "" | "ContainerCreating" | "PodInitializing");
        let container = containers.filter_map(|container| container.state.waiting.as_ref()).find(stuck);
        let unscheduled = || self.condition("PodScheduled", "False").map(|it| (&it.reason, &it.message));
        let (reason, message) = container.map(|detail| (&detail.reason, &detail.message)).or_else(unscheduled)?;
        Some(Cause { reason: reason.clone(), message: tail(message), role: role.into(), exit_code: None })
    }

    fn exit(&self, spark: Option<&ContainerState>) -> Option<Exit> {
        let of = |detail: &Detail, code, message| Exit {
            code,
            reason: if detail.reason.is_empty() { "Error".into() } else { detail.reason.clone() },
            message,
            at: detail.finished_at.as_ref().map(|time| time.0),
        };
        let failed_init = self.init_container_statuses.iter().find_map(|container| {
            let detail =
                container.state.terminated.as_ref().filter(|it| it.exit_code != 0 && self.phase == "Failed")?;
            let message = format!("in init container {}: {}", container.name, tail(&detail.message));
            Some(of(detail, Some(detail.exit_code), message))
        });
        let own =
            spark.and_then(|state| state.terminated.as_ref()).map(|it| of(it, Some(it.exit_code), tail(&it.message)));
        own.or(failed_init).or_else(|| {
            let detail = Detail { reason: self.reason.clone(), ..Detail::default() };
            match self.phase.as_str() {
                "Succeeded" => Some(Exit { code: Some(0), reason: "Completed".into(), ..Exit::default() }),
                "Failed" => Some(of(&detail, None, tail(&self.message))),
                _ => None,
            }
        })
    }

    /// Why the cluster ended the pod, if it did.
    fn disruption(&self) -> Option<String> {
        let by_kubelet = matches!(
            self.reason.as_str(),
            "Evicted" | "Terminated" | "Shutdown" | "NodeShutdown" | "NodeLost" | "Preempting"
        );
        match self.condition("DisruptionTarget", "True") {
            _ if by_kubelet => Some(format!("{}: {}", self.reason, tail(&self.message))),
            Some(condition) => Some(format!("{}: {}", condition.reason, tail(&condition.message))),
            None => None,
        }
    }
}

pub fn pod(mut wire: WirePod) -> Pod {
    let (spec, mut status) = (wire.spec.take().unwrap_or_default(), wire.status.take().unwrap_or_default());
    let number = |text: Option<&str>| text.and_then(|text| text.parse().ok()).unwrap_or_default();
    let is_driver = wire.label(labels::ROLE).is_some_and(labels::is_driver);
    let role = if is_driver {
        PodRole::Driver
    } else {
        PodRole::Executor {
            id: wire.label(labels::EXECUTOR_ID).and_then(|id| id.parse().ok()).unwrap_or_default(),
            profile: number(wire.label(labels::RESOURCE_PROFILE_ID)),
            claim_slot: number(wire.annotation(labels::CLAIM_SLOT)),
        }
    };
    // Sidecars may come first, so Spark's container is found by name.
    let is_spark =
        |container: &&Named| [DRIVER_CONTAINER, EXECUTOR_CONTAINER, "executor"].contains(&container.name.as_str());
    let spark_name = spec.containers.iter().find(is_spark).or(spec.containers.first()).map(|container| &container.name);
    let spark =
        status.container_statuses.iter().find(|it| Some(&it.name) == spark_name).map(|container| &container.state);
    let exit = status.exit(spark);
    let started =
        spark.map_or(status.phase == "Running", |state| state.running.is_some() || state.terminated.is_some());

    let leaves_by = wire.metadata.deletion_timestamp.as_ref().map(|time| time.0);
    let grace = SignedDuration::from_secs(wire.metadata.deletion_grace_period_seconds.unwrap_or_default());
    let asked_at = leaves_by.and_then(|deadline| deadline.checked_sub(grace).ok());
    let ended_first = exit.as_ref().and_then(|exit| exit.at).zip(asked_at).is_some_and(|(ended, asked)| ended < asked);
    let removal = match leaves_by {
        Some(_) if ended_first => None,
        Some(_) => Some(status.disruption().unwrap_or_else(|| "deleted".into())),
        // The condition alone announces an eviction that may yet be refused.
        None => status.disruption().filter(|_| exit.is_some()),
    };

    let owner =
        [Custom::Application, Custom::Connect].into_iter().find_map(|kind| Some((kind, wire.owner(kind.kind())?)));
    let guarded = wire.metadata.finalizers.iter().flatten().any(|finalizer| finalizer == marks::FINALIZER);
    let annotation = |key| wire.annotation(key).unwrap_or_default().to_owned();
    Pod {
        name: wire.name().into(),
        uid: wire.uid().into(),
        application: owner.map(|(_, owner)| owner.uid.as_str().into()),
        parent: wire.owner("Pod").filter(|_| owner.is_none()).map(|owner| owner.uid.as_str().into()),
        role,
        submission_id: wire.label(labels::SUBMISSION_ID).unwrap_or_default().into(),
        created: wire.created(),
        node: spec.node_name.clone(),
        gated: !spec.scheduling_gates.is_empty(),
        started,
        ready: status.condition("Ready", "True").is_some(),
        waiting: status.waiting(if is_driver { "driver" } else { "executor" }).filter(|_| !started).map(Box::new),
        exit: exit.map(Box::new),
        ended: matches!(status.phase.as_str(), "Succeeded" | "Failed"),
        leaves_by,
        removal: removal.map(String::into_boxed_str),
        gone: false,
        guarded,
        owner_name: owner.filter(|_| guarded).map(|(kind, owner)| Box::new((kind, owner.name.clone()))),
        marks: wire.tag().filter(|_| is_driver).map(|tag| {
            Box::new(Marks {
                tag: tag.into(),
                spec_digest: annotation(marks::SPEC_DIGEST),
                layers: annotation(marks::LAYERS),
            })
        }),
        ip: status.pod_ip.take().filter(|_| is_driver),
    }
}
