//! Use and waste by namespace, queue, schedule or label.

use maud::{Markup, html};

use super::parts::{self, Parameters};
use crate::views::usage::{Grouping, Line, Ranking};

/// `label_keys` are the labels that the records tell apart.
pub fn page(ranking: &Ranking, by: &Grouping, label_keys: &[String], parameters: &Parameters) -> Markup {
    let periods = [("7d", "7 days"), ("0d", "Today"), ("30d", "30 days"), ("90d", "90 days"), ("365d", "A year")];
    let labels: Vec<_> = label_keys.iter().map(|key| format!("label:{key}")).collect();
    let groupings = ["namespace", "queue", "schedule"].into_iter().chain(labels.iter().map(String::as_str));
    let figures: Vec<_> = ranking.headings().map(|it| format!("{it}#")).collect();
    let headings: Vec<_> =
        [by.heading(), "Use, and its idle part"].into_iter().chain(figures.iter().map(String::as_str)).collect();
    let most = ranking.lines.iter().map(|line| line.core_hours).fold(f64::MIN_POSITIVE, f64::max);
    let cells = |line: &Line| html! { @for cell in ranking.cells(line) { td.number { (cell) } } };
    parts::page(
        10,
        html! {
            h1 { "Usage" }
            form.filters data-filter {
                (parts::select(("since", "Period (UTC)"), periods, parameters))
                (parts::select(("by", "By"), groupings.map(|it| (it, it)), parameters))
                @for (name, label) in [("core", "Price of a core-hour"), ("gib", "Price of a GiB-hour")] {
                    label { (label) input type="number" name=(name) min="0" step="any" value=[parameters.get(name)]; }
                }
            }
            @for note in &ranking.notes { p.card.diagnosis.pending { "Note: " (note) "." } }
            @if ranking.lines.is_empty() {
                (parts::empty("No usage", html! { "No application that you may see has run in this period." }))
            } @else {
                (parts::table(&headings, html! {
                    @for line in &ranking.lines {
                        tr {
                            th scope="row" { (line.group) }
                            td { (parts::bar(line.core_hours / most, line.idle_core_hours / line.core_hours.max(f64::MIN_POSITIVE))) }
                            (cells(line))
                        }
                    }
                    tr.total { th scope="row" { "Total" } td {} (cells(&ranking.total)) }
                }))
            }
        },
    )
}
