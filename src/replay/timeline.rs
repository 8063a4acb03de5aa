//! Demand and executors over time, in a bounded number of points.

use super::Millis;

const MOST_SAMPLES: usize = 2000;

/// The figures from one moment until the next sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sample {
    pub time: Millis,
    pub waiting: u64,
    pub running: u64,
    /// `None` where no policy ran.
    pub target: Option<u32>,
    pub executors: u32,
}

/// A decision and its time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    pub time: Millis,
    pub reason: String,
}

/// Keeps the first and the last sample of each interval, and widens the intervals as the run grows longer.
#[derive(Debug, Default)]
pub(super) struct Timeline {
    samples: Vec<Sample>,
    /// An interval is two to this power, in milliseconds.
    coarseness: u32,
}

impl Timeline {
    pub fn push(&mut self, sample: Sample) {
        self.add(sample);
        while self.samples.len() > MOST_SAMPLES {
            self.coarseness += 1;
            std::mem::take(&mut self.samples).into_iter().for_each(|sample| self.add(sample));
        }
    }

    pub fn into_samples(self) -> Vec<Sample> {
        self.samples
    }

    fn add(&mut self, sample: Sample) {
        match self.samples.as_mut_slice() {
            [.., last] if *last == Sample { time: last.time, ..sample } => {}
            [.., first, last] if first.time >> self.coarseness == sample.time >> self.coarseness => {
                // The first stands for the interval's peak, so that a short burst still shows.
                if last.waiting + last.running > first.waiting + first.running {
                    (first.waiting, first.running) = (last.waiting, last.running);
                }
                *last = sample;
            }
            _ => self.samples.push(sample),
        }
    }
}
