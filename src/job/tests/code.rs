use super::*;
use crate::conf::Millicores;

const OPTIONS: &str = "spark.executor.extraJavaOptions";
const ADDED: &str =
    "-Djava.net.preferIPv6Addresses=false -XX:+IgnoreUnrecognizedVMOptions --add-opens=java.base/java.nio=ALL-UNNAMED";

#[test]
fn code_beats_spark_conf_which_beats_the_defaults() {
    let key = "spark.default.parallelism";
    let case = conf(json!({key: "50"})).defaults("spark.default.parallelism 10");
    let job = case.reporting(json!({key: "100"})).unwrap();
    assert_eq!(history(&job, key), [("100", Layer::Code), ("50", Layer::SparkConf), ("10", Layer::Defaults)]);
    assert_eq!(history(&case.job().with_code(&job.code_conf()).unwrap(), key), history(&job, key));
    assert_eq!(history(&case.reporting(json!({})).unwrap(), key)[0], ("50", Layer::SparkConf));
}

#[test]
fn what_spark_and_the_operator_write_at_start_is_not_code() {
    let job = app(json!({"executor": {"memory": "1.5Gi", "javaOptions": "-Da=1"}, "deps": {"files": ["local:///a"]}}))
        .defaults("spark.network.timeout 1y\nspark.my.password x\nspark.yarn.driver.memoryOverhead 500")
        .reporting(json!({
            "spark.master": "k8s://https://kubernetes.default.svc", "spark.app.id": "spark-1", "spark.app.startTime": "1",
            "spark.driver.host": "10.0.0.1", "spark.executor.id": "driver", "spark.files": "file:/work/a",
            "spark.driver.extraClassPath": "/opt/firesteel/plugin/firesteel-plugin.jar", "spark.authenticate": "true",
            "spark.rdd.compress": "True", "spark.my.password": REDACTED,
            OPTIONS: format!("{ADDED} -Da=1"), "spark.driver.extraJavaOptions": ADDED,
        }))
        .unwrap();
    assert_eq!(job.code_conf(), BTreeMap::new());
    assert_eq!(job.spark_conf()[OPTIONS], format!("{ADDED} -Da=1"));
    assert_eq!(job.spark_conf()["spark.my.password"], "x");
}

#[test]
fn code_sizes_executors_and_sets_their_options() {
    let job = app(json!({}))
        .reporting(json!({
            "spark.executor.memory": "4g", "spark.executor.cores": "2", "spark.executor.instances": "3",
            "spark.executorEnv.A": "1", OPTIONS: format!("{ADDED} -Db=2"),
        }))
        .unwrap();
    assert_eq!((job.executor.memory.pod.0, job.executor.cpu_request, job.allocation.max), (4505, Millicores(2000), 3));
    assert_eq!((job.code_conf()[OPTIONS].as_str(), job.settings.get("spark.executorEnv.A")), ("-Db=2", Some("1")));
    assert!(job.warnings.is_empty());
}

#[test]
fn code_never_chooses_an_image_a_volume_a_secret_or_an_account() {
    let case = app(json!({}));
    for key in [
        "spark.kubernetes.container.image",
        "spark.kubernetes.executor.container.image",
        "spark.kubernetes.executor.volumes.hostPath.root.mount.path",
        "spark.kubernetes.executor.secrets.admin",
        "spark.kubernetes.executor.secretKeyRef.KEY",
        "spark.kubernetes.authenticate.executor.serviceAccountName",
        "spark.kubernetes.executor.podTemplateFile",
        "spark.kubernetes.executor.label.trusted",
        "spark.local.dir",
        "spark.firesteel.podSecurity",
        "spark.firesteel.queue",
    ] {
        let job = case.reporting(json!({key: "chosen"})).unwrap();
        assert_eq!((&job.settings, &job.executor), (&case.job().settings, &case.job().executor), "{key}");
        assert_warns(&job, &[key, "is ignored"]);
    }
}

#[test]
fn a_key_that_code_sets_too_late_is_warned_of_and_leaves_the_driver_as_it_is() {
    for (key, value) in [
        ("spark.driver.memory", "8g"),
        ("spark.driver.extraClassPath", "/my.jar"),
        ("spark.driver.extraJavaOptions", "-Da=1"),
        ("spark.jars.packages", "g:a:1"),
    ] {
        let job = app(json!({})).reporting(json!({key: value})).unwrap();
        assert_eq!(job.driver.memory.heap.0, 1024);
        assert_warns(&job, &[key, "too late"]);
    }
}

