//! Entitlements become grants, as far as the pods that exist leave room for them.

use super::entitle::{Entitlements, Outcome};
use super::rules::DEFAULT_POOL;
use super::seating::{Line, Seating, needs};
use super::{Claim, Grant, cause};
use crate::api::Cause;

pub(super) fn settle(seating: &Seating, claims: &[Claim], entitlements: &Entitlements) -> Vec<Grant> {
    let mut free = seating.empty.clone();
    let mut booked: Vec<Option<u32>> = claims.iter().map(|claim| claim.is_admitted().then_some(claim.held)).collect();
    for (claim, place) in claims.iter().zip(&seating.places).filter(|(claim, _)| claim.is_admitted()) {
        free.take(&place.limits, claim.with(claim.held));
    }
    for &(index, total) in &entitlements.steps {
        let (claim, place) = (&claims[index], &seating.places[index]);
        match &mut booked[index] {
            Some(count) => *count += free.take_up_to(&place.limits, claim.executor, total.saturating_sub(*count)),
            none if free.shortage(&place.limits, claim.with(place.minimum)).is_none() => {
                free.take(&place.limits, claim.with(place.minimum));
                *none = Some(place.minimum);
            }
            None => {}
        }
    }

    let admitted = |index: usize, booked: u32| {
        let (claim, place) = (&claims[index], &seating.places[index]);
        let Outcome::Executors(entitled) = entitlements.outcomes[index] else { return (Some(booked), None) };
        let shortage = free.shortage(&place.limits, claim.executor).filter(|_| entitled < claim.minimum);
        let short = shortage.map(|shortage| {
            let (reason, shortage) = seating.describe(shortage);
            cause(
                reason,
                format!("there is room for {entitled} of its minimum of {} executors: {shortage}", claim.minimum),
            )
        });
        (Some(entitled.min(booked)), place.refusal.clone().or(short))
    };
    let mut grants: Vec<Grant> = (seating.places.iter().enumerate())
        .map(|(index, place)| match (booked[index], &place.refusal) {
            (_, None) if place.limits.is_empty() => Grant::Admitted { ceiling: None, cause: None },
            (Some(booked), _) => {
                let (ceiling, cause) = admitted(index, booked);
                Grant::Admitted { ceiling, cause }
            }
            (None, refusal) => Grant::Waiting { place: None, cause: refusal.clone().unwrap_or_default() },
        })
        .collect();
    for line in &seating.lines {
        for (pool, members) in line.pools.iter().enumerate() {
            let waiting =
                members.iter().filter(|&&index| booked[index].is_none() && seating.places[index].refusal.is_none());
            for (place, &index) in (1..).zip(waiting) {
                let cause = explain(seating, (line, pool), place, index, entitlements.outcomes[index]);
                grants[index] = Grant::Waiting { place: Some(place), cause };
            }
        }
    }
    grants
}

fn explain(seating: &Seating, (line, pool): (&Line, usize), place: u32, index: usize, outcome: Outcome) -> Cause {
    let (usual, whereabouts) = match (line.name, line.rules.pools[pool].name.as_str()) {
        (None, _) => ("QuotaExceeded", "for the namespace's quota".to_owned()),
        (Some(queue), DEFAULT_POOL) => ("Queued", format!("in queue {queue}")),
        (Some(queue), pool) => ("Queued", format!("in pool {queue}/{pool}")),
    };
    let (reason, why) = match outcome {
        Outcome::Executors(_) => (usual, "lent executors are being taken back for it".to_owned()),
        Outcome::Crowded if place == 1 => {
            (usual, format!("the queue runs at most {} applications at once", line.rules.max_running))
        }
        Outcome::Behind | Outcome::Crowded => (usual, "an application ahead of it waits for room".to_owned()),
        Outcome::Short(shortage) => {
            let (reason, shortage) = seating.describe(shortage);
            (reason, format!("{} room, and {shortage}", needs(seating.places[index].minimum)))
        }
    };
    cause(reason, format!("{} {whereabouts}: {why}", spell_place(place)))
}

/// Far places are rounded, or each application that ends would rewrite the status of all that wait.
fn spell_place(place: u32) -> String {
    match [10_000, 5000, 2000, 1000, 500, 200, 100, 50, 20].into_iter().find(|&mark| place > mark) {
        Some(mark) => format!("beyond place {mark}"),
        None => format!("place {place}"),
    }
}
