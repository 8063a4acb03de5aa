//! `firesteel list`: the applications, one to a line.

use jiff::Timestamp;
use serde_json::json;

use super::Failure;
use super::cluster::{ClusterArgs, block_on};
use super::seen::Seen;
use super::terminal::{self, Palette, brief, one_line};
use crate::api::State;

/// Lists applications, with their executors and what stops them.
#[derive(Default, clap::Args)]
pub struct List {
    /// List the applications of every namespace.
    #[arg(short = 'A', long)]
    all_namespaces: bool,
    /// Only those with these labels, such as team=data.
    #[arg(short = 'l', long)]
    selector: Option<String>,
    /// More columns, only the names, or the whole objects.
    #[arg(short, long, value_parser = ["wide", "name", "json", "yaml"])]
    output: Option<String>,
    #[command(flatten)]
    cluster: ClusterArgs,
}

impl List {
    pub fn run(self) -> Result<(), Failure> {
        block_on(async {
            let cluster = self.cluster.connect().await?;
            let applications = Seen::list(&cluster, self.all_namespaces, self.selector.as_deref()).await?;
            terminal::print(match self.output.as_deref() {
                Some("name") => applications.iter().map(|seen| format!("{}\n", seen.name)).collect(),
                Some(format @ ("json" | "yaml")) => {
                    let items: Vec<_> = applications.into_iter().map(|seen| seen.json).collect();
                    terminal::document(&json!({"apiVersion": "v1", "kind": "List", "items": items}), format == "json")
                }
                _ if applications.is_empty() => {
                    let place = if self.all_namespaces {
                        "any namespace".into()
                    } else {
                        format!("namespace {}", cluster.namespace)
                    };
                    eprintln!("No applications found in {place}.");
                    String::new()
                }
                _ => table(&self, &applications, Timestamp::now(), Palette::of_stdout()),
            })
        })
    }
}

fn table(args: &List, applications: &[Seen], now: Timestamp, palette: Palette) -> String {
    let wide = args.output.is_some();
    let shown = |(column, _): &(usize, String)| match column {
        0 => args.all_namespaces,
        7..=9 => wide,
        _ => true,
    };
    let header = "NAMESPACE NAME STATE EXECUTORS BACKLOG DURATION AGE ATTEMPTS QUEUE DRIVER REASON";
    let all =
        std::iter::once(header.split(' ').map(Into::into).collect()).chain(applications.iter().map(|it| row(it, now)));
    let mut rows: Vec<Vec<String>> =
        all.map(|row: Vec<_>| row.into_iter().enumerate().filter(shown).map(|(_, cell)| cell).collect()).collect();
    terminal::align(&mut rows);
    let state = 1 + usize::from(args.all_namespaces);
    for (row, seen) in rows[1..].iter_mut().zip(applications) {
        row[state] = palette.paint(seen.state(), &row[state]);
    }
    rows.iter().map(|row| format!("{}\n", row.concat().trim_end())).collect()
}

fn row(seen: &Seen, now: Timestamp) -> Vec<String> {
    let status = &seen.status;
    let or_dash = |text: Option<String>| text.filter(|text| !text.is_empty()).unwrap_or("-".into());
    let live = status.allocation.as_ref().filter(|_| seen.state() == State::Running);
    let end = status.termination_time.as_ref().map_or(now, |time| time.0);
    let failure = status.failure.as_ref().filter(|_| !matches!(seen.state(), State::Running | State::Completed));
    vec![
        seen.namespace.clone(),
        seen.name.clone(),
        seen.state_word(),
        or_dash(live.map(|executors| format!("{}/{}", executors.running, executors.target))),
        or_dash(live.map(|executors| executors.backlog.to_string())),
        or_dash(status.last_submission_attempt_time.as_ref().map(|start| brief(end.duration_since(start.0)))),
        brief(now.duration_since(seen.created)),
        status.execution_attempts.to_string(),
        or_dash(seen.json["spec"]["queue"].as_str().map(one_line)),
        or_dash(Some(status.driver_info.pod_name.clone())),
        status.waiting.as_ref().or(failure).map(|cause| one_line(&cause.reason)).unwrap_or_default(),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seen(name: &str, status: serde_json::Value) -> Seen {
        let status = serde_json::from_value(status).unwrap();
        Seen { name: name.into(), namespace: "etl".into(), status, ..Seen::default() }
    }

    #[test]
    fn each_application_shows_its_executors_and_what_stops_it() {
        let applications = [
            seen("fresh", json!({})),
            seen(
                "nightly",
                json!({
                    "applicationState": {"state": "RUNNING"},
                    "lastSubmissionAttemptTime": "1970-01-01T01:00:00Z",
                    "allocation": {"running": 3, "target": 8, "backlog": 120},
                    "waiting": {"reason": "Unschedulable"},
                }),
            ),
        ];
        let args = List { all_namespaces: true, ..List::default() };
        assert_eq!(
            table(&args, &applications, Timestamp::from_second(3800).unwrap(), Palette::default()),
            "NAMESPACE   NAME      STATE     EXECUTORS   BACKLOG   DURATION   AGE    REASON\n\
             etl         fresh     NEW       -           -         -          1h3m\n\
             etl         nightly   RUNNING   3/8         120       3m20s      1h3m   Unschedulable\n"
        );
    }
}
