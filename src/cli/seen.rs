//! An application as the day-to-day commands read it: once, in a list, or change by change.

use futures::{Stream, StreamExt};
use jiff::Timestamp;
use kube::ResourceExt;
use kube::api::{DynamicObject, ListParams};
use kube::runtime::WatchStreamExt;
use kube::runtime::watcher::{self, watch_object};
use serde::Deserialize;

use super::Failure;
use super::cluster::Cluster;
use crate::api::{SparkApplicationStatus, State};

const PAGE: u32 = 500;

/// An application's identity and status. Its spec stays JSON, since a malformed one needs a diagnosis most.
#[derive(Clone, Debug, Default)]
pub struct Seen {
    pub name: String,
    pub namespace: String,
    pub uid: String,
    pub generation: i64,
    pub created: Timestamp,
    pub status: SparkApplicationStatus,
    /// The whole object.
    pub json: serde_json::Value,
}

impl From<DynamicObject> for Seen {
    fn from(object: DynamicObject) -> Self {
        Self {
            name: object.name_any(),
            namespace: object.namespace().unwrap_or_default(),
            uid: object.uid().unwrap_or_default(),
            generation: object.metadata.generation.unwrap_or_default(),
            created: object.creation_timestamp().map(|time| time.0).unwrap_or_default(),
            status: SparkApplicationStatus::deserialize(&object.data["status"]).unwrap_or_default(),
            json: serde_json::to_value(object).unwrap_or_default(),
        }
    }
}

impl Seen {
    pub async fn get(cluster: &Cluster, name: &str) -> Result<Self, Failure> {
        cluster.application(name).await.map(Self::from)
    }

    pub async fn list(cluster: &Cluster, all_namespaces: bool, selector: Option<&str>) -> Result<Vec<Self>, Failure> {
        let mut query = ListParams { label_selector: selector.map(Into::into), ..Default::default() }.limit(PAGE);
        let mut applications = Vec::new();
        loop {
            let page = cluster.applications(all_namespaces).list(&query).await.map_err(|it| cluster.failure(it))?;
            applications.extend(page.items.into_iter().map(Self::from));
            query.continue_token = page.metadata.continue_.filter(|token| !token.is_empty());
            if query.continue_token.is_none() {
                return Ok(applications);
            }
        }
    }

    pub fn state(&self) -> State {
        self.status.application_state.state
    }

    /// The state as a word. An application that no operator has seen has none of its own.
    pub fn state_word(&self) -> String {
        if self.state() == State::New { "NEW".into() } else { self.state().to_string() }
    }

    /// Whether the newest spec has run to its end. Just after an edit, a final state is that of the spec before.
    pub fn has_ended(&self) -> bool {
        self.state().is_final() && self.status.observed_generation.is_none_or(|observed| observed >= self.generation)
    }
}

/// The application now and after each change. Outages are waited out; a deletion or a refusal is an error.
pub fn changes<'a>(cluster: &'a Cluster, name: &'a str) -> impl Stream<Item = Result<Seen, Failure>> + 'a {
    let mut first_uid = None;
    let mut reachable = true;
    watch_object(cluster.applications(false), name).default_backoff().filter_map(move |change| {
        let was_reachable = std::mem::replace(&mut reachable, change.is_ok());
        std::future::ready(match change.map(|object| object.map(Seen::from)) {
            Ok(Some(seen)) if *first_uid.get_or_insert_with(|| seen.uid.clone()) == seen.uid => Some(Ok(seen)),
            Ok(_) => Some(Err(format!("{name} was deleted").into())),
            Err(watcher::Error::InitialListFailed(error) | watcher::Error::WatchStartFailed(error)) => {
                // A restarting API server refuses everybody for a moment, so only a first refusal is believed.
                let refused =
                    first_uid.is_none() && matches!(&error, kube::Error::Api(it) if matches!(it.code, 401 | 403));
                let failure = cluster.failure(error);
                if was_reachable && !refused {
                    eprintln!("warning: {failure}; trying again");
                }
                refused.then_some(Err(failure))
            }
            Err(_) => {
                reachable = was_reachable;
                None
            }
        })
    })
}
