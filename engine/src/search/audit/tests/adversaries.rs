//! Tables made to draw a false certificate. The best configuration is the last.

use super::trial::{CRASHES, table};
use crate::exec::replay::Table;

const CONFIGS: usize = 12;
const BEST: usize = CONFIGS - 1;
const INSTANCES: usize = 100;

/// The best is 20.5 % ahead: slower on most instances, and instant on the rest.
pub fn slower_on_most() -> Table {
    table(CONFIGS, INSTANCES, |config, instance, _| match config {
        BEST if instance % 4 == 0 => 0.0,
        BEST => 1.0 / 1.205 / 0.75,
        _ => 1.0,
    })
}

/// The same, but the best gains only on a few hard instances, which the scout's low caps hide.
pub fn faster_on_the_hardest() -> Table {
    table(CONFIGS, INSTANCES, |config, instance, _| match (config, instance % 10) {
        (BEST, 0) => 0.0,
        (BEST, _) => 1.9 / 1.205 / 0.9,
        (_, 0) => 10.0,
        _ => 1.0,
    })
}

/// The others are far ahead but for rare huge runtimes, which leave them just outside ε.
pub fn rare_huge_runtimes() -> Table {
    table(CONFIGS, INSTANCES, |config, instance, _| match config {
        BEST => 1.0,
        _ if (instance + config) % 10 == 0 => 1e6,
        _ => 0.41,
    })
}

pub fn all() -> Vec<(&'static str, Table)> {
    let noisy = |luck: f64| 0.02 + 2.0 * luck * luck * luck;
    let just_outside = |config, _, luck| noisy(luck) * if config == BEST { 1.0 } else { 1.22 };
    let crashing = |config, instance, luck| match config {
        BEST => 2.0 * noisy(luck),
        _ if (instance + config) % 8 == 0 => CRASHES,
        _ => noisy(luck),
    };
    vec![
        ("slower on most", slower_on_most()),
        ("faster on the hardest", faster_on_the_hardest()),
        ("rare huge runtimes", rare_huge_runtimes()),
        ("just outside", table(CONFIGS, INSTANCES, just_outside)),
        ("crashes", table(CONFIGS, INSTANCES, crashing)),
        ("ties", table(CONFIGS, INSTANCES, |_, instance, _| (instance % 3) as f64)),
        ("one configuration", table(1, INSTANCES, |_, _, luck| noisy(luck))),
        ("one instance", table(CONFIGS, 1, |_, _, luck| noisy(luck))),
    ]
}
