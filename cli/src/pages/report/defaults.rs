//! The winner against the solver's defaults.

use crate::analysis::Findings;
use crate::analysis::defaults::{Defaults, gains_and_losses};
use crate::pages::charts::page::{Foreign, figure};
use crate::pages::charts::{Axis, Chart, Colour, Mark, Point, Unit};
use crate::terminal::{defaults, validation};
use leaps_engine::{ComparedRuns, Cpu, Job, Measure, RunEnd, Score};
use maud::{Markup, html};

const MOST_POINTS: usize = 3_000;

pub(super) fn body(job: &Job, findings: &Findings, role: &str) -> Markup {
    let facts = defaults::facts(&findings.defaults, job, role);
    html! {
        @if let Defaults::Compared(_, comparison) = &findings.defaults {
            @let verdict = defaults::verdict(comparison, job, role);
            @let [gains, losses] = gains_and_losses(comparison);
            p {
                (facts) " "
                @if comparison.speedup.is_some() { b { (verdict) } } @else { (verdict) }
                " " (defaults::caveat(role))
            }
            @let caption = format!("Each point is an instance. Below the line, the {role} is faster.");
            (figure(scatter(&comparison.runs, job.search.measure), caption))
            div.cards.wide {
                (extremes("Instances that gain most", &gains, job))
                (extremes("Instances that lose most", &losses, job))
            }
        } @else {
            p { (facts) }
        }
        @if findings.validations.is_empty() {
            p.soft {
                code { "leaps validate DIR --instances PATH" }
                " measures the " (role) " against the defaults on other instances."
            }
        } @else {
            h3 { "On other instances" }
            @for result in &findings.validations { pre { (Foreign(validation::as_text(result))) } }
        }
    }
}

fn extremes(heading: &str, instances: &[ComparedRuns], job: &Job) -> Markup {
    let time = |run: Score| match run.end {
        RunEnd::Finished => job.search.measure.describe(run.cost),
        _ if run.gap.is_some_and(f64::is_finite) => {
            format!("gap {:.2} %", run.gap.unwrap_or_default())
        }
        // A penalty is no time that the run has had.
        _ => format!("≥ {}", Cpu::from_secs(run.cost.0).min(job.limits.cutoff.unwrap_or(Cpu::MAX))),
    };
    html! {
        div.card.plain {
            h3 { (heading) }
            @if instances.is_empty() { p.soft { "None." } } @else {
                table.numbers {
                    tr { th { "Instance" } th { "Defaults" } th { "Tuned" } }
                    @for runs in instances {
                        @let path = &job.instance(runs.instance).path;
                        @let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
                        tr {
                            td {
                                code { (Foreign(name)) }
                                @if let Some(seed) = job.seed_of(runs.instance) { span.soft { " seed " (seed) } }
                            }
                            td { (time(runs.baseline)) }
                            td { (time(runs.candidate)) }
                        }
                    }
                }
            }
        }
    }
}

pub(super) fn scatter(runs: &[ComparedRuns], measure: Measure) -> Chart {
    let unit = if measure == Measure::Reported { Unit::Number } else { Unit::Seconds };
    let shown = || runs.iter().step_by(runs.len().div_ceil(MOST_POINTS));
    let point = |runs: &ComparedRuns| (runs.baseline.cost.0, runs.candidate.cost.0);
    let both_finished =
        |runs: &ComparedRuns| [runs.baseline.end, runs.candidate.end] == [RunEnd::Finished; 2];
    let points = |finished| -> Vec<Point> {
        shown().filter(|runs| both_finished(runs) == finished).map(point).collect()
    };
    let costs = || shown().map(point).flat_map(<[f64; 2]>::from).filter(|&cost| cost > 0.0);
    let ends = [costs().reduce(f64::min), costs().reduce(f64::max)].into_iter().flatten();
    let mut chart = Chart::new(
        "Each instance's runtime with the defaults and with the tuned configuration",
        Axis::log("With the defaults", unit),
        Axis::log("Tuned", unit),
    );
    chart.add("", Colour::Grey, Mark::Dashed(ends.map(|end| (end, end)).collect()));
    chart.add("Both finished", Colour::Blue, Mark::Dots(points(true)));
    chart.add("Capped or failed: at least this long", Colour::Orange, Mark::Crosses(points(false)));
    chart
}
