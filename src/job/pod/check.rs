//! The faults for which the API server would refuse a pod or a Service, found before anything is created.

use std::collections::BTreeSet;

use k8s_openapi::api::core::v1::Service;

use super::settings::{DEFAULT_ACCOUNT, NODE_SELECTOR};
use super::syntax::{
    is_dns_label, is_label_key, is_label_value, is_object_name, is_port_name, is_service_name, pod_name_length,
};
use super::{RoleView, SPARKS_LABELS, Security, Storage, Template, volcano};
use crate::api::{TextMap, read_value};
use crate::conf::{Faults, Quantity};
use crate::job::{Job, RoleName};

const KEY_RULE: &str =
    "use at most 63 letters, digits, dashes, dots and underscores, after an optional domain and slash";
const VALUE_RULE: &str =
    "use at most 63 letters, digits, dashes, dots and underscores, with a letter or digit at each end";
const NAME_RULE: &str = "use lower-case letters, digits and dashes, with a letter or digit at each end";

/// A hundred times what a busy pod has. It keeps a huge spec from holding up the other applications.
const MAX_PARTS: usize = 2000;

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
    for view in [RoleView::driver(job), RoleView::executor(job)] {
        let template = checked.faults.keep(Template::of(view));
        let parts = parts(view, template.as_ref());
        if parts > MAX_PARTS {
            let message = format!("has {parts} containers, volumes, mounts and ports, and the limit is {MAX_PARTS}");
            checked.faults.add(view.field("").trim_end_matches('.'), message);
            continue;
        }
        // Without the template's volumes, the mounts that name them would all look wrong.
        if let Some(template) = &template {
            let storage = Storage::of(view, template);
            super::quantities::check(view, template, &storage.volumes, &mut checked.faults);
            mounted.extend(storage.volumes.into_iter().map(|volume| volume.name));
            checked.faults.extend(storage.faults);
        }
        let template = template.unwrap_or_default();
        checked.metadata(view, &template);
        checked.containers(view, &template);
        if view.is_driver() && job.spec.connect.is_some() {
            checked.server_memory(job, &template);
        } else if view.is_driver() || !job.is_local() {
            checked.cpu_limit(view, &template);
        }
        checked
            .warnings
            .extend(template.unknown.iter().map(|path| format!("{path}: a pod has no such field, so it is ignored")));
    }
    checked.faults.0.dedup();
    for (index, volume) in job.spec.volumes.iter().enumerate().filter(|(_, volume)| !mounted.contains(&volume.name)) {
        checked.warn(
            format!("spec.volumes[{index}]"),
            format!("no container mounts {:?}, so no pod gets it", volume.name),
        );
    }
    checked.settings(job);
    checked.exposure(job);
    checked.monitoring(job);
    checked.warnings.extend(super::ignored_fields::warnings(job));
    checked
}

/// Counts the things that are compared with each other in building a pod.
fn parts(view: RoleView<'_>, template: Option<&Template>) -> usize {
    let spec = view.spec();
    let pod = template.map(|template| &template.spec);
    let containers = pod.into_iter().flat_map(|pod| pod.containers.iter().chain(pod.init_containers.iter().flatten()));
    let containers = containers
        .chain(template.map(|template| &template.container))
        .chain(&spec.sidecars)
        .chain(&spec.init_containers);
    let in_containers = containers.map(|container| {
        1 + container.volume_mounts.as_ref().map_or(0, Vec::len) + container.volume_devices.as_ref().map_or(0, Vec::len)
    });
    let typed = [view.job.spec.volumes.len(), spec.volume_mounts.len(), spec.config_maps.len(), spec.ports.len()];
    let in_settings = view.settings("secrets.").count() + view.settings("volumes.").count();
    in_containers.chain(typed).sum::<usize>()
        + in_settings
        + pod.and_then(|pod| pod.volumes.as_ref()).map_or(0, Vec::len)
}

impl Checked {
    /// A Connect server's template sizes its pod, which must not become a way around a profile.
    fn server_memory(&mut self, job: &Job, template: &Template) {
        let lists = template
            .container
            .resources
            .iter()
            .flat_map(|resources| resources.requests.iter().chain(&resources.limits));
        let Some(given) = lists.filter_map(|list| Quantity::parse(&list.get("memory")?.0).ok()).max() else { return };
        let (given, field) =
            (given.mebibytes(), format!("spec.server.template.spec.containers[{}].resources", template.position));
        if let Some(most) = job.memory_ceiling(RoleName::Driver).filter(|most| given > *most) {
            self.faults.add(field, format!("{given} is above the {most} that the profile allows; lower it"));
        } else if given < job.driver.memory.pod {
            let need = job.driver.memory.pod;
            self.warn(
                field,
                format!("{given} is less than the {need} of heap and overhead; raise it or lower spec.server.memory"),
            );
        }
    }

