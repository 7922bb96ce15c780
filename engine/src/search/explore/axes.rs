//! The space as the model sees it: a few levels for each parameter.

use crate::effects::{Factor, Factors};
use crate::job::{Config, Job};
use crate::space::{Changes, Domain, Parameter, Range, Space};
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use std::collections::{BTreeSet, HashMap};
use std::ops;

/// A number has this many steps on each side of its origin.
const STEPS: ops::RangeInclusive<usize> = 3..=10;
/// All numbers together get about this many steps, since each step is a term that runs must pay for.
const ALL_STEPS: usize = 120;
/// A space in which a configuration has this many neighbours is halfway between narrow and broad.
const BROAD: f64 = 80.0;

/// A level for each parameter, inactive ones included.
pub(super) type Point = Vec<usize>;

pub(super) struct Axis {
    /// The parameter's number at each level, ascending.
    pub levels: Vec<f64>,
    /// The level that has no feature: the default, if there is one.
    pub origin: usize,
    pub is_ordered: bool,
    is_log: bool,
    /// The range, if the parameter has values between its levels.
    range: Option<Range>,
    /// For each level, the parameters that it makes inactive while all else is at its origin. It is
    /// empty for a parameter that no condition reads.
    pub disables: Vec<Vec<usize>>,
    /// Whether its value can make a configuration forbidden.
    pub is_restricted: bool,
}

impl Axis {
    pub(super) fn len(&self) -> usize {
        self.levels.len()
    }

    pub(super) fn origin_number(&self) -> f64 {
        self.levels[self.origin]
    }

    /// A short number about halfway from `number` to that of `level`, or else that level's own.
    pub(super) fn halfway(&self, number: f64, level: usize) -> f64 {
        let end = self.levels[level];
        let middle =
            if self.is_log { number.sqrt() * end.sqrt() } else { number / 2.0 + end / 2.0 };
        self.range.as_ref().map_or(end, |range| range.rounded(middle, (end - number).abs() / 4.0))
    }

    pub(super) fn nearest(&self, number: f64) -> usize {
        let above = self.levels.partition_point(|&level| level < number).min(self.len() - 1);
        let (low, high) = (self.levels[above.saturating_sub(1)], self.levels[above]);
        let middle = if self.is_log { low.sqrt() * high.sqrt() } else { low / 2.0 + high / 2.0 };
        if number < middle { above.saturating_sub(1) } else { above }
    }
}

pub(super) struct Axes {
    space: Option<Space>,
    pub all: Vec<Axis>,
    /// The parameters that have more than one level.
    pub movable: Vec<usize>,
    pub factors: Factors,
    has_conditions: bool,
    /// Whether the origin is the job's default configuration, from which changes count.
    pub has_defaults: bool,
}

impl Axes {
    /// A job with no space has no axes.
    pub(super) fn new(job: &Job) -> Axes {
        let parameters = job.space.as_ref().map_or(&[][..], Space::parameters);
        let ordered = parameters.iter().filter(|parameter| is_ordered(parameter)).count();
        let steps = (ALL_STEPS / (2 * ordered).max(1)).clamp(*STEPS.start(), *STEPS.end());
        let axis = |(index, parameter): (usize, &Parameter)| {
            let default = job.space.as_ref().and_then(|space| space.default_number(index));
            let (levels, origin) = levels(parameter, default, steps, &job.configs);
            let range = if let Domain::Range(range) = &parameter.domain {
                Some(range.clone())
            } else {
                None
            };
            let (is_ordered, is_log) =
                (is_ordered(parameter), range.as_ref().is_some_and(|range| range.is_log));
            Axis {
                levels,
                origin,
                is_ordered,
                is_log,
                range,
                disables: Vec::new(),
                is_restricted: false,
            }
        };
        let mut all = Vec::from_iter(parameters.iter().enumerate().map(axis));
        let parents = BTreeSet::from_iter(job.space.iter().flat_map(Space::parents));
        job.space
            .iter()
            .flat_map(Space::restricted)
            .for_each(|index| all[index].is_restricted = true);
        // A value of a long list may be special whatever its neighbours are, as a power of two is.
        let factor = |axis: &Axis| Factor {
            levels: axis.len(),
            origin: axis.origin,
            has_steps: axis.is_ordered,
            has_labels: !axis.is_ordered || axis.range.is_none() && axis.len() > 3,
        };
        let mut axes = Axes {
            space: job.space.clone(),
            movable: (0..all.len()).filter(|&parameter| all[parameter].len() > 1).collect(),
            factors: Factors::new(all.iter().map(factor).collect()),
            has_conditions: !parents.is_empty(),
            has_defaults: job.space.is_some() && job.defaults_in_space(),
            all,
        };
        for parent in parents {
            axes.all[parent].disables = axes.disabled_by(parent);
        }
        axes
    }

