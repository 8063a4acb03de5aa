//! The steps that the driver and the executors share.

use k8s_openapi::api::core::v1::{Container, LocalObjectReference};
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;

use super::draft::{Draft, append};
use super::{Run, batch, labels, monitoring, security};
use crate::job::Role;
use crate::job::pod::{LOCAL_DIR_PREFIX, Side};

/// The user whom Spark reports to Hadoop without a proxy user: that of Spark's images, and of Kubeflow's submitter.
const SPARK_USER: &str = "spark";

/// Text that is set and not empty. Flyte sends empty strings for fields that it does not use.
pub(super) fn given(text: &Option<String>) -> Option<&str> {
    text.as_deref().filter(|text| !text.is_empty())
}

/// A setting that is not empty, with its references expanded.
pub(super) fn setting(run: Run<'_>, key: &str) -> Option<String> {
    run.job.settings.text(key).map(String::from).filter(|text| !text.is_empty())
}

/// A port that a setting chooses, or `default`. Spark takes 0 for any free port, which cannot be declared.
pub(super) fn port(run: Run<'_>, keys: &[&str], default: i32) -> i32 {
    let settings = &run.job.settings;
    let chosen = keys.iter().filter(|key| settings.is_set(key)).find_map(|key| settings.integer(key));
    chosen.and_then(|port| u16::try_from(port).ok()).map_or(default, i32::from)
}

/// Replaces Spark's placeholders. The driver has no executor id.
pub(super) fn fill_in(run: Run<'_>, text: &str, executor_id: &str) -> String {
    text.replace("{{APP_ID}}", &run.attempt.app_id).replace("{{EXECUTOR_ID}}", executor_id)
}

/// Doubles each `$$`, which the kubelet would halve. `$(NAME)` and its escape `$$(NAME)` keep their meaning in
/// Kubernetes, since manifests use them to pass a Secret's value.
pub(super) fn for_kubelet(text: &str) -> String {
    let mut pieces = text.split("$$");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |escaped, piece| escaped + if piece.starts_with('(') { "$$" } else { "$$$$" } + piece)
}

/// Name, labels and annotations. Weakest first: the template's, the application's, the role's, the operator's.
pub(super) fn identify(draft: &mut Draft, run: Run<'_>, side: Side<'_>, name: String, executor_id: &str) {
    draft.metadata.name = Some(name);
    draft.metadata.namespace = Some(run.job.owner.namespace.clone());
    let marks = draft.labels();
    marks.extend(labels::inherited(run));
    marks.extend(side.settings("label.").map(|(key, value)| (key.to_owned(), fill_in(run, value, executor_id))));
    marks.extend(labels::of_pod(run, side));
    for (key, value) in side.settings("annotation.") {
        draft.annotate(key, fill_in(run, value, executor_id));
    }
}

/// What Spark's basic steps do for either role: image, size, placement and account.
pub(super) fn place(draft: &mut Draft, run: Run<'_>, side: Side<'_>, role: &Role) {
    let settings = &run.job.settings;
    draft.spec.restart_policy = Some("Never".into());
    draft.container.image = Some(role.image.clone());
    let pull_policy = "spark.kubernetes.container.image.pullPolicy";
    if settings.is_set(pull_policy) || draft.container.image_pull_policy.is_none() {
        draft.container.image_pull_policy = setting(run, pull_policy).or_else(|| Some("IfNotPresent".into()));
    }
    let secrets = settings.list("spark.kubernetes.container.image.pullSecrets");
    let secrets: Vec<_> = secrets.into_iter().map(|name| LocalObjectReference { name }).collect();
    append(&mut draft.spec.image_pull_secrets, &secrets);
    size(&mut draft.container, role, side.is_driver() && run.job.spec.connect.is_some());

    for (key, value) in settings.with_prefix("spark.kubernetes.node.selector.").chain(side.settings("node.selector.")) {
        draft.spec.node_selector.get_or_insert_default().insert(key.into(), value.into());
    }
    let scheduler =
        setting(run, &side.key("scheduler.name")).or_else(|| setting(run, "spark.kubernetes.scheduler.name"));
    draft.spec.scheduler_name = scheduler.or(draft.spec.scheduler_name.take());
    account(draft, run, side);
    draft.env("SPARK_USER", given(&run.job.spec.proxy_user).unwrap_or(SPARK_USER));
    draft.env("SPARK_APPLICATION_ID", &run.attempt.app_id);
}

/// A Connect server's template is where Kubeflow has its resources, so there the template wins.
fn size(container: &mut Container, role: &Role, template_wins: bool) {
    let resources = container.resources.get_or_insert_default();
    let (requests, limits) = (resources.requests.get_or_insert_default(), resources.limits.get_or_insert_default());
    let amounts = [
        ("memory", role.memory.pod.for_kubernetes(), Some(role.memory_limit.for_kubernetes())),
        ("cpu", role.cpu_request.for_kubernetes(), role.cpu_limit.map(|limit| limit.for_kubernetes())),
    ];
    for (name, request, limit) in amounts {
        if !(template_wins && (requests.contains_key(name) || limits.contains_key(name))) {
            requests.insert(name.into(), request);
            limits.extend(limit.map(|limit| (name.into(), limit)));
        }
    }
    limits.extend(role.resources.iter().map(|(name, amount)| (name.clone(), Quantity(amount.to_string()))));
}

