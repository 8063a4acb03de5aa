//! The objects by which clients reach a Connect server. They last as long as the server does, and are changed in place.

use std::net::SocketAddr;

use k8s_openapi::api::core::v1::{Service, ServicePort};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use k8s_openapi::apimachinery::pkg::util::intstr::IntOrString;
use serde::Deserialize;
use serde_json::json;

use super::context::BuildContext;
use super::object::{self, Kind, Object};
use super::text::given;
use super::{labels, names, services};
use crate::api::{ConnectIngress, ConnectRoute, ConnectServer, TextMap};
use crate::job::Owner;
use crate::job::pod::Ports;

/// The name of the Service's port for clients.
const CONNECT_PORT: &str = "spark-connect-server";
const UI_PORT: &str = "web-ui";

/// The Service, and then its routes.
pub(super) fn all(cx: BuildContext<'_>) -> Vec<Object> {
    let Some(server) = &cx.job.spec.connect else { return Vec::new() };
    let ingress = server.ingress.as_ref().map(|choices| ingress(cx, server, choices));
    let route = server.grpc_route.as_ref().map(|choices| grpc_route(cx, choices));
    [Some(service(cx, server)), ingress, route].into_iter().flatten().collect()
}

/// The port of the web UI on the server's Service, or 0 if it is not there.
pub(super) fn ui_port(cx: BuildContext<'_>, server: &ConnectServer) -> i32 {
    ports(cx, server).iter().find(|port| port.name.as_deref() == Some(UI_PORT)).map_or(0, |port| port.port)
}

/// Nothing in it names an attempt. The annotation lists the keys that are ours, so that an edit can remove them.
fn metadata(cx: BuildContext<'_>, labels: TextMap, annotations: TextMap) -> ObjectMeta {
    let mut metadata = object::owned(cx, names::connect_service(cx.job), labels, annotations);
    let own = metadata.labels.get_or_insert_default();
    own.retain(|key, _| ![labels::SUBMISSION_ID, labels::APP_SELECTOR].contains(&key.as_str()));
    let annotations = metadata.annotations.get_or_insert_default();
    let keys: Vec<_> = own.keys().chain(annotations.keys()).map(String::as_str).collect();
    annotations.insert(labels::MANAGED_KEYS.into(), keys.join(","));
    metadata
}

pub(super) fn given_service(server: &ConnectServer) -> Service {
    server.service.as_ref().and_then(|service| Service::deserialize(service).ok()).unwrap_or_default()
}

/// Within the cluster these are Kubeflow's four. The RPC ports and the UI, which has no login, reach the outside only if
/// the user lists them.
pub(super) fn ports(cx: BuildContext<'_>, server: &ConnectServer) -> Vec<ServicePort> {
    let listed = given_service(server).spec.and_then(|spec| spec.ports).unwrap_or_default();
    let Ports { rpc, block_manager, ui, connect, .. } = cx.job.pods.ports;
    let named = [("driver-rpc", rpc), ("blockmanager", block_manager), (UI_PORT, ui), (CONNECT_PORT, connect)];
    let publish = |(name, number): (&str, i32)| {
        let asked = listed.iter().find(|it| it.port == number || it.target_port == Some(IntOrString::Int(number)));
        let is_wanted = name == CONNECT_PORT || asked.is_some() || !server.has_public_service();
        let node_port = asked.and_then(|asked| asked.node_port);
        (number != 0 && is_wanted).then(|| ServicePort { node_port, ..services::port(name, number, number) })
    };
    named.into_iter().filter_map(publish).collect()
}

fn service(cx: BuildContext<'_>, server: &ConnectServer) -> Object {
    let Service { metadata: own, spec, .. } = given_service(server);
    let mut spec = spec.unwrap_or_default();
    (spec.ports, spec.selector) = (Some(ports(cx, server)), Some(labels::any_driver(cx)));
    let metadata = metadata(cx, own.labels.unwrap_or_default(), own.annotations.unwrap_or_default());
    Object::new(Kind::Service, metadata, json!({"spec": spec}))
}

fn ingress(cx: BuildContext<'_>, server: &ConnectServer, choices: &ConnectIngress) -> Object {
    let mut annotations = choices.annotations.clone();
    let protocol = if server.tls_secret_name.is_some() { "GRPCS" } else { "GRPC" };
    annotations.entry("nginx.ingress.kubernetes.io/backend-protocol".into()).or_insert_with(|| protocol.into());
    // The name of the port is longer than an Ingress allows.
    let backend =
        json!({"service": {"name": names::connect_service(cx.job), "port": {"number": cx.job.pods.ports.connect}}});
    let paths = json!([{"path": "/", "pathType": "Prefix", "backend": backend}]);
    let mut spec = json!({"rules": [{"host": choices.host, "http": {"paths": paths}}]});
    if let Some(class) = given(&choices.class_name).or(given(&cx.options.ingress_class_name)) {
        spec["ingressClassName"] = json!(class);
    }
    if let Some(secret) = given(&choices.tls_secret_name) {
        spec["tls"] = json!([{"hosts": [choices.host], "secretName": secret}]);
    }
    Object::new(Kind::Ingress, metadata(cx, TextMap::new(), annotations), json!({"spec": spec}))
}

fn grpc_route(cx: BuildContext<'_>, choices: &ConnectRoute) -> Object {
    let backend = json!({"name": names::connect_service(cx.job), "port": cx.job.pods.ports.connect});
    let spec =
        json!({"parentRefs": choices.parent_refs, "hostnames": [choices.host], "rules": [{"backendRefs": [backend]}]});
    Object::new(Kind::GrpcRoute, metadata(cx, TextMap::new(), TextMap::new()), json!({"spec": spec}))
}

/// Adds the operator to the endpoints of a sleeping server's Service. The Service keeps its selector, and Kubernetes
/// leaves a slice alone that another controller manages.
pub(crate) fn wake_endpoints(owner: &Owner, service: &str, operator: SocketAddr) -> Object {
    let labels = [
        ("kubernetes.io/service-name", service),
        ("endpointslice.kubernetes.io/managed-by", "firesteel.dev"),
        (labels::CREATED_BY_OPERATOR, "true"),
    ];
    let metadata = ObjectMeta {
        name: Some(names::wake_endpoints(&owner.name)),
        namespace: Some(owner.namespace.clone()),
        labels: Some(labels.into_iter().map(|(key, value)| (key.to_owned(), value.to_owned())).collect()),
        owner_references: Some(vec![object::controller(owner)]),
        ..ObjectMeta::default()
    };
    let body = json!({
        "addressType": if operator.is_ipv4() { "IPv4" } else { "IPv6" },
        "endpoints": [{"addresses": [operator.ip()], "conditions": {"ready": true}}],
        "ports": [{"name": CONNECT_PORT, "port": operator.port(), "protocol": "TCP", "appProtocol": "grpc"}],
    });
    Object::new(Kind::EndpointSlice, metadata, body)
}
