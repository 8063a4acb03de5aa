//! Kubernetes quantities, in which `m` is a thousandth and `G` a power of ten.

use std::{fmt, iter::Sum, ops::Add};

use k8s_openapi::apimachinery::pkg::api::resource;

use super::units::{Malformed, Mebibytes, NEGATIVE, TOO_LARGE};

/// A quantity that is not negative, in thousandths. Anything finer is rounded up, as the scheduler does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Quantity(u128);

impl Quantity {
    pub fn parse(text: &str) -> Result<Self, Malformed> {
        const MALFORMED: Malformed = Malformed("is not a Kubernetes quantity; write it like 2, 500m or 4Gi");
        let text = text.trim();
        if text.starts_with('-') {
            return Err(NEGATIVE);
        }
        let text = text.strip_prefix('+').unwrap_or(text);
        let (number, suffix) =
            text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        if whole.len() + fraction.len() == 0 || fraction.contains('.') {
            return Err(MALFORMED);
        }
        let (twos, tens) = match suffix {
            "n" => (0, -9),
            "u" => (0, -6),
            "m" => (0, -3),
            "" => (0, 0),
            "k" => (0, 3),
            "M" => (0, 6),
            "G" => (0, 9),
            "T" => (0, 12),
            "P" => (0, 15),
            "E" => (0, 18),
            "Ki" => (10, 0),
            "Mi" => (20, 0),
            "Gi" => (30, 0),
            "Ti" => (40, 0),
            "Pi" => (50, 0),
            "Ei" => (60, 0),
            _ => (0, suffix.strip_prefix(['e', 'E']).and_then(|power| power.parse::<i16>().ok()).ok_or(MALFORMED)?),
        };
        let fraction = fraction.trim_end_matches('0');
        let digits = (whole.bytes().chain(fraction.bytes()))
            .try_fold(0_u128, |sum, digit| sum.checked_mul(10)?.checked_add(u128::from(digit - b'0')))
            .and_then(|digits| digits.checked_mul(1 << twos))
            .ok_or(TOO_LARGE)?;
        let tens = i64::from(tens) + 3 - fraction.len() as i64;
        let power = u32::try_from(tens.unsigned_abs()).ok().and_then(|tens| 10_u128.checked_pow(tens));
        let thousandths = match tens {
            ..0 => digits.div_ceil(power.unwrap_or(u128::MAX)),
            _ => power.and_then(|power| digits.checked_mul(power)).ok_or(TOO_LARGE)?,
        };
        if thousandths > i64::MAX as u128 * 1000 { Err(TOO_LARGE) } else { Ok(Self(thousandths)) }
    }

    /// Whole units (bytes, pods, devices), rounded up.
    pub fn units(self) -> u64 {
        self.0.div_ceil(1000) as u64
    }

    pub fn millicores(self) -> Millicores {
        Millicores(u64::try_from(self.0).unwrap_or(u64::MAX))
    }

    /// Whole MiB, rounded down.
    pub fn mebibytes(self) -> Mebibytes {
        Mebibytes(self.units() >> 20)
    }
}

/// CPU, in thousandths of a core.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Millicores(pub u64);

impl Millicores {
    /// Reads a Kubernetes quantity, such as `2`, `0.5` or `500m`.
    pub fn parse(text: &str) -> Result<Self, Malformed> {
        Quantity::parse(text).map(Quantity::millicores).map_err(|malformed| match malformed {
            NEGATIVE | TOO_LARGE => malformed,
            _ => Malformed("is not an amount of CPU; write cores or thousandths of one, such as 2, 0.5 or 500m"),
        })
    }

    pub fn from_cores(cores: u32) -> Self {
        Self(u64::from(cores) * 1000)
    }

    pub fn for_kubernetes(self) -> resource::Quantity {
        resource::Quantity(self.to_string())
    }
}

impl Add for Millicores {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sum for Millicores {
    fn sum<I: Iterator<Item = Self>>(amounts: I) -> Self {
        amounts.fold(Self(0), Add::add)
    }
}

impl fmt::Display for Millicores {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_multiple_of(1000) { write!(f, "{}", self.0 / 1000) } else { write!(f, "{}m", self.0) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_are_read_as_kubernetes_reads_them() {
        for (text, thousandths) in [
            ("2", 2_000),
            ("+.5", 500),
            ("512m", 512),
            ("1500u", 2),
            ("1k", 1_000_000),
            ("1G", 1_000_000_000_000),
            ("1.5Ki", 1_536_000),
            ("12e-1", 1_200),
            ("1E3", 1_000_000),
            ("1e-999", 1),
        ] {
            assert_eq!(Quantity::parse(text), Ok(Quantity(thousandths)), "{text}");
        }
        for text in ["", "m", "1g", "1K", "1 m", "1.2.3", "1e", "-1", "1e999", "9Ei"] {
            assert!(Quantity::parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn cpu_is_written_in_whole_cores_where_it_can_be() {
        assert_eq!([2_000, 1_200, 0].map(|amount| Millicores(amount).to_string()), ["2", "1200m", "0"]);
    }
}
