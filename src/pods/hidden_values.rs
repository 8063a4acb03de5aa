//! Takes the values that may be secret out of a pod, and leaves references to a Secret in their place.
//!
//! A value's key in the Secret is a keyed digest of the value. So pods that have the same values refer to the same keys,
//! whichever leader builds them, and a key tells nothing about its value.

use k8s_openapi::api::core::v1::{Container, EnvVar, EnvVarSource, Pod, SecretKeySelector};
use ring::hmac;

use super::context::BuildContext;
use super::java_options::JAVA_OPTION;
use super::names;
use crate::api::TextMap;
use crate::conf::{Named, Redaction, Sensitivity};

/// The start of a value's key, which is also the name of a variable that holds a part of a longer text.
const KEY_PREFIX: &str = "FIRESTEEL_VALUE_";

/// The values that have been taken out so far.
pub(super) struct HiddenValues {
    /// By their keys in the Secret.
    pub values: TextMap,
    redaction: Redaction,
    digest_key: hmac::Key,
    secret: String,
}

/// A text as the kubelet reads it.
enum Piece<'a> {
    Literal(String),
    /// `$(NAME)`.
    Reference(&'a str),
}

impl HiddenValues {
    pub fn new(cx: BuildContext<'_>) -> Self {
        Self {
            values: TextMap::new(),
            redaction: cx.job.redaction(),
            digest_key: hmac::Key::new(hmac::HMAC_SHA256, &cx.attempt.link_key),
            secret: names::secret(cx.job, cx.attempt),
        }
    }

    /// Tells this set of values from any other.
    pub fn digest(&self) -> String {
        self.digest_of(&self.values.keys().map(String::as_str).collect::<String>())
    }

    fn digest_of(&self, text: &str) -> String {
        hex::encode_upper(&hmac::sign(&self.digest_key, text.as_bytes()).as_ref()[..8])
    }

    /// The last `arguments` words of the first container's command line are the application's own.
    pub fn take_from(&mut self, pod: &mut Pod, mut arguments: usize) {
        for container in containers(pod) {
            let mut parts = Vec::new();
            container.env.iter_mut().flatten().for_each(|variable| self.take_variable(variable, &mut parts));
            self.take_words(container.command.as_deref_mut().unwrap_or_default(), 0, &mut parts);
            self.take_words(container.args.as_deref_mut().unwrap_or_default(), arguments, &mut parts);
            arguments = 0;
            if !parts.is_empty() {
                // The kubelet expands only the variables that come earlier.
                container.env.get_or_insert_default().splice(..0, parts);
            }
        }
    }

    /// `parts` gets the variables that must be defined before this one.
    pub fn take_variable(&mut self, variable: &mut EnvVar, parts: &mut Vec<EnvVar>) {
        let Some(text) = &variable.value else { return };
        let is_option = variable.name.starts_with(JAVA_OPTION);
        let named = if is_option { Named::argument("", text) } else { Named::new(&variable.name, text) };
        if !self.redaction.belongs_in_secret(named) {
            return;
        }
        match pieces(text).as_slice() {
            [Piece::Literal(value)] => *variable = self.variable(Some(&variable.name), value),
            _ => variable.value = Some(self.take_text(text, parts)),
        }
    }

    /// Most words of a command line are the operator's own or a script. Those go only if they hold a credential.
    fn take_words(&mut self, words: &mut [String], arguments: usize, parts: &mut Vec<EnvVar>) {
        let first_argument = words.len().saturating_sub(arguments);
        let goes = |(index, named): (usize, Named)| {
            let has_query = named.value.contains("://") && named.value.contains('?');
            match index >= first_argument || has_query {
                true => self.redaction.belongs_in_secret(named),
                false => self.redaction.sensitivity(named) == Sensitivity::Secret,
            }
        };
        let going: Vec<bool> = Named::arguments(words).enumerate().map(goes).collect();
        for (word, _) in words.iter_mut().zip(going).filter(|(_, goes)| *goes) {
            *word = self.take_text(word, parts);
        }
    }

