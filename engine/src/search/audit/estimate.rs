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
