//! Findings become HTML. Every text that came from a user goes through [`escape`].

use super::chart::{self, Series};
use super::{Course, Findings};
use crate::cli::explain::bars;
use crate::job::{Job, RoleName};
use crate::replay::Millis;

const TASKS: [Series; 2] = [
    ("waiting", "waiting", |it| (it.waiting > 0).then(|| it.waiting.saturating_add(it.running))),
    ("running", "running", |it| Some(it.running)),
];
const EXECUTORS: [Series; 2] =
    [("executors", "running", |it| Some(it.executors.into())), ("target", "target", |it| it.target.map(u64::from))];

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// A time as `m:ss`, or `h:mm:ss`.
pub fn clock(time: Millis) -> String {
    match time.max(0).saturating_add(500) / 1000 {
        seconds @ 3600.. => format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60),
        seconds => format!("{}:{:02}", seconds / 60, seconds % 60),
    }
}

/// The first row is the header.
fn table<Row: AsRef<[String]>>(class: &str, rows: impl IntoIterator<Item = Row>) -> String {
    let row = |(index, cells): (usize, Row)| {
        let tag = if index == 0 { "th" } else { "td" };
        let cells: String = cells.as_ref().iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect();
        format!("<tr>{cells}</tr>\n")
    };
    format!("<table class=\"{class}\">\n{}</table>\n", rows.into_iter().enumerate().map(row).collect::<String>())
}

pub fn write(findings: &Findings) -> String {
    let (title, style) = (escape(&findings.title), include_str!("page.css"));
    let figure = |(label, value): &(&str, String)| format!("<div><dt>{label}</dt><dd>{}</dd></div>", escape(value));
    let figures: String = findings.figures.iter().map(figure).collect();
    let mut body = format!(
        "<h1>{title}</h1>\n<p>{}</p>\n<dl>{figures}</dl>\n<h2>Recommendations</h2>\n",
        escape(&findings.subtitle)
    );
    if findings.recommendations.is_empty() {
        body += "<p>What is known of this run speaks for no other setting.</p>\n";
    } else {
        let rows = findings.recommendations.iter().map(|it| [format!("{}={}", it.key, it.value), it.evidence.clone()]);
        body += &table("advice", [["Setting".into(), "Evidence".into()]].into_iter().chain(rows));
    }
    if !findings.comparison.is_empty() {
        body += &format!("<h2>Under each policy</h2>\n{}", table("numbers", &findings.comparison));
    }
    // One scale of time, so that the runs can be compared by eye.
    let end = findings.courses.iter().map(|course| course.end).max().unwrap_or(0);
    body.extend(findings.courses.iter().map(|it| course(it, end)));
    body.extend(findings.job.iter().map(memory));
    if !findings.warnings.is_empty() {
        let items: String = findings.warnings.iter().map(|warning| format!("<li>{}</li>\n", escape(warning))).collect();
        body += &format!("<h2>Warnings</h2>\n<ul>\n{items}</ul>\n");
    }
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>{title}: Spark report</title>\n<style>\n{style}</style>\n<main>\n{body}</main>\n</html>\n"
    )
}

fn course(course: &Course, end: Millis) -> String {
    let mut html = format!("<h2>{}</h2>\n<p>{}</p>\n", escape(&course.heading), escape(&course.remark));
    let Some(last) = course.samples.last() else { return html + "<p>No decision has been taken.</p>\n" };
    let after =
        (course.end < end).then(|| crate::replay::Sample { time: course.end.max(last.time), ..Default::default() });
    let samples: Vec<_> = course.samples.iter().copied().chain(after).collect();
    html += &(chart::draw("Tasks", &TASKS, &samples, end) + &chart::draw("Executors", &EXECUTORS, &samples, end));
    if !course.decisions.is_empty() {
        let rows = course.decisions.iter().map(|note| [clock(note.time), note.reason.clone()]);
        let rows = table("decisions", [["At".into(), "Decision".into()]].into_iter().chain(rows));
        let (count, open) = (course.decisions.len(), if course.decisions.len() <= 20 { " open" } else { "" });
        html += &format!("\n<details{open}><summary>Decisions: {count}</summary>\n{rows}</details>\n");
    }
    html
}

fn memory(job: &Job) -> String {
    let largest = job.driver.memory.pod.max(job.executor.memory.pod).0.max(1) as f64;
    let mut html = String::from("<h2>Memory</h2>\n");
    for name in RoleName::BOTH.into_iter().filter(|name| *name == RoleName::Driver || !job.is_local()) {
        let (parts, title) =
            (bars::parts(job, name), if name == RoleName::Driver { "Driver" } else { "Each executor" });
        let (mut bar, mut legend) = (String::new(), String::new());
        for part in &parts {
            let (name, size, width) = (part.name, part.size, 100.0 * part.size.0 as f64 / largest);
            bar += &format!(r#"<i class="{name}" style="width:{width:.2}%" title="{name}: {size}"></i>"#);
            let arithmetic = escape(&part.arithmetic);
            legend +=
                &format!("<tr><td><i class=\"{name}\"></i>{name}</td><td>{size}</td><td>{arithmetic}</td></tr>\n");
        }
        let pod = job.role(name).memory.pod;
        html += &format!(
            "<h3>{title}: {pod}</h3>\n<div class=\"bar\">{bar}</div>\n<table class=\"parts\">\n{legend}</table>\n"
        );
    }
    html
}
