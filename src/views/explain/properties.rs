//! A job's settings, each with its source and the values that it overrode. Only values that are known to be
//! harmless are shown.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::{
    conf::{
        Layer, Redaction, Written,
        known::{self, Kind},
        properties,
    },
    job::Job,
    pods,
};

/// They size the pods, so they are listed even when nobody set them.
const ALWAYS_LISTED: [&str; 4] =
    ["spark.driver.cores", "spark.driver.memory", "spark.executor.cores", "spark.executor.memory"];

/// The operator writes these anew for each attempt, so what a preview holds would mislead.
const PER_ATTEMPT: [&str; 4] =
    ["spark.app.id", "spark.app.submitTime", "spark.driver.host", "spark.kubernetes.executor.podNamePrefix"];

#[derive(Serialize)]
#[serde(transparent)]
pub struct Properties(pub BTreeMap<String, Property>);

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Property {
    #[serde(flatten)]
    pub winner: Source,
    /// What Spark ends up with, if that is spelt differently or the operator adds to it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub effective: Option<String>,
    pub overrides: Vec<Source>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spark_default: Option<&'static str>,
    #[serde(skip)]
    pub kind: Option<Kind>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Source {
    /// `None` for a key that nobody set and that has no default.
    pub value: Option<String>,
    /// A [`Layer`], or `operator`.
    pub layer: String,
    pub origin: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub former_name: Option<String>,
}

impl Properties {
    /// Every key that was set, or the keys that `wanted` names or starts. The latter include the operator's own.
    pub fn of(job: &Job, wanted: Option<&str>) -> Result<Self, String> {
        let reader = PropertyReader { job, redaction: job.settings.redaction(), for_spark: for_spark(job) };
        let written = job.settings.iter().map(|(key, _)| key).chain(ALWAYS_LISTED);
        let keys: Vec<_> = match wanted.map(|key| known::current_name(key, job.version).unwrap_or(key)) {
            None => written.collect(),
            Some(key) if job.settings.setting(key).is_some() => vec![key],
            Some(key) if known::has_meaning(key, job.version) => vec![key],
            Some(start) => {
                let all = written.chain(reader.for_spark.keys().map(String::as_str));
                let found: Vec<_> = all.filter(|key| key.starts_with(start)).collect();
                match found.is_empty() {
                    true if known::lookup(start, job.version).is_some() => vec![start],
                    true => return Err(unknown(job, start)),
                    false => found,
                }
            }
        };
        Ok(Self(keys.into_iter().map(|key| (key.to_owned(), reader.property(key))).collect()))
    }
}

fn unknown(job: &Job, key: &str) -> String {
    let set = job.settings.iter().map(|(set, _)| set).find(|set| strsim::osa_distance(set, key) <= 2);
    let fix = match set.map(str::to_owned).or_else(|| known::nearest(key, job.version)) {
        Some(meant) => format!("did you mean {meant}?"),
        None => "leave the key out to see all that are set".to_owned(),
    };
    format!("{} sets no {key}, and Spark has no such key; {fix}", job.owner.name)
}

/// The driver's `spark.properties`, from the code that writes it.
fn for_spark(job: &Job) -> BTreeMap<String, String> {
    let objects = pods::preview(job, &pods::Options::default());
    let file = objects.iter().find_map(|object| object["stringData"]["spark.properties"].as_str());
    let read = properties::read(file.unwrap_or_default(), "spark.properties").unwrap_or_default();
    let mut for_spark: BTreeMap<_, _> = read.into_iter().map(|property| (property.key, property.value)).collect();
    for_spark.extend(PER_ATTEMPT.map(|key| (key.to_owned(), "(new for each attempt)".to_owned())));
    for_spark
}

struct PropertyReader<'a> {
    job: &'a Job,
    redaction: Redaction,
    for_spark: BTreeMap<String, String>,
}

impl PropertyReader<'_> {
    fn property(&self, key: &str) -> Property {
        let settings = &self.job.settings;
        let known = known::lookup(key, self.job.version);
        let (kind, spark_default) = (known.map(|known| known.kind), known.and_then(|known| known.default));
        let Some(setting) = settings.setting(key) else {
            return Property { winner: self.unset(key), effective: None, overrides: Vec::new(), spark_default, kind };
        };
        let written = setting.winner.value.as_str();
        // Text is not expanded, since a reference may lead to a secret that neither key nor result gives away.
        let expanded = settings.text(key).filter(|text| text != written && kind.is_some_and(|kind| kind != Kind::Text));
        let for_spark = self.for_spark.get(key).filter(|_| setting.winner.layer != Layer::Code).map(String::as_str);
        let effective = (for_spark.filter(|for_spark| for_spark.trim() != written.trim()).or(expanded.as_deref()))
            .filter(|_| !self.redaction.is_secret(key, written))
            .map(|effective| self.redaction.describe(key, effective).into_owned());
        let overrides = setting.overrides.iter().map(|lost| self.source(key, lost)).collect();
        Property { winner: self.source(key, &setting.winner), effective, overrides, spark_default, kind }
    }

    fn source(&self, key: &str, written: &Written) -> Source {
        Source {
            value: Some(self.redaction.describe(key, &written.value).into_owned()),
            layer: written.layer.to_string(),
            origin: written.origin.clone(),
            former_name: written.former_name.as_deref().map(str::to_owned),
        }
    }

    fn unset(&self, key: &str) -> Source {
        let settings = &self.job.settings;
        let default = settings.text(key);
        let is_default =
            |for_spark: &&String| default.as_ref().is_some_and(|default| settings.same_value(key, default, for_spark));
        let (value, layer, origin) = match self.for_spark.get(key).filter(|for_spark| !is_default(for_spark)) {
            Some(for_spark) => (Some(for_spark.as_str()), "operator", "written when the driver is created".to_owned()),
            None => {
                let origin = match known::lookup(key, self.job.version).and_then(|known| known.fallback) {
                    Some(other) => format!("follows {other}"),
                    None if default.is_some() => "Spark's default".to_owned(),
                    None => "not set, and there is no fixed default".to_owned(),
                };
                (default.as_deref(), "spark", origin)
            }
        };
        let value = value.map(|value| self.redaction.describe(key, value).into_owned());
        Source { value, layer: layer.to_owned(), origin, former_name: None }
    }
}
