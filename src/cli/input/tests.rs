//! Manifests as people write them.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::api::to_yaml;
use crate::cli::lint::check;
use crate::conf::decode_text;

pub const APPLICATION: &str = "\
apiVersion: sparkoperator.k8s.io/v1beta2
kind: SparkApplication
metadata:
  name: pi
spec:
  sparkVersion: 4.0.1
  image: spark
  mainApplicationFile: local:///pi.py
";

fn read(bytes: impl AsRef<[u8]>) -> Input {
    let mut input = Input::read(&[], None);
    input.add_text("a.yaml", &decode_text(bytes.as_ref()).unwrap());
    input
}

fn findings(text: &str) -> Vec<String> {
    check(&read(text), &Defaults::default(), None, None).findings.0.iter().map(Finding::to_string).collect()
}

#[test]
fn encodings_line_ends_and_stray_white_space_change_nothing() {
    let clean = format!("{APPLICATION}  arguments:\n  - é\n  - |\n    two\n    lines\n");
    let utf16 =
        |to_bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{clean}").encode_utf16().flat_map(to_bytes).collect::<Vec<_>>();
    let padded = clean.replace("spark\n", "spark \t \n").replace("name: ", "name:\t");
    for bytes in [
        format!("\u{feff}{clean}").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        clean.replace('\n', "\r\n").into(),
        padded.into(),
    ] {
        let input = read(bytes);
        assert_eq!(input.findings.0, []);
        assert_eq!(input.workloads[0].spec, read(&clean).workloads[0].spec);
    }
}

#[test]
fn files_that_each_had_a_byte_order_mark_can_be_joined() {
    assert_eq!(read(format!("\u{feff}{APPLICATION}---\n\u{feff}{APPLICATION}")).workloads.len(), 2);
}

#[test]
fn broken_yaml_is_reported_with_its_line_and_cause() {
    for (line, cause) in [
        ("\tmode: cluster", "indented with a tab"),
        ("\u{a0}\u{a0}mode: cluster", "no-break space"),
        ("  mode: {REGISTRY}/spark", "in quotes"),
        ("```", "backticks"),
    ] {
        let found = findings(&format!("{APPLICATION}{line}\n"));
        assert!(found[0].starts_with("a.yaml:9: error: ") && found[0].contains(cause), "{line:?}: {found:?}");
    }
}

#[test]
fn a_character_that_only_looks_like_a_space_is_named_with_its_own_line() {
    for (clean, pasted, expected) in [
        ("apiVersion: ", "apiVersion:\u{a0} ", "a.yaml:1: error: column 12 has a no-break space (U+00A0)"),
        (": ", ":\u{a0}", "a.yaml:1: error: column 12 has a no-break space"),
        ("image: ", "image:\u{202f}", "a.yaml:7: error: column 9 has a no-break space (U+202F)"),
        ("spec:", "spec:\u{3000}", "a.yaml:5: error: column 6 has an unusual space (U+3000)"),
        ("kind:", "kind\u{200b}:", "a.yaml:2: error: column 5 has an invisible character (U+200B)"),
        ("SparkApplication", "SparkApplication\u{a0}", "a.yaml:2: error: column 23 has a no-break space"),
        ("pi.py", "pi.py\u{a0}", "a.yaml:8: warning: column 38 has a no-break space"),
        ("pi.py", "pi.py\n  arguments:\n  - a\n  -\u{a0}b", "a.yaml:11: error: column 4 has a no-break space"),
    ] {
        let found = findings(&APPLICATION.replace(clean, pasted));
        assert!(found.iter().any(|finding| finding.starts_with(expected)), "{pasted:?}: {found:#?}");
    }
}

#[test]
fn a_no_break_space_in_quotes_a_block_a_comment_or_between_words_is_kept_and_not_blamed() {
    let text =
        format!("{APPLICATION}  arguments: # a:\u{a0}b\n  - \"a:\u{a0}\"\n  - 10\u{a0}km\n  - |\n    a:\u{a0}b\n");
    assert_eq!(findings(&text), [""; 0]);
    assert_eq!(read(&text).workloads[0].spec.arguments[1], "10\u{a0}km");
    let found = findings(&format!("{text}\tmode: cluster\n"));
    assert!(!found[0].contains("no-break"), "{found:#?}");
}

#[test]
fn of_a_repeated_key_the_last_value_wins_with_a_warning_and_other_faults_are_still_found() {
    let text = format!(
        "{APPLICATION}  image: other\n  driver:\n    template: {{spec: {{hostname: a, hostname: b}}}}\n  mode: 3\n"
    );
    assert_eq!(read(&text).workloads[0].spec.image.as_deref(), Some("other"));
    let found = findings(&text);
    assert!(found[0].starts_with("a.yaml:9: warning: image: is also set on line 7"), "{found:#?}");
    assert!(found[1].starts_with("a.yaml:11: warning: hostname: is also set on line 11"), "{found:#?}");
    assert!(found.iter().any(|finding| finding.starts_with("a.yaml:12: error: spec.mode")), "{found:#?}");
    assert_eq!(findings("kind: Pod\nkind: Pod\n"), [""; 0]);
}

