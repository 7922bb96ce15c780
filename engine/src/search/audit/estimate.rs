//! How a rival compares with the anchor on the instances drawn. It only steers the work.

use super::weights::Mass;

/// Sums over the draws of x and y, the two times over the instance's weight.
#[derive(Default)]
pub(super) struct Comparison {
    x: f64,
    y: f64,
    xx: f64,
    xy: f64,
    yy: f64,
}

impl Comparison {
    pub(super) fn add(&mut self, drawn: Mass, time: f64) {
        let (x, y) = (drawn.time / drawn.weight, time / drawn.weight);
        self.x += x;
        self.y += y;
        self.xx += x * x;
        self.xy += x * y;
        self.yy += y * y;
    }

    /// The rival's time over the anchor's, and the standard error of that.
    pub(super) fn ratio(&self) -> Option<(f64, f64)> {
        let ratio = (self.x > 0.0).then(|| self.y / self.x)?;
        let squares = self.yy - 2.0 * ratio * self.xy + ratio * ratio * self.xx;
        Some((ratio, squares.max(0.0).sqrt() / self.x))
    }
}

/// Sums over the draws of the rival's time less the anchor's. An instance that both miss adds
/// nothing to them, however much it adds to the totals.
#[derive(Default)]
pub(super) struct Differences {
    count: f64,
    drawn: f64,
    /// Over the instance's weight: the differences, their squares, and the anchor's times.
    sum: f64,
    squares: f64,
    anchor: f64,
}

impl Differences {
    pub(super) fn add(&mut self, weight: f64, anchor: f64, time: f64) {
        let difference = (time - anchor) / weight;
        self.count += 1.0;
        self.drawn += time - anchor;
        self.sum += difference;
        self.squares += difference * difference;
        self.anchor += anchor / weight;
    }

    /// The difference of the totals, where instances of this weight are `left`, and its standard error.
    pub(super) fn total(&self, left: f64) -> (f64, f64) {
        let mean = self.sum / self.count;
        let spread = (self.squares - self.sum * mean).max(0.0);
        (self.drawn + left * mean, left * spread.sqrt() / self.count)
    }

    /// What one more draw would change in that, if the rival took no time on it.
    pub(super) fn one_draw(&self, left: f64) -> f64 {
        left * self.anchor / self.count.powi(2)
    }
}
