//! The winner against the solver's defaults.

use crate::analysis::defaults::{Defaults, Extreme};
use crate::analysis::{Capped, Findings};
use crate::pages::charts::page::{Foreign, figure};
use crate::pages::charts::{Axis, Chart, Colour, Mark, Point, Unit};
use crate::terminal::{defaults, validation};
use leaps_engine::{Cpu, Job};
use maud::{Markup, html};

const MOST_POINTS: usize = 3_000;

pub(super) fn body(job: &Job, findings: &Findings, role: &str) -> Markup {
    let facts = defaults::facts(&findings.defaults, role);
    html! {
        @if let Defaults::Compared(comparison) = &findings.defaults {
            @let verdict = defaults::verdict(comparison.speedup, role);
            p {
                (facts) " "
                @if comparison.speedup.is_some() { b { (verdict) } } @else { (verdict) }
                " " (defaults::caveat(role))
                span.soft { " The speed-up at the top may have a higher cap, and leaves out runs that were stopped too soon to tell." }
            }
            @let caption = format!("Each point is an instance. Below the line, the {role} is faster.");
            (figure(scatter(&comparison.runs), caption))
            div.cards.wide {
                (extremes("Instances that gain most", &comparison.gains, job))
                (extremes("Instances that lose most", &comparison.losses, job))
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

fn extremes(heading: &str, instances: &[Extreme], job: &Job) -> Markup {
    let time = |run: Capped| match job.limits.cutoff {
        _ if run.is_finished => run.time.to_string(),
        // A penalty is no time that the run has had.
        cutoff => format!("≥ {}", run.time.min(cutoff.unwrap_or(run.time))),
    };
    html! {
        div.card.plain {
            h3 { (heading) }
            @if instances.is_empty() { p.soft { "None." } } @else {
                table.numbers {
                    tr { th { "Instance" } th { "Defaults" } th { "Tuned" } }
                    @for it in instances {
                        @let path = &job.instance(it.instance).path;
                        @let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
                        tr {
                            td {
                                code { (Foreign(name)) }
                                @if let Some(seed) = job.seed_of(it.instance) { span.soft { " seed " (seed) } }
                            }
                            td { (time(it.default)) }
                            td { (time(it.winner)) }
                        }
                    }
                }
            }
        }
    }
}

fn scatter(runs: &[(Capped, Capped)]) -> Chart {
    let shown = || runs.iter().step_by(runs.len().div_ceil(MOST_POINTS));
    let points = |finished: bool| -> Vec<Point> {
        let runs = shown().filter(|(a, b)| (a.is_finished && b.is_finished) == finished);
        runs.map(|(theirs, ours)| (theirs.time.secs(), ours.time.secs())).collect()
    };
    let times = || shown().flat_map(|(a, b)| [a.time, b.time]).filter(|&time| time > Cpu::ZERO);
    let ends = [times().min(), times().max()].into_iter().flatten();
    let mut chart = Chart::new(
        "Each instance's runtime with the defaults and with the tuned configuration",
        Axis::log("With the defaults", Unit::Seconds),
        Axis::log("Tuned", Unit::Seconds),
    );
    chart.add("", Colour::Grey, Mark::Dashed(ends.map(|end| (end.secs(), end.secs())).collect()));
    chart.add("Both finished", Colour::Blue, Mark::Dots(points(true)));
    chart.add("Capped or failed: at least this long", Colour::Orange, Mark::Crosses(points(false)));
    chart
}
