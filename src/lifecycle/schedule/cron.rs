//! When a schedule's slots are: five cron fields, descriptors such as `@daily`, or `@every` with a duration.

use std::sync::LazyLock;

use chrono::{Datelike, NaiveDate, NaiveDateTime, Timelike};
use croner::Cron;
use croner::parser::{CronParser, Seconds, Year};
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp, civil};
use regex::Regex;

use super::cron_fields;
use super::variables::scheduled_time;
use crate::conf::Fault;
use crate::lifecycle::time::{after, seconds, stamp};

/// The status holds copies of an expression. One that lists every value of every field is shorter than this.
const LONGEST_EXPRESSION: usize = 500;
const LONGEST_CLOCK_CHANGE: SignedDuration = SignedDuration::from_hours(3);

#[derive(Clone)]
pub struct CronSchedule {
    /// As it was written, without a zone.
    expression: String,
    zone: TimeZone,
    pattern: Pattern,
}

#[derive(Clone)]
enum Pattern {
    Every(SignedDuration),
    /// If `hourly`, the schedule names no time of day, and keeps its pace through a change of the clocks.
    Cron {
        cron: Box<Cron>,
        hourly: bool,
    },
}

impl CronSchedule {
    pub fn parse(schedule: &str, time_zone: Option<&str>, local: Option<&TimeZone>) -> Result<Self, Fault> {
        let fault =
            |problem: String| Fault { field: "spec.schedule".into(), message: format!("{schedule:?} {problem}") };
        let text = schedule.trim();
        let prefixed = text.strip_prefix("CRON_TZ=").or(text.strip_prefix("TZ="));
        let (zone, text) = match prefixed.map(|rest| rest.split_once(char::is_whitespace).unwrap_or((rest, ""))) {
            Some((name, rest)) => (find_zone("spec.schedule", name, local)?, rest.trim()),
            None => (find_zone("spec.timeZone", time_zone.unwrap_or_default().trim(), local)?, text),
        };
        if text.len() > LONGEST_EXPRESSION {
            let message =
                format!("{schedule:.40}... has over {LONGEST_EXPRESSION} characters; write ranges, such as 1-5");
            return Err(Fault { field: "spec.schedule".into(), message });
        }
        let expression = text.to_owned();
        if let Some(interval) = text.strip_prefix("@every") {
            let interval = read_interval(interval.trim()).filter(SignedDuration::is_positive);
            let advice = "needs a duration above 0 in hours, minutes and seconds, such as @every 1h30m";
            return interval
                .map(|it| Self { expression, zone, pattern: Pattern::Every(seconds(it.as_secs().max(1))) })
                .ok_or_else(|| fault(advice.into()));
        }
        let not_a_schedule = |why: String| {
            fault(format!("is not a schedule ({why}); write five cron fields, such as \"30 6 * * 1-5\", or @every 10m"))
        };
        let fields = cron_fields::write_out(text).map_err(not_a_schedule)?;
        let parser = CronParser::builder().seconds(Seconds::Disallowed).year(Year::Disallowed).build();
        let cron = parser.parse(&fields.text).map_err(|error| not_a_schedule(error.to_string()))?;
        let hourly = fields.has_every_hour;
        let cron = Self { expression, zone, pattern: Pattern::Cron { cron: Box::new(cron), hourly } };
        match cron.next_after(Timestamp::UNIX_EPOCH) {
            Some(_) => Ok(cron),
            None => Err(fault("names no day that exists; correct the day or the month".into())),
        }
    }

    /// Reads what [`Self::timetable`] wrote.
    pub fn of_timetable(timetable: &str, local: Option<&TimeZone>) -> Option<Self> {
        Self::parse(timetable, None, local).ok()
    }

    /// The expression with its zone, as one text that a status can hold.
    pub fn timetable(&self) -> String {
        let zone = self.zone.iana_name().filter(|name| TimeZone::get(name).is_ok());
        format!("CRON_TZ={} {}", zone.unwrap_or("Local"), self.expression)
    }

    pub fn zone(&self) -> &TimeZone {
        &self.zone
    }

    /// The duration of an `@every`.
    pub fn interval(&self) -> Option<SignedDuration> {
        match self.pattern {
            Pattern::Every(interval) => Some(interval),
            Pattern::Cron { .. } => None,
        }
    }

    /// A slot as people see it everywhere, and as its run gets it.
    pub fn show(&self, slot: Timestamp) -> String {
        scheduled_time(&slot.to_zoned(self.zone.clone()))
    }

