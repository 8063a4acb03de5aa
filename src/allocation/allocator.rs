//! One application's allocation: a policy sets the targets, limits cut them, and executors above them go.

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};

use super::adaptive::Adaptive;
use super::crew::{self, Crews, Member, count};
use super::idle::{self, Hold, Kept, Stay};
use super::limit::{self, Trim};
use super::ramp::Ramp;
use super::words::{Counted, Executors, Span};
use super::{Decision, Demand, ExecutorId, ProfileId, Seat};
use crate::job::{AllocationSettings, Policy};

/// An executor idle for less than this is between tasks. Naming it would rewrite the status of every busy application.
const NOTICE: SignedDuration = SignedDuration::from_secs(5);

/// Decides how many executors one attempt has, and which of them go.
///
/// Call [`decide`](Self::decide) when the demand, the seats or the ceiling change, and at [`Decision::wake_at`].
/// Further calls do no harm.
#[derive(Clone, Debug)]
pub struct Allocator {
    settings: AllocationSettings,
    /// The policy's own targets, before explicit requests and limits.
    targets: BTreeMap<ProfileId, u32>,
    /// Whether the initial target still stands, as it does until a stage comes or an executor times out.
    initializing: bool,
    rule: Rule,
    requests: BTreeMap<ProfileId, Request>,
    /// The targets of the last decision, against which a change is told.
    announced: Option<BTreeMap<ProfileId, u32>>,
}

/// The state of the policy in force.
#[derive(Clone, Debug)]
enum Rule {
    Fixed,
    Spark(Ramp),
    Adaptive(Box<Adaptive>),
}

impl Rule {
    fn of(settings: &AllocationSettings) -> Self {
        match (settings.dynamic, settings.policy) {
            (false, _) => Self::Fixed,
            (true, Policy::Spark) => Self::Spark(Ramp::default()),
            (true, Policy::Adaptive) => Self::Adaptive(Box::default()),
        }
    }
}

/// A total that the application's code asked for. As in Spark, it stands until the policy next acts.
#[derive(Clone, Copy, Debug)]
struct Request {
    total: u32,
    stands: bool,
}

/// The clauses of a decision's reason.
type Clauses = Vec<String>;

impl Allocator {
    pub fn new(settings: &AllocationSettings) -> Self {
        Self {
            settings: settings.clone(),
            targets: BTreeMap::from([(0, settings.initial)]),
            initializing: true,
            rule: Rule::of(settings),
            requests: BTreeMap::new(),
            announced: None,
        }
    }

    /// Takes new settings, from the application's code or a resize, and keeps what it has learnt.
    pub fn reconfigure(&mut self, settings: &AllocationSettings) {
        let old = std::mem::replace(&mut self.settings, settings.clone());
        if (old.dynamic, old.policy, old.backlog_timeout)
            != (settings.dynamic, settings.policy, settings.backlog_timeout)
        {
            self.rule = Rule::of(settings);
        }
        if (old.min, old.max) != (settings.min, settings.max) {
            self.requests.values_mut().for_each(|request| request.stands = false);
        }
        if self.initializing && old.initial != settings.initial {
            self.targets.insert(0, settings.initial);
        }
        self.bound_targets();
    }

    /// Carries on from the targets that an earlier leader recorded.
    pub fn resume(&mut self, targets: &BTreeMap<ProfileId, u32>) {
        if !targets.is_empty() {
            self.targets.extend(targets);
            self.announced = Some(targets.clone());
            self.bound_targets();
        }
    }

    /// Decides at `now`. `ceiling` is the number of executors that the application's queue grants.
    pub fn decide(&mut self, demand: &Demand, seats: &[Seat], ceiling: Option<u32>, now: Timestamp) -> Decision {
        let mut crews = crew::muster(demand, seats);
        let limit = ceiling.map_or(self.settings.max, |ceiling| ceiling.min(self.settings.max));
        let (mut decision, mut kept) = (Decision::default(), Kept::default());

        let wishes = self.wish(demand, &crews, &mut decision, now);
        decision.wanted = wishes.values().fold(0, |sum: u32, wish| sum.saturating_add(*wish)).min(self.settings.max);
        decision.targets = limit::apportion(&wishes, demand, limit);
        let mut clauses = Clauses::from_iter(self.announce(&decision, demand));

        if self.settings.dynamic {
            self.release_idle(&mut crews, &mut decision, &mut kept, now);
            tell_departures(&mut clauses, &decision, (0, 0), || self.why_idle_go());
            let before = departures(&decision);
            self.cancel_unneeded(&mut crews, &mut decision, now);
            tell_departures(&mut clauses, &decision, before, || "no longer needed".into());
        }
        let before = departures(&decision);
        let mut trim = Trim { settings: &self.settings, crews: &mut crews, decision: &mut decision };
        trim.enforce(limit, &mut kept);
        tell_departures(&mut clauses, trim.decision, before, || self.why_surplus_go(limit));
        let before = departures(trim.decision);
        trim.make_room(limit);
        trim.break_deadlock(demand, limit);
        tell_departures(&mut clauses, &decision, before, || "making room for another resource profile".into());

        fill(&mut decision, &crews, limit.saturating_sub(count(seats.len())));
        let mut gone = departing(&decision, (0, 0));
        gone.sort_unstable();
        decision.kept = kept.into_lines(&gone);
        decision.reason = (!clauses.is_empty()).then(|| clauses.join("; "));
        decision
    }

