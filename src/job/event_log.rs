//! Sends a job's event log to its namespace's directory on the history server, and keeps it out of the others'.

use std::path::{Component, Path};

use k8s_openapi::api::core::v1::VolumeMount;

use super::pod::{RoleView, Storage, Template};
use super::{Job, Manager, Owner};
use crate::conf::{Fault, Faults, Layer, Settings};

const LOG_DIRECTORY: &str = "spark.firesteel.historyServer.logDirectory";
const SERVER_POD: &str = "spark.firesteel.historyServer.pod";
const ENABLED: &str = "spark.eventLog.enabled";
const DIRECTORY: &str = "spark.eventLog.dir";
/// The keys of the volume that the chart gives every driver under `historyServer.claimName`.
const CLAIM_NAME: &str = "spark.kubernetes.driver.volumes.persistentVolumeClaim.spark-event-logs.options.claimName";
const MOUNT_PATH: &str = "spark.kubernetes.driver.volumes.persistentVolumeClaim.spark-event-logs.mount.path";
const SUB_PATH: &str = "spark.kubernetes.driver.volumes.persistentVolumeClaim.spark-event-logs.mount.subPath";
const NAMESPACE: &str = "{{NAMESPACE}}";
/// Under this key the plugin reports why it has turned the event log off.
pub(super) const EVENT_LOG_PROBLEM: &str = "computed.eventLogProblem";

/// The place that holds a directory of event logs for each namespace.
pub(super) struct SharedLogs {
    /// The address of the directory above those, without a slash at its end.
    root: String,
    volume: Option<SharedVolume>,
}

struct SharedVolume {
    claim_name: String,
    /// The same directory, as a path in the volume.
    root: String,
}

/// What an administrator of the cluster has given a key, whatever a namespace's own layers say.
fn of_platform<'a>(settings: &'a Settings, key: &str) -> Option<&'a str> {
    let written = settings.setting(key)?.history().find(|written| written.layer <= Layer::ClusterProfile);
    written.map(|written| written.value.trim())
}

impl SharedLogs {
    /// Also puts the job's namespace in the settings that have a placeholder for it.
    pub fn read(owner: &Owner, settings: &mut Settings) -> Option<Self> {
        let root_in = |key| Some(of_platform(settings, key)?.strip_suffix(NAMESPACE)?.trim_end_matches('/').to_owned());
        let volume = of_platform(settings, CLAIM_NAME).zip(root_in(SUB_PATH));
        let volume = volume.map(|(claim_name, root)| SharedVolume { claim_name: claim_name.into(), root });
        let shared = root_in(LOG_DIRECTORY).map(|root| Self { root, volume });
        for key in [LOG_DIRECTORY, MOUNT_PATH, SUB_PATH] {
            let written = settings.setting(key).map(|setting| setting.winner.clone());
            if let Some(written) = written.filter(|written| written.value.contains(NAMESPACE)) {
                settings.set(written.layer, key, written.value.replace(NAMESPACE, &owner.namespace), written.origin);
            }
        }
        shared
    }
}

/// Whether a path, relative to the directory of all namespaces, is within that of this one.
fn is_own(path: &Path, namespace: &str) -> bool {
    path.starts_with(namespace) && path.components().all(|part| part != Component::ParentDir)
}

impl SharedVolume {
    /// Whether a mount of the volume shows event logs of other namespaces.
    fn is_exposed_by(&self, mount: &VolumeMount, namespace: &str) -> bool {
        let parts = Path::new(mount.sub_path.as_deref().unwrap_or_default()).components();
        let mounted: std::path::PathBuf = parts.filter(|part| *part != Component::CurDir).collect();
        match mounted.strip_prefix(&self.root) {
            Ok(within) => !is_own(within, namespace),
            Err(_) => Path::new(&self.root).starts_with(&mounted),
        }
    }

