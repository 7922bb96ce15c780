//! A card for each of the parameters that matter most.

use crate::analysis::effects::{Effect, Effects, MOST_VALUES};
use crate::pages::charts::page::Foreign;
use crate::terminal::effects::{TOO_FEW, interaction, label, strength};
use crate::terminal::output::{counted, grouped};
use maud::{Markup, html};

const MOST_PARAMETERS: usize = 9;
/// Off a grid, a smaller factor gets no card.
const SMALLEST: f64 = 1.02;

pub(super) fn body(all: &Effects, role: &str) -> Markup {
    let effects = &all.parameters;
    if effects.is_empty() {
        return html! { p { (TOO_FEW) } };
    }
    let matter =
        effects.iter().take(MOST_PARAMETERS).take_while(|it| all.is_grid || it.factor >= SMALLEST);
    let shown = &effects[..matter.count().max(1)];
    let highest = shown.iter().flat_map(|it| &it.groups).map(|it| it.ratio).fold(1.0, f64::max);
    html! {
        p {
            "For each value, the typical time relative to the " (role) "'s, from "
            (counted(all.measured as u64, "configuration")) ". "
            @if !all.is_grid {
                "Parameters that changed together are told apart by a fit, which drops what does \
                 not stand out from the noise. "
            }
            "The " (role) "'s value is bold. It is no proof, and capped runs make bad values look \
             milder than they are."
        }
        div.cards { @for effect in shown { (card(effect, highest)) } }
        @if effects.len() > shown.len() {
            p.soft { "The other " (grouped((effects.len() - shown.len()) as u64)) " matter less." }
        }
        h3 { "Interactions" }
        @if all.interactions.is_empty() { p.soft { "No interaction stands out." } } @else {
            ul { @for it in &all.interactions { li { (Foreign(interaction(it, all))) } } }
        }
    }
}

fn card(effect: &Effect, highest: f64) -> Markup {
    let groups = effect.groups.iter().enumerate();
    let shown = groups.filter(|(at, group)| *at <= MOST_VALUES || group.has_winner);
    html! {
        div.card {
            h3 { (Foreign(&effect.name)) }
            p.soft { (strength(effect)) }
            table {
                @for (_, group) in shown {
                    @let ratio = group.ratio;
                    tr.chosen[group.has_winner] title=(counted(group.configs() as u64, "configuration")) {
                        td { code { (Foreign(label(group))) } }
                        td { svg { rect width=(format!("{:.1}%", 100.0 * ratio / highest)) height="12" {} } }
                        td.number width="58" { (format!("{ratio:.2}×")) }
                    }
                }
            }
            @if effect.groups.len() > MOST_VALUES + 1 { p.soft { "Slower values are left out." } }
        }
    }
}
