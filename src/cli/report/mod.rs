//! `firesteel report`: one HTML page about a run, which needs no other file and holds no script.

mod chart;
mod live;
mod log;
mod page;
#[cfg(test)]
mod tests;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use super::cluster::{ClusterArgs, block_on};
use super::replay::ReplayFlags;
use super::{Failure, terminal};
use crate::api::Recommendation;
use crate::job::Job;
use crate::replay::{Note, Sample};

/// Writes a page with a run's demand and executors over time, its decisions, its memory and recommendations.
#[derive(clap::Args)]
pub struct Report {
    /// An application in the cluster, or the path of an event log. A log needs no cluster.
    #[arg(value_name = "NAME|LOG")]
    subject: String,
    /// The file to write. The default is standard output, or report.html on a terminal.
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten, next_help_heading = "For an event log")]
    replay: ReplayFlags,
    #[command(flatten, next_help_heading = "For an application")]
    cluster: ClusterArgs,
}

/// What a page shows, whatever it was learnt from.
#[derive(Default)]
struct Findings {
    title: String,
    subtitle: String,
    /// Each a label and a value.
    figures: Vec<(&'static str, String)>,
    recommendations: Vec<Recommendation>,
    /// The first row is the header.
    comparison: Vec<Vec<String>>,
    courses: Vec<Course>,
    job: Option<Job>,
    warnings: Vec<String>,
}

/// One run, real or replayed, over time.
struct Course {
    heading: String,
    remark: String,
    samples: Vec<Sample>,
    end: crate::replay::Millis,
    decisions: Vec<Note>,
}

impl Report {
    pub fn run(self) -> Result<(), Failure> {
        let path = Path::new(&self.subject);
        // A directory of the job's source may well have the application's name.
        let is_log = self.subject == "-" || self.subject.contains(['/', '_']) || path.is_file();
        let findings = if is_log {
            log::findings(&crate::replay::read(path)?, &self.replay)?
        } else if !self.replay.is_empty() {
            let subject = &self.subject;
            return Err(format!(
                "--conf, --start-delay and --default-timeouts are for an event log, and there is no file {subject:?}"
            )
            .into());
        } else {
            block_on(async { live::fetch(&self.cluster.connect().await?, &self.subject).await })?
        };
        let page = page::write(&findings);
        let on_terminal = std::io::stdout().is_terminal().then(|| "report.html".into());
        let Some(file) = self.output.or(on_terminal).filter(|file| file != Path::new("-")) else {
            return terminal::print(page);
        };
        std::fs::write(&file, page).map_err(|error| format!("{}: {error}", file.display()))?;
        eprintln!("wrote {}", file.display());
        Ok(())
    }
}

fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}
