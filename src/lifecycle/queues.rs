//! Shares the capacity of queues and quotas among the applications that claim it, and keeps each queue's status.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use jiff::{SignedDuration, Timestamp};
use serde_json::json;

use super::application::Application;
use super::clock::{after, seconds};
use super::errands::{Errands, Plan, Turn};
use super::record::Record;
use super::{Errand, Outcome, Stored, Uid, Urgency, World};
use crate::allocation::{self, Grant, Queue, Queues, Standing};
use crate::api::{self, SparkQueueStatus};

/// The pause between two sharings, for each claim. It bounds the share of the operator's time that they take.
const PAUSE_PER_CLAIM: SignedDuration = SignedDuration::from_micros(200);

#[derive(Default)]
pub struct Rationing {
    rules: Queues,
    pub queues: BTreeMap<Uid, StoredQueue>,
    claimants: BTreeSet<Uid>,
    stale: bool,
    rests_until: Timestamp,
}

pub struct StoredQueue {
    pub stored: Stored,
    record: Record<SparkQueueStatus>,
    errands: Errands,
}

impl StoredQueue {
    pub fn answer(&mut self, errand: &Errand, outcome: Outcome) {
        self.errands.answer(errand, outcome);
    }

    pub fn decide(&mut self, now: Timestamp) -> Plan {
        let mut turn = Turn::begin(&mut self.errands, now);
        self.record.absorb(&mut turn);
        self.record.save(&mut turn, Urgency::Tidying, seconds(2), |status| json!(status));
        turn.end(&mut self.errands)
    }
}

impl Rationing {
    pub fn observe(&mut self, stored: Stored, status: SparkQueueStatus) {
        let rules = api::read_spec(&stored.spec).and_then(|spec| Queue::read(&spec));
        self.rules.insert(stored.identity.name.clone(), rules);
        let queue = self.queues.entry(stored.identity.uid.clone()).or_insert_with(|| StoredQueue {
            stored: Stored::default(),
            record: Record::new(status.clone(), stored.version),
            errands: Errands::default(),
        });
        self.stale |= queue.stored.generation != stored.generation;
        queue.record.observe(status, stored.version);
        queue.stored = stored;
    }

    pub fn remove(&mut self, uid: &Uid) {
        self.stale |= self.claimants.remove(uid);
        if let Some(name) = self.queues.remove(uid).map(|queue| queue.stored.identity.name.clone()) {
            self.rules
                .retain(|other, _| *other != name || self.queues.values().any(|it| it.stored.identity.name == name));
            self.stale = true;
        }
    }

    pub fn invalidate(&mut self) {
        self.stale = true;
    }

    /// Takes note of an application's claim after one of its decisions.
    pub fn note(&mut self, application: &mut Application) {
        let uid = &application.stored.identity.uid;
        match &mut application.ration {
            Some(ration) if ration.changed => {
                (ration.changed, self.stale) = (false, true);
                self.claimants.insert(uid.clone());
            }
            Some(_) => {}
            None => self.stale |= self.claimants.remove(uid),
        }
    }

    /// When capacity is next to be shared.
    pub fn due(&self) -> Option<Timestamp> {
        self.stale.then_some(self.rests_until)
    }

    /// Hands out every grant in one step, so that none is based on another's earlier one. Gives those who have news.
    pub fn share(
        &mut self,
        applications: &mut HashMap<Uid, Box<Application>>,
        world: &World,
        now: Timestamp,
    ) -> Vec<Uid> {
        let claim = |uid: &Uid| Some((uid.clone(), applications.get(uid)?.ration.as_ref()?.claim.clone()));
        let (claimants, claims): (Vec<_>, Vec<_>) = self.claimants.iter().filter_map(claim).unzip();
        let quotas: Vec<_> = world.quotas.values().flat_map(BTreeMap::values).cloned().collect();
        let mut sharing = allocation::share(&self.rules, &quotas, &claims);
        self.stale = false;
        self.rests_until = after(now, PAUSE_PER_CLAIM.saturating_mul(i32::try_from(claims.len()).unwrap_or(i32::MAX)));
        let mut news = Vec::new();
        for (uid, grant) in claimants.into_iter().zip(sharing.grants) {
            let Some(ration) = applications.get_mut(&uid).and_then(|application| application.ration.as_mut()) else {
                continue;
            };
            if ration.claim.standing == Standing::Waiting && matches!(grant, Grant::Admitted { .. }) {
                ration.claim.standing = Standing::Admitted;
            }
            if ration.grant.as_ref() != Some(&grant) {
                ration.grant = Some(grant);
                news.push(uid);
            }
        }
        for (uid, queue) in &mut self.queues {
            let status = sharing.statuses.remove(&queue.stored.identity.name).unwrap_or_default();
            *queue.record.status = SparkQueueStatus { observed_generation: Some(queue.stored.generation), ..status };
            news.push(uid.clone());
        }
        news
    }
}