    /// A text that the kubelet expands to the same as `text`, once `parts` are defined. The kubelet expands nothing in a
    /// Secret's value, so the text's own references stay.
    pub fn take_text(&mut self, text: &str, parts: &mut Vec<EnvVar>) -> String {
        let mut replace = |piece| match piece {
            Piece::Reference(reference) => reference.to_owned(),
            Piece::Literal(value) => {
                let part = self.variable(None, &value);
                let reference = format!("$({})", part.name);
                if !parts.contains(&part) {
                    parts.push(part);
                }
                reference
            }
        };
        pieces(text).into_iter().map(&mut replace).collect()
    }

    /// Without a name, the variable is called as its key is.
    fn variable(&mut self, name: Option<&str>, value: &str) -> EnvVar {
        let key = format!("{KEY_PREFIX}{}", self.digest_of(value));
        self.values.insert(key.clone(), value.to_owned());
        let name = name.unwrap_or(&key).to_owned();
        let secret_key_ref = Some(SecretKeySelector { name: self.secret.clone(), key, optional: None });
        EnvVar { name, value: None, value_from: Some(EnvVarSource { secret_key_ref, ..EnvVarSource::default() }) }
    }

    /// Has the pod take these values from another Secret than the attempt's.
    pub fn refer_to(&self, secret: &str, pod: &mut Pod) {
        let variables = containers(pod).flat_map(|container| container.env.iter_mut().flatten());
        let sources = variables.filter_map(|variable| variable.value_from.as_mut()?.secret_key_ref.as_mut());
        for source in sources.filter(|source| self.values.contains_key(&source.key)) {
            source.name = secret.to_owned();
        }
    }
}

fn containers(pod: &mut Pod) -> impl Iterator<Item = &mut Container> {
    pod.spec.iter_mut().flat_map(|spec| spec.containers.iter_mut().chain(spec.init_containers.iter_mut().flatten()))
}

/// Splits by the kubelet's rules, under which `$$` is one dollar sign.
fn pieces(mut text: &str) -> Vec<Piece<'_>> {
    let (mut pieces, mut literal) = (Vec::new(), String::new());
    while let Some(dollar) = text.find('$') {
        literal.push_str(&text[..dollar]);
        text = &text[dollar..];
        if let Some(end) = text.starts_with("$(").then(|| text.find(')')).flatten() {
            pieces.extend((!literal.is_empty()).then(|| Piece::Literal(std::mem::take(&mut literal))));
            pieces.push(Piece::Reference(&text[..=end]));
            text = &text[end + 1..];
        } else {
            literal.push('$');
            text = text.strip_prefix("$$").unwrap_or(&text[1..]);
        }
    }
    literal.push_str(text);
    pieces.extend((!literal.is_empty()).then_some(Piece::Literal(literal)));
    pieces
}

/// Puts the values back, as they would be written in a pod that hides nothing.
#[cfg(test)]
pub(crate) fn reveal(pod: &mut Pod, values: &TextMap) {
    let escaped = |key: &str| values.get(key).map(|value| super::text::for_kubelet(&value.replace("$(", "$$(")));
    let expand = |text: &mut String| {
        for key in values.keys().filter(|key| key.starts_with(KEY_PREFIX)) {
            *text = text.replace(&format!("$({key})"), &escaped(key).unwrap());
        }
    };
    for container in containers(pod) {
        for variable in container.env.iter_mut().flatten() {
            let source = variable.value_from.as_ref().and_then(|source| source.secret_key_ref.as_ref());
            if let Some(key) = source.map(|source| &source.key).filter(|key| key.starts_with(KEY_PREFIX)) {
                variable.value = Some(escaped(key).unwrap_or_else(|| panic!("no Secret holds {}", variable.name)));
                variable.value_from = None;
            }
            variable.value.iter_mut().for_each(expand);
        }
        container.env.iter_mut().for_each(|env| env.retain(|variable| !variable.name.starts_with(KEY_PREFIX)));
        container.command.iter_mut().chain(&mut container.args).flatten().for_each(expand);
    }
}
