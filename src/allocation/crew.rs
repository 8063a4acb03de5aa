//! The operator's pods joined with the driver's view of them, for each resource profile.

use std::collections::{BTreeMap, HashMap};

use super::{Demand, ExecutorUse, ProfileId, Seat};

/// The executors of one profile that are not on their way out.
#[derive(Debug, Default)]
pub(super) struct Crew<'a> {
    /// Pods that have not registered yet.
    pub starting: Vec<&'a Seat>,
    pub registered: Vec<Member<'a>>,
}

/// A registered executor.
#[derive(Clone, Copy, Debug)]
pub(super) struct Member<'a> {
    pub seat: &'a Seat,
    pub using: &'a ExecutorUse,
}

pub(super) type Crews<'a> = BTreeMap<ProfileId, Crew<'a>>;

impl Crew<'_> {
    pub fn size(&self) -> u32 {
        count(self.starting.len() + self.registered.len())
    }

    pub fn live(&self) -> u32 {
        count(self.registered.len())
    }

    /// The registered executors on each node. Releasing from the emptiest first lets an autoscaler remove nodes.
    pub fn by_node(&self) -> HashMap<Option<&str>, u32> {
        let mut counts = HashMap::new();
        self.registered.iter().for_each(|member| *counts.entry(member.seat.node.as_deref()).or_default() += 1);
        counts
    }
}

/// One crew for the default profile, and for each other that has demand or a pod.
pub(super) fn muster<'a>(demand: &'a Demand, seats: &'a [Seat]) -> Crews<'a> {
    let mut crews: Crews = demand.profiles.keys().chain(&[0]).map(|&profile| (profile, Crew::default())).collect();
    let departing = [&demand.killed, &demand.released, &demand.leaving, &demand.disconnected];
    for seat in seats {
        if seat.releasing || departing.iter().any(|ids| ids.contains(&seat.id)) {
            continue;
        }
        let crew = crews.entry(seat.profile).or_default();
        match demand.executors.get(&seat.id) {
            Some(using) => crew.registered.push(Member { seat, using }),
            None => crew.starting.push(seat),
        }
    }
    crews
}

pub(super) fn count(length: usize) -> u32 {
    u32::try_from(length).unwrap_or(u32::MAX)
}