    fn bound_targets(&mut self) {
        let AllocationSettings { dynamic, min, max, .. } = self.settings;
        // Without dynamic allocation, Spark runs every stage on executors of the default profile.
        self.targets.retain(|&profile, _| dynamic || profile == 0);
        self.targets.values_mut().for_each(|target| *target = (*target).max(min).min(max));
    }

    /// What the policy and the application's explicit requests want of each profile.
    fn wish(
        &mut self,
        demand: &Demand,
        crews: &Crews,
        decision: &mut Decision,
        now: Timestamp,
    ) -> BTreeMap<ProfileId, u32> {
        let before = self.targets.clone();
        if self.settings.dynamic {
            for &profile in demand.profiles.keys() {
                self.targets.entry(profile).or_insert(self.settings.initial);
            }
            if let Rule::Adaptive(adaptive) = &mut self.rule {
                adaptive.observe(demand, crews, now);
            }
            let timed_out = |member: &Member| self.stay(member).is_some_and(|stay| stay.is_over(now));
            // The adaptive policy has its own rule for the initial executors, unless the user has set their timeout.
            self.initializing = self.initializing
                && (self.adaptive().is_none() || self.settings.user_set.idle)
                && !demand.stage_submitted
                && !crews.values().flat_map(|crew| &crew.registered).any(timed_out);
            decision.wake_by(match &mut self.rule {
                _ if self.initializing => None,
                Rule::Fixed => None,
                Rule::Spark(ramp) => ramp.advance(&mut self.targets, &self.settings, demand, crews, now),
                Rule::Adaptive(adaptive) => adaptive.advance(&mut self.targets, &self.settings, demand, crews, now),
            });
        }
        let mut wishes = self.targets.clone();
        let least = if self.settings.dynamic { self.settings.min } else { 0 };
        for (profile, wish) in &mut wishes {
            let Some(total) = demand.profiles.get(profile).and_then(|work| work.requested) else { continue };
            let request = self.requests.entry(*profile).or_insert(Request { total, stands: true });
            request.stands = request.total != total || (request.stands && before.get(profile) == Some(wish));
            request.total = total;
            if request.stands {
                *wish = total.max(least);
            }
        }
        wishes
    }

    /// How long an executor may stay idle; `None` while it runs a task.
    fn stay(&self, member: &Member) -> Option<Stay> {
        let since = member.using.idle_since.filter(|_| member.using.running_tasks == 0)?;
        Some(match self.adaptive() {
            Some(adaptive) if !self.initializing => adaptive.stay(&self.settings, member, since),
            _ => idle::stay(&self.settings, member.using, since),
        })
    }

    fn adaptive(&self) -> Option<&Adaptive> {
        if let Rule::Adaptive(adaptive) = &self.rule { Some(adaptive) } else { None }
    }

    fn release_idle(&mut self, crews: &mut Crews, decision: &mut Decision, kept: &mut Kept, now: Timestamp) {
        for (profile, crew) in crews {
            let granted = decision.targets.get(profile).copied().unwrap_or(0);
            let floor = granted.min(self.targets.get(profile).copied().unwrap_or(0));
            let at_floor = if floor <= self.settings.min {
                Hold::Minimum(floor)
            } else if self.adaptive().is_some() {
                Hold::Reserve
            } else {
                Hold::Target
            };
            let mut spare = crew.live().saturating_sub(floor) as usize;
            let mut over = Vec::new();
            for member in &crew.registered {
                let Some(stay) = self.stay(member) else { continue };
                if stay.is_over(now) {
                    over.push((*member, stay.manner));
                    continue;
                }
                decision.wake_by(stay.until);
                match member.using.idle_since.and_then(|since| since.checked_add(NOTICE).ok()) {
                    Some(noticed) if noticed > now => decision.wake_by(Some(noticed)),
                    _ => kept.add(
                        if spare == 0 && matches!(stay.hold, Hold::Idle(_)) { at_floor } else { stay.hold },
                        member.seat.id,
                    ),
                }
            }
            spare = spare.min(over.len());
            if spare > 0 {
                if self.adaptive().is_some() {
                    let on_node = crew.by_node();
                    over.sort_by_key(|(Member { seat, using }, _)| {
                        (using.cached_blocks, using.shuffle, on_node[&seat.node.as_deref()], &seat.node, seat.id)
                    });
                } else {
                    // Spark's ids are strings, so it removes executor 10 before executor 2.
                    over.sort_by_cached_key(|(member, _)| member.seat.id.to_string());
                }
                let mut gone: Vec<ExecutorId> = over[..spare].iter().map(|(member, _)| member.seat.id).collect();
                decision.release.extend(over[..spare].iter().map(|&(member, manner)| (member.seat.id, manner)));
                gone.sort_unstable();
                crew.registered.retain(|member| gone.binary_search(&member.seat.id).is_err());
                if let Some(request) = self.requests.get_mut(profile) {
                    request.stands = false;
                    decision.targets.insert(*profile, floor);
                }
            }
            over[spare..].iter().for_each(|(member, _)| kept.add(at_floor, member.seat.id));
        }
    }

