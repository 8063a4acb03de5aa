//! Faults and warnings by file and line, in the form that editors and CI systems link to.

use std::fmt;
use std::rc::Rc;

use serde::Serialize;

use super::yaml::Node;
use crate::conf::Fault;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Finding {
    pub file: String,
    pub line: Option<usize>,
    pub severity: Severity,
    /// Empty for a fault of the whole file.
    pub field: String,
    pub message: String,
}

impl Finding {
    pub(super) fn in_file(file: &str, line: Option<usize>, message: String) -> Self {
        Self { file: file.into(), line, severity: Severity::Error, field: String::new(), message }
    }

    /// The finding without its severity.
    fn text(&self, severity: &str) -> String {
        let line = self.line.map(|line| format!(":{line}")).unwrap_or_default();
        let field = if self.field.is_empty() { String::new() } else { format!("{}: ", self.field) };
        format!("{}{line}: {severity}{field}{}", self.file, self.message)
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text(if self.severity == Severity::Error { "error: " } else { "warning: " }))
    }
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Findings(pub Vec<Finding>);

impl Findings {
    pub fn count(&self, severity: Severity) -> usize {
        self.0.iter().filter(|finding| finding.severity == severity).count()
    }

    /// Puts the findings of each file in the order of its lines.
    pub fn sort(&mut self) {
        self.0.sort_by(|one, other| (&one.file, one.line).cmp(&(&other.file, other.line)));
        self.0.dedup();
    }

    /// Prints the warnings to standard error, and fails with the faults if there are any.
    pub fn report(mut self) -> Result<(), String> {
        self.sort();
        let (faults, warnings): (Vec<_>, Vec<_>) =
            self.0.iter().partition(|finding| finding.severity == Severity::Error);
        warnings.iter().for_each(|warning| eprintln!("warning: {}", warning.text("")));
        match faults.is_empty() {
            true => Ok(()),
            false => Err(faults.iter().map(|fault| fault.text("")).collect::<Vec<_>>().join("\nerror: ")),
        }
    }
}

/// The document that an object was read from.
#[derive(Clone)]
pub struct Place {
    file: Rc<str>,
    document: Rc<Node>,
    /// Whether the job's spec is the document's `spec.template`.
    is_template: bool,
}

impl Place {
    pub(super) fn new(file: Rc<str>, document: Node, is_template: bool) -> Self {
        Self { file, document: Rc::new(document), is_template }
    }

    pub(super) fn document(&self) -> &Node {
        &self.document
    }

    /// Finds the line of a fault whose field is a path in the document. Any other fault gets the document's first.
    pub fn of_document(&self, severity: Severity, Fault { field, message }: Fault) -> Finding {
        Finding { file: self.file.to_string(), line: Some(self.document.line_of(&field)), severity, field, message }
    }

    /// Finds the line of a fault whose field is a path in the job's spec.
    pub fn of_job(&self, severity: Severity, mut fault: Fault) -> Finding {
        if let Some(rest) = fault.field.strip_prefix("spec.").filter(|_| self.is_template) {
            fault.field = format!("spec.template.{rest}");
        }
        self.of_document(severity, fault)
    }

    /// A job's warning, which starts with its field.
    pub fn warning(&self, text: &str) -> Finding {
        let (field, message) = text.split_once(": ").unwrap_or(("", text));
        self.of_job(Severity::Warning, Fault::new(field, message))
    }
}
