//! What each claim is entitled to, if every executor above a minimum could be moved at once.
//!
//! Capacity is dealt out a step at a time, to the pool that Spark's fair scheduler would serve next. An application
//! that does not fit closes the door behind it, so that smaller ones cannot pass it for ever.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::ledger::{LimitId, Shortage};
use super::resources::Resource;
use super::rules::Mode;
use super::seating::{Line, Seating};
use super::{Claim, Ledger, Resources};

pub(super) struct Entitlements {
    /// One for each claim.
    pub outcomes: Vec<Outcome>,
    /// Each claim's running total of executors, in the order of dealing, which is also the order of precedence.
    pub steps: Vec<(usize, u32)>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Outcome {
    Executors(u32),
    Short(Shortage),
    /// An application that came before it does not fit.
    Behind,
    /// The queue runs as many applications as it may.
    Crowded,
}

pub(super) fn entitle(seating: &Seating, claims: &[Claim]) -> Entitlements {
    let mut dealer = Dealer {
        seating,
        claims,
        room: seating.empty.clone(),
        closed: BTreeSet::new(),
        dealt: Entitlements { outcomes: vec![Outcome::Behind; claims.len()], steps: Vec::new() },
    };
    let admitted: Vec<usize> =
        seating.by_arrival.iter().copied().filter(|&index| claims[index].is_admitted()).collect();
    for &index in &admitted {
        let (claim, place) = (&claims[index], &seating.places[index]);
        let kept = if place.refusal.is_some() { claim.held } else { claim.held.min(place.minimum) };
        dealer.room.take(&place.limits, claim.with(kept));
        dealer.dealt.outcomes[index] = Outcome::Executors(kept);
    }
    // A minimum may have been raised since admission, so everyone has one executor before anyone has the rest.
    for most in [1, u32::MAX] {
        for &index in &admitted {
            dealer.raise(index, seating.places[index].minimum.min(most));
        }
    }
    // Lines compete only where they share a quota, and there the longest wait goes first.
    let mut lines: Vec<&Line> = seating.lines.iter().collect();
    lines.sort_by_cached_key(|line| {
        let members = line.pools.iter().flatten().filter(|&&index| seating.places[index].refusal.is_none());
        members.map(|&index| (claims[index].is_admitted(), claims[index].arrived)).min()
    });
    lines.into_iter().for_each(|line| dealer.deal(line));
    // Executors that are no longer wanted stay until their policy lets them go, unless someone else needs the room.
    for &index in &admitted {
        dealer.raise(index, claims[index].held);
    }
    dealer.dealt
}

struct Dealer<'a> {
    seating: &'a Seating<'a>,
    claims: &'a [Claim],
    room: Ledger,
    /// The limits under which a waiting application did not fit.
    closed: BTreeSet<LimitId>,
    dealt: Entitlements,
}

/// A pool while it is dealt to.
struct Hand {
    executors: Resources,
    /// The claims that may want more, by their share (0 under FIFO) and position in the pool.
    turns: BinaryHeap<Reverse<(u64, usize)>>,
}

