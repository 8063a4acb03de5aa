//! Spark's own pod builders against ours, field by field.

mod flat;
mod intended;

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use firesteel::api::{TextMap, read_value};
use firesteel::conf::properties;
use firesteel::job::{Defaults, Layers, Owner, resolve};
use firesteel::pods::{Options, preview};
use regex::Regex;
use serde_json::{Value, json};

use self::flat::{Flat, flatten};
use self::intended::{FALLBACK, INTENDED, Intended};

/// Our objects for one configuration.
struct Ours(Vec<Value>);

impl Ours {
    fn build(spec: &Value) -> Self {
        let owner = Owner { name: "pi".into(), namespace: "team".into(), uid: "uid".into(), ..Owner::default() };
        let spec = read_value(spec, "spec").unwrap();
        let layers = Layers::gather(&owner, &spec, &Defaults::default(), &[], &[], None).unwrap();
        Self(preview(&resolve(owner, Arc::new(spec), &layers).unwrap(), &Options::default()))
    }

    fn file(&self, name: &str) -> &str {
        self.0.iter().find_map(|object| object["stringData"][name].as_str()).unwrap()
    }

    /// The pod with the values that it takes from the attempt's Secret written out, as Spark writes them.
    fn with_values(&self, pod: &Value) -> Value {
        const HIDDEN: &str = "FIRESTEEL_VALUE_";
        let value_of = |key: &str| self.file(key).replace("$$", "$$$$");
        match pod {
            Value::Object(fields) => match pod["valueFrom"]["secretKeyRef"]["key"].as_str() {
                Some(key) if key.starts_with(HIDDEN) => json!({"name": pod["name"], "value": value_of(key)}),
                _ => fields.iter().map(|(name, field)| (name.clone(), self.with_values(field))).collect(),
            },
            Value::Array(items) => {
                let is_part = |item: &&Value| item["name"].as_str().is_some_and(|name| name.starts_with(HIDDEN));
                items.iter().filter(|item| !is_part(item)).map(|item| self.with_values(item)).collect()
            }
            Value::String(text) if text.contains(HIDDEN) => {
                let reference = Regex::new(&format!(r"\$\(({HIDDEN}\w+)\)")).unwrap();
                let text = reference.replace_all(text, |found: &regex::Captures| value_of(&found[1]));
                text.replace("$(SPARK_EXECUTOR_ID)", "1").into()
            }
            other => other.clone(),
        }
    }

    fn properties(&self) -> TextMap {
        let read = properties::read(self.file("spark.properties"), "spark.properties").unwrap();
        read.into_iter().map(|property| (property.key, property.value)).collect()
    }

    /// What Spark is told of the names and ids that it would otherwise draw at random.
    fn identity(&self) -> Value {
        let driver = &self.0[1]["metadata"]["ownerReferences"][0];
        json!({"appId": self.properties()["spark.app.id"], "driverName": driver["name"], "driverUid": driver["uid"]})
    }
}

fn spec(version: &str, changes: &Value) -> Value {
    let mut spec = json!({"sparkVersion": version, "mainClass": "Main", "mainApplicationFile": "local:///app.jar"});
    changes.as_object().unwrap().iter().for_each(|(name, value)| spec[name] = value.clone());
    spec["sparkConf"]["spark.kubernetes.container.image"] = json!("spark");
    spec
}

/// The case as spark-submit would hand it to the builders. The settings are the user's, and not what we made of them.
fn submission(spec: &Value, ours: &Ours, scratch: &Path) -> Value {
    let (file, properties) = (spec["mainApplicationFile"].as_str().unwrap(), ours.properties());
    let mut conf = json!({"spark.app.name": "pi", "spark.kubernetes.namespace": "team"});
    for key in ["spark.master", "spark.kubernetes.driver.pod.name", "spark.kubernetes.executor.podNamePrefix"] {
        conf[key] = json!(properties[key]);
    }
    spec["sparkConf"].as_object().into_iter().flatten().for_each(|(key, value)| conf[key] = value.clone());
    for role in ["driver", "executor"].into_iter().filter(|role| spec[role]["template"].is_object()) {
        let mut pod = spec[role]["template"].clone();
        (pod["apiVersion"], pod["kind"]) = (json!("v1"), json!("Pod"));
        conf[format!("spark.kubernetes.{role}.podTemplateFile")] = json!(save(scratch, &pod.to_string()));
    }
    let class = match file.rsplit('.').next() {
        Some("py") => "org.apache.spark.deploy.PythonRunner",
        Some("R") => "org.apache.spark.deploy.RRunner",
        _ => {
            conf["spark.jars"] =
                json!(conf["spark.jars"].as_str().into_iter().chain([file]).collect::<Vec<_>>().join(","));
            "Main"
        }
    };
    let mut case = ours.identity();
    (case["conf"], case["file"], case["class"]) = (conf, json!(file), json!(class));
    (case["arguments"], case["proxyUser"]) =
        (spec.get("arguments").cloned().unwrap_or(json!([])), spec["proxyUser"].clone());
    case
}

