//! The upper tail of the standard normal distribution, in which a capped run's time lies.

fn density(number: f64) -> f64 {
    (-number * number / 2.0).exp() / std::f64::consts::TAU.sqrt()
}

pub(super) fn chance_above(least: f64) -> f64 {
    libm::erfc(least / std::f64::consts::SQRT_2) / 2.0
}

/// How far a number is expected to lie above `least`, given that it does.
pub(super) fn expected_excess(least: f64) -> f64 {
    // Far out, both the density and the chance are too small for a float.
    if least > 30.0 { 1.0 / least } else { density(least) / chance_above(least) - least }
}
