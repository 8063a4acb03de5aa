//! The walk over the fields of Kubeflow's CRDs: each is in ours, and each takes effect or is documented as inert.

use std::path::Path;

use super::*;
use crate::api::{ServedKind, SparkApplicationSpec};

struct Field {
    kind: String,
    path: String,
    type_name: String,
}

fn kubeflows_fields() -> Vec<Field> {
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/kubeflow-examples/fields.txt");
    let text = std::fs::read_to_string(&file).unwrap_or_else(|error| panic!("{}: {error}", file.display()));
    assert!(text.lines().count() > 100, "{} lists too few fields", file.display());
    let field = |line: &str| match line.split(' ').collect::<Vec<_>>()[..] {
        [kind, path, type_name] => Field { kind: kind.into(), path: path.into(), type_name: type_name.into() },
        _ => panic!("{line:?} is not a kind, a path and a type"),
    };
    text.lines().map(field).collect()
}

fn every_field() -> Value {
    serde_saphyr::from_str(include_str!("every-field.yaml")).unwrap()
}

#[test]
#[ignore = "needs ../shared; make test runs it if that is there"]
fn shared_our_crds_have_every_field_of_kubeflows_with_its_type() {
    for Field { kind, path, type_name } in kubeflows_fields() {
        let pointer = format!(".{path}")
            .replace(".*", "/additionalProperties")
            .replace("[]", "/items")
            .replace('.', "/properties/");
        let schema = ServedKind::named(&kind)
            .unwrap()
            .schema()
            .pointer(&pointer)
            .unwrap_or_else(|| panic!("{kind} lacks {path}"));
        let expected = match type_name.as_str() {
            "string" | "date-time" => "string",
            "boolean" => "boolean",
            "int32" | "int64" => "integer",
            list if list.starts_with("[]") => "array",
            _ => "object",
        };
        assert_eq!(schema["type"], expected, "{kind} {path}");
    }
}

#[test]
fn a_spec_with_every_field_opens_whole_and_unknown_fields_are_harmless() {
    let mut stored = every_field();
    patch(&mut stored, &json!({"labels": {"dag_id": "a"}, "serviceAccount": "flyte"}));
    assert_eq!(json!(crate::api::read_spec::<SparkApplicationSpec>(&stored.to_string()).unwrap()), every_field());
}

/// Another valid value for a field, or null to leave it out.
fn changed(path: &str, value: &Value) -> Value {
    let name = path.rsplit('.').next().unwrap();
    let choices = [
        ("type", "Java"),
        ("mode", "client"),
        ("imagePullPolicy", "Never"),
        ("serviceType", "LoadBalancer"),
        ("protocol", "UDP"),
    ];
    let more = [("sparkVersion", "4.1.0"), ("memoryLimit", "65Gi"), ("pythonVersion", "2")];
    match (value, choices.iter().chain(&more).find(|(field, _)| *field == name)) {
        _ if path == "spec.restartPolicy.type" => json!("Always"),
        _ if path == "spec.volumes" => json!([{"name": "data", "hostPath": {"path": "/mnt"}}]),
        (_, Some((_, choice))) => json!(choice),
        (Value::String(text), _) => json!(format!("{text}1")),
        (Value::Bool(flag), _) => json!(!flag),
        (Value::Number(number), _) => json!(number.as_i64().unwrap() + 1),
        _ => Value::Null,
    }
}

/// What a spec decides. Of an executor's field only the executors count, since `spark.properties` repeats settings
/// whether or not anything reads them.
fn effect(kind: OwnerKind, spec: &Value, path: &str, manager: &str) -> Option<String> {
    let mut spec = spec.clone();
    patch(&mut spec, &json!({"sparkConf": {"spark.firesteel.executorManager": manager}}));
    let job = resolve(Owner { kind, ..owner("pi") }, &spec).ok()?;
    let options = Options {
        driver_pdb: true,
        batch_scheduler: true,
        ingress_url_format: Some("ui.test".into()),
        ..Options::default()
    };
    let objects = Objects::of(&job, &options);
    if job.warnings.iter().any(|warning| warning.starts_with(&format!("{path}: has no effect while"))) {
        return Some(String::new());
    }
    Some(match (path.starts_with("spec.executor.") || path.starts_with("spec.dynamicAllocation."), manager) {
        (true, "Operator") => format!("{} {:?} {}", objects.executor(), job.allocation, job.pods.keeps_executors),
        (true, _) => objects.all("Secret")[0].to_string(),
        (false, _) => json!(objects.0).to_string(),
    })
}