/// The role's setting, else the template's account, else for an executor the driver's setting.
pub(super) fn account(draft: &mut Draft, run: Run<'_>, side: Side<'_>) {
    let of = |role: &str| setting(run, &format!("spark.kubernetes.authenticate.{role}.serviceAccountName"));
    let in_template = given(&draft.spec.service_account_name).or(given(&draft.spec.service_account)).map(String::from);
    let account = of(side.word()).or(in_template).or_else(|| of("driver"));
    // Spark needs no token. A pod that names an account keeps it, since the program may use it.
    if account.is_none() && run.has_plugin() {
        draft.spec.automount_service_account_token.get_or_insert(false);
    }
    draft.spec.service_account.clone_from(&account);
    draft.spec.service_account_name = account;
}

/// The variables of `prefix` and those that come from Secrets.
pub(super) fn environment(draft: &mut Draft, side: Side<'_>, prefix: &str) {
    let is_variable = |name: &str| {
        name.starts_with(|c: char| !c.is_ascii_digit())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c))
    };
    for (name, value) in side.job.settings.with_prefix(prefix).filter(|(name, _)| is_variable(name)) {
        draft.env(name, for_kubelet(value));
    }
    for (name, source) in side.settings("secretKeyRef.") {
        let (secret, key) = source.split_once(':').unwrap_or_default();
        draft.env_from_secret(name, secret, key);
    }
}

/// Where Spark spills: the mounts named for it, or else an empty volume for each local directory.
pub(super) fn local_dirs(draft: &mut Draft, run: Run<'_>) {
    let named = draft.mounts().iter().filter(|mount| mount.name.starts_with(LOCAL_DIR_PREFIX));
    let mut paths: Vec<_> = named.map(|mount| mount.mount_path.clone()).collect();
    if paths.is_empty() {
        let in_env = draft.container.env.iter().flatten().rfind(|variable| variable.name == "SPARK_LOCAL_DIRS");
        let chosen = in_env.and_then(|variable| variable.value.clone());
        let chosen = chosen.or_else(|| run.job.settings.get("spark.local.dir").map(String::from));
        let chosen = chosen.unwrap_or_else(|| format!("/var/data/{}", run.attempt.app_id));
        paths = crate::conf::units::split_list(&chosen).map(String::from).collect();
        let medium =
            (run.job.settings.flag("spark.kubernetes.local.dirs.tmpfs") == Some(true)).then(|| "Memory".to_owned());
        for (index, path) in paths.iter().enumerate() {
            // A directory at which the user mounts a volume is that volume.
            if !draft.mounts().iter().any(|mount| mount.mount_path == *path) {
                draft.attach_empty(format!("{LOCAL_DIR_PREFIX}{}", index + 1), path, medium.clone());
            }
        }
    }
    draft.env("SPARK_LOCAL_DIRS", paths.join(","));
}

/// The last steps of every pod: the typed fields that win over template and settings, and then what depends on them.
pub(super) fn complete(draft: &mut Draft, run: Run<'_>, side: Side<'_>) {
    apply_to_container(draft, side);
    apply_to_pod(draft, side);
    monitoring::expose(draft, run, side);
    batch::join(draft, run, side);
    security::restrict(draft, run, side);
    security::add_scratch(draft, run);
}

fn apply_to_container(draft: &mut Draft, side: Side<'_>) {
    let spec = side.spec();
    for port in &spec.ports {
        draft.port(&port.name, port.container_port, if port.protocol.is_empty() { "TCP" } else { &port.protocol });
    }
    let container = &mut draft.container;
    // The end of the log then tells the operator what the JVM died of.
    container.termination_message_policy.get_or_insert_with(|| "FallbackToLogsOnError".into());
    append(&mut container.env, &spec.env);
    append(&mut container.env_from, &spec.env_from);
    container.lifecycle = spec.lifecycle.clone().or(container.lifecycle.take());
    container.security_context = spec.security_context.clone().or(container.security_context.take());
}

fn apply_to_pod(draft: &mut Draft, side: Side<'_>) {
    let (spec, pod) = (side.spec(), &mut draft.spec);
    let is_new = |container: &&Container| {
        !pod.containers.iter().chain(pod.init_containers.iter().flatten()).any(|other| other.name == container.name)
    };
    let [sidecars, init_containers] =
        [&spec.sidecars, &spec.init_containers].map(|list| list.iter().filter(is_new).cloned().collect::<Vec<_>>());
    pod.containers.extend(sidecars);
    append(&mut pod.init_containers, &init_containers);
    append(&mut pod.tolerations, &spec.tolerations);
    append(&mut pod.host_aliases, &spec.host_aliases);
    for (key, value) in &spec.node_selector {
        pod.node_selector.get_or_insert_default().insert(key.clone(), value.clone());
    }
    pod.affinity = spec.affinity.clone().or(pod.affinity.take());
    pod.dns_config = spec.dns_config.clone().or(pod.dns_config.take());
    pod.security_context = spec.pod_security_context.clone().or(pod.security_context.take());
    pod.termination_grace_period_seconds =
        spec.termination_grace_period_seconds.or(pod.termination_grace_period_seconds);
    if let Some(class) = given(&spec.priority_class_name) {
        // The API server derives these two from the class, and refuses other values.
        (pod.priority_class_name, pod.priority, pod.preemption_policy) = (Some(class.into()), None, None);
    }
    if let Some(scheduler) = given(&side.job.spec.batch_scheduler).or(given(&spec.scheduler_name)) {
        pod.scheduler_name = Some(scheduler.into());
    }
    if spec.host_network == Some(true) {
        (pod.host_network, pod.dns_policy) = (Some(true), Some("ClusterFirstWithHostNet".into()));
    }
    if spec.share_process_namespace == Some(true) {
        pod.share_process_namespace = Some(true);
    }
}