    /// The slot `first`, and those that follow it up to `until`.
    pub fn slots_between(&self, first: Timestamp, until: Timestamp) -> impl Iterator<Item = Timestamp> {
        std::iter::successors(Some(first), |slot| self.next_after(*slot)).take_while(move |slot| *slot <= until)
    }

    /// The first slot at or after `time`. An interval has no fixed slots, and starts there.
    pub fn first_from(&self, time: Timestamp) -> Option<Timestamp> {
        if self.interval().is_some() { Some(time) } else { self.next_after(after(time, seconds(-1))) }
    }

    /// A time of day that the clocks skip runs when they would have shown it, and one that they repeat runs once.
    /// Kubeflow gives the first no run and the second two, which loses one date and doubles another.
    pub fn next_after(&self, time: Timestamp) -> Option<Timestamp> {
        let zone = &self.zone;
        let (cron, hourly) = match &self.pattern {
            Pattern::Every(interval) => return Some(after(stamp(time).0, *interval)),
            Pattern::Cron { cron, hourly } => (cron, *hourly),
        };
        let next_local = |local: civil::DateTime| from_naive(cron.find_next_occurrence(&to_naive(local)?, false).ok()?);
        if hourly {
            let at_offset = |offset: Offset, time| offset.to_timestamp(next_local(offset.to_datetime(time))?).ok();
            let mut slot = at_offset(zone.to_offset(time), time)?;
            for change in zone.following(time) {
                if change.timestamp() > slot {
                    break;
                }
                slot = at_offset(change.offset(), after(change.timestamp(), seconds(-1)))?;
            }
            return Some(slot);
        }
        // A skipped time runs after the change, among the times that follow it. So the search begins on the clock of
        // before a recent change, and goes on past a skipped time while an earlier slot may still come.
        let earlier_offset = zone.to_offset(after(time, -LONGEST_CLOCK_CHANGE)).min(zone.to_offset(time));
        let mut local = earlier_offset.to_datetime(time);
        let mut earliest = Timestamp::MAX;
        loop {
            local = next_local(local)?;
            let slot = zone.to_timestamp(local).ok()?;
            if slot > time {
                earliest = earliest.min(slot);
                let was_skipped = zone.to_datetime(slot) != local;
                if !was_skipped || next_local(local).is_none_or(|next| next >= zone.to_datetime(earliest)) {
                    return Some(earliest);
                }
            }
        }
    }
}

/// Reads a duration such as `1h30m`. As in Go, its terms may come in any order, and each may have a fraction.
fn read_interval(text: &str) -> Option<SignedDuration> {
    static TERM: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"([0-9.]+)(h|ms|m|s|us|µs|μs|ns)").expect("it is valid"));
    if !TERM.replace_all(text.strip_prefix('+').unwrap_or(text), "").is_empty() {
        return text.parse().ok();
    }
    TERM.captures_iter(text).try_fold(SignedDuration::ZERO, |sum, term| {
        let unit = match &term[2] {
            "h" => 3600.0,
            "m" => 60.0,
            "s" => 1.0,
            "ms" => 1e-3,
            "ns" => 1e-9,
            _ => 1e-6,
        };
        sum.checked_add(SignedDuration::try_from_secs_f64(term[1].parse::<f64>().ok()? * unit).ok()?)
    })
}

fn find_zone(field: &str, name: &str, local: Option<&TimeZone>) -> Result<TimeZone, Fault> {
    match name {
        "" | "Local" => Ok(local.cloned().unwrap_or(TimeZone::UTC)),
        name => TimeZone::get(name).map_err(|_| Fault {
            field: field.into(),
            message: format!("{name:?} is not a time zone; write an IANA name, such as Europe/Paris, or UTC"),
        }),
    }
}

fn to_naive(time: civil::DateTime) -> Option<NaiveDateTime> {
    let [month, day, hour, minute, second] = [time.month(), time.day(), time.hour(), time.minute(), time.second()]
        .map(|part| u32::from(part.unsigned_abs()));
    NaiveDate::from_ymd_opt(time.year().into(), month, day)?.and_hms_opt(hour, minute, second)
}

