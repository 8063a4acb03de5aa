//! The Services in front of a driver: for its executors, its web UI, its other ports and Connect clients.

use k8s_openapi::api::core::v1::{Service, ServicePort, ServiceSpec};
use k8s_openapi::apimachinery::pkg::util::intstr::IntOrString;
use serde::Deserialize;
use serde_json::json;

use super::driver::Ports;
use super::ingress::{self, Route};
use super::shared::{given, setting};
use super::{Kind, Object, Run, labels, names, object};
use crate::api::{DriverInfo, DriverIngress, TextMap};
use crate::job::pod::Side;

fn port(name: &str, port: i32, target: i32) -> ServicePort {
    let app_protocol = name.starts_with("spark-connect").then(|| "grpc".to_owned());
    ServicePort {
        name: Some(name.into()),
        port,
        target_port: Some(IntOrString::Int(target)),
        app_protocol,
        ..Default::default()
    }
}

fn service(run: Run<'_>, name: String, labels: TextMap, annotations: TextMap, spec: &ServiceSpec) -> Object {
    Object::new(Kind::Service, object::owned(run, name, labels, annotations), json!({"spec": spec}))
}

/// Gives the driver the name under which it serves files and blocks to its executors.
pub(super) fn headless(run: Run<'_>) -> Object {
    let (side, settings) = (Side::driver(run.job), &run.job.settings);
    let marks = |prefix| side.settings(prefix).map(|(key, value)| (key.to_owned(), value.to_owned())).collect();
    // Unless the user chooses, the cluster does: Spark's default of IPv4 fails in a cluster that has only IPv6.
    let [policy, families, not_ready] = ["ipFamilyPolicy", "ipFamilies", "publishNotReadyAddresses"]
        .map(|name| Some(side.key(&format!("service.{name}"))).filter(|key| settings.is_set(key)));
    let spec = ServiceSpec {
        cluster_ip: Some("None".into()),
        selector: Some(labels::this_driver(run)),
        ports: Some(Ports::of(run).named().map(|(name, number)| port(name, number, number)).collect()),
        ip_family_policy: policy.and_then(|key| setting(run, &key)),
        ip_families: families.map(|key| settings.list(&key)),
        // Executors must reach a driver whose sidecar or probe is not ready yet.
        publish_not_ready_addresses: not_ready.and_then(|key| settings.flag(&key)).or(Some(true)),
        ..ServiceSpec::default()
    };
    service(
        run,
        names::driver_service(run.job, run.attempt),
        marks("service.label."),
        marks("service.annotation."),
        &spec,
    )
}

/// One port of the driver, with a Service of its own and perhaps an Ingress.
pub(super) struct Exposed {
    pub service_name: String,
    pub ingress_name: String,
    pub port: i32,
    target: i32,
    pub choices: DriverIngress,
}

impl Exposed {
    /// The web UI, unless the operator or the job turns it off. A Connect server's is on its one Service.
    pub fn ui(run: Run<'_>) -> Option<Self> {
        let (job, options, target) = (run.job, run.options, Ports::of(run).ui);
        if !options.ui_service
            || target == 0
            || job.settings.flag("spark.ui.enabled") == Some(false)
            || job.spec.connect.is_some()
        {
            return None;
        }
        let port = job.spec.spark_ui_options.as_ref().map_or(target, |ui| ui.service_port.unwrap_or(4040));
        let ui = job.spec.spark_ui_options.clone().unwrap_or_default();
        let choices = DriverIngress {
            service_port: Some(port),
            service_port_name: Some(given(&ui.service_port_name).unwrap_or("spark-driver-ui-port").into()),
            service_type: ui.service_type,
            service_labels: ui.service_labels,
            service_annotations: ui.service_annotations,
            ingress_url_format: options.ingress_url_format.clone(),
            ingress_annotations: if ui.ingress_annotations.is_empty() {
                options.ingress_annotations.clone()
            } else {
                ui.ingress_annotations
            },
            ingress_tls: if ui.ingress_tls.is_empty() { options.ingress_tls.clone() } else { ui.ingress_tls },
        };
        let name = &job.owner.name;
        Some(Self {
            service_name: names::service(name, "-ui-svc"),
            ingress_name: names::service(name, "-ui-ingress"),
            port,
            target,
            choices,
        })
    }

