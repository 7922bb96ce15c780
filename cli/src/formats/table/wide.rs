//! A CSV table with a row for each instance and a column for each configuration.

use super::headings::{Heading, SECOND};
use super::layout::{NAME_THE_COLUMNS, Wide};
use super::rows::Rows;
use super::runtimes::{RuntimeTable, check_size};
use crate::formats::error::{Result, quoted};
use crate::formats::text::Text;
use leaps_engine::{Cpu, Table};
use std::collections::{HashMap, HashSet};

pub(super) fn parse(text: &Text, columns: &Wide, cutoff: Option<Cpu>) -> Result<RuntimeTable> {
    let mut rows = Rows::of(text)?;
    rows.cells.cutoff = cutoff;
    let configs = columns.configs.iter().map(|run| rows.names[run.time].clone()).collect();
    let mut table = RuntimeTable { configs, cutoff, ..RuntimeTable::default() };
    let last = columns.configs.iter().fold(columns.instance, |last, run| last.max(run.time));
    while rows.advance()? {
        rows.check_width(last)?;
        table.instances.push(rows.instance(columns.instance)?.to_owned());
        for run in &columns.configs {
            let names =
                |rows: &Rows| [&rows.names[run.time], rows.name(columns.instance)].map(quoted);
            table.cells.push(run.read(&mut rows, &names)?);
        }
        check_size(table.configs.len(), table.instances.len())
            .map_err(|cause| text.error(cause))?;
    }
    rows.finish()?;
    if table.instances.is_empty() {
        return Err(text.error("the table has a header but no rows"));
    }
    let header = Rows::of(text)?;
    let mut repeats: HashMap<&String, usize> = HashMap::new();
    table.instances.iter().for_each(|name| *repeats.entry(name).or_default() += 1);
    let repeated = table.instances.iter().find(|name| repeats[name] > 1);
    let most_rows = repeats.values().copied().max().filter(|&most| most > 1 && repeats.len() > 1);
    for (config, column) in columns.configs.iter().map(|run| run.time).enumerate() {
        if most_rows.is_some_and(|most| labels_the_repeats(&table, config, most)) {
            let cause = "has the same few values for each instance, so it seems to hold no \
                         runtimes. If it holds seeds, name it `seed`";
            return Err(header.ambiguous(column, &format!("{cause}; {NAME_THE_COLUMNS}")));
        } else if counts_the_rows(&table, config) {
            let cause = "counts the rows, so it seems to hold no runtimes. Remove it, or name it \
                         `id` or `seed`";
            return Err(header.ambiguous(column, cause));
        }
    }
    if let Some(config) = only_whole_column(&table) {
        let cause = format!(
            "{} alone holds whole numbers, and competes as a configuration: remove it if it is none",
            quoted(&table.configs[config])
        );
        table.warnings.push(header.error(columns.configs[config].time, cause).headline());
    }
    if !columns.has_seeds
        && let Some(name) = repeated
    {
        let cause = format!("{} has several rows; each counts as an instance", quoted(name));
        table.warnings.push(text.error(cause).headline());
    }
    leave_out_extremes(&mut table, text);
    Ok(table)
}

fn column(table: &RuntimeTable, config: usize) -> impl Iterator<Item = Cpu> + Clone {
    table.cells.iter().copied().skip(config).step_by(table.configs.len())
}

/// Whether the column has `most` values in all, and none twice for one instance.
fn labels_the_repeats(table: &RuntimeTable, config: usize, most: usize) -> bool {
    let (mut values, mut pairs) = (HashSet::new(), HashSet::new());
    column(table, config).zip(&table.instances).all(|(cell, instance)| {
        values.insert(cell.nanos());
        values.len() <= most && pairs.insert((cell.nanos(), instance))
    }) && 2 * table.instances.len() > 3 * most
}

fn is_whole(cell: Cpu) -> bool {
    cell.nanos().is_multiple_of(SECOND)
}

fn is_time(cell: &Cpu) -> bool {
    *cell != Table::TIMEOUT && Table::failure(*cell).is_none()
}

/// 0, 1, 2... or 1, 2, 3..., in a table whose times are not all whole.
fn counts_the_rows(table: &RuntimeTable, config: usize) -> bool {
    let mut times = column(table, config).filter(is_time);
    let counts_from =
        |first: u64| times.clone().zip(first..).all(|(cell, count)| cell.nanos() == count * SECOND);
    (counts_from(0) || counts_from(1))
        && times.nth(3).is_some()
        && !table.cells.iter().copied().filter(is_time).all(is_whole)
}

fn only_whole_column(table: &RuntimeTable) -> Option<usize> {
    let mut whole = (0..table.configs.len()).filter(|&config| {
        let mut times = column(table, config).filter(is_time);
        times.clone().all(is_whole) && times.nth(2).is_some()
    });
    let first = whole.next()?;
    (whole.next().is_none() && table.configs.len() > 1).then_some(first)
}

/// Removes each column with a name such as `best` that is the least or the most of two or more others.
fn leave_out_extremes(table: &mut RuntimeTable, text: &Text) {
    let is_plain =
        Vec::from_iter(table.configs.iter().map(|name| Heading::of(name) != Heading::Extreme));
    let width = is_plain.len();
    let is_kept = |config: usize| {
        let is_always = |pick: fn(Cpu, Cpu) -> Cpu| {
            table.cells.chunks(width).all(|row| {
                let plain = row.iter().zip(&is_plain).filter(|cell| *cell.1).map(|cell| *cell.0);
                plain.reduce(pick) == Some(row[config])
            })
        };
        is_plain[config] || width < 3 || !(is_always(Cpu::min) || is_always(Cpu::max))
    };
    let is_kept = Vec::from_iter((0..width).map(is_kept));
    let mut flags = is_kept.iter().cycle();
    table.cells.retain(|_| flags.next() == Some(&true));
    for name in table.configs.extract_if(.., |_| flags.next() == Some(&false)) {
        let cause = format!("left out {}, which is computed from the other columns", quoted(&name));
        table.warnings.push(text.error(cause).headline());
    }
}
