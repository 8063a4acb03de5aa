//! Any name that the API server accepts runs.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use regex::Regex;

use super::*;
use crate::pods::names;

/// Kubernetes' own expressions, so that the code's rules are not checked against themselves.
static RULES: LazyLock<[Regex; 4]> = LazyLock::new(|| {
    let label = "[a-z0-9]([-a-z0-9]*[a-z0-9])?";
    [
        &format!(r"{label}(\.{label})*"),
        label,
        "[a-z]([-a-z0-9]*[a-z0-9])?",
        "(([A-Za-z0-9][-A-Za-z0-9_.]*)?[A-Za-z0-9])?",
    ]
    .map(|rule| Regex::new(&format!("^{rule}$")).unwrap())
});

/// Names of every length, most of them near a limit, with many dots, dashes and digits.
fn name() -> impl Strategy<Value = String> {
    let length = prop_oneof![1..40_usize, 40..70_usize, 230..=253_usize];
    (length, "([a-c0-9]{1,4}(\\.|-{1,2})){130}").prop_map(|(length, text)| format!("{}z", &text[..length - 1]))
}

fn objects(name: &str, kind: OwnerKind, scheduler: &str) -> Objects {
    let claim = "spark.kubernetes.executor.volumes.persistentVolumeClaim.a";
    let conf = [
        ("mount.path", "/a"),
        ("options.claimName", "OnDemand"),
        ("options.storageClass", "s"),
        ("options.sizeLimit", "1Gi"),
    ];
    let spec = json!({
        "sparkConf": conf.into_iter().map(|(key, value)| (format!("{claim}.{key}"), value)).collect::<Value>(),
        "batchScheduler": scheduler, "driverPodDisruptionBudget": true, "monitoring": {"prometheus": {}},
        "driverIngressOptions": [{"servicePort": 65535, "ingressURLFormat": "{{$appName}}.test"}],
        "driver": {"configMaps": [{"name": name, "path": "/c"}], "secrets": [{"name": name, "path": "/s"}]},
    });
    let options = Options {
        driver_pdb: true,
        batch_scheduler: true,
        kube_scheduler_names: vec!["gang".into()],
        ingress_url_format: Some("ui-{{$appName}}.test".into()),
        ..Options::default()
    };
    Objects::of(&resolve(Owner { kind, ..owner(name) }, &spec).unwrap(), &options)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 100, rng_seed: RngSeed::Fixed(19), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_derived_name_and_label_is_valid(
        name in name(),
        kind in prop::sample::select(&[OwnerKind::Application, OwnerKind::Application, OwnerKind::Connect][..]),
        scheduler in prop::sample::select(&["volcano", "gang"][..]),
    ) {
        let [subdomain, dns_label, service, label_value] = &*RULES;
        let obeys = |value: &Value, rule: &Regex, longest| value.as_str().is_none_or(|text| text.len() <= longest && rule.is_match(text));
        for object in objects(&name, kind, scheduler).0 {
            let (rule, longest) = if object["kind"] == "Service" { (service, 63) } else { (subdomain, 253) };
            prop_assert!(obeys(&object["metadata"]["name"], rule, longest), "{}", object["metadata"]["name"]);
            prop_assert!(object["metadata"]["labels"].as_object().unwrap().values().all(|value| obeys(value, label_value, 63)), "{object}");
            prop_assert!(obeys(&object["spec"]["hostname"], dns_label, 63) && obeys(&object["spec"]["rules"][0]["host"], subdomain, 253), "{object}");
            prop_assert!(object["spec"]["volumes"].as_array().into_iter().flatten().all(|volume| obeys(&volume["name"], dns_label, 63)), "{object}");
        }
        prop_assert!(obeys(&json!(names::scheduled_run(&name, "1767225600000000000") + "-driver"), subdomain, 253));
    }

    #[test]
    fn names_that_differ_only_at_the_end_or_in_a_dot_share_no_object(name in name()) {
        let names = |name: &str| -> BTreeSet<String> {
            let own = objects(name, OwnerKind::Application, "gang").0.into_iter().filter(|object| object["metadata"].get("ownerReferences").is_some());
            own.map(|object| format!("{}/{}", object["kind"], object["metadata"]["name"])).chain([names::label_value(name)]).collect()
        };
        for other in [format!("{}y", &name[..name.len() - 1]), name.replace('.', "-")] {
            prop_assert!(other == name || names(&name).is_disjoint(&names(&other)), "{other}");
        }
    }
}

#[test]
fn names_that_fit_are_kubeflows() {
    let objects = objects("etl", OwnerKind::Application, "volcano");
    for (kind, name) in [
        ("Pod", "etl-driver"),
        ("Service", "etl-ui-svc"),
        ("Ingress", "etl-ui-ingress"),
        ("PodDisruptionBudget", "etl-driver"),
    ] {
        assert_eq!(objects.named(kind, name)["metadata"]["labels"]["sparkoperator.k8s.io/app-name"], "etl");
    }
    let long = "a".repeat(147);
    assert_eq!(names::driver_pod(&owner(&long), &Default::default()), long + "-driver");
}

#[test]
fn the_kubelet_can_name_the_log_directory_of_any_driver() {
    let owner = owner(&"a".repeat(246));
    let (pod, uid) = (names::driver_pod(&owner, &Default::default()), "0".repeat(36));
    assert_eq!(format!("{}_{pod}_{uid}", owner.namespace).len(), 255);
}
