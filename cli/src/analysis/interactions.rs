//! Pairs of parameters where the worth of the winner's value of one depends on the other.

use super::additive::{Factor, Fit};

/// Pairs are formed among this many of the strongest parameters, and this many are kept.
const PARAMETERS: usize = 10;
const KEPT: usize = 3;
/// The least factor that is worth a line and, off a grid, the standard errors that it must pass.
const SMALLEST: f64 = 1.05;
const STANDARD_ERRORS: f64 = 3.0;

pub(crate) struct Interaction {
    /// Indices into the list of effects.
    pub parameters: [usize; 2],
    /// How many times slower the first one's other values are than the winner's: where the second
    /// has the winner's value, and where it has another.
    pub with: f64,
    pub without: f64,
}

impl Interaction {
    /// At least 1.
    pub(crate) fn strength(&self) -> f64 {
        (self.with / self.without).ln().abs().exp()
    }
}

/// `ranked` has the factors by their index in `fit`, the strongest first, each with the winner's group.
pub(super) fn strongest(
    fit: &Fit,
    factors: &[Factor],
    ranked: &[(usize, Option<usize>)],
) -> Vec<Interaction> {
    let count = ranked.len().min(PARAMETERS);
    let pairs = (0..count).flat_map(|first| (first + 1..count).map(move |second| [first, second]));
    let measure = |parameters: [usize; 2]| {
        let [(first, Some(own)), (second, Some(other))] = parameters.map(|at| ranked[at]) else {
            return None;
        };
        let mut cells: [Vec<f64>; 4] = Default::default();
        for (at, residual) in fit.residuals.iter().enumerate() {
            let groups = [first, second].map(|it| factors[it].group_of[at]);
            // The second one's own term is the same on both sides of each comparison.
            let cell = usize::from(groups[0] != own) + 2 * usize::from(groups[1] != other);
            cells[cell].push(residual + fit.terms[first][groups[0]]);
        }
        cells.iter().all(|cell| !cell.is_empty()).then_some(())?;
        let means = cells.each_ref().map(|cell| cell.iter().sum::<f64>() / cell.len() as f64);
        let squares = cells
            .iter()
            .zip(means)
            .flat_map(|(cell, mean)| cell.iter().map(move |it| (it - mean).powi(2)));
        let variance = squares.sum::<f64>() / (fit.residuals.len() as f64 - 4.0);
        let error =
            (variance * cells.iter().map(|cell| 1.0 / cell.len() as f64).sum::<f64>()).sqrt();
        let (with, without) = ((means[1] - means[0]).exp(), (means[3] - means[2]).exp());
        let found = Interaction { parameters, with, without };
        let stands_out = fit.is_grid || found.strength().ln() > STANDARD_ERRORS * error;
        (stands_out && found.strength() >= SMALLEST).then_some(found)
    };
    let mut found = Vec::from_iter(pairs.filter_map(measure));
    found.sort_by(|a, b| b.strength().total_cmp(&a.strength()));
    found.truncate(KEPT);
    found
}
