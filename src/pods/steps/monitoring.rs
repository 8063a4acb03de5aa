//! Prometheus monitoring: the JMX exporter runs as an agent in Spark's JVM, and reads Spark's JMX sink.

use k8s_openapi::api::core::v1::{ConfigMapVolumeSource, KeyToPath, SecretVolumeSource, Volume, VolumeMount};
use serde_json::json;

use crate::api::{Monitoring, Prometheus, TextMap};
use crate::conf::embedded_secrets;
use crate::job::pod::RoleView;
use crate::pods::builder::{PodBuilder, is_within};
use crate::pods::context::BuildContext;
use crate::pods::names;
use crate::pods::object::{self, Kind, Object};
use crate::pods::text::given;

const DIRECTORY: &str = "/etc/metrics/conf";
const METRICS_FILE: &str = "metrics.properties";
const EXPORTER_FILE: &str = "prometheus.yaml";

const METRICS: &str = "\
*.sink.jmx.class=org.apache.spark.metrics.sink.JmxSink
driver.source.jvm.class=org.apache.spark.metrics.source.JvmSource
executor.source.jvm.class=org.apache.spark.metrics.source.JvmSource
";
const EXPORTER: &str = include_str!("jmx-exporter.yaml");

fn wanted(cx: BuildContext<'_>) -> Option<(&Monitoring, &Prometheus)> {
    let monitoring = cx.job.spec.monitoring.as_ref()?;
    Some((monitoring, monitoring.prometheus.as_ref()?))
}

/// The exporter, if it runs in this role.
fn exporter<'a>(cx: BuildContext<'a>, view: RoleView<'_>) -> Option<&'a Prometheus> {
    let (monitoring, prometheus) = wanted(cx)?;
    let is_exposed =
        if view.is_driver() { monitoring.expose_driver_metrics } else { monitoring.expose_executor_metrics };
    is_exposed.then_some(prometheus)
}

pub fn port(prometheus: &Prometheus) -> i32 {
    prometheus.port.unwrap_or(8090)
}

/// The files that the image does not have.
fn files(cx: BuildContext<'_>) -> Vec<(&'static str, &str)> {
    let Some((monitoring, prometheus)) = wanted(cx) else { return Vec::new() };
    let files = [
        (&monitoring.metrics_properties_file, METRICS_FILE, given(&monitoring.metrics_properties).unwrap_or(METRICS)),
        (&prometheus.config_file, EXPORTER_FILE, given(&prometheus.configuration).unwrap_or(EXPORTER)),
    ];
    files.into_iter().filter(|(path, ..)| given(path).is_none()).map(|(_, name, text)| (name, text)).collect()
}

/// Whether the spec names a file of the image that lies in the directory of our files.
fn uses_images_directory(cx: BuildContext<'_>) -> bool {
    let Some((monitoring, prometheus)) = wanted(cx) else { return false };
    let paths = [given(&monitoring.metrics_properties_file), given(&prometheus.config_file)];
    paths.into_iter().flatten().chain([prometheus.jmx_exporter_jar.as_str()]).any(|path| is_within(path, DIRECTORY))
}

fn config_map_name(cx: BuildContext<'_>) -> String {
    names::object(&cx.job.owner.name, "-prom-conf")
}

/// A sink's settings may hold a password. The files then go into the attempt's Secret, and there is no ConfigMap.
pub fn secret_files(cx: BuildContext<'_>) -> Vec<(&'static str, &str)> {
    let files = files(cx);
    let has_credential = files.iter().any(|(_, text)| embedded_secrets(text).next().is_some());
    // The Secret of an attempt that an earlier release has launched lacks them.
    if has_credential && cx.attempt.executor_values.is_some() { files } else { Vec::new() }
}

fn volume(cx: BuildContext<'_>) -> Volume {
    let mut volume = Volume { name: "prometheus-conf".into(), ..Volume::default() };
    let item = |(name, _): (&str, &str)| KeyToPath { key: name.into(), path: name.into(), ..KeyToPath::default() };
    let items: Vec<_> = secret_files(cx).into_iter().map(item).collect();
    if items.is_empty() {
        volume.config_map = Some(ConfigMapVolumeSource { name: config_map_name(cx), ..Default::default() });
    } else {
        let secret_name = Some(names::secret(cx.job, cx.attempt));
        volume.secret = Some(SecretVolumeSource { secret_name, items: Some(items), ..Default::default() });
    }
    volume
}

pub fn config_map(cx: BuildContext<'_>) -> Option<Object> {
    let files = Some(files(cx)).filter(|files| !files.is_empty() && secret_files(cx).is_empty())?;
    let data: serde_json::Value = files.into_iter().collect();
    Some(Object::new(Kind::ConfigMap, object::plainly_owned(cx, config_map_name(cx)), json!({"data": data})))
}

/// The JVM option that starts the exporter.
pub fn agent(cx: BuildContext<'_>, view: RoleView<'_>) -> Option<String> {
    let prometheus = exporter(cx, view)?;
    let file = given(&prometheus.config_file).map_or_else(|| format!("{DIRECTORY}/{EXPORTER_FILE}"), String::from);
    Some(format!("-javaagent:{}={}:{file}", prometheus.jmx_exporter_jar, port(prometheus)))
}

/// The exporter's rules read the namespace and the name from the front of each metric.
pub fn configure(conf: &mut TextMap, cx: BuildContext<'_>) {
    let Some((monitoring, _)) = wanted(cx) else { return };
    let owner = &cx.job.owner;
    let file =
        given(&monitoring.metrics_properties_file).map_or_else(|| format!("{DIRECTORY}/{METRICS_FILE}"), String::from);
    conf.insert("spark.metrics.namespace".into(), format!("{}.{}", owner.namespace, owner.name));
    conf.insert("spark.metrics.conf".into(), file);
}

pub fn expose(builder: &mut PodBuilder, cx: BuildContext<'_>, view: RoleView<'_>) {
    // Both roles read `spark.metrics.conf`, and log an error if its file is missing.
    if !files(cx).is_empty()
        && !builder.mounts().iter().any(|mount| mount.mount_path.trim_end_matches('/') == DIRECTORY)
    {
        builder.attach(volume(cx), DIRECTORY, true);
        // A mounted directory would hide what the image has there, so then each of our files is mounted by itself.
        if uses_images_directory(cx)
            && let Some(mounts) = &mut builder.container.volume_mounts
            && let Some(whole) = mounts.pop()
        {
            mounts.extend(files(cx).into_iter().map(|(name, _)| VolumeMount {
                mount_path: format!("{DIRECTORY}/{name}"),
                sub_path: Some(name.into()),
                ..whole.clone()
            }));
        }
    }
    let Some(prometheus) = exporter(cx, view) else { return };
    builder.port(given(&prometheus.port_name).unwrap_or("jmx-exporter"), port(prometheus), "TCP");
    builder.annotate("prometheus.io/scrape", "true");
    builder.annotate("prometheus.io/port", port(prometheus).to_string());
    builder.annotate("prometheus.io/path", "/metrics");
}
