//! The key of one attempt. It is derived, so that the operator never has to read a Secret back.

use std::fmt;

use ring::hmac;

/// What the operator and one attempt's driver both know.
#[derive(Clone)]
pub struct Key {
    link: [u8; 32],
    auth_secret: [u8; 32],
}

impl Key {
    pub fn derive(operator_key: &[u8], app_uid: &str, submission_id: &str) -> Self {
        let derive = |purpose: &[u8]| mac(operator_key, &[purpose, app_uid.as_bytes(), submission_id.as_bytes()]);
        Self { link: derive(b"link"), auth_secret: derive(b"auth-secret") }
    }

    /// The link's key. The driver reads it from a file, as 64 hexadecimal digits.
    pub fn bytes(&self) -> [u8; 32] {
        self.link
    }

    /// The secret of Spark's own RPC. Executors hold it, so it must not reveal the link's key.
    pub fn auth_secret(&self) -> [u8; 32] {
        self.auth_secret
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Key").finish_non_exhaustive()
    }
}

/// HMAC-SHA256 of the parts, each after its length, so that no two lists give the same input.
pub(super) fn mac(key: &[u8], parts: &[&[u8]]) -> [u8; 32] {
    let mut context = hmac::Context::with_key(&hmac::Key::new(hmac::HMAC_SHA256, key));
    for part in parts {
        context.update(&(part.len() as u64).to_be_bytes());
        context.update(part);
    }
    let mut tag = [0; 32];
    tag.copy_from_slice(context.sign().as_ref());
    tag
}
