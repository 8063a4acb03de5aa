//! What a report shows, whether it comes from a status or from an event log.

use crate::api::{Recommendation, Startup, Tuning};
use crate::job::Job;
use crate::job::allocation_keys::{ENABLED, MAX, POLICY};
use crate::replay::{Millis, Note, Sample};

#[derive(Default)]
pub struct Findings {
    pub title: String,
    pub subtitle: String,
    /// Each a label and a value.
    pub figures: Vec<(&'static str, String)>,
    pub recommendations: Vec<Recommendation>,
    /// The first row is the header.
    pub comparison: Vec<Vec<String>>,
    pub tuning: Option<Tuning>,
    pub startup: Option<Startup>,
    pub runs: Vec<RunSeries>,
    pub job: Option<Job>,
    pub warnings: Vec<String>,
}

/// One run, real or replayed, over time.
pub struct RunSeries {
    pub heading: String,
    pub remark: String,
    pub samples: Vec<Sample>,
    pub end: Millis,
    pub decisions: Vec<Note>,
}

/// Whether only a replay can tell that this advice saves anything.
pub(super) fn is_left_to_replay(advice: &Recommendation) -> bool {
    [ENABLED, MAX, POLICY].contains(&advice.key.as_str())
}

impl Findings {
    /// Adds the findings of the same run's event log, where these say nothing yet.
    pub fn add(&mut self, of_log: Self) {
        let has_figure = |label: &str| of_log.figures.iter().any(|it| it.0 == label);
        self.figures.retain(|(label, value)| value != "unknown" || !has_figure(label));
        let figures: Vec<_> =
            of_log.figures.into_iter().filter(|new| self.figures.iter().all(|it| it.0 != new.0)).collect();
        self.figures.extend(figures);
        // A replay is better evidence for dynamic allocation than the idle share is.
        self.recommendations.retain(|it| !is_left_to_replay(it));
        let mut recommendations = of_log.recommendations;
        recommendations.retain(|new| self.recommendations.iter().all(|known| known.key != new.key));
        self.recommendations.extend(recommendations);
        self.comparison = of_log.comparison;
        // The driver and its log count the same run, and may round it differently.
        if let [header, recorded, ..] = &mut self.comparison[..] {
            for (heading, cell) in header.iter().zip(recorded) {
                if let Some((_, value)) = self.figures.iter().find(|(label, _)| label == heading) {
                    cell.clone_from(value);
                }
            }
        }
        self.tuning = self.tuning.take().or(of_log.tuning);
        self.runs.extend(of_log.runs);
        self.warnings.extend(of_log.warnings);
    }
}
