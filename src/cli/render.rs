//! `firesteel render`: the objects that a run creates, from the operator's own code.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde_json::json;

use super::Failure;
use super::input::{self, Input};
use super::pod_flags::PodFlags;
use super::terminal::print;
use crate::api::to_yaml;
use crate::job::Manager;
use crate::pods::{self, Options};

/// Prints the pods, Services, Secrets and ConfigMaps that a run creates. Needs no cluster.
#[derive(Args)]
pub struct Render {
    /// A file or directory of manifests, or `-` for standard input. Repeat it to add the ConfigMaps and profiles that
    /// an application names.
    #[arg(short, long = "filename", value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The operator's spark-defaults.conf.
    #[arg(long, value_name = "FILE")]
    defaults: Option<PathBuf>,
    /// The namespace of the objects that name none.
    #[arg(short, long, default_value = "default")]
    namespace: String,
    /// The format.
    #[arg(short, long, value_name = "FORMAT", default_value = "yaml")]
    output: Format,
    #[command(flatten)]
    pods: PodFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Yaml,
    Json,
}

impl Render {
    pub fn run(self) -> Result<(), Failure> {
        let defaults = input::defaults(self.defaults.as_deref())?;
        let options = Options::from(self.pods);
        let mut items = Vec::new();
        for job in Input::read(&self.files, Some(&self.namespace)).jobs(&defaults)? {
            let name = &job.owner.name;
            pods::refusals(&job, &options).or(()).map_err(|faults| format!("{name}: {faults}"))?;
            options.warnings(&job).iter().for_each(|warning| eprintln!("warning: {name}: {warning}"));
            if let Manager::Driver { reason } = &job.manager
                && !job.is_local()
            {
                eprintln!(
                    "warning: {name}: Spark builds the executors, so theirs will differ in detail from these: {reason}"
                );
            }
            for object in pods::preview(&job, &options) {
                let is_shared = object["metadata"].get("ownerReferences").is_none();
                if !is_shared || !items.contains(&object) {
                    items.push(object);
                }
            }
        }
        let list = json!({"apiVersion": "v1", "kind": "List", "items": items});
        print(match self.output {
            Format::Yaml => to_yaml(&list),
            Format::Json => format!("{list:#}\n"),
        })
    }
}
