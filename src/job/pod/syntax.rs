//! Kubernetes' rules for names and labels, and how to make any name obey them.

use ring::digest::{SHA256, digest};

/// The longest label value, DNS label, or name of a Service, volume or container.
pub const LABEL_LENGTH: usize = 63;
/// The longest name of most other objects.
pub const NAME_LENGTH: usize = 253;

/// Whether `text` starts and ends with a letter or digit, and has only those and `inner` between.
fn is_word(text: &str, inner: &str) -> bool {
    let alphanumeric = |c: char| c.is_ascii_alphanumeric();
    text.starts_with(alphanumeric)
        && text.ends_with(alphanumeric)
        && text.chars().all(|c| alphanumeric(c) || inner.contains(c))
}

fn is_lower_case(text: &str) -> bool {
    !text.contains(|c: char| c.is_ascii_uppercase())
}

/// The name of a volume, a container or a host.
pub fn is_dns_label(text: &str) -> bool {
    text.len() <= LABEL_LENGTH && is_lower_case(text) && is_word(text, "-")
}

/// The name of a Service.
pub fn is_service_name(text: &str) -> bool {
    is_dns_label(text) && text.starts_with(|c: char| c.is_ascii_lowercase())
}

/// The name of a pod, a ConfigMap and most other objects.
pub fn is_object_name(text: &str) -> bool {
    text.len() <= NAME_LENGTH && is_lower_case(text) && text.split('.').all(|part| is_word(part, "-"))
}

pub fn is_label_value(text: &str) -> bool {
    text.is_empty() || text.len() <= LABEL_LENGTH && is_word(text, "-_.")
}

/// The key of a label or an annotation.
pub fn is_label_key(text: &str) -> bool {
    let (prefix, name) = text.split_once('/').map_or((None, text), |(prefix, name)| (Some(prefix), name));
    prefix.is_none_or(is_object_name) && !name.is_empty() && is_label_value(name)
}

/// The name of a container's port.
pub fn is_port_name(text: &str) -> bool {
    text.len() <= 15 && is_dns_label(text) && !text.contains("--") && text.contains(|c: char| c.is_ascii_lowercase())
}

/// Eight hex digits that tell apart two names which were cut to the same text.
pub fn fingerprint(bytes: impl AsRef<[u8]>) -> String {
    hex::encode(&digest(&SHA256, bytes.as_ref()).as_ref()[..4])
}

/// At most `length` characters of `name`, as a DNS label. Different names may give the same stem.
pub fn stem(name: &str, length: usize) -> String {
    let dashed = name.chars().map(|c| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '-' });
    let cut: String = dashed.skip_while(|c| *c == '-').take(length).collect();
    match cut.trim_end_matches('-') {
        "" => "x".to_owned(),
        cut => cut.to_owned(),
    }
}

/// The longest name with which a pod can start. The API server accepts more, but the kubelet keeps a pod's logs in a
/// directory named `<namespace>_<name>_<uid>`, and a file's name has at most 255 bytes.
pub fn pod_name_length(namespace: &str) -> usize {
    const UID_LENGTH: usize = 36;
    255 - UID_LENGTH - "__".len() - namespace.len().min(LABEL_LENGTH)
}

/// `name` and `suffix` if together they are `valid`. Otherwise a stem of the name, its fingerprint and the suffix, in
/// at most `length` characters.
pub fn fit(name: &str, suffix: &str, length: usize, valid: fn(&str) -> bool) -> String {
    let whole = format!("{name}{suffix}");
    if whole.len() <= length && valid(&whole) {
        return whole;
    }
    let ending = format!("-{}{suffix}", fingerprint(name));
    let room = length.saturating_sub(ending.len());
    let fitted = format!("{}{ending}", stem(name, room));
    if valid(&fitted) { fitted } else { format!("x{}{ending}", stem(name, room.saturating_sub(1))) }
}
