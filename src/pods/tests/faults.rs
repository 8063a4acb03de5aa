//! What cannot reach a pod is named by its field.

use super::*;

#[test]
fn what_the_api_server_would_refuse_is_a_fault_of_the_field() {
    let conf = |key: &str, value: &str| json!({"sparkConf": {format!("spark.kubernetes.{key}"): value}});
    let cases = [
        (json!({"driver": {"volumeMounts": [{"name": "gone", "mountPath": "/a"}]}}), "spec.driver.volumeMounts[0]"),
        (
            json!({"executor": {"sidecars": [{"name": "s", "image": "s", "volumeMounts": [{"name": "gone", "mountPath": "/a"}]}]}}),
            "spec.executor.sidecars[0].volumeMounts[0]",
        ),
        (
            json!({"driver": {"template": {"spec": {"containers": [{"env": [{"name": "A", "value": 1}]}]}}}}),
            "spec.driver.template.spec.containers[0].env[0].value",
        ),
        (json!({"executor": {"template": {"spec": {"containers": "one"}}}}), "spec.executor.template.spec.containers"),
        (
            json!({"driver": {"configMaps": [{"name": "a", "path": "/a"}, {"name": "b", "path": "/a/"}]}}),
            "spec.driver.configMaps[1]",
        ),
        (
            json!({"driver": {"configMaps": [{"name": "a", "path": "/opt/firesteel/secrets"}]}}),
            "spec.driver.configMaps[0]",
        ),
        (
            json!({"executor": {"cores": 3, "template": {"spec": {"containers": [{"name": "a", "resources": {"limits": {"cpu": "2"}}}]}}}}),
            "spec.executor.template.spec.containers[0].resources.limits.cpu",
        ),
        (json!({"driver": {"secrets": [{"name": "a"}]}}), "spec.driver.secrets[0]"),
        (json!({"driver": {"labels": {"owner": "a b"}}}), "spec.driver.labels[owner]"),
        (json!({"nodeSelector": {"a b": "c"}}), "spec.nodeSelector[a b]"),
        (json!({"driver": {"ports": vec![json!({"containerPort": 1}); 3000]}}), "spec.driver"),
        (json!({"driver": {"podName": "My_Driver"}}), "spec.driver.podName"),
        (json!({"driver": {"sidecars": [{"name": "side"}]}}), "spec.driver.sidecars[0].image"),
        (
            json!({"driver": {"initContainers": [{"name": "spark-kubernetes-driver", "image": "a"}]}}),
            "spec.driver.initContainers[0].name",
        ),
        (json!({"driver": {"ports": [{"name": "a", "containerPort": 70000}]}}), "spec.driver.ports[0].containerPort"),
        (json!({"driver": {"env": [{"name": "A=1"}]}}), "spec.driver.env[0]"),
        (json!({"sparkUIOptions": {"serviceType": "Nodeport"}}), "spec.sparkUIOptions.serviceType"),
        (
            json!({"driverIngressOptions": [{"servicePort": 1}, {"servicePort": 1}]}),
            "spec.driverIngressOptions[1].servicePort",
        ),
        (
            json!({"monitoring": {"exposeDriverMetrics": true, "prometheus": {}}}),
            "spec.monitoring.prometheus.jmxExporterJar",
        ),
        (conf("driver.secretKeyRef.A", "no-key"), "spec.sparkConf[spark.kubernetes.driver.secretKeyRef.A]"),
        (
            conf("driver.volumes.hostPath.a.mount.path", "/a"),
            "spec.sparkConf[spark.kubernetes.driver.volumes.hostPath.a.mount.path]",
        ),
        (
            conf("driver.volumes.csi.a.mount.path", "/a"),
            "spec.sparkConf[spark.kubernetes.driver.volumes.csi.a.mount.path]",
        ),
    ];
    for (spec, field) in cases {
        let faults = resolve(owner("pi"), &spec).err().unwrap_or_else(|| panic!("{spec} was accepted"));
        assert_eq!(faults.0.iter().map(|fault| fault.field.as_str()).collect::<Vec<_>>(), [field], "{faults}");
    }
}

