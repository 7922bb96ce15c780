//! The top of the page, with the gain and the certificate, and the settings at its foot.

use super::subject;
use crate::analysis::gain::Gain;
use crate::pages::charts::page::{Foreign, percent};
use crate::scenario::options::Named;
use crate::terminal::output::shell_words;
use crate::terminal::{answer, differences, speedup, stage};
use leaps_engine::{Best, Cpu, History, Measure, State, Strategy, Summary};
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
    let (is_default, is_final) = (answer::is_default(summary), answer::is_final(summary));
    let headline = if is_final && !is_default { speedup::headline(summary, gain) } else { None };
    let changes = summary.default_config.and(best.changes.as_deref()).unwrap_or_default();
    let is_abridged = !best.changes_suffice
        && !differences::is_short(&best.args)
        && summary.default_config.is_some();
    let is_score = summary.settings.penalty.is_some()
        || summary.settings.measure == Measure::Reported
        || gain.confirmation.as_ref().is_some_and(|pairs| pairs.gaps.is_some());
    html! {
        div.box #result {
            @if let Some((factor, is_estimate)) = headline {
                p.headline {
                    (factor)
                    span {
                        @if is_score { " as good a score as the defaults" } @else { " as fast as the defaults" }
                        @if is_estimate { ", estimated" }
                    }
                }
            }
            p { b { (answer::verdict(summary, best, gain)) } }
            @if is_abridged && !is_default {
                details { summary { "All its arguments" } pre { (words(&answer::command_line(best))) } }
                p { "They differ from the defaults in:" }
                pre { (words(&shell_words(answer::all_of(changes)))) }
            } @else if !is_default {
                pre { (words(&answer::command_line(best))) }
            }
            @if !is_default { p { (speedup::sentences(summary, gain).join(" ")) } }
            @if let Some(guess) = speedup::best_guess(summary) { p.reason { (words(&guess)) } }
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
            @if let [heading, lines @ ..] = &speedup::shorter(summary)[..] {
                p { (heading) }
                pre { (words(&lines.join("\n"))) }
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
        div.box.good[summary.state == State::Certified].warning[summary.state == State::Uncertified && !summary.is_finished()] #certificate {
            @match (summary.state, &summary.best) {
                (State::Certified, Some(best)) => h2 { "Certified: configuration " (best.config.0) },
                (State::Running, _) => h2 { "Running: " (stage::in_words(summary)) },
                (State::Interrupted, _) => h2 { "Interrupted at this stage: " (stage::in_words(summary)) },
                _ if summary.is_finished() => h2 { "Finished without a proof" },
                _ => h2 { "Not certified" },
            }
            @if let Some(reason) = &summary.reason { p.reason { (words(reason)) } }
            @if let Some(certificate) = summary.certificate() {
                p { (certificate.in_everyday_words) }
                p.soft {
                    "Exactly: " (certificate.sentence) " "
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
                p { "Nothing is proved of how it compares with the other configurations." }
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
