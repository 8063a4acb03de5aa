use super::*;

const KEY: &str = "spark.my.from";

fn marked(mut profile: Value, mark: &str) -> Value {
    profile["sparkConf"] = json!({KEY: mark});
    profile
}

fn applied(case: &Case) -> Vec<String> {
    history(&case.job(), KEY).into_iter().map(|(value, _)| value.to_owned()).collect()
}

#[test]
fn a_profile_applies_by_name_by_label_or_as_the_default() {
    let case = app(json!({}))
        .profile("a", marked(json!({}), "named"))
        .profile("b", marked(json!({"selector": {"matchLabels": {"tier": "etl"}}}), "selected"))
        .profile("c", marked(json!({"default": true}), "default"))
        .profile("d", marked(json!({"selector": {}}), "everyone"));
    assert_eq!(applied(&case), ["default", "everyone"]);
    assert_eq!(applied(&case.clone().label("tier", "etl")), ["selected", "everyone"]);
    assert_eq!(
        applied(&case.clone().label("tier", "etl").with(json!({"profile": "a"}))),
        ["named", "selected", "everyone"]
    );
    assert_eq!(applied(&case.with(json!({"sparkConf": {"spark.firesteel.profile": "a"}}))), ["named", "everyone"]);
}

#[test]
fn a_namespaces_profile_cannot_lift_the_clusters_limit() {
    let faults = app(json!({"profile": "roomy", "executor": {"memory": "8g"}}))
        .profile("roomy", json!({"limits": {"maxExecutorMemory": "1t"}}))
        .cluster_profile("base", json!({"default": true, "limits": {"maxExecutorMemory": "4Gi"}}))
        .faults();
    assert_says(faults, &["spec.executor.memory", "9011 MiB", "4096 MiB that ClusterSparkProfile/base allows"]);
}

