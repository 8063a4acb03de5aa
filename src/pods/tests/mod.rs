//! What a job becomes, as claims about its objects.

mod exposure;
mod fast_start;
mod faults;
mod fields;
mod keys;
mod long_lived;
mod naming;
mod objects;
mod placement;
mod pods;
mod run_time;
mod secrets;

use std::sync::Arc;

use serde_json::{Value, json};

use super::{Options, preview};
use crate::api::{SparkConnectSpec, TextMap, read_value};
use crate::conf::{Faults, properties};
use crate::job::{self, Defaults, Job, Layers, Owner, OwnerKind};

fn owner(name: &str) -> Owner {
    Owner { name: name.into(), namespace: "team".into(), uid: "uid-1".into(), ..Owner::default() }
}

/// Applies a JSON merge patch.
fn patch(base: &mut Value, changes: &Value) {
    let (Value::Object(fields), Value::Object(changes)) = (&mut *base, changes) else {
        return base.clone_from(changes);
    };
    for (name, change) in changes {
        match change {
            Value::Null => drop(fields.remove(name)),
            _ => patch(fields.entry(name).or_insert(Value::Null), change),
        }
    }
}

/// The smallest application, with `changes`.
fn resolve(owner: Owner, changes: &Value) -> Result<Job, Faults> {
    let mut spec = json!({"sparkVersion": "4.0.1", "image": "spark:4"});
    if owner.kind == OwnerKind::Application {
        patch(&mut spec, &json!({"mainClass": "Main", "mainApplicationFile": "local:///app.jar"}));
    }
    patch(&mut spec, changes);
    let spec = match owner.kind {
        OwnerKind::Application => read_value(&spec, "spec")?,
        OwnerKind::Connect => read_value::<SparkConnectSpec>(&spec, "spec")?.to_application(&owner.name),
    };
    let layers = Layers::gather(&owner, &spec, &Defaults::default(), &[], &[], None)?;
    job::resolve(owner, Arc::new(spec), &layers)
}

fn job(changes: Value) -> Job {
    resolve(owner("pi"), &changes).unwrap()
}

fn cx(changes: Value) -> Objects {
    Objects::of(&job(changes), &Options::default())
}

/// All that a run creates. The pods have their hidden values filled in.
struct Objects(Vec<Value>);

impl Objects {
    fn of(job: &Job, options: &Options) -> Self {
        let mut objects = preview(job, options);
        let files = objects.iter().filter_map(|object| object["stringData"].as_object()).flatten();
        let values: TextMap = files.map(|(key, value)| (key.clone(), value.as_str().unwrap().to_owned())).collect();
        for object in objects.iter_mut().filter(|object| object["kind"] == "Pod") {
            let mut pod = serde_json::from_value(object.take()).unwrap();
            super::reveal(&mut pod, &values);
            *object = json!(pod);
        }
        Self(objects)
    }

    fn driver(&self) -> &Value {
        &self.0[0]
    }

    fn executor(&self) -> &Value {
        &self.0[1]
    }

    fn pods(&self) -> [&Value; 2] {
        [self.driver(), self.executor()]
    }

    fn all(&self, kind: &str) -> Vec<&Value> {
        self.0.iter().filter(|object| object["kind"] == kind).collect()
    }

    fn named(&self, kind: &str, name: &str) -> &Value {
        let found = self.all(kind).into_iter().find(|object| object["metadata"]["name"] == name);
        found.unwrap_or_else(|| panic!("no {kind} is named {name}"))
    }

    fn file(&self, name: &str) -> &str {
        self.all("Secret")[0]["stringData"][name].as_str().unwrap_or_default()
    }

    fn properties(&self) -> TextMap {
        let read = properties::read(self.file("spark.properties"), "spark.properties").unwrap();
        read.into_iter().map(|property| (property.key, property.value)).collect()
    }

    /// The executors' template in the fallback.
    fn template(&self) -> Value {
        serde_json::from_str(self.file("executor-template.yaml")).unwrap()
    }
}

fn spark(pod: &Value) -> &Value {
    &pod["spec"]["containers"][0]
}

/// The last item of a list whose `key` is `value`, or null.
fn item<'a>(list: &'a Value, key: &str, value: &str) -> &'a Value {
    list.as_array().into_iter().flatten().rfind(|item| item[key] == value).unwrap_or(&Value::Null)
}

fn env<'a>(pod: &'a Value, name: &str) -> &'a Value {
    &item(&spark(pod)["env"], "name", name)["value"]
}

/// The volume that Spark's container mounts at `path`, or null.
fn mounted<'a>(pod: &'a Value, path: &str) -> &'a Value {
    let name = item(&spark(pod)["volumeMounts"], "mountPath", path)["name"].as_str().unwrap_or_default();
    item(&pod["spec"]["volumes"], "name", name)
}

/// An executor's JVM options, in the order in which the entrypoint reads them.
fn java_options(pod: &Value) -> Vec<&str> {
    let variables = spark(pod)["env"].as_array().unwrap().iter();
    let mut options: Vec<_> =
        variables.filter_map(|variable| Some((variable["name"].as_str()?, variable["value"].as_str()?))).collect();
    options.sort();
    options.into_iter().filter(|(name, _)| name.starts_with("SPARK_JAVA_OPT_")).map(|(_, value)| value).collect()
}