    fn disabled_by(&self, parent: usize) -> Vec<Vec<usize>> {
        let mut point = self.point(None);
        let active = Vec::from_iter((0..self.all[parent].len()).map(|level| {
            point[parent] = level;
            self.active_at(&point)
        }));
        let can_be_active =
            |child: &usize| active.iter().flatten().any(|levels| levels[*child].is_some());
        let disabled = |levels: &Vec<Option<usize>>| {
            (0..levels.len())
                .filter(|&child| levels[child].is_none())
                .filter(can_be_active)
                .collect()
        };
        active.iter().map(|levels| levels.as_ref().map_or(Vec::new(), disabled)).collect()
    }

    /// A value between those for a narrow space and a broad one. Races can try all of a few moves
    /// from the leader, so there a run is mostly a try. Only the model can weigh hundreds of moves, so
    /// there a run is mostly data.
    pub(super) fn by_breadth(&self, [narrow, broad]: [f64; 2]) -> f64 {
        let moves: usize = self.all.iter().map(|axis| axis.len() - 1).sum();
        narrow + (broad - narrow) / (1.0 + (BROAD / moves as f64).powi(2))
    }

    /// Inactive parameters are put at their origins.
    pub(super) fn point(&self, changes: Option<&Changes>) -> Point {
        let inactive = || vec![None; self.all.len()];
        self.at_origins_if_inactive(changes.map_or_else(inactive, |changes| self.active(changes)))
    }

    pub(super) fn at_origins_if_inactive(&self, levels: Vec<Option<usize>>) -> Point {
        levels
            .into_iter()
            .zip(&self.all)
            .map(|(level, axis)| level.unwrap_or(axis.origin))
            .collect()
    }

    pub(super) fn allows(&self, point: &[usize]) -> bool {
        self.changes(point).is_some()
    }

    /// The level of each parameter that is active at `point`. Without conditions, that is quick and
    /// checks nothing. With them, a forbidden point gives `None`.
    pub(super) fn active_at(&self, point: &[usize]) -> Option<Vec<Option<usize>>> {
        if self.has_conditions {
            Some(self.active(&self.changes(point)?))
        } else {
            Some(point.iter().copied().map(Some).collect())
        }
    }

    /// A uniform draw, whose numbers may lie between the levels.
    pub(super) fn draw(&self, rng: &mut ChaCha8Rng) -> Option<Changes> {
        let space = self.space.as_ref()?;
        self.changes_of(&space.config(space.sample(1, rng.random()).ok()?.first()?))
    }

    /// `None` if it is forbidden.
    pub(super) fn changes(&self, point: &[usize]) -> Option<Changes> {
        self.changes_at(&Vec::from_iter(
            self.all.iter().zip(point).map(|(axis, &level)| axis.levels[level]),
        ))
    }

    /// The configuration that has a number for each parameter, unless it is forbidden.
    pub(super) fn changes_at(&self, numbers: &[f64]) -> Option<Changes> {
        self.space.as_ref()?.changes_for(numbers)
    }

    /// `None` unless `config` is exactly a point of the space.
    pub(super) fn changes_of(&self, config: &Config) -> Option<Changes> {
        let space = self.space.as_ref()?;
        let values: HashMap<&str, &str> =
            config.values.iter().map(|(name, value)| (&**name, &**value)).collect();
        let number = |(parameter, axis): (&Parameter, &Axis)| {
            values
                .get(&*parameter.name)
                .map_or(Some(axis.origin_number()), |value| parameter.number_of(value))
        };
        let numbers: Option<Vec<f64>> =
            space.parameters().iter().zip(&self.all).map(number).collect();
        let changes = space.changes_for(&numbers?)?;
        (space.config(&space.changed(&changes)?).args == config.args).then_some(changes)
    }

