//! The type of a key's value, and the bounds that Spark puts on it.

use crate::conf::{Malformed, SizeUnit, TimeUnit, units};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Text,
    Flag,
    Int,
    Long,
    Number,
    Size(SizeUnit),
    Duration(TimeUnit),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Any,
    AboveZero,
    NotNegative,
    /// The choices, between bars.
    OneOf(&'static str),
}

impl Rule {
    pub(super) fn parse(column: &'static str) -> Self {
        match column {
            "+" => Self::AboveZero,
            "0+" => Self::NotNegative,
            _ => column.strip_prefix('|').map_or(Self::Any, Self::OneOf),
        }
    }
}

impl Kind {
    pub(super) fn parse(column: &str) -> Option<Self> {
        Some(match column {
            "text" => Self::Text,
            "boolean" => Self::Flag,
            "int" => Self::Int,
            "long" => Self::Long,
            "double" => Self::Number,
            "bytes" => Self::Size(SizeUnit::Byte),
            "KiB" => Self::Size(SizeUnit::Kibibyte),
            "MiB" => Self::Size(SizeUnit::Mebibyte),
            "ns" => Self::Duration(TimeUnit::Nanosecond),
            "us" => Self::Duration(TimeUnit::Microsecond),
            "ms" => Self::Duration(TimeUnit::Millisecond),
            "s" => Self::Duration(TimeUnit::Second),
            "min" => Self::Duration(TimeUnit::Minute),
            _ => return None,
        })
    }

    pub(super) fn check(self, text: &str, rule: Rule) -> Result<(), Malformed> {
        let amount = match self {
            Self::Text => return Ok(()),
            Self::Flag => return units::parse_flag(text).map(drop),
            Self::Int => f64::from(units::parse_int(text)?),
            Self::Long => units::parse_integer(text)? as f64,
            Self::Number => units::parse_number(text)?,
            Self::Size(unit) => (units::parse_size(text, unit)? / unit.bytes()) as f64,
            Self::Duration(unit) => unit.truncate(units::parse_duration(text, unit)?).as_secs_f64(),
        };
        match (rule, self) {
            (Rule::AboveZero, Self::Size(_) | Self::Duration(_)) if amount <= 0.0 => {
                Err(Malformed("is not above 0 in the unit that Spark rounds this key down to; raise it"))
            }
            (Rule::AboveZero, _) if amount <= 0.0 => Err(Malformed("is not above 0; raise it")),
            (Rule::NotNegative, _) if amount < 0.0 => Err(units::NEGATIVE),
            _ => self.respell(text).map(drop),
        }
    }

    /// The value in a spelling that every Spark reads, or `None` if it already has one.
    pub fn respell(self, text: &str) -> Result<Option<String>, Malformed> {
        match self {
            Self::Size(unit) => units::respell_size(text, unit),
            Self::Duration(unit) => units::respell_duration(text, unit),
            _ => Ok(None),
        }
    }
}
