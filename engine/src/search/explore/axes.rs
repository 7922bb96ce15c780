//! The space as the model sees it: a few levels for each parameter, and a feature for each step.
//!
//! An ordered parameter has one feature for each step away from its origin, and a level has all
//! those on the way to it, so that near values share evidence. Any other has one for each level.

use crate::job::{Config, Job};
use crate::space::{Changes, Domain, Parameter, Range, Space};
use std::collections::HashMap;
use std::ops;

/// A number has this many steps on each side of its origin.
const STEPS: ops::RangeInclusive<usize> = 3..=10;
/// All numbers together get about this many steps, since each step is a term that runs must pay for.
const ALL_STEPS: usize = 120;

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
    first_feature: usize,
    /// Whether its value can make another parameter inactive or a configuration forbidden.
    pub is_read_by_rules: bool,
    /// The levels that have been found to give wrong answers.
    pub banned: Vec<usize>,
}

impl Axis {
    pub(super) fn len(&self) -> usize {
        self.levels.len()
    }

    pub(super) fn features(&self, level: usize) -> ops::Range<usize> {
        let (first, origin) = (self.first_feature, self.origin);
        match level.cmp(&origin) {
            _ if self.is_ordered => first + level.min(origin)..first + level.max(origin),
            std::cmp::Ordering::Equal => first..first,
            std::cmp::Ordering::Less => first + level..first + level + 1,
            std::cmp::Ordering::Greater => first + level - 1..first + level,
        }
    }

    pub(super) fn has(&self, level: usize, feature: u32) -> bool {
        self.features(level).contains(&(feature as usize))
    }

    pub(super) fn all_features(&self) -> ops::Range<usize> {
        self.first_feature..self.first_feature + self.len() - 1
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
    pub features: usize,
    /// Whether the origin is the job's default configuration, from which changes count.
    pub has_defaults: bool,
}

impl Axes {
    /// A job with no space has no axes.
    pub(super) fn new(job: &Job) -> Axes {
        let Some(space) = &job.space else {
            return Axes { space: None, all: Vec::new(), features: 0, has_defaults: false };
        };
        let parameters = space.parameters();
        let ordered = parameters.iter().filter(|parameter| is_ordered(parameter)).count();
        let steps = (ALL_STEPS / (2 * ordered).max(1)).clamp(*STEPS.start(), *STEPS.end());
        let (mut all, mut features) = (Vec::new(), 0);
        for (index, is_read_by_rules) in space.read_by_rules().into_iter().enumerate() {
            let (parameter, default) = (&parameters[index], space.default_number(index));
            let (levels, origin) = levels(parameter, default, steps, &job.configs);
            let is_log = matches!(&parameter.domain, Domain::Range(range) if range.is_log);
            let (first_feature, is_ordered) = (features, is_ordered(parameter));
            features += levels.len() - 1;
            all.push(Axis {
                levels,
                origin,
                is_ordered,
                is_log,
                range: if let Domain::Range(range) = &parameter.domain {
                    Some(range.clone())
                } else {
                    None
                },
                first_feature,
                is_read_by_rules,
                banned: Vec::new(),
            });
        }
        let has_defaults = job.defaults_in_space();
        Axes { space: Some(space.clone()), all, features, has_defaults }
    }

    pub(super) fn origin(&self) -> Point {
        self.all.iter().map(|axis| axis.origin).collect()
    }

    /// Inactive parameters are put at their origins.
    pub(super) fn point(&self, active: Vec<Option<usize>>) -> Point {
        active
            .into_iter()
            .zip(&self.all)
            .map(|(level, axis)| level.unwrap_or(axis.origin))
            .collect()
    }

    /// The point that has these ascending features.
    pub(super) fn point_of(&self, features: &[u32]) -> Point {
        let level = |axis: &Axis| {
            let has = |feature: usize| features.binary_search(&(feature as u32)).is_ok();
            let fitting = (0..axis.len()).filter(|&level| axis.features(level).all(has));
            fitting.max_by_key(|&level| axis.features(level).len()).unwrap_or(axis.origin)
        };
        self.all.iter().map(level).collect()
    }

    pub(super) fn parameter_of(&self, feature: u32) -> usize {
        self.all.partition_point(|axis| axis.all_features().end <= feature as usize)
    }

    /// Forbids the levels that have `feature`.
    pub(super) fn ban(&mut self, feature: u32) {
        let parameter = self.parameter_of(feature);
        let axis = &mut self.all[parameter];
        let levels = Vec::from_iter((0..axis.len()).filter(|&level| axis.has(level, feature)));
        axis.banned.extend(levels);
    }

    pub(super) fn is_banned(&self, point: &[usize]) -> bool {
        self.all.iter().zip(point).any(|(axis, level)| axis.banned.contains(level))
    }

    /// `None` if it is forbidden.
    pub(super) fn changes(&self, point: &[usize]) -> Option<Changes> {
        self.changes_at(&Vec::from_iter(
            self.all.iter().zip(point).map(|(axis, &level)| axis.levels[level]),
        ))
    }

    /// The configuration that has a number for each parameter, unless it is forbidden or banned.
    pub(super) fn changes_at(&self, numbers: &[f64]) -> Option<Changes> {
        let is_banned = |(axis, &number): (&Axis, &f64)| {
            !axis.banned.is_empty() && axis.banned.contains(&axis.nearest(number))
        };
        if self.all.iter().zip(numbers).any(is_banned) {
            None
        } else {
            self.space.as_ref()?.changes_for(numbers)
        }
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

    /// In ascending order.
    pub(super) fn features_of(&self, active: &[Option<usize>]) -> Vec<u32> {
        let ranges = self.all.iter().zip(active).filter_map(|(axis, &at)| Some(axis.features(at?)));
        ranges.flatten().map(|feature| feature as u32).collect()
    }

    /// `None` if it is forbidden.
    pub(super) fn features_at(&self, point: &[usize]) -> Option<Vec<u32>> {
        Some(self.features_of(&self.active(&self.changes(point)?)))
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
