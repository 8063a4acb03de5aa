//! Prometheus monitoring: the JMX exporter runs as an agent in Spark's JVM, and reads Spark's JMX sink.

use k8s_openapi::api::core::v1::{ConfigMapVolumeSource, Volume};
use serde_json::json;

use super::draft::Draft;
use super::shared::given;
use super::{Kind, Object, Run, names, object};
use crate::api::{Monitoring, Prometheus, TextMap};
use crate::job::pod::Side;

const DIRECTORY: &str = "/etc/metrics/conf";
const METRICS_FILE: &str = "metrics.properties";
const EXPORTER_FILE: &str = "prometheus.yaml";

const METRICS: &str = "\
*.sink.jmx.class=org.apache.spark.metrics.sink.JmxSink
driver.source.jvm.class=org.apache.spark.metrics.source.JvmSource
executor.source.jvm.class=org.apache.spark.metrics.source.JvmSource
";
const EXPORTER: &str = include_str!("jmx-exporter.yaml");

fn wanted(run: Run<'_>) -> Option<(&Monitoring, &Prometheus)> {
    let monitoring = run.job.spec.monitoring.as_ref()?;
    Some((monitoring, monitoring.prometheus.as_ref()?))
}

/// The exporter, if it runs in this role.
fn exporter<'a>(run: Run<'a>, side: Side<'_>) -> Option<&'a Prometheus> {
    let (monitoring, prometheus) = wanted(run)?;
    let is_exposed =
        if side.is_driver() { monitoring.expose_driver_metrics } else { monitoring.expose_executor_metrics };
    is_exposed.then_some(prometheus)
}

fn port(prometheus: &Prometheus) -> i32 {
    prometheus.port.unwrap_or(8090)
}

/// The files that the image does not have.
fn files(run: Run<'_>) -> Vec<(&'static str, &str)> {
    let Some((monitoring, prometheus)) = wanted(run) else { return Vec::new() };
    let files = [
        (&monitoring.metrics_properties_file, METRICS_FILE, given(&monitoring.metrics_properties).unwrap_or(METRICS)),
        (&prometheus.config_file, EXPORTER_FILE, given(&prometheus.configuration).unwrap_or(EXPORTER)),
    ];
    files.into_iter().filter(|(path, ..)| given(path).is_none()).map(|(_, name, text)| (name, text)).collect()
}

fn config_map_name(run: Run<'_>) -> String {
    names::object(&run.job.owner.name, "-prom-conf")
}

pub(super) fn config_map(run: Run<'_>) -> Option<Object> {
    let data: serde_json::Value = Some(files(run)).filter(|files| !files.is_empty())?.into_iter().collect();
    Some(Object::new(Kind::ConfigMap, object::plainly_owned(run, config_map_name(run)), json!({"data": data})))
}

/// The JVM option that starts the exporter.
pub(super) fn agent(run: Run<'_>, side: Side<'_>) -> Option<String> {
    let prometheus = exporter(run, side)?;
    let file = given(&prometheus.config_file).map_or_else(|| format!("{DIRECTORY}/{EXPORTER_FILE}"), String::from);
    Some(format!("-javaagent:{}={}:{file}", prometheus.jmx_exporter_jar, port(prometheus)))
}

/// The exporter's rules read the namespace and the name from the front of each metric.
pub(super) fn configure(conf: &mut TextMap, run: Run<'_>) {
    let Some((monitoring, _)) = wanted(run) else { return };
    let owner = &run.job.owner;
    let file =
        given(&monitoring.metrics_properties_file).map_or_else(|| format!("{DIRECTORY}/{METRICS_FILE}"), String::from);
    conf.insert("spark.metrics.namespace".into(), format!("{}.{}", owner.namespace, owner.name));
    conf.insert("spark.metrics.conf".into(), file);
}

pub(super) fn expose(draft: &mut Draft, run: Run<'_>, side: Side<'_>) {
    // Both roles read `spark.metrics.conf`, and log an error if its file is missing.
    if !files(run).is_empty() && !draft.mounts().iter().any(|mount| mount.mount_path.trim_end_matches('/') == DIRECTORY)
    {
        let config_map = Some(ConfigMapVolumeSource { name: config_map_name(run), ..ConfigMapVolumeSource::default() });
        draft.attach(Volume { name: "prometheus-conf".into(), config_map, ..Volume::default() }, DIRECTORY, true);
    }
    let Some(prometheus) = exporter(run, side) else { return };
    draft.port(given(&prometheus.port_name).unwrap_or("jmx-exporter"), port(prometheus), "TCP");
    draft.annotate("prometheus.io/scrape", "true");
    draft.annotate("prometheus.io/port", port(prometheus).to_string());
    draft.annotate("prometheus.io/path", "/metrics");
}
