//! What the pod of a Connect server has that other drivers lack: its probes, its token and its certificate.

use k8s_openapi::api::core::v1::{Probe, SecretVolumeSource, TCPSocketAction, Volume};
use k8s_openapi::apimachinery::pkg::util::intstr::IntOrString;

use crate::api::TextMap;
use crate::job::connect::TOKEN_VARIABLE;
use crate::pods::builder::PodBuilder;
use crate::pods::context::BuildContext;
use crate::pods::labels;

const TLS_DIR: &str = "/opt/firesteel/tls";
/// The name of the port at which Spark listens on loopback, when the plugin serves the usual one under TLS.
pub const LOCAL_CONNECT_PORT: &str = "connect-local";

pub fn prepare(builder: &mut PodBuilder, cx: BuildContext<'_>) {
    let Some(server) = &cx.job.spec.connect else { return };
    probe(builder, cx.job.pods.ports.connect);
    if server.exposed_by().is_some() {
        builder.labels().insert(labels::EXPOSED.into(), "true".into());
    }
    if let Some(secret) = &server.token_secret {
        builder.env_from_secret(TOKEN_VARIABLE, &secret.name, &secret.key);
    }
    if let Some(name) = &server.tls_secret_name {
        let secret = Some(SecretVolumeSource { secret_name: Some(name.clone()), ..SecretVolumeSource::default() });
        builder.attach(Volume { name: "firesteel-tls".into(), secret, ..Volume::default() }, TLS_DIR, true);
        builder.port(LOCAL_CONNECT_PORT, local_port(cx), "TCP");
    }
}

/// What the plugin is told.
pub fn configure(conf: &mut TextMap, cx: BuildContext<'_>) {
    let Some(server) = &cx.job.spec.connect else { return };
    conf.insert("spark.firesteel.plugin.connectServer".into(), "true".into());
    if server.tls_secret_name.is_some() {
        conf.insert("spark.firesteel.plugin.tlsPort".into(), cx.job.pods.ports.connect.to_string());
        conf.insert("spark.connect.grpc.binding.address".into(), "127.0.0.1".into());
        conf.insert("spark.connect.grpc.binding.port".into(), local_port(cx).to_string());
    }
}

fn local_port(cx: BuildContext<'_>) -> i32 {
    let is_free = |port: &u16| i32::from(*port) != cx.job.pods.ports.connect && !cx.job.pods.named_ports.contains(port);
    (15003..u16::MAX).find(is_free).unwrap_or(u16::MAX).into()
}

/// A server is ready once it listens. It may first spend minutes fetching packages.
fn probe(builder: &mut PodBuilder, port: i32) {
    let probe = |period, failures| Probe {
        tcp_socket: Some(TCPSocketAction { host: None, port: IntOrString::Int(port) }),
        period_seconds: Some(period),
        failure_threshold: Some(failures),
        ..Probe::default()
    };
    if port != 0 {
        builder.container.startup_probe.get_or_insert_with(|| probe(2, 450));
        builder.container.readiness_probe.get_or_insert_with(|| probe(5, 3));
    }
}
