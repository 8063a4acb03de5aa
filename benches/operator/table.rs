//! The figures, as a Markdown table.

use std::fmt;
use std::time::Duration;

#[derive(Default)]
pub struct Table(Vec<[String; 3]>);

impl Table {
    pub fn add(&mut self, what: impl Into<String>, figure: String, beside: impl Into<String>) {
        let row = [what.into(), figure, beside.into()];
        eprintln!("    {}", row.join("; "));
        self.0.push(row);
    }
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(formatter, "| What | Figure | In the same run |\n| --- | --- | --- |")?;
        self.0.iter().try_for_each(|row| writeln!(formatter, "| {} |", row.join(" | ")))
    }
}

/// The median of some rounds' percentages, with their range.
pub fn share(mut rounds: Vec<f64>) -> String {
    rounds.sort_by(f64::total_cmp);
    format!("{:.0}% ({:.0}% to {:.0}%)", rounds[rounds.len() / 2], rounds[0], rounds[rounds.len() - 1])
}

pub fn millis(time: Duration) -> String {
    format!("{:.1} ms", time.as_secs_f64() * 1000.0)
}

pub fn percentile(times: &mut [Duration], percent: usize) -> Duration {
    times.sort();
    times[(times.len() * percent).div_ceil(100).max(1) - 1]
}
