//! `firesteel explain -f` as a script calls it.

use std::process::{Command, Output};

use serde_json::{Value, json};

const MANIFESTS: &str = "\
apiVersion: sparkoperator.k8s.io/v1beta2
kind: SparkApplication
metadata: {name: first}
spec:
  type: Scala
  sparkVersion: 4.0.1
  image: spark:4.0.1
  mainApplicationFile: local:///pi.jar
  sparkConf: {spark.default.parallelism: '50', spark.executor.memroy: 1g}
  driver: {}
  executor: {}
---
apiVersion: sparkoperator.k8s.io/v1alpha1
kind: SparkConnect
metadata: {name: second}
spec: {sparkVersion: 4.0.1, image: 'spark:4.0.1', server: {memory: lots}, executor: {}}
";
const DEFAULTS: &str = "# shared\nspark.default.parallelism 10\n";

fn explain(encode: impl Fn(&str) -> Vec<u8>, words: &str) -> Output {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("apps.yaml"), encode(MANIFESTS)).unwrap();
    std::fs::write(directory.path().join("spark-defaults.conf"), encode(DEFAULTS)).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_firesteel"));
    command.args(["explain", "--defaults", "spark-defaults.conf"]).args(words.split_whitespace());
    command.current_dir(directory.path()).env("KUBECONFIG", "absent").output().unwrap()
}

fn plain(text: &str) -> Vec<u8> {
    text.into()
}

#[test]
fn the_answer_is_on_standard_output_and_the_warnings_are_on_both() {
    let output = explain(plain, "-f apps.yaml first spark.default.parallelism -o json");
    let answer: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(
        answer["properties"],
        json!({"spark.default.parallelism": {
            "value": "50", "layer": "sparkConf", "origin": "spec.sparkConf[spark.default.parallelism]",
            "overrides": [{"value": "10", "layer": "defaults", "origin": "spark-defaults.conf:2"}],
        }})
    );
    for warnings in [answer["warnings"].to_string(), String::from_utf8(output.stderr).unwrap()] {
        assert!(warnings.contains("did you mean spark.executor.memory?"), "{warnings}");
    }
}

#[test]
fn files_saved_on_windows_give_the_same_answer() {
    let windows = |text: &str| format!("\u{FEFF}{}", text.replace('\n', " \r\n"));
    let wide = |text: &str| windows(text).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let clean = explain(plain, "-f apps.yaml first");
    assert!(clean.status.success());
    assert_eq!(explain(|text| windows(text).into(), "-f apps.yaml first"), clean);
    assert_eq!(explain(wide, "-f apps.yaml first"), clean);
}

#[test]
fn bad_input_ends_with_1_and_a_wrong_call_with_2() {
    for (words, code, says) in [
        ("-f apps.yaml", 1, r#"spec.server.memory: "lots" is not a size"#),
        ("-f apps.yaml third", 1, "only first, second"),
        ("-f apps.yaml first spark.ui.prot", 1, "did you mean spark.ui.port?"),
        ("-f absent.yaml", 1, "cannot be read"),
        ("", 2, "NAME"),
    ] {
        let output = explain(plain, words);
        let error = String::from_utf8(output.stderr).unwrap();
        assert!(error.contains(says), "{error}");
        assert_eq!((output.status.code(), output.stdout.len()), (Some(code), 0), "{words}");
    }
}
