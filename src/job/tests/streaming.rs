//! The settings of streams.

use super::*;
use crate::job::OwnerKind;

use super::{app, fields};

#[test]
fn a_value_out_of_range_names_its_field() {
    let streaming = json!({"stallTimeoutSeconds": -1, "scaling": {"targetRatio": 1.5, "windowSeconds": 0}});
    assert_eq!(
        fields(&app(json!({"streaming": streaming})).faults()),
        [
            "spec.streaming.scaling.targetRatio",
            "spec.streaming.scaling.windowSeconds",
            "spec.streaming.stallTimeoutSeconds"
        ]
    );
}

#[test]
fn scaling_needs_dynamic_allocation_and_only_the_spec_is_told_so() {
    let own = app(json!({"streaming": {"scaling": {"enabled": true}}}));
    assert!(own.job().streaming.scaling.is_none() && own.job().warnings[0].contains("dynamicAllocation.enabled"));
    let dynamic = own.with(json!({"dynamicAllocation": {"enabled": true, "maxExecutors": 4}})).job();
    assert!(dynamic.streaming.scaling.is_some() && dynamic.warnings.is_empty());
    assert!(app(json!({})).defaults("spark.firesteel.streaming.scaling.enabled true").job().warnings.is_empty());
}

#[test]
fn a_driver_with_the_plugin_stops_after_the_batch_unless_it_declines_or_is_a_shell() {
    for (changes, expected) in [
        (json!({}), true),
        (json!({"streaming": {"stopAfterBatch": false}}), false),
        (json!({"sparkConf": {"spark.firesteel.shell": "sql"}}), false),
        (json!({"executorManager": "Driver"}), false),
    ] {
        assert_eq!(app(changes.clone()).job().streaming.stop_after_batch, expected, "{changes}");
    }
    let asked = app(json!({"executorManager": "Driver"})).defaults("spark.firesteel.streaming.stopAfterBatch=true");
    assert_warns(&asked.job(), &["stopAfterBatch", "no plugin"]);
}

#[test]
fn an_attempt_of_the_last_release_keeps_its_defaults_and_is_not_judged_again() {
    let spec =
        json!({"image": "spark", "sparkVersion": "4.0.0", "server": {"service": {"spec": {"type": "NodePort"}}}});
    let spec = crate::api::read_value::<crate::api::SparkConnectSpec>(&spec, "spec").unwrap().to_application("team");
    let owner = Owner { name: "team".into(), kind: OwnerKind::Connect, ..Owner::default() };
    let job = resolve(owner, spec.into(), &serde_json::from_str(r#"{"version": 1}"#).unwrap()).unwrap();
    assert!(!job.streaming.stop_after_batch && job.pods.chart_account.is_empty());
}
