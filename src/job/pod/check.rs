//! The faults for which the API server would refuse a pod or a Service, found before anything is created, and the
//! fields that cannot reach a pod.

use std::collections::BTreeSet;

use k8s_openapi::api::core::v1::{EnvVar, Service, VolumeMount};

use super::syntax::{
    is_dns_label, is_label_key, is_label_value, is_object_name, is_port_name, is_service_name, pod_name_length,
};
use super::{ConfVolume, POD_SECURITY, SPARKS_LABELS, Side, Storage, Template};
use crate::api::{RoleSpec, TextMap, read_value};
use crate::conf::Faults;
use crate::job::{Job, Manager};

const KEY_RULE: &str =
    "use at most 63 letters, digits, dashes, dots and underscores, after an optional domain and slash";
const VALUE_RULE: &str =
    "use at most 63 letters, digits, dashes, dots and underscores, with a letter or digit at each end";
const NAME_RULE: &str = "use lower-case letters, digits and dashes, with a letter or digit at each end";

/// What is wrong with the pods of a job, and what they will lack.
#[derive(Debug, Default)]
pub struct Checked {
    pub faults: Faults,
    pub warnings: Vec<String>,
}

/// Checks all that the job says about its pods, other than their sizes.
pub fn check(job: &Job) -> Checked {
    let mut checked = Checked::default();
    let mut mounted = BTreeSet::new();
    for side in [Side::driver(job), Side::executor(job)] {
        let template = checked.faults.keep(Template::of(side));
        // Without the template's volumes, the mounts that name them would all look wrong.
        if let Some(template) = &template {
            let storage = Storage::of(side, template);
            mounted.extend(storage.volumes.into_iter().map(|volume| volume.name));
            checked.faults.extend(storage.faults);
        }
        let template = template.unwrap_or_default();
        checked.marks(side, &template);
        checked.containers(side, &template);
        checked
            .warnings
            .extend(template.unknown.iter().map(|path| format!("{path}: a pod has no such field, so it is ignored")));
    }
    for (index, volume) in job.spec.volumes.iter().enumerate().filter(|(_, volume)| !mounted.contains(&volume.name)) {
        checked.warn(
            format!("spec.volumes[{index}]"),
            format!("no container mounts {:?}, so no pod gets it", volume.name),
        );
    }
    for (is_set, field, instead) in [
        (job.spec.failure_retries.is_some(), "spec.failureRetries", "onFailureRetries"),
        (job.spec.retry_interval.is_some(), "spec.retryInterval", "onFailureRetryInterval"),
    ] {
        if is_set {
            checked.warn(field, format!("has no effect, as under Kubeflow; use spec.restartPolicy.{instead}"));
        }
    }
    checked.settings(job);
    checked.exposure(job);
    checked.monitoring(job);
    if job.manager != Manager::Operator {
        checked.fallback(Side::executor(job));
    }
    checked
}

impl Checked {
    fn warn(&mut self, field: impl AsRef<str>, message: impl AsRef<str>) {
        self.warnings.push(format!("{}: {}", field.as_ref(), message.as_ref()));
    }

    fn label(&mut self, field: impl Fn() -> String, key: &str, value: &str) {
        // These stand for ids, which are always valid.
        let filled = value.replace("{{APP_ID}}", "0").replace("{{EXECUTOR_ID}}", "0");
        if !is_label_key(key) {
            self.faults.add(field(), format!("{key:?} cannot be the key of a label; {KEY_RULE}"));
        } else if !is_label_value(&filled) {
            self.faults.add(field(), format!("{value:?} cannot be the value of label {key}; {VALUE_RULE}"));
        }
    }

    fn labels(&mut self, field: impl Fn() -> String, labels: &TextMap) {
        labels.iter().for_each(|(key, value)| self.label(&field, key, value));
    }

    fn marks(&mut self, side: Side<'_>, template: &Template) {
        let settings = &side.job.settings;
        for prefix in [side.key("label."), side.key("node.selector."), side.key("service.label.")] {
            for (key, value) in settings.with_prefix(&prefix) {
                self.label(|| settings.origin(&format!("{prefix}{key}")), key, value);
            }
        }
        for (key, _) in side.settings("label.").filter(|(key, _)| SPARKS_LABELS.contains(key)) {
            self.warn(settings.origin(&side.key(&format!("label.{key}"))), "is ignored, since Spark sets that label");
        }
        for (key, _) in side.settings("annotation.").filter(|(key, _)| !is_label_key(&key.to_lowercase())) {
            let message = format!("{key:?} cannot be the key of an annotation; {KEY_RULE}");
            self.faults.push(settings.fault(&side.key(&format!("annotation.{key}")), message));
        }
        self.labels(|| side.field("nodeSelector"), &side.spec().node_selector);
        if let Some(labels) = &template.metadata.labels {
            self.labels(|| side.field("template.metadata.labels"), labels);
        }
    }

