//! Moves the values of a submission that may be secret into a Secret, so that the SparkApplication holds none.
//!
//! Both roles get the Secret's keys as variables. Each value is replaced by `$(FIRESTEEL_SETTING_n)`, which the kubelet
//! expands: in the pods' variables and arguments, and in the settings that the operator repeats as arguments.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use crate::api::TextMap;
use crate::conf::{Named, Redaction, Sensitivity, Settings, embedded_secrets, java_options};
use crate::job::SETTING_VARIABLE;

/// The operator reads these itself, and cannot read a Secret.
const OPERATORS_KEYS: [&str; 2] = ["spark.kubernetes.", "spark.firesteel."];
const DRIVER_ENV: &str = "spark.kubernetes.driverEnv.";
const EXECUTOR_ENV: &str = "spark.executorEnv.";

pub struct SecretSettings<'a> {
    name: String,
    settings: &'a Settings,
    redaction: Redaction,
    values: Vec<String>,
    pub warnings: Vec<String>,
}

impl<'a> SecretSettings<'a> {
    pub fn new(name: String, settings: &'a Settings) -> Self {
        Self { name, settings, redaction: settings.redaction(), values: Vec::new(), warnings: Vec::new() }
    }

    pub fn take_from_conf(&mut self, conf: &mut TextMap) {
        let is_referred_to = |key: &str| conf.values().any(|value| value.contains(&format!("${{{key}}}")));
        let goes = |key: &str, value: &str| match is_referred_to(key) {
            // The operator may have to expand the reference, as in the name of an image.
            true => self.redaction.sensitivity(Named::new(key, value)) == Sensitivity::Secret,
            false => self.redaction.belongs_in_secret(Named::new(key, value)),
        };
        let keys: Vec<String> =
            conf.iter().filter(|(key, value)| goes(key, value)).map(|(key, _)| key.clone()).collect();
        for key in keys {
            let value = conf[&key].clone();
            if OPERATORS_KEYS.iter().any(|start| key.starts_with(start)) && !key.starts_with(DRIVER_ENV) {
                if self.redaction.sensitivity(Named::new(&key, &value)) == Sensitivity::Secret {
                    let problem = "stays in the SparkApplication, since the operator reads it; take the credential out";
                    self.warnings.push(self.settings.fault(&key, problem).to_string());
                }
            } else if let Some(name) = key.strip_prefix(EXECUTOR_ENV).filter(|_| !value.contains("$(")) {
                // PySpark would hand the reference itself to its workers.
                let variable = self.keep(&value);
                conf.insert(
                    format!("spark.kubernetes.executor.secretKeyRef.{name}"),
                    format!("{}:{variable}", self.name),
                );
                conf.remove(&key);
            } else if key.starts_with("spark.executor.") && key.ends_with("JavaOptions") {
                // These are split before the kubelet sees them.
                conf.insert(key, self.take_options(&value));
            } else if key.starts_with(DRIVER_ENV) || key.starts_with(EXECUTOR_ENV) {
                conf.insert(key, self.take_expanded(&value));
            } else {
                conf.insert(key, format!("$({})", self.keep(&value)));
            }
        }
    }

