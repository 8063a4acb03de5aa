//! Takes the finalizer off a driver whose application is gone, so that the garbage collector can finish.

use jiff::Timestamp;

use super::errands::{Errands, Plan, Turn};
use super::{Errand, Outcome, Pod, Request, Urgency, sweep};

pub fn decide(pods: &[&Pod], errands: &mut Errands, now: Timestamp) -> Plan {
    let mut turn = Turn::begin(errands, now);
    for pod in pods.iter().filter(|pod| !pod.gone && pod.guarded) {
        let orphaned = match pod.application.as_ref().zip(pod.owner_name.as_deref()) {
            None => true,
            // While nobody wants the pod gone, its finalizer does no harm.
            Some(_) if pod.leaves_by.is_none() => false,
            // An application that this operator does not know may be another shard's.
            Some((uid, (kind, name))) => {
                let request = || Request::GetOwner { kind: *kind, name: name.clone() };
                match turn.ask(&Errand::GetOwner, Urgency::Launching, request) {
                    Some(Outcome::Missing) => true,
                    Some(Outcome::Done(owner)) if owner.uid != *uid => true,
                    Some(_) => {
                        turn.again(&Errand::GetOwner, None);
                        false
                    }
                    None => false,
                }
            }
        };
        if orphaned {
            sweep::unguard(&mut turn, pod);
        }
    }
    turn.end(errands)
}
