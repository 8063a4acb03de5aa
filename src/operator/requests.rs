//! Carries out the life cycle's requests.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::api::{ApiServer, Path, Verb};
use super::history;
use super::wire::{self, Existing};
use crate::lifecycle::{Custom, Identity, Outcome, Receipt, Request, Uid, marks};
use crate::pods::{Kind, Object};

/// How long the plugin's ConfigMap is taken to be still there. A driver that waits for it has it made again anyway.
const SHARED_FOR: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub struct Performer {
    pub server: ApiServer,
    /// When the plugin's ConfigMap was last known to be in each namespace.
    shared: Arc<Mutex<HashMap<Arc<str>, Instant>>>,
}

/// A failure is an outcome like any other. `Err` only ends the request early.
type Step = Result<Outcome, Outcome>;

fn done() -> Outcome {
    Outcome::Done(Receipt::default())
}

fn unreadable(error: serde_json::Error) -> Outcome {
    Outcome::Trouble {
        message: format!("the API server's answer cannot be read: {error}"),
        retry_after: None,
        unsure: true,
    }
}

fn existing(body: &[u8]) -> Result<Existing, Outcome> {
    serde_json::from_slice(body).map_err(unreadable)
}

fn pod(body: &[u8]) -> Step {
    Ok(Outcome::Pod(Arc::new(wire::pod(serde_json::from_slice(body).map_err(unreadable)?))))
}

fn delete_options(preconditions: &Value) -> Value {
    json!({"apiVersion": "v1", "kind": "DeleteOptions", "propagationPolicy": "Background", "preconditions": preconditions})
}

impl Performer {
    pub fn new(server: ApiServer) -> Self {
        Self { server, shared: Arc::default() }
    }

    pub async fn perform(&self, asker: &Identity, request: Request) -> Outcome {
        self.try_perform(asker, request).await.unwrap_or_else(|outcome| outcome)
    }

    async fn try_perform(&self, asker: &Identity, request: Request) -> Step {
        let (server, namespace) = (&self.server, &*asker.namespace);
        let custom = |kind: Custom| Path::new(kind.api_version(), kind.plural(), namespace);
        let pods = Path::new("v1", "pods", namespace);
        match request {
            // A PUT of the status alone is cheaper. But Kubernetes 1.35 takes the labels that it leaves out from their
            // field managers, so that a later server-side apply could not remove them.
            Request::SaveStatus { version, status } => {
                let path = Path { subresource: Some("status"), ..custom(asker.kind).named(&asker.name) };
                let mut patch = json!([
                    {"op": "replace", "path": "/metadata/resourceVersion", "value": version.to_string()},
                    {"op": "add", "path": "/status"},
                ]);
                patch[1]["value"] = status;
                Ok(Outcome::Done(existing(&server.send(Verb::JsonPatch, path, &patch).await?)?.receipt()))
            }
            Request::Ensure { object, owners } => self.ensure(namespace, &object, &owners).await,
            Request::Share { object, doubted } => self.share(&asker.namespace, &object, doubted).await,
            Request::Remove { kind, name } => self.remove(asker, kind, &name).await,
            Request::CreatePod(body) => pod(&server.send(Verb::Create, pods, &body).await?),
            Request::GetPod { name } => pod(&server.get(pods.named(&name)).await?),
            Request::DeletePod { name, uid } => self.delete(pods.named(&name), json!({"uid": uid})).await,
            // A UID cannot be changed, so naming it makes the patch fail on any other pod of that name.
            Request::Unguard { name, uid } => {
                let patch =
                    json!({"metadata": {"uid": uid, "$deleteFromPrimitiveList/finalizers": [marks::FINALIZER]}});
                server.send(Verb::StrategicPatch, pods.named(&name), &patch).await.map(|_| done())
            }
            Request::Stop { name, uid } => {
                let patch = json!({"metadata": {"uid": uid}, "spec": {"activeDeadlineSeconds": 1}});
                server.send(Verb::StrategicPatch, pods.named(&name), &patch).await.map(|_| done())
            }
            Request::GetConfigMap { name } => {
                let body = server.get(Path::new("v1", "configmaps", namespace).named(&name)).await?;
                serde_json::from_slice(&body).map(Outcome::ConfigMap).map_err(unreadable)
            }
            Request::GetOwner { kind, name } => {
                let owner = existing(&server.get(custom(kind).named(&name)).await?)?;
                Ok(if owner.is_leaving() { Outcome::Missing } else { Outcome::Done(owner.receipt()) })
            }
            Request::GetHistory { name } => {
                Ok(Outcome::History(history::read(server, namespace, &name).await?.1.into()))
            }
            Request::RecordRun { name, owner, run, start } => {
                history::add(server, (namespace, &name), owner, *run, start).await.map(|()| done())
            }
            Request::CreateRun(run) => {
                server.send(Verb::Create, custom(Custom::Application), &run).await.map(|_| done())
            }
            Request::DeleteApplication { name, uid, version } => {
                let preconditions = json!({"uid": uid, "resourceVersion": version.to_string()});
                self.delete(custom(Custom::Application).named(&name), preconditions).await
            }
        }
    }