    /// All configurations, if there are at most `limit`.
    pub(super) fn enumerate(&self, limit: usize) -> Vec<Changes> {
        let Some(space) = &self.space else { return Vec::new() };
        let all = space.enumerate(limit).unwrap_or_default().into_iter();
        all.filter_map(|values| self.changes_of(&space.config(&values))).collect()
    }

    pub(super) fn name(&self, parameter: usize) -> String {
        self.space
            .as_ref()
            .map_or(String::new(), |space| space.parameters()[parameter].name.clone())
    }

    fn active_numbers(&self, changes: &Changes) -> impl Iterator<Item = (&Axis, Option<f64>)> {
        self.all.iter().zip(self.space.as_ref().map_or(Vec::new(), |space| space.numbers(changes)))
    }

    /// Each parameter's number. Inactive ones are put at their origins.
    pub(super) fn numbers(&self, changes: &Changes) -> Vec<f64> {
        self.active_numbers(changes)
            .map(|(axis, number)| number.unwrap_or(axis.origin_number()))
            .collect()
    }

    /// The level of each parameter that is active in `changes`.
    pub(super) fn active(&self, changes: &Changes) -> Vec<Option<usize>> {
        self.active_numbers(changes).map(|(axis, number)| Some(axis.nearest(number?))).collect()
    }
}

fn is_ordered(parameter: &Parameter) -> bool {
    parameter.choices().is_none_or(|choices| choices.is_ordinal())
}

/// The levels, and which of them is the origin.
fn levels(
    parameter: &Parameter,
    default: Option<f64>,
    steps: usize,
    sample: &[Config],
) -> (Vec<f64>, usize) {
    let (range, [low, high]) = match &parameter.domain {
        // A long ordered list is thinned out like a range.
        Domain::Choices(choices)
            if !choices.is_ordinal() || choices.values().len() <= 4 * steps =>
        {
            let positions = (0..choices.values().len()).map(|position| position as f64);
            let middle = if choices.is_ordinal() { choices.values().len() / 2 } else { 0 };
            return (positions.collect(), default.map_or(middle, |number| number as usize));
        }
        Domain::Choices(choices) => {
            let last = (choices.values().len() - 1) as f64;
            (&Range::new(0.0, last, true, false), [0.0, last])
        }
        Domain::Range(range) => (range, extent(parameter, range, default, sample)),
    };
    let between = |from: f64, to: f64, share: f64| match range.is_log {
        true => (from.ln() + share * (to.ln() - from.ln())).exp(),
        false => from + share * (to - from),
    };
    let spacing = |number: f64, end: f64, origin: f64| match range.is_log {
        true => number * (end / origin).ln().abs().min(1.0) / steps as f64,
        false => (end - origin).abs() / steps as f64,
    };
    let short = |number: f64, spacing: f64| range.rounded(number, spacing / 4.0).clamp(low, high);
    let middle = between(low, high, 0.5);
    let origin = default.unwrap_or_else(|| short(middle, spacing(middle, high, middle)));
    let mut levels = vec![low, origin, high];
    for end in [low, high] {
        let inner = (1..steps).map(|step| between(origin, end, step as f64 / steps as f64));
        levels.extend(inner.map(|number| short(number, spacing(number, end, origin))));
    }
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    let at = levels.partition_point(|&level| level < origin);
    (levels, at)
}

/// A range's ends. Where they depend on other parameters, the sample shows how far they reach.
fn extent(
    parameter: &Parameter,
    range: &Range,
    default: Option<f64>,
    sample: &[Config],
) -> [f64; 2] {
    let fixed = range.bounds.each_ref().map(|bound| bound.number());
    if let [Some(low), Some(high)] = fixed {
        return [low, high];
    }
    let values = sample.iter().flat_map(|config| &config.values);
    let seen = values.filter(|(name, _)| *name == parameter.name);
    let seen = seen.filter_map(|(_, value)| parameter.number_of(value));
    let numbers: Vec<f64> = seen.chain(default).chain(fixed.into_iter().flatten()).collect();
    [f64::min, f64::max].map(|pick| numbers.iter().copied().reduce(pick).unwrap_or(0.0))
}
