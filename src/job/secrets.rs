//! Removes a job's secret values from text that came from elsewhere, such as a container's termination message.

use std::collections::BTreeSet;
use std::fmt;

use serde_json::{Value, json};

use crate::api::SparkApplicationSpec;
use crate::conf::{Named, REDACTED, Redaction, can_be_blanked, embedded_secrets};

/// The fields through which a pod reads a Secret.
const SECRET_SOURCES: [&str; 6] = ["secretKeyRef", "secretRef", "secret", "secrets", "envSecretKeyRefs", "csi"];

/// The values of one job, or of several, that no message may quote.
#[derive(Clone, Default)]
pub struct Redactor {
    values: BTreeSet<String>,
    /// Lines that the driver's plugin has blanked.
    blanked_lines: BTreeSet<String>,
    /// The job has further ones that are not known here, such as those in its Secrets.
    pub is_partial: bool,
}

impl fmt::Debug for Redactor {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Redactor")
    }
}

impl FromIterator<Self> for Redactor {
    fn from_iter<All: IntoIterator<Item = Self>>(all: All) -> Self {
        let mut joined = Self::default();
        for one in all {
            joined.values.extend(one.values);
            joined.blanked_lines.extend(one.blanked_lines);
            joined.is_partial |= one.is_partial;
        }
        joined
    }
}

impl Redactor {
    /// For a job of which nothing is known.
    pub fn partial() -> Self {
        Self { is_partial: true, ..Self::default() }
    }

    /// For a log that has lines of this text, which the driver's plugin has blanked. Whatever stands in the log where
    /// the text has a gap is a secret.
    pub fn from_blanked(text: &str) -> Self {
        let blanked_lines = text.lines().filter(|line| line.contains(REDACTED)).map(String::from).collect();
        Self { blanked_lines, ..Self::default() }
    }

    /// The values in a spec and in these settings. The spec need not be valid. `public` has texts that are shown
    /// anyway, such as the application's name, so that a variable which repeats one does not blank it.
    pub fn new<'a>(
        spec: &SparkApplicationSpec,
        settings: impl IntoIterator<Item = Named<'a>>,
        public: &[&str],
    ) -> Self {
        let settings: Vec<Named> = settings.into_iter().collect();
        let in_settings = settings.iter().find(|it| it.name == Redaction::KEY).map(|it| it.value);
        let redaction = Redaction::new(spec.spark_conf.get(Redaction::KEY).map(String::as_str).or(in_settings));
        let mut collector = Collector { redaction, found: Self::default() };
        settings.into_iter().for_each(|setting| collector.add(setting));
        collector.add_field("", &json!(spec));
        let mut found = collector.found;
        found.is_partial |= spec.connect.as_ref().is_some_and(|server| server.token_secret.is_some());
        let of_spec = [&spec.image, &spec.main_class].into_iter().flatten().map(String::as_str);
        let public: Vec<&str> = of_spec.chain(public.iter().copied()).collect();
        found.values.retain(|value| !public.iter().any(|text| text.contains(value)));
        found
    }

    /// Whether the job has any value that its logs may quote and that must not be shown.
    pub fn has_secrets(&self) -> bool {
        self.is_partial || !self.values.is_empty()
    }

    /// The text with every known value blanked, and also whatever has the form of a credential.
    pub fn redact(&self, text: &str) -> String {
        let in_gaps = self.blanked_lines.iter().flat_map(|blanked| text.lines().filter_map(|line| gaps(blanked, line)));
        let in_text = embedded_secrets(text).chain(in_gaps.flatten()).filter(|found| can_be_blanked(found));
        let secrets: BTreeSet<&str> = self.values.iter().map(String::as_str).chain(in_text).collect();
        // Secrets may overlap, and each must go whole. So all are found before any is replaced.
        let mut places: Vec<_> = secrets.into_iter().flat_map(|secret| text.match_indices(secret)).collect();
        places.sort_unstable();
        let (mut redacted, mut done) = (String::new(), 0);
        for (start, secret) in places {
            if start >= done {
                redacted.extend([&text[done..start], REDACTED]);
            }
            done = done.max(start + secret.len());
        }
        redacted + &text[done..]
    }
}

/// What the line has in each gap of `blanked`, if it has all the rest.
fn gaps<'a>(blanked: &str, line: &'a str) -> Option<Vec<&'a str>> {
    let mut pieces = blanked.split(REDACTED);
    let (_, mut rest) = line.split_once(pieces.next().filter(|start| !start.trim().is_empty())?)?;
    let next_gap = |piece: &str| {
        let (gap, after) = if piece.is_empty() { (rest, "") } else { rest.split_once(piece)? };
        rest = after;
        Some(gap)
    };
    pieces.map(next_gap).collect()
}

struct Collector {
    redaction: Redaction,
    found: Redactor,
}

impl Collector {
    fn add(&mut self, named: Named<'_>) {
        let names_secret = [".secretKeyRef.", ".secrets.", ".tokenSecret."].iter().any(|it| named.name.contains(it));
        self.found.is_partial |= named.value == REDACTED || names_secret && named.name.starts_with("spark.kubernetes.");
        self.found.values.extend(self.redaction.texts_to_blank(named));
    }

    /// Walks the spec as JSON, so that templates, sidecars and fields that are added later are covered too.
    fn add_field(&mut self, field: &str, content: &Value) {
        match content {
            Value::Object(entries) if matches!(field, "sparkConf" | "hadoopConf" | "envVars") => {
                let prefix = if field == "hadoopConf" { "spark.hadoop." } else { "" };
                for (name, value) in entries {
                    self.add(Named::new(&format!("{prefix}{name}"), value.as_str().unwrap_or_default()));
                }
            }
            Value::Object(fields) => {
                self.found.is_partial |= SECRET_SOURCES.contains(&field) && !fields.is_empty();
                if let ("env", Some(name), Some(value)) = (field, content["name"].as_str(), content["value"].as_str()) {
                    self.add(Named::new(name, value));
                }
                fields.iter().for_each(|(field, content)| self.add_field(field, content));
            }
            Value::Array(items) if field == "arguments" => {
                let words: Vec<&str> = items.iter().filter_map(Value::as_str).collect();
                Named::arguments(&words).for_each(|argument| self.add(argument));
            }
            Value::Array(items) => items.iter().for_each(|item| self.add_field(field, item)),
            Value::String(text) if field == "javaOptions" => self.add(Named::new("JavaOptions", text)),
            Value::String(text) if field == "mainApplicationFile" => self.add(Named::new("spark.jars", text)),
            Value::String(text) => {
                self.found.values.extend(embedded_secrets(text).filter(|it| can_be_blanked(it)).map(String::from))
            }
            Value::Null | Value::Bool(_) | Value::Number(_) => {}
        }
    }
}
