//! What people do to a schedule in a random history: they edit it, ask it for runs, and cancel those.

use serde_json::json;

use super::Simulation;

const EXPRESSIONS: [&str; 4] = ["@every 35s", "@every 50s", "* * * * *", "*/2 * * * *"];
/// Kathmandu is an odd number of minutes from UTC, so `*/2` has other slots there.
const ZONES: [&str; 3] = ["UTC", "Asia/Tokyo", "Asia/Kathmandu"];
const REQUESTS: [&str; 3] = ["now", "2026-05-01T00:00Z", "2026-05-01T00:00Z..2026-05-01T00:02Z"];

impl Simulation {
    /// Does one thing to the schedule `nightly`, if there is one.
    pub(super) fn disturb_schedule(&mut self) {
        let Some(schedule) = self.server.customs.get("nightly") else { return };
        let expression = schedule.spec["schedule"].clone();
        let asked: Vec<_> = schedule.stored.run_requests().map(|(id, _)| id.clone()).collect();
        let change = match self.rng.u8(..12) {
            0..3 => json!({"schedule": self.rng.choice(EXPRESSIONS)}),
            3 => json!({"timeZone": self.rng.choice(ZONES)}),
            4 => json!({"concurrencyPolicy": self.rng.choice(["Allow", "Forbid", "Replace"])}),
            5 => json!({"suspend": self.rng.bool()}),
            6 => {
                self.edit("nightly", json!({"schedule": "soon"}));
                let seconds = self.rng.i64(1..40);
                self.run_for(seconds);
                json!({"schedule": expression})
            }
            7..10 => {
                self.serial += 1;
                let request = self.rng.choice(REQUESTS);
                return self.request_runs(&self.serial.to_string(), request);
            }
            10 if let Some(id) = self.rng.choice(&asked) => return self.request_runs(id, None),
            _ => return,
        };
        self.edit("nightly", change);
    }
}
