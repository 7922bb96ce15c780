//! Groups configurations by their parameter values, so that a run of one tells of others.

use crate::job::Config;
use std::collections::BTreeMap;

/// A number with more values than this is cut into `RANGES` ranges.
const MOST_VALUES: usize = 8;
const RANGES: usize = 5;
/// Pairs of parameters are used only where they are few enough to be learnt, and to be stored.
const MOST_PAIRED_PARAMETERS: usize = 12;
const MOST_CELLS: usize = 4_000_000;

/// One way to split the configurations into groups.
pub(super) struct Grouping {
    /// Each configuration's group.
    pub of: Vec<u32>,
    pub groups: usize,
}

#[derive(Default)]
pub(super) struct Features {
    /// By the value of one parameter.
    pub single: Vec<Grouping>,
    /// By the values of two.
    pub paired: Vec<Grouping>,
}

impl Features {
    pub(super) fn new(configs: &[Config]) -> Features {
        let mut columns: BTreeMap<&str, Vec<(usize, &str)>> = BTreeMap::new();
        for (index, config) in configs.iter().enumerate() {
            for (name, value) in &config.values {
                columns.entry(name).or_default().push((index, value));
            }
        }
        let single: Vec<Grouping> = columns
            .values()
            .filter(|column| column.len() > 1)
            .map(|column| by_value(column, configs.len()))
            .filter(|grouping| is_telling(grouping, configs.len()))
            .take(MOST_CELLS.div_ceil(configs.len()).max(MOST_PAIRED_PARAMETERS))
            .collect();
        let mut paired = Vec::new();
        if single.len() <= MOST_PAIRED_PARAMETERS
            && single.len().pow(2) / 2 * configs.len() <= MOST_CELLS
        {
            for (index, first) in single.iter().enumerate() {
                let both = single[..index].iter().map(|second| by_both(first, second));
                paired.extend(both.filter(|grouping| is_telling(grouping, configs.len())));
            }
        }
        Features { single, paired }
    }
}

/// Whether there are several groups, and most configurations share theirs.
fn is_telling(grouping: &Grouping, configs: usize) -> bool {
    grouping.groups > 1 && 2 * grouping.groups <= configs
}

fn by_value(column: &[(usize, &str)], configs: usize) -> Grouping {
    let exact = numbered(spread(column.iter().copied(), configs));
    let numbers: Option<Vec<f64>> = column.iter().map(|(_, value)| value.parse().ok()).collect();
    let Some(numbers) = numbers else { return exact };
    if exact.groups <= MOST_VALUES {
        return exact;
    }
    let mut sorted = numbers.clone();
    sorted.sort_by(f64::total_cmp);
    let range = |number: f64| sorted.partition_point(|&low| low < number) * RANGES / sorted.len();
    let ranges = column.iter().zip(numbers).map(|(&(index, _), number)| (index, range(number)));
    numbered(spread(ranges, configs))
}

fn by_both(first: &Grouping, second: &Grouping) -> Grouping {
    numbered(first.of.iter().zip(&second.of))
}

/// The configurations that lack a parameter form a group of their own.
fn spread<T: Clone>(values: impl Iterator<Item = (usize, T)>, configs: usize) -> Vec<Option<T>> {
    let mut all = vec![None; configs];
    values.for_each(|(index, value)| all[index] = Some(value));
    all
}

fn numbered<T: Ord>(keys: impl IntoIterator<Item = T>) -> Grouping {
    let mut numbers = BTreeMap::new();
    let mut number = |key| {
        let next = numbers.len() as u32;
        *numbers.entry(key).or_insert(next)
    };
    let of = keys.into_iter().map(&mut number).collect();
    Grouping { of, groups: numbers.len() }
}
