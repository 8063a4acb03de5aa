//! Formats times, shares and users' text.

use jiff::{SignedDuration, Timestamp};

use crate::conf::limits;
use crate::job::AllocationSettings;
use crate::replay::Millis;

/// A duration in at most two units: `45s`, `3m20s`, `5h2m`, `12d3h`.
pub fn brief(duration: SignedDuration) -> String {
    let seconds = duration.as_secs().max(0);
    let two = |large: i64, unit, small: i64, part| match seconds % large / small {
        0 => format!("{}{unit}", seconds / large),
        rest => format!("{}{unit}{rest}{part}", seconds / large),
    };
    match seconds {
        ..60 => format!("{seconds}s"),
        60..3600 => two(60, 'm', 1, 's'),
        3600..86_400 => two(3600, 'h', 60, 'm'),
        _ => two(86_400, 'd', 3600, 'h'),
    }
}

/// Text from a pod or a status, on one line and without the codes that would steer a terminal.
pub fn one_line(text: &str) -> String {
    let words: Vec<_> =
        text.split(|it: char| it.is_whitespace() || it.is_control()).filter(|it| !it.is_empty()).collect();
    words.join(" ")
}

/// A time as `m:ss`, or `h:mm:ss`.
pub fn clock(time: Millis) -> String {
    match time.max(0).saturating_add(500) / 1000 {
        seconds @ 3600.. => format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60),
        seconds => format!("{}:{:02}", seconds / 60, seconds % 60),
    }
}

pub fn seconds(time: Millis) -> f64 {
    time as f64 / 1000.0
}

pub fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

pub fn percent_or_unknown(share: Option<f64>) -> String {
    share.map_or_else(|| "unknown".into(), percent)
}

/// The assumptions of a replay, in a sentence.
pub fn assumptions(settings: &AllocationSettings, delay: Millis) -> String {
    let max = if settings.max >= limits::EXECUTORS { "no maximum".into() } else { format!("at most {}", settings.max) };
    let idle = settings.user_set.idle.then(|| format!(", an idle timeout of {} s", settings.idle_timeout.as_secs()));
    let (initial, min, idle) = (settings.initial, settings.min, idle.unwrap_or_default());
    format!(
        "Replayed with executors that start in {:.1} s: {initial} at first, at least {min}, {max}{idle}.",
        seconds(delay)
    )
}

/// An amount with three digits that matter, and no fewer than its whole part has: `0.0123`, `12.3`, `1234`.
pub fn amount(value: f64) -> String {
    let decimals = if value > 0.0 { (2.0 - value.log10().floor()).clamp(0.0, 4.0) } else { 0.0 };
    format!("{value:.0$}", decimals as usize)
}

pub fn ago(time: Timestamp, now: Timestamp) -> String {
    format!("{} ago", brief(now.duration_since(time)))
}

/// The text on one line, with an ellipsis in place of all but its first characters.
pub fn clip(text: &str, characters: usize) -> String {
    let text = one_line(text);
    text.char_indices().nth(characters).map_or_else(|| text.clone(), |(end, _)| format!("{}...", &text[..end]))
}
