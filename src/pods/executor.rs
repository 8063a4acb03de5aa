//! An executor's pod, for the entrypoint of Spark's images: `executor`, with everything else in the environment.

use k8s_openapi::api::core::v1::{Container, ExecAction, LifecycleHandler, Pod};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::OwnerReference;

use super::draft::Draft;
use super::shared::{self, for_kubelet, setting};
use super::{Executor, ExecutorSeat, LINK_PORT, Run, claims, files, java_options, labels, names, object, properties};
use crate::job::pod::{Side, syntax};

pub(super) fn build(run: Run<'_>, seat: &ExecutorSeat<'_>) -> Executor {
    let (side, id) = (Side::executor(run.job), seat.id.to_string());
    let name = names::executor_pod(run.job, run.attempt, seat.id);
    let mut draft = Draft::start(side);
    let tail = name.get(name.len().saturating_sub(syntax::LABEL_LENGTH)..).unwrap_or_default();
    draft.spec.hostname = Some(syntax::stem(tail, syntax::LABEL_LENGTH));
    shared::identify(&mut draft, run, side, name, &id);
    draft.labels().insert(labels::EXECUTOR_ID.into(), id.clone());
    draft.labels().insert(labels::RESOURCE_PROFILE_ID.into(), seat.profile.to_string());
    draft.metadata.owner_references = Some(owners(run, seat));
    if seat.profile != 0 {
        // The template's limits were chosen for the default executor, and may lie under this one's requests.
        draft.container.resources = None;
    }
    shared::place(&mut draft, run, side, seat.role);
    draft.container.args.get_or_insert_default().push("executor".into());
    match shared::port(run, &["spark.blockManager.port"], 7079) {
        0 => {}
        port => draft.port("blockmanager", port, "TCP"),
    }
    environment(&mut draft, run, seat, &id);
    shared::local_dirs(&mut draft, run);
    let claims = claims::for_executor(&mut draft, run, seat);
    files::mount_in_executor(&mut draft, run);
    let grace = "spark.kubernetes.executor.terminationGracePeriodSeconds";
    if let Some(grace) = run.job.settings.duration(grace).filter(|_| run.job.settings.is_set(grace)) {
        draft.spec.termination_grace_period_seconds = Some(grace.as_secs());
    }
    shared::complete(&mut draft, run, side);
    decommission_on_stop(&mut draft, run);
    Executor { pod: draft.finish(), claims }
}

/// The driver controls its executors, as under Spark. Kueue needs the application to own them too.
pub(super) fn owners(run: Run<'_>, seat: &ExecutorSeat<'_>) -> Vec<OwnerReference> {
    let driver = OwnerReference {
        api_version: "v1".into(),
        kind: "Pod".into(),
        name: seat.driver_name.into(),
        uid: seat.driver_uid.into(),
        controller: Some(true),
        block_owner_deletion: None,
    };
    vec![driver, object::reference(&run.job.owner)]
}

fn environment(draft: &mut Draft, run: Run<'_>, seat: &ExecutorSeat<'_>, id: &str) {
    let settings = &run.job.settings;
    let mut conf = run.job.spark_conf();
    properties::add_connection(&mut conf, run);
    // The address spares a new executor the wait for DNS.
    let host = match seat.driver_ip {
        "" => properties::driver_host(run),
        ip if ip.contains(':') => format!("[{ip}]"),
        ip => ip.to_owned(),
    };
    draft.env("SPARK_DRIVER_URL", format!("spark://CoarseGrainedScheduler@{host}:{}", conf["spark.driver.port"]));
    draft.env("SPARK_EXECUTOR_CORES", seat.role.cores.to_string());
    draft.env("SPARK_EXECUTOR_MEMORY", seat.role.memory.heap.for_spark());
    draft.env("SPARK_CONF_DIR", files::CONF_DIR);
    draft.env("SPARK_EXECUTOR_ID", id);
    draft.env("SPARK_RESOURCE_PROFILE_ID", seat.profile.to_string());
    if settings.is_set("spark.ui.custom.executor.log.url") {
        draft.env("SPARK_EXECUTOR_ATTRIBUTE_APP_ID", &run.attempt.app_id);
        draft.env("SPARK_EXECUTOR_ATTRIBUTE_EXECUTOR_ID", id);
    }
    draft.env_from_field("SPARK_EXECUTOR_POD_IP", "status.podIP");
    draft.env_from_field("SPARK_EXECUTOR_POD_NAME", "metadata.name");
    if !seat.driver_ip.is_empty() && !settings.is_set("spark.executorEnv.SPARK_DRIVER_POD_IP") {
        draft.env("SPARK_DRIVER_POD_IP", seat.driver_ip);
    }
    shared::environment(draft, Side::executor(run.job), "spark.executorEnv.");
    if files::shares_auth_secret(run) {
        draft.env_from_secret("_SPARK_AUTH_SECRET", &names::secret(run.job, run.attempt), files::EXECUTOR_AUTH_SECRET);
    }
    if let Some(path) = setting(run, "spark.executor.extraClassPath") {
        draft.env("SPARK_CLASSPATH", for_kubelet(&path));
    }
    if let Some(path) = setting(run, "spark.executor.extraLibraryPath").filter(|_| run.job.version.at_least(4, 0)) {
        draft.env("SPARK_EXECUTOR_LIBRARY_PATH", for_kubelet(&path));
    }
    // The entrypoint sorts these names as text, which would put 10 before 2.
    let options = java_options::for_executor(run, &conf, id);
    let width = options.len().to_string().len().max(2);
    for (index, option) in options.iter().enumerate() {
        draft.env(&format!("SPARK_JAVA_OPT_{index:0width$}"), for_kubelet(option));
    }
}

/// An executor that finds no driver exits. The plugin opens its port once the driver accepts executors, and Spark's
/// entrypoint is a bash script, so every image can wait like this.
pub(super) fn await_driver(pod: &mut Pod, run: Run<'_>) {
    let Some((spark, spec)) = pod.spec.as_mut().and_then(|spec| Some((spec.containers.first()?.clone(), spec))) else {
        return;
    };
    let script = format!(r#"trap exit TERM; until (: </dev/tcp/"$0"/{LINK_PORT}) 2>/dev/null; do sleep 0.5; done"#);
    spec.init_containers.get_or_insert_default().push(Container {
        name: "await-driver".into(),
        image: spark.image,
        image_pull_policy: spark.image_pull_policy,
        command: Some(vec!["bash".into(), "-c".into(), script, properties::driver_host(run)]),
        resources: spark.resources,
        security_context: spark.security_context,
        ..Container::default()
    });
}

fn decommission_on_stop(draft: &mut Draft, run: Run<'_>) {
    if run.job.settings.flag("spark.decommission.enabled") == Some(true) {
        let script = setting(run, "spark.kubernetes.decommission.script").unwrap_or_else(|| "/opt/decom.sh".into());
        let handler = LifecycleHandler { exec: Some(ExecAction { command: Some(vec![script]) }), ..Default::default() };
        draft.container.lifecycle.get_or_insert_default().pre_stop.get_or_insert(handler);
    }
}
