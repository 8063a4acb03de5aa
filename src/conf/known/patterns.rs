//! The expressions of `redaction.txt`, which the driver's plugin reads too.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use regex::bytes::{Regex, RegexBuilder};

const FILE: &str = include_str!("redaction.txt");

/// The file says what each kind means.
pub struct Patterns {
    pub pod_name: Whole,
    pub own_name: Whole,
    pub secret_name: Whole,
    pub evident: Whole,
    pub harmless: Whole,
    pub telling: Whole,
    embedded: Vec<Regex>,
    part: Regex,
}

/// An expression that must match all of a text.
pub struct Whole(Regex);

impl Whole {
    pub fn matches(&self, text: &str) -> bool {
        self.0.is_match(text.as_bytes())
    }
}

pub static PATTERNS: LazyLock<Patterns> = LazyLock::new(|| {
    let kinds = read_kinds();
    let whole = |kind: &str| Whole(compile(&format!("^(?:{})$", kinds[kind].join("|"))));
    Patterns {
        pod_name: whole("podName"),
        own_name: whole("ownName"),
        secret_name: whole("secretName"),
        evident: whole("evident"),
        harmless: whole("harmless"),
        telling: whole("telling"),
        embedded: kinds["embedded"].iter().map(|expression| compile(expression)).collect(),
        part: compile(&kinds["part"].join("|")),
    }
});

impl Patterns {
    /// Whatever stands in the place of a credential in the text.
    pub fn embedded<'a>(&'a self, text: &'a str) -> impl Iterator<Item = &'a str> {
        let matching = self.embedded.iter().filter(|pattern| pattern.is_match(text.as_bytes()));
        let matches = matching.flat_map(|pattern| pattern.captures_iter(text.as_bytes()));
        matches.filter_map(|groups| text.get(groups.iter().skip(1).flatten().next()?.range()))
    }

    pub fn parts<'a>(&'a self, value: &'a str) -> impl Iterator<Item = &'a str> {
        self.part.find_iter(value.as_bytes()).filter_map(|part| value.get(part.range()))
    }
}

fn read_kinds() -> BTreeMap<&'static str, Vec<String>> {
    let mut kinds: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    for (kind, written) in FILE.lines().filter(|line| !line.starts_with('#')).filter_map(|line| line.split_once(' ')) {
        let mut expression = written.to_owned();
        for (name, alternatives) in &kinds {
            expression = expression.replace(&format!("%{name}%"), &format!("(?:{})", alternatives.join("|")));
        }
        kinds.entry(kind).or_default().push(expression);
    }
    kinds
}

/// Without Unicode, `\w` and its kin mean what they do in Java.
fn compile(expression: &str) -> Regex {
    RegexBuilder::new(expression).unicode(false).build().expect("redaction.txt holds valid expressions")
}
