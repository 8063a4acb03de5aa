//! Whose turn it is to send the requests that nobody waits for.
//!
//! In a flood of launches these are sent slowly. If every application queued its own, thousands of bodies would wait in
//! memory, and a status among them would hold up that application's urgent ones. So only a few applications have a
//! seat at a time, and the others build theirs when their turn comes.

use std::collections::{HashMap, HashSet, VecDeque};

use super::Uid;
use super::pod_index::Key;

pub struct Tidying {
    seats: usize,
    /// The open requests of those that have a seat.
    seated: HashMap<Uid, usize>,
    line: VecDeque<Key>,
    in_line: HashSet<Uid>,
}

impl Tidying {
    pub fn new(seats: usize) -> Self {
        Self { seats, seated: HashMap::new(), line: VecDeque::new(), in_line: HashSet::new() }
    }

    pub fn allows(&self, uid: &Uid) -> bool {
        self.seated.contains_key(uid) || self.line.is_empty() && self.seated.len() < self.seats
    }

    pub fn wait(&mut self, key: &Key) {
        if self.in_line.insert(key.1.clone()) {
            self.line.push_back(key.clone());
        }
    }

    pub fn has_next(&self) -> bool {
        !self.line.is_empty() && self.seated.len() < self.seats
    }

    /// Seats the first in line, if there is room. It must then decide, and [`leave`](Self::leave).
    pub fn seat_next(&mut self) -> Option<Key> {
        let key = self.has_next().then(|| self.line.pop_front())??;
        self.in_line.remove(&key.1);
        self.seated.entry(key.1.clone()).or_default();
        Some(key)
    }

    pub fn sent(&mut self, uid: &Uid) {
        *self.seated.entry(uid.clone()).or_default() += 1;
    }

    /// The seat stays for the decision that takes the answer in.
    pub fn answered(&mut self, uid: &Uid) {
        self.seated.entry(uid.clone()).and_modify(|open| *open = open.saturating_sub(1));
    }

    /// Frees the seat, unless a request is open.
    pub fn leave(&mut self, uid: &Uid) {
        if self.seated.get(uid) == Some(&0) {
            self.seated.remove(uid);
        }
    }
}
