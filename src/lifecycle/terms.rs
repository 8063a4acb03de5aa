//! The parts of a spec that govern its life cycle, and the digests by which an edit is found, also after downtime.

use std::sync::Arc;

use jiff::SignedDuration;
use serde_json::Value;

use super::attempt::digest;
use super::clock::seconds;
use super::{Custom, Stored};
use crate::api::{self, Restart, RestartPolicy, SparkApplicationSpec, SparkConnectSpec};
use crate::conf::Faults;

/// The keys that say how many executors there are. An edit of these alone resizes in place.
const SIZE_KEYS: [&str; 4] = [
    "spark.executor.instances",
    "spark.dynamicAllocation.minExecutors",
    "spark.dynamicAllocation.maxExecutors",
    "spark.dynamicAllocation.initialExecutors",
];

const SIZE_FIELDS: [(&str, &[&str]); 3] = [
    ("executor", &["instances"]),
    ("dynamicAllocation", &["minExecutors", "maxExecutors", "initialExecutors"]),
    ("sparkConf", &SIZE_KEYS),
];

/// Read leniently, since even an invalid spec can be suspended, edited and expired.
#[derive(Clone, Debug, Default)]
pub struct Terms {
    pub suspend: bool,
    pub time_to_live: Option<SignedDuration>,
    pub restart: RestartPolicy,
    /// `<digest of all that an edit reruns>-<digest of the size>`. Stored in ledgers, so its definition must not change.
    pub digest: String,
}

/// How a spec differs from an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edit {
    None,
    Size,
    Other,
}

impl Terms {
    pub fn read(stored: &Stored) -> Self {
        let mut spec = match serde_json::from_str(&stored.spec) {
            Ok(Value::Object(spec)) => spec,
            _ => serde_json::Map::new(),
        };
        let suspend = spec.remove("suspend").is_some_and(|suspend| suspend == true);
        let time_to_live = spec.remove("timeToLiveSeconds").and_then(|ttl| ttl.as_i64()).map(seconds);
        let mut restart: RestartPolicy = spec
            .get("restartPolicy")
            .and_then(|policy| serde::Deserialize::deserialize(policy).ok())
            .unwrap_or_default();
        if stored.identity.kind == Custom::Connect {
            restart.type_ = Some("Always".into());
        }
        // The schema's default comes and goes with the CRD, which is no edit.
        if spec.get("mode").is_some_and(|mode| mode == "cluster") {
            spec.remove("mode");
        }
        let mut size = Vec::new();
        for (parent, fields) in SIZE_FIELDS {
            let mut block = spec.get_mut(parent).and_then(Value::as_object_mut);
            size.extend(fields.iter().map(|field| block.as_mut().and_then(|block| block.remove(*field))));
            if block.is_some_and(|block| block.is_empty()) {
                spec.remove(parent);
            }
        }
        let mut rest = Value::Object(spec);
        rest.sort_all_objects();
        let [rest, size] = [rest, size.into()].map(|part| digest(&[part.to_string().as_bytes()]));
        let digest = format!("{}-{}", hex::encode(&rest[..10]), hex::encode(&size[..4]));
        Self { suspend, time_to_live, restart, digest }
    }

    pub fn edit_since(&self, earlier: &str) -> Edit {
        if self.digest == earlier {
            Edit::None
        } else if earlier.split('-').next() == Some(self.shape()) {
            Edit::Size
        } else {
            Edit::Other
        }
    }

    /// The digest without the size.
    pub fn shape(&self) -> &str {
        self.digest.split('-').next().unwrap_or_default()
    }

    pub fn restarts(&self) -> Restart {
        self.restart.kind().unwrap_or_default()
    }
}

pub fn read_spec(stored: &Stored) -> Result<Arc<SparkApplicationSpec>, Faults> {
    Ok(Arc::new(match stored.identity.kind {
        Custom::Connect => api::read_spec::<SparkConnectSpec>(&stored.spec)?.to_application(&stored.identity.name),
        _ => api::read_spec(&stored.spec)?,
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn terms(spec: &str) -> Terms {
        Terms::read(&Stored { spec: spec.into(), ..Stored::default() })
    }

    #[test]
    fn only_an_edit_that_changes_the_job_reruns_it() {
        let before = terms(r#"{"image":"a","executor":{"cores":1}}"#).digest;
        for (spec, edit) in [
            (r#"{"executor":{"cores":1},"image":"a","mode":"cluster"}"#, Edit::None),
            (r#"{"image":"a","executor":{"cores":1},"suspend":true,"timeToLiveSeconds":5}"#, Edit::None),
            (r#"{"image":"a","executor":{"cores":1,"instances":4}}"#, Edit::Size),
            (r#"{"image":"a","executor":{"cores":1},"dynamicAllocation":{"maxExecutors":4}}"#, Edit::Size),
            (r#"{"image":"a","executor":{"cores":1},"sparkConf":{"spark.executor.instances":"4"}}"#, Edit::Size),
            (r#"{"image":"a","executor":{"cores":1},"dynamicAllocation":{"enabled":true}}"#, Edit::Other),
            (r#"{"image":"b","executor":{"cores":1,"instances":4}}"#, Edit::Other),
        ] {
            assert_eq!(terms(spec).edit_since(&before), edit, "{spec}");
        }
    }
}
