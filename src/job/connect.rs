//! Checks the fields that only a Connect server has.

use super::pod::syntax::is_object_name;
use super::{Job, Manager};
use crate::api::ConnectServer;
use crate::conf::{Fault, Faults};

const TOKEN_KEY: &str = "spark.connect.authenticate.token";
/// The variable from which Spark takes the token.
pub(crate) const TOKEN_VARIABLE: &str = "SPARK_CONNECT_AUTHENTICATE_TOKEN";

pub(super) fn check(job: &Job, faults: &mut Faults, warnings: &mut Vec<String>) {
    let Some(server) = &job.spec.connect else { return };
    check_life_cycle(job, server, faults, warnings);
    check_names(server, faults);
    check_security(job, server, faults, warnings);
}

fn check_life_cycle(job: &Job, server: &ConnectServer, faults: &mut Faults, warnings: &mut Vec<String>) {
    let policy = server.update_policy.as_deref().unwrap_or_default();
    if !["", "Immediate", ConnectServer::WHEN_IDLE].contains(&policy) {
        faults.add("spec.updatePolicy", format!("{policy:?} is not one of Immediate, WhenIdle"));
    }
    let times = [
        ("idleTimeoutSeconds", server.idle_timeout_seconds),
        ("updateDeadlineSeconds", server.update_deadline_seconds),
    ];
    for (field, seconds) in times {
        if let Some(seconds) = seconds.filter(|seconds| *seconds < 0) {
            faults.add(format!("spec.{field}"), format!("{seconds} is negative; write a number of seconds"));
        }
    }
    let waits = policy == ConnectServer::WHEN_IDLE;
    if server.update_deadline_seconds.is_some() && !waits {
        warnings.push("spec.updateDeadlineSeconds: has no effect unless spec.updatePolicy is WhenIdle".into());
    }
    if let Manager::Driver { reason } = &job.manager {
        let used = [("idleTimeoutSeconds", server.idle_timeout_seconds > Some(0)), ("updatePolicy", waits)];
        let used = used.into_iter().filter(|(_, is_used)| *is_used);
        warnings.extend(
            used.map(|(field, _)| format!("spec.{field}: has no effect, since the server has no plugin: {reason}")),
        );
    }
}

fn check_names(server: &ConnectServer, faults: &mut Faults) {
    let mut name = |field: &str, value: &str, what: &str| {
        if !is_object_name(value) {
            let rule = "use lower-case letters, digits, dashes and dots";
            faults.add(format!("spec.server.{field}"), format!("{value:?} cannot name {what}; {rule}"));
        }
    };
    server.token_secret.iter().for_each(|secret| name("tokenSecret.name", &secret.name, "a Secret"));
    server.tls_secret_name.iter().for_each(|secret| name("tlsSecretName", secret, "a Secret"));
    server.ingress.iter().for_each(|ingress| name("ingress.host", &ingress.host, "a host"));
    if let Some(route) = &server.grpc_route {
        name("grpcRoute.host", &route.host, "a host");
        for (index, gateway) in route.parent_refs.iter().enumerate() {
            name(&format!("grpcRoute.parentRefs[{index}].name"), &gateway.name, "a Gateway");
        }
        if route.parent_refs.is_empty() {
            faults.add("spec.server.grpcRoute.parentRefs", "is empty; name the Gateway that serves the route");
        }
    }
    if server.token_secret.as_ref().is_some_and(|secret| secret.key.is_empty()) {
        faults.add("spec.server.tokenSecret.key", "is missing; name the key of the Secret that holds the token");
    }
}

/// A server that would start without the token or the TLS that it asks for is refused.
fn check_security(job: &Job, server: &ConnectServer, faults: &mut Faults, warnings: &mut Vec<String>) {
    let (has_secret, has_tls) = (server.token_secret.is_some(), server.tls_secret_name.is_some());
    for (field, _) in
        [("tokenSecret", has_secret), ("tlsSecretName", has_tls)].into_iter().filter(|(_, is_set)| *is_set)
    {
        if !job.version.at_least(4, 0) {
            let message = "needs Spark 4.0 or later; set spec.sparkVersion to such a release, or remove it";
            faults.add(format!("spec.server.{field}"), message);
        }
    }
    match &job.manager {
        Manager::Driver { reason } if has_tls && job.version.at_least(4, 0) => {
            faults.add("spec.server.tlsSecretName", format!("needs the driver plugin, which is off: {reason}"));
        }
        _ if has_tls && job.pods.ports.connect == 0 => {
            faults.add("spec.server.tlsSecretName", "needs a fixed port; remove spark.connect.grpc.binding.port");
        }
        _ => {}
    }
    if has_secret && job.settings.is_set(TOKEN_KEY) {
        faults.push(job.settings.fault(TOKEN_KEY, "would replace spec.server.tokenSecret; remove one"));
    }
    // An Ingress or a Gateway may end the TLS.
    let is_routed = server.grpc_route.is_some() || server.ingress.is_some();
    if !has_tls && !is_routed && (has_secret || server.has_public_service() && has_token(job)) {
        warnings.push(NO_TLS.into());
    }
    if has_tls && server.grpc_route.is_some() {
        warnings.push(
            "spec.server.grpcRoute: a Gateway reaches a server under TLS only with a BackendTLSPolicy; add one, or remove \
             spec.server.tlsSecretName"
                .into(),
        );
    }
}

/// Whoever reaches a server runs code in its pods, so one is exposed only with a token, or where its spec says so.
pub(super) fn check_authentication(job: &Job, faults: &mut Faults) {
    const FIELD: &str = "spec.server.authentication";
    let Some(server) = &job.spec.connect else { return };
    let fix = if job.version.at_least(4, 0) {
        "set spec.server.tokenSecret"
    } else {
        "use Spark 4.0 or later with spec.server.tokenSecret"
    };
    match (server.authentication.as_deref(), has_token(job)) {
        (Some("None"), false) | (Some("Token") | None, true) => {}
        (Some("None"), true) => faults.add(FIELD, "is None, and the server has a token; remove one"),
        (Some("Token"), false) => faults.add(FIELD, format!("is Token, and the server has none; {fix}")),
        (Some(other), _) => faults.add(FIELD, format!("{other:?} is not one of Token, None")),
        (None, false) => faults.extend(server.exposed_by().map(|field| {
            let message = format!(
                "exposes the server with no token, so whoever reaches it could run code in its pods; {fix}, or write \
                 `authentication: None` under spec.server if a gateway authenticates its clients"
            );
            Fault::new(format!("spec.server.{field}"), message)
        })),
    }
}

const NO_TLS: &str = "spec.server.tokenSecret: PySpark sends a token only over TLS or through `firesteel connect`; set \
                      spec.server.tlsSecretName";

/// Whether the server checks a token, however it is given one.
pub(crate) fn has_token(job: &Job) -> bool {
    let driver = super::pod::RoleView::driver(job);
    let in_template = || {
        let variables = super::pod::Template::of(driver).ok().and_then(|template| template.container.env);
        variables.iter().flatten().any(|variable| variable.name == TOKEN_VARIABLE)
    };
    let has_secret = job.spec.connect.as_ref().is_some_and(|server| server.token_secret.is_some());
    let in_settings = job.settings.get(TOKEN_KEY).is_some_and(|token| !token.trim().is_empty());
    job.version.at_least(4, 0) && (has_secret || in_settings || driver.sets_variable(TOKEN_VARIABLE) || in_template())
}
