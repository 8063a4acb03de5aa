//! The value of an annotation `run.firesteel.dev/ID`, with which a person asks a schedule for runs.
//!
//! It is `now`, one date or time, or a range `FROM..TO`. The words `parallel=N` and `uid=UID` may follow.

use std::fmt;

use jiff::{Timestamp, civil};

use super::cron::CronSchedule;
use super::missed::{self, MOST_SLOTS};
use super::rules::{Concurrency, Rules};
use crate::api::MissedSlots;
use crate::lifecycle::time::{after, seconds, stamp};

const MOST_PARALLEL: u32 = 32;

#[derive(Clone, Debug, PartialEq)]
pub struct RunRequest {
    pub times: Times,
    pub parallel: u32,
    /// The schedule that it is meant for, so that a copy of that schedule does not run it again.
    pub uid: Option<String>,
}

/// Dates and times are kept as they were written, since only the operator knows the zone `Local`.
#[derive(Clone, Debug, PartialEq)]
pub enum Times {
    Now,
    One(String),
    Range(String, String),
}

/// The times of a request's runs, in order, and the timetable that gives them.
pub struct RequestedSlots {
    pub slots: Vec<Timestamp>,
    pub cron: CronSchedule,
}

impl fmt::Display for RunRequest {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let word = |time: &str| time.trim().replace(' ', "T");
        match &self.times {
            Times::Now => formatter.write_str("now")?,
            Times::One(time) => formatter.write_str(&word(time))?,
            Times::Range(from, to) => write!(formatter, "{}..{}", word(from), word(to))?,
        }
        if self.parallel != 1 {
            write!(formatter, " parallel={}", self.parallel)?;
        }
        self.uid.iter().try_for_each(|uid| write!(formatter, " uid={uid}"))
    }
}

impl RunRequest {
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut words = text.split_whitespace();
        let times = match words.next().unwrap_or("now") {
            "now" => Times::Now,
            word => {
                word.split_once("..").map_or(Times::One(word.into()), |(from, to)| Times::Range(from.into(), to.into()))
            }
        };
        let mut request = Self { times, parallel: 1, uid: None };
        for word in words {
            match word.split_once('=') {
                Some(("parallel", count)) => request.parallel = count.parse().unwrap_or_default(),
                Some(("uid", uid)) => request.uid = Some(uid.into()),
                _ => return Err(format!("{word:?} is not understood; after the time, write parallel=N or nothing")),
            }
        }
        Ok(request)
    }

    /// A range holds the schedule's slots up to `now`. One that begins and ends with missed slots has the timetable of
    /// those, so the command that fills them stays right after an edit.
    pub fn slots(&self, rules: &Rules, missed: &MissedSlots, now: Timestamp) -> Result<RequestedSlots, String> {
        if !(1..=MOST_PARALLEL).contains(&self.parallel) {
            return Err(format!("parallel is out of range; write a number from 1 to {MOST_PARALLEL}"));
        }
        if self.parallel > 1 && rules.concurrency != Concurrency::Allow {
            return Err("the schedule's concurrencyPolicy allows one run at a time; leave parallel out".into());
        }
        let recorded = |slot| missed::find(missed, slot, rules.local_zone.as_ref()).map(|found| found.cron);
        let (from, to) = match &self.times {
            Times::Now => return Ok(RequestedSlots { slots: vec![stamp(now).0], cron: rules.cron.clone() }),
            Times::One(time) => {
                let (start, end) = span(time, &rules.cron)?;
                let slot = rules.cron.first_from(start).filter(|slot| *slot <= end).unwrap_or(start);
                let cron = recorded(slot).filter(|_| start == end).unwrap_or_else(|| rules.cron.clone());
                return Ok(RequestedSlots { slots: vec![slot], cron });
            }
            Times::Range(from, to) => (from, to),
        };
        let start = span(from, &rules.cron)?.0;
        let end = span(to, &rules.cron)?.1;
        let cron = match (recorded(start), recorded(end)) {
            (Some(first), Some(last)) if first.timetable() == last.timetable() => first,
            _ => rules.cron.clone(),
        };
        let all = cron.first_from(start).into_iter().flat_map(|first| cron.slots_between(first, end.min(now)));
        let slots: Vec<_> = all.take(MOST_SLOTS + 1).collect();
        match slots.len() {
            0 if start > end => Err(format!("{from} is after {to}; swap them")),
            0 => Err(format!("the schedule has no past slot from {from} to {to}; widen the range")),
            1..=MOST_SLOTS => Ok(RequestedSlots { slots, cron }),
            _ => Err(format!("{from} to {to} holds more than {MOST_SLOTS} slots; split the range")),
        }
    }
}

