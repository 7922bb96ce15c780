//! Failed runs, with what a person needs to repeat them.

use crate::pages::charts::page::Foreign;
use crate::terminal::output::{arguments, counted, grouped};
use leaps_engine::{Failure, History, Pair};
use maud::{Markup, html};
use std::cmp::Reverse;
use std::collections::BTreeMap;

const MOST_CAUSES: usize = 20;
const MOST_NAMED: usize = 30;

/// `firsts` holds the first failure of each configuration that has had one.
pub(super) fn body(history: &History, firsts: &[(Pair, Failure)]) -> Markup {
    let failed = history.summary().failed_runs;
    if failed == 0 {
        return html! { p { "No run has failed." } };
    }
    let mut by_cause: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for first in firsts {
        by_cause.entry((first.1.kind, &first.1.reason)).or_default().push(first);
    }
    let mut causes: Vec<_> = by_cause.into_values().collect();
    causes.sort_by_key(|alike| Reverse(alike.len()));
    html! {
        p {
            (counted(failed, "run")) " failed, in " (counted(firsts.len() as u64, "configuration"))
            ". A failed run counts as one that never ends. Each configuration's first failure is \
             kept; here they are by cause, with one example each."
        }
        @for alike in causes.iter().take(MOST_CAUSES) { (cause(history, alike)) }
        @if causes.len() > MOST_CAUSES {
            p.soft { "Rarer causes left out: " (grouped((causes.len() - MOST_CAUSES) as u64)) "." }
        }
    }
}

fn cause(history: &History, alike: &[&(Pair, Failure)]) -> Markup {
    let (job, (pair, failure)) = (history.job(), alike[0]);
    let instance = job.instance(pair.instance).path.to_string_lossy();
    let others = alike[1..].iter().take(MOST_NAMED).map(|(pair, _)| pair.config.0.to_string());
    let command = match failure.command.is_empty() {
        true => arguments(&job.config(pair.config).unwrap_or_default().args),
        false => failure.command_line(),
    };
    html! {
        h3 { (failure.kind) ": " (Foreign(&failure.reason)) }
        p {
            "Configuration " (pair.config.0) " on " code { (Foreign(instance)) } "."
            @if alike.len() > 1 {
                span.soft {
                    " Likewise " (others.collect::<Vec<_>>().join(", "))
                    @if alike.len() - 1 > MOST_NAMED { " and " (alike.len() - 1 - MOST_NAMED) " more" }
                    "."
                }
            }
        }
        pre { (Foreign(command)) }
        @if !failure.stderr.trim().is_empty() {
            p.soft { "The end of its " (if failure.shows_stdout { "stdout" } else { "stderr" }) ":" }
            pre { (Foreign(failure.stderr.trim_end())) }
        }
    }
}
