//! Searches by replay for the cheapest settings with which some runs of one job are fast enough.
//!
//! The cost is the executors' pod-seconds, from each pod's creation. `candidate` has the settings that are tried,
//! `search` the order in which they are, and `automatic` keeps the result in a SparkHistory. A search ends after a fixed
//! amount of work and not of time, so the same runs always give the same result.

pub mod automatic;
mod candidate;
mod search;
#[cfg(test)]
mod tests;

pub use search::tune;

use super::Millis;
use crate::api::{Prediction, TextMap};

/// How long each run may take.
#[derive(Clone, Copy, Debug)]
pub enum Limit {
    /// This share longer than under its baseline.
    Slowdown(f64),
    Deadline(Millis),
}

impl Default for Limit {
    fn default() -> Self {
        Self::Slowdown(0.05)
    }
}

/// Who takes the result up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    Manifest,
    /// As `Manifest`, with less work, for a chart that somebody waits for.
    Chart,
    /// The operator, which keeps to the baseline's minimum and policy, and lets the maximum grow with the input.
    History,
}

/// Some settings, and the mean of what the runs take under them.
#[derive(Clone, Debug)]
pub struct Trial {
    pub conf: TextMap,
    pub mean: Prediction,
    /// The share of the baseline's cost that it saves.
    pub saving: f64,
    /// The share by which the run that suffers most is slower.
    pub slowdown: f64,
    /// Whether every run keeps to the limit.
    pub is_fast_enough: bool,
    /// Whether no run costs more than its baseline.
    pub is_never_dearer: bool,
}

#[derive(Clone, Debug)]
pub struct Tuned {
    pub baseline: Trial,
    /// `None` if no settings keep to the limit, or the baseline does and they gain too little.
    pub best: Option<Trial>,
    /// Settings that no others beat in both time and cost, from the fastest to the cheapest.
    pub curve: Vec<Trial>,
    pub replays: usize,
    /// Why no search was made: a recording has holes, or its replay misses it.
    pub why_unreliable: Option<String>,
}
