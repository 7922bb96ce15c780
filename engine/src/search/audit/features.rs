//! Gives the configurations of a list their features, so that a run of one tells of others.

use crate::effects::{Factors, FeatureSet, Levels};
use crate::job::{Config, ConfigId};
use std::collections::{BTreeMap, BTreeSet};

/// A number with more values than this is cut into as many ranges, since each level needs its runs.
const MOST_LEVELS: usize = 8;
/// A long list uses only so many parameters that this many levels are kept, which bounds the memory.
const MOST_CELLS: usize = 4_000_000;

pub(super) struct Features {
    pub factors: Factors,
    /// By id.
    pub of_config: Vec<FeatureSet>,
}

impl Features {
    /// Values count as changes from those of `default`.
    pub(super) fn new(configs: &[Config], default: Option<ConfigId>) -> Features {
        let mut columns: BTreeMap<&str, Vec<(usize, &str)>> = BTreeMap::new();
        for (index, config) in configs.iter().enumerate() {
            for (name, value) in &config.values {
                columns.entry(name).or_default().push((index, value));
            }
        }
        // A parameter tells nothing unless configurations share its values.
        let is_telling = |levels: &Levels| (2..=configs.len() / 2).contains(&levels.count());
        let shared = columns.values().filter(|column| column.len() > 1);
        let telling = shared.map(|column| levels(column, configs.len())).filter(is_telling);
        let parameters = Vec::from_iter(telling.take(MOST_CELLS.div_ceil(configs.len())));
        let (factors, of_config) =
            Levels::features(&parameters, configs.len(), default.map(ConfigId::index));
        Features { factors, of_config }
    }
}

/// `column` has the index and the value of each configuration that has the parameter. The others
/// share the lowest level.
fn levels(column: &[(usize, &str)], configs: usize) -> Levels {
    let numbers: Option<Vec<f64>> = column.iter().map(|(_, value)| value.parse().ok()).collect();
    let ranks = match &numbers {
        Some(numbers) => {
            let mut sorted = numbers.clone();
            sorted.sort_by(f64::total_cmp);
            sorted.dedup();
            let rank = |number: &f64| sorted.partition_point(|low| low < number);
            let ranges = MOST_LEVELS.min(sorted.len());
            Vec::from_iter(numbers.iter().map(|number| rank(number) * ranges / sorted.len()))
        }
        None => {
            let sorted = Vec::from_iter(BTreeSet::from_iter(column.iter().map(|cell| cell.1)));
            column.iter().map(|cell| sorted.partition_point(|&low| low < cell.1)).collect()
        }
    };
    let (mut of_config, first) = (vec![0; configs], usize::from(column.len() < configs));
    column.iter().zip(ranks).for_each(|(&(index, _), rank)| of_config[index] = first + rank);
    Levels { of_config, are_ordered: numbers.is_some() }
}
