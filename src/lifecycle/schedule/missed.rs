//! Keeps the record of the slots that got no run, `status.missed`.
//!
//! A slot is missed if it passes while `status.nextRun` still waits for its own run. A range is stored with its
//! timetable, so it names the same slots after an edit of the schedule.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::cron::CronSchedule;
use crate::api::{MissedRange, MissedSlots, ScheduledStatus};
use crate::lifecycle::cache::Identity;
use crate::lifecycle::time::stamp;

/// The most slots of one request, and so of one range.
pub const MOST_SLOTS: usize = 1000;
const MOST_RANGES: usize = 32;

/// Records the slots that have passed by `until` behind `status.nextRun`, and returns them.
pub fn record_passed(status: &mut ScheduledStatus, until: Timestamp, local: Option<&TimeZone>) -> Vec<MissedRange> {
    if status.missed.next.as_ref().or(status.next_run.as_ref()).is_none_or(|slot| slot.0 > until) {
        return Vec::new();
    }
    let Some(cron) = CronSchedule::of_timetable(&status.timetable, local) else { return Vec::new() };
    let Some(first) = first_unrecorded(status, &cron).filter(|first| *first <= until) else { return Vec::new() };
    let record = &mut status.missed;
    let slots: Vec<_> = cron.slots_between(first, until).take(MOST_RANGES * MOST_SLOTS).collect();
    let mut next = slots.last().and_then(|last| cron.next_after(*last));
    if let Some(left_out) = next.filter(|next| *next <= until) {
        note_unlisted(record, left_out, stamp(until).0);
        next = cron.next_after(until);
    }
    record.next = next.map(stamp);
    let reason = if record.next_reason.is_empty() { MissedRange::LATE.into() } else { record.next_reason.clone() };
    add(record, &slots, &cron, &reason)
}

/// The slot that is recorded next, unless `status.nextRun` has started its run by then.
pub fn first_unrecorded(status: &ScheduledStatus, cron: &CronSchedule) -> Option<Timestamp> {
    match &status.missed.next {
        Some(next) => Some(next.0),
        None => cron.next_after(status.next_run.as_ref()?.0),
    }
}

/// Records slots that follow each other, and returns them as ranges.
pub fn add(record: &mut MissedSlots, slots: &[Timestamp], cron: &CronSchedule, reason: &str) -> Vec<MissedRange> {
    let kind = MissedRange { timetable: cron.timetable(), reason: reason.into(), ..MissedRange::default() };
    let added: Vec<_> = slots.chunks(MOST_SLOTS).map(|slots| with_slots(&kind, slots)).collect();
    for range in &added {
        match record.ranges.iter_mut().rev().find(|earlier| continues(earlier, range, cron)) {
            Some(earlier) => {
                earlier.last.clone_from(&range.last);
                earlier.count += range.count;
            }
            None => record.ranges.push(range.clone()),
        }
    }
    keep_within_bounds(record);
    added
}

/// Takes a slot out of the record, if it is there.
pub fn remove(record: &mut MissedSlots, slot: Timestamp, local: Option<&TimeZone>) {
    let Some(found) = find(record, slot, local) else { return };
    let range = record.ranges.remove(found.index);
    let rest = found.slots.split(|other| *other == slot).filter(|slots| !slots.is_empty());
    record.ranges.extend(rest.map(|slots| with_slots(&range, slots)));
    keep_within_bounds(record);
    if record.ranges.is_empty() {
        record.unlisted_from = None;
        record.unlisted_to = None;
    }
}

/// The range that holds a slot.
pub struct Found {
    index: usize,
    slots: Vec<Timestamp>,
    pub cron: CronSchedule,
}

pub fn find(record: &MissedSlots, slot: Timestamp, local: Option<&TimeZone>) -> Option<Found> {
    record.ranges.iter().enumerate().find_map(|(index, range)| {
        let span = range.first.as_ref()?.0..=range.last.as_ref()?.0;
        if !span.contains(&slot) {
            return None;
        }
        let cron = CronSchedule::of_timetable(&range.timetable, local)?;
        let slots: Vec<_> = cron.slots_between(*span.start(), *span.end()).take(MOST_SLOTS).collect();
        slots.contains(&slot).then_some(Found { index, slots, cron })
    })
}

fn with_slots(range: &MissedRange, slots: &[Timestamp]) -> MissedRange {
    MissedRange {
        first: slots.first().copied().map(stamp),
        last: slots.last().copied().map(stamp),
        count: u32::try_from(slots.len()).unwrap_or(u32::MAX),
        ..range.clone()
    }
}

fn continues(earlier: &MissedRange, range: &MissedRange, cron: &CronSchedule) -> bool {
    earlier.timetable == range.timetable
        && earlier.reason == range.reason
        && earlier.count as usize + range.count as usize <= MOST_SLOTS
        && earlier.last.as_ref().and_then(|last| cron.next_after(last.0)).map(stamp) == range.first
}

/// Puts the ranges in order, and drops the oldest of too many.
fn keep_within_bounds(record: &mut MissedSlots) {
    record.ranges.sort_by(|a, b| a.first.cmp(&b.first));
    while record.ranges.len() > MOST_RANGES {
        if let MissedRange { first: Some(first), last: Some(last), .. } = record.ranges.remove(0) {
            note_unlisted(record, first.0, last.0);
        }
    }
}

fn note_unlisted(record: &mut MissedSlots, from: Timestamp, to: Timestamp) {
    record.unlisted_from = Some(stamp(record.unlisted_from.as_ref().map_or(from, |earlier| from.min(earlier.0))));
    record.unlisted_to = Some(stamp(record.unlisted_to.as_ref().map_or(to, |earlier| to.max(earlier.0))));
}

/// A range for people to read. Its slots are in its own zone.
#[derive(Clone, Debug, PartialEq)]
pub struct MissedText {
    pub first: String,
    pub last: String,
    /// Which slots got no run, and why.
    pub sentence: String,
    /// The command that runs them.
    pub command: String,
}

impl MissedText {
    pub fn new(range: &MissedRange, schedule: &Identity, local: Option<&TimeZone>) -> Option<Self> {
        let cron = CronSchedule::of_timetable(&range.timetable, local)?;
        let first = cron.show(range.first.as_ref()?.0);
        let last = cron.show(range.last.as_ref()?.0);
        let why = match range.reason.as_str() {
            MissedRange::SUSPENDED => "the schedule was suspended",
            MissedRange::INVALID_SPEC => "the schedule was invalid",
            MissedRange::CONCURRENCY_POLICY => "another run had not ended (spec.concurrencyPolicy)",
            MissedRange::REFUSED => "the API server refused it",
            MissedRange::RESTORED => "the schedule was restored from a backup; check that no other cluster ran it",
            _ => "the operator was down, or could not create a run",
        };
        let slots = match range.count {
            1 => format!("the slot {first}"),
            count => format!("{count} slots from {first} to {last}"),
        };
        let command = fill_command(schedule, &first, &last);
        Some(Self { first, last, sentence: format!("{slots} got no run, because {why}"), command })
    }
}

/// The command that runs the slots from `first` to `last`.
fn fill_command(Identity { namespace, name, .. }: &Identity, first: &str, last: &str) -> String {
    if first == last {
        format!("firesteel trigger -n {namespace} {name} --for {first}")
    } else {
        format!("firesteel backfill -n {namespace} {name} --from {first} --to {last}")
    }
}
