//! A trigger or a backfill in words. Its slots are in the zone that it was accepted with.

use jiff::Timestamp;

use crate::api::RunRequestStatus;
use crate::lifecycle::CronSchedule;

/// `Running`, `Done`, `Failed`, `Cancelled` or `Refused`. A request has failed if it ended with a run that failed.
pub fn state_word(request: &RunRequestStatus) -> &str {
    if request.state == RunRequestStatus::DONE && request.failed > 0 { "Failed" } else { &request.state }
}

/// What has run, what has failed, and what remains.
pub fn progress(request: &RunRequestStatus) -> String {
    let RunRequestStatus { succeeded, failed, total, running, message, .. } = request;
    if request.state == RunRequestStatus::REFUSED {
        return format!("refused: {message}");
    }
    let cron = CronSchedule::of_timetable(&request.timetable, None);
    let show = |slot: Timestamp| cron.as_ref().map_or_else(|| slot.to_string(), |cron| cron.show(slot));
    let mut clauses = vec![format!("{succeeded} of {total} completed")];
    if *failed > 0 {
        let slots: Vec<_> = request.failed_slots.iter().map(|slot| show(slot.0)).collect();
        let more = if slots.len() < *failed as usize { ", ..." } else { "" };
        clauses.push(format!("{failed} failed ({}{more})", slots.join(", ")));
    }
    if !running.is_empty() {
        clauses.push(format!("{} running", running.len()));
    }
    if request.is_cancelled() {
        let left = total.saturating_sub(request.started());
        clauses.push(match request.stopped_at.as_ref().zip(request.last.as_ref()) {
            None => "cancelled after its last run had started".into(),
            Some((first, last)) if first == last => format!("cancelled with 1 slot left ({})", show(first.0)),
            Some((first, last)) => format!("cancelled with {left} slots left ({} to {})", show(first.0), show(last.0)),
        });
    }
    if !message.is_empty() {
        clauses.push(message.clone());
    }
    clauses.join("; ")
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn in_tokyo(mut request: Value) -> RunRequestStatus {
        request["timetable"] = json!("CRON_TZ=Asia/Tokyo 30 2 * * *");
        serde_json::from_value(request).unwrap()
    }

    #[test]
    fn a_request_whose_only_run_failed_reads_as_failed_on_the_day_of_its_zone() {
        let request =
            in_tokyo(json!({"state": "Done", "total": 1, "failed": 1, "failedSlots": ["2026-05-01T17:30:00Z"]}));
        assert_eq!(state_word(&request), "Failed");
        assert_eq!(progress(&request), "0 of 1 completed; 1 failed (2026-05-02T02:30:00+09:00)");
    }

    #[test]
    fn a_cancelled_request_says_what_ran_and_what_remains() {
        let request = in_tokyo(json!({
            "state": "Cancelled", "total": 5, "succeeded": 2,
            "stoppedAt": "2026-05-02T17:30:00Z", "last": "2026-05-04T17:30:00Z",
        }));
        assert_eq!(
            progress(&request),
            "2 of 5 completed; cancelled with 3 slots left (2026-05-03T02:30:00+09:00 to 2026-05-05T02:30:00+09:00)"
        );
    }
}