    fn containers(&mut self, side: Side<'_>, template: &Template) {
        let spec = side.spec();
        let in_template = || template.spec.containers.iter().chain(template.spec.init_containers.iter().flatten());
        let mut names: BTreeSet<_> =
            in_template().chain([&template.container]).map(|container| &container.name).collect();
        for (containers, list) in [(&spec.init_containers, "initContainers"), (&spec.sidecars, "sidecars")] {
            for (index, container) in containers.iter().enumerate() {
                let (name, field) = (&container.name, side.field(&format!("{list}[{index}]")));
                if in_template().any(|other| other.name == *name && other.image == container.image) {
                    self.warn(field, format!("the template has container {name:?} too, and that one is used"));
                } else if !is_dns_label(name) {
                    self.faults.add(field + ".name", format!("{name:?} cannot name a container; {NAME_RULE}"));
                } else if !names.insert(name) {
                    self.faults
                        .add(field + ".name", format!("the pod has another container named {name:?}; rename one"));
                } else if container.image.as_deref().unwrap_or_default().is_empty() {
                    self.faults.add(field + ".image", format!("container {name:?} has no image; name one"));
                }
            }
        }
        for (index, variable) in spec.env.iter().enumerate() {
            let field = || side.field(&format!("env[{index}]"));
            if variable.name.is_empty() || variable.name.contains('=') {
                self.faults.add(field(), "the variable's name is empty or has `=` in it; write name and value apart");
            } else if variable.value_from.is_some() && variable.value.as_ref().is_some_and(|value| !value.is_empty()) {
                self.faults.add(field(), format!("{} has both value and valueFrom; remove one", variable.name));
            }
        }
        for (name, source) in side.settings("secretKeyRef.") {
            if !source.split_once(':').is_some_and(|(secret, key)| is_object_name(secret) && !key.is_empty()) {
                let message =
                    format!("{name} needs the name of a Secret and a key in it; as a setting, write name:key");
                self.faults.push(side.job.settings.fault(&side.key(&format!("secretKeyRef.{name}")), message));
            }
        }
        for (index, port) in spec.ports.iter().enumerate() {
            let field = side.field(&format!("ports[{index}]"));
            self.port(format!("{field}.containerPort"), Some(port.container_port));
            self.port_name(format!("{field}.name"), &port.name);
            self.choice(format!("{field}.protocol"), Some(&port.protocol), &["TCP", "UDP", "SCTP"]);
        }
        if template.container.args.as_ref().is_some_and(|args| !args.is_empty()) && template.container.command.is_none()
        {
            self.warn(side.field("template"), "the container's args come before Spark's, which a stock image misreads");
        }
    }

    fn port(&mut self, field: String, port: Option<i32>) {
        if let Some(port) = port.filter(|port| !(1..=65535).contains(port)) {
            self.faults.add(field, format!("{port} is not a port; write a number from 1 to 65535"));
        }
    }

    fn port_name(&mut self, field: String, name: &str) {
        if !name.is_empty() && !is_port_name(name) {
            self.faults.add(
                field,
                format!("{name:?} cannot name a port; use at most 15 lower-case letters, digits and dashes"),
            );
        }
    }

    fn choice(&mut self, field: String, value: Option<&String>, choices: &[&str]) {
        if let Some(value) = value.filter(|value| !value.is_empty() && !choices.contains(&value.as_str())) {
            self.faults.add(field, format!("{value:?} is not one of {}", choices.join(", ")));
        }
    }

    fn settings(&mut self, job: &Job) {
        let settings = &job.settings;
        for (key, value) in settings.with_prefix("spark.kubernetes.node.selector.") {
            self.label(|| settings.origin(&format!("spark.kubernetes.node.selector.{key}")), key, value);
        }
        let whole = pod_name_length(&job.owner.namespace);
        let prefix = whole - "-exec-2147483647".len();
        for (key, longest) in
            [("spark.kubernetes.driver.pod.name", whole), ("spark.kubernetes.executor.podNamePrefix", prefix)]
        {
            if settings.get(key).is_some_and(|name| !name.is_empty() && (!is_object_name(name) || name.len() > longest))
            {
                self.faults.push(settings.reject(key, format!("cannot name a pod; {NAME_RULE}, {longest} at most")));
            }
        }
        if settings.get(POD_SECURITY).is_some_and(|level| !["restricted", "image"].contains(&level)) {
            self.faults.push(settings.reject(POD_SECURITY, "is not one of restricted, image"));
        }
        // spark-submit reads these on the submitter's machine. The operator has no such files, and reads none.
        for (key, instead) in [
            ("driver.podTemplateFile", "use spec.driver.template"),
            ("executor.podTemplateFile", "use spec.executor.template"),
            ("kerberos.krb5.path", "use spark.kubernetes.kerberos.krb5.configMapName"),
            ("file.upload.path", "a path without a scheme is read in the driver's pod"),
            ("driver.pod.featureSteps", "use spec.driver.template"),
        ] {
            let key = format!("spark.kubernetes.{key}");
            if settings.is_set(&key) {
                self.warn(
                    settings.origin(&key),
                    format!("has no effect, since no spark-submit builds the driver; {instead}"),
                );
            }
        }
    }

