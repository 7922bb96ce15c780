//! The keys of a scenario file, as they are written.

use super::options::{LimitOptions, SearchOptions, from_scalar};
use crate::solvers::Pattern;
use crate::solvers::smac::CallStyle;
use leaps_engine::Seeds;
use serde::{Deserialize, Deserializer, de};
use std::collections::BTreeMap;
use std::fmt;
use std::num::NonZeroU32;
use std::str::FromStr;

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Scenario {
    pub solver: SolverKeys,
    pub space: SpaceKeys,
    pub instances: InstanceKeys,
    pub search: SearchOptions,
    pub limits: LimitOptions,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [solver] table")]
pub(super) struct SolverKeys {
    pub kind: Option<KindName>,
    pub path: Option<String>,
    pub command: Option<Vec<String>>,
    pub workdir: Option<String>,
    pub param_format: Option<String>,
    pub success_codes: Option<Vec<i64>>,
    pub suspend: Option<bool>,
    pub style: Option<CallStyle>,
    pub pass_bound: Option<bool>,
    pub cmdline: Option<Vec<String>>,
    pub watch: Option<Vec<String>>,
    pub isolate: Option<bool>,
    pub unpack: Option<bool>,
    pub stdin: Option<String>,
    pub env: Option<BTreeMap<String, OneOrMany>>,
    pub keep_env: Option<Vec<String>>,
    pub settings_format: Option<String>,
    pub settings_template: Option<String>,
    pub expect: Option<Pattern>,
    pub reject: Option<Pattern>,
    pub answer: Option<Pattern>,
    pub answer_tolerance: Option<f64>,
    pub check: Option<Vec<String>>,
    pub build: Option<Vec<String>>,
    pub cost: Option<Pattern>,
    pub gap: Option<Pattern>,
    pub only_changes: Option<bool>,
    pub settings_header: Option<Vec<String>>,
    pub export_format: Option<String>,
    pub max_seed: Option<NonZeroU32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum KindName {
    Minisat,
    Embedded,
    Command,
    Sat,
    Smac,
    Irace,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [space] table")]
pub(super) struct SpaceKeys {
    pub grid: Option<BTreeMap<String, OneOrMany>>,
    pub list: Option<Vec<OneOrMany>>,
    pub file: Option<String>,
    pub text: Option<String>,
    pub samples: Option<i64>,
    pub gamma: Option<f64>,
    pub forbidden: Option<String>,
    pub digits: Option<u32>,
    pub configurations: Option<String>,
    pub default: Option<OneOrMany>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an [instances] table")]
pub(super) struct InstanceKeys {
    pub paths: Option<OneOrMany>,
    pub names: Option<OneOrMany>,
    pub list: Option<String>,
    pub dir: Option<String>,
    pub seeds: Option<SeedCount>,
    pub test: Option<OneOrMany>,
    pub test_list: Option<String>,
    pub holdout: Option<f64>,
}

/// A string, a number or a boolean, or a list of those, all as text.
#[derive(Debug)]
pub(super) enum OneOrMany {
    One(String),
    Many(Vec<String>),
}

impl OneOrMany {
    pub(super) fn as_slice(&self) -> &[String] {
        match self {
            OneOrMany::One(text) => std::slice::from_ref(text),
            OneOrMany::Many(texts) => texts,
        }
    }
}

impl<'de> Deserialize<'de> for OneOrMany {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(OneOrManyVisitor)
    }
}

struct OneOrManyVisitor;

impl<'de> de::Visitor<'de> for OneOrManyVisitor {
    type Value = OneOrMany;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a string, a number or a boolean, or a list of those")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<OneOrMany, E> {
        Ok(OneOrMany::One(text.to_owned()))
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<OneOrMany, E> {
        self.visit_str(&value.to_string())
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<OneOrMany, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<OneOrMany, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<OneOrMany, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut items: A) -> Result<OneOrMany, A::Error> {
        let mut texts = Vec::new();
        while let Some(item) = items.next_element()? {
            match item {
                OneOrMany::One(text) => texts.push(text),
                OneOrMany::Many(_) => return Err(de::Error::custom("a list cannot be a value")),
            }
        }
        Ok(OneOrMany::Many(texts))
    }
}

/// A number of seeds for each file, or `fresh`.
#[derive(Clone, Copy, Debug)]
pub(super) struct SeedCount(pub Seeds);

impl<'de> Deserialize<'de> for SeedCount {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from_scalar(from)
    }
}

impl FromStr for SeedCount {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.parse() {
            Ok(count @ 1..) => Ok(SeedCount(Seeds::PerFile(count))),
            _ if text.eq_ignore_ascii_case("fresh") => Ok(SeedCount(Seeds::Fresh)),
            _ => Err("give the number of seeds for each file, from 1 up, or \"fresh\"".into()),
        }
    }
}