#[test]
fn code_that_chooses_a_local_master_gets_no_executors() {
    let job = app(json!({"executor": {"instances": 3}})).reporting(json!({"spark.master": "local[*]"})).unwrap();
    assert!(job.is_local());
    assert_eq!(job.allocation.max, 0);
}

#[test]
fn the_specs_own_limits_hold_for_code() {
    let case = app(json!({
        "executor": {"coreLimit": "2", "memoryLimit": "3g"}, "dynamicAllocation": {"enabled": true, "maxExecutors": 4},
    }));
    let job = case
        .reporting(json!({
            "spark.executor.cores": "8", "spark.kubernetes.executor.limit.cores": "8",
            "spark.dynamicAllocation.maxExecutors": "99", "spark.dynamicAllocation.minExecutors": "50",
        }))
        .unwrap();
    assert_eq!((job.executor.cpu_request, job.executor.cpu_limit), (Millicores(2000), Some(Millicores(2000))));
    assert_eq!((job.allocation.min, job.allocation.max, job.warnings.len()), (4, 4, 3));
    assert_eq!(
        fields(&case.reporting(json!({"spark.executor.memory": "3g"})).unwrap_err()),
        ["spec.executor.memoryLimit"]
    );
}

#[test]
fn a_resize_beats_the_count_that_the_running_driver_still_reports() {
    let launched = app(json!({"executor": {"instances": 2}}));
    let old_report = report(&launched.job(), json!({}));
    for instances in [5, 0] {
        let resized = launched.clone().with(json!({"executor": {"instances": instances}}));
        let job = resized.resolve_in(&launched.frozen()).unwrap().with_report(&old_report).unwrap();
        assert_eq!((job.allocation.max, job.code_conf().len()), (instances, 0));
    }
}

#[test]
fn recovery_beats_the_memory_that_the_driver_reports_which_is_not_taken_for_code() {
    for case in [app(json!({})), app(json!({"executor": {"memory": "2g"}}))] {
        let raised = case.frozen().with_adjustment("spark.executor.memory", "3g", "oomRecovery");
        let job = case.resolve_in(&raised).unwrap().with_report(&report(&case.job(), json!({}))).unwrap();
        assert_eq!((job.executor.memory.heap.0, job.code_conf().len()), (3072, 0));
    }
}

#[test]
fn after_a_restart_executors_get_the_secrets_of_frozen_layers_from_the_report() {
    let case = app(json!({})).defaults("spark.executorEnv.TOKEN abc\nspark.ssl.keyPassword def");
    let reported = report(&case.job(), json!({"spark.ssl.keyPassword": REDACTED}));
    let job = case.resolve_in(&case.frozen()).unwrap().with_report(&reported).unwrap();
    assert_eq!(history(&job, "spark.executorEnv.TOKEN"), [("abc", Layer::Defaults)]);
    assert!(job.code_conf().is_empty() && !job.spark_conf().contains_key("spark.ssl.keyPassword"));
}

#[test]
fn a_later_report_replaces_the_earlier_one() {
    let base = app(json!({})).job();
    let first =
        base.with_report(&report(&base, json!({"spark.executor.memory": "4g", "spark.driver.memory": "4g"}))).unwrap();
    let second = first.with_report(&report(&base, json!({}))).unwrap();
    assert_eq!(
        (&second.settings, &second.executor, &second.warnings),
        (&base.settings, &base.executor, &base.warnings)
    );
}

#[test]
fn a_babbling_driver_cannot_swell_the_status() {
    let mut code: Value = (0..5_000).map(|n| (format!("spark.a.k{n}"), "x".repeat(1_000))).collect();
    code["spark.executor.memory"] = "2g".into();
    code[format!("spark.kubernetes.{}", "x".repeat(100_000))] = "1".into();
    let job = app(json!({})).reporting(code).unwrap();
    assert!(serde_json::to_string(&(job.code_conf(), &job.warnings)).unwrap().len() < 20_000);
    assert_eq!(job.code_conf()["spark.executor.memory"], "2g");
}

#[test]
fn code_cannot_choose_an_image_by_way_of_a_reference() {
    let case = app(json!({"image": "spark:${spark.my.tag}", "sparkConf": {"spark.my.tag": "good"}}));
    assert_eq!(case.reporting(json!({"spark.my.tag": "chosen"})).unwrap().executor.image, "spark:good");
}

#[test]
fn the_overhead_factor_counts_as_code_only_when_it_is_not_the_languages() {
    let (case, key) = (app(json!({})).python(), "spark.kubernetes.memoryOverheadFactor");
    assert!(case.reporting(json!({})).unwrap().code_conf().is_empty());
    assert_eq!(case.reporting(json!({key: "1"})).unwrap().executor.memory.pod.0, 2048);
}
