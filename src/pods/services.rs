//! The Services in front of a driver: for its executors, its web UI and its other ports.

use k8s_openapi::api::core::v1::{ServicePort, ServiceSpec};
use k8s_openapi::apimachinery::pkg::util::intstr::IntOrString;
use serde_json::json;

use super::context::BuildContext;
use super::ingress::{self, Route};
use super::object::{self, Kind, Object};
use super::text::given;
use super::{http_route, labels, names};
use crate::api::{DriverInfo, DriverIngress, TextMap};

pub(super) fn port(name: &str, port: i32, target: i32) -> ServicePort {
    let app_protocol = name.starts_with("spark-connect").then(|| "grpc".to_owned());
    ServicePort {
        name: Some(name.into()),
        port,
        target_port: Some(IntOrString::Int(target)),
        app_protocol,
        ..Default::default()
    }
}

fn service(cx: BuildContext<'_>, name: String, labels: TextMap, annotations: TextMap, spec: &ServiceSpec) -> Object {
    Object::new(Kind::Service, object::owned(cx, name, labels, annotations), json!({"spec": spec}))
}

/// Gives the driver the name under which it serves files and blocks to its executors.
pub(super) fn headless(cx: BuildContext<'_>) -> Object {
    let chosen = cx.job.pods.driver_service.clone();
    let spec = ServiceSpec {
        cluster_ip: Some("None".into()),
        selector: Some(labels::this_driver(cx)),
        ports: Some(cx.job.pods.ports.of_driver().map(|(name, number)| port(name, number, number)).collect()),
        // Unless the user chooses, the cluster does: Spark's default of IPv4 fails in a cluster that has only IPv6.
        ip_family_policy: chosen.ip_family_policy,
        ip_families: chosen.ip_families,
        // Executors must reach a driver whose sidecar or probe is not ready yet.
        publish_not_ready_addresses: chosen.publish_not_ready.or(Some(true)),
        ..ServiceSpec::default()
    };
    service(cx, names::driver_service(cx.job, cx.attempt), chosen.labels, chosen.annotations, &spec)
}

/// One port of the driver, with a Service of its own and perhaps an Ingress.
pub(super) struct Exposed {
    pub service_name: String,
    pub ingress_name: String,
    pub port: i32,
    pub target: i32,
    pub choices: DriverIngress,
}

impl Exposed {
    /// The web UI, unless the operator or the job turns it off. A Connect server's is on its one Service.
    pub fn ui(cx: BuildContext<'_>) -> Option<Self> {
        let (job, options, target) = (cx.job, cx.options, cx.job.pods.ports.ui);
        if !options.ui_service || target == 0 || !job.pods.ui_enabled || job.spec.connect.is_some() {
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
            ingress_annotations: ui.ingress_annotations,
            ingress_tls: ui.ingress_tls,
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

    pub fn other(cx: BuildContext<'_>, choices: &DriverIngress) -> Option<Self> {
        let (name, port) = (&cx.job.owner.name, choices.service_port?);
        let (service_name, ingress_name) =
            (names::service(name, &format!("-driver-{port}")), names::service(name, &format!("-ing-{port}")));
        Some(Self { service_name, ingress_name, port, target: port, choices: choices.clone() })
    }

    pub fn all(cx: BuildContext<'_>) -> impl Iterator<Item = Self> {
        let others = cx.job.spec.driver_ingress_options.iter().filter_map(move |choices| Self::other(cx, choices));
        Self::ui(cx).into_iter().chain(others)
    }

    pub fn route(&self, cx: BuildContext<'_>) -> Option<Route> {
        given(&self.choices.ingress_url_format).map(|format| Route::new(format, cx))
    }

    fn objects(&self, cx: BuildContext<'_>) -> impl Iterator<Item = Object> + use<> {
        let choices = &self.choices;
        let spec = ServiceSpec {
            type_: Some(given(&choices.service_type).unwrap_or("ClusterIP").into()),
            selector: Some(labels::any_driver(cx)),
            ports: Some(vec![port(
                given(&choices.service_port_name).unwrap_or("driver-ing-port"),
                self.port,
                self.target,
            )]),
            ..ServiceSpec::default()
        };
        let service = service(
            cx,
            self.service_name.clone(),
            choices.service_labels.clone(),
            choices.service_annotations.clone(),
            &spec,
        );
        let backend = (self.service_name.as_str(), self.port);
        let ingress = self.route(cx).map(|route| ingress::build(cx, &self.ingress_name, backend, choices, &route));
        [service].into_iter().chain(ingress)
    }
}

/// The Services and Ingresses by which people reach the driver.
pub(super) fn exposing(cx: BuildContext<'_>) -> Vec<Object> {
    let exposed = Exposed::all(cx).flat_map(|exposed| exposed.objects(cx));
    let http_route = Exposed::ui(cx).zip(ui_http_route(cx));
    let http_route =
        http_route.map(|(ui, (name, route))| http_route::build(cx, &name, (&ui.service_name, ui.port), &route));
    exposed.chain(http_route).collect()
}

/// The name and the address of the web UI's HTTPRoute.
pub(super) fn ui_http_route(cx: BuildContext<'_>) -> Option<(String, Route)> {
    let format = given(&cx.options.http_route_url_format)?;
    Some((names::service(&cx.job.owner.name, "-ui-route"), Route::new(format, cx)))
}

/// The name and the address of the web UI's Ingress, or else of its HTTPRoute.
fn ui_route(cx: BuildContext<'_>) -> Option<(String, Route)> {
    let ui = Exposed::ui(cx)?;
    ui.route(cx).map(|route| (ui.ingress_name, route)).or_else(|| ui_http_route(cx))
}

pub(super) fn ui_info(cx: BuildContext<'_>) -> DriverInfo {
    let mut info = DriverInfo { pod_name: names::driver_pod(&cx.job.owner, &cx.job.spec), ..DriverInfo::default() };
    if let Some(ui) = Exposed::ui(cx) {
        if let Some((name, route)) = ui_route(cx) {
            (info.web_ui_ingress_name, info.web_ui_ingress_address) = (name, route.url);
        }
        (info.web_ui_service_name, info.web_ui_port) = (ui.service_name, ui.port);
    }
    info
}

/// A web UI behind a path must put that path in its links.
pub(super) fn set_ui_path(conf: &mut TextMap, cx: BuildContext<'_>) {
    if let Some((_, route)) = ui_route(cx).filter(|(_, route)| !route.path.is_empty()) {
        conf.entry("spark.ui.proxyBase".into()).or_insert(route.path);
        conf.entry("spark.ui.proxyRedirectUri".into()).or_insert_with(|| "/".into());
    }
}
