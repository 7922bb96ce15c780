//! The top of the page, with the gain and the certificate, and the settings at its foot.

use super::subject;
use crate::analysis::gain::Gain;
use crate::pages::charts::page::{Foreign, percent};
use crate::scenario::options::Named;
use crate::terminal::output::shell_words;
use crate::terminal::{answer, differences, stage};
use leaps_engine::{Best, Cpu, History, State, Strategy, Summary};
use maud::{Markup, html};

pub(super) fn heading(history: &History, gain: &Gain, name: &str) -> Markup {
    let summary = history.summary();
    html! {
        h1 { "Tuning report: " (Foreign(name)) }
        (subject::body(history))
        @if let Some(best) = &summary.best { (result(summary, best, gain)) }
        (verdict(summary))
        @if !summary.warnings.is_empty() {
            div.box.warning #warnings {
                p { b { "Warnings" } }
                ul { @for warning in &summary.warnings { li { (Foreign(warning)) } } }
            }
        }
        (tiles(summary))
    }
}

fn result(summary: &Summary, best: &Best, gain: &Gain) -> Markup {
    let factor = gain.tested.as_ref().map(|it| format!("{:.2}×", it.factor));
    let factor = factor.or(gain.training.map(|it| answer::on_training(summary, it.0)));
    let changes = best.changes.as_deref().filter(|_| summary.default_config.is_some());
    let (changes, certified) = (changes.unwrap_or_default(), summary.state == State::Certified);
    let is_abridged = !best.changes_suffice
        && !differences::is_short(&best.args)
        && summary.default_config.is_some();
    html! {
        div.box #result {
            @if let Some(factor) = factor.filter(|_| certified && !answer::is_default(summary)) {
                p.headline { (factor) span { " as fast as the defaults" } }
            }
            @if !certified { p { b { "The leader, not certified, is configuration " (best.config.0) "." } } }
            p { (answer::speedup(summary, gain)) }
            @if is_abridged {
                @if !changes.is_empty() {
                    p { "Its changes:" }
                    pre { (words(&shell_words(answer::all_of(changes)))) }
                }
                details { summary { "All its arguments" } pre { (words(&answer::command_line(best))) } }
            } @else {
                p { "Its " (answer::introduction(best)) ":" }
                pre { (words(&answer::command_line(best))) }
            }
            @if changes.iter().any(|change| change.effect.is_some()) {
                table.numbers {
                    tr { th { "Change" } th { "Slowdown without it, estimated" } }
                    @for change in changes {
                        tr {
                            td { code { (words(&shell_words(&change.args))) } }
                            td { (change.effect.map_or("–".to_owned(), |it| format!("{it:.2}×"))) }
                        }
                    }
                }
            }
            p { (answer::runs(summary, best)) }
        }
    }
}

/// A browser would break a line after any hyphen.
fn words(line: &str) -> Markup {
    html! {
        @for word in line.split_inclusive([' ', '\n']) {
            @if word.starts_with('-') { span.whole { (Foreign(word)) } } @else { (Foreign(word)) }
            @if word.ends_with('\n') { "\n" }
        }
    }
}

fn verdict(summary: &Summary) -> Markup {
    html! {
        div.box.good[summary.state == State::Certified].warning[summary.state == State::Uncertified] #certificate {
            @match (summary.state, &summary.best) {
                (State::Certified, Some(best)) => h2 { "Certified: configuration " (best.config.0) },
                (State::Running, _) => h2 { "Running: " (stage::in_words(summary)) },
                (State::Interrupted, _) => h2 { "Interrupted at this stage: " (stage::in_words(summary)) },
                _ => h2 { "Not certified" },
            }
            @if let Some(reason) = &summary.reason { p.reason { (words(reason)) } }
            @if let Some(certificate) = summary.certificate() {
                p { (certificate.sentence) }
                p.soft {
                    @if summary.settings.penalty.is_none() {
                        "In a capped mean, a run that takes longer than the cap, or fails, counts \
                         as the cap. "
                    }
                    "The statement covers these configurations and instances, no others."
                    @if summary.settings.strategy == Strategy::Procrastination {
                        " It is weaker than that of the other strategies: a rival with a few very \
                         long runs may be faster under the same cap."
                    }
                }
            } @else if summary.best.is_some() {
                p { "Nothing is proved of it." }
            } @else {
                p { "There is no leader yet." }
            }
        }
    }
}

fn tiles(summary: &Summary) -> Markup {
    let time = |time: Cpu| time.to_string();
    let mean = summary.settings.penalty.map_or("Capped mean".to_owned(), |it| format!("PAR{it}"));
    let tiles = [
        (mean.as_str(), summary.best.as_ref().map(|best| time(best.capped_mean))),
        ("Cap τ", summary.tau.map(Cpu::rounded_up)),
        ("CPU spent", Some(time(summary.cpu.spent))),
        ("Time running", Some(time(summary.wall.into()))),
        ("Time left, about", summary.remaining.map(|left| time(left.into()))),
    ];
    html! {
        dl.tiles {
            @for (name, value) in tiles {
                @if let Some(value) = value { div { dt { (name) } dd { (value) } } }
            }
        }
    }
}

pub(super) fn settings(history: &History) -> Markup {
    let (search, limits) = (&history.job().search, &history.job().limits);
    let drift =
        history.summary().drift.map_or("too few runs repeated to tell".to_owned(), |drift| {
            let direction = if drift < 0.0 { "faster" } else { "slower" };
            format!("repeated runs were up to {} {direction} than at first", percent(drift.abs()))
        });
    let published = if search.as_published { ", as published" } else { "" };
    let strategy = match search.strategy {
        Strategy::LeapsAndBounds => format!(", stopping by {}{published}", search.stopping.name()),
        _ => String::new(),
    };
    let misses =
        search.penalty.map_or(format!("δ = {}", search.delta), |it| format!("penalty {it}"));
    let noise = history
        .summary()
        .noise
        .map(|it| format!("a repeated run typically differed by {}", percent(it)));
    let rows = [
        ("Strategy", format!("{}{strategy}", search.strategy.name())),
        ("Asked for", format!("ε = {}, {misses}, ζ = {}", search.epsilon, search.zeta)),
        ("Caps", format!("κ₀ = {}, multiplier {}", search.kappa0, search.growth())),
        ("Cutoff", limits.cutoff.map_or("none".to_owned(), |cutoff| cutoff.to_string())),
        ("Draws", format!("{}, seed {}", search.draw.name(), search.seed)),
        ("Workers", history.summary().workers.to_string()),
        ("Noise", noise.unwrap_or("too few runs repeated to tell".to_owned())),
        ("Drift", drift),
    ];
    let applies = |(name, _): &(&str, String)| match search.strategy {
        Strategy::Exhaustive => !["Caps", "Draws"].contains(name),
        Strategy::Audit | Strategy::Explore => *name != "Caps",
        _ => true,
    };
    let rows = rows.into_iter().filter(applies);
    html! { table { @for (name, value) in rows { tr { th { (name) } td { (value) } } } } }
}
