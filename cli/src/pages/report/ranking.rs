//! All configurations, ranked, with the strategy's bounds.

use crate::analysis::ranking::Ranked;
use crate::pages::charts::page::{Foreign, figure};
use crate::pages::charts::{Axis, Chart, Colour, Mark, Point, Unit};
use crate::terminal::differences;
use crate::terminal::output::{arguments, grouped, shell_words};
use crate::terminal::ranking::{self, ABRIDGED, ratio};
use crate::terminal::text::role;
use leaps_engine::{History, Strategy, Summary};
use maud::{Markup, html};

const OPEN_ROWS: usize = 12;
const MOST_ROWS: usize = 2_000;

pub(super) fn body(history: &History, ranking: &[Ranked]) -> Markup {
    let ranked = || (1..).zip(ranking);
    let is_open = |&(rank, row): &(usize, &Ranked)| rank <= OPEN_ROWS || row.is_default;
    let others: Vec<_> = ranked().filter(|row| !is_open(row)).take(MOST_ROWS).collect();
    let role = role(history.summary());
    html! {
        p {
            "Each configuration is compared with the " (role) " on the instances that both have \
             run, capped alike. These differ from row to row, so close rows may be in the wrong \
             order; only the bounds are proved. A ratio is rough (≈) when it rests on few \
             instances or mostly on runs that were cut short, and then ranks as at least 1 + ε."
            @if ranking::is_abridged(ranking, history.job()) { " " (ABRIDGED) }
        }
        (figure(chart(history, ranking), bounds_caption(history.summary())))
        (table(history, ranking, ranked().filter(is_open)))
        @if !others.is_empty() {
            details {
                summary { (grouped(others.len() as u64)) " more" }
                (table(history, ranking, others.iter().copied()))
                @if others.len() == MOST_ROWS { p.soft { code { "leaps inspect" } " lists all." } }
            }
        }
    }
}

fn bounds_caption(summary: &Summary) -> String {
    let bounded = match summary.settings.strategy {
        Strategy::Procrastination => "a rival's uncapped mean",
        _ => "the capped mean",
    };
    format!(
        "The bounds are the strategy's own, on {bounded} over all instances, here divided by the \
         {}'s capped mean. A strategy stops measuring a configuration once it cannot matter, so \
         a lower bound may lie far below the truth.",
        role(summary)
    )
}

fn chart(history: &History, ranking: &[Ranked]) -> Chart {
    let summary = history.summary();
    let unit = summary.best.as_ref().map_or(0.0, |best| best.capped_mean.secs());
    let shown = || {
        let ranked = (1..).map(f64::from).zip(ranking);
        ranked.step_by(ranking.len().div_ceil(MOST_ROWS)).filter(|(_, row)| !row.is_disqualified)
    };
    let ratios = |rough: bool| -> Vec<Point> {
        let rows = shown().filter(|(_, row)| row.is_rough == rough);
        rows.filter_map(|(at, row)| Some((at, row.ratio?))).collect()
    };
    let (mut intervals, mut floors) = (Vec::new(), Vec::new());
    for (at, row) in shown().filter(|_| unit > 0.0) {
        match (row.lower, row.upper) {
            (Some(lower), Some(upper)) => {
                intervals.push([(at, lower.secs() / unit), (at, upper.secs() / unit)]);
            }
            (Some(lower), None) => floors.push((at, lower.secs() / unit)),
            (None, _) => {}
        }
    }
    intervals.retain(|[lower, upper]| lower != upper);
    let mut chart = Chart::new(
        "Each configuration's time relative to the best one, with its bounds",
        Axis::linear("Rank", Unit::Count),
        Axis::log("Relative time", Unit::Factor),
    );
    chart.add("Between the bounds", Colour::Sky, Mark::Ranges(intervals));
    chart.add("Lower bound", Colour::Sky, Mark::Dots(floors));
    chart.add("Rough ratio", Colour::Orange, Mark::Crosses(ratios(true)));
    chart.add("Ratio on shared instances", Colour::Blue, Mark::Dots(ratios(false)));
    chart.mark_y(1.0, format!("the {}", role(summary)));
    if summary.settings.strategy.audits() {
        chart.mark_y(1.0 / (1.0 + history.job().search.epsilon), "what each bound must reach");
    }
    if let Some(at) = ranking.iter().position(|row| row.is_default) {
        chart.mark_x((at + 1) as f64, "defaults");
    }
    chart
}

fn table<'a>(
    history: &History,
    ranking: &[Ranked],
    rows: impl Iterator<Item = (usize, &'a Ranked)>,
) -> Markup {
    html! {
        div.scroll {
            table {
                tr {
                    th.number { "Rank" }
                    th.number { "Index" }
                    th { "Arguments, bold where they differ" }
                    @for heading in ["Ratio", "Shared", "Capped", "Bounds", "CPU"] {
                        th.number { (heading) }
                    }
                    th { "Status" }
                }
                @for (rank, row) in rows { (table_row(history, ranking, rank, row)) }
            }
        }
    }
}

fn table_row(history: &History, ranking: &[Ranked], rank: usize, row: &Ranked) -> Markup {
    html! {
        tr.chosen[row.is_winner] {
            td.number { (rank) }
            td.number { (row.config.0) }
            td { (marked_arguments(history, ranking, row)) }
            td.number { (ratio(row)) }
            td.number { (grouped(row.shared as u64)) }
            td.number { (grouped(row.capped as u64)) }
            td.number {
                @match (row.lower, row.upper) {
                    (Some(lower), Some(upper)) if lower == upper => { "= " (lower) }
                    (lower, Some(upper)) => {
                        @if let Some(lower) = lower { "≥ " (lower) br; }
                        "≤ " (upper)
                    }
                    (Some(lower), None) => { "≥ " (lower) }
                    (None, None) => "–",
                }
            }
            td.number { (row.spent) }
            td.word {
                (row.status)
                @if row.is_default { br; b { "defaults" } }
            }
        }
    }
}

fn marked_arguments(history: &History, ranking: &[Ranked], row: &Ranked) -> Markup {
    let args = &history.job().config(row.config).unwrap_or_default().args;
    let winner = leaps_engine::group_arguments(
        history.summary().best.as_ref().map_or(&[][..], |best| &best.args),
    );
    html! {
        code.arguments {
            @if differences::is_short(args) {
                @for option in leaps_engine::group_arguments(args) {
                    @let words = Foreign(shell_words(option));
                    @if winner.contains(&option) { span { (words) } " " } @else { b { (words) } " " }
                }
                @if args.is_empty() { (arguments(args)) }
            } @else {
                @for word in ranking::arguments(row, ranking, history.job()).split(' ') { b { (Foreign(word)) } " " }
            }
        }
    }
}
