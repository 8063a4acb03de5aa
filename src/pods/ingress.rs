//! Ingresses, from Kubeflow's URL formats.

use serde_json::json;

use super::services::Exposed;
use super::{Kind, Object, Run, names, object};
use crate::api::TextMap;

/// Where an Ingress serves.
pub(super) struct Route {
    pub url: String,
    host: String,
    /// Empty, or a path without a slash at its end.
    path: String,
}

impl Route {
    pub fn new(format: &str, run: Run<'_>) -> Self {
        let (scheme, rest) = format.split_once("://").unwrap_or(("http", format));
        let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        let (authority, path) = (expand(authority, run), expand(path, run));
        let host = authority.split(':').next().unwrap_or_default().to_owned();
        Self { url: format!("{scheme}://{authority}{path}"), host, path: path.trim_end_matches('/').into() }
    }
}

fn expand(format: &str, run: Run<'_>) -> String {
    let owner = &run.job.owner;
    let mut pieces = format.split("{{");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |text, piece| match piece.split_once("}}").map(|(name, rest)| (name.trim(), rest)) {
        Some(("$appName", rest)) => text + &names::label_value(&owner.name) + rest,
        Some(("$appNamespace", rest)) => text + &owner.namespace + rest,
        Some(("$appId", rest)) => text + &run.attempt.app_id + rest,
        _ => text + "{{" + piece,
    })
}

pub(super) fn build(run: Run<'_>, exposed: &Exposed, route: &Route) -> Object {
    let mut annotations = exposed.choices.ingress_annotations.clone();
    let mut path = "/".to_owned();
    if !route.path.is_empty() {
        // The driver serves at its root, so the proxy takes the prefix off.
        path = format!("{}(/|$)(.*)", route.path);
        annotations.entry("nginx.ingress.kubernetes.io/rewrite-target".into()).or_insert_with(|| "/$2".into());
    }
    let backend = json!({"service": {"name": exposed.service_name, "port": {"number": exposed.port}}});
    let paths = json!([{"path": path, "pathType": "ImplementationSpecific", "backend": backend}]);
    let mut spec = json!({"rules": [{"host": route.host, "http": {"paths": paths}}]});
    if let Some(class) = run.options.ingress_class_name.as_ref().filter(|class| !class.is_empty()) {
        spec["ingressClassName"] = json!(class);
    }
    let mut tls = exposed.choices.ingress_tls.clone();
    for host in tls.iter_mut().flat_map(|tls| tls.hosts.iter_mut().flatten()) {
        *host = expand(host, run);
    }
    if !tls.is_empty() {
        spec["tls"] = json!(tls);
    }
    let metadata = object::owned(run, exposed.ingress_name.clone(), TextMap::new(), annotations);
    Object::new(Kind::Ingress, metadata, json!({"spec": spec}))
}

/// A web UI behind a path must put that path in its links.
pub(super) fn tell_ui_its_path(conf: &mut TextMap, run: Run<'_>) {
    if let Some(route) = Exposed::ui(run).and_then(|ui| ui.route(run)).filter(|route| !route.path.is_empty()) {
        conf.entry("spark.ui.proxyBase".into()).or_insert(route.path);
        conf.entry("spark.ui.proxyRedirectUri".into()).or_insert_with(|| "/".into());
    }
}