    pub fn take_from_spec(&mut self, spec: &mut Value) {
        if let Some(Value::String(options)) = spec.pointer_mut("/driver/javaOptions")
            && self.redaction.belongs_in_secret(Named::new("spark.driver.extraJavaOptions", options))
        {
            *options = format!("$({})", self.keep(options));
        }
        if let Some(arguments) = spec.get_mut("arguments") {
            let words: Vec<String> = serde_json::from_value(arguments.clone()).unwrap_or_default();
            let take = |(word, named): (&String, Named)| match self.redaction.belongs_in_secret(named) {
                true => self.take_expanded(word),
                false => word.clone(),
            };
            *arguments = words.iter().zip(Named::arguments(&words)).map(take).collect();
        }
        // The operator goes by the scheme and the ending of these, so only the credential is replaced.
        if let Some(Value::String(uri)) = spec.get_mut("mainApplicationFile") {
            *uri = self.take_from_uri(uri);
        }
        let lists = spec.get_mut("deps").and_then(Value::as_object_mut).into_iter().flat_map(|deps| deps.values_mut());
        for item in lists.filter_map(Value::as_array_mut).flatten() {
            *item = self.take_from_uri(item.as_str().unwrap_or_default()).into();
        }
        for role in ["driver", "executor"] {
            let pod = spec.pointer_mut(&format!("/{role}/template/spec")).and_then(Value::as_object_mut);
            let lists = pod.into_iter().flatten().filter(|(field, _)| field.ends_with("ontainers"));
            let containers = lists.filter_map(|(_, list)| list.as_array_mut()).flatten();
            for variable in containers.filter_map(|container| container.get_mut("env")?.as_array_mut()).flatten() {
                self.take_from_variable(variable);
            }
        }
    }

    /// The Secret, unless nothing was taken.
    pub fn into_secret(self) -> Option<Value> {
        let entries = self.values.iter().enumerate().map(|(index, value)| (variable(index), STANDARD.encode(value)));
        let data: BTreeMap<_, _> = entries.collect();
        let metadata = json!({"name": self.name});
        (!data.is_empty()).then(
            || json!({"apiVersion": "v1", "kind": "Secret", "metadata": metadata, "immutable": true, "data": data}),
        )
    }

    /// Gives the variable that holds the value.
    fn keep(&mut self, value: &str) -> String {
        self.values.push(value.to_owned());
        variable(self.values.len() - 1)
    }

    /// For a text that the kubelet expands. It expands nothing in a Secret's value, so a text with references of its
    /// own loses only the credentials in it.
    fn take_expanded(&mut self, text: &str) -> String {
        if text.contains("$(") { self.take_credentials(text) } else { format!("$({})", self.keep(text)) }
    }

    fn take_credentials(&mut self, text: &str) -> String {
        let offset = |part: &str| part.as_ptr().addr() - text.as_ptr().addr();
        let mut places: Vec<_> =
            embedded_secrets(text).map(|found| offset(found)..offset(found) + found.len()).collect();
        places.sort_by_key(|place| (place.start, std::cmp::Reverse(place.end)));
        let (mut taken, mut done) = (String::new(), 0);
        for place in places.into_iter().filter(|place| !text[place.clone()].contains("$(")) {
            if place.start >= done {
                taken += &format!("{}$({})", &text[done..place.start], self.keep(&text[place.clone()]));
                done = place.end;
            }
        }
        taken + &text[done..]
    }

    fn take_from_uri(&mut self, uri: &str) -> String {
        match uri.split_once('?').filter(|(start, query)| start.contains("://") && !query.contains("$(")) {
            Some((start, query)) => format!("{}?$({})", self.take_credentials(start), self.keep(query)),
            None => self.take_credentials(uri),
        }
    }

    fn take_options(&mut self, text: &str) -> String {
        let mut options = java_options::split(text);
        for option in &mut options {
            if option.contains("${") || option.contains("{{") {
                // Spark fills these in before the kubelet sees them.
                *option = self.take_credentials(option);
            } else if self.redaction.belongs_in_secret(Named::argument("", option)) {
                *option = self.take_expanded(option);
            }
        }
        java_options::join(&options)
    }

    fn take_from_variable(&mut self, variable: &mut Value) {
        let (Some(name), Some(value)) = (variable["name"].as_str(), variable["value"].as_str()) else { return };
        if self.redaction.belongs_in_secret(Named::new(name, value)) && !value.contains("$(") {
            let source = json!({"key": self.keep(&value.replace("$$", "$")), "name": self.name});
            *variable = json!({"name": name, "valueFrom": {"secretKeyRef": source}});
        }
    }
}

fn variable(index: usize) -> String {
    format!("{SETTING_VARIABLE}{}", index + 1)
}
