//! The driver's `spark.properties`: the job's settings, and what spark-submit would have added to them.

use super::driver::Ports;
use super::shared::{self, given};
use super::{Run, fallback, files, ingress, monitoring, names};
use crate::api::{NO_MAIN_FILE, TextMap};
use crate::job::Language;
use crate::job::pod::Side;

/// Spark keeps its Kubernetes behaviour only under this scheme. With the plugin, the address is never dialled.
const MASTER: &str = "k8s://https://kubernetes.default.svc";
/// Reports the settings of a program that chooses a local master, which starts no cluster manager.
const WITNESS: &str = "dev.firesteel.plugin.Witness";
/// No class has this name. If an image puts Spark's manager before the plugin's, the driver fails with this message
/// instead of creating executors that the operator would create too.
const NO_ALLOCATOR: &str = "dev.firesteel.plugin.ThePluginMustComeFirstOnTheClassPath";
/// Many images give their user no home that Ivy could write to.
const IVY_DIR: &str = "/tmp/.ivy2";

pub(super) fn driver_host(run: Run<'_>) -> String {
    format!("{}.{}.svc", names::driver_service(run.job, run.attempt), run.job.owner.namespace)
}

pub(super) fn for_driver(run: Run<'_>) -> TextMap {
    let job = run.job;
    let mut conf = job.spark_conf();
    conf.remove("spark.driver.bindAddress");
    add_connection(&mut conf, run);
    let resource_type = match job.language {
        Language::Jvm => "java",
        Language::Python => "python",
        Language::R => "r",
    };
    for (key, value) in [
        ("spark.app.id", run.attempt.app_id.clone()),
        ("spark.app.submitTime", run.attempt.submitted.as_millisecond().to_string()),
        ("spark.driver.host", driver_host(run)),
        ("spark.master", MASTER.into()),
        ("spark.submit.deployMode", "client".into()),
        ("spark.kubernetes.driver.pod.name", names::driver_pod(&job.owner, &job.spec)),
        ("spark.kubernetes.executor.podNamePrefix", names::executor_prefix(job, run.attempt)),
        ("spark.kubernetes.namespace", job.owner.namespace.clone()),
        ("spark.kubernetes.resource.type", resource_type.into()),
        ("spark.kubernetes.submitInDriver", "true".into()),
    ] {
        conf.insert(key.into(), value);
    }
    // Spark's own back end learns the larger default of Python and R only from this key.
    let factor = if job.language == Language::Jvm { "0.1" } else { "0.4" };
    conf.entry("spark.kubernetes.memoryOverheadFactor".into()).or_insert_with(|| factor.into());
    // From 4.0 the driver's spark-submit trusts the submitter to have done this.
    if let Some(jar) =
        given(&job.spec.main_application_file).filter(|file| job.language == Language::Jvm && *file != NO_MAIN_FILE)
    {
        join(&mut conf, "spark.jars", None, Some(jar), ",");
    }
    if conf.get("spark.jars.packages").is_some_and(|packages| !packages.is_empty()) {
        conf.entry("spark.jars.ivy".into()).or_insert_with(|| IVY_DIR.into());
    }
    monitoring::configure(&mut conf, run);
    join(&mut conf, "spark.driver.extraJavaOptions", None, monitoring::agent(run, Side::driver(job)).as_deref(), " ");
    ingress::tell_ui_its_path(&mut conf, run);
    if run.has_plugin() {
        join(&mut conf, "spark.driver.extraClassPath", Some(&files::plugin_path()), None, ":");
        join(&mut conf, "spark.plugins.defaultList", Some(WITNESS), None, ",");
        conf.insert("spark.kubernetes.allocation.pods.allocator".into(), NO_ALLOCATOR.into());
        // The driver has no right to annotate its pod.
        conf.remove("spark.kubernetes.driver.annotateExitException");
    } else {
        fallback::configure(&mut conf, run);
    }
    conf
}

/// The settings on which both ends of a connection must agree, unless the user or the driver has given them.
pub(super) fn add_connection(conf: &mut TextMap, run: Run<'_>) {
    let ports = Ports::of(run);
    conf.entry("spark.driver.port".into()).or_insert_with(|| ports.rpc.to_string());
    conf.entry("spark.driver.blockManager.port".into()).or_insert_with(|| ports.block_manager.to_string());
    if authenticates(run) {
        conf.entry("spark.authenticate".into()).or_insert_with(|| "true".into());
    }
}

/// Executors prove themselves to the driver unless the user says otherwise. Spark 2 cannot hand them a secret.
pub(super) fn authenticates(run: Run<'_>) -> bool {
    let chosen = run.job.settings.flag("spark.authenticate").filter(|_| run.job.settings.is_set("spark.authenticate"));
    chosen.unwrap_or(run.has_plugin() || run.job.version.at_least(3, 0))
}

/// Puts `first` before a list's value and `last` after it.
pub(super) fn join(conf: &mut TextMap, key: &str, first: Option<&str>, last: Option<&str>, separator: &str) {
    if first.or(last).is_some() {
        let written = conf.remove(key);
        let parts: Vec<_> = [first, shared::given(&written), last].into_iter().flatten().collect();
        conf.insert(key.into(), parts.join(separator));
    }
}
