//! The ids and keys of an attempt.
//!
//! All of them derive from the application's UID and the attempt's number, so a launch that is repeated after a crash
//! builds the same objects. Released drivers and statuses hold these values, so their definitions must not change.

use jiff::Timestamp;

use crate::lifecycle::cache::{ClusterConfig, Identity};
use crate::lifecycle::digest::digest;
use crate::pods::Attempt;

/// A launch that an earlier release began may have left a Secret without the values that pods now refer to. A driver
/// records its tag, so only launches are affected by a change of this.
const SECRET_FORMAT: &[u8] = b"hidden values";

/// A version 8 UUID, since clients expect a UUID.
pub fn submission_id(application: &Identity, number: u64) -> String {
    let mut bytes = digest(&[application.uid.as_bytes(), &number.to_be_bytes()]);
    bytes[6] = bytes[6] & 0x0f | 0x80;
    bytes[8] = bytes[8] & 0x3f | 0x80;
    [0..4, 4..6, 6..8, 8..10, 10..16].map(|part| hex::encode(&bytes[part])).join("-")
}

pub fn application_id(submission_id: &str) -> String {
    format!("spark-{}", submission_id.replace('-', ""))
}

/// The attempt without its tag.
pub fn derive(application: &Identity, submission_id: String, submitted: Timestamp, cluster: &ClusterConfig) -> Attempt {
    let keys = (cluster.keys)(&application.uid, &submission_id);
    Attempt {
        app_id: application_id(&submission_id),
        submission_id,
        tag: String::new(),
        submitted,
        link_key: keys.link,
        auth_secret: keys.auth,
        executor_values: Some(String::new()),
    }
}

/// The tag in the names of an attempt's objects. It changes with their content, and cannot be derived without the
/// operator's key.
pub fn tag(attempt: &Attempt, spec_digest: &str, layers: &str) -> String {
    hex::encode(&digest(&[&attempt.link_key, spec_digest.as_bytes(), layers.as_bytes(), SECRET_FORMAT])[..4])
}
