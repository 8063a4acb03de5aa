//! A queue that serves its keys in turn, so that a flood under one key does not delay the others.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

pub struct FairQueue<Item> {
    turns: VecDeque<Arc<str>>,
    lines: HashMap<Arc<str>, VecDeque<Item>>,
}

impl<Item> Default for FairQueue<Item> {
    fn default() -> Self {
        Self { turns: VecDeque::new(), lines: HashMap::new() }
    }
}

impl<Item> FairQueue<Item> {
    pub fn push(&mut self, key: &Arc<str>, item: Item) {
        let line = self.lines.entry(key.clone()).or_default();
        if line.is_empty() {
            self.turns.push_back(key.clone());
        }
        line.push_back(item);
    }

    pub fn pop(&mut self) -> Option<Item> {
        self.pop_for(|_| true)
    }

    /// Serves the first key that may be served. Those before it keep their places.
    pub fn pop_for(&mut self, may: impl Fn(&str) -> bool) -> Option<Item> {
        let key = self.turns.remove(self.turns.iter().position(|key| may(key))?)?;
        let line = self.lines.get_mut(&key)?;
        let item = line.pop_front();
        if line.is_empty() {
            self.lines.remove(&key);
        } else {
            self.turns.push_back(key);
        }
        item
    }

    pub fn is_empty(&self) -> bool {
        self.turns.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_under_one_key_lets_the_others_through() {
        let mut queue = FairQueue::default();
        (0..100).for_each(|item| queue.push(&"flood".into(), item));
        queue.push(&"quiet".into(), 1000);
        assert_eq!(std::iter::from_fn(|| queue.pop()).take(4).collect::<Vec<_>>(), [0, 1000, 1, 2]);
    }
}