#[test]
fn a_template_cannot_be_rendered_as_a_job() {
    let refusal =
        read(format!("{APPLICATION}  mode: {{{{ .Values.mode }}}}\n")).jobs(&Defaults::default()).unwrap_err();
    assert!(refusal.to_string().contains("render it first"), "{refusal}");
}

#[test]
fn a_finding_sends_no_control_character_to_the_terminal() {
    let found = findings(&format!("{APPLICATION}  \"\\e[2Jx\\ny\": 1\n"));
    assert!(found[0].starts_with(r"a.yaml:9: error: spec.\u{1b}[2Jx\ny: no such field"), "{found:?}");
}

#[test]
fn an_unquoted_number_or_boolean_is_read_as_its_text_with_a_warning() {
    let text =
        format!("{APPLICATION}  sparkConf:\n    spark.a: 1.10\n    spark.b: yes\n    spark.c: 4g\n    spark.d: 007\n");
    let values: Vec<_> = read(&text).workloads[0].spec.spark_conf.values().cloned().collect();
    assert_eq!(values, ["1.10", "yes", "4g", "007"]);
    let places: Vec<_> = findings(&text)
        .iter()
        .map(|finding| finding.split(": the value has no quotes").next().unwrap().to_owned())
        .collect();
    assert_eq!(
        places,
        [
            "a.yaml:10: warning: spec.sparkConf[spark.a]",
            "a.yaml:11: warning: spec.sparkConf[spark.b]",
            "a.yaml:13: warning: spec.sparkConf[spark.d]"
        ]
    );
}

#[test]
fn numbers_are_read_as_kubectl_reads_them() {
    let input =
        read(format!("{APPLICATION}  suspend: on\n  volumes:\n  - {{name: a, secret: {{defaultMode: 0440}}}}\n"));
    let spec = &input.workloads[0].spec;
    assert_eq!((spec.suspend, spec.volumes[0].secret.as_ref().unwrap().default_mode), (Some(true), Some(0o440)));
}

#[test]
fn every_fault_is_named_at_once_by_its_line() {
    let text = format!(
        "{APPLICATION}  executor:\n    instanses: 2\n    cores: two\n    memory: lots\n    tolerations:\n    - efect: NoSchedule\n  instances: 2\n"
    );
    let found = findings(&text);
    let expected = [
        "a.yaml:10: error: spec.executor.instanses: no such field; did you mean instances?",
        "a.yaml:11: error: spec.executor.cores: found \"two\"; write a whole number",
        "a.yaml:12: error: spec.executor.memory: \"lots\"",
        "a.yaml:14: error: spec.executor.tolerations[0].efect: no such field; did you mean effect?",
        "a.yaml:15: error: spec.instances: no such field here; it belongs under spec.executor",
    ];
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(|(found, start)| found.starts_with(start)),
        "{found:#?}"
    );
}

#[test]
fn a_schedules_fault_is_placed_in_its_template() {
    let text = "apiVersion: sparkoperator.k8s.io/v1beta2\nkind: ScheduledSparkApplication\nmetadata: {name: pi}\nspec:\n  schedule: '@daily'\n  template:\n    sparkVersion: 4.0.1\n    mainClass: Main\n    image: spark\n    driver:\n      memory: lots\n";
    assert!(findings(text)[0].starts_with("a.yaml:11: error: spec.template.driver.memory: "), "{:?}", findings(text));
}

#[test]
fn schedules_profiles_and_queues_are_checked_though_no_application_uses_them() {
    for (kind, spec, start) in [
        (
            "SparkProfile",
            "  sparkConf:\n    spark.executor.memory: lots",
            "a.yaml:6: error: spec.sparkConf[spark.executor.memory]: ",
        ),
        (
            "ClusterSparkProfile",
            "  limits:\n    maxDriverMemory: lots",
            "a.yaml:6: error: spec.limits.maxDriverMemory: ",
        ),
        ("SparkQueue", "  capacity:\n    cpu: lots", "a.yaml:6: error: spec.capacity"),
        (
            "ScheduledSparkApplication",
            "  schedule: daily\n  template: {sparkVersion: 4.0.1, image: a, mainClass: A}",
            "a.yaml:5: error: spec.schedule: ",
        ),
    ] {
        let version = ServedKind::named(kind).unwrap().resource().api_version;
        let found = findings(&format!("apiVersion: {version}\nkind: {kind}\nmetadata: {{name: a}}\nspec:\n{spec}\n"));
        assert!(found.len() == 1 && found[0].starts_with(start), "{found:?}");
    }
}

