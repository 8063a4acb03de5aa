//! Lets the simulation take a safeguard away, to show that it notices. Outside tests every safeguard holds.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Safeguard {
    /// A pod counts from when it is created, and not from when the cache shows it.
    Expectations,
    /// A driver agrees before an executor's pod is deleted.
    TwoPhaseRelease,
    /// A driver with the next attempt's submission id is that attempt.
    AttemptCheck,
}

#[cfg(test)]
thread_local! {
    pub static REMOVED: std::cell::Cell<Option<Safeguard>> = const { std::cell::Cell::new(None) };
}

impl Safeguard {
    #[cfg(test)]
    pub fn holds(self) -> bool {
        REMOVED.get() != Some(self)
    }

    #[cfg(not(test))]
    pub const fn holds(self) -> bool {
        true
    }
}
