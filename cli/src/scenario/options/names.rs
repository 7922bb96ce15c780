//! The names by which users choose among the engine's alternatives.

use clap::builder::PossibleValue;
use leaps_engine::{Certify, Draw, Measure, RunOrder, Stopping, Strategy};
use serde::{Deserialize, Deserializer, de};

/// One alternative with its name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Choice<T>(&'static str, T);

impl<T> Choice<T> {
    pub(crate) fn value(self) -> T {
        self.1
    }
}

/// A setting with a fixed list of alternatives.
pub(crate) trait Named: Copy + PartialEq + 'static {
    /// Every alternative.
    const CHOICES: &'static [Choice<Self>];

    /// The name in scenarios, flags and results, such as `leaps-and-bounds`.
    fn name(self) -> &'static str {
        Self::CHOICES.iter().find(|choice| choice.1 == self).map_or("unknown", |choice| choice.0)
    }
}

impl Named for Strategy {
    const CHOICES: &'static [Choice<Self>] = &[
        Choice("leaps-and-bounds", Strategy::LeapsAndBounds),
        Choice("audit", Strategy::Audit),
        Choice("explore", Strategy::Explore),
        Choice("procrastination", Strategy::Procrastination),
        Choice("exhaustive", Strategy::Exhaustive),
    ];
}

impl Named for Certify {
    const CHOICES: &'static [Choice<Self>] = &[
        Choice("true", Certify::Always),
        Choice("false", Certify::Never),
        Choice("auto", Certify::IfCheap),
    ];
}

impl Named for Stopping {
    const CHOICES: &'static [Choice<Self>] = &[
        Choice("basic", Stopping::Basic),
        Choice("bernstein", Stopping::Bernstein),
        Choice("ebgstop", Stopping::EbgStop),
    ];
}

impl Named for Draw {
    const CHOICES: &'static [Choice<Self>] =
        &[Choice("random", Draw::Random), Choice("cyclic", Draw::Cyclic)];
}

impl Named for Measure {
    const CHOICES: &'static [Choice<Self>] = &[
        Choice("cpu", Measure::Cpu),
        Choice("wall", Measure::Wall),
        Choice("reported", Measure::Reported),
    ];
}

impl Named for RunOrder {
    const CHOICES: &'static [Choice<Self>] =
        &[Choice("ranked", RunOrder::Ranked), Choice("printed", RunOrder::Printed)];
}

impl<T: Named> clap::ValueEnum for Choice<T> {
    fn value_variants<'a>() -> &'a [Self] {
        T::CHOICES
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(self.0))
    }
}

/// A name as it was written. `true` and `false` are names too, and need no quotes.
struct Name(String);

impl std::str::FromStr for Name {
    type Err = String;

    fn from_str(text: &str) -> Result<Name, String> {
        Ok(Name(text.to_owned()))
    }
}

impl<'de, T: Named> Deserialize<'de> for Choice<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let Name(name) = super::from_scalar(from)?;
        clap::ValueEnum::from_str(name.trim(), true).map_err(|_| {
            let known: Vec<_> = T::CHOICES.iter().map(|choice| format!("`{}`", choice.0)).collect();
            // Serde's own wording, so that one place can add the nearest name to all of them.
            let known = known.join(", ");
            de::Error::custom(format!("unknown variant `{name}`, expected one of {known}"))
        })
    }
}