fn from_naive(time: NaiveDateTime) -> Option<civil::DateTime> {
    let [month, day, hour, minute] =
        [time.month(), time.day(), time.hour(), time.minute()].map(|part| i8::try_from(part).ok());
    civil::DateTime::new(time.year().try_into().ok()?, month?, day?, hour?, minute?, 0, 0).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slots(schedule: &str, zone: &str, from: &str, count: usize) -> Vec<String> {
        let cron = CronSchedule::parse(schedule, Some(zone), None).unwrap();
        let first = cron.next_after(from.parse().unwrap());
        std::iter::successors(first, |time| cron.next_after(*time)).take(count).map(|time| time.to_string()).collect()
    }

    #[test]
    fn each_spelling_gives_its_next_slot() {
        for (schedule, zone, next) in [
            ("10 4 * * *", "", "2026-06-02T04:10:00Z"),
            ("10 4 * * ?", "Europe/Paris", "2026-06-02T02:10:00Z"),
            ("CRON_TZ=Asia/Tokyo 0 9 * * *", "Europe/Paris", "2026-06-02T00:00:00Z"),
            ("TZ=Asia/Kolkata @midnight", "", "2026-06-01T18:30:00Z"),
            ("@every 1h30m", "UTC", "2026-06-01T13:30:00Z"),
            ("5/20 * * * *", "Local", "2026-06-01T12:05:00Z"),
            ("0 0 15 * fri", "", "2026-06-05T00:00:00Z"),
            ("0 0 29 FEB *", "", "2028-02-29T00:00:00Z"),
        ] {
            assert_eq!(slots(schedule, zone, "2026-06-01T12:00:00.4Z", 1), [next], "{schedule}");
        }
    }

    #[test]
    fn steps_and_the_two_day_fields_mean_what_they_mean_to_kubeflow() {
        // 5 June 2026 is a Friday.
        for (schedule, days) in [
            ("0 9 */1 * 1-5", ["06-08", "06-09", "06-10"]),
            ("0 3 1 * */1", ["07-01", "08-01", "09-01"]),
            ("0 0 * * 1/2", ["06-08", "06-10", "06-12"]),
            ("0 0 1-31 * 1", ["06-06", "06-07", "06-08"]),
            ("0 0 */10 * 1", ["06-08", "06-11", "06-15"]),
            ("0 0 3,* * 1", ["06-08", "06-15", "06-22"]),
            ("@every .5h47.5h", ["06-07", "06-09", "06-11"]),
        ] {
            let slots = slots(schedule, "UTC", "2026-06-05T12:00:00Z", 3);
            assert_eq!(slots.iter().map(|slot| &slot[5..10]).collect::<Vec<_>>(), days, "{schedule}");
        }
    }

    #[test]
    fn sunday_as_seven_and_the_last_day_work_although_kubeflow_refuses_them() {
        for (schedule, day) in
            [("0 0 * * 7", "06-07"), ("0 0 * * sat-sun", "06-06"), ("0 0 L * *", "06-30"), ("0 0 ? * 1#2", "06-08")]
        {
            assert_eq!(&slots(schedule, "UTC", "2026-06-05T12:00:00Z", 1)[0][5..10], day, "{schedule}");
        }
    }

    #[test]
    fn each_time_that_the_clocks_skip_is_a_slot_from_wherever_the_search_begins() {
        let all = ["2026-03-08T07:15:00Z", "2026-03-08T07:45:00Z"];
        assert_eq!(slots("15,45 2 * * *", "America/New_York", "2026-03-08T00:00:00Z", 2), all);
        assert_eq!(slots("15,45 2 * * *", "America/New_York", "2026-03-08T07:14:59Z", 2), all);
    }

    #[test]
    fn a_daily_slot_runs_once_on_the_days_that_the_clocks_change() {
        let spring = slots("30 2 * * *", "America/New_York", "2026-03-07T12:00:00Z", 2);
        assert_eq!(spring, ["2026-03-08T07:30:00Z", "2026-03-09T06:30:00Z"]);
        let autumn = slots("30 1 * * *", "America/New_York", "2026-10-31T12:00:00Z", 2);
        assert_eq!(autumn, ["2026-11-01T05:30:00Z", "2026-11-02T06:30:00Z"]);
    }

    #[test]
    fn a_slot_of_every_hour_keeps_its_pace_through_the_repeated_hour() {
        let hours = slots("30 * * * *", "America/New_York", "2026-11-01T05:00:00Z", 3);
        assert_eq!(hours, ["2026-11-01T05:30:00Z", "2026-11-01T06:30:00Z", "2026-11-01T07:30:00Z"]);
    }

    #[test]
    fn a_bad_schedule_is_named_with_its_field() {
        for (schedule, zone, field) in [
            ("every day", "", "spec.schedule"),
            ("0 0 0 * * *", "", "spec.schedule"),
            ("@every 0s", "", "spec.schedule"),
            ("0 0 30 2 *", "", "spec.schedule"),
            ("TZ=Mars/Olympus", "", "spec.schedule"),
            ("@daily", "Paris", "spec.timeZone"),
        ] {
            assert_eq!(CronSchedule::parse(schedule, Some(zone), None).err().unwrap().field, field, "{schedule}");
        }
    }
}
