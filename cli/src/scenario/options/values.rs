//! Numbers, times and sizes, read the same way from a flag and from a scenario.

use leaps_engine::Cpu;
use serde::{Deserialize, Deserializer, de};
use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;
use std::time::Duration;

/// A finite number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Real(pub f64);

impl FromStr for Real {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.parse::<f64>() {
            Ok(number) if number.is_finite() => Ok(Real(number)),
            _ => Err(format!("`{text}` is not a finite number, such as 0.1")),
        }
    }
}

/// A whole number from zero up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Whole<T>(pub T);

impl<T: FromStr> FromStr for Whole<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let only_digits = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        text.parse().map(Whole).map_err(|_| match only_digits {
            true => format!("{text} is too large"),
            false => format!("`{text}` is not a whole number from 0 up"),
        })
    }
}

/// A length of time: seconds, or text with units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Time(pub Duration);

impl Time {
    /// Low enough that sums of times and deadlines cannot overflow.
    const MOST_SECS: f64 = 100.0 * 365.25 * 86_400.0;

    pub(crate) fn cpu(self) -> Cpu {
        self.0.into()
    }
}

impl FromStr for Time {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let too_long = || format!("`{text}` is more than the 100 years allowed");
        let duration = match (text.parse::<f64>(), humantime::parse_duration(text)) {
            (Ok(secs), _) if secs > Self::MOST_SECS => return Err(too_long()),
            (Ok(secs), _) if secs >= 0.0 => Cpu::from_secs(secs).into(),
            // To humantime `15M` is 15 months, which nobody who typed it here meant.
            (_, Ok(_)) if text.ends_with('M') => {
                return Err(format!("`{text}` is ambiguous: write `min` or `months`"));
            }
            (_, Ok(duration)) => duration,
            _ if text.starts_with('-') => return Err(format!("the time `{text}` is negative")),
            _ => {
                return Err(format!(
                    "`{text}` is not a time: give seconds, or text such as 1ms, 15min, 2h or 30d"
                ));
            }
        };
        (duration.as_secs_f64() <= Self::MOST_SECS).then_some(Time(duration)).ok_or_else(too_long)
    }
}

/// An amount of memory or output: bytes, or text with a unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Size(pub u64);

impl FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.parse::<bytesize::ByteSize>().map(|size| size.as_u64()) {
            _ if text.starts_with('-') => Err(format!("the size `{text}` is negative")),
            Ok(bytes) if bytes > bytesize::EIB => Err(format!("the size `{text}` is too large")),
            Ok(bytes) => Ok(Size(bytes)),
            Err(_) => {
                Err(format!("`{text}` is not a size: give bytes, or text such as 500MB or 4GiB"))
            }
        }
    }
}

/// A value, or `unlimited`, which also lifts a limit that the scenario or the stored job has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Limit<T>(pub Option<T>);

impl<T: FromStr<Err = String>> FromStr for Limit<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.eq_ignore_ascii_case("unlimited") {
            return Ok(Limit(None));
        }
        let value = text.parse().map_err(|cause| format!("{cause} (no limit is \"unlimited\")"))?;
        Ok(Limit(Some(value)))
    }
}

/// A limit on time, or `None` for `auto`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Cutoff(pub Option<Limit<Time>>);

impl FromStr for Cutoff {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        (!text.eq_ignore_ascii_case("auto")).then(|| text.parse()).transpose().map(Cutoff)
    }
}

/// Reads a number or a string as if it had been typed as a flag's value.
pub(crate) fn from_scalar<'de, D, T>(from: D) -> Result<T, D::Error>
where
    D: Deserializer<'de>,
    T: FromStr<Err = String>,
{
    from.deserialize_any(ScalarVisitor(PhantomData))
}

struct ScalarVisitor<T>(PhantomData<T>);

impl<T: FromStr<Err = String>> de::Visitor<'_> for ScalarVisitor<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number or a string")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        text.trim().parse().map_err(E::custom)
    }

    fn visit_bool<E: de::Error>(self, flag: bool) -> Result<T, E> {
        self.visit_str(&flag.to_string())
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<T, E> {
        match number.abs() < 1e20 {
            true => self.visit_str(&number.to_string()),
            false => self.visit_str(&format!("{number:e}")),
        }
    }
}

macro_rules! deserialize_from_scalar {
    ($($name:ident $(<$inner:ident>)?),*) => {$(
        impl<'de $(, $inner)?> Deserialize<'de> for $name $(<$inner>)?
        where
            Self: FromStr<Err = String>,
        {
            fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                from_scalar(from)
            }
        }
    )*};
}

deserialize_from_scalar!(Real, Whole<T>, Time, Size, Limit<T>, Cutoff);
