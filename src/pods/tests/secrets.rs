//! Values that may be secret stand only in Secrets, and reach their containers unchanged.

use serde_json::{Value, json};

use super::{Objects, Options, cx, env, item, java_options, job, mounted, preview, spark};
use crate::pods::{self, Attempt, ExecutorParams};

fn planted(manager: &str) -> Value {
    let variables = |name: &str| json!([{"name": "FOO", "value": format!("q7mark-{name}")}]);
    json!({
        "executorManager": manager,
        "mainApplicationFile": "https://repo.example/app.jar?sig=q7mark-file",
        "arguments": ["--pin", "q7mk", "q7mark-argument", "--day", "2026-05-01"],
        "sparkConf": {
            "spark.executorEnv.BAR": "q7mark-$$-executor",
            "spark.executorEnv.URL": "jdbc:x://db?user=$(FOO)&password=q7mark-url",
            "spark.kubernetes.driverEnv.DB_PASS": "q7mk",
            "spark.firesteel.logUrl": "https://logs.example/{{POD_NAME}}?token=q7mark-link",
        },
        "monitoring": {
            "exposeDriverMetrics": false,
            "exposeExecutorMetrics": false,
            "metricsProperties": "*.sink.influx.password=q7mark-sink",
            "prometheus": {"jmxExporterJar": "/prometheus/jmx.jar"},
        },
        "driver": {
            "env": variables("driver"),
            "sidecars": [{"name": "proxy", "image": "proxy", "args": ["--token=q7mark-flag"], "env": variables("side")}],
        },
        "executor": {
            "instances": 2,
            "javaOptions": "-Xss4m '-Dfoo=q7mark option'",
            "template": {"spec": {"initContainers": [{"name": "fetch", "image": "fetch", "env": variables("init")}]}},
        },
    })
}

#[test]
fn no_object_but_a_secret_holds_a_value_that_may_be_secret() {
    for manager in ["Operator", "Driver"] {
        let objects = preview(&job(planted(manager)), &Options::default());
        for object in objects.iter().filter(|object| object["kind"] != "Secret" && object["binaryData"].is_null()) {
            assert!(!object.to_string().contains("q7m"), "{object:#}");
        }
        assert_eq!(spark(&objects[0])["terminationMessagePolicy"], "File");
    }
    assert_eq!(spark(cx(json!({})).driver())["terminationMessagePolicy"], "FallbackToLogsOnError");
}

#[test]
fn each_container_gets_the_values_that_were_written() {
    let objects = cx(planted("Operator"));
    assert_eq!(objects.all("Secret").len(), 1, "the attempt's own serves the executors too");
    let arguments = spark(objects.driver())["args"].as_array().unwrap();
    assert_eq!(arguments[arguments.len() - 5..], planted("")["arguments"].as_array().unwrap()[..]);
    assert_eq!(mounted(objects.executor(), "/etc/metrics/conf")["secret"]["items"][0]["key"], "metrics.properties");
    assert_eq!(objects.file("metrics.properties"), "*.sink.influx.password=q7mark-sink");
    assert_eq!(env(objects.driver(), "DB_PASS"), "q7mk");
    assert_eq!(env(objects.executor(), "BAR"), "q7mark-$$$$-executor");
    assert_eq!(env(objects.executor(), "URL"), "jdbc:x://db?user=$(FOO)&password=q7mark-url");
    assert_eq!(java_options(objects.executor())[..2], ["-Xss4m", "-Dfoo=q7mark option"]);
}

#[test]
fn executors_share_a_hidden_option_that_has_their_id() {
    let objects = cx(json!({"executor": {"instances": 2, "javaOptions": "-Dtoken=q7mark-{{EXECUTOR_ID}}"}}));
    assert_eq!(objects.all("Secret").len(), 1);
    assert_eq!(java_options(&objects.0[2])[0], "-Dtoken=q7mark-$(SPARK_EXECUTOR_ID)");
}

#[test]
fn sparks_own_back_end_is_given_references_for_its_executors() {
    let objects = Objects(preview(&job(planted("Driver")), &Options::default()));
    let (properties, template) = (objects.properties(), objects.template());
    let for_executors = properties.iter().filter(|(key, _)| key.starts_with("spark.executor"));
    assert_eq!(for_executors.filter(|(_, value)| value.contains("q7m")).count(), 0, "{properties:#?}");
    assert!(!template.to_string().contains("q7m"));
    let value_of = |name: &str| {
        objects.file(item(&spark(&template)["env"], "name", name)["valueFrom"]["secretKeyRef"]["key"].as_str().unwrap())
    };
    assert_eq!(value_of("BAR"), "q7mark-$$-executor");
    let reference = properties["spark.executor.extraJavaOptions"].strip_prefix("-Xss4m $(").unwrap();
    assert_eq!(value_of(reference.trim_end_matches(')')), "-Dfoo=q7mark option");
}

#[test]
fn a_value_that_only_the_driver_knows_gets_a_secret_of_its_own() {
    let launched = job(json!({"executor": {"javaOptions": "-Dfoo=${env:FROM_A_SECRET}"}}));
    let report = [("computed.spark.executor.extraJavaOptions".to_owned(), "-Dfoo=q7mark-expanded".to_owned())];
    let (attempt, reported) = (Attempt::placeholder(&launched), launched.with_report(&report.into()).unwrap());

    let executor = pods::executor(&reported, &attempt, &Options::default(), &ExecutorParams::any(&reported));

    let (pod, secret) = (json!(executor.pod), executor.secret.unwrap());
    let source = &item(&spark(&pod)["env"], "name", "SPARK_JAVA_OPT_00")["valueFrom"]["secretKeyRef"];
    assert_eq!(source["name"], secret.name);
    assert_eq!(secret.body["stringData"][source["key"].as_str().unwrap()], "-Dfoo=q7mark-expanded");
    assert!(!pod.to_string().contains("q7m"));
}

#[test]
fn the_executors_of_an_attempt_that_an_earlier_release_launched_need_no_new_secret() {
    let job = job(json!({"sparkConf": {"spark.executorEnv.FOO": "q7mark-value"}}));
    let attempt = Attempt { executor_values: None, ..Attempt::placeholder(&job) };

    let executor = pods::executor(&job, &attempt, &Options::default(), &ExecutorParams::any(&job));

    assert!(executor.secret.is_none());
    assert_eq!(env(&json!(executor.pod), "FOO"), "q7mark-value");
}
