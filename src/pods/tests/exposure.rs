//! Who reaches a driver, what a spec may publish, and whose token a pod gets.

use super::*;
use crate::pods::{GuardedPorts, NetworkOptions, Publishing, refusals};

fn server(changes: Value) -> Result<Job, Faults> {
    resolve(Owner { kind: OwnerKind::Connect, ..owner("team") }, &json!({"server": changes}))
}

fn admits_strangers(policy: &Value, port: u16) -> bool {
    let mut rules = policy["spec"]["ingress"].as_array().unwrap().iter().filter(|rule| rule.get("from").is_none());
    let covers = |it: &Value| (it["port"].as_u64()..=it["endPort"].as_u64()).contains(&Some(port.into()));
    rules.any(|rule| rule["ports"].as_array().unwrap().iter().any(covers))
}

/// Those of the ports that another namespace cannot reach.
fn closed(job: &Job, options: &Options, ports: &[u16]) -> Vec<u16> {
    let objects = Objects::of(job, options);
    let Some(policy) = objects.all("NetworkPolicy").pop() else { return Vec::new() };
    let selector = policy["spec"]["podSelector"]["matchLabels"].as_object().unwrap();
    assert!(selector.iter().all(|(key, value)| objects.driver()["metadata"]["labels"][key] == *value));
    ports.iter().copied().filter(|port| !admits_strangers(policy, *port)).collect()
}

fn with_conf(conf: Value) -> Job {
    job(json!({"sparkConf": conf}))
}

#[test]
fn other_namespaces_reach_every_port_but_those_of_the_ui_and_of_connect() {
    let ports = [1, 4039, 4040, 4041, 4056, 4057, 4440, 7077, 7078, 8080, 8089, 8090, 15002, 16000, 40000, 65535];
    let exporter = json!({"exposeDriverMetrics": true, "prometheus": {"jmxExporterJar": "/a.jar"}});
    for (job, expected) in [
        (job(json!({})), &[4040, 4041, 4056, 15002][..]),
        (job(json!({"sparkVersion": "3.4.4"})), &[4040, 4041, 4056, 15002]),
        (job(json!({"driver": {"ports": [{"name": "own", "containerPort": 4041}]}})), &[4040, 15002]),
        (job(json!({"monitoring": exporter, "sparkConf": {"spark.ui.port": "8080"}})), &[8080, 8089, 15002]),
        (job(json!({"sparkVersion": "2.4.8"})), &[4040, 4041, 4056, 7078, 15002]),
        (with_conf(json!({"spark.authenticate": "false"})), &[4040, 4041, 4056, 7078, 15002]),
        (with_conf(json!({"spark.ui.port": "0"})), &[15002, 40000, 65535]),
        (with_conf(json!({"spark.ui.port": "65535"})), &[15002, 65535]),
        (with_conf(json!({"spark.ssl.ui.enabled": "true"})), &[4040, 4041, 4056, 4440, 15002]),
        (with_conf(json!({"spark.connect.grpc.binding.port": "16000"})), &[4040, 4041, 4056, 16000]),
        (job(json!({"driver": {"labels": {"firesteel.dev/network-policy": "none"}}})), &[4040, 4041, 4056, 15002]),
        (server(json!({})).unwrap(), &[4040, 4041, 4056, 15002]),
    ] {
        assert_eq!(closed(&job, &Options::default(), &ports), expected, "{:?}", job.spec.spark_conf);
    }
}

#[test]
fn what_is_published_stays_open_unless_its_ingress_controller_is_named() {
    let with_uis = Options { ingress_url_format: Some("{{$appName}}.example.com".into()), ..Options::default() };
    let controller = serde_json::from_value(json!([{"namespaceSelector": {"matchLabels": {"edge": "yes"}}}])).unwrap();
    let named =
        Options { network: NetworkOptions { ingress_peers: controller, ..Default::default() }, ..with_uis.clone() };
    let routed = server(json!({"authentication": "None", "ingress": {"host": "team.example.com"}})).unwrap();
    let public = server(json!({"authentication": "None", "service": {"spec": {"type": "LoadBalancer"}}})).unwrap();
    let both = [4040, 15002];

    assert_eq!(closed(&job(json!({})), &with_uis, &both), [15002]);
    assert_eq!(closed(&routed, &with_uis, &both), [4040]);
    assert_eq!(closed(&job(json!({})), &named, &both), both);
    assert_eq!(closed(&routed, &named, &both), both);
    assert_eq!(closed(&public, &named, &both), [4040]);
    let objects = Objects::of(&routed, &named);
    let admitted = &objects.all("NetworkPolicy")[0]["spec"]["ingress"][0]["from"];
    assert_eq!(*admitted, json!([{"podSelector": {}}, {"namespaceSelector": {"matchLabels": {"edge": "yes"}}}]));
}

