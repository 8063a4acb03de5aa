//! Figures over time, as an SVG of steps.

use std::fmt::Write;

use super::page::clock;
use crate::replay::{Millis, Sample};

const WIDTH: f64 = 900.0;
const HEIGHT: f64 = 150.0;
/// The room for labels, left of the plot and under it.
const LEFT: f64 = 48.0;
const BELOW: f64 = 22.0;
const ABOVE: f64 = 8.0;

/// A class of the style sheet, a name for the legend, and the figure.
pub type Series = (&'static str, &'static str, fn(&Sample) -> Option<u64>);

/// A series that is never above 0 is left out.
pub fn draw(unit: &str, series: &[Series], samples: &[Sample], end: Millis) -> String {
    let peak = |(.., figure): &Series| samples.iter().filter_map(figure).max().unwrap_or(0);
    let step = round_step(series.iter().map(peak).max().unwrap_or(0) / 4 + 1);
    let top = series.iter().map(peak).max().unwrap_or(0).div_ceil(step).max(1).saturating_mul(step);
    let x = |time: Millis| LEFT + (WIDTH - LEFT - 24.0) * time as f64 / end.max(1) as f64;
    let y = |value: u64| HEIGHT - BELOW - (HEIGHT - BELOW - ABOVE) * value as f64 / top as f64;

    let mut svg = String::new();
    for value in (0..=top / step).map(|line| line * step) {
        let (right, y) = (x(end.max(1)), y(value));
        let _ = write!(svg, r#"<path class="grid" d="M{LEFT} {y:.1}H{right:.1}"/>"#);
        let _ = write!(svg, r#"<text x="{}" y="{:.1}" text-anchor="end">{value}</text>"#, LEFT - 6.0, y + 4.0);
    }
    let interval = time_step(end);
    for time in (0..=end / interval).map(|tick| tick * interval) {
        let _ =
            write!(svg, r#"<text x="{:.1}" y="{}" text-anchor="middle">{}</text>"#, x(time), HEIGHT - 4.0, clock(time));
    }
    let mut legend = format!("<b>{unit}</b>");
    for (class, name, figure) in series.iter().filter(|series| peak(series) > 0) {
        let mut path = format!("M{:.1} {:.1}", x(samples[0].time), y(0));
        for sample in samples {
            let _ = write!(path, "H{:.1}V{:.1}", x(sample.time.min(end)), y(figure(sample).unwrap_or(0)));
        }
        let _ = write!(svg, r#"<path class="{class}" d="{path}H{:.1}V{:.1}"/>"#, x(end), y(0));
        let _ = write!(legend, r#" <span><i class="{class}"></i>{name}</span>"#);
    }
    format!(
        r#"<figure><figcaption>{legend}</figcaption><svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{unit} over time">{svg}</svg></figure>"#
    )
}

/// The first of 1, 2, 5, 10, 20 and so on that is at least `least`.
fn round_step(least: u64) -> u64 {
    (0..19)
        .flat_map(|power| [1, 2, 5].map(|digit| digit * 10_u64.pow(power)))
        .find(|step| *step >= least)
        .unwrap_or(least)
}

fn time_step(end: Millis) -> Millis {
    let usual = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800].map(|seconds| seconds * 1000);
    let hours = || round_step((end / 8 / 3_600_000 + 1) as u64) as Millis * 3_600_000;
    usual.into_iter().find(|step| end / step <= 8).unwrap_or_else(hours)
}
