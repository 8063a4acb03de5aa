//! Ingresses, from Kubeflow's URL formats.

use serde_json::json;

use super::context::BuildContext;
use super::names;
use super::object::{self, Kind, Object};
use crate::api::{DriverIngress, TextMap};

/// Where an Ingress or an HTTPRoute serves.
pub(super) struct Route {
    pub url: String,
    pub host: String,
    /// Empty, or a path without a slash at its end.
    pub path: String,
}

impl Route {
    pub fn new(format: &str, cx: BuildContext<'_>) -> Self {
        let (scheme, rest) = format.split_once("://").unwrap_or(("http", format));
        let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        let (authority, path) = (expand(authority, cx), expand(path, cx));
        let host = authority.split(':').next().unwrap_or_default().to_owned();
        Self { url: format!("{scheme}://{authority}{path}"), host, path: path.trim_end_matches('/').into() }
    }
}

pub(super) fn expand(format: &str, cx: BuildContext<'_>) -> String {
    let owner = &cx.job.owner;
    let mut pieces = format.split("{{");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |text, piece| match piece.split_once("}}").map(|(name, rest)| (name.trim(), rest)) {
        Some(("$appName", rest)) => text + &names::label_value(&owner.name) + rest,
        Some(("$appNamespace", rest)) => text + &owner.namespace + rest,
        Some(("$appId", rest)) => text + &cx.attempt.app_id + rest,
        _ => text + "{{" + piece,
    })
}

/// An Ingress of this name, which leads to a port of a Service. The operator's annotations may hold its login, so they
/// win. Without TLS of its own, it gets the operator's.
pub(super) fn build(
    cx: BuildContext<'_>,
    name: &str,
    (service, port): (&str, i32),
    choices: &DriverIngress,
    route: &Route,
) -> Object {
    let mut annotations = choices.ingress_annotations.clone();
    annotations.extend(cx.options.ingress_annotations.clone());
    let mut path = "/".to_owned();
    if !route.path.is_empty() {
        // The driver serves at its root, so the proxy takes the prefix off.
        path = format!("{}(/|$)(.*)", route.path);
        annotations.entry("nginx.ingress.kubernetes.io/rewrite-target".into()).or_insert_with(|| "/$2".into());
    }
    let backend = json!({"service": {"name": service, "port": {"number": port}}});
    let paths = json!([{"path": path, "pathType": "ImplementationSpecific", "backend": backend}]);
    let mut spec = json!({"rules": [{"host": route.host, "http": {"paths": paths}}]});
    if let Some(class) = cx.options.ingress_class_name.as_ref().filter(|class| !class.is_empty()) {
        spec["ingressClassName"] = json!(class);
    }
    let mut tls = if choices.ingress_tls.is_empty() { &cx.options.ingress_tls } else { &choices.ingress_tls }.clone();
    for host in tls.iter_mut().flat_map(|tls| tls.hosts.iter_mut().flatten()) {
        *host = expand(host, cx);
    }
    if !tls.is_empty() {
        spec["tls"] = json!(tls);
    }
    let metadata = object::owned(cx, name.into(), TextMap::new(), annotations);
    Object::new(Kind::Ingress, metadata, json!({"spec": spec}))
}
