//! The time at the end of the name of a schedule's run.

use clap::ValueEnum;
use jiff::{SignedDuration, Timestamp};

/// No run is older than Spark's support for Kubernetes.
const EARLIEST_SLOT: Timestamp = Timestamp::constant(1_500_000_000, 0);
const LATEST_SLOT: Timestamp = Timestamp::constant(5_000_000_000, 0);

/// The unit of the time in a run's name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Precision {
    #[default]
    Nanos,
    Micros,
    Millis,
    Seconds,
    Minutes,
}

impl Precision {
    pub(crate) fn suffix(self, slot: Timestamp) -> String {
        (slot.as_nanosecond() / self.nanoseconds()).to_string()
    }

    /// The slot for which a run of this name was created, if it is such a name.
    pub(crate) fn slot_in(self, name: &str) -> Option<Timestamp> {
        let units: u64 = name.rsplit_once('-')?.1.parse().ok()?;
        let slot = Timestamp::from_nanosecond(i128::from(units) * self.nanoseconds()).ok();
        slot.filter(|slot| (EARLIEST_SLOT..LATEST_SLOT).contains(slot))
    }

    /// The same, for a reader that does not know the operator's precision. At most one gives a plausible time.
    pub(crate) fn slot_in_any(name: &str) -> Option<Timestamp> {
        Self::value_variants().iter().find_map(|precision| precision.slot_in(name))
    }

    /// Whether slots that are this far apart get different names.
    pub(crate) fn tells_apart(self, interval: SignedDuration) -> bool {
        interval.as_nanos() >= self.nanoseconds()
    }

    fn nanoseconds(self) -> i128 {
        match self {
            Self::Nanos => 1,
            Self::Micros => 1_000,
            Self::Millis => 1_000_000,
            Self::Seconds => 1_000_000_000,
            Self::Minutes => 60_000_000_000,
        }
    }
}