#[test]
fn what_is_dropped_is_a_warning_of_the_field() {
    let cases = [
        (json!({"volumes": [{"name": "idle", "emptyDir": {}}]}), "spec.volumes[0]"),
        (json!({"driver": {"template": {"spec": {"tolerashuns": []}}}}), "spec.driver.template.spec.tolerashuns"),
        (json!({"monitoring": {"exposeDriverMetrics": true}}), "spec.monitoring"),
        (json!({"executorManager": "Driver", "executor": {"memoryLimit": "4g"}}), "spec.executor.memoryLimit"),
        (json!({"failureRetries": 3}), "spec.failureRetries"),
        (json!({"driver": {"labels": {"spark-role": "mine"}}}), "spec.driver.labels[spark-role]"),
        (
            json!({"sparkConf": {"spark.kubernetes.driver.podTemplateFile": "/t.yaml"}}),
            "spec.sparkConf[spark.kubernetes.driver.podTemplateFile]",
        ),
    ];
    for (spec, field) in cases {
        let warnings = job(spec).warnings;
        assert!(warnings.len() == 1 && warnings[0].starts_with(&format!("{field}: ")), "{field}: {warnings:?}");
    }
    assert_eq!(job(json!({})).warnings, [""; 0]);
}

#[test]
fn on_spark_2_the_first_mount_of_a_volume_stays_whole_and_a_second_gets_a_warning() {
    let mounts = json!([{"name": "share", "mountPath": "/a"}, {"name": "share", "mountPath": "/b", "subPath": "b"}]);
    let volumes = json!([{"name": "share", "persistentVolumeClaim": {"claimName": "share"}}]);
    let job = job(json!({"sparkVersion": "2.4.5", "volumes": volumes, "executor": {"volumeMounts": mounts}}));

    let conf = Objects::of(&job, &Options::default()).properties();
    let mount = |part| conf.get(&format!("spark.kubernetes.executor.volumes.persistentVolumeClaim.share.mount.{part}"));
    assert_eq!((mount("path").unwrap().as_str(), mount("subPath")), ("/a", None));
    assert!(job.warnings[0].starts_with("spec.executor.volumeMounts: does not reach"));
}

#[test]
fn a_key_that_lacks_its_role_or_has_the_wrong_family_gets_the_one_that_was_meant() {
    for (key, meant) in [
        ("spark.kubernetes.volumes.emptyDir.a.mount.path", "spark.kubernetes.executor.volumes.emptyDir.a.mount.path"),
        ("spark.kubernetes.executorEnv.A", "spark.executorEnv.A"),
        ("spark.driverEnv.A", "spark.kubernetes.driverEnv.A"),
    ] {
        assert!(job(json!({"sparkConf": {key: "x"}})).warnings[0].ends_with(&format!("did you mean {meant}?")));
    }
}

#[test]
fn a_claim_that_is_made_for_several_executors_under_one_name_is_refused() {
    let faults = |instances: u32, name: &str, class: Option<&str>| {
        let options = [("mount.path", "/data"), ("options.claimName", name), ("options.sizeLimit", "5Gi")];
        let options = options.into_iter().chain(class.map(|class| ("options.storageClass", class)));
        let key = |rest| format!("spark.kubernetes.executor.volumes.persistentVolumeClaim.data.{rest}");
        let conf: serde_json::Map<_, _> = options.map(|(rest, value)| (key(rest), value.into())).collect();
        resolve(owner("pi"), &json!({"executor": {"instances": instances}, "sparkConf": conf})).err()
    };

    assert!(faults(2, "fixed", Some("gp")).unwrap().to_string().contains("share the new claim \"fixed\""));
    for (instances, name, class) in [
        (1, "fixed", Some("gp")),
        (2, "fixed", None),
        (2, "OnDemand", Some("gp")),
        (2, "a-SPARK_EXECUTOR_ID", Some("gp")),
    ] {
        assert_eq!(faults(instances, name, class), None);
    }
}
