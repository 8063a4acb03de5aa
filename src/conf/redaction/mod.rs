//! Decides which values may be shown: only those that are known to be harmless.
//!
//! A list of the words in credentials' names is never complete. So it only tells which of the other values are hidden
//! even when they are short, or look like a number or a path.

use std::borrow::Cow;

use regex::{Regex, RegexBuilder};

use super::java_options;
use super::known::{self, Kind, PATTERNS};

/// What stands in for a hidden value, as in Spark's own UI.
pub const REDACTED: &str = "*********(redacted)";

/// Shorter values would blank parts of ordinary words and numbers.
const SHORTEST_SECRET: usize = 4;
/// Spark's own keys that take any text.
const FREE_TEXT: [&str; 5] = ["JavaOptions", ".remote", ".description", ".parameters", ".values"];

/// What is known of a value, from the least to the most reason to hide it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sensitivity {
    Harmless,
    Unknown,
    /// Its name or its form is that of a credential.
    Secret,
}

/// The rules of `known/redaction.txt`, and an application's `spark.redaction.regex`, which can only hide more.
#[derive(Clone, Debug, Default)]
pub struct Redaction {
    custom: Custom,
}

#[derive(Clone, Debug, Default)]
enum Custom {
    #[default]
    None,
    Pattern(Regex),
    /// A pattern that only Java can run. It might match anything.
    Unreadable,
}

/// A value with the name that it is given under: a setting, a variable, or an argument after its flag.
#[derive(Clone, Copy)]
pub struct Named<'a> {
    /// Empty if it has none.
    pub name: &'a str,
    pub value: &'a str,
}

impl<'a> Named<'a> {
    pub fn new(name: &'a str, value: &'a str) -> Self {
        Self { name, value }
    }

    /// One word of a command line, such as `-Dname=value`. `previous` is the word before it.
    pub fn argument(previous: &'a str, word: &'a str) -> Self {
        let is_name = |name: &str| name.chars().all(|it| it.is_ascii_alphanumeric() || "._-".contains(it));
        let follows_flag = previous.starts_with('-') && is_name(previous) && !word.starts_with('-');
        let is_assignment = |name: &str, value: &str| {
            // Base64 ends in equals signs.
            (is_name(name) || name.starts_with("-XX:"))
                && !value.trim_start_matches('=').is_empty()
                && !(follows_flag && PATTERNS.secret_name.matches(previous))
                && !PATTERNS.harmless.matches(&format!("={word}"))
        };
        match word.split_once('=') {
            Some((name, value)) if is_assignment(name, value) => Self::new(name.trim_start_matches("-D"), value),
            _ => Self::new(if follows_flag { previous } else { "" }, word),
        }
    }

    /// Each word of a command line.
    pub fn arguments<Word: AsRef<str>>(words: &'a [Word]) -> impl Iterator<Item = Self> {
        let previous = std::iter::once("").chain(words.iter().map(Word::as_ref));
        previous.zip(words).map(|(previous, word)| Self::argument(previous, word.as_ref()))
    }

    /// The options, if the value is a list of them.
    fn options(self) -> Option<Vec<String>> {
        let takes_options = ["JavaOptions", "_OPTS", "_OPTIONS"].iter().any(|ending| self.name.ends_with(ending));
        takes_options.then(|| java_options::split(self.value))
    }
}

impl Redaction {
    pub const KEY: &str = "spark.redaction.regex";

    /// `pattern` is the value of [`Self::KEY`], if it is set.
    pub fn new(pattern: Option<&str>) -> Self {
        let compile = |pattern| RegexBuilder::new(pattern).size_limit(1 << 18).build();
        Self { custom: pattern.map_or(Custom::None, |text| compile(text).map_or(Custom::Unreadable, Custom::Pattern)) }
    }

    pub fn is_readable(&self) -> bool {
        !matches!(self.custom, Custom::Unreadable)
    }

    /// Whether the key names something that a pod shows to whoever can read it, such as an image.
    pub fn is_shown_by_pods(key: &str) -> bool {
        PATTERNS.pod_name.matches(key)
    }