/// The first and the last second that a date or a time covers. Without an offset it is in the schedule's zone.
fn span(text: &str, cron: &CronSchedule) -> Result<(Timestamp, Timestamp), String> {
    let in_zone = |time: civil::DateTime| cron.zone().to_timestamp(time).ok();
    let day = || {
        let date: civil::Date = text.parse().ok().filter(|_| !text.contains(':'))?;
        Some((in_zone(date.into())?, after(in_zone(date.tomorrow().ok()?.into())?, seconds(-1))))
    };
    let moment =
        || text.parse().ok().or_else(|| in_zone(text.parse().ok()?)).map(|time| (stamp(time).0, stamp(time).0));
    let usual = Timestamp::UNIX_EPOCH..Timestamp::constant(5_000_000_000, 0);
    day().or_else(moment).filter(|(start, _)| usual.contains(start)).ok_or_else(|| {
        format!("{text:?} is not a date or a time; write 2026-01-31, 2026-01-31T02:30 or 2026-01-31T02:30:00Z")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slots(schedule: &str, request: &str) -> Result<Vec<String>, String> {
        let spec = format!(r#"{{"schedule": "{schedule}", "timeZone": "Europe/Berlin", "template": {{}}}}"#);
        let parsed = RunRequest::parse(request)?;
        assert_eq!(RunRequest::parse(&parsed.to_string()).as_ref(), Ok(&parsed));
        let now = "2026-06-01T12:00:00.5Z".parse().unwrap();
        let slots = parsed.slots(&Rules::read(&spec, None).unwrap(), &MissedSlots::default(), now)?.slots;
        Ok(slots.iter().map(|slot| slot.strftime("%m-%d %H:%M").to_string()).collect())
    }

    #[test]
    fn dates_and_times_are_read_in_the_schedules_zone() {
        for (schedule, request, expected) in [
            ("30 2 * * *", "now uid=a", &["06-01 12:00"][..]),
            ("30 2 * * *", "2026-05-01", &["05-01 00:30"]),
            ("30 2 * * 1", "2026-05-01", &["04-30 22:00"]),
            ("30 2 * * *", "2026-05-01T09:15", &["05-01 07:15"]),
            ("30 2 * * *", "2026-05-01T09:15:00Z", &["05-01 09:15"]),
            ("@daily", "2026-03-28..2026-03-30 parallel=2", &["03-27 23:00", "03-28 23:00", "03-29 22:00"]),
            ("30 2 * * *", "2026-05-31..2026-12-31", &["05-31 00:30", "06-01 00:30"]),
            ("@every 12h", "2026-05-01..2026-05-01", &["04-30 22:00", "05-01 10:00"]),
        ] {
            assert_eq!(slots(schedule, request).unwrap(), expected, "{request}");
        }
    }

    #[test]
    fn a_bad_request_says_what_to_write() {
        for (request, advice) in [
            ("yesterday", "write 2026-01-31"),
            ("2026-02-30", "write 2026-01-31"),
            ("2026-05-02..2026-05-01", "swap them"),
            ("2026-07-01..2026-07-02", "no past slot"),
            ("2020-01-01..2026-01-01", "split the range"),
            ("now parallel=many", "from 1 to 32"),
            ("now please", "write parallel=N"),
        ] {
            let problem = slots("@daily", request).unwrap_err();
            assert!(problem.contains(advice), "{request}: {problem}");
        }
    }
}
