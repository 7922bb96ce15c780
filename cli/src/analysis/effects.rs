//! Each parameter's effect on the configurations' times relative to the winner.

use super::additive::{self, Factor};
use super::against_winner::AgainstWinner;
use super::interactions::{self, Interaction};
use leaps_engine::{Config, ConfigId};
use std::collections::BTreeMap;

pub(crate) const MOST_VALUES: usize = 8;
/// Numbers with more than `MOST_VALUES` values are put in this many ranges.
const RANGES: usize = 5;
/// Of the configurations that a search has made up, the fit takes about this many.
const MOST_EXPLORED: usize = 4_000;
/// More shared runs than this make a configuration's ratio no surer, as the fit is not exact.
const MOST_WEIGHT: usize = 6;

pub(crate) struct Effects {
    /// The configurations that have a ratio, and neither were disqualified nor always fail.
    pub measured: usize,
    /// Whether those are a complete grid, so that the groups' ratios are plain means.
    pub is_grid: bool,
    /// The strongest first.
    pub parameters: Vec<Effect>,
    pub interactions: Vec<Interaction>,
}

pub(crate) struct Effect {
    pub name: String,
    /// The ratio of its slowest group over that of its fastest.
    pub factor: f64,
    /// The share of the variance of the ratios' logarithms that the groups explain.
    pub share: f64,
    /// Numbers in their order, other values fastest first, and last those that leave it unset.
    pub groups: Vec<Group>,
}

/// The configurations that share a value, or a range of values.
pub(crate) struct Group {
    /// `None` where the parameter is not set.
    pub value: Option<String>,
    /// The last value, if this is a range.
    pub up_to: Option<String>,
    pub has_winner: bool,
    /// The geometric mean of their ratios, had the other parameters been alike in all groups.
    pub ratio: f64,
    /// Their positions among the measured ones.
    members: Vec<usize>,
}

impl Group {
    pub(crate) fn configs(&self) -> usize {
        self.members.len()
    }

    fn number(&self) -> Option<f64> {
        self.value.as_ref()?.parse().ok()
    }
}

struct Measured<'a> {
    config: &'a Config,
    ratio: f64,
    weight: f64,
    is_winner: bool,
}

pub(super) fn measure(compared: &AgainstWinner) -> Effects {
    let job = compared.job;
    let explored = job.configs.len() as u32..job.config_count() as u32;
    let stride = explored.len().div_ceil(MOST_EXPLORED).max(1);
    let mut configs =
        Vec::from_iter(compared.configs().chain(explored.step_by(stride).map(ConfigId)));
    configs.sort_unstable();
    configs.dedup();
    // A configuration that always fails says nothing of the time that its other values take.
    configs.retain(|&config| !compared.is_disqualified(config) && !compared.only_fails(config));
    let owned = Vec::from_iter(configs.into_iter().filter_map(|id| Some((id, job.config(id)?))));
    let measured = owned.iter().filter_map(|(id, config)| {
        let paired = &compared.paired[id.index()];
        let weight = paired.shared.min(MOST_WEIGHT) as f64;
        Some(Measured { config, ratio: paired.ratio?, weight, is_winner: *id == compared.winner })
    });
    effects(&measured.collect::<Vec<_>>())
}

fn effects(measured: &[Measured]) -> Effects {
    let mut by_name: BTreeMap<&str, Vec<Option<&str>>> = BTreeMap::new();
    for (index, it) in measured.iter().enumerate() {
        for (name, value) in &it.config.values {
            by_name.entry(name).or_insert_with(|| vec![None; measured.len()])[index] = Some(value);
        }
    }
    let grouped = by_name.into_iter().map(|(name, values)| (name, group(&values, measured)));
    let grouped = Vec::from_iter(grouped.filter(|(_, groups)| groups.len() > 1));
    let factors = Vec::from_iter(grouped.iter().map(|(_, groups)| factor(groups, measured.len())));
    let logs = Vec::from_iter(measured.iter().map(|it| it.ratio.ln()));
    let fit = additive::fit(&logs, &Vec::from_iter(measured.iter().map(|it| it.weight)), &factors);
    let total = logs.iter().map(|log| (log - fit.mean).powi(2)).sum::<f64>().max(1e-18);

    let effect = |(at, (name, mut groups)): (usize, (&str, Vec<Group>))| {
        let terms = &fit.terms[at];
        let squares = groups.iter().zip(terms).map(|(it, term)| it.configs() as f64 * term * term);
        let share = (squares.sum::<f64>() / total).min(1.0);
        let spread = terms.iter().copied().fold(f64::MIN, f64::max)
            - terms.iter().copied().fold(f64::MAX, f64::min);
        let winner = groups.iter().position(|group| group.has_winner);
        groups
            .iter_mut()
            .zip(terms)
            .for_each(|(group, term)| group.ratio = (fit.mean + term).exp());
        if groups.iter().any(|group| group.value.is_some() && group.number().is_none()) {
            groups.sort_by(|a, b| {
                a.value.is_none().cmp(&b.value.is_none()).then(a.ratio.total_cmp(&b.ratio))
            });
        }
        (Effect { name: name.to_owned(), factor: spread.exp(), share, groups }, (at, winner))
    };
    let mut effects = Vec::from_iter(grouped.into_iter().enumerate().map(effect));
    effects.sort_by(|a, b| b.0.factor.total_cmp(&a.0.factor));
    let (parameters, ranked): (Vec<_>, Vec<_>) = effects.into_iter().unzip();
    let interactions = interactions::strongest(&fit, &factors, &ranked);
    Effects { measured: measured.len(), is_grid: fit.is_grid, parameters, interactions }
}