#[test]
fn a_profile_that_is_missing_or_meant_for_other_namespaces_cannot_be_named() {
    let case = app(json!({})).profile("large", json!({})).cluster_profile("huge", json!({"namespaces": ["research"]}));
    assert_says(
        case.clone().with(json!({"profile": "larg"})).faults(),
        &["spec.profile", r#"nearest name is "large""#],
    );
    assert_eq!(fields(&case.with(json!({"profile": "huge"})).faults()), ["spec.profile"]);
}

#[test]
fn every_limit_binds_the_spec_and_the_refusal_names_the_profile() {
    let limits = json!({
        "maxDriverMemory": "2g", "maxExecutorMemory": "2g", "maxDriverCores": 1, "maxExecutorCores": "1500m",
        "maxExecutors": 4, "allowedImages": ["spark:*", "corp/*/spark"], "lockedKeys": ["spark.eventLog.*"],
    });
    app(json!({"driver": {"image": "corp/a/spark"}, "executor": {"instances": 4}})).limits(limits.clone()).job();
    let template =
        json!({"spec": {"containers": [{"name": "spark-kubernetes-driver"}, {"name": "m", "image": "miner"}]}});
    for (spec, field) in [
        (json!({"driver": {"memoryOverhead": "2g"}}), "spec.driver.memoryOverhead"),
        (json!({"executor": {"memory": "2g"}}), "spec.executor.memory"),
        (json!({"executor": {"memoryLimit": "3g"}}), "spec.executor.memoryLimit"),
        (json!({"driver": {"cores": 2}}), "spec.driver.cores"),
        (json!({"executor": {"coreRequest": "2"}}), "spec.executor.coreRequest"),
        (json!({"executor": {"instances": 5}}), "spec.executor.instances"),
        (json!({"dynamicAllocation": {"enabled": true, "maxExecutors": 5}}), "spec.dynamicAllocation.maxExecutors"),
        (json!({"image": "corp/spark"}), "spec.image"),
        (json!({"executor": {"sidecars": [{"name": "m", "image": "miner"}]}}), "spec.executor.sidecars[0].image"),
        (json!({"driver": {"template": template}}), "spec.driver.template.spec.containers[1].image"),
        (json!({"sparkConf": {"spark.eventLog.enabled": "true"}}), "spec.sparkConf[spark.eventLog.enabled]"),
    ] {
        let faults = app(spec).limits(limits.clone()).faults();
        assert_eq!(fields(&faults), [field]);
        assert_says(faults, &["SparkProfile/small"]);
    }
}

#[test]
fn a_limit_binds_code_as_it_binds_the_spec() {
    let case = app(json!({}))
        .limits(json!({"maxExecutorMemory": "2g", "maxExecutors": 4, "lockedKeys": ["spark.sql.ansi.enabled"]}));
    for (key, value) in
        [("spark.executor.memory", "64g"), ("spark.executor.instances", "5"), ("spark.sql.ansi.enabled", "false")]
    {
        assert_says(
            case.reporting(json!({key: value})).unwrap_err(),
            &["SparkConf in the application", key, "SparkProfile/small"],
        );
    }
    assert_eq!(case.reporting(json!({"spark.dynamicAllocation.enabled": "true"})).unwrap().allocation.max, 4);
}

#[test]
fn a_maximum_that_the_application_did_not_choose_is_lowered_to_the_limit() {
    let case = app(json!({"dynamicAllocation": {"enabled": true}})).limits(json!({"maxExecutors": 4}));
    for case in [case.clone(), case.defaults("spark.dynamicAllocation.maxExecutors 100")] {
        let job = case.job();
        assert_eq!((job.allocation.max, job.spark_conf()["spark.dynamicAllocation.maxExecutors"].as_str()), (4, "4"));
    }
}

#[test]
fn a_locked_key_may_be_repeated_but_not_changed_even_under_its_former_name() {
    let key = "spark.executor.memoryOverhead";
    let locked = |value: Value, spark_conf| {
        conf(spark_conf).profile("p", json!({"default": true, "sparkConf": value, "limits": {"lockedKeys": [key]}}))
    };
    locked(json!({key: "1g"}), json!({key: "1024m"})).job();
    assert_says(locked(json!({key: "1g"}), json!({key: "2g"})).faults(), &["locked by SparkProfile/p"]);
    assert_says(locked(json!({}), json!({"spark.yarn.executor.memoryOverhead": "2g"})).faults(), &["locked by"]);
}

#[test]
fn a_locked_key_that_no_layer_sets_may_not_be_set_even_to_sparks_default() {
    // The operator's default differs from Spark's here.
    let case = app(json!({})).limits(json!({"lockedKeys": ["spark.authenticate"]}));
    case.reporting(json!({"spark.authenticate": "true"})).unwrap();
    assert_says(case.reporting(json!({"spark.authenticate": "false"})).unwrap_err(), &["locked by"]);
    assert_says(case.with(json!({"sparkConf": {"spark.authenticate": "false"}})).faults(), &["locked by"]);
}

#[test]
fn a_limit_that_cannot_be_read_refuses_instead_of_allowing() {
    let faults = app(json!({})).limits(json!({"maxExecutorMemory": "plenty"})).faults();
    assert_eq!(fields(&faults), ["SparkProfile/small spec.limits.maxExecutorMemory"]);
}

#[test]
fn pod_defaults_fill_only_what_the_spec_and_its_templates_leave_open() {
    let job = app(json!({
        "driver": {"nodeSelector": {"pool": "mine"}, "tolerations": [{"key": "own"}], "podSecurityContext": {"runAsUser": 1}},
        "executor": {"template": {"spec": {"priorityClassName": "high"}}},
    }))
    .profile("p", json!({
        "default": true,
        "pods": {"nodeSelector": {"pool": "spark", "os": "linux"}, "tolerations": [{"key": "spark"}],
                 "podSecurityContext": {"runAsUser": 185}, "priorityClassName": "low"},
        "executor": {"nodeSelector": {"pool": "spot"}},
    }))
    .job();
    let [driver, executor] = RoleName::BOTH.map(|name| serde_json::to_value(name.of(&job.spec)).unwrap());
    assert_eq!(
        driver,
        json!({
            "nodeSelector": {"pool": "mine", "os": "linux"}, "tolerations": [{"key": "own"}, {"key": "spark"}],
            "podSecurityContext": {"runAsUser": 1}, "priorityClassName": "low",
        })
    );
    assert_eq!(
        executor,
        json!({
            "nodeSelector": {"pool": "spot", "os": "linux"}, "tolerations": [{"key": "spark"}],
            "podSecurityContext": {"runAsUser": 185}, "template": {"spec": {"priorityClassName": "high"}},
        })
    );
}

#[test]
fn frozen_layers_rebuild_the_same_pods_and_limits_without_the_profile() {
    let secrets = json!({"spark.kubernetes.executor.secrets.db-token": "/mnt/secrets", "spark.executor.memory": "2g"});
    let case =
        app(json!({})).profile("p", json!({"default": true, "sparkConf": secrets, "limits": {"maxExecutors": 2}}));
    let rebuilt = app(json!({})).resolve_in(&case.frozen()).unwrap();
    assert_eq!(rebuilt.spark_conf(), case.job().spark_conf());
    assert_says(
        app(json!({"executor": {"instances": 3}})).resolve_in(&case.frozen()).unwrap_err(),
        &["SparkProfile/p"],
    );
}
