//! Volumes that are written as settings: `spark.kubernetes.<role>.volumes.<type>.<name>.*`.

use std::collections::BTreeMap;

use k8s_openapi::api::core::v1::{
    EmptyDirVolumeSource, HostPathVolumeSource, NFSVolumeSource, PersistentVolumeClaimVolumeSource, Volume, VolumeMount,
};
use k8s_openapi::apimachinery::pkg::api::resource;

use super::RoleView;
use crate::api::TextMap;
use crate::conf::{Fault, Faults, Quantity};
use crate::job::Job;

/// Spark spills to the volumes whose names start with this.
pub const LOCAL_DIR_PREFIX: &str = "spark-local-dir-";

const CLAIM: &str = "persistentVolumeClaim";

/// The settings of one volume, by the part of their keys after the volume's name.
#[derive(Clone, Debug)]
pub struct ConfVolume {
    pub kind: String,
    pub name: String,
    pub settings: TextMap,
    /// Where the first of them was written.
    pub origin: String,
}

/// A claim that is made for a volume, because it has a storage class and a size.
#[derive(Clone, Debug)]
pub struct Claim {
    pub volume: String,
    pub storage_class: String,
    pub size: String,
    pub labels: TextMap,
    pub annotations: TextMap,
}

impl ConfVolume {
    /// The role's volumes. A typed `spark-local-dir-*` mount of a claim joins them, as it does under Kubeflow, so that
    /// `OnDemand` works there with a class and size from `sparkConf`.
    pub fn of(view: RoleView<'_>) -> Vec<Self> {
        let mut volumes = BTreeMap::new();
        let mut set = |kind: &str, name: &str, rest: &str, value: &str, origin: &dyn Fn() -> String| {
            let (kind, name) = (kind.to_owned(), name.to_owned());
            let new = || Self { kind: kind.clone(), name: name.clone(), settings: TextMap::new(), origin: origin() };
            let volume = volumes.entry((name.clone(), kind.clone())).or_insert_with(new);
            volume.settings.insert(rest.to_owned(), value.to_owned());
        };
        for (key, value) in view.settings("volumes.") {
            let mut parts = key.splitn(3, '.');
            let [kind, name, rest] = [(); 3].map(|()| parts.next().unwrap_or_default());
            set(kind, name, rest, value, &|| view.job.settings.origin(&view.key(&format!("volumes.{key}"))));
        }
        for (index, mount) in view.spec().volume_mounts.iter().enumerate() {
            let declared = view.job.spec.volumes.iter().find(|volume| volume.name == mount.name);
            let local_claim = |volume: &&Volume| {
                volume.name.starts_with(LOCAL_DIR_PREFIX) && volume.persistent_volume_claim.is_some()
            };
            let Some(typed) = declared.filter(local_claim).and_then(|volume| Self::from_typed(volume, mount)) else {
                continue;
            };
            for (rest, value) in &typed.settings {
                set(CLAIM, &mount.name, rest, value, &|| view.field(&format!("volumeMounts[{index}]")));
            }
        }
        volumes.into_values().collect()
    }

    /// A typed volume as settings, if every Spark has its type.
    pub fn from_typed(volume: &Volume, mount: &VolumeMount) -> Option<Self> {
        let (kind, options) = if let Some(claim) = &volume.persistent_volume_claim {
            let read_only = claim.read_only.map(|flag| flag.to_string());
            (CLAIM, [("options.claimName", Some(claim.claim_name.clone())), ("options.readOnly", read_only)])
        } else if let Some(host) = &volume.host_path {
            ("hostPath", [("options.path", Some(host.path.clone())), ("options.type", host.type_.clone())])
        } else {
            let empty = volume.empty_dir.as_ref()?;
            let size = empty.size_limit.clone().map(|size| size.0);
            ("emptyDir", [("options.medium", empty.medium.clone()), ("options.sizeLimit", size)])
        };
        let mounting = [
            ("mount.path", Some(mount.mount_path.clone())),
            ("mount.readOnly", mount.read_only.map(|flag| flag.to_string())),
            ("mount.subPath", mount.sub_path.clone()),
            ("mount.subPathExpr", mount.sub_path_expr.clone()),
        ];
        let settings = options.into_iter().chain(mounting).filter_map(|(rest, value)| Some((rest.to_owned(), value?)));
        Some(Self { kind: kind.into(), name: volume.name.clone(), settings: settings.collect(), origin: String::new() })
    }

    /// The settings under their full keys.
    pub fn keys(&self, view: RoleView<'_>) -> impl Iterator<Item = (String, String)> {
        let prefix = view.key(&format!("volumes.{}.{}.", self.kind, self.name));
        self.settings.iter().map(move |(rest, value)| (format!("{prefix}{rest}"), value.clone()))
    }

