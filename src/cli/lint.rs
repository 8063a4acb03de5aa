//! `firesteel lint`: every fault of a repository's manifests, by file and line, with no cluster.

use std::collections::BTreeSet;
use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::Failure;
use super::input::{self, Findings, Input, Severity};
use crate::allocation::Queue;
use crate::conf::Fault;
use crate::job::Defaults;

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
        let findings = check(&input, &defaults);
        super::terminal::print(match self.output {
            Format::Text => findings.0.iter().map(|finding| format!("{finding}\n")).collect(),
            Format::Json => serde_json::to_string_pretty(&findings)? + "\n",
        })?;
        let objects = input.workloads.len() + input.profiles.len() + input.cluster_profiles.len() + input.queues.len();
        let (faults, warnings) = (findings.count(Severity::Error), findings.count(Severity::Warning));
        let summary =
            format!("{} and {} in {}", count(faults, "fault"), count(warnings, "warning"), count(objects, "object"));
        if faults > 0 || self.strict && warnings > 0 {
            return Err(summary.into());
        }
        // A wrong path in a CI job must not pass for a clean repository.
        if objects == 0 {
            return Err("the files hold no Spark application, profile or queue".into());
        }
        eprintln!("{summary}");
        Ok(())
    }
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub(super) fn check(input: &Input, defaults: &Defaults) -> Findings {
    let mut findings = input.findings.clone();
    let mut seen = BTreeSet::new();
    for workload in &input.workloads {
        let (place, owner) = (&workload.place, &workload.owner);
        input.resolve(workload, defaults, &mut findings);
        if !seen.insert((&owner.namespace, &owner.name, workload.spec.connect.is_some())) {
            let message = format!("another object of this kind has that name in namespace {}", owner.namespace);
            findings.0.push(place.of_document(Severity::Warning, Fault::new("metadata.name", message)));
        }
        //SCHEDULE
    }
    for queue in &input.queues {
        let faults = Queue::read(&queue.content).err().into_iter().flatten();
        findings.0.extend(faults.map(|fault| queue.place.of_document(Severity::Error, fault)));
    }
    findings.sort();
    findings
}
