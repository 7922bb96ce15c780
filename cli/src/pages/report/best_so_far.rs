//! The best time so far against the CPU time spent.

use crate::analysis::Findings;
use crate::analysis::defaults::Defaults;
use crate::pages::charts::Unit::Seconds;
use crate::pages::charts::page::figure;
use crate::pages::charts::{Axis, Chart, Colour, Mark};
use leaps_engine::Comparison;
use leaps_engine::Summary;
use maud::{Markup, html};

pub(super) fn body(summary: &Summary, findings: &Findings, role: &str) -> Markup {
    let (steps, spent) = (&findings.best_so_far, summary.cpu.spent);
    let Some(last) = steps.last() else { return html! { p { "Too few runs have finished." } } };
    let ends = steps.iter().skip(1).map(|step| step.spent).chain([spent]);
    let line = steps
        .iter()
        .zip(ends)
        .flat_map(|(step, end)| [step.spent, end].map(|at| (at.secs(), step.mean)));
    let mut chart = Chart::new(
        "The best mean runtime so far against the CPU time spent",
        Axis::from_zero("CPU time spent", Seconds),
        Axis::from_zero("Best mean so far", Seconds),
    );
    chart.add("", Colour::Blue, Mark::Line(line.collect()));
    chart.add(
        "",
        Colour::Blue,
        Mark::Dots(steps.iter().map(|it| (it.spent.secs(), it.mean)).collect()),
    );
    if let (
        Defaults::Compared(_, Comparison { speedup: Some(speedup), is_lower_bound, .. }),
        Some(best),
    ) = (&findings.defaults, &summary.best)
    {
        let label = if *is_lower_bound { "the defaults, at least" } else { "the defaults" };
        chart.mark_y(speedup * best.capped_mean.secs(), label);
    }
    let caption = format!(
        "In hindsight: the fastest of the defaults and all that had finished a few runs by then, by \
         its final ratio to the {role}. Configuration {} had done so after {} of the {spent} spent.",
        last.config.0, last.spent
    );
    figure(chart, caption)
}
