//! Reads five cron fields as robfig/cron 3.0.1 does, which Kubeflow's operator uses.
//!
//! Libraries disagree on steps and on how the two day fields combine. So each field is written out as `*` or as a list
//! of numbers, on which they agree. `tests/suite/oracle_cron` compares the result with robfig/cron itself.

use std::collections::BTreeSet;

struct Field {
    name: &'static str,
    first: usize,
    last: usize,
    /// The names of its values, from `first` on.
    words: &'static [&'static str],
    /// The letters of croner's own forms for days, such as `L` for the last. Kubeflow refuses these.
    extensions: &'static [char],
}

const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const WEEKDAYS: [&str; 7] = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"];
/// Sunday may also end the week, which Kubeflow refuses.
const LATE_SUNDAY: usize = 7;

const FIELDS: [Field; 5] = [
    Field { name: "minute", first: 0, last: 59, words: &[], extensions: &[] },
    Field { name: "hour", first: 0, last: 23, words: &[], extensions: &[] },
    Field { name: "day of the month", first: 1, last: 31, words: &[], extensions: &['L', 'l', 'W', 'w'] },
    Field { name: "month", first: 1, last: 12, words: &MONTHS, extensions: &[] },
    Field { name: "day of the week", first: 0, last: 6, words: &WEEKDAYS, extensions: &['L', 'l', '#'] },
];

pub struct PlainFields {
    pub text: String,
    /// Whether it names no time of day.
    pub has_every_hour: bool,
}

pub fn write_out(expression: &str) -> Result<PlainFields, String> {
    let expression = match expression.to_ascii_lowercase().as_str() {
        "@yearly" | "@annually" => "0 0 1 1 *",
        "@monthly" => "0 0 1 * *",
        "@weekly" => "0 0 * * 0",
        "@daily" | "@midnight" => "0 0 * * *",
        "@hourly" => "0 * * * *",
        _ => expression,
    };
    let texts: Vec<_> = expression.split_whitespace().collect();
    if texts.len() != FIELDS.len() {
        return Err(format!("it needs 5 fields, and has {}", texts.len()));
    }
    let fields = FIELDS.iter().zip(texts).map(|(field, text)| field.write_out(text));
    let fields: Vec<_> = fields.collect::<Result<_, _>>()?;
    let has_every_hour = fields[1] == "*" || fields[1].split(',').count() == 24;
    Ok(PlainFields { text: fields.join(" "), has_every_hour })
}

impl Field {
    /// A day runs if either day field names it, unless one of them is `*`. So `*/1` becomes `*`, and `1-31` does not.
    fn write_out(&self, text: &str) -> Result<String, String> {
        if text.contains(self.extensions) {
            return Ok(text.into());
        }
        let mut values = BTreeSet::new();
        let mut is_any = false;
        for item in text.split(',').filter(|item| !item.is_empty()) {
            let (range, step) = item.split_once('/').map_or((item, None), |(range, step)| (range, Some(step)));
            let (low, high) = range.split_once('-').map_or((range, None), |(low, high)| (low, Some(high)));
            let is_star = matches!(low, "*" | "?");
            let from = if is_star { self.first } else { self.value(low)? };
            let to = match high {
                _ if is_star => self.last,
                Some(high) if from > 0 && self.is_weekday() && high.eq_ignore_ascii_case("sun") => LATE_SUNDAY,
                Some(high) => self.value(high)?,
                None if step.is_some() => self.last,
                None => from,
            };
            if from > to {
                return Err(format!("the {} {item:?} ends before it begins", self.name));
            }
            let step = step.map_or(Some(1), |step| step.parse().ok().filter(|step| *step > 0));
            let step = step.ok_or_else(|| format!("the step of the {} {item:?} is not a number above 0", self.name))?;
            is_any |= is_star && step == 1;
            values.extend((from..=to).step_by(step).map(|value| if value > self.last { self.first } else { value }));
        }
        if values.is_empty() {
            return Err(format!("the {} is empty", self.name));
        }
        Ok(if is_any { "*".into() } else { values.iter().map(usize::to_string).collect::<Vec<_>>().join(",") })
    }

    fn is_weekday(&self) -> bool {
        self.words == WEEKDAYS
    }

    fn value(&self, text: &str) -> Result<usize, String> {
        let named = self.words.iter().position(|word| word.eq_ignore_ascii_case(text)).map(|index| self.first + index);
        let most = if self.is_weekday() { LATE_SUNDAY } else { self.last };
        let value = named.or_else(|| text.parse().ok()).filter(|value| (self.first..=most).contains(value));
        value.ok_or_else(|| format!("the {} {text:?} is not from {} to {}", self.name, self.first, self.last))
    }
}
