//! Open requests and their back-off, so that a decision can say what it needs each time and each request is sent once.

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};

use super::clock::{after, doubled, seconds};
use super::{Errand, Note, Outcome, Request, Urgency};
use crate::allocation::Command;

const FIRST_PAUSE: SignedDuration = SignedDuration::from_millis(200);
const LONGEST_PAUSE: SignedDuration = seconds(20);

/// The requests of one object. An answer is kept for as long as each decision asks for it, and no longer.
#[derive(Debug, Default)]
pub struct Errands(BTreeMap<Errand, Entry>);

#[derive(Debug)]
struct Entry {
    progress: Progress,
    failures: u32,
    /// The last passing error.
    trouble: Option<String>,
    asked: bool,
}

#[derive(Debug)]
enum Progress {
    Sent,
    Answered(Outcome),
    Resting { until: Timestamp },
}

impl Errands {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn answer(&mut self, errand: &Errand, outcome: Outcome) {
        if let Some(entry) = self.0.get_mut(errand) {
            entry.progress = Progress::Answered(outcome);
        }
    }
}

/// What one decision wants done.
#[derive(Debug, Default)]
pub struct Plan {
    pub requests: Vec<(Errand, Urgency, Request)>,
    pub commands: Vec<Command>,
    pub notes: Vec<Note>,
    pub wake_at: Option<Timestamp>,
    /// It has put off a request that nobody waits for.
    pub untidy: bool,
}

/// One decision in the making.
pub struct Turn {
    pub now: Timestamp,
    pub plan: Plan,
    /// Whether requests of [`Urgency::Tidying`] may be sent.
    pub may_tidy: bool,
    errands: Errands,
}

impl Turn {
    pub fn begin(errands: &mut Errands, now: Timestamp) -> Self {
        Self { now, plan: Plan::default(), may_tidy: true, errands: std::mem::take(errands) }
    }

    pub fn end(mut self, errands: &mut Errands) -> Plan {
        self.errands.0.retain(|_, entry| std::mem::take(&mut entry.asked) || matches!(entry.progress, Progress::Sent));
        if !self.errands.0.is_empty() {
            *errands = self.errands;
        }
        self.plan
    }

    /// Whether `time` has come. If not, the object is woken then.
    pub fn reached(&mut self, time: Timestamp) -> bool {
        if time > self.now {
            self.plan.wake_at = Some(self.plan.wake_at.map_or(time, |earlier| earlier.min(time)));
        }
        time <= self.now
    }

    pub fn elapsed(&mut self, since: Timestamp, wait: SignedDuration) -> bool {
        self.reached(after(since, wait))
    }

    /// Whether a request of this urgency must wait its turn. If so, the object is woken then.
    pub fn puts_off(&mut self, urgency: Urgency) -> bool {
        let put_off = urgency == Urgency::Tidying && !self.may_tidy;
        self.plan.untidy |= put_off;
        put_off
    }

    /// Sends the request unless it is open or answered, and gives any answer, a passing error included.
    pub fn try_once(
        &mut self,
        errand: &Errand,
        urgency: Urgency,
        request: impl FnOnce() -> Request,
    ) -> Option<Outcome> {
        let is_due = |entry: &Entry| matches!(entry.progress, Progress::Resting { until } if until <= self.now);
        if self.errands.0.get(errand).is_none_or(is_due) && self.puts_off(urgency) {
            // Its back-off is kept.
            return self.peek(errand);
        }
        let entry = self.errands.0.entry(errand.clone()).or_insert(Entry {
            progress: Progress::Resting { until: self.now },
            failures: 0,
            trouble: None,
            asked: true,
        });
        entry.asked = true;
        match entry.progress {
            Progress::Sent => {}
            Progress::Answered(ref outcome) => return Some(outcome.clone()),
            Progress::Resting { until } if until > self.now => _ = self.reached(until),
            Progress::Resting { .. } => {
                entry.progress = Progress::Sent;
                self.plan.requests.push((errand.clone(), urgency, request()));
            }
        }
        None
    }

    /// As [`Self::try_once`], and repeats the request until the answer is not a passing error.
    pub fn ask(&mut self, errand: &Errand, urgency: Urgency, request: impl FnOnce() -> Request) -> Option<Outcome> {
        match self.try_once(errand, urgency, request)? {
            Outcome::Trouble { message, retry_after, .. } => {
                self.again(errand, retry_after);
                self.errands.0.get_mut(errand)?.trouble = Some(message);
                None
            }
            outcome => Some(outcome),
        }
    }

    /// Repeats a deletion or patch until it is done or has no object any more.
    pub fn see_to(&mut self, errand: &Errand, urgency: Urgency, request: impl FnOnce() -> Request) -> bool {
        match self.ask(errand, urgency, request) {
            Some(Outcome::Refused { .. }) => {
                self.again(errand, None);
                false
            }
            outcome => outcome.is_some(),
        }
    }

    /// Drops the answer, so that the request is repeated after a growing pause, and not before `at_least`.
    pub fn again(&mut self, errand: &Errand, at_least: Option<SignedDuration>) {
        let Some(entry) = self.errands.0.get_mut(errand) else { return };
        let pause = doubled(FIRST_PAUSE, entry.failures, LONGEST_PAUSE);
        entry.failures = entry.failures.saturating_add(1);
        // The clock's last digits differ from one decision to the next, which is all the jitter that is needed.
        let jitter = pause / 2000 * (self.now.subsec_microsecond() % 1000);
        self.again_in(errand, (pause / 2 + jitter).max(at_least.unwrap_or_default()));
    }

    /// Drops the answer, so that the request is repeated after exactly `pause`.
    pub fn again_in(&mut self, errand: &Errand, pause: SignedDuration) {
        let until = after(self.now, pause);
        if let Some(entry) = self.errands.0.get_mut(errand).filter(|entry| !matches!(entry.progress, Progress::Sent)) {
            entry.progress = Progress::Resting { until };
            self.reached(until);
        }
    }

    /// Drops an answer and its back-off at once.
    pub fn forget(&mut self, errand: &Errand) {
        if !self.is_open(errand) {
            self.errands.0.remove(errand);
        }
    }

    pub fn is_open(&self, errand: &Errand) -> bool {
        self.errands.0.get(errand).is_some_and(|entry| matches!(entry.progress, Progress::Sent))
    }

    /// The answer to a request that is not to be repeated as it was.
    pub fn peek(&mut self, errand: &Errand) -> Option<Outcome> {
        let entry = self.errands.0.get_mut(errand)?;
        entry.asked = true;
        match &entry.progress {
            Progress::Answered(outcome) => Some(outcome.clone()),
            Progress::Sent | Progress::Resting { .. } => None,
        }
    }

    /// A passing error that has stopped being brief.
    pub fn lasting_trouble(&self) -> Option<&str> {
        let lasting = |entry: &&Entry| entry.failures >= 5 && !matches!(entry.progress, Progress::Answered(_));
        self.errands.0.values().filter(lasting).find_map(|entry| entry.trouble.as_deref())
    }
}