    fn check(&self, view: RoleView<'_>, faults: &mut Faults) {
        let (template, namespace) = (Template::of(view).unwrap_or_default(), &view.job.owner.namespace);
        let Storage { volumes, mounts, .. } = Storage::of(view, &template);
        let others = (view.spec().sidecars.iter().chain(&view.spec().init_containers))
            .chain(template.spec.containers.iter().chain(template.spec.init_containers.iter().flatten()));
        let is_of_claim = |mount: &&VolumeMount| {
            let volume = volumes.iter().find(|volume| volume.name == mount.name);
            volume.and_then(|it| it.persistent_volume_claim.as_ref()).is_some_and(|it| it.claim_name == self.claim_name)
        };
        let all = mounts.iter().chain(others.flat_map(|container| container.volume_mounts.iter().flatten()));
        for mount in all.filter(is_of_claim).filter(|mount| self.is_exposed_by(mount, namespace)) {
            let own = Path::new(&self.root).join(namespace);
            faults.add(
                view.field("volumeMounts"),
                format!(
                    "the mount of claim {:?} at {:?} shows the event logs of other namespaces; give it the subPath {own:?}",
                    self.claim_name, mount.mount_path
                ),
            );
        }
    }
}

pub(super) fn check(job: &Job, shared: Option<&SharedLogs>, faults: &mut Faults) {
    let settings = &job.settings;
    // `ui` and `report` forward a port to this pod with their user's rights.
    if settings.is_set(SERVER_POD) && settings.layer(SERVER_POD) > Layer::ClusterProfile {
        faults.push(settings.reject(SERVER_POD, "is for the operator's defaults or a ClusterSparkProfile; remove it"));
    }
    let Some(shared) = shared else { return };
    faults.extend(foreign_directory(job, shared));
    if let Some(volume) = &shared.volume {
        volume.check(RoleView::driver(job), faults);
        volume.check(RoleView::executor(job), faults);
    }
}

fn foreign_directory(job: &Job, shared: &SharedLogs) -> Option<Fault> {
    let directory = job.settings.text(DIRECTORY).filter(|_| job.settings.flag(ENABLED) == Some(true))?;
    let within = Path::new(directory.trim()).strip_prefix(&shared.root).ok()?;
    let problem =
        "is among the event logs of other namespaces; remove it, and the job logs to its namespace's directory";
    (!is_own(within, &job.owner.namespace)).then(|| job.settings.reject(DIRECTORY, problem))
}

impl Job {
    /// Sends the event log to the history server, unless the job has chosen a directory of its own or turned it off.
    pub(super) fn use_history_server(&mut self, shared: Option<&SharedLogs>, warnings: &mut Vec<String>) {
        let Some(directory) = self.log_directory() else { return };
        // A job that names the server's directory means its own part of that.
        if shared.is_some_and(|shared| self.names_directory(&shared.root)) {
            let (layer, origin) = (self.settings.layer(DIRECTORY), self.settings.origin(DIRECTORY));
            self.settings.set(layer, DIRECTORY, &directory, origin);
        }
        let settings = &mut self.settings;
        if settings.is_set(DIRECTORY) {
            if settings.flag(ENABLED) == Some(true) && !self.names_directory(&directory) {
                let origin = self.settings.origin(DIRECTORY);
                warnings
                    .push(format!("{origin}: the history server reads only {directory}, and will not show this job"));
            }
            return;
        }
        // The plugin turns the log off if the driver cannot write it. Without the plugin, the job would fail.
        let may_turn_on = self.manager == Manager::Operator || directory.starts_with("file:");
        if !settings.flag(ENABLED).filter(|_| settings.is_set(ENABLED)).unwrap_or(may_turn_on) {
            return;
        }
        let layer = settings.layer(LOG_DIRECTORY);
        let origin = format!("the history server ({})", settings.origin(LOG_DIRECTORY));
        for (key, value) in [(DIRECTORY, directory.as_str()), (ENABLED, "true")] {
            if !settings.is_set(key) {
                settings.set(layer, key, value, &origin);
            }
        }
    }

    fn log_directory(&self) -> Option<String> {
        self.settings.text(LOG_DIRECTORY).map(|it| it.trim().to_owned()).filter(|it| !it.is_empty())
    }

    fn names_directory(&self, directory: &str) -> bool {
        let own = self.settings.text(DIRECTORY).filter(|_| self.settings.is_set(DIRECTORY));
        own.is_some_and(|own| Path::new(own.trim()) == Path::new(directory))
    }

    /// The pod of the history server that shows this job, as `NAMESPACE/NAME`.
    pub(super) fn history_server(&self) -> Option<&str> {
        let logs_there = self.log_directory().is_some_and(|directory| self.names_directory(&directory));
        // A context on a local master makes up its own id.
        let is_shown = logs_there && self.settings.flag(ENABLED) == Some(true) && !self.is_local();
        of_platform(&self.settings, SERVER_POD).filter(|_| is_shown)
    }
}
