//! Plants a marker by each way in which a secret comes in, and searches all that the operator writes for one.
//!
//! A failed container quotes every marker that it was launched with. No plugin blanks them here, so the operator must.

use std::collections::{BTreeMap, BTreeSet};

use k8s_openapi::api::core::v1::Pod;
use serde_json::{Value, json};

use super::{Simulation, body, merge};
use crate::api::TextMap;
use crate::lifecycle::Request;
use crate::pods::{self, Kind, Object};

/// The start of every marker.
const MARKER: &str = "q7mark";
/// The word of a script on which the driver's code sets [`set_by_code`].
pub const CODE_WORD: &str = "codeset";

/// Adds the markers of a spec. Half of their names have no word that gives a secret away.
pub fn plant(spec: &mut Value) {
    let variable = |name: &str| json!([{"name": "FOO", "value": format!("{MARKER}{name}")}]);
    let planted = json!({
        "sparkConf": {
            "spark.acme.handshake": format!("{MARKER}conf"),
            "spark.acme.source": format!("jdbc:mysql://db/x?user=me&password={MARKER}url"),
            "spark.executorEnv.DB_PASS": format!("{MARKER}executorEnv"),
        },
        "hadoopConf": {"fs.azure.account.key.acct": format!("{MARKER}hadoop")},
        "driver": {"env": variable("driver"), "envVars": {"BAR": format!("{MARKER}envVars")}},
        "executor": {"env": variable("executor"), "javaOptions": format!("-Dfoo={MARKER}option")},
    });
    merge(spec, planted);
    let words = [CODE_WORD.into(), "--password".into(), format!("{MARKER}flag"), format!("{MARKER}argument")];
    let script = spec["arguments"].as_array().cloned().unwrap_or_default();
    spec["arguments"] = words.into_iter().map(Value::String).chain(script).collect();
}

pub fn set_by_code() -> TextMap {
    ["spark.acme.fromCode", "spark.executorEnv.FROM_CODE"].map(|key| (key.into(), format!("{MARKER}code"))).into()
}

fn markers_in(text: &str) -> impl Iterator<Item = &str> {
    text.split(|it: char| !it.is_ascii_alphanumeric()).filter(|word| word.starts_with(MARKER))
}

#[track_caller]
pub fn assert_none_in(text: &str) {
    assert!(!text.contains(MARKER), "a secret is outside a Secret: {text}");
}

/// Checks a request that the operator sends.
pub fn check(request: &Request) {
    match request {
        Request::Ensure { object, .. } if object.kind == Kind::Secret => {
            assert_none_in(&object.body["metadata"].to_string());
            let is_needed = !object.name.contains("-env-") || object.body.to_string().contains(MARKER);
            assert!(is_needed, "a job without secrets pays for another Secret: {}", object.body);
        }
        // A run's spec is its schedule's template, as the user wrote it.
        Request::CreateRun(_) => {}
        _ => assert_none_in(&body(request).to_string()),
    }
}

/// The content of every Secret that there ever was. A create may land after the Secret of its pod has gone.
#[derive(Default)]
pub struct SecretContents(BTreeMap<String, TextMap>);

impl SecretContents {
    pub fn add(&mut self, object: &Object) {
        if let Ok(content) = serde_json::from_value(object.body["stringData"].clone()) {
            self.0.insert(object.name.clone(), content);
        }
    }

    /// Fills in the values that the pod refers to, as the kubelet does. Gives the markers that it is launched with.
    pub fn resolve(&self, pod: &mut Pod) -> BTreeSet<String> {
        let spec = pod.spec.as_ref().unwrap();
        let mounted = spec.volumes.iter().flatten().filter_map(|it| it.secret.as_ref()?.secret_name.as_ref());
        let properties = mounted.filter_map(|name| self.0.get(name)?.get("spark.properties"));
        let mut markers: BTreeSet<String> = properties.flat_map(|text| markers_in(text)).map(String::from).collect();
        let variables = spec.containers.iter().flat_map(|container| container.env.iter().flatten());
        let sources = variables.filter_map(|variable| variable.value_from.as_ref()?.secret_key_ref.as_ref());
        let values: TextMap =
            sources.filter_map(|it| Some((it.key.clone(), self.0.get(&it.name)?.get(&it.key)?.clone()))).collect();
        markers.extend(values.values().flat_map(|value| markers_in(value)).map(String::from));
        pods::reveal(pod, &values);
        markers
    }
}

/// The end of the log of a container that fails with these markers in its exception. What the code has set is left
/// out: a new leader may never get the driver's report, so only the plugin can blank that.
pub fn traceback(markers: &BTreeSet<String>) -> String {
    let quoted: Vec<&str> = markers.iter().map(String::as_str).filter(|marker| !marker.ends_with("code")).collect();
    match quoted.is_empty() {
        true => String::new(),
        false => format!("Traceback (most recent call last):\nValueError: refused {}", quoted.join(" and ")),
    }
}

impl Simulation {
    /// Gives the one ClusterSparkProfile markers that it has never had.
    pub(super) fn plant_in_profile(&mut self) {
        self.serial += 1;
        let marker = |name: &str| format!("{MARKER}{name}{}x", self.serial);
        let conf = json!({
            "spark.acme.fromProfile": marker("profile"),
            "spark.executorEnv.BAZ": marker("profileEnv"),
            "spark.kubernetes.driverEnv.API_KEY": marker("profileKey"),
        });
        self.set_profile(json!({"default": true, "sparkConf": conf}));
    }
}
