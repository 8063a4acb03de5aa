//! What Spark's own back end is told when the driver creates the executors.
//!
//! It applies the settings itself, on top of a template. So the template has every executor field that is not a
//! setting, and where Spark would overwrite the template, the field becomes a setting too.

use k8s_openapi::apimachinery::pkg::api::resource::Quantity;

use super::draft::Draft;
use super::shared::{self, given};
use super::{Run, files, labels, monitoring, object, properties};
use crate::api::TextMap;
use crate::job::pod::{ConfVolume, EXECUTOR_CONTAINER, SECRETS_DIR, SPARKS_LABELS, Side};

fn takes_template(run: Run<'_>) -> bool {
    !run.has_plugin() && run.job.version.major != 2
}

fn draft(run: Run<'_>) -> Draft {
    let side = Side::executor(run.job);
    let mut draft = Draft::start(side);
    draft.metadata.owner_references = Some(vec![object::reference(&run.job.owner)]);
    draft.labels().extend(labels::inherited(run));
    draft.labels().extend(labels::of_pod(run, side));
    shared::account(&mut draft, run, side);
    for (name, amount) in &run.job.executor.resources {
        let limits = draft.container.resources.get_or_insert_default().limits.get_or_insert_default();
        limits.insert(name.clone(), Quantity(amount.to_string()));
    }
    // From 3.1 the driver mounts a copy of its own conf directory there, unless it is told not to.
    let version = run.job.version;
    if (version.major, version.minor) == (3, 0) || run.job.settings.flag(&side.key("disableConfigMap")) == Some(true) {
        files::mount_in_executor(&mut draft, run);
    }
    shared::complete(&mut draft, run, side);
    draft
}

/// The executors' template, in JSON, which Spark reads as YAML.
pub(super) fn template(run: Run<'_>) -> Option<String> {
    let mut draft = takes_template(run).then(|| draft(run))?;
    // Spark adds these itself.
    let is_sparks = |name: &String| draft.from_settings.contains(name);
    draft.spec.volumes.iter_mut().for_each(|volumes| volumes.retain(|volume| !is_sparks(&volume.name)));
    draft.container.volume_mounts.iter_mut().for_each(|mounts| mounts.retain(|mount| !is_sparks(&mount.name)));
    serde_json::to_string_pretty(&draft.finish()).ok()
}

pub(super) fn configure(conf: &mut TextMap, run: Run<'_>) {
    let (side, draft) = (Side::executor(run.job), draft(run));
    let spec = side.spec();
    // Without a template the agent's files would be missing, which stops the JVM.
    let agent = monitoring::agent(run, side).filter(|_| takes_template(run));
    properties::join(conf, "spark.executor.extraJavaOptions", None, agent.as_deref(), " ");
    let own = labels::of_pod(run, side);
    SPARKS_LABELS.iter().for_each(|key| drop(conf.remove(&side.key(&format!("label.{key}")))));
    for (key, value) in draft.metadata.labels.iter().flatten().filter(|(key, _)| !SPARKS_LABELS.contains(&key.as_str()))
    {
        let setting = side.key(&format!("label.{key}"));
        if own.contains_key(key) || !conf.contains_key(&setting) {
            conf.insert(setting, value.clone());
        }
    }
    let mut set = |key: String, value: &str| drop(conf.insert(key, value.to_owned()));
    // The driver's pod exists by now, so the selector of both roles, which every Spark has, reaches only executors.
    for (key, value) in &spec.node_selector {
        set(format!("spark.kubernetes.node.selector.{key}"), value);
        set(side.key(&format!("node.selector.{key}")), value);
    }
    if let Some(scheduler) = given(&run.job.spec.batch_scheduler).or(given(&spec.scheduler_name)) {
        set(side.key("scheduler.name"), scheduler);
    }
    if let Some(seconds) = spec.termination_grace_period_seconds {
        set(side.key("terminationGracePeriodSeconds"), &format!("{seconds}s"));
    }
    let context = draft.container.security_context.clone().unwrap_or_default();
    if context.allow_privilege_escalation.or(context.privileged) == Some(true) {
        set(side.key("securityContext.allowPrivilegeEscalation"), "true");
    }
    conf.extend(ConfVolume::of(side).iter().flat_map(|volume| volume.keys(side)));
    if let Some(policy) = draft.container.image_pull_policy.clone() {
        conf.entry("spark.kubernetes.container.image.pullPolicy".into()).or_insert(policy);
    }
    conf.insert(side.key("container.image"), run.job.executor.image.clone());
    if takes_template(run) {
        conf.insert(side.key("podTemplateFile"), format!("{SECRETS_DIR}/{}", files::EXECUTOR_TEMPLATE));
        conf.insert(side.key("podTemplateContainerName"), EXECUTOR_CONTAINER.into());
    } else {
        without_template(conf, side, &draft);
    }
}

/// Spark 2 gets as settings what it has settings for. The job's warnings name the rest.
fn without_template(conf: &mut TextMap, side: Side<'_>, draft: &Draft) {
    for (key, value) in draft.metadata.annotations.iter().flatten() {
        conf.entry(side.key(&format!("annotation.{key}"))).or_insert_with(|| value.clone());
    }
    for variable in draft.container.env.iter().flatten() {
        let name = &variable.name;
        conf.extend(match variable.value_from.as_ref().map(|source| &source.secret_key_ref) {
            None => Some((format!("spark.executorEnv.{name}"), variable.value.clone().unwrap_or_default())),
            Some(Some(source)) => {
                Some((side.key(&format!("secretKeyRef.{name}")), format!("{}:{}", source.name, source.key)))
            }
            Some(None) => None,
        });
    }
    for mount in draft.mounts().iter().filter(|mount| !draft.from_settings.contains(&mount.name)) {
        let volume = draft.spec.volumes.iter().flatten().find(|volume| volume.name == mount.name);
        if let Some(volume) = volume.and_then(|volume| ConfVolume::from_typed(volume, mount)) {
            conf.extend(volume.keys(side));
        }
    }
}
