//! Spark's version, as far as behaviour depends on it.

use std::fmt;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SparkVersion {
    pub major: u32,
    pub minor: u32,
    pub patch: u32,
}

impl SparkVersion {
    /// A version that could not be read. It sorts first, so it gets only what every Spark understands.
    pub const UNKNOWN: Self = Self::new(0, 0, 0);

    /// The release lines that the driver plugin serves and the table of known keys describes, oldest first.
    pub const SUPPORTED: [(u32, u32); 5] = [(3, 5), (4, 0), (4, 1), (4, 2), (4, 3)];

    pub const fn new(major: u32, minor: u32, patch: u32) -> Self {
        Self { major, minor, patch }
    }

    /// Reads `sparkVersion`, which is free text: `3.5`, `v3.1.1` and `4.0.0-preview2` all occur.
    pub fn parse(text: &str) -> Self {
        let mut numbers = text.trim().trim_start_matches(['v', 'V']).split('.').map(|part| {
            let digits = part.find(|c: char| !c.is_ascii_digit()).unwrap_or(part.len());
            part[..digits].parse().ok()
        });
        match (numbers.next().flatten(), numbers.next().flatten()) {
            (Some(major), Some(minor)) => Self::new(major, minor, numbers.next().flatten().unwrap_or(0)),
            _ => Self::UNKNOWN,
        }
    }

    pub fn at_least(self, major: u32, minor: u32) -> bool {
        (self.major, self.minor) >= (major, minor)
    }

    pub fn is_supported(self) -> bool {
        Self::SUPPORTED.contains(&(self.major, self.minor))
    }

    /// The index in [`Self::SUPPORTED`] of the line that behaves most like this version.
    pub(super) fn nearest_line(self) -> usize {
        Self::SUPPORTED.iter().rposition(|&(major, minor)| self.at_least(major, minor)).unwrap_or(0)
    }
}

impl fmt::Display for SparkVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}.{}", self.major, self.minor, self.patch)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_are_read_as_people_write_them() {
        for (text, expected) in [
            ("3.5.10", SparkVersion::new(3, 5, 10)),
            (" v3.1.1 ", SparkVersion::new(3, 1, 1)),
            ("4.0", SparkVersion::new(4, 0, 0)),
            ("4.0.0-preview2", SparkVersion::new(4, 0, 0)),
            ("3.5.1-amzn-0", SparkVersion::new(3, 5, 1)),
            ("latest", SparkVersion::UNKNOWN),
            ("4", SparkVersion::UNKNOWN),
            ("", SparkVersion::UNKNOWN),
        ] {
            assert_eq!(SparkVersion::parse(text), expected, "{text}");
        }
    }
}