    fn service(
        &mut self,
        field: &str,
        port: Option<i32>,
        name: Option<&String>,
        kind: Option<&String>,
        labels: &TextMap,
    ) {
        self.port(format!("{field}.servicePort"), port);
        if let Some(name) = name.filter(|name| !name.is_empty() && !is_dns_label(name)) {
            self.faults.add(format!("{field}.servicePortName"), format!("{name:?} cannot name a port; {NAME_RULE}"));
        }
        self.choice(format!("{field}.serviceType"), kind, &["ClusterIP", "NodePort", "LoadBalancer"]);
        self.labels(|| format!("{field}.serviceLabels"), labels);
    }

    fn exposure(&mut self, job: &Job) {
        if let Some(ui) = &job.spec.spark_ui_options {
            let (name, kind) = (ui.service_port_name.as_ref(), ui.service_type.as_ref());
            self.service("spec.sparkUIOptions", ui.service_port, name, kind, &ui.service_labels);
        }
        let (mut ports, mut formats) = (BTreeSet::new(), BTreeSet::new());
        for (index, ingress) in job.spec.driver_ingress_options.iter().enumerate() {
            let field = format!("spec.driverIngressOptions[{index}]");
            let (name, kind) = (ingress.service_port_name.as_ref(), ingress.service_type.as_ref());
            self.service(&field, ingress.service_port, name, kind, &ingress.service_labels);
            match ingress.service_port {
                None => self.faults.add(format!("{field}.servicePort"), "is missing; write the driver's port"),
                Some(port) if ports.insert(port) => {}
                Some(port) => {
                    self.faults.add(format!("{field}.servicePort"), format!("{port} is listed twice; remove one"))
                }
            }
            if let Some(format) =
                ingress.ingress_url_format.as_ref().filter(|url| !url.is_empty() && !formats.insert(*url))
            {
                self.faults.add(format!("{field}.ingressURLFormat"), format!("{format:?} is listed twice; change one"));
            }
        }
        if let Some(service) = job.spec.connect.as_ref().and_then(|server| server.service.as_ref())
            && let Some(service) = self.faults.keep(read_value::<Service>(service, "spec.server.service"))
            && let Some(name) = service.metadata.name.filter(|name| !name.is_empty() && !is_service_name(name))
        {
            let message = format!("{name:?} cannot name a Service; {NAME_RULE}, starting with a letter, 63 at most");
            self.faults.add("spec.server.service.metadata.name", message);
        }
    }

    fn monitoring(&mut self, job: &Job) {
        let Some(monitoring) = &job.spec.monitoring else { return };
        let Some(prometheus) = &monitoring.prometheus else {
            return self.warn("spec.monitoring", "has no effect without spec.monitoring.prometheus");
        };
        if prometheus.jmx_exporter_jar.is_empty()
            && (monitoring.expose_driver_metrics || monitoring.expose_executor_metrics)
        {
            self.faults
                .add("spec.monitoring.prometheus.jmxExporterJar", "is missing; write the path of the jar in the image");
        }
        self.port("spec.monitoring.prometheus.port".into(), prometheus.port);
        self.port_name(
            "spec.monitoring.prometheus.portName".into(),
            prometheus.port_name.as_deref().unwrap_or_default(),
        );
    }

    /// The executor fields that Spark's own back end cannot be made to honour.
    fn fallback(&mut self, side: Side<'_>) {
        let (spec, version) = (side.spec(), side.job.version);
        if spec.memory_limit.is_some() {
            self.warn(side.field("memoryLimit"), "has no effect while the driver creates the executors");
        }
        if version.major != 2 {
            return;
        }
        let is_setting =
            |variable: &EnvVar| variable.value_from.as_ref().is_none_or(|from| from.secret_key_ref.is_some());
        let is_simple = |mount: &VolumeMount| {
            side.job
                .spec
                .volumes
                .iter()
                .any(|volume| ConfVolume::from_typed(volume, mount).is_some() && volume.name == mount.name)
        };
        let lost = RoleSpec {
            env: spec.env.iter().filter(|variable| !is_setting(variable)).cloned().collect(),
            volume_mounts: spec.volume_mounts.iter().filter(|mount| !is_simple(mount)).cloned().collect(),
            ..spec.clone()
        };
        const AS_SETTINGS: &str = "annotations coreLimit coreRequest cores envSecretKeyRefs envVars image instances \
            javaOptions labels memory memoryLimit memoryOverhead nodeSelector secrets";
        let lost = serde_json::json!(lost);
        let fields = lost.as_object().into_iter().flatten().map(|(name, _)| name);
        let fields = fields
            .filter(|name| !AS_SETTINGS.split_whitespace().any(|kept| kept == *name))
            .map(|name| side.field(name));
        let shared = [
            ("spec.sparkConfigMap", &side.job.spec.spark_config_map),
            ("spec.hadoopConfigMap", &side.job.spec.hadoop_config_map),
            ("spec.batchScheduler", &side.job.spec.batch_scheduler),
        ];
        for field in
            fields.chain(shared.iter().filter(|(_, value)| value.is_some()).map(|(field, _)| (*field).to_owned()))
        {
            self.warn(field, "does not reach the executors, since Spark 2 takes no pod template; use Spark 3 or later");
        }
    }
}
