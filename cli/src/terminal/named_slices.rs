//! Slices with their instance's name and their configuration's values, for `export --names`.

use super::output::shell_words;
use super::slices::{COLUMNS, Row, as_io};
use crate::formats::{printable, table::shielded};
use leaps_engine::{ConfigId, History, Job, Slice};
use serde::Serializer;
use serde_json::{Map, Value, json};
use std::collections::HashSet;
use std::io::{self, Write};

/// A row of `export`, and then the names.
fn named(job: &Job, slice: &Slice, node: Option<&str>) -> io::Result<Value> {
    let config = job.config(slice.pair.config).unwrap_or_default();
    let params = config.values.iter().map(|(name, value)| (name.clone(), json!(value)));
    let mut row = serde_json::to_value(Row::new(slice, node))?;
    row["instance_name"] = json!(job.instance(slice.pair.instance).path.to_string_lossy());
    row["seed"] = json!(slice.fresh_seed.or(job.seed_of(slice.pair.instance)));
    row["args"] = json!(config.args);
    row["params"] = Value::Object(Map::from_iter(params));
    Ok(row)
}

pub(crate) fn write_json(history: &History, out: &mut dyn Write) -> io::Result<()> {
    let rows = history
        .slices_with_nodes()
        .map(|(slice, node)| named(history.job(), &slice, node).unwrap_or_default());
    serde_json::Serializer::new(&mut *out).collect_seq(rows)?;
    writeln!(out)
}

/// Each parameter has a column, which is empty where it is not set.
pub(crate) fn write_csv(history: &History, out: &mut dyn Write) -> io::Result<()> {
    let (job, mut seen, mut names) = (history.job(), HashSet::new(), Vec::new());
    for config in (0..job.config_count() as u32).filter_map(|index| job.config(ConfigId(index))) {
        let own = config.values.iter().map(|(name, _)| name);
        names
            .extend(own.filter(|&name| !seen.contains(name) && seen.insert(name.clone())).cloned());
    }
    let mut csv = csv::Writer::from_writer(out);
    let mut columns = Vec::from(COLUMNS);
    columns.extend(["instance_name", "seed"]);
    let parameters = names.iter().map(|name| printable(&format!("param.{name}")));
    let header =
        columns.iter().map(|it| it.to_string()).chain(["args".to_owned()]).chain(parameters);
    csv.write_record(header).map_err(as_io)?;
    for (slice, node) in history.slices_with_nodes() {
        let row = named(job, &slice, node)?;
        let args = json!(shell_words(&job.config(slice.pair.config).unwrap_or_default().args));
        let values = names.iter().map(|name| &row["params"][name]);
        let cells = columns.iter().map(|&column| &row[column]).chain([&args]).chain(values);
        csv.write_record(cells.map(cell)).map_err(as_io)?;
    }
    csv.flush()
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        // A negative number is no formula.
        Value::String(text) if text.parse::<f64>().is_ok_and(f64::is_finite) => text.clone(),
        Value::String(text) => shielded(&printable(text)),
        other => other.to_string(),
    }
}
