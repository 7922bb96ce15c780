//! The fresh pairs of runs that the speed-up rests on.

use super::defaults::scatter;
use crate::pages::charts::page::figure;
use crate::terminal::output::counted;
use leaps_engine::{Comparison, Summary};
use maud::Markup;

pub(super) fn body(pairs: &Comparison, summary: &Summary) -> Markup {
    let subject = if summary.confirmation.is_some() { "the answer" } else { "the best guess" };
    let caption = format!(
        "Each point is one of {} in which the defaults and {subject} ran back to back, in an order that \
         a coin decided. Below the line, {subject} was faster.",
        counted(pairs.runs.len() as u64, "fresh pair")
    );
    figure(scatter(&pairs.runs, summary.settings.measure), caption)
}