    async fn delete(&self, path: Path<'_>, preconditions: Value) -> Step {
        self.server.send(Verb::Delete, path, &delete_options(&preconditions)).await.map(|_| done())
    }

    async fn ensure(&self, namespace: &str, object: &Object, owners: &[Uid]) -> Step {
        let path = Path::new(object.kind.api_version(), object.kind.plural(), namespace);
        match self.server.send(Verb::Create, path, &object.body).await {
            Ok(body) => return Ok(Outcome::Done(existing(&body)?.receipt())),
            Err(Outcome::Conflict) if object.kind == Kind::Secret => return Ok(done()),
            Err(Outcome::Conflict) => {}
            // A quota counts the object of an earlier try, and refuses before the name is looked at.
            Err(Outcome::Refused { code, message }) if Outcome::is_quota(&message) && object.kind != Kind::Secret => {
                if self.server.get(path.named(&object.name)).await.is_err() {
                    return Err(Outcome::Refused { code, message });
                }
            }
            Err(failure) => return Err(failure),
        }
        let replaced = || Outcome::Trouble {
            message: format!("{} {} is being replaced", object.kind, object.name),
            retry_after: None,
            unsure: false,
        };
        let found = match self.server.get(path.named(&object.name)).await {
            Err(Outcome::Missing) => return Err(replaced()),
            found => existing(&found?)?,
        };
        if !owners.iter().any(|owner| found.is_owned_by(owner)) {
            return Ok(Outcome::Conflict);
        }
        if !found.is_leaving() {
            if found.tag() == object.body["metadata"]["annotations"][marks::TAG].as_str() {
                return Ok(Outcome::Done(found.receipt()));
            }
            let deleted = self.delete(path.named(&object.name), json!({"uid": found.receipt().uid})).await;
            if let Err(refusal @ Outcome::Refused { .. }) = deleted {
                return Err(refusal);
            }
        }
        Err(replaced())
    }

    async fn share(&self, namespace: &Arc<str>, object: &Object, doubted: bool) -> Step {
        let shared = || self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        if !doubted && shared().get(namespace).is_some_and(|since| since.elapsed() < SHARED_FOR) {
            return Ok(done());
        }
        let path = Path::new(object.kind.api_version(), object.kind.plural(), namespace);
        let present = match self.server.get(path.named(&object.name)).await {
            Err(Outcome::Missing) => self.server.send(Verb::Create, path, &object.body).await,
            found => found,
        };
        match present {
            Ok(_) | Err(Outcome::Conflict) => {}
            Err(failure) => return Err(failure),
        }
        let mut shared = shared();
        shared.retain(|_, since| since.elapsed() < SHARED_FOR);
        shared.insert(namespace.clone(), Instant::now());
        Ok(done())
    }

    async fn remove(&self, owner: &Identity, kind: Kind, name: &str) -> Step {
        let path = Path::new(kind.api_version(), kind.plural(), &owner.namespace).named(name);
        if kind == Kind::Secret {
            return self.delete(path, Value::Null).await;
        }
        let found = existing(&self.server.get(path).await?)?;
        if found.is_owned_by(&owner.uid) {
            self.delete(path, json!({"uid": found.receipt().uid})).await
        } else {
            Ok(Outcome::Conflict)
        }
    }
}
