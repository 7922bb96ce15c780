//! What runs that are close in time have in common: the machine's speed, and how noisy they are.
//!
//! Early runs are far apart in the space, so the model explains them less well than late ones.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// A block has this many runs.
const RUNS: usize = 32;
/// The standard deviation of the blocks' terms before any data, which counts as this many blocks,
/// and the most that is believed.
const SPREAD: (f64, f64, f64) = (0.02, 2.0, 0.1);
/// The overall noise counts as this many of a block's runs.
const NOISE_WEIGHT: f64 = 10.0;
/// A block's variance is within this factor of the overall one.
const NOISE_RANGE: f64 = 4.0;

/// The position of a block.
#[derive(Clone, Copy)]
pub(super) struct BlockId(usize);

impl BlockId {
    /// The block of a run that has this many before it.
    pub(super) fn of(run: usize) -> BlockId {
        BlockId(run / RUNS)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Block {
    pub term: f64,
    /// The overall variance over this block's.
    pub precision: f64,
}

const NEW: Block = Block { term: 0.0, precision: 1.0 };

pub(super) struct Blocks {
    all: Vec<Block>,
    spread: f64,
}

impl Blocks {
    pub(super) fn new() -> Blocks {
        Blocks { all: Vec::new(), spread: SPREAD.0 }
    }

    pub(super) fn get(&self, id: BlockId) -> Block {
        self.all.get(id.0).copied().unwrap_or(NEW)
    }

    /// Draws every block again, given each run's block, weight and residual, which it updates.
    pub(super) fn draw(
        &mut self,
        runs: impl Iterator<Item = (BlockId, f64)> + Clone,
        residuals: &mut [f64],
        noise: f64,
        rng: &mut ChaCha8Rng,
    ) {
        let count = runs.clone().map(|(id, _)| id.0 + 1).fold(self.all.len(), usize::max);
        self.all.resize(count, NEW);
        let mut sums = vec![[0.0; 3]; count];
        for ((id, weight), residual) in runs.clone().zip(residuals.iter()) {
            let [total, sum, squares] = &mut sums[id.0];
            *total += weight;
            *sum += weight * residual;
            *squares += weight * residual * residual;
        }
        let (variance, prior) = (noise.powi(2), self.spread.powi(-2));
        let (mut term_squares, mut terms) = (SPREAD.1 * SPREAD.0.powi(2), SPREAD.1);
        let mut moves = vec![0.0; count];
        for (at, [weight, sum, squares]) in sums.into_iter().enumerate().filter(|it| it.1[0] > 0.0)
        {
            let block = &mut self.all[at];
            let own = (squares + NOISE_WEIGHT * variance) / (weight + NOISE_WEIGHT);
            block.precision = (variance / own).clamp(1.0 / NOISE_RANGE, NOISE_RANGE);
            // The first block sets the scale for the others.
            if at > 0 {
                let each = block.precision / variance;
                let precision = weight * each + prior;
                let mean = (sum * each - prior * block.term) / precision;
                moves[at] = mean + rng.sample::<f64, _>(StandardNormal) / precision.sqrt();
                block.term += moves[at];
                (term_squares, terms) = (term_squares + block.term.powi(2), terms + 1.0);
            }
        }
        self.spread = (term_squares / terms).sqrt().min(SPREAD.2);
        runs.zip(residuals).for_each(|((id, _), residual)| *residual -= moves[id.0]);
    }
}
