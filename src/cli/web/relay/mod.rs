//! Relays a driver's web UI, or one attempt's pages on the history server, under `/spark/KEY`.
//!
//! A driver's UI is its owner's code. So it gets none of the viewer's headers, none of its own are passed on, and the
//! browser runs it in a sandbox with an origin of its own. A sandbox sends no credentials, so the random key in the
//! address stands in for them. It allows reading that one UI, for an hour.

use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::extract::State;
use axum::response::{IntoResponse, Redirect, Response};
use http::{HeaderValue, StatusCode, Uri, header};
use http_body_util::{BodyExt, Limited};
use k8s_openapi::api::core::v1::Pod;
use kube::ResourceExt;
use percent_encoding::percent_decode_str;

use super::expiring::random_key;
use super::site::{Reach, Relay, Site};
use super::viewer::{Refusal, Right, Viewer};
use crate::api::State as ApplicationState;
use crate::cli::Failure;
use crate::cli::cluster::Cluster;
use crate::cli::spark_ui::{self, Server};
use crate::views::ApplicationView;
use crate::views::pages::ui_path;

const SANDBOX: &str =
    "sandbox allow-scripts allow-forms allow-modals allow-downloads allow-popups; frame-ancestors 'none'";
const PAGE_BYTES: usize = 32 << 20;
/// Spark's scripts use the browser's storage, whose mere mention is an error in a sandbox.
const STORAGE: &str = r#"<script>for (const name of ["localStorage", "sessionStorage"]) { const items = new Map();
Object.defineProperty(window, name, {value: {getItem: key => items.get(key) ?? null,
setItem: (key, value) => { items.set(key, String(value)) }, removeItem: key => { items.delete(key) }}}) }</script>"#;

/// The address of an attempt's UI, or the latest's: live if it runs, and else on the history server.
pub async fn open(
    site: &Site,
    viewer: &Viewer,
    application: &ApplicationView,
    attempt: Option<u64>,
) -> Result<String, Refusal> {
    // A UI shows as much as a log does.
    let cluster = viewer.require(&[Right::core("get", "pods"), Right::READ_LOGS], &application.namespace).await?;
    let latest = application.status.attempts.last().map(|attempt| attempt.number);
    let (relay, page) = if application.state() == ApplicationState::Running && (attempt.is_none() || attempt == latest)
    {
        (Relay { server: driver(&site.reach, cluster, application).await?, history_id: None }, "/jobs/".into())
    } else {
        let id = spark_ui::history_id(application, attempt)?;
        let server = site.history_server(&cluster, application)?;
        server.find_attempt(id, Duration::ZERO).await?;
        (Relay { server, history_id: Some(id.into()) }, format!("/history/{id}/jobs/"))
    };
    // The key holds the lasting address as one word, since Spark's scripts look for words such as `history` in theirs.
    let key = format!("{}{}", random_key(), ui_path(application).replace('/', "_"));
    site.relays.insert(key.clone(), relay);
    Ok(format!("/spark/{key}{page}"))
}

async fn driver(reach: &Reach, cluster: Cluster, application: &ApplicationView) -> Result<Server, Failure> {
    let pod = application.status.driver_info.pod_name.clone();
    let driver = cluster.api::<Pod>().get(&pod).await.map_err(|error| cluster.failure(error))?;
    let is_own = driver.owner_references().iter().any(|owner| owner.uid == application.uid);
    let ip = driver.status.as_ref().filter(|_| is_own).and_then(|status| status.pod_ip.as_ref()?.parse().ok());
    let (ip, port) = (ip.ok_or("its driver has no address yet")?, spark_ui::driver_port(&driver));
    let server = match reach {
        Reach::Forwarded => Server::Forwarded { cluster, pod, port },
        Reach::Direct { .. } => Server::Direct(std::net::SocketAddr::new(ip, port).to_string()),
    };
    let absent = |why| format!("the driver serves no web UI yet, or spark.ui.enabled is false ({why})");
    server.get("/", None).await.map_err(absent)?;
    Ok(server)
}

