//! Every combination of some values of each parameter.

use super::arguments::Style;
use super::keys::OneOrMany;
use super::source::Source;
use crate::formats::{Result, quoted};
use leaps_engine::space::{Parameter, Setting};
use leaps_engine::{Config, Space};
use rand::{Rng, SeedableRng};
use std::collections::BTreeMap;

/// The parameters in the order of their names, each with its values.
pub(super) struct Grid<'a>(Vec<(&'a str, &'a [String])>);

impl<'a> Grid<'a> {
    pub(super) fn new(source: &Source, keys: &'a BTreeMap<String, OneOrMany>) -> Result<Grid<'a>> {
        let axes: Vec<_> = keys.iter().map(|(name, values)| (&**name, values.as_slice())).collect();
        if let Some(&(name, _)) = axes.iter().find(|(_, values)| values.is_empty()) {
            let cause = format!("{} has no values", quoted(name));
            return Err(source.error(&["space", "grid", name], cause));
        }
        match axes.is_empty() {
            true => Err(source.error(&["space", "grid"], "the grid has no parameters")),
            false => Ok(Grid(axes)),
        }
    }

    pub(super) fn parameter_count(&self) -> usize {
        self.0.len()
    }

    /// The number of combinations, which may be far beyond any integer type.
    pub(super) fn size(&self) -> f64 {
        self.0.iter().map(|(_, values)| values.len() as f64).product()
    }

    /// The same as a space, in which numbers are in order.
    pub(super) fn space(&self, style: &Style) -> Option<Space> {
        let parameter = |&(name, values): &(&str, &[String])| {
            let numbers = values.iter().map(|value| Some((value.parse::<f64>().ok()?, value)));
            let Some(mut numbers) = numbers.collect::<Option<Vec<_>>>() else {
                return Parameter::categorical(name, values);
            };
            numbers.sort_by(|a, b| a.0.total_cmp(&b.0));
            Parameter::ordinal(name, numbers.into_iter().map(|(_, value)| value))
        };
        let space = Space::new(self.0.iter().map(parameter).collect(), Vec::new()).ok()?;
        Some(space.with_style(style.arguments.clone()))
    }

    /// Every combination, with the last parameter varying fastest.
    pub(super) fn all(&self, style: &Style) -> Vec<Config> {
        let size = self.size() as usize;
        let combination = |index: usize| {
            let mut stride = size;
            self.config(style, |count| {
                stride /= count;
                index / stride % count
            })
        };
        (0..size).map(combination).collect()
    }

    /// `count` independent, uniform draws.
    pub(super) fn sample(&self, style: &Style, count: usize, seed: u64) -> Vec<Config> {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        (0..count).map(|_| self.config(style, |count| rng.random_range(0..count))).collect()
    }

    /// `choose` gets the number of each parameter's values in turn, and picks one.
    fn config(&self, style: &Style, mut choose: impl FnMut(usize) -> usize) -> Config {
        let setting =
            |&(name, values): &(&str, &[String])| Setting::new(name, &values[choose(values.len())]);
        style.arguments.config(&Vec::from_iter(self.0.iter().map(setting)))
    }
}