impl Dealer<'_> {
    fn executors(&self, index: usize) -> Option<u32> {
        match self.dealt.outcomes[index] {
            Outcome::Executors(count) => Some(count),
            _ => None,
        }
    }

    fn usage(&self, index: usize) -> Resources {
        self.claims[index].executor * self.executors(index).unwrap_or(0)
    }

    /// Raises an admitted claim towards `total` executors, and tells whether it got any.
    fn raise(&mut self, index: usize, total: u32) -> bool {
        let place = &self.seating.places[index];
        let Some(count) = self.executors(index).filter(|&count| count < total && place.refusal.is_none()) else {
            return false;
        };
        let more = self.room.take_up_to(&place.limits, self.claims[index].executor, total - count);
        if more > 0 {
            self.dealt.outcomes[index] = Outcome::Executors(count + more);
            self.dealt.steps.push((index, count + more));
        }
        more > 0
    }

    fn admit(&mut self, index: usize, vacancies: &mut u32) -> bool {
        let place = &self.seating.places[index];
        let need = self.claims[index].with(place.minimum);
        let outcome = if *vacancies == 0 {
            Outcome::Crowded
        } else if place.limits.iter().any(|limit| self.closed.contains(limit)) {
            Outcome::Behind
        } else if let Some(shortage) = self.room.shortage(&place.limits, need) {
            self.closed.insert(shortage.limit);
            Outcome::Short(shortage)
        } else {
            self.room.take(&place.limits, need);
            self.dealt.steps.push((index, place.minimum));
            *vacancies -= 1;
            Outcome::Executors(place.minimum)
        };
        self.dealt.outcomes[index] = outcome;
        matches!(outcome, Outcome::Executors(_))
    }

    fn deal(&mut self, line: &Line) {
        let running = line.pools.iter().flatten().filter(|&&index| self.claims[index].is_admitted()).count();
        let mut vacancies = line.rules.max_running.saturating_sub(running as u32);
        let mut hands: Vec<Hand> = (0..line.pools.len()).map(|pool| self.hand(line, pool)).collect();
        let mut pools: BinaryHeap<_> =
            (0..hands.len()).filter_map(|pool| self.priority(line, pool, &hands[pool])).collect();
        while let Some(Reverse((.., pool))) = pools.pop() {
            let hand = &mut hands[pool];
            let Some(Reverse((_, position))) = hand.turns.pop() else { continue };
            let index = line.pools[pool][position];
            let before = self.usage(index);
            let served = match self.executors(index) {
                None => self.admit(index, &mut vacancies),
                Some(_) if line.rules.mode == Mode::Fifo => self.raise(index, self.claims[index].wanted),
                // Steps grow with the count, so that an absurd demand on an unlimited resource ends soon.
                Some(count) => self.raise(index, self.claims[index].wanted.min(count.saturating_add(1 + count / 128))),
            };
            if served {
                hand.executors += self.usage(index) - before;
                hand.turns.push(self.turn(line, pool, position));
            }
            pools.extend(self.priority(line, pool, hand));
        }
    }

    fn hand(&self, line: &Line, pool: usize) -> Hand {
        let members = &line.pools[pool];
        let eligible = (0..members.len()).filter(|&position| self.seating.places[members[position]].refusal.is_none());
        Hand {
            executors: members.iter().fold(Resources::default(), |sum, &index| sum + self.usage(index)),
            turns: eligible.map(|position| self.turn(line, pool, position)).collect(),
        }
    }

    // Shares are never negative, so their bits order as they do.
    fn turn(&self, line: &Line, pool: usize, position: usize) -> Reverse<(u64, usize)> {
        let share = match line.rules.pools[pool].mode {
            Mode::Fifo => 0.0,
            Mode::Fair => self.usage(line.pools[pool][position]).dominant_share(line.rules.capacity),
        };
        Reverse((share.to_bits(), position))
    }

    /// Spark's `FairSchedulingAlgorithm`: pools under their `minShare` first, then by use over weight. Ties go by age.
    fn priority(&self, line: &Line, pool: usize, hand: &Hand) -> Option<Reverse<(bool, u64, jiff::Timestamp, usize)>> {
        let Reverse((_, position)) = hand.turns.peek()?;
        let (rules, cores) = (&line.rules.pools[pool], hand.executors.get(Resource::Cpu));
        let satisfied = cores >= rules.min_share.0;
        let ratio = if satisfied {
            hand.executors.dominant_share(line.rules.capacity) / f64::from(rules.weight)
        } else {
            cores as f64 / rules.min_share.0 as f64
        };
        Some(Reverse((satisfied, ratio.to_bits(), self.claims[line.pools[pool][*position]].arrived, pool)))
    }
}