    pub fn sensitivity(&self, named: Named<'_>) -> Sensitivity {
        let Named { name, value } = named;
        if Self::is_shown_by_pods(name) {
            return Sensitivity::Harmless;
        }
        if embedded_secrets(value).next().is_some() {
            return Sensitivity::Secret;
        }
        if PATTERNS.own_name.matches(name) {
            return Sensitivity::Harmless;
        }
        match &self.custom {
            Custom::Pattern(pattern) if pattern.is_match(name) || pattern.is_match(value) => {
                return Sensitivity::Secret;
            }
            Custom::Unreadable => return Self::default().sensitivity(named).max(Sensitivity::Unknown),
            Custom::Pattern(_) | Custom::None => {}
        }
        let (kind, assignment) = (known::kind_in_any_release(name), format!("{name}={}", value.trim()));
        let is_typed = kind.is_some_and(|kind| kind != Kind::Text);
        if PATTERNS.evident.matches(&assignment) || is_typed && value.starts_with(|it: char| it.is_ascii_digit()) {
            return Sensitivity::Harmless;
        }
        if PATTERNS.secret_name.matches(name) {
            return Sensitivity::Secret;
        }
        if let Some(options) = named.options() {
            return Named::arguments(&options).map(|it| self.sensitivity(it)).max().unwrap_or(Sensitivity::Harmless);
        }
        let has_query = value.contains("://") && value.contains('?');
        let is_sparks = kind.is_some() && !has_query && !FREE_TEXT.iter().any(|ending| name.ends_with(ending));
        if is_sparks || PATTERNS.harmless.matches(&assignment) { Sensitivity::Harmless } else { Sensitivity::Unknown }
    }

    /// Whether the value may be a secret, which holds unless it is known to be harmless.
    pub fn is_secret(&self, key: &str, value: &str) -> bool {
        self.sensitivity(Named::new(key, value)) != Sensitivity::Harmless
    }

    /// The value, or [`REDACTED`].
    pub fn show<'a>(&self, key: &str, value: &'a str) -> &'a str {
        if self.is_secret(key, value) { REDACTED } else { value }
    }

    /// As [`Self::show`], for a reader and not for a program: a list of options keeps those that are harmless.
    pub fn describe<'a>(&self, key: &str, value: &'a str) -> Cow<'a, str> {
        let shown = self.show(key, value);
        let Some(options) = Named::new(key, value).options().filter(|_| shown != value && !self.is_secret(key, ""))
        else {
            return shown.into();
        };
        let describe = |(option, named): (&String, Named)| match option.strip_suffix(named.value) {
            _ if !self.is_secret(named.name, named.value) && embedded_secrets(option).next().is_none() => {
                option.clone()
            }
            Some(name) if name.starts_with('-') => format!("{name}{REDACTED}"),
            _ => REDACTED.to_owned(),
        };
        options.iter().zip(Named::arguments(&options)).map(describe).collect::<Vec<_>>().join(" ").into()
    }

    /// Whether the value is kept out of pods and messages too. A short word under an ordinary name is not: it would
    /// blank the same word wherever else it stands.
    pub fn belongs_in_secret(&self, named: Named<'_>) -> bool {
        match (self.sensitivity(named), named.options()) {
            (Sensitivity::Harmless, _) => false,
            (Sensitivity::Secret, _) => true,
            (Sensitivity::Unknown, Some(options)) => Named::arguments(&options).any(|it| self.belongs_in_secret(it)),
            (Sensitivity::Unknown, None) => PATTERNS.telling.matches(named.value.trim()),
        }
    }

    /// What to blank in a message on account of this value: all of it, and the parts that may be quoted alone.
    pub fn texts_to_blank(&self, named: Named<'_>) -> Vec<String> {
        if !self.belongs_in_secret(named) {
            return Vec::new();
        }
        let mut texts: Vec<String> = embedded_secrets(named.value).map(String::from).collect();
        if let Some(options) = named.options() {
            texts.extend(Named::arguments(&options).flat_map(|option| self.texts_to_blank(option)));
        } else {
            let parts = named.value.lines().map(str::trim).chain(PATTERNS.parts(named.value));
            texts.extend(parts.filter(|part| self.belongs_in_secret(Named::new("", part))).map(String::from));
            texts.push(named.value.trim().to_owned());
        }
        texts.retain(|text| can_be_blanked(text));
        texts
    }
}

/// The credentials inside a longer text, such as `-Ddb.password=x`, `"token": "x"` or `://user:x@`.
pub fn embedded_secrets(text: &str) -> impl Iterator<Item = &str> {
    let is_stand_in = |found: &str| {
        let is_path = found.starts_with('/') && PATTERNS.evident.matches(&format!("file={found}"));
        is_path || ["None", "null", REDACTED].contains(&found) || PATTERNS.evident.matches(&format!("={found}"))
    };
    PATTERNS.embedded(text).filter(move |found| !is_stand_in(found))
}

pub fn can_be_blanked(secret: &str) -> bool {
    secret.len() >= SHORTEST_SECRET && !REDACTED.contains(secret)
}

#[cfg(test)]
mod tests;
