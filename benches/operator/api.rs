//! A thin client of the API server, and the applications that are measured.

use std::time::{Duration, Instant};

use futures::StreamExt;
use http::{Method, header};
use serde_json::{Value, json};

/// The requests that a bare client has open.
const AT_A_TIME: usize = 16;
/// Only a broken run waits this long.
const PATIENCE: Duration = Duration::from_secs(1800);

#[derive(Clone)]
pub struct Api(pub kube::Client);

pub fn core(namespace: &str, plural: &str) -> String {
    format!("/api/v1/namespaces/{namespace}/{plural}")
}

pub fn applications(namespace: &str) -> String {
    format!("/apis/sparkoperator.k8s.io/v1beta2/namespaces/{namespace}/sparkapplications")
}

/// Much like Kubeflow's spark-pi. The keys of `changes` replace those of the spec.
pub fn application(name: &str, changes: &Value) -> Value {
    let mut spec = json!({
        "type": "Scala",
        "mode": "cluster",
        "sparkVersion": "4.3.0",
        "image": "spark:4.3.0",
        "mainClass": "org.apache.spark.examples.SparkPi",
        "mainApplicationFile": "local:///opt/spark/examples/jars/spark-examples.jar",
        "driver": {"cores": 1, "memory": "512m"},
        "executor": executors(4),
    });
    changes.as_object().into_iter().flatten().for_each(|(key, value)| spec[key] = value.clone());
    json!({"apiVersion": "sparkoperator.k8s.io/v1beta2", "kind": "SparkApplication", "metadata": {"name": name}, "spec": spec})
}

pub fn executors(instances: usize) -> Value {
    json!({"cores": 1, "memory": "512m", "instances": instances})
}

/// The changes that make an application scale from none to `most` executors.
pub fn dynamic(most: usize) -> Value {
    json!({
        "executor": {"cores": 1, "memory": "512m"},
        "dynamicAllocation": {"enabled": true, "minExecutors": 0, "maxExecutors": most},
    })
}

pub async fn each<Work: Future<Output = ()>>(range: std::ops::Range<usize>, work: impl Fn(usize) -> Work) {
    futures::stream::iter(range).for_each_concurrent(AT_A_TIME, work).await;
}

pub async fn until<Found>(what: &str, mut probe: impl FnMut() -> Option<Found>) -> Found {
    let start = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "waited in vain for {what}");
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

impl Api {
    pub async fn connect() -> Self {
        Self(kube::Client::try_default().await.expect("a cluster; run `make bench`"))
    }

    pub async fn send(&self, method: Method, path: &str, body: &Value) -> Result<String, kube::Error> {
        let kind = if method == Method::PATCH { "application/merge-patch+json" } else { "application/json" };
        let body = if body.is_null() { Vec::new() } else { body.to_string().into() };
        let request = http::Request::builder().method(method).uri(path).header(header::CONTENT_TYPE, kind);
        self.0.request_text(request.body(body).expect("a valid path")).await
    }

    pub async fn create(&self, path: &str, body: &Value) -> String {
        self.send(Method::POST, path, body).await.unwrap_or_else(|error| panic!("POST {path}: {error}"))
    }

    pub async fn patch(&self, path: &str, body: &Value) {
        self.send(Method::PATCH, path, body).await.unwrap_or_else(|error| panic!("PATCH {path}: {error}"));
    }

    /// Reads every page of a collection, and parses no object.
    pub async fn list(&self, path: &str) {
        #[derive(serde::Deserialize)]
        struct Page {
            metadata: kube::core::ListMeta,
        }
        let mut next = Some(String::new());
        while let Some(token) = next {
            let page = self.send(Method::GET, &format!("{path}?limit=500&continue={token}"), &Value::Null).await;
            let page: Page = serde_json::from_str(&page.expect("a page")).expect("a list");
            next = page.metadata.continue_.filter(|token| !token.is_empty());
        }
    }

    /// A new namespace in which pods can be created.
    pub async fn namespace(&self, stem: &str) -> String {
        let name = format!("{stem}-{:06x}", fastrand::u32(..1 << 24));
        self.create("/api/v1/namespaces", &json!({"metadata": {"name": name}})).await;
        while self.send(Method::GET, &core(&name, "serviceaccounts/default"), &Value::Null).await.is_err() {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        name
    }

    /// Creates the applications `app-N`.
    pub async fn submit(&self, namespace: &str, range: std::ops::Range<usize>, changes: &Value) {
        let path = &applications(namespace);
        each(range, |n| async move { drop(self.create(path, &application(&format!("app-{n}"), changes)).await) }).await;
    }
}
