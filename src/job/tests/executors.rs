use super::*;
use crate::conf::limits::EXECUTORS;

fn counts(case: &Case) -> (u32, u32, u32) {
    let AllocationSettings { initial, min, max, .. } = case.job().allocation;
    (initial, min, max)
}

fn dynamic(mut block: Value) -> Case {
    block["enabled"] = true.into();
    app(json!({"dynamicAllocation": block}))
}

#[test]
fn a_fixed_count_is_one_unless_set_as_under_kubeflow() {
    assert_eq!(counts(&app(json!({}))), (1, 1, 1));
    assert_eq!(app(json!({})).job().spark_conf()["spark.executor.instances"], "1");
    assert_eq!(counts(&app(json!({})).defaults("spark.executor.instances 4")), (4, 4, 4));
}

#[test]
fn dynamic_allocation_with_a_minimum_of_zero_starts_with_none_however_it_is_turned_on() {
    assert_eq!(counts(&dynamic(json!({"minExecutors": 0, "maxExecutors": 3}))), (0, 0, 3));
    assert_eq!(counts(&conf(json!({"spark.dynamicAllocation.enabled": "true"}))), (0, 0, EXECUTORS));
}

#[test]
fn the_starting_count_is_the_largest_of_instances_initial_and_minimum() {
    let case = dynamic(json!({"minExecutors": 1, "initialExecutors": 2, "maxExecutors": 5}));
    assert_eq!(counts(&case), (2, 1, 5));
    assert_eq!(counts(&case.clone().with(json!({"executor": {"instances": 4}}))), (4, 1, 5));
    assert_eq!(fields(&case.with(json!({"executor": {"instances": 6}})).faults()), ["spec.executor.instances"]);
}

#[test]
fn a_disabled_block_beats_the_defaults_and_loses_to_spark_conf() {
    let off = app(json!({"dynamicAllocation": {"enabled": false}})).defaults("spark.dynamicAllocation.enabled true");
    assert!(!off.job().allocation.dynamic);
    assert!(off.with(json!({"sparkConf": {"spark.dynamicAllocation.enabled": "true"}})).job().allocation.dynamic);
    assert_warns(&app(json!({"dynamicAllocation": {"maxExecutors": 3}})).job(), &["maxExecutors: is ignored"]);
}

#[test]
fn timeouts_have_sparks_defaults_units_and_fallbacks() {
    let default = AllocationSettings::default();
    assert_eq!([default.backlog_timeout, default.idle_timeout].map(|time| time.as_secs()), [1, 60]);
    assert_eq!((default.cached_idle_timeout, default.shuffle_timeout, default.shuffle_tracking), (None, None, true));

    let case = dynamic(json!({"shuffleTrackingTimeout": 1500})).with(json!({"sparkConf": {
        "spark.dynamicAllocation.schedulerBacklogTimeout": "1m", "spark.dynamicAllocation.executorIdleTimeout": "120",
    }}));
    let set = case.job().allocation;
    assert_eq!([set.sustained_backlog_timeout, set.idle_timeout].map(|time| time.as_secs()), [60, 120]);
    assert_eq!(set.shuffle_timeout, Some(SignedDuration::from_millis(1500)));
    assert!(set.user_set.idle && !set.user_set.cached_idle);
}

#[test]
fn what_sparks_allocation_manager_refuses_is_refused() {
    for (key, value) in [
        ("maxExecutors", "0"),
        ("minExecutors", "-1"),
        ("schedulerBacklogTimeout", "500ms"),
        ("executorAllocationRatio", "1.5"),
        ("shuffleTracking.enabled", "false"),
    ] {
        let key = format!("spark.dynamicAllocation.{key}");
        let faults = conf(json!({"spark.dynamicAllocation.enabled": "true", &key: value})).faults();
        assert_eq!(fields(&faults), [format!("spec.sparkConf[{key}]")]);
    }
}

#[test]
fn tracking_stays_off_where_a_remote_shuffle_service_holds_the_output() {
    let case = dynamic(json!({})).defaults("spark.dynamicAllocation.shuffleTracking.enabled false");
    assert!(case.job().allocation.shuffle_tracking);
    let remote = case.with(json!({"sparkConf": {"spark.shuffle.sort.io.plugin.class": "x.CelebornShuffleDataIO"}}));
    assert!(!remote.job().allocation.shuffle_tracking);
}

#[test]
fn executor_failures_are_always_bounded() {
    let failures = |case: Case| case.job().allocation.max_failures;
    assert_eq!(failures(app(json!({}))), 3);
    assert_eq!(failures(dynamic(json!({"maxExecutors": 10}))), 20);
    assert_eq!(failures(dynamic(json!({}))), 32);
    assert_eq!(failures(conf(json!({"spark.executor.maxNumFailures": "7"}))), 7);
}

#[test]
fn the_driver_manages_executors_where_the_plugin_cannot_serve_and_the_reason_is_given() {
    assert_eq!(conf(json!({"spark.plugins": "my.Plugin"})).job().manager, Manager::Operator);
    for (case, says) in [
        (app(json!({"sparkVersion": "3.4.4"})), "3.5 or later"),
        (app(json!({"sparkVersion": "latest"})), "does not name a version"),
        (app(json!({"sparkVersion": "5.0.0"})), "not known to work"),
        (app(json!({"executorManager": "Driver"})), "spec.executorManager"),
        (conf(json!({"spark.kubernetes.executor.pod.featureSteps": "my.Step"})), "feature steps"),
        (conf(json!({"spark.kubernetes.allocation.pods.allocator": "statefulset"})), "allocator"),
        (conf(json!({"spark.plugins": "a.B, k8s.ExecutorRollPlugin"})), "ExecutorRollPlugin"),
    ] {
        let Manager::Driver { reason } = case.job().manager else { panic!("the operator was chosen despite {says}") };
        assert_says(reason, &[says]);
    }
}

#[test]
fn asking_for_the_operator_overrules_a_doubt_but_not_an_obstacle() {
    let asked = |version| app(json!({"executorManager": "Operator", "sparkVersion": version}));
    assert_eq!(asked("5.0.0").job().manager, Manager::Operator);
    assert_eq!(fields(&asked("3.3.0").faults()), ["spec.executorManager"]);
}

#[test]
fn a_missing_version_comes_from_a_stock_images_tag_or_from_the_defaults() {
    let version =
        |image: Value, defaults| app(json!({"sparkVersion": null, "image": image})).defaults(defaults).job().version;
    let paired = "spark.kubernetes.container.image=ours:7\nspark.firesteel.sparkVersion=4.1.4";
    assert_eq!(version(json!("host:5000/apache/spark:3.5.10-python3"), paired), SparkVersion::new(3, 5, 10));
    assert_eq!(version(Value::Null, paired), SparkVersion::new(4, 1, 4));
    assert_eq!(version(json!("billing:4.0.0"), ""), SparkVersion::UNKNOWN);
}

#[test]
fn a_driver_has_half_an_hour_to_start_unless_it_is_queued_or_told_otherwise() {
    let minutes = |spec| app(spec).job().start_deadline.map(|time| time.as_mins());
    assert_eq!(minutes(json!({})), Some(30));
    assert_eq!(minutes(json!({"batchScheduler": "volcano"})), None);
    assert_eq!(minutes(json!({"startDeadlineSeconds": 0})), None);
    assert_eq!(minutes(json!({"sparkConf": {"spark.firesteel.startDeadlineSeconds": "120"}})), Some(2));
}