    fn other(run: Run<'_>, choices: &DriverIngress) -> Option<Self> {
        let (name, port) = (&run.job.owner.name, choices.service_port?);
        let (service_name, ingress_name) =
            (names::service(name, &format!("-driver-{port}")), names::service(name, &format!("-ing-{port}")));
        Some(Self { service_name, ingress_name, port, target: port, choices: choices.clone() })
    }

    pub fn route(&self, run: Run<'_>) -> Option<Route> {
        given(&self.choices.ingress_url_format).map(|format| Route::new(format, run))
    }

    fn objects(&self, run: Run<'_>) -> impl Iterator<Item = Object> + use<> {
        let choices = &self.choices;
        let spec = ServiceSpec {
            type_: Some(given(&choices.service_type).unwrap_or("ClusterIP").into()),
            selector: Some(labels::any_driver(run)),
            ports: Some(vec![port(
                given(&choices.service_port_name).unwrap_or("driver-ing-port"),
                self.port,
                self.target,
            )]),
            ..ServiceSpec::default()
        };
        let service = service(
            run,
            self.service_name.clone(),
            choices.service_labels.clone(),
            choices.service_annotations.clone(),
            &spec,
        );
        [service].into_iter().chain(self.route(run).map(|route| ingress::build(run, self, &route)))
    }
}

/// The Services and Ingresses by which people and clients reach the driver.
pub(super) fn exposing(run: Run<'_>) -> Vec<Object> {
    let others = run.job.spec.driver_ingress_options.iter().filter_map(|choices| Exposed::other(run, choices));
    let exposed = Exposed::ui(run).into_iter().chain(others).flat_map(|exposed| exposed.objects(run));
    connect(run).into_iter().chain(exposed).collect()
}

fn connect(run: Run<'_>) -> Option<Object> {
    let given = run.job.spec.connect.as_ref()?.service.as_ref();
    let Service { metadata, spec, .. } =
        given.and_then(|service| Service::deserialize(service).ok()).unwrap_or_default();
    let mut spec = spec.unwrap_or_default();
    let Ports { rpc, block_manager, ui, connect } = Ports::of(run);
    let named =
        [("driver-rpc", rpc), ("blockmanager", block_manager), ("web-ui", ui), ("spark-connect-server", connect)];
    let with_node_port = |(name, number): (&str, i32)| {
        let node_port =
            spec.ports.iter().flatten().find(|given| given.port == number).and_then(|given| given.node_port);
        ServicePort { node_port, ..port(name, number, number) }
    };
    spec.ports = Some(named.into_iter().filter(|(_, number)| *number != 0).map(with_node_port).collect());
    spec.selector = Some(labels::any_driver(run));
    let (labels, annotations) = (metadata.labels.unwrap_or_default(), metadata.annotations.unwrap_or_default());
    Some(service(run, names::connect_service(run.job), labels, annotations, &spec))
}

pub(super) fn ui_info(run: Run<'_>) -> DriverInfo {
    let mut info = DriverInfo { pod_name: names::driver_pod(&run.job.owner, &run.job.spec), ..DriverInfo::default() };
    if run.job.spec.connect.is_some() {
        (info.web_ui_service_name, info.web_ui_port) = (names::connect_service(run.job), Ports::of(run).ui);
    }
    if let Some(ui) = Exposed::ui(run) {
        if let Some(route) = ui.route(run) {
            (info.web_ui_ingress_name, info.web_ui_ingress_address) = (ui.ingress_name, route.url);
        }
        (info.web_ui_service_name, info.web_ui_port) = (ui.service_name, ui.port);
    }
    info
}
