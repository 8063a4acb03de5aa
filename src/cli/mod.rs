//! Commands and their output. Results go to standard output, warnings and errors to standard error.

mod cluster;
mod crds;
mod explain;
mod input;
mod lint;
mod operator;
mod pod_flags;
mod render;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Runs Apache Spark on Kubernetes, and explains what it does.
#[derive(Parser)]
#[command(name = "firesteel", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Runs the controller. Outside a cluster it uses the kubeconfig.
    Operator(Box<operator::Args>),
    Render(render::Render),
    Explain(explain::Explain),
    Lint(lint::Lint),
    Crds(crds::Crds),
}

/// Why a command ends with exit code 1: bad input or a failed job. A wrong call is clap's to report, with code 2.
type Failure = Box<dyn std::error::Error + Send + Sync>;

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    match run(Cli::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            eprintln!("error: {failure}");
            ExitCode::FAILURE
        }
    }
}

fn run(command: Command) -> Result<(), Failure> {
    match command {
        Command::Operator(args) => operator::run(*args),
        Command::Render(render) => render.run(),
        Command::Explain(explain) => explain.run(),
        Command::Lint(lint) => lint.run(),
        Command::Crds(crds) => crds.run(),
    }
}
