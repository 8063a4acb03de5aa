//! Objects as flat maps from a path to a value, in which the order of a list counts only where Kubernetes reads it.

use std::collections::BTreeMap;

use serde_json::Value;

pub type Flat = BTreeMap<String, String>;

/// What the API server fills in, or takes from the request's path.
const DEFAULTS: [(&str, &str); 5] = [
    ("readOnly", "false"),
    ("protocol", r#""TCP""#),
    ("namespace", r#""team""#),
    ("terminationGracePeriodSeconds", "30"),
    (
        "resizePolicy",
        r#"[{"resourceName": "cpu", "restartPolicy": "NotRequired"}, {"resourceName": "memory", "restartPolicy": "NotRequired"}]"#,
    ),
];

/// Adds the leaves of `value`, without those that only spell out a default. Spark's container is called `spark`.
pub fn flatten(path: &str, value: &Value, flat: &mut Flat) {
    let name = path.rsplit('.').next().unwrap_or_default();
    match value {
        Value::Null => {}
        _ if DEFAULTS
            .iter()
            .any(|(field, default)| *field == name && serde_json::from_str::<Value>(default).unwrap() == *value) => {}
        Value::String(text) if text.is_empty() && !path.ends_with(".value") => {}
        Value::Object(fields) => {
            if name == "emptyDir" {
                flat.insert(path.into(), String::new());
            }
            fields.iter().for_each(|(name, field)| flatten(&format!("{path}.{name}"), field, flat));
        }
        Value::Array(items) if name == "env" => environment(path, items, flat),
        Value::Array(items) if items.iter().all(|item| item["name"].is_string()) => {
            for item in items {
                let name = item["name"].as_str().unwrap_or_default();
                // Spark 4 shuffles the local directories before it numbers their volumes.
                if let Some(directory) =
                    item["mountPath"].as_str().filter(|_| matches!(name, "spark-local-dir-1" | "spark-local-dir-2"))
                {
                    let directory =
                        if directory.starts_with("/var/data/spark-") { "/var/data/spark" } else { directory };
                    flat.insert(format!("{path}[spill at {directory}]"), String::new());
                    continue;
                }
                let path = format!("{path}[{}]", if name.starts_with("spark-kubernetes-") { "spark" } else { name });
                assert!(!flat.contains_key(&format!("{path}.name")), "{path} is there twice");
                flatten(&path, item, flat);
            }
        }
        Value::String(text) => drop(flat.insert(path.into(), text.clone())),
        other => drop(flat.insert(path.into(), other.to_string())),
    }
}

/// Variables by name. The JVM's options are one list, except Spark's own settings, which come in no order.
fn environment(path: &str, variables: &[Value], flat: &mut Flat) {
    let mut options = BTreeMap::new();
    for variable in variables {
        let (name, value) = (variable["name"].as_str().unwrap(), variable["value"].as_str().unwrap_or_default());
        if let Some(index) = name.strip_prefix("SPARK_JAVA_OPT_") {
            match value.strip_prefix("-Dspark.").and_then(|setting| setting.split_once('=')) {
                Some((key, value)) => drop(flat.insert(format!("{path}[-Dspark.{key}]"), value.into())),
                None => drop(options.insert(index.parse::<u32>().unwrap(), value)),
            }
        } else if name == "SPARK_LOCAL_DIRS" {
            let mut directories: Vec<_> = value.split(',').collect();
            directories.sort();
            flat.insert(format!("{path}[{name}]"), directories.join(","));
        } else if variable["valueFrom"].is_object() {
            flatten(&format!("{path}[{name}]"), &variable["valueFrom"], flat);
        } else {
            flat.insert(format!("{path}[{name}]"), value.into());
        }
    }
    flat.insert(format!("{path}[options]"), format!("{:?}", options.values()));
}