fn save(scratch: &Path, text: &str) -> String {
    let file = scratch.join(format!("{}.yaml", std::fs::read_dir(scratch).unwrap().count()));
    std::fs::write(&file, text).unwrap();
    file.display().to_string()
}

fn ask_spark(version: &str, cases: Vec<Value>, scratch: &Path) -> Vec<Value> {
    let lab = std::env::var("FIRESTEEL_LAB").expect("FIRESTEEL_LAB names the directory with Spark's jars");
    let answers = scratch.join("answers.json");
    let output = Command::new("java")
        .args([
            "-XX:TieredStopAtLevel=1",
            "-XX:+UseSerialGC",
            "-cp",
            &format!("{lab}/pyspark-{version}/pyspark/jars/*"),
        ])
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/oracle_pods/Pods.java"))
        .arg(save(scratch, &json!(cases).to_string()))
        .arg(&answers)
        .env_remove("SPARK_USER")
        .env_remove("HADOOP_CONF_DIR")
        .output()
        .expect("java is installed");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&std::fs::read(answers).unwrap()).unwrap()
}

/// The pods, the driver's Service, the claims and the settings, with names that have a random part made alike.
fn comparable(driver: &Value, executor: &Value, objects: &[Value], properties: &Value) -> Flat {
    let mut flat = Flat::new();
    for (name, part) in [("driver", driver), ("executor", executor), ("properties", properties)] {
        flatten(name, part, &mut flat);
    }
    for object in objects {
        let name = object["metadata"]["name"].as_str().unwrap_or_default();
        match object["kind"].as_str().unwrap_or_default() {
            "Service" if name.ends_with("-driver-svc") => flatten("service", object, &mut flat),
            "PersistentVolumeClaim" => flatten(&format!("claim[{}]", name.contains("-driver-")), object, &mut flat),
            "Service" | "Secret" | "ConfigMap" => {}
            other => drop(flat.insert(other.into(), String::new())),
        }
    }
    static RANDOM: std::sync::LazyLock<Regex> = std::sync::LazyLock::new(|| {
        Regex::new(
            "(/var/data/spark)-[-0-9a-f]+|[-a-z0-9]+(-driver-svc|-driver-pvc-0)|[-a-z0-9]+-exec-(?:slot-0|1)(-pvc-0)",
        )
        .unwrap()
    });
    flat.into_iter().map(|(path, value)| (path, RANDOM.replace_all(&value, "$1$2$3").into_owned())).collect()
}

/// Collects the differences that no rule explains, and notes which rules were needed.
#[derive(Default)]
struct Verdict {
    unexplained: BTreeSet<String>,
    needed: BTreeSet<&'static str>,
    compared: usize,
}