    /// The role's request replaces the template's, but the template's limit stays unless the role has one.
    fn cpu_limit(&mut self, view: RoleView<'_>, template: &Template) {
        let role = view.job.role(view.role);
        let limit = template.container.resources.as_ref().and_then(|resources| resources.limits.as_ref()?.get("cpu"));
        let limit = limit.and_then(|limit| Quantity::parse(&limit.0).ok()).map(|limit| limit.millicores());
        if let Some(limit) = limit.filter(|limit| role.cpu_limit.is_none() && *limit < role.cpu_request) {
            let field = view.field(&format!("template.spec.containers[{}].resources.limits.cpu", template.position));
            let advice = format!("raise it, or lower {}", view.field("coreRequest"));
            self.faults.add(field, format!("{limit} is under the request of {}; {advice}", role.cpu_request));
        }
    }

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

    /// Checks labels that were given as settings whose keys start with `prefix`.
    fn labels_in_settings(&mut self, job: &Job, prefix: &str, labels: &TextMap) {
        labels
            .iter()
            .for_each(|(key, value)| self.label(|| job.settings.origin(&format!("{prefix}{key}")), key, value));
    }

    fn metadata(&mut self, view: RoleView<'_>, template: &Template) {
        let (job, pod, settings) = (view.job, view.pod(), &view.job.settings);
        self.labels_in_settings(job, &view.key("label."), &pod.labels);
        self.labels_in_settings(job, &view.key("node.selector."), &pod.node_selector);
        if view.is_driver() {
            self.labels_in_settings(job, &view.key("service.label."), &job.pods.driver_service.labels);
        }
        for key in pod.labels.keys().filter(|key| SPARKS_LABELS.contains(&key.as_str())) {
            self.warn(settings.origin(&view.key(&format!("label.{key}"))), "is ignored, since Spark sets that label");
        }
        for key in pod.annotations.keys().filter(|key| !is_label_key(&key.to_lowercase())) {
            let message = format!("{key:?} cannot be the key of an annotation; {KEY_RULE}");
            self.faults.push(settings.fault(&view.key(&format!("annotation.{key}")), message));
        }
        self.labels(|| view.field("nodeSelector"), &view.spec().node_selector);
        if let Some(labels) = &template.metadata.labels {
            self.labels(|| view.field("template.metadata.labels"), labels);
        }
    }

    fn containers(&mut self, view: RoleView<'_>, template: &Template) {
        let spec = view.spec();
        let in_template = || template.spec.containers.iter().chain(template.spec.init_containers.iter().flatten());
        let mut names: BTreeSet<_> =
            in_template().chain([&template.container]).map(|container| &container.name).collect();
        for (containers, list) in [(&spec.init_containers, "initContainers"), (&spec.sidecars, "sidecars")] {
            for (index, container) in containers.iter().enumerate() {
                let (name, field) = (&container.name, view.field(&format!("{list}[{index}]")));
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
            let field = || view.field(&format!("env[{index}]"));
            if variable.name.is_empty() || variable.name.contains('=') {
                self.faults.add(field(), "the variable's name is empty or has `=` in it; write name and value apart");
            } else if variable.value_from.is_some() && variable.value.as_ref().is_some_and(|value| !value.is_empty()) {
                self.faults.add(field(), format!("{} has both value and valueFrom; remove one", variable.name));
            }
        }
        for (name, (secret, key)) in &view.pod().secret_env {
            if !is_object_name(secret) || key.is_empty() {
                let message =
                    format!("{name} needs the name of a Secret and a key in it; as a setting, write name:key");
                self.faults.push(view.job.settings.fault(&view.key(&format!("secretKeyRef.{name}")), message));
            }
        }
        for (index, port) in spec.ports.iter().enumerate() {
            let field = view.field(&format!("ports[{index}]"));
            self.port(format!("{field}.containerPort"), Some(port.container_port));
            self.port_name(format!("{field}.name"), &port.name);
            self.choice(format!("{field}.protocol"), Some(&port.protocol), &["TCP", "UDP", "SCTP"]);
        }
        if template.container.args.as_ref().is_some_and(|args| !args.is_empty()) && template.container.command.is_none()
        {
            self.warn(view.field("template"), "the container's args come before Spark's, which a stock image misreads");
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
        self.labels_in_settings(job, NODE_SELECTOR, &job.pods.node_selector);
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
        Security::check(settings, &mut self.faults);
        self.faults.keep(volcano::pod_group(settings));
        if settings.get(DEFAULT_ACCOUNT).is_some_and(|name| !name.is_empty() && !is_object_name(name)) {
            self.faults.push(settings.reject(DEFAULT_ACCOUNT, format!("cannot name a service account; {NAME_RULE}")));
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
}