    /// Gives up starting pods above the target. Spark does so only if they have not started within the idle timeout.
    fn cancel_unneeded(&self, crews: &mut Crews, decision: &mut Decision, now: Timestamp) {
        for (profile, crew) in crews {
            let mut surplus = crew.size().saturating_sub(decision.targets.get(profile).copied().unwrap_or(0));
            crew.starting.sort_unstable_by_key(|seat| std::cmp::Reverse(seat.id));
            if self.adaptive().is_some() {
                crew.starting
                    .drain(..crew.starting.len().min(surplus as usize))
                    .for_each(|seat| decision.give_up(seat));
                continue;
            }
            crew.starting.retain(|seat| {
                if surplus == 0 || seat.started {
                    return true;
                }
                let overdue = seat.created.checked_add(self.settings.idle_timeout).ok();
                if overdue.is_none_or(|time| now < time) {
                    decision.wake_by(overdue);
                    return true;
                }
                surplus -= 1;
                decision.cancel.push(seat.id);
                false
            });
        }
    }

    /// Tells a change of the targets, once.
    fn announce(&mut self, decision: &Decision, demand: &Demand) -> Option<String> {
        let before = self.announced.replace(decision.targets.clone());
        if before.as_ref() == Some(&decision.targets) {
            return None;
        }
        let (target, settings) = (decision.target(), &self.settings);
        let (waiting, running) = (demand.backlog(), demand.running());
        let why = if target < decision.wanted {
            format!("the queue grants {target} of the {} wanted", decision.wanted)
        } else if self.requests.values().any(|request| request.stands) {
            let capped = self.requests.values().any(|request| request.total > settings.max);
            format!("the application asked for {}", if capped { "more than the maximum" } else { "it" })
        } else if !settings.dynamic {
            "a fixed number of executors".into()
        } else if self.initializing || before.is_none() && !demand.stage_submitted {
            "the initial number of executors".into()
        } else if let Some(why) = self.adaptive().and_then(|adaptive| adaptive.why.clone()) {
            why
        } else if waiting == 0 && running == 0 {
            "no task is left to run".into()
        } else {
            format!("{} waiting and {running} running", Counted(waiting, "task"))
        };
        let bound = if settings.dynamic && target == settings.max { " (the maximum)" } else { "" };
        Some(match before.map(|targets| targets.values().fold(0, |sum: u32, target| sum.saturating_add(*target))) {
            Some(before) if before < target => format!("target raised from {before} to {target}{bound}: {why}"),
            Some(before) if before > target => format!("target lowered from {before} to {target}: {why}"),
            _ => format!("target {target}{bound}: {why}"),
        })
    }

    fn why_idle_go(&self) -> String {
        if self.adaptive().is_some() && !self.settings.user_set.idle {
            return "waiting would cost more than starting again".into();
        }
        format!("idle for {} or more", Span(self.settings.idle_timeout))
    }

    fn why_surplus_go(&self, limit: u32) -> String {
        match (limit < self.settings.max, self.settings.dynamic) {
            (true, _) => format!("the queue grants {limit}"),
            (false, true) => format!("above the maximum of {limit}"),
            (false, false) => format!("above the fixed number of {limit}"),
        }
    }
}

/// Orders the pods that the targets lack, as far as there is room. Profiles without any executor come first.
fn fill(decision: &mut Decision, crews: &Crews, mut room: u32) {
    let size = |profile| crews.get(profile).map_or(0, |crew| crew.size());
    let mut profiles: Vec<_> = decision.targets.iter().collect();
    profiles.sort_by_key(|(profile, _)| size(*profile));
    for (profile, target) in profiles {
        let missing = target.saturating_sub(size(profile)).min(room);
        if missing > 0 {
            decision.create.insert(*profile, missing);
            room -= missing;
        }
    }
}

/// A mark in a decision's lists of releases and cancellations.
fn departures(decision: &Decision) -> (usize, usize) {
    (decision.release.len(), decision.cancel.len())
}

fn departing(decision: &Decision, since: (usize, usize)) -> Vec<ExecutorId> {
    decision.release[since.0..].iter().map(|(id, _)| id).chain(&decision.cancel[since.1..]).copied().collect()
}

fn tell_departures(clauses: &mut Clauses, decision: &Decision, since: (usize, usize), why: impl FnOnce() -> String) {
    let ids = departing(decision, since);
    if !ids.is_empty() {
        clauses.push(format!("releasing {}: {}", Executors::new(ids), why()));
    }
}