#[test]
fn a_label_that_a_release_wrote_gives_the_same_policy_and_follows_the_codes_port() {
    let (label, options) = ("00000000.u4040-4056.c15002", NetworkOptions::default());
    let mut ports = GuardedPorts::parse(label).unwrap();
    assert_eq!(&ports.policy("team", &options).body, cx(json!({})).all("NetworkPolicy")[0]);
    assert_eq!(ports.clone().updated(&options, Some(4041)).unwrap().to_string(), label);

    for port in [50000, 51000, 52000, 53000] {
        ports = ports.updated(&options, Some(port)).unwrap();
        let policy = ports.policy("team", &options).body;
        assert!(!admits_strangers(&policy, port) && !admits_strangers(&policy, 4040));
        assert!(job::pod::syntax::is_label_value(&ports.to_string()));
    }
}

#[test]
fn a_server_is_exposed_only_with_a_token_or_where_it_says_that_it_needs_none() {
    for (way, exposure) in [
        ("service", json!({"spec": {"type": "NodePort"}})),
        ("service", json!({"spec": {"type": "LoadBalancer"}})),
        ("service", json!({"spec": {"externalIPs": ["203.0.113.7"]}})),
        ("ingress", json!({"host": "team.example.com"})),
        ("grpcRoute", json!({"host": "team.example.com", "parentRefs": [{"name": "edge"}]})),
    ] {
        let faults = server(json!({way: exposure})).unwrap_err().to_string();
        assert!(
            faults.starts_with(&format!("spec.server.{way}: ")) && faults.contains("authentication: None"),
            "{faults}"
        );
        server(json!({way: exposure, "authentication": "None"})).unwrap();
        server(json!({way: exposure, "tokenSecret": {"name": "team", "key": "token"}})).unwrap();
    }
    for wrong in [
        json!({"authentication": "none"}),
        json!({"authentication": "Token"}),
        json!({"authentication": "None", "tokenSecret": {"name": "team", "key": "token"}}),
    ] {
        assert!(server(wrong).unwrap_err().to_string().starts_with("spec.server.authentication: "));
    }
}

