//! Removes what an attempt leaves behind, once the stored status says that it is over.

use jiff::SignedDuration;

use super::application::{Application, Phase, Scene};
use super::clock::seconds;
use super::errands::Turn;
use super::safeguards::Safeguard;
use super::{Errand, Outcome, Pod, PodRole, Request, Urgency};
use crate::pods::Kind;

/// How long sidecars may outlive Spark's container, to ship logs or stop by themselves.
const SIDECAR_GRACE: SignedDuration = seconds(30);

pub fn delete(turn: &mut Turn, pod: &Pod, urgency: Urgency) {
    if !pod.gone && pod.leaves_by.is_none() {
        let request = || Request::DeletePod { name: pod.name.to_string(), uid: pod.uid.clone() };
        turn.see_to(&Errand::DeletePod(pod.uid.clone()), urgency, request);
    }
}

/// Frees a pod's resources, and keeps it for its logs if it has any.
pub fn stop(turn: &mut Turn, pod: &Pod) {
    if pod.ended || pod.gone || pod.leaves_by.is_some() {
        return;
    }
    if !pod.started {
        return delete(turn, pod, Urgency::Launching);
    }
    let exited = pod.exit.as_ref().and_then(|exit| exit.at);
    if exited.is_none_or(|at| turn.elapsed(at, SIDECAR_GRACE)) {
        let request = || Request::Stop { name: pod.name.to_string(), uid: pod.uid.clone() };
        turn.see_to(&Errand::Stop(pod.uid.clone()), Urgency::Launching, request);
    }
}

pub fn unguard(turn: &mut Turn, pod: &Pod) {
    let urgency = if pod.leaves_by.is_some() { Urgency::Launching } else { Urgency::Tidying };
    let request = || Request::Unguard { name: pod.name.to_string(), uid: pod.uid.clone() };
    turn.see_to(&Errand::Unguard(pod.uid.clone()), urgency, request);
}

impl Application {
    /// Says whether the last of some objects went, for which a launch may have been waiting.
    pub(super) fn sweep(&mut self, scene: &mut Scene) -> bool {
        let phase = self.phase();
        if !self.is_settled() {
            return false;
        }
        let (status, ledger) = (&self.record.status, self.ledger());
        let driver = self.driver(scene.pods).map(|driver| &driver.uid);
        for pod in scene.pods {
            let is_current = Some(&pod.uid) == driver
                || pod.role != PodRole::Driver && (ledger.inherited || *pod.submission_id == status.submission_id);
            match phase {
                Phase::Live if is_current => {}
                Phase::Ending | Phase::Final if is_current && pod.role == PodRole::Driver => stop(&mut scene.turn, pod),
                Phase::Ending | Phase::Final if is_current && ledger.keep_executors => stop(&mut scene.turn, pod),
                Phase::Ending | Phase::Final => delete(&mut scene.turn, pod, Urgency::Tidying),
                _ => delete(&mut scene.turn, pod, Urgency::Launching),
            }
        }
        phase != Phase::Live && self.remove_objects(matches!(phase, Phase::Ending | Phase::Final), &mut scene.turn)
    }

    /// While a finished driver's pod is kept, so are its Secret and ConfigMap, which hold no address and no volume.
    fn remove_objects(&mut self, driver_stays: bool, turn: &mut Turn) -> bool {
        let urgency = if driver_stays { Urgency::Tidying } else { Urgency::Launching };
        let mut removed = Vec::new();
        let mut waiting = false;
        for entry in &self.ledger().objects {
            match entry.split_once('/').and_then(|(kind, name)| Some((kind.parse().ok()?, name))) {
                Some((Kind::Secret | Kind::ConfigMap, _)) if driver_stays => continue,
                Some((kind, name)) => {
                    let request = || Request::Remove { kind, name: name.into() };
                    // What the operator may not delete must not hold up a rerun. It still goes with its owner.
                    waiting |= turn.ask(&Errand::Remove(kind, name.into()), urgency, request).is_none();
                }
                None => {}
            }
            removed.push(entry.clone());
        }
        let done = !waiting && !removed.is_empty();
        if done {
            self.ledger_mut().objects.retain(|entry| !removed.contains(entry));
        }
        done
    }

    /// Whether nothing is left of earlier attempts.
    pub(super) fn is_cleared(&mut self, scene: &mut Scene) -> bool {
        let now = scene.turn.now;
        if let Some((name, uid)) = self.old_driver.clone() {
            let gone = match scene.pods.iter().find(|pod| pod.uid == uid) {
                Some(pod) => pod.gone,
                None => self.is_settled() && confirm_gone(&mut scene.turn, name, uid),
            };
            if gone {
                self.old_driver = None;
            }
        }
        let mut cleared = self.old_driver.is_none() && self.ledger().objects.is_empty();
        for pod in scene.pods.iter().filter(|pod| !pod.gone) {
            cleared &= pod.role != PodRole::Driver && !pod.may_run(now);
            if let Some(deadline) = pod.leaves_by {
                scene.turn.reached(deadline);
            }
        }
        cleared
    }

    /// Lets go of each driver that the stored status has recorded.
    pub(super) fn release_finalizers(&mut self, scene: &mut Scene) {
        let recorded = self.record.saved.ledger.as_ref().map_or(0, |ledger| ledger.attempt);
        if self.doubt.lasts(&mut scene.turn) {
            return;
        }
        for pod in scene.pods.iter().filter(|pod| pod.guarded && !pod.gone) {
            let unrecorded = *pod.submission_id == self.submission_id(recorded + 1) && Safeguard::AttemptCheck.holds();
            if self.stored.deleting || !unrecorded {
                unguard(&mut scene.turn, pod);
            }
        }
    }
}

fn confirm_gone(turn: &mut Turn, name: String, uid: super::Uid) -> bool {
    let errand = &Errand::DeletePod(uid.clone());
    match turn.ask(errand, Urgency::Launching, || Request::DeletePod { name, uid }) {
        Some(Outcome::Missing | Outcome::Conflict) => return true,
        Some(_) => turn.again(errand, None),
        None => {}
    }
    false
}
