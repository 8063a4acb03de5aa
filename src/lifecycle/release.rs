//! Lets executors go in two phases, and tells the driver what became of each pod.

use std::collections::{BTreeMap, BTreeSet};

use jiff::{SignedDuration, Timestamp};

use super::Pod;
use super::census::Fate;
use super::clock::seconds;
use super::errands::Turn;
use super::safeguards::Safeguard;
use super::{Urgency, sweep};
use crate::allocation::{Command, Driver, ExecutorId, Manner};

/// How long a dismissed executor whose pod is to be kept has to exit by itself.
const EXIT_GRACE: SignedDuration = seconds(5);

#[derive(Debug, Default)]
pub struct Releases {
    /// Executors that were asked to leave over this connection, with how, and their refusals until then.
    asked: BTreeMap<ExecutorId, (Manner, u32)>,
    /// Executors on which no task can run any more, and since when.
    dismissed: BTreeMap<ExecutorId, Timestamp>,
    /// The ends that the driver may still have to hear of.
    fates: BTreeMap<ExecutorId, Fate>,
    /// Those of which this connection has been told.
    told: BTreeSet<ExecutorId>,
}

impl Releases {
    /// What an earlier connection was sent may never have arrived.
    pub fn reconnect(&mut self) {
        self.asked.clear();
        self.told.clear();
    }

    pub fn is_dismissed(&self, id: ExecutorId) -> bool {
        self.dismissed.contains_key(&id)
    }

    pub fn is_releasing(&self, id: ExecutorId, driver: &Driver) -> bool {
        self.is_dismissed(id) || self.asked.contains_key(&id) || driver.demand.leaving.contains(&id)
    }

    pub fn dismiss(&mut self, id: ExecutorId, now: Timestamp) {
        self.dismissed.entry(id).or_insert(now);
    }

    /// The first phase.
    pub fn ask(&mut self, executor: ExecutorId, manner: Manner, driver: &Driver, turn: &mut Turn) {
        if !Safeguard::TwoPhaseRelease.holds() {
            self.dismiss(executor, turn.now);
        } else if self.asked.get(&executor).is_none_or(|(earlier, _)| *earlier != manner) {
            self.asked.insert(executor, (manner, driver.refused.get(&executor).copied().unwrap_or_default()));
            turn.plan.commands.push(Command::Release { executor, manner });
        }
    }

    /// Takes in the driver's answers, and the executors that it has dropped by itself.
    pub fn absorb(&mut self, driver: &Driver, pods: &[&Pod], now: Timestamp) {
        self.asked.retain(|id, (_, refusals)| driver.refused.get(id).is_none_or(|count| count <= refusals));
        let demand = &driver.demand;
        for (id, pod) in pods.iter().filter_map(|pod| Some((pod.executor_id()?, pod))) {
            // The driver also drops an executor that died, and that must still count as a loss.
            if demand.released.contains(&id) || driver.stopping || demand.killed.contains(&id) && pod.is_live() {
                self.dismiss(id, now);
            }
        }
    }

    /// The second phase.
    pub fn delete(&self, pods: &[&Pod], keep: bool, turn: &mut Turn) {
        for pod in pods.iter().filter(|pod| pod.is_live()) {
            let since = pod.executor_id().and_then(|id| self.dismissed.get(&id));
            if since.is_some_and(|since| !keep || !pod.started || turn.elapsed(*since, EXIT_GRACE)) {
                sweep::delete(turn, pod, Urgency::Scaling);
            }
        }
    }

    pub fn record(&mut self, id: ExecutorId, fate: Fate) {
        self.fates.insert(id, fate);
    }

    /// Tells the driver of each executor whose pod has ended or is gone, and forgets those that both sides are done with.
    pub fn report(
        &mut self,
        driver: &Driver,
        pods: &[&Pod],
        expected: impl Fn(ExecutorId) -> bool,
        decommission: bool,
        turn: &mut Turn,
    ) {
        let demand = &driver.demand;
        let cached: BTreeMap<ExecutorId, &Pod> =
            pods.iter().filter_map(|pod| Some((pod.executor_id()?, *pod))).collect();
        let others = [&demand.released, &demand.leaving, &demand.killed, &demand.disconnected];
        let known: BTreeSet<ExecutorId> =
            demand.executors.keys().chain(others.into_iter().flatten()).copied().collect();
        let untold: BTreeSet<ExecutorId> = known.iter().chain(self.fates.keys()).copied().collect();
        for id in untold {
            let fate = match cached.get(&id) {
                Some(pod) if pod.is_live() => continue,
                // A pod that is being deleted hands its blocks over first.
                Some(pod) if decommission && pod.may_run(turn.now) && !demand.disconnected.contains(&id) => continue,
                None if expected(id) => continue,
                pod => self.fates.get(&id).cloned().or_else(|| pod.map(|pod| Fate::of(pod, self.is_dismissed(id)))),
            };
            if self.told.insert(id) {
                turn.plan.commands.push(lost(id, fate));
            }
        }
        let matters =
            |id: &ExecutorId| known.contains(id) || cached.get(id).is_some_and(|pod| !pod.gone) || expected(*id);
        self.asked.retain(|id, _| matters(id));
        self.dismissed.retain(|id, _| matters(id));
        self.fates.retain(|id, _| matters(id));
        self.told.retain(matters);
    }
}

fn lost(executor: ExecutorId, fate: Option<Fate>) -> Command {
    let (exit_code, caused_by_app, reason) = match fate {
        Some(Fate::Dismissed) => (0, false, format!("executor {executor} was released")),
        Some(Fate::Left) => (0, false, format!("executor {executor} exited")),
        Some(Fate::Removed(cause)) => (cause.exit_code.unwrap_or(-1), false, cause.message),
        Some(Fate::Crashed(cause)) => (cause.exit_code.unwrap_or(-1), true, cause.message),
        None => (-1, false, format!("the pod of executor {executor} is gone")),
    };
    Command::Lost { executor, exit_code, caused_by_app, reason }
}
