//! How executors and the operator reach a driver, and how executors authenticate to it.

use super::context::BuildContext;
use super::names;
use super::steps::monitoring;
use crate::api::TextMap;
use crate::job::Job;
use crate::job::pod::{RoleView, Template};

/// The port on which a driver's plugin listens, unless the application uses it.
pub const LINK_PORT: u16 = 7077;

/// The port to which the plugin gives way. It differs between attempts, since drivers may share their node's network.
/// Running drivers listen on it, so its definition must not change.
pub(crate) fn spare_link_port(submission_id: &str) -> u16 {
    let hash = submission_id.bytes().fold(0u32, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into()));
    17000 + (hash % 1000) as u16
}

/// The ports that the driver's containers, its Services and its exporter declare.
pub(super) fn declared_ports(job: &Job) -> Vec<i32> {
    let (spec, template) = (&job.spec, Template::of(RoleView::driver(job)).unwrap_or_default());
    let containers = (template.spec.containers.iter().chain(template.spec.init_containers.iter().flatten()))
        .chain([&template.container])
        .chain(spec.driver.sidecars.iter().chain(&spec.driver.init_containers));
    let exporter = spec.monitoring.as_ref().and_then(|monitoring| monitoring.prometheus.as_ref());
    (containers.flat_map(|container| container.ports.iter().flatten().map(|it| it.container_port)))
        .chain(spec.driver.ports.iter().map(|port| port.container_port))
        .chain(spec.driver_ingress_options.iter().filter_map(|ingress| ingress.service_port))
        .chain(exporter.map(monitoring::port))
        .collect()
}

/// Whether a setting, or a container of the driver's pod, names the link's usual port.
pub(crate) fn uses_link_port(job: &Job) -> bool {
    job.pods.named_ports.contains(&LINK_PORT) || declared_ports(job).contains(&LINK_PORT.into())
}

/// The ports that the plugin tries, in order.
pub(super) fn link_ports(cx: BuildContext<'_>) -> Vec<u16> {
    let usual = (!uses_link_port(cx.job)).then_some(LINK_PORT);
    usual.into_iter().chain([spare_link_port(&cx.attempt.submission_id)]).collect()
}

pub(super) fn driver_host(cx: BuildContext<'_>) -> String {
    format!("{}.{}.svc", names::driver_service(cx.job, cx.attempt), cx.job.owner.namespace)
}

/// The settings on which both ends of a connection must agree, unless the user or the driver has given them.
pub(super) fn add_settings(conf: &mut TextMap, cx: BuildContext<'_>) {
    let ports = cx.job.pods.ports;
    conf.entry("spark.driver.port".into()).or_insert_with(|| ports.rpc.to_string());
    conf.entry("spark.driver.blockManager.port".into()).or_insert_with(|| ports.block_manager.to_string());
    if authenticates(cx) {
        conf.entry("spark.authenticate".into()).or_insert_with(|| "true".into());
    }
}

/// Executors authenticate to the driver unless the user turns that off. Spark 2 cannot hand them a secret.
pub(super) fn authenticates(cx: BuildContext<'_>) -> bool {
    cx.job.pods.authenticate.unwrap_or(cx.has_plugin() || cx.job.version.at_least(3, 0))
}

/// Whether executors get the operator's secret, and not one from a file of the user's.
pub(super) fn shares_auth_secret(cx: BuildContext<'_>) -> bool {
    cx.has_plugin() && authenticates(cx) && !cx.job.pods.has_secret_file
}
