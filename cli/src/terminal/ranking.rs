//! The ranking, as a short table and as JSON.

use super::differences;
use super::output::grouped;
use super::text::columns;
use crate::analysis::ranking::Ranked;
use leaps_engine::{Cpu, Job};
use serde_json::{Value, json};

const MOST_ROWS: usize = 10;
const HEADINGS: [&str; 6] = ["Rank", "Index", "Ratio", "Shared", "Capped", "CPU"];

/// The first rows, and that of the defaults.
pub(super) fn as_text(ranking: &[Ranked], job: &Job) -> String {
    let (mut cells, mut names) = (vec![HEADINGS.map(str::to_owned)], vec!["Arguments".to_owned()]);
    let shown = (1..).zip(ranking).filter(|&(rank, row)| rank <= MOST_ROWS || row.is_default);
    let mut any_rough = false;
    for (rank, row) in shown {
        cells.push([
            rank.to_string(),
            row.config.0.to_string(),
            ratio(row),
            grouped(row.shared as u64),
            grouped(row.capped as u64),
            row.spent.to_string(),
        ]);
        names.push(name(row, ranking, job));
        any_rough |= row.has_rough_ratio();
    }
    let lines = columns(&cells).into_iter().zip(names);
    let mut lines: Vec<_> = lines.map(|(numbers, name)| format!("{numbers}  {name}")).collect();
    let left_out = ranking.len() - (cells.len() - 1);
    if left_out > 0 {
        lines.push(format!("--json lists the other {}.", grouped(left_out as u64)));
    }
    if is_abridged(ranking, job) {
        lines.push(ABRIDGED.to_owned());
    }
    if any_rough {
        lines.push("≈ rests on few instances, or mostly on runs that were cut short.".to_owned());
    }
    lines.join("\n")
}

pub(crate) fn ratio(row: &Ranked) -> String {
    let rough = if row.has_rough_ratio() { "≈ " } else { "" };
    row.ratio.map_or("–".to_owned(), |ratio| format!("{rough}{ratio:.2}×"))
}

/// The arguments of `row`. Long ones are set against the winner's, and those against the defaults.
pub(crate) fn arguments(row: &Ranked, ranking: &[Ranked], job: &Job) -> String {
    let other = if row.is_winner { job.default_config } else { Some(ranking[0].config) };
    let other = other.and_then(|other| job.config(other)).unwrap_or_default();
    differences::briefly(&job.config(row.config).unwrap_or_default().args, &other.args)
}

/// Whether some row shows only differences.
pub(crate) fn is_abridged(ranking: &[Ranked], job: &Job) -> bool {
    ranking
        .iter()
        .any(|row| !differences::is_short(&job.config(row.config).unwrap_or_default().args))
}

pub(crate) const ABRIDGED: &str = "Long argument lists show only where they differ from the first row, and that one where it \
     differs from the defaults.";

fn name(row: &Ranked, ranking: &[Ranked], job: &Job) -> String {
    let mut name = arguments(row, ranking, job);
    if row.is_default {
        name += " (defaults)";
    }
    if row.is_disqualified {
        name += " (disqualified)";
    }
    name
}

pub(super) fn as_json(ranking: &[Ranked], job: &Job) -> Value {
    let entry = |row: &Ranked| {
        json!({
            "index": row.config.0,
            "args": job.config(row.config).unwrap_or_default().args,
            "default": row.is_default,
            "ratio": row.ratio,
            "rough": row.has_rough_ratio(),
            "shared": row.shared,
            "capped": row.capped,
            "lower": row.lower.map(Cpu::secs),
            "upper": row.upper.map(Cpu::secs),
            "cpu": row.spent.secs(),
            "status": row.status,
        })
    };
    ranking.iter().map(entry).collect()
}
