//! The limit: a client that writes the objects which `firesteel render` prints, and decides nothing.

use std::io::Write;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::Bench;
use crate::api::{Api, application, applications, core, each};
use crate::process::FIRESTEEL;

const NAME: &str = "benchname";

/// The objects of one application, as JSON with [`NAME`] in it.
pub struct Bare {
    secret: String,
    service: String,
    driver: String,
    executor: String,
}

impl Bare {
    pub fn new() -> Self {
        let mut command = Command::new(FIRESTEEL);
        let command = command.args(["render", "-f", "-", "-o", "json"]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut render = command.spawn().expect("firesteel");
        write!(render.stdin.take().expect("a pipe"), "{}", application(NAME, &Value::Null)).expect("a pipe");
        let list: Value = serde_json::from_slice(&render.wait_with_output().expect("a list").stdout).expect("a list");
        let first = |kind: &str, role: Option<&str>| {
            let mut items = list["items"].as_array().into_iter().flatten().filter(|item| item["kind"] == kind);
            let fits = |item: &&Value| role.is_none_or(|role| item["metadata"]["labels"]["spark-role"] == role);
            items.find(fits).expect("a rendered object").to_string()
        };
        Self {
            secret: first("Secret", None),
            service: first("Service", None),
            driver: first("Pod", Some("driver")),
            executor: first("Pod", Some("executor")),
        }
    }

    /// Creates an application, and gives the reference by which it owns objects.
    pub async fn apply(api: &Api, namespace: &str, name: &str) -> Value {
        let created = api.create(&applications(namespace), &application(name, &Value::Null)).await;
        let created: Value = serde_json::from_str(&created).expect("an object");
        json!({"apiVersion": created["apiVersion"], "kind": created["kind"], "name": name, "uid": created["metadata"]["uid"]})
    }

    async fn create(api: &Api, namespace: &str, plural: &str, (text, name): (&str, &str), owner: &Value) {
        let mut object: Value = serde_json::from_str(&text.replace(NAME, name)).expect("an object");
        object["metadata"]["namespace"] = namespace.into();
        object["metadata"]["ownerReferences"] = json!([owner]);
        api.create(&core(namespace, plural), &object).await;
    }

    pub async fn launch(&self, api: &Api, namespace: &str, owner: &Value) {
        let name = owner["name"].as_str().unwrap_or_default();
        for (plural, text) in [("secrets", &self.secret), ("services", &self.service), ("pods", &self.driver)] {
            Self::create(api, namespace, plural, (text, name), owner).await;
        }
        let status =
            json!({"applicationState": {"state": "SUBMITTED"}, "driverInfo": {"podName": format!("{name}-driver")}});
        api.patch(&format!("{}/{name}/status", applications(namespace)), &json!({"status": status})).await;
    }

    /// The time to launch a backlog.
    pub async fn drain(&self, Bench { api, stand_ins, .. }: &Bench, count: usize) -> Duration {
        let (namespace, owners) = (&api.namespace("bare").await, &std::sync::Mutex::new(Vec::new()));
        each(0..count, |n| async move {
            let owner = Self::apply(api, namespace, &format!("app-{n}")).await;
            owners.lock().unwrap().push(owner);
        })
        .await;
        let (owners, start) = (std::mem::take(&mut *owners.lock().unwrap()), Instant::now());
        each(0..count, |n| self.launch(api, namespace, &owners[n])).await;
        stand_ins.appeared(namespace, "driver", count).await - start
    }

    /// The time to create one application's executors.
    pub async fn executors(&self, Bench { api, stand_ins, .. }: &Bench, count: usize) -> Duration {
        let namespace = &api.namespace("bare").await;
        let (owner, start) = (&Self::apply(api, namespace, "app").await, Instant::now());
        each(0..count, |n| async move {
            Self::create(api, namespace, "pods", (&self.executor, &format!("app-{n}")), owner).await
        })
        .await;
        stand_ins.appeared(namespace, "executor", count).await - start
    }
}