pub async fn serve(State(site): State<Arc<Site>>, uri: Uri) -> Response {
    let rest = uri.path().strip_prefix("/spark/").unwrap_or_default();
    let (key, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
    let Some(relay) = site.relays.get(&key.to_owned()) else { return back_to_application(key) };
    if !is_allowed(path, relay.history_id.as_deref()) {
        return (StatusCode::FORBIDDEN, "Only this application's pages can be read here, and nothing can be changed.")
            .into_response();
    }
    let target = format!(
        "/{}{}",
        path.trim_start_matches('/'),
        uri.query().map(|query| format!("?{query}")).unwrap_or_default()
    );
    match fetch(&relay.server, &target, &format!("/spark/{key}")).await {
        Ok(response) => response,
        // The driver has ended, and its address may soon be another pod's.
        Err(_) if relay.history_id.is_none() => {
            site.relays.remove(&key.to_owned());
            back_to_application(key)
        }
        Err(why) => (StatusCode::BAD_GATEWAY, format!("The history server cannot be reached: {why}.")).into_response(),
    }
}

/// The sandbox makes a UI's requests to itself cross-origin, so the browser asks first.
pub async fn allow_reading() -> impl IntoResponse {
    [
        (header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"),
        (header::ACCESS_CONTROL_ALLOW_HEADERS, "*"),
        (header::ACCESS_CONTROL_MAX_AGE, "600"),
    ]
}

fn back_to_application(key: &str) -> Response {
    let words = key.split('_').skip(1).filter(|word| crate::job::pod::syntax::is_object_name(word));
    Redirect::to(&format!("/{}", words.collect::<Vec<_>>().join("/"))).into_response()
}

fn is_allowed(path: &str, history_id: Option<&str>) -> bool {
    let decoded = percent_decode_str(path).decode_utf8_lossy();
    let words: Vec<&str> = decoded.split('/').filter(|word| !word.is_empty()).collect();
    // The server must read the path as this does. Spark also kills a job on a GET.
    let is_plain = |word: &&str| !matches!(*word, "." | ".." | "kill") && !word.contains([';', '\\', '%']);
    let is_own = |id| match words[..] {
        ["static", ..] | ["api", "v1", "version"] => true,
        ["history", other, ..] | ["api", "v1", "applications", other, ..] => other == id,
        _ => false,
    };
    words.iter().all(is_plain) && history_id.is_none_or(is_own)
}

async fn fetch(server: &Server, target: &str, prefix: &str) -> Result<Response, Failure> {
    let (head, body) = server.get(target, Some(prefix)).await?.into_parts();
    let text = |name| head.headers.get(name).and_then(|value: &HeaderValue| value.to_str().ok());
    let mut response = if text(header::CONTENT_TYPE).is_some_and(|kind| kind.starts_with("text/html")) {
        let page = Limited::new(body, PAGE_BYTES).collect().await?.to_bytes();
        Response::new(Body::from(adapt(&String::from_utf8_lossy(&page), prefix)))
    } else {
        Response::new(Body::new(body))
    };
    *response.status_mut() = head.status;
    let headers = response.headers_mut();
    for name in [header::CONTENT_TYPE, header::CONTENT_DISPOSITION] {
        headers.extend(head.headers.get(&name).map(|value| (name.clone(), value.clone())));
    }
    if let Some(location) = text(header::LOCATION).and_then(|location| location.parse::<Uri>().ok()) {
        let place = location.path_and_query().map_or("/", |place| place.as_str());
        let place = place.strip_prefix(prefix).unwrap_or(place).trim_start_matches('/');
        headers.insert(header::LOCATION, format!("{prefix}/{place}").parse()?);
    }
    if target.starts_with("/static/") && head.status.is_success() {
        headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("private, max-age=3600"));
    }
    headers.insert(header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(SANDBOX));
    headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
    Ok(response)
}

/// Makes one of Spark's pages work in the sandbox, and under the prefix even if the job has set `spark.ui.proxyBase`.
fn adapt(page: &str, prefix: &str) -> String {
    let own_root = page.split_once("setUIRoot('").and_then(|(_, rest)| rest.split('\'').next());
    let page = match own_root.filter(|root| *root != prefix && root.starts_with('/')) {
        Some(root) => ['"', '\'']
            .iter()
            .fold(page.to_owned(), |page, quote| page.replace(&format!("{quote}{root}"), &format!("{quote}{prefix}"))),
        None => page.to_owned(),
    };
    page.replacen("<head>", &format!("<head>{STORAGE}"), 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_reads_one_attempt_and_changes_nothing() {
        for (path, on_history, on_driver) in [
            ("/history/spark-1/jobs/", true, true),
            ("/api/v1/applications/spark-1/allexecutors", true, true),
            ("/static/webui.js", true, true),
            ("/", false, true),
            ("/api/v1/applications", false, true),
            ("/history/spark-12/jobs/", false, true),
            ("/history/spark-1/../spark-2/", false, false),
            ("/static/%2e%2e/history/spark-2", false, false),
            ("/static/%252e%252e/history/spark-2", false, false),
            ("/static/..;/history/spark-2", false, false),
            ("/jobs/job/kill/", false, false),
            ("/stages/stage/%6bill;x/", false, false),
        ] {
            assert_eq!((is_allowed(path, Some("spark-1")), is_allowed(path, None)), (on_history, on_driver), "{path}");
        }
    }

    #[test]
    fn an_old_key_leads_to_the_lasting_address_and_never_to_another_site() {
        for (key, location) in
            [("0a_applications_etl_job.a_ui", "/applications/etl/job.a/ui"), ("__example.com", "/example.com")]
        {
            assert_eq!(back_to_application(key).headers()[header::LOCATION], location);
        }
    }

    #[test]
    fn a_page_with_a_root_of_its_own_is_moved_under_the_prefix() {
        let page = adapt(r#"<head><script>setUIRoot('/etl/job')</script><a href="/etl/job/stages/">"#, "/spark/k");
        assert!(
            page.ends_with(r#"setUIRoot('/spark/k')</script><a href="/spark/k/stages/">"#) && page.contains(STORAGE)
        );
    }
}