    fn optional(&self, rest: &str) -> Option<String> {
        self.settings.get(rest).filter(|value| !value.is_empty()).cloned()
    }

    fn required(&self, rest: &str, faults: &mut Faults) -> String {
        self.optional(rest).unwrap_or_else(|| {
            faults.add(&self.origin, format!("volume {:?} lacks a key; set its {rest} too", self.name));
            String::new()
        })
    }

    fn flag(&self, rest: &str) -> Option<bool> {
        self.optional(rest).is_some_and(|value| value.trim().eq_ignore_ascii_case("true")).then_some(true)
    }

    fn size(&self, faults: &mut Faults) -> Option<String> {
        let size = self.optional("options.sizeLimit")?.trim().to_owned();
        let problem = match Quantity::parse(&size) {
            Ok(bytes) if bytes.units() >= 1024 => return Some(size),
            Ok(_) => "is under 1 KiB; write it with a unit, such as 10Gi".to_owned(),
            Err(malformed) => malformed.to_string(),
        };
        faults.push(Fault::new(&self.origin, format!("the sizeLimit of volume {:?}, {size:?}, {problem}", self.name)));
        None
    }

    fn under(&self, prefix: &str) -> TextMap {
        let entry = |(rest, value): (&String, &String)| Some((rest.strip_prefix(prefix)?.to_owned(), value.clone()));
        self.settings.iter().filter_map(entry).collect()
    }

    /// The fault of an executors' volume whose claim is made for them, but under one name for all.
    fn shared_claim(&self) -> Option<Fault> {
        let name = self.optional("options.claimName")?;
        let is_shared = !name.contains("OnDemand") && !name.contains("SPARK_EXECUTOR_ID");
        let is_made = self.build(&mut Faults::default()).2.is_some();
        (is_made && is_shared).then(|| {
            let message = format!(
                "all executors would share the new claim {name:?}, which is not ReadWriteMany; write OnDemand as its \
                 claimName, or make the claim yourself and leave out storageClass"
            );
            Fault::new(&self.origin, message)
        })
    }

    pub(super) fn build(&self, faults: &mut Faults) -> (Volume, VolumeMount, Option<Claim>) {
        let mount = VolumeMount {
            name: self.name.clone(),
            mount_path: self.required("mount.path", faults),
            read_only: self.flag("mount.readOnly"),
            sub_path: self.optional("mount.subPath"),
            sub_path_expr: self.optional("mount.subPathExpr"),
            ..VolumeMount::default()
        };
        let mut volume = Volume { name: self.name.clone(), ..Volume::default() };
        let mut claim = None;
        match self.kind.as_str() {
            "hostPath" => {
                let path = self.required("options.path", faults);
                volume.host_path = Some(HostPathVolumeSource { path, type_: self.optional("options.type") });
            }
            "emptyDir" => {
                volume.empty_dir = Some(EmptyDirVolumeSource {
                    medium: self.optional("options.medium"),
                    size_limit: self.size(faults).map(resource::Quantity),
                    ..EmptyDirVolumeSource::default()
                });
            }
            "nfs" => {
                let (server, path) = (self.required("options.server", faults), self.required("options.path", faults));
                volume.nfs = Some(NFSVolumeSource { server, path, read_only: self.flag("options.readOnly") });
            }
            CLAIM => {
                let claim_name = self.required("options.claimName", faults);
                claim = self.settings.get("options.storageClass").zip(self.size(faults)).map(|(class, size)| Claim {
                    volume: self.name.clone(),
                    storage_class: class.clone(),
                    size,
                    labels: self.under("label."),
                    annotations: self.under("annotation."),
                });
                if claim.is_none() && claim_name.contains("OnDemand") {
                    let fix = "set its options.storageClass and options.sizeLimit";
                    faults.add(
                        &self.origin,
                        format!("volume {:?} is OnDemand, but no claim can be made; {fix}", self.name),
                    );
                }
                let read_only = mount.read_only.or(self.flag("options.readOnly"));
                volume.persistent_volume_claim = Some(PersistentVolumeClaimVolumeSource { claim_name, read_only });
            }
            other => {
                let fix = "write hostPath, emptyDir, nfs or persistentVolumeClaim, or use spec.volumes";
                faults.add(&self.origin, format!("{other:?} is not a type of volume in Spark's settings; {fix}"));
            }
        }
        (volume, mount, claim)
    }
}

/// The new claims that only the first of several executors could mount.
pub fn shared_claims(job: &Job) -> Vec<Fault> {
    let volumes = if job.allocation.max > 1 { ConfVolume::of(RoleView::executor(job)) } else { Vec::new() };
    volumes.iter().filter_map(ConfVolume::shared_claim).collect()
}
