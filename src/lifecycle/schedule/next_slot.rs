//! Moves `status.nextRun`. Every slot that it moves past has a run, or goes into the record of missed slots.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::cron::CronSchedule;
use super::missed::{self, MissedText};
use super::rules::Rules;
use crate::api::{MissedRange, ScheduledStatus};
use crate::lifecycle::cache::CachedResource;
use crate::lifecycle::reconcile::{Emission, Pass};
use crate::lifecycle::time::stamp;

pub struct NextSlot<'a> {
    pub schedule: &'a CachedResource,
    pub status: &'a mut ScheduledStatus,
    pub local: Option<&'a TimeZone>,
}

impl NextSlot<'_> {
    /// The timetable of the last valid spec.
    fn cron(&self) -> Option<CronSchedule> {
        CronSchedule::of_timetable(&self.status.timetable, self.local)
    }

    fn time(&self) -> Option<Timestamp> {
        self.status.next_run.as_ref().map(|time| time.0)
    }

    fn set(&mut self, slot: Option<Timestamp>) {
        self.status.next_run = slot.map(stamp);
        self.status.missed.next = None;
    }

    /// Sets the next slot of a schedule that is new, edited or restored. `has_run` says that the stored slot has a run.
    pub fn plan(&mut self, rules: &Rules, has_run: bool, pass: &mut Pass) {
        let (written, timetable) = (rules.written_schedule(), rules.cron.timetable());
        // Kubeflow's operator recorded no schedule, and the slot that it left stands.
        let is_ours = !self.status.observed_schedule.is_empty();
        let is_edited = is_ours && self.status.observed_schedule != written;
        let is_new_timetable = self.status.timetable != timetable;
        let changed_at = self.schedule.modified.filter(|_| is_edited).map_or(pass.now, |time| time.min(pass.now));
        if self.status.timetable.is_empty() && !is_edited {
            self.status.timetable.clone_from(&timetable);
        }
        self.skip_to_restore(Some(&rules.cron), pass);
        if self.status.timetable != timetable {
            self.record_passed(changed_at, pass);
            let last_recorded = self.status.missed.ranges.iter().filter_map(|range| range.last.as_ref()).max();
            let recorded_until = last_recorded.map_or(changed_at, |last| last.0.max(changed_at));
            let is_owed = self.time().is_some_and(|slot| slot <= changed_at);
            self.status.missed.next = rules.cron.next_after(recorded_until).filter(|_| is_owed).map(stamp);
            self.status.timetable = timetable;
        }
        self.status.observed_schedule = written;

        let plan_from = match self.time() {
            None => Some(pass.now),
            // A slot that was already due at the time of the change is still owed.
            Some(slot) if has_run || slot <= changed_at => None,
            Some(_) if is_edited => Some(changed_at),
            // The zone `Local` has changed, or the operator that planned the slot read the expression differently.
            Some(slot) if is_ours && is_new_timetable && rules.cron.first_from(slot) != Some(slot) => Some(pass.now),
            Some(_) => None,
        };
        if let Some(time) = plan_from {
            self.record_passed(time, pass);
            self.set(rules.cron.next_after(time));
            self.status.reason.clear();
        }
    }

    /// Withdraws a slot that is not due yet, since the spec cannot be read. One that was missed still becomes a run
    /// once the schedule is corrected.
    pub fn withdraw(&mut self, pass: &mut Pass) {
        self.skip_to_restore(None, pass);
        if let Some(slot) = self.status.next_run.take_if(|slot| slot.0 > pass.now) {
            self.status.missed.next = Some(slot);
        }
    }

    /// Skips the slots of a backup's status, which may have run where the backup was taken.
    pub fn skip_to_restore(&mut self, fallback: Option<&CronSchedule>, pass: &mut Pass) {
        let created = self.schedule.created;
        let Some(slot) = self.time().filter(|slot| *slot < created) else { return };
        if let Some(cron) = fallback.filter(|_| self.status.timetable.is_empty()) {
            self.status.timetable = cron.timetable();
        }
        let Some(cron) = self.cron() else { return };
        // The slot itself is the first of a range, unless the backup had recorded later ones.
        let mut added = Vec::new();
        if self.status.missed.next.is_some() {
            added = missed::add(&mut self.status.missed, &[slot], &cron, MissedRange::RESTORED);
        }
        self.status.missed.next.get_or_insert(stamp(slot));
        self.status.missed.next_reason = MissedRange::RESTORED.into();
        added.extend(missed::record_passed(self.status, created, self.local));
        self.warn(&added, pass);
        self.status.missed.next_reason.clear();
        self.set(cron.next_after(created));
        let slot = cron.show(slot);
        self.status.reason = format!("it was restored from a backup, so the slots from {slot} until then start no run");
    }

    /// Moves past the slot, which has a run, and past those that came due behind it. Says whether there were any.
    pub fn move_on(&mut self, pass: &mut Pass) -> bool {
        self.record_passed(pass.now, pass);
        let cron = self.cron();
        let following = cron.as_ref().zip(self.time()).and_then(|(cron, slot)| cron.next_after(slot));
        self.set(cron.and_then(|cron| cron.next_after(pass.now)));
        self.time().into_iter().for_each(|next| pass.wake_at(next));
        following.is_some_and(|following| following <= pass.now)
    }

    /// Moves past the slot, whose run the API server has refused.
    pub fn skip_refused(&mut self, pass: &mut Pass) {
        if let Some((slot, cron)) = self.time().zip(self.cron()) {
            let added = missed::add(&mut self.status.missed, &[slot], &cron, MissedRange::REFUSED);
            self.warn(&added, pass);
        }
        self.move_on(pass);
    }

    /// Notes why the slots that pass from now on start no run. Those that have passed keep the earlier reason.
    pub fn set_obstacle(&mut self, reason: &str, pass: &mut Pass) {
        if self.status.missed.next_reason != reason {
            self.record_passed(pass.now, pass);
            self.status.missed.next_reason = reason.into();
        }
    }

    /// Records each slot as it passes, while the next run is overdue.
    pub fn follow_overdue(&mut self, cron: &CronSchedule, pass: &mut Pass) {
        if self.time().is_some_and(|slot| slot <= pass.now) {
            self.record_passed(pass.now, pass);
            missed::first_unrecorded(self.status, cron).into_iter().for_each(|slot| pass.wake_at(slot));
        }
    }

    pub fn record_passed(&mut self, until: Timestamp, pass: &mut Pass) {
        let added = missed::record_passed(self.status, until, self.local);
        self.warn(&added, pass);
    }

    fn warn(&self, added: &[MissedRange], pass: &mut Pass) {
        let Some(text) = added.first().and_then(|range| MissedText::new(range, &self.schedule.identity, self.local))
        else {
            return;
        };
        let more = if added.len() > 1 { " (`firesteel status` lists the later slots)" } else { "" };
        let message = format!("{}{more}. To fill the gap: {}", text.sentence, text.command);
        pass.plan.emissions.push(Emission::Event { warning: true, reason: "SlotsMissed", message });
    }
}
