//! Volume claims that are made on demand.

use k8s_openapi::api::core::v1::{
    EphemeralVolumeSource, PersistentVolumeClaimSpec, PersistentVolumeClaimTemplate, Volume, VolumeResourceRequirements,
};
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use serde_json::json;

use super::draft::Draft;
use super::{ExecutorSeat, Kind, Object, Run, executor, labels, names, object};
use crate::job::pod::Claim;

const ON_DEMAND: &str = "OnDemand";

pub(super) fn for_driver(draft: &mut Draft, run: Run<'_>) -> Vec<Object> {
    let claims = name_claims(draft, run, "driver", "");
    claims.into_iter().map(|(name, claim)| object(run, metadata(run, name, &claim), &claim)).collect()
}

/// The claims of the executor's slot, which outlive it and serve the next. Where the user turned reuse off, an
/// on-demand claim is an ephemeral volume instead, which Kubernetes creates and deletes with the pod.
pub(super) fn for_executor(draft: &mut Draft, run: Run<'_>, seat: &ExecutorSeat<'_>) -> Vec<Object> {
    let settings = &run.job.settings;
    let switches =
        ["spark.kubernetes.driver.ownPersistentVolumeClaim", "spark.kubernetes.driver.reusePersistentVolumeClaim"];
    if switches.iter().any(|key| settings.is_set(key) && settings.flag(key) == Some(false)) {
        for volume in draft.spec.volumes.iter_mut().flatten() {
            let is_on_demand =
                volume.persistent_volume_claim.as_ref().is_some_and(|source| source.claim_name.contains(ON_DEMAND));
            if let Some(claim) = draft.claims.iter().find(|claim| is_on_demand && claim.volume == volume.name) {
                *volume = ephemeral(run, claim);
            }
        }
    }
    let claims = name_claims(draft, run, &format!("exec-slot-{}", seat.claim_slot), &seat.id.to_string());
    if !claims.is_empty() {
        draft.annotate(labels::CLAIM_SLOT, seat.claim_slot.to_string());
    }
    let owned = |(name, claim): (String, Claim)| {
        let metadata =
            ObjectMeta { owner_references: Some(executor::owners(run, seat)), ..metadata(run, name, &claim) };
        object(run, metadata, &claim)
    };
    claims.into_iter().map(owned).collect()
}

/// Replaces the placeholders in the names of claims. Gives the claims to make, by name.
fn name_claims(draft: &mut Draft, run: Run<'_>, holder: &str, executor_id: &str) -> Vec<(String, Claim)> {
    let mut named = Vec::new();
    for volume in draft.spec.volumes.iter_mut().flatten() {
        let Some(source) = &mut volume.persistent_volume_claim else { continue };
        let generated = names::tagged(run.job, run.attempt, &format!("-{holder}-pvc-{}", named.len()));
        source.claim_name = source.claim_name.replace(ON_DEMAND, &generated);
        if !executor_id.is_empty() {
            source.claim_name = source.claim_name.replace("SPARK_EXECUTOR_ID", executor_id);
        }
        let claim = draft.claims.iter().find(|claim| claim.volume == volume.name);
        named.extend(claim.map(|claim| (source.claim_name.clone(), claim.clone())));
    }
    named
}

fn metadata(run: Run<'_>, name: String, claim: &Claim) -> ObjectMeta {
    object::owned(run, name, claim.labels.clone(), claim.annotations.clone())
}

fn object(run: Run<'_>, metadata: ObjectMeta, claim: &Claim) -> Object {
    Object::new(Kind::PersistentVolumeClaim, metadata, json!({"spec": spec(run, claim)}))
}

fn ephemeral(run: Run<'_>, claim: &Claim) -> Volume {
    let ObjectMeta { labels, annotations, .. } = metadata(run, String::new(), claim);
    let metadata = Some(ObjectMeta { labels, annotations, ..ObjectMeta::default() });
    let volume_claim_template = Some(PersistentVolumeClaimTemplate { metadata, spec: spec(run, claim) });
    Volume {
        name: claim.volume.clone(),
        ephemeral: Some(EphemeralVolumeSource { volume_claim_template }),
        ..Volume::default()
    }
}

fn spec(run: Run<'_>, claim: &Claim) -> PersistentVolumeClaimSpec {
    let is_legacy = run.job.settings.flag("spark.kubernetes.legacy.useReadWriteOnceAccessMode") == Some(true);
    let mode = if is_legacy || !run.job.version.at_least(4, 0) { "ReadWriteOnce" } else { "ReadWriteOncePod" };
    let requests = Some([("storage".into(), Quantity(claim.size.clone()))].into());
    PersistentVolumeClaimSpec {
        access_modes: Some(vec![mode.into()]),
        storage_class_name: Some(claim.storage_class.clone()),
        resources: Some(VolumeResourceRequirements { requests, limits: None }),
        ..PersistentVolumeClaimSpec::default()
    }
}