#[test]
fn a_host_an_address_or_a_public_type_needs_the_value_that_its_refusal_names() {
    let port = |changes: Value| {
        let mut options = json!({"servicePort": 9000});
        patch(&mut options, &changes);
        job(json!({"driverIngressOptions": [options]}))
    };
    let open = |way: &str, exposure: Value| server(json!({"authentication": "None", way: exposure})).unwrap();
    let dns = json!({"external-dns.alpha.kubernetes.io/hostname": "a.team.example.com"});
    let publishing = Publishing {
        hosts: vec!["*.{{$appNamespace}}.example.com".into()],
        reserved_hosts: vec!["page.team.example.com".into()],
        external_ips: vec!["203.0.113.0/28".parse().unwrap()],
        service_types: vec!["LoadBalancer".into()],
    };
    let allowing = Options { publishing, ..Options::default() };
    for (job, value) in [
        (port(json!({"ingressURLFormat": "{{$appName}}.team.example.com/path"})), "hosts"),
        (port(json!({"serviceAnnotations": dns})), "hosts"),
        (job(json!({"driver": {"serviceAnnotations": dns}})), "hosts"),
        (open("ingress", json!({"host": "a.team.example.com"})), "hosts"),
        (open("grpcRoute", json!({"host": "a.team.example.com", "parentRefs": [{"name": "edge"}]})), "hosts"),
        (open("service", json!({"spec": {"externalIPs": ["203.0.113.7"]}})), "externalIPs"),
        (open("service", json!({"spec": {"type": "LoadBalancer", "loadBalancerIP": "203.0.113.7"}})), "externalIPs"),
        (open("service", json!({"spec": {"type": "LoadBalancer", "ports": [{"port": 4040}]}})), "serviceTypes"),
        (port(json!({"serviceType": "LoadBalancer"})), "serviceTypes"),
        (job(json!({"sparkUIOptions": {"serviceType": "LoadBalancer"}})), "serviceTypes"),
    ] {
        let refusal = refusals(&job, &Options::default()).to_string();
        assert!(refusal.contains(&format!("controller.publishing.{value}")), "{value}: {refusal}");
        assert_eq!(refusals(&job, &allowing).to_string(), "");
    }
    let tls = json!([{"hosts": ["bank.example.com"], "secretName": "tls"}]);
    for outside in [
        port(json!({"ingressURLFormat": "a.other.example.com"})),
        port(json!({"ingressURLFormat": "/any-host"})),
        port(json!({"ingressURLFormat": "*.a.team.example.com"})),
        port(json!({"ingressURLFormat": "https://page.team.example.com:443/login"})),
        port(json!({"ingressURLFormat": "a.team.example.com", "ingressTLS": tls})),
        port(json!({"serviceType": "NodePort"})),
        open("service", json!({"spec": {"externalIPs": ["203.0.113.7", "203.0.113.16"]}})),
    ] {
        assert_eq!(refusals(&outside, &allowing).0.len(), 1, "{:?}", outside.spec.driver_ingress_options);
    }
}

#[test]
fn no_job_starts_in_the_operators_namespace_or_with_its_ui_on_the_pages_host() {
    let at_home = Options { refused_namespace: Some("team".into()), ..Options::default() };
    assert!(refusals(&job(json!({})), &at_home).to_string().contains("controller.allowInJobNamespace"));

    let publishing = Publishing { reserved_hosts: vec!["pi.example.com".into()], ..Publishing::default() };
    let options =
        Options { ingress_url_format: Some("{{$appName}}.example.com".into()), publishing, ..Options::default() };
    assert!(refusals(&job(json!({})), &options).to_string().starts_with("metadata.name: "));
    assert!(refusals(&resolve(owner("other"), &json!({})).unwrap(), &options).is_empty());
}

#[test]
fn the_operators_ingress_annotations_survive_a_jobs_own() {
    let options = Options {
        ingress_url_format: Some("{{$appName}}.example.com".into()),
        ingress_annotations: [("auth-url".into(), "https://login.example.com".into())].into(),
        ..Options::default()
    };
    let own = json!({"team": "a", "auth-url": ""});
    let job = job(json!({
        "sparkUIOptions": {"ingressAnnotations": own},
        "driverIngressOptions": [{"servicePort": 9000, "ingressURLFormat": "a.example.com", "ingressAnnotations": own}],
    }));
    let objects = Objects::of(&job, &options);
    let annotations: Vec<_> = objects.all("Ingress").iter().map(|it| it["metadata"]["annotations"].clone()).collect();
    assert_eq!(annotations, vec![json!({"team": "a", "auth-url": "https://login.example.com"}); 2]);
}

#[test]
fn the_charts_account_is_mounted_only_where_something_needs_it() {
    let named = |account: &str| json!({"driver": {"serviceAccount": account}});
    let asked =
        json!({"serviceAccount": "spark-operator-spark", "template": {"spec": {"automountServiceAccountToken": true}}});
    for (changes, expected) in [
        (named("spark-operator-spark"), json!([false, false])),
        (
            json!({"sparkConf": {"spark.firesteel.defaultServiceAccount": "spark-operator-spark"}}),
            json!([false, false]),
        ),
        (json!({"driver": asked}), json!([true, false])),
        (
            json!({"driver": {"serviceAccount": "spark-operator-spark"}, "executorManager": "Driver"}),
            json!([null, null]),
        ),
        (named("our-own"), json!([null, null])),
    ] {
        let mounts = cx(changes.clone()).pods().map(|pod| pod["spec"]["automountServiceAccountToken"].clone());
        assert_eq!(json!(mounts), expected, "{changes}");
    }
}
