//! `firesteel lint`: every fault of a repository's manifests, by file and line, with no cluster.

mod check;
#[cfg(test)]
mod tests;

use std::path::PathBuf;

pub(super) use check::{Report, check};
use clap::{Args, ValueEnum};

use super::Failure;
use super::input::{self, Input, Severity};
use super::pod_flags::PublishingFlags;
use crate::pods::Publishing;
use crate::views::explain::table::printable;

/// Checks manifests as the API server and the operator would, and names each fault by file and line. Needs no cluster.
#[derive(Args)]
#[command(group(clap::ArgGroup::new("manifests").args(["paths", "files"]).required(true).multiple(true)))]
pub struct Lint {
    /// Files, directories with all the manifests below them, or `-` for standard input.
    paths: Vec<PathBuf>,
    /// The same, as kubectl takes them.
    #[arg(short, long = "filename", value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The operator's spark-defaults.conf.
    #[arg(long, value_name = "FILE")]
    defaults: Option<PathBuf>,
    /// The namespace of the objects that name none.
    #[arg(short, long, default_value = "default")]
    namespace: String,
    /// Fail on warnings too.
    #[arg(long)]
    strict: bool,
    /// The format.
    #[arg(short, long, value_name = "FORMAT", default_value = "text")]
    output: Format,
    #[command(flatten)]
    publishing: PublishingFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// `FILE:LINE: SEVERITY: FIELD: MESSAGE`
    Text,
    /// A list of objects with those five keys.
    Json,
}

impl Lint {
    pub fn run(self) -> Result<(), Failure> {
        let defaults = input::defaults(self.defaults.as_deref())?;
        let input = Input::read(&[self.paths, self.files].concat(), Some(&self.namespace));
        let publishing = Some(self.publishing.into()).filter(|allowed| *allowed != Publishing::default());
        let report = check(&input, &defaults, self.defaults.as_deref(), publishing);
        let Report { findings, objects, templates, .. } = &report;
        super::terminal::print(match self.output {
            Format::Text => findings.0.iter().map(|finding| format!("{finding}\n")).collect(),
            Format::Json => serde_json::to_string_pretty(findings)? + "\n",
        })?;
        notes(&report).iter().for_each(|note| eprintln!("note: {}", printable(note)));
        let (faults, warnings) = (findings.count(Severity::Error), findings.count(Severity::Warning));
        let mut summary =
            format!("{} and {} in {}", count(faults, "fault"), count(warnings, "warning"), count(*objects, "object"));
        if !templates.is_empty() {
            summary += &format!("; {} skipped", count(templates.len(), "template"));
        }
        if faults > 0 || self.strict && warnings > 0 {
            return Err(summary.into());
        }
        // A wrong path in a CI job must not pass for a clean repository.
        if *objects == 0 && templates.is_empty() {
            return Err("the files hold no Spark application, profile or queue".into());
        }
        eprintln!("{summary}");
        Ok(())
    }
}

/// What was not checked in full, and how to have it checked.
fn notes(report: &Report) -> Vec<String> {
    const LISTED: usize = 10;
    let notes = [
        (
            &report.templates,
            "templates are skipped",
            "Render them first, as in `helm template CHART | firesteel lint -` or `envsubst <FILE | firesteel lint -`",
        ),
        (
            &report.patches,
            "of Kustomize patches, only the fields are checked",
            "To check the result, run `kubectl kustomize DIRECTORY | firesteel lint -`",
        ),
        (
            &report.absent,
            "applications are checked without the objects that are not among the files",
            "Name their files too, to check what they add",
        ),
        (
            &report.publishing,
            "these are refused unless the chart's controller.publishing allows them",
            "To check against its values, pass --allowed-hosts, --allowed-external-ips or --allowed-service-types",
        ),
    ];
    let note = |(names, what, advice): (&Vec<String>, &str, &str)| {
        let more = if names.len() > LISTED { format!(" and {} more", names.len() - LISTED) } else { String::new() };
        format!("{what}: {}{more}. {advice}.", names[..names.len().min(LISTED)].join(", "))
    };
    notes.into_iter().filter(|(names, ..)| !names.is_empty()).map(note).collect()
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
