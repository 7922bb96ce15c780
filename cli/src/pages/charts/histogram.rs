//! One configuration's runtimes, in which a capped run is never taken for a finished one.

use super::axis::{Axis, Unit};
use super::chart::Chart;
use super::mark::{Colour, Mark};
use crate::terminal::output::grouped;
use leaps_engine::{Cpu, Known};

/// Shorter times are drawn here, since the axis is logarithmic.
const SHORTEST: Cpu = Cpu::from_nanos(1_000);

/// Capped runs stand on top of the finished ones, at the time that they had. Failed runs, which
/// never end, stand apart on the right.
pub(crate) fn runtime_histogram(runs: &[Known], tau: Option<Cpu>) -> Chart {
    let time = |run: &Known| match *run {
        Known::Finished(time) | Known::AtLeast(time) => Some(time.max(SHORTEST).secs()),
        Known::Never => None,
    };
    let times = || runs.iter().filter_map(time);
    let low = times().reduce(f64::min).unwrap_or(1.0);
    let high = times().fold(2.0 * low, f64::max);
    let bins = (2 * runs.len().isqrt()).clamp(12, 60);
    let step = (high / low).ln() / (bins - 1) as f64;
    let edge = |bin: usize| low * ((bin as f64 - 0.5) * step).exp();

    let mut counts = vec![[0.0; 2]; bins];
    for (run, time) in runs.iter().filter_map(|run| Some((run, time(run)?))) {
        let bin = ((time / low).ln() / step).round() as usize;
        counts[bin.min(bins - 1)][usize::from(matches!(run, Known::AtLeast(_)))] += 1.0;
    }
    let mut chart = Chart::new(
        "A histogram of runtimes",
        Axis::log("Runtime", Unit::Seconds),
        Axis::from_zero("Instances", Unit::Count),
    );
    let layers = [("Finished", Colour::Blue), ("Capped: takes at least this long", Colour::Orange)];
    for (layer, (name, colour)) in layers.into_iter().enumerate() {
        let filled = counts.iter().enumerate().filter(|(_, count)| count[layer] > 0.0);
        let bars = filled.map(|(bin, count)| {
            let base = count[..layer].iter().sum::<f64>();
            [(edge(bin), base), (edge(bin + 1), base + count[layer])]
        });
        let total = counts.iter().map(|count| count[layer]).sum::<f64>() as u64;
        chart.add(format!("{name} ({})", grouped(total)), colour, Mark::Bars(bars.collect()));
    }
    if let failed @ 1.. = runs.len() - times().count() {
        let left = edge(bins).max(tau.map_or(0.0, Cpu::secs)) * step.exp();
        let bar = [(left, 0.0), (left * step.exp(), failed as f64)];
        let name = format!("Failed: never finishes ({})", grouped(failed as u64));
        chart.add(name, Colour::Red, Mark::Bars(vec![bar]));
    }
    if let Some(tau) = tau {
        chart.mark_x(tau.max(SHORTEST).secs(), format!("τ = {}", tau.rounded_up()));
    }
    chart
}
