//! Keeping all profiles together within the maximum and the queue's ceiling.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::crew::{Crews, Member, count};
use super::idle::{self, Hold, Kept};
use super::{Decision, Demand, ExecutorUse, Manner, ProfileDemand, ProfileId, ShuffleUse};
use crate::job::AllocationSettings;

/// Cuts the targets down to `limit` in all. Profiles with tasks are served first, in equal parts.
pub(super) fn apportion(wishes: &BTreeMap<ProfileId, u32>, demand: &Demand, limit: u32) -> BTreeMap<ProfileId, u32> {
    let has_tasks = |profile| demand.profiles.get(profile).is_some_and(ProfileDemand::has_tasks);
    let (busy, idle): (Vec<_>, Vec<_>) = wishes.iter().partition(|(profile, _)| has_tasks(*profile));
    let (mut targets, mut left) = (BTreeMap::new(), limit);
    for mut group in [busy, idle] {
        group.sort_by_key(|&(_, wish)| wish);
        for (served, &(&profile, &wish)) in group.iter().enumerate() {
            let part = wish.min(left.div_ceil(count(group.len() - served)));
            targets.insert(profile, part);
            left -= part;
        }
    }
    targets
}

/// Takes executors away from profiles that are above their targets.
pub(super) struct Trim<'a, 'b> {
    pub settings: &'a AllocationSettings,
    pub crews: &'a mut Crews<'b>,
    pub decision: &'a mut Decision,
}

impl Trim<'_, '_> {
    /// Drains what is above `limit`, cheapest first. Only shuffle output in use outranks a limit: losing it fails tasks.
    pub fn enforce(&mut self, limit: u32, kept: &mut Kept) {
        let total: u32 = self.crews.values().map(|crew| crew.size()).sum();
        let excess = self.cancel_starting(total.saturating_sub(limit));
        let settings = self.settings;
        self.release(excess, |member| {
            if is_pinned(settings, member.using) {
                kept.add(Hold::Surplus, member.seat.id);
                return None;
            }
            Some(if settings.decommission { Manner::Decommission } else { Manner::Drain })
        });
    }

    /// Frees places for a profile that is short, where that costs no data.
    pub fn make_room(&mut self, limit: u32) {
        if !self.crews.iter().any(|(profile, crew)| crew.size() < self.target(*profile)) {
            return;
        }
        let promised: u64 = self.crews.iter().map(|(id, crew)| u64::from(crew.size().max(self.target(*id)))).sum();
        let excess = self.cancel_starting(promised.saturating_sub(limit.into()) as u32);
        let settings = self.settings;
        self.release(excess, |Member { using, .. }| {
            let cache_safe = using.cached_blocks == 0 || settings.migrates_cache;
            let shuffle_safe = idle::shuffle(settings, using) == ShuffleUse::None || settings.migrates_shuffle;
            (using.running_tasks == 0 && cache_safe && shuffle_safe).then(|| idle::manner(settings, using))
        });
    }

    /// Gives up one executor with its data when a stage could otherwise never run, since that data would wait for the
    /// stage for ever. Its own profile has no task, so none can land on it.
    pub fn break_deadlock(&mut self, demand: &Demand, limit: u32) {
        let has_tasks = |profile| demand.profiles.get(profile).is_some_and(ProfileDemand::has_tasks);
        let total: u32 = self.crews.values().map(|crew| crew.size()).sum();
        let shut_out = self.crews.iter().any(|(id, crew)| has_tasks(id) && crew.size() == 0 && self.target(*id) > 0);
        if !shut_out || total < limit {
            return;
        }
        let spare = self.crews.iter().filter(|(id, crew)| !has_tasks(*id) && crew.size() > self.target(**id));
        let members = spare.flat_map(|(_, crew)| &crew.registered).filter(|member| member.using.running_tasks == 0);
        if let Some(seat) = members.min_by_key(|member| cost(self.settings, member)).map(|member| member.seat) {
            self.decision.cancel.push(seat.id);
            self.crews.entry(seat.profile).or_default().registered.retain(|member| member.seat.id != seat.id);
        }
    }

    fn target(&self, profile: ProfileId) -> u32 {
        self.decision.targets.get(&profile).copied().unwrap_or(0)
    }

    /// Gives up starting pods, least advanced first, and returns how much of `excess` remains.
    fn cancel_starting(&mut self, mut excess: u32) -> u32 {
        for (profile, crew) in self.crews.iter_mut() {
            let target = self.decision.targets.get(profile).copied().unwrap_or(0);
            let surplus = crew.size().saturating_sub(target).min(excess).min(count(crew.starting.len()));
            if surplus == 0 {
                continue;
            }
            crew.starting.sort_unstable_by_key(|seat| (!seat.started, seat.id));
            crew.starting.drain(crew.starting.len() - surplus as usize..).for_each(|seat| self.decision.give_up(seat));
            excess -= surplus;
        }
        excess
    }

    /// Releases the `excess` cheapest executors above their targets, each in its manner if it has one.
    fn release(&mut self, mut excess: u32, mut manner: impl FnMut(Member) -> Option<Manner>) {
        let settings = self.settings;
        for (profile, crew) in self.crews.iter_mut() {
            let target = self.decision.targets.get(profile).copied().unwrap_or(0);
            let mut surplus = crew.size().saturating_sub(target).min(excess);
            if surplus == 0 {
                continue;
            }
            excess -= surplus;
            crew.registered.sort_unstable_by_key(|member| cost(settings, member));
            crew.registered.retain(|&member| {
                if surplus == 0 {
                    return true;
                }
                surplus -= 1;
                let release = manner(member).map(|manner| (member.seat.id, manner));
                self.decision.release.extend(release);
                release.is_none()
            });
        }
    }
}

fn is_pinned(settings: &AllocationSettings, using: &ExecutorUse) -> bool {
    idle::shuffle(settings, using) == ShuffleUse::Active && !settings.migrates_shuffle
}

/// Orders executors by what is lost with them, then by how soon they can go.
fn cost(settings: &AllocationSettings, member: &Member) -> impl Ord + use<> {
    let (using, shuffle) = (member.using, idle::shuffle(settings, member.using));
    // Executors that have to stay are ordered by id alone, so that the status names the same ones while they work.
    let load = (!is_pinned(settings, using)).then_some((using.cached_blocks, shuffle, using.running_tasks));
    (shuffle == ShuffleUse::Active, load, Reverse(member.seat.id))
}
