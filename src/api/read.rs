//! Reads a spec so that a value of the wrong shape is reported by its field.

use serde::Deserializer;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::conf::{Fault, Faults};

/// Reads the JSON of an object's `spec`. Unknown fields are ignored, since clients send some.
pub fn read_spec<T: DeserializeOwned>(raw_json: &str) -> Result<T, Faults> {
    let fault = |error: serde_json::Error| Fault { field: "spec".into(), message: error.to_string() };
    let value: Value = serde_json::from_str(raw_json).map_err(|error| Faults(vec![fault(error)]))?;
    read_value(&value, "spec").map_err(|fault| Faults(vec![fault]))
}

/// Reads the value that was found at `field`.
pub fn read_value<'a, T: DeserializeOwned>(value: impl Deserializer<'a>, field: &str) -> Result<T, Fault> {
    serde_path_to_error::deserialize(value).map_err(|error| {
        let field = match error.path().to_string().as_str() {
            "." => field.to_owned(),
            index if index.starts_with('[') => format!("{field}{index}"),
            path => format!("{field}.{path}"),
        };
        Fault { field, message: error.into_inner().to_string() }
    })
}