/// Specs in which each field gets a turn at not being overruled by another.
fn baselines(kind: OwnerKind) -> Vec<Value> {
    let role = json!({"memoryOverhead": null, "image": null, "coreRequest": null});
    let mut full = every_field();
    if kind == OwnerKind::Connect {
        let role = json!({"cores": 2, "memory": "1024", "template": full["driver"]["template"]});
        (full["server"], full["executor"]) = (role.clone(), role);
        let server = json!({"service": {"spec": {"type": "NodePort"}}, "authentication": "None"});
        patch(&mut full, &json!({"server": server, "executor": {"instances": 2}}));
    }
    let mut other = full.clone();
    patch(
        &mut other,
        &json!({
            "batchScheduler": null, "driver": role, "executor": role,
            "monitoring": {"metricsPropertiesFile": null, "prometheus": {"configFile": null}},
            "dynamicAllocation": {"initialExecutors": 1, "shuffleTrackingEnabled": true},
        }),
    );
    let remote = json!({"spark.shuffle.service.enabled": null, "spark.shuffle.sort.io.plugin.class": "Remote"});
    patch(&mut full, &json!({"sparkConf": remote}));
    vec![full, other]
}

fn takes_effect(kind: OwnerKind, baselines: &[Value], path: &str, manager: &str) -> bool {
    let pointer = path["spec".len()..].replace("[]", "/0").replace('*', "C").replace('.', "/");
    baselines.iter().any(|baseline| {
        let Some(value) = baseline.pointer(&pointer) else { return false };
        let (parent, name) = pointer.rsplit_once('/').unwrap();
        let mut other = baseline.clone();
        patch(other.pointer_mut(parent).unwrap(), &json!({name: changed(path, value)}));
        let before = effect(kind, baseline, path, manager).expect("a baseline resolves");
        effect(kind, &other, path, manager).is_some_and(|after| after != before)
    })
}

/// The fields of the table in the compatibility page under `heading`, each with its row.
fn documented(heading: &str) -> Vec<(&'static str, &'static str)> {
    let page = include_str!("../../../docs/compatibility.md");
    let section = page.split("\n#").find(|section| section.lines().next().unwrap().ends_with(heading)).expect(heading);
    let rows = section.lines().filter(|line| line.starts_with("| `"));
    rows.flat_map(|row| row.split('|').nth(1).unwrap().split('`').skip(1).step_by(2).map(move |field| (field, row)))
        .collect()
}

fn source_under(path: &Path) -> String {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| source_under(&entry.unwrap().path())).collect(),
        Err(_) => std::fs::read_to_string(path).unwrap(),
    }
}

/// The code of the life cycle.
fn life_cycle() -> String {
    source_under(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/lifecycle"))
}

#[test]
#[ignore = "needs ../shared; make test runs it if that is there"]
fn shared_every_field_takes_effect_in_both_modes_or_is_documented_as_inert() {
    let (inert, steering, life_cycle) =
        (documented("Fields that have no effect"), documented("Fields that steer the life cycle"), life_cycle());
    let baselines = [OwnerKind::Application, OwnerKind::Connect].map(baselines);
    let mut wrong = Vec::new();
    for Field { kind, path, type_name } in kubeflows_fields() {
        // A schedule's template is a SparkApplication's spec, in the same type.
        if !path.starts_with("spec.") || path.starts_with("spec.template") || type_name.ends_with("object") {
            continue;
        }
        for manager in ["Operator", "Driver"] {
            let changes_objects = match kind.as_str() {
                "SparkApplication" => takes_effect(OwnerKind::Application, &baselines[0], &path, manager),
                "SparkConnect" => takes_effect(OwnerKind::Connect, &baselines[1], &path, manager),
                _ => false,
            };
            let name = path.rsplit('.').next().unwrap();
            let in_rust: String = name
                .chars()
                .flat_map(|c| c.is_uppercase().then_some('_').into_iter().chain(c.to_lowercase()))
                .collect();
            let is_read = [format!(".{in_rust}"), format!("{name}\"")].iter().any(|text| life_cycle.contains(text));
            let steers =
                steering.iter().any(|(field, _)| *field == &path["spec.".len()..]) && (is_read || name == "type");
            let applies = |row: &str| {
                !row.contains("`executorManager: ") || row.contains(&format!("`executorManager: {manager}`"))
            };
            let is_inert = inert.iter().any(|(field, row)| *field == &path["spec.".len()..] && applies(row));
            if (changes_objects || steers) == is_inert {
                wrong.push(format!(
                    "{kind} {path} under {manager}: {}",
                    if is_inert { "is not inert" } else { "has no effect" }
                ));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}
