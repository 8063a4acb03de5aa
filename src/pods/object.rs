//! The objects other than pods, as JSON with their kind, since the operator reads none of their fields.

use std::{fmt, str::FromStr};

use k8s_openapi::apimachinery::pkg::apis::meta::v1::{ObjectMeta, OwnerReference};
use kube::Resource;
use serde_json::{Value, json};

use super::context::{BuildContext, ExecutorParams};
use super::labels;
use crate::api::{ScheduledSparkApplication, SparkApplication, SparkConnect, TextMap};
use crate::job::{Owner, OwnerKind, ScheduleRef};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Secret,
    Service,
    ConfigMap,
    Ingress,
    PodDisruptionBudget,
    PersistentVolumeClaim,
    VolcanoPodGroup,
    SchedulerPodGroup,
    HttpRoute,
    GrpcRoute,
    EndpointSlice,
    NetworkPolicy,
}

impl Kind {
    pub const ALL: [Self; 12] = [
        Self::Secret,
        Self::Service,
        Self::ConfigMap,
        Self::Ingress,
        Self::PodDisruptionBudget,
        Self::PersistentVolumeClaim,
        Self::VolcanoPodGroup,
        Self::SchedulerPodGroup,
        Self::HttpRoute,
        Self::GrpcRoute,
        Self::EndpointSlice,
        Self::NetworkPolicy,
    ];

    pub fn api_version(self) -> &'static str {
        match self {
            Self::Secret | Self::Service | Self::ConfigMap | Self::PersistentVolumeClaim => "v1",
            Self::Ingress | Self::NetworkPolicy => "networking.k8s.io/v1",
            Self::PodDisruptionBudget => "policy/v1",
            Self::VolcanoPodGroup => "scheduling.volcano.sh/v1beta1",
            Self::SchedulerPodGroup => "scheduling.x-k8s.io/v1alpha1",
            Self::HttpRoute | Self::GrpcRoute => "gateway.networking.k8s.io/v1",
            Self::EndpointSlice => "discovery.k8s.io/v1",
        }
    }

    pub fn plural(self) -> &'static str {
        match self {
            Self::Secret => "secrets",
            Self::Service => "services",
            Self::ConfigMap => "configmaps",
            Self::Ingress => "ingresses",
            Self::PodDisruptionBudget => "poddisruptionbudgets",
            Self::PersistentVolumeClaim => "persistentvolumeclaims",
            Self::VolcanoPodGroup | Self::SchedulerPodGroup => "podgroups",
            Self::HttpRoute => "httproutes",
            Self::GrpcRoute => "grpcroutes",
            Self::EndpointSlice => "endpointslices",
            Self::NetworkPolicy => "networkpolicies",
        }
    }

    /// The kind as its API calls it, in which the two PodGroups are alike.
    fn in_its_group(self) -> String {
        match self {
            Self::VolcanoPodGroup | Self::SchedulerPodGroup => "PodGroup".into(),
            Self::HttpRoute => "HTTPRoute".into(),
            Self::GrpcRoute => "GRPCRoute".into(),
            _ => self.to_string(),
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, formatter)
    }
}

impl FromStr for Kind {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let known = Self::ALL.into_iter().find(|kind| kind.to_string() == text);
        known.ok_or_else(|| format!("{text:?} is not a kind of object that the operator creates"))
    }
}

#[derive(Clone, PartialEq)]
pub struct Object {
    pub kind: Kind,
    pub name: String,
    /// The whole object, as it is sent.
    pub body: Value,
}

/// Leaves the body out, since a Secret's would reach a log.
impl fmt::Debug for Object {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.kind, self.name)
    }
}

impl Object {
    /// Whether it outlasts an attempt, and is changed in place.
    pub(crate) fn is_lasting(&self) -> bool {
        self.body["metadata"]["annotations"].get(labels::MANAGED_KEYS).is_some()
    }

    /// An object from its metadata and a map of its other fields.
    pub(super) fn new(kind: Kind, metadata: ObjectMeta, mut body: Value) -> Self {
        body["apiVersion"] = kind.api_version().into();
        body["kind"] = kind.in_its_group().into();
        body["metadata"] = json!(metadata);
        Self { kind, name: metadata.name.unwrap_or_default(), body }
    }
}

/// The metadata of an object that the application owns. The operator's labels win over `labels`.
pub(super) fn owned(cx: BuildContext<'_>, name: String, mut labels: TextMap, annotations: TextMap) -> ObjectMeta {
    labels.extend(labels::of_attempt(cx));
    labels.insert(labels::CREATED_BY_OPERATOR.into(), "true".into());
    ObjectMeta {
        name: Some(name),
        namespace: Some(cx.job.owner.namespace.clone()),
        labels: Some(labels),
        annotations: Some(annotations).filter(|annotations| !annotations.is_empty()),
        owner_references: Some(vec![controller(&cx.job.owner)]),
        ..ObjectMeta::default()
    }
}

/// The metadata of an object that the application owns, with no labels or annotations of the user's.
pub(super) fn plainly_owned(cx: BuildContext<'_>, name: String) -> ObjectMeta {
    owned(cx, name, TextMap::new(), TextMap::new())
}

pub(super) fn reference(owner: &Owner) -> OwnerReference {
    let (api_version, kind) = match owner.kind {
        OwnerKind::Application => (SparkApplication::api_version(&()), SparkApplication::kind(&())),
        OwnerKind::Connect => (SparkConnect::api_version(&()), SparkConnect::kind(&())),
    };
    let (name, uid) = (owner.name.clone(), owner.uid.clone());
    OwnerReference { api_version: api_version.into(), kind: kind.into(), name, uid, ..OwnerReference::default() }
}

pub(super) fn schedule_reference(schedule: &ScheduleRef) -> OwnerReference {
    OwnerReference {
        api_version: ScheduledSparkApplication::api_version(&()).into(),
        kind: ScheduledSparkApplication::kind(&()).into(),
        name: schedule.name.clone(),
        uid: schedule.uid.clone(),
        ..OwnerReference::default()
    }
}

pub(super) fn controller(owner: &Owner) -> OwnerReference {
    OwnerReference { controller: Some(true), block_owner_deletion: Some(true), ..reference(owner) }
}

/// The driver controls its executors, as under Spark. Kueue needs the application to own them too.
pub(super) fn executor_owners(cx: BuildContext<'_>, params: &ExecutorParams<'_>) -> Vec<OwnerReference> {
    let driver = OwnerReference {
        api_version: "v1".into(),
        kind: "Pod".into(),
        name: params.driver_name.into(),
        uid: params.driver_uid.into(),
        controller: Some(true),
        block_owner_deletion: None,
    };
    vec![driver, reference(&cx.job.owner)]
}
