//! How likely each instance is to be drawn, and how the bets treat it. All from the census.

use crate::job::InstanceId;
use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::ops::{Add, Sub};

pub(super) const BETS: usize = 4;
/// Each bet's odds θ, from wary to bold, and its share of the starting wealth.
pub(super) const ODDS: [f64; BETS] = [0.1, 0.5, 2.0, 6.0];
pub(super) const SHARES: [f64; BETS] = [0.04, 0.12, 0.28, 0.56];
/// Added to each time, as a part of the mean: a rival may be slow where the anchor is not.
pub(in crate::search) const FLOOR: f64 = 0.05;

/// What one instance carries, or the sum over several.
#[derive(Clone, Copy, Default)]
pub(super) struct Mass {
    /// Draws are in proportion to this.
    pub weight: f64,
    /// The anchor's capped time in seconds, moved a little towards its mean.
    pub time: f64,
    /// For each bet, the weight times the cushion: what the bet pays even on a time of zero.
    pub cushion: [f64; BETS],
}

impl Mass {
    fn combine(self, other: Mass, sign: f64) -> Mass {
        // Rounding must not leave a sum below zero.
        let combine = |own: f64, other: f64| (own + sign * other).max(0.0);
        Mass {
            weight: combine(self.weight, other.weight),
            time: combine(self.time, other.time),
            cushion: std::array::from_fn(|bet| combine(self.cushion[bet], other.cushion[bet])),
        }
    }
}

impl Add for Mass {
    type Output = Mass;
    fn add(self, other: Mass) -> Mass {
        self.combine(other, 1.0)
    }
}

impl Sub for Mass {
    type Output = Mass;
    fn sub(self, other: Mass) -> Mass {
        self.combine(other, -1.0)
    }
}

pub(super) struct Weights {
    masses: Vec<Mass>,
    pub total: Mass,
}

impl Weights {
    /// From the anchor's capped times, in seconds.
    pub(super) fn new(times: &[f64]) -> Weights {
        let mean = (times.iter().sum::<f64>() / times.len() as f64).max(1e-9);
        let mass = |&time: &f64| {
            let relative = (time / mean + FLOOR) / (1.0 + FLOOR);
            // The square root balances what a draw tells against what it costs.
            Mass { weight: relative.sqrt(), time: relative * mean, ..Mass::default() }
        };
        let mut masses: Vec<Mass> = times.iter().map(mass).collect();
        let sum = |masses: &[Mass]| masses.iter().copied().fold(Mass::default(), Add::add);
        let total = sum(&masses);
        let expected = |mass: &Mass| mass.time / total.time * total.weight / mass.weight;
        let mut ascending: Vec<(f64, f64)> =
            masses.iter().map(|mass| (expected(mass), mass.weight / total.weight)).collect();
        ascending.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (bet, odds) in ODDS.into_iter().enumerate() {
            let level = water_level(&ascending, odds);
            for mass in &mut masses {
                mass.cushion[bet] = mass.weight * (level - odds * expected(mass)).max(0.0);
            }
        }
        Weights { total: sum(&masses), masses }
    }

    pub(super) fn of(&self, instance: InstanceId) -> Mass {
        self.masses[instance.index()]
    }

    /// All instances, drawn by weight without replacement: sorted by exponential waiting times.
    pub(super) fn draw_order(&self, key: [u8; 32], stream: u64) -> Vec<InstanceId> {
        let mut rng = ChaCha8Rng::from_seed(key);
        rng.set_stream(stream);
        let mut wait = |mass: &Mass| {
            let uniform = ((rng.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64;
            // Positive numbers sort as their bits do.
            (-uniform.ln() / mass.weight).to_bits()
        };
        let mut waits: Vec<(u64, u32)> = self.masses.iter().map(&mut wait).zip(0..).collect();
        waits.sort_unstable();
        waits.into_iter().map(|(_, index)| InstanceId(index)).collect()
    }
}

/// The level up to which cushions of mean 1 fill the expected payouts. The cushions go to the
/// instances that would pay least, so that drawing a cheap instance is no evidence of speed.
fn water_level(ascending: &[(f64, f64)], odds: f64) -> f64 {
    let (mut chance, mut paid, mut level) = (0.0, 0.0, f64::INFINITY);
    for &(expected, probability) in ascending {
        if odds * expected >= level {
            break;
        }
        chance += probability;
        paid += probability * odds * expected;
        level = (1.0 + paid) / chance;
    }
    level
}
