//! As much of a pod as decisions need. Tens of thousands are cached, so it is small.

use std::sync::Arc;

use jiff::Timestamp;

use super::{Custom, Uid};
use crate::allocation::{ExecutorId, ProfileId};
use crate::api::Cause;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Pod {
    pub name: Box<str>,
    pub uid: Uid,
    /// The application that owns it.
    pub application: Option<Uid>,
    /// The driver's pod that owns it. Spark's own executors name no other owner.
    pub parent: Option<Uid>,
    pub role: PodRole,
    pub submission_id: Box<str>,
    pub created: Timestamp,
    pub node: Option<Arc<str>>,
    pub ip: Option<Box<str>>,
    /// A scheduling gate holds it back.
    pub gated: bool,
    /// Spark's container has started, and perhaps ended.
    pub started: bool,
    pub ready: bool,
    /// What keeps it from starting.
    pub waiting: Option<Box<Cause>>,
    /// How Spark's container, or the pod before that started, ended.
    pub exit: Option<Box<Exit>>,
    /// Every container has ended.
    pub ended: bool,
    /// Its deletion was asked for, and the grace period ends then.
    pub leaves_by: Option<Timestamp>,
    /// Why it was taken away (deleted, evicted, preempted) before Spark's container had ended.
    pub removal: Option<Box<str>>,
    /// It has left the cluster; this is its last state.
    pub gone: bool,
    /// It has the operator's finalizer.
    pub guarded: bool,
    /// The application's kind and name, while the pod is guarded.
    pub owner_name: Option<Box<(Custom, String)>>,
    /// What the operator wrote on a driver's pod about its attempt.
    pub marks: Option<Box<Marks>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PodRole {
    #[default]
    Driver,
    Executor {
        id: ExecutorId,
        profile: ProfileId,
        claim_slot: u32,
    },
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Exit {
    /// `None` if the pod failed before Spark's container had an exit code.
    pub code: Option<i32>,
    pub reason: String,
    pub message: String,
    pub at: Option<Timestamp>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Marks {
    pub tag: String,
    pub spec_digest: String,
    pub layers: String,
}

impl Pod {
    /// Carries over what an earlier state showed. An exit that was seen stands, whatever happens to the pod later.
    pub fn following(mut self, earlier: &Self) -> Self {
        if earlier.uid == self.uid && earlier.exit.is_some() {
            self.exit.clone_from(&earlier.exit);
            self.removal.clone_from(&earlier.removal);
        }
        self
    }

    /// Its last state, once it has left the cluster.
    pub fn departed(mut self) -> Self {
        self.gone = true;
        if self.exit.is_none() {
            self.removal.get_or_insert_with(|| "deleted".into());
        }
        self
    }

    pub fn executor_id(&self) -> Option<ExecutorId> {
        match self.role {
            PodRole::Executor { id, .. } => Some(id),
            PodRole::Driver => None,
        }
    }

    /// Whether it runs Spark or is about to, and nobody has asked it to go.
    pub fn is_live(&self) -> bool {
        !self.gone && self.exit.is_none() && self.leaves_by.is_none()
    }

    /// Whether Spark's process may still run. A pod on a lost node stays for ever, so its grace period bounds the wait.
    pub fn may_run(&self, now: Timestamp) -> bool {
        !self.gone && self.exit.is_none() && self.leaves_by.is_none_or(|deadline| now < deadline)
    }
}
