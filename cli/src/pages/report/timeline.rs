//! The CPU account as it grew, and the job's interruptions.

use crate::pages::charts::page::figure;
use crate::pages::charts::{Axis, Chart, Colour, Mark, Point, Unit};
use crate::terminal::output::{counted, grouped};
use leaps_engine::{Cpu, History, Leg, Outcome};
use maud::{Markup, html};

const POINTS: u64 = 500;
const MOST_LEGS: usize = 50;

/// The account after some slice.
#[derive(Clone, Copy, Default)]
struct Moment {
    running_secs: f64,
    spent: Cpu,
    saved: Cpu,
    lost: Cpu,
}

/// The account at even steps, and where each leg began.
fn moments(history: &History, legs: &[Leg]) -> (Vec<Moment>, Vec<Moment>) {
    let stride = history.summary().slices.div_ceil(POINTS).max(1);
    let mut now = Moment::default();
    let (mut steps, mut starts) = (Vec::new(), Vec::new());
    for (count, slice) in (0..).zip(history.slices()) {
        while legs.get(starts.len()).is_some_and(|leg| leg.slices_before <= count) {
            starts.push(now);
        }
        if count % stride == 0 {
            steps.push(now);
        }
        now.running_secs = slice.at_millis as f64 / 1e3;
        now.spent += slice.to - slice.from;
        match slice.outcome {
            Outcome::Lost | Outcome::Excused => now.lost += slice.to,
            _ => now.saved += slice.from,
        }
    }
    steps.push(now);
    starts.resize(legs.len(), now);
    (steps, starts)
}

pub(super) fn body(history: &History) -> Markup {
    let (legs, account) = (history.legs(), history.summary().cpu);
    if history.summary().slices == 0 {
        return html! { p { "No run has ended yet." } };
    }
    let (steps, starts) = moments(history, &legs);
    let curve = |amount: fn(&Moment) -> Cpu| -> Vec<Point> {
        let any = steps.iter().any(|moment| amount(moment) > Cpu::ZERO);
        steps.iter().filter(|_| any).map(|it| (it.running_secs, amount(it).secs())).collect()
    };
    let mut chart = Chart::new(
        "The solvers' CPU time over the job's life",
        Axis::from_zero("Time running", Unit::Seconds),
        Axis::from_zero("CPU time", Unit::Seconds),
    );
    chart.add("Spent", Colour::Blue, Mark::Line(curve(|moment| moment.spent)));
    chart.add("Saved by resuming", Colour::Green, Mark::Dashed(curve(|moment| moment.saved)));
    chart.add("Lost", Colour::Red, Mark::Line(curve(|moment| moment.lost)));
    let latest = || legs.iter().zip(&starts).enumerate().skip(legs.len().saturating_sub(MOST_LEGS));
    for (_, (_, start)) in latest().filter(|&(index, _)| index > 0) {
        chart.mark_x(start.running_secs, "");
    }
    let interruptions = legs.len().saturating_sub(1);
    let caption = html! {
        (account.spent) " spent, " (account.saved_by_resume) " saved by resuming suspended solvers, "
        (account.lost) " lost to crashes and reboots. "
        @if interruptions > 0 {
            "The job was resumed " (counted(interruptions as u64, "time")) ", at the upright \
             lines; the time in between is left out."
            @if legs.len() > MOST_LEGS { " Only the last " (MOST_LEGS) " are shown." }
        }
    };
    html! {
        (figure(chart, caption))
        div.scroll { table.numbers {
            tr { th {} th { "At (UTC)" } th { "Time running" } th { "Slices" } th { "CPU spent" } }
            @for (index, (leg, start)) in latest() {
                tr {
                    td { (if index == 0 { "Started" } else { "Resumed" }) }
                    td { (date(leg)) }
                    td { (Cpu::from_secs(start.running_secs)) }
                    td { (grouped(leg.slices_before)) }
                    td { (start.spent) }
                }
            }
        } }
    }
}

fn date(leg: &Leg) -> String {
    use std::fmt::Write;
    let mut text = String::new();
    // A clock beyond the year 9999 cannot be written, and leaves the cell empty.
    let _ = write!(text, "{}", humantime::format_rfc3339_seconds(leg.began));
    text.replace('T', " ").replace('Z', "")
}
