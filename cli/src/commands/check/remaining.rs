//! What a job that reuses runs has left to do: its strategy is simulated on the known times, and
//! on guesses for the others.

use crate::analysis::forecast::Forecast;
use crossbeam_channel::Receiver;
use leaps_engine::{Cpu, Known, Pair, Reuse};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::{BTreeMap, HashMap};

/// A run that was stopped is taken to need at least this multiple of its time.
const UNFINISHED: f64 = 1.5;
/// A configuration with fewer runs, such as a search's proposal, shows neither the noise nor what
/// a listed one is like.
const TYPICAL_RUNS: usize = 4;
const SWEEPS: usize = 6;

/// The logarithm of a time, as a term for its configuration plus one for its instance.
struct Model {
    known: HashMap<Pair, Known>,
    terms: [BTreeMap<u32, f64>; 2],
    /// The same terms and the finished runs' residuals, from which unknown ones are drawn.
    samples: [Vec<f64>; 3],
}

fn parts(pair: Pair) -> [u32; 2] {
    [pair.config.0, pair.instance.0]
}

fn log(time: Cpu) -> f64 {
    time.secs().max(1e-6).ln()
}

impl Model {
    fn fit(runs: Vec<(Pair, Known)>) -> Model {
        let mut terms: [BTreeMap<u32, f64>; 2] = Default::default();
        let term = |terms: &[BTreeMap<u32, f64>; 2], side: usize, pair| {
            terms[side].get(&parts(pair)[side]).copied().unwrap_or(0.0)
        };
        for side in (0..2 * SWEEPS).map(|sweep| sweep % 2) {
            let mut sums: BTreeMap<u32, (f64, f64)> = BTreeMap::new();
            for &(pair, known) in &runs {
                let other = term(&terms, 1 - side, pair);
                let own = match (known, terms[side].get(&parts(pair)[side])) {
                    (Known::Finished(time), _) => log(time) - other,
                    (Known::AtLeast(time), own) => {
                        (log(time) + UNFINISHED.ln() - other).max(own.copied().unwrap_or(f64::MIN))
                    }
                    (Known::Never, _) => continue,
                };
                let (sum, count) = sums.entry(parts(pair)[side]).or_default();
                (*sum, *count) = (*sum + own, *count + 1.0);
            }
            terms[side] = sums.into_iter().map(|(id, (sum, count))| (id, sum / count)).collect();
        }
        let mut counts: HashMap<u32, usize> = HashMap::new();
        runs.iter().for_each(|(pair, _)| *counts.entry(pair.config.0).or_default() += 1);
        let least = counts.values().copied().max().unwrap_or(0).min(TYPICAL_RUNS);
        let typical = runs.iter().filter(|(pair, _)| counts[&pair.config.0] >= least);
        let residuals = typical.filter_map(|&(pair, known)| match known {
            Known::Finished(time) => {
                Some(log(time) - term(&terms, 0, pair) - term(&terms, 1, pair))
            }
            _ => None,
        });
        let configs =
            terms[0].iter().filter(|(id, _)| counts[id] >= least).map(|term| *term.1).collect();
        let instances = terms[1].values().copied().collect();
        let samples = [configs, instances, residuals.collect()];
        Model { samples, terms, known: runs.into_iter().collect() }
    }

    /// The same for the same `pair` and `seed`.
    fn guess(&self, pair: Pair, seed: u64) -> Cpu {
        let drawn = |kind: usize, id: u64| {
            let mut rng = ChaCha8Rng::seed_from_u64(id);
            rng.set_stream(3 * seed + kind as u64);
            let sample = self.samples[kind].choose(&mut rng).copied();
            sample.unwrap_or_else(|| rng.random_range(-0.1..0.1))
        };
        let ids = parts(pair);
        let term = |side: usize| {
            let fitted = self.terms[side].get(&ids[side]).copied();
            fitted.unwrap_or_else(|| drawn(side, ids[side].into()))
        };
        let secs =
            (term(0) + term(1) + drawn(2, u64::from(ids[0]) << 32 | u64::from(ids[1]))).exp();
        match self.known.get(&pair) {
            Some(&Known::Finished(time)) => time,
            Some(&Known::AtLeast(time)) => Cpu::from_secs(secs.max(UNFINISHED * time.secs())),
            _ => Cpu::from_secs(secs),
        }
    }
}

/// Works on a thread of its own, so that the caller can give up waiting.
pub(super) fn start_forecast(reuse: Reuse) -> Receiver<Forecast> {
    let (sender, receiver) = crossbeam_channel::unbounded();
    std::thread::spawn(move || forecast(&reuse).map(|found| sender.send(found).is_ok()));
    receiver
}

fn forecast(reuse: &Reuse) -> Option<Forecast> {
    let model = Model::fit(reuse.runs().collect());
    let simulate = |seed| {
        let ending = reuse.simulate(seed, |pair| model.guess(pair, seed)).ok()?;
        Some((ending.cpu.spent.secs(), ending.wall.as_secs_f64(), ending.state))
    };
    Forecast::of(reuse.job().search.strategy, simulate)
}