#[test]
fn a_wrong_kind_or_version_is_a_fault_and_other_kinds_are_skipped() {
    assert!(
        findings(&APPLICATION.replace("SparkApplication", "SparkAplication"))[0].ends_with("write SparkApplication")
    );
    assert!(findings(&APPLICATION.replace("v1beta2", "v1beta1"))[0].ends_with("write sparkoperator.k8s.io/v1beta2"));
    assert_eq!(
        findings(&format!("---\n---\napiVersion: v1\nkind: Pod\nspec: 3\n---\n- a list\n---\n{APPLICATION}")),
        [""; 0]
    );
}

#[test]
fn an_application_finds_its_config_map_and_profile_in_a_list() {
    let object = |version, kind, namespace: &str, field: &str, content: Value| json!({"apiVersion": version, "kind": kind, "metadata": {"name": "mine", "namespace": namespace}, field: content});
    let list = json!({"apiVersion": "v1", "kind": "List", "items": [
        object("v1", "ConfigMap", "default", "data", json!({"spark-defaults.conf": "spark.a 1"})),
        object("v1", "ConfigMap", "other", "data", json!({"spark-defaults.conf": "spark.a 2"})),
        object("firesteel.dev/v1alpha1", "SparkProfile", "default", "spec", json!({"sparkConf": {"spark.b": "3"}})),
    ]});
    let input = read(format!("{APPLICATION}  sparkConfigMap: mine\n  profile: mine\n---\n{list}"));
    let settings = &input.jobs(&Defaults::default()).unwrap()[0].settings;
    assert_eq!([settings.get("spark.a"), settings.get("spark.b")], [Some("1"), Some("3")]);
}

#[test]
fn anchors_and_merges_work_and_the_maps_own_keys_win() {
    let input = read(format!(
        "{APPLICATION}  driver: &role {{cores: 2, memory: 2g}}\n  executor:\n    cores: 4\n    <<: *role\n"
    ));
    let executor = &input.workloads[0].spec.executor;
    assert_eq!((executor.cores, executor.memory.as_deref()), (Some(4), Some("2g")));
}

#[test]
fn deep_nesting_and_exploding_aliases_are_refused() {
    assert!(findings(&"[".repeat(100_000))[0].contains("error"));
    assert!(findings(&format!("{}{}", "[".repeat(65), "]".repeat(65)))[0].ends_with("nested more than 64 deep"));
    let doubling: String = (1..40).map(|level| format!("a{level}: &a{level} [*a{0}, *a{0}]\n", level - 1)).collect();
    assert!(findings(&format!("a0: &a0 x\n{doubling}"))[0].ends_with("aliases expand to more than 32 MiB"));
    assert!(findings("a: &a [*a]")[0].contains("inside the value that it names"));
}

#[test]
fn a_directory_is_read_with_the_manifests_below_it_and_a_missing_file_is_named() {
    let directory = tempfile::tempdir().unwrap();
    for (file, text) in [
        ("jobs/pi.yml", APPLICATION),
        ("jobs/notes.txt", "\t{"),
        ("chart/pod.yaml", "a: {{ .b }}"),
        (".git/x.yaml", "\t{"),
    ] {
        let file = directory.path().join(file);
        std::fs::create_dir_all(file.parent().unwrap()).unwrap();
        std::fs::write(file, text).unwrap();
    }
    let input = Input::read(&[directory.path().into(), "missing.yaml".into()], Some("team"));
    assert_eq!(input.workloads[0].owner.namespace, "team");
    assert!(
        input.findings.0.len() == 1
            && input.findings.0[0].to_string().starts_with("missing.yaml: error: cannot be read")
    );
}

fn any_json() -> impl Strategy<Value = Value> {
    let text = || prop_oneof![".{0,6}", "[-a0n1y:#~. \n]{0,6}", "(on|null|0x1|1e3|<<)", "a[ a\n#]{0,6}a\n"];
    let leaf = prop_oneof![
        text().prop_map(Value::from),
        any::<i32>().prop_map(Value::from),
        any::<bool>().prop_map(Value::from)
    ];
    leaf.prop_recursive(4, 24, 4, move |inner| {
        let key = text().prop_filter("a merge key", |key| key != "<<");
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
            prop::collection::vec((key, inner), 0..4).prop_map(Value::from_iter),
        ]
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn printed_yaml_reads_back_as_the_same_value(value in any_json()) {
        let text = to_yaml(&value);
        let (documents, fault) = yaml::parse(&text);
        prop_assert!(fault.is_none(), "{fault:?} in {text}");
        prop_assert_eq!(documents[0].to_json(), value, "{}", text);
    }

    #[test]
    fn no_value_in_any_field_causes_a_panic(field in "(driver|executor): \\{(template|env|ports|labels|gpu|secrets|memory)|deps: \\{jars", value in any_json()) {
        let input = read(format!("{APPLICATION}  {field}: {value}}}\n"));
        for workload in &input.workloads {
            if let Some(job) = input.resolve(workload, &Defaults::default(), &mut Findings::default()) {
                prop_assert_eq!(&pods::preview(&job, &pods::Options::default())[0]["metadata"]["name"], "pi-driver");
            }
        }
    }
}
