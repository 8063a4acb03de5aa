//! The result of a tuning, as a table, a sentence, lines of a manifest and a chart.

use maud::{Markup, html};

use super::format::{clock, percent};
use crate::api::{Prediction, TextMap, Tuning};
use crate::job::allocation_keys as keys;
use crate::replay::Millis;
use crate::replay::tuning::{Limit, Trial, Tuned};

/// The keys that have a field in `dynamicAllocation`.
const FIELDS: [(&str, &str); 5] = [
    (keys::ENABLED, "enabled"),
    (keys::POLICY, "policy"),
    (keys::MIN, "minExecutors"),
    (keys::INITIAL, "initialExecutors"),
    (keys::MAX, "maxExecutors"),
];

fn time(prediction: Prediction) -> String {
    clock(Millis::try_from(prediction.run_millis).unwrap_or(Millis::MAX))
}

fn change(share: f64) -> String {
    format!("{:+.0}%", (100.0 * share).round() + 0.0)
}

/// The first row is the header.
pub fn table(tuned: &Tuned) -> Vec<Vec<String>> {
    let row = |name: &str, trial: &Trial| {
        let setting = |key| trial.conf.get(key).cloned().unwrap_or_default();
        let cost = (trial.mean.pod_millis / 1000).to_string();
        let figures = [name.into(), time(trial.mean), change(trial.slowdown), cost, change(-trial.saving)];
        figures
            .into_iter()
            .chain([keys::MAX, keys::INITIAL, keys::IDLE_TIMEOUT, keys::SHUFFLE_TIMEOUT].map(setting))
            .collect()
    };
    let others = tuned.curve.iter().filter(|it| tuned.best.as_ref().is_none_or(|best| best.mean != it.mean));
    let mut trials: Vec<_> = others.map(|it| ("", it)).chain(tuned.best.iter().map(|best| ("chosen", best))).collect();
    trials.sort_by_key(|(_, trial)| trial.mean.run_millis);
    let header = ["", "RUN", "CHANGE", "POD S", "CHANGE", "MAX", "INITIAL", "IDLE", "SHUFFLE"].map(String::from).into();
    [header, row("baseline", &tuned.baseline)]
        .into_iter()
        .chain(trials.iter().map(|(name, it)| row(name, it)))
        .collect()
}

pub fn verdict(tuned: &Tuned, limit: Limit) -> String {
    if let Some(why) = &tuned.why_unreliable {
        return format!("No advice is given, since {why}.");
    }
    let within = match limit {
        Limit::Slowdown(share) => format!("at most {} slower", percent(share)),
        Limit::Deadline(deadline) => format!("done within {}", clock(deadline)),
    };
    match &tuned.best {
        Some(Trial { saving, mean, .. }) => format!(
            "The cheapest settings that are {within} use {} {} pod-seconds, and the run takes {} instead of {}.",
            percent(saving.abs()),
            if *saving < 0.0 { "more" } else { "fewer" },
            time(*mean),
            time(tuned.baseline.mean)
        ),
        None if tuned.baseline.is_fast_enough => {
            format!("Nothing is to be gained: no settings that are {within} are notably cheaper than the baseline.")
        }
        None => format!(
            "No settings are {within}; the fastest take {}.",
            time(tuned.curve.first().unwrap_or(&tuned.baseline).mean)
        ),
    }
}

/// The lines of a SparkApplication's `spec`.
pub fn manifest_lines(conf: &TextMap) -> String {
    let field = |(key, field): &(&str, &str)| Some(format!("  {field}: {}\n", conf.get(*key)?));
    let mut text = format!("dynamicAllocation:\n{}", FIELDS.iter().filter_map(field).collect::<String>());
    let others = conf.iter().filter(|(key, _)| *key != keys::INSTANCES && FIELDS.iter().all(|(known, _)| known != key));
    let others: String = others.map(|(key, value)| format!("  {key}: \"{value}\"\n")).collect();
    if !others.is_empty() {
        text += &format!("sparkConf:\n{others}");
    }
    if conf.contains_key(keys::INSTANCES) {
        text += "# Remove executor.instances, or Spark starts with that many.\n";
    }
    text
}

/// A search's result, in the form in which a history keeps it.
pub fn summary(tuned: &Tuned) -> Tuning {
    Tuning {
        conf: tuned.best.as_ref().map(|best| best.conf.clone()).unwrap_or_default(),
        evidence: verdict(tuned, Limit::default()),
        untuned: Some(tuned.baseline.mean),
        tuned: tuned.best.as_ref().map(|best| best.mean),
        curve: tuned.curve.iter().map(|trial| trial.mean).collect(),
        ..Tuning::default()
    }
}

pub fn section(tuning: &Tuning) -> Markup {
    let is_automatic = !tuning.baseline.is_empty();
    html! {
        h2 { "Cost and time" }
        p { @if is_automatic { "Automatic tuning: " } (tuning.evidence) }
        @if let Some(untuned) = tuning.untuned { (chart(tuning, untuned)) }
        @if is_automatic {
            pre { @for (key, value) in &tuning.conf { (key) "=" (value) "\n" } }
        } @else if !tuning.conf.is_empty() {
            pre { (manifest_lines(&tuning.conf)) }
        }
    }
}

fn chart(tuning: &Tuning, untuned: Prediction) -> Markup {
    let all = || tuning.curve.iter().copied().chain(tuning.tuned).chain([untuned]);
    let times = || all().map(|it| it.run_millis as f64);
    let (first, last) = (times().fold(f64::MAX, f64::min) * 0.95, times().fold(1.0, f64::max) * 1.05);
    let top = all().map(|it| it.pod_millis as f64).fold(1.0, f64::max);
    let x = |time: f64| (70.0 + 800.0 * (time - first) / (last - first)).round();
    let y = |cost: f64| (212.0 - 200.0 * cost / top).round();
    let place = |it: &Prediction| (x(it.run_millis as f64), y(it.pod_millis as f64));
    let line: Vec<_> = tuning.curve.iter().map(place).map(|(x, y)| format!("{x} {y}")).collect();
    let marks = tuning.curve.iter().map(|it| ("running", 3, it)).chain([("waiting", 6, &untuned)]);
    html! {
        figure {
            figcaption {
                b { "Pod-seconds by run time" }
                span { i.running {} "other settings" } span { i.waiting {} "baseline" }
                @if tuning.tuned.is_some() { span { i.user {} "chosen" } }
            }
            svg viewBox="0 0 900 236" role="img" aria-label="Pod-seconds by run time" {
                @for share in [0.0, 0.25, 0.5, 0.75, 1.0] {
                    @let time = first + (last - first) * share;
                    path.grid d={ "M70 " (y(top * share)) "H870" } {}
                    text x="64" y=(y(top * share) + 4.0) text-anchor="end" { ((top * share / 1000.0).round()) }
                    text x=(x(time)) y="232" text-anchor="middle" { (clock(time as Millis)) }
                }
                @if !line.is_empty() { path.running.curve d={ "M" (line.join("L")) } {} }
                @for (class, radius, mark) in marks.chain(tuning.tuned.iter().map(|it| ("user", 6, it))) {
                    circle class=(class) cx=(place(mark).0) cy=(place(mark).1) r=(radius) {
                        title { (mark.pod_millis / 1000) " pod-seconds in " (time(*mark)) }
                    }
                }
            }
        }
    }
}