impl Verdict {
    fn compare(&mut self, case: &str, ours: &Flat, sparks: &Flat, rules: &[(Regex, &'static Intended)]) {
        for path in ours.keys().chain(sparks.keys()).collect::<BTreeSet<_>>() {
            let (our, spark) = (ours.get(path), sparks.get(path));
            self.compared += 1;
            if our == spark {
                continue;
            }
            let line = format!(
                "{path}: ours {}, Spark's {}",
                our.map_or("none", |our| our),
                spark.map_or("none", |spark| spark)
            );
            match rules.iter().find(|(pattern, _)| pattern.is_match(&line)) {
                Some((_, rule)) => drop(self.needed.insert(rule.name)),
                None if self.unexplained.iter().any(|known| known.starts_with(&line)) => {}
                None => drop(self.unexplained.insert(format!("{line} ({case})"))),
            }
        }
    }

    fn assert_explained(&self) {
        assert!(self.unexplained.is_empty(), "{:#?}", self.unexplained);
        println!("compared {} fields", self.compared);
    }
}

fn compile(rules: impl IntoIterator<Item = &'static Intended>) -> Vec<(Regex, &'static Intended)> {
    rules
        .into_iter()
        .flat_map(|rule| rule.lines.iter().map(move |line| (Regex::new(&format!("^(?:{line})")).unwrap(), rule)))
        .collect()
}

fn cases() -> Vec<(String, Value)> {
    serde_saphyr::from_str::<serde_json::Map<_, _>>(include_str!("cases.yaml")).unwrap().into_iter().collect()
}

#[test]
#[ignore = "needs Spark's jars: make oracles"]
fn our_pods_are_sparks_but_for_the_intended_differences() {
    let (mut verdict, rules, cases) = (Verdict::default(), compile(&INTENDED), cases());
    assert!(cases.len() >= 40);
    for version in ["3.5.10", "4.3.0"] {
        let scratch = tempfile::tempdir().unwrap();
        let specs: Vec<_> = cases.iter().map(|(_, changes)| spec(version, changes)).collect();
        let ours: Vec<_> = specs.iter().map(Ours::build).collect();
        let submissions = specs.iter().zip(&ours).map(|(spec, ours)| submission(spec, ours, scratch.path())).collect();
        for (((name, _), ours), sparks) in cases.iter().zip(ours).zip(ask_spark(version, submissions, scratch.path())) {
            assert_eq!(sparks["refusal"], Value::Null, "{name} on {version}");
            let [driver, executor] = [&ours.0[0], &ours.0[1]].map(|pod| ours.with_values(pod));
            let our = comparable(&driver, &executor, &ours.0[2..], &json!(ours.properties()));
            let spark = comparable(
                &sparks["driver"],
                &sparks["executor"],
                sparks["objects"].as_array().unwrap(),
                &sparks["properties"],
            );
            verdict.compare(&format!("{name} on {version}"), &our, &spark, &rules);
        }
    }
    verdict.assert_explained();
    assert_eq!(
        verdict.needed,
        INTENDED.iter().map(|rule| rule.name).collect(),
        "a difference is listed that no longer exists"
    );
}

/// Spark's builder gets our `spark.properties` and template, as a driver in the fallback does.
#[test]
#[ignore = "needs Spark's jars: make oracles"]
fn in_the_fallback_spark_builds_the_executor_that_we_would() {
    let every_field: Value = serde_saphyr::from_str(include_str!("../../../src/pods/tests/every-field.yaml")).unwrap();
    let (mut verdict, rules, mut cases) = (Verdict::default(), compile(INTENDED.iter().chain(&FALLBACK)), cases());
    cases.push(("every field".into(), every_field));
    for version in ["3.5.10", "4.3.0"] {
        let scratch = tempfile::tempdir().unwrap();
        let build = |(_, changes): &(String, Value)| {
            let mut spec = spec(version, changes);
            (spec["sparkVersion"], spec["executorManager"]) = (json!(version), json!("Driver"));
            Ours::build(&spec)
        };
        let ours: Vec<_> = cases.iter().map(build).collect();
        let settings = |(ours, (_, changes)): (&Ours, &(String, Value))| {
            let mut case = ours.identity();
            case["proxyUser"] = changes["proxyUser"].clone();
            case["conf"] = json!(ours.properties());
            case["conf"]["spark.kubernetes.executor.podTemplateFile"] =
                json!(save(scratch.path(), ours.file("executor-template.yaml")));
            case
        };
        let answers = ask_spark(version, ours.iter().zip(&cases).map(settings).collect(), scratch.path());
        for (((name, _), ours), sparks) in cases.iter().zip(&ours).zip(answers) {
            assert_eq!(sparks["refusal"], Value::Null, "{name} on {version}");
            let [our, spark] = [&ours.0[1], &sparks["executor"]]
                .map(|pod| comparable(&Value::Null, &ours.with_values(pod), &[], &Value::Null));
            // What only the operator adds must come through the template here.
            let strict: Vec<_> = rules.iter().filter(|(_, rule)| rule.in_fallback).cloned().collect();
            verdict.compare(&format!("{name} on {version}"), &our, &spark, &strict);
        }
    }
    verdict.assert_explained();
}

#[test]
fn the_compatibility_page_lists_each_intended_difference() {
    let page = include_str!("../../../docs/compatibility.md");
    INTENDED
        .iter()
        .chain(&FALLBACK)
        .for_each(|rule| assert!(page.contains(&format!("\n| {} |", rule.name)), "{}", rule.name));
}