fn group(values: &[Option<&str>], measured: &[Measured]) -> Vec<Group> {
    let mut by_value: BTreeMap<Option<&str>, Group> = BTreeMap::new();
    for (at, &value) in values.iter().enumerate() {
        let group = by_value.entry(value).or_insert_with(|| Group {
            value: value.map(str::to_owned),
            up_to: None,
            has_winner: false,
            ratio: 1.0,
            members: Vec::new(),
        });
        group.members.push(at);
        group.has_winner |= measured[at].is_winner;
    }
    let unset = by_value.remove(&None);
    let mut groups: Vec<Group> = by_value.into_values().collect();
    if groups.iter().all(|group| group.number().is_some()) {
        groups.sort_by(|a, b| a.number().unwrap_or(0.0).total_cmp(&b.number().unwrap_or(0.0)));
        if groups.len() > MOST_VALUES {
            groups = groups.chunks(groups.len().div_ceil(RANGES)).map(merge).collect();
        }
    }
    groups.extend(unset);
    groups
}

fn merge(range: &[Group]) -> Group {
    Group {
        value: range[0].value.clone(),
        up_to: range[1..].last().and_then(|last| last.value.clone()),
        has_winner: range.iter().any(|group| group.has_winner),
        ratio: 1.0,
        members: range.iter().flat_map(|group| &group.members).copied().collect(),
    }
}

fn factor(groups: &[Group], count: usize) -> Factor {
    let mut group_of = vec![0; count];
    for (index, group) in groups.iter().enumerate() {
        group.members.iter().for_each(|&member| group_of[member] = index);
    }
    Factor {
        group_of,
        groups: groups.len(),
        are_numbers: groups.iter().all(|group| group.number().is_some()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn on_grid(sizes: [u32; 2], ratio: impl Fn(u32, u32) -> f64) -> Effects {
        let points =
            Vec::from_iter((0..sizes[0] * sizes[1]).map(|at| (at % sizes[0], at / sizes[0])));
        let config = |&(a, b): &_| Config::new([format!("-a={a}"), format!("-b={b}"), "-c".into()]);
        let configs = Vec::from_iter(points.iter().map(config));
        let measured = configs.iter().zip(&points).map(|(config, &(a, b))| Measured {
            config,
            ratio: ratio(a, b),
            weight: 1.0,
            is_winner: (a, b) == (0, 0),
        });
        effects(&measured.collect::<Vec<_>>())
    }

    #[test]
    fn the_parameter_that_sets_the_time_comes_first() {
        let Effects { parameters, interactions, .. } =
            on_grid([2, 20], |_, b| 1.1f64.powi(b as i32));
        assert_eq!(Vec::from_iter(parameters.iter().map(|effect| &effect.name)), ["b", "a"]);
        assert!(
            parameters[0].share > 0.9
                && parameters[1].factor < 1.0 + 1e-9
                && interactions.is_empty()
        );
        let label =
            |group: &Group| Some(format!("{} to {}", group.value.as_ref()?, group.up_to.as_ref()?));
        let labels = Vec::from_iter(parameters[0].groups.iter().filter_map(label));
        assert_eq!(labels, ["0 to 3", "4 to 7", "8 to 11", "12 to 15", "16 to 19"]);
    }

    #[test]
    fn on_the_smallest_grid_effects_and_interactions_are_exact() {
        let effects = on_grid([2, 2], |a, b| [[1.0, 2.0], [9.0, 2.0]][a as usize][b as usize]);
        let factors =
            effects.parameters.iter().map(|it| (it.name.as_str(), (1e6 * it.factor).round()));
        assert_eq!(Vec::from_iter(factors), [("a", 3e6), ("b", 1.5e6)]);
        let Interaction { with, without, .. } = effects.interactions[0];
        assert!((with - 9.0).abs() < 1e-9 && (without - 1.0).abs() < 1e-9);
    }
}
