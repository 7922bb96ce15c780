//! A configuration as its difference from the defaults, which is how a job stores those it gains.

use super::config::Assignment;
use super::definition::Space;
use super::parameter::Options;
use super::value::Value;
use serde::{Deserialize, Serialize};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// The parameters that are not at their origin, by index and in order, each with its number: a
/// listed value's position, or a range's value. The origin is the default or, where there is none,
/// the first value or the lower bound.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Vec<(u32, Stored)>", into = "Vec<(u32, Stored)>")]
pub(crate) struct Changes(Arc<[(u32, f64)]>);

/// An entry for this parameter, which no space has, says that only the changes are passed to the solver.
const SHORT_LINE: u32 = u32::MAX;

/// Most numbers are small and whole, and then take two bytes in place of eight.
#[derive(Serialize, Deserialize)]
enum Stored {
    Whole(i64),
    Real(f64),
}

impl From<Changes> for Vec<(u32, Stored)> {
    fn from(changes: Changes) -> Self {
        let stored = |number: f64| match number as i64 {
            whole if whole as f64 == number => Stored::Whole(whole),
            _ => Stored::Real(number),
        };
        changes.0.iter().map(|&(index, number)| (index, stored(number))).collect()
    }
}

impl From<Vec<(u32, Stored)>> for Changes {
    fn from(stored: Vec<(u32, Stored)>) -> Self {
        let number = |stored| match stored {
            Stored::Whole(whole) => whole as f64,
            Stored::Real(number) => number,
        };
        Changes(stored.into_iter().map(|(index, stored)| (index, number(stored))).collect())
    }
}

impl Changes {
    /// The indices of the parameters that are changed.
    pub(crate) fn parameters(&self) -> impl Iterator<Item = usize> {
        self.0.iter().filter(|(index, _)| *index != SHORT_LINE).map(|&(index, _)| index as usize)
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len() - usize::from(self.is_short_line())
    }

    /// The same values, on a command line that leaves out those at their defaults.
    pub(crate) fn short_line(&self) -> Changes {
        Changes(self.0.iter().copied().chain([(SHORT_LINE, 0.0)]).collect())
    }

    pub(crate) fn is_short_line(&self) -> bool {
        self.0.last().is_some_and(|&(index, _)| index == SHORT_LINE)
    }

    /// Whether `other` makes all these changes too.
    pub(crate) fn is_part_of(&self, other: &Changes) -> bool {
        self.0.iter().all(|change| other.0.contains(change))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Equal changes have equal digests.
    pub(crate) fn digest(&self) -> u64 {
        // Whole numbers differ only in their highest bits, which FxHash does not spread.
        let mut hasher = std::hash::DefaultHasher::new();
        self.0.iter().for_each(|(index, number)| (index, number.to_bits()).hash(&mut hasher));
        hasher.finish()
    }
}

impl Space {
    /// The allowed configuration nearest to `wanted`, which has a number for each parameter.
    pub(crate) fn changes_for(&self, wanted: &[f64]) -> Option<Changes> {
        let values = self.fill(|index| Some(wanted[index]))?;
        let changed = |(index, value): (usize, &Value)| {
            let number = value.coordinate()?;
            (Some(number) != self.default_number(index)).then_some((index as u32, number))
        };
        let changes = || Changes(values.iter().enumerate().filter_map(changed).collect());
        self.objection(&values).is_none().then(changes)
    }

    /// The values that `changes` stand for. `None` if they do not come from this space.
    pub(crate) fn changed(&self, changes: &Changes) -> Option<Assignment> {
        self.values(changes).map(|values| self.assignment(&values))
    }

    /// The number of each parameter that is active in `changes`.
    pub(crate) fn numbers(&self, changes: &Changes) -> Vec<Option<f64>> {
        let values = self.values(changes).unwrap_or_else(|| self.blank());
        values.into_iter().map(Value::coordinate).collect()
    }

    fn values(&self, changes: &Changes) -> Option<Vec<Value<'_>>> {
        let given = |index: usize| {
            let found = changes.0.binary_search_by_key(&(index as u32), |change| change.0);
            found.ok().map(|at| changes.0[at].1).or(self.default_number(index))
        };
        self.fill(given)
    }

    /// `None` if dependent bounds leave a parameter no value.
    fn fill(&self, number: impl Fn(usize) -> Option<f64>) -> Option<Vec<Value<'_>>> {
        let mut values = self.blank();
        for &index in self.order() {
            values[index] = match self.parameters()[index].options(&values) {
                Options::Impossible => return None,
                options => options.nearest(number(index).unwrap_or(f64::MIN)),
            };
        }
        Some(values)
    }
}
