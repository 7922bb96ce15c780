//! The tables of other tools, whose columns are known: BenchExec's, hyperfine's and Optuna's.

use super::grid::Grid;
use super::headings::Heading;
use super::rows::Rows;
use super::runtimes::{RuntimeTable, memout_cell, timed_cell, timeout_cell};
use crate::formats::document::{self, Node};
use crate::formats::error::{Result, quoted};
use crate::formats::text::Text;
use leaps_engine::{Cpu, Table};
use std::collections::{BTreeSet, HashSet};

/// The name of the only instance of a table that names none.
const ONLY_INSTANCE: &str = "all";
/// A status of BenchExec's begins with one of these if the tool has answered.
const ANSWERS: &[&str] = &["true", "false", "done", "sat", "unsat", "correct", "optim"];
/// Its usual statuses for a tool that has not.
const FAILURES: &[&str] =
    &["error", "unknown", "exception", "assertion", "segmentation", "aborted", "killed", "out of"];

/// The table, if `text` is one of these tools' exports.
pub(super) fn parse(text: &Text, cutoff: Option<Cpu>) -> Result<Option<RuntimeTable>> {
    let content = text.as_str().trim_start();
    let first = content.lines().next().unwrap_or_default();
    let names = Vec::from_iter(first.split([',', ';', '\t', '|']).map(plain));
    let has = |wanted: &[&str]| wanted.iter().all(|name| names.iter().any(|own| own == name));
    let table = if content.starts_with('{') {
        hyperfine_json(text, cutoff)?
    } else if names[0] == "tool"
        && content.lines().take(8).any(|line| plain(line).starts_with("run_set"))
    {
        benchexec(text, cutoff)?
    } else if has(&["mean", "stddev", "user", "system"]) {
        hyperfine_csv(text, cutoff)?
    } else if has(&["command", "relative"]) {
        return Err(text
            .error("this is hyperfine's summary for reading: use --export-csv or --export-json"));
    } else if has(&["number", "state"]) && names.iter().any(|name| name.starts_with("params_")) {
        optuna(text, cutoff)?
    } else {
        return Ok(None);
    };
    Ok(Some(RuntimeTable { cutoff, ..table }))
}

/// A heading as the tools write it, whatever a spreadsheet's user has made of its case and spaces.
fn plain(heading: &str) -> String {
    heading.trim_matches([' ', '"']).to_ascii_lowercase().replace(' ', "_")
}

/// One measurement, with the names and values of the parameters that it was made with.
struct Trial {
    settings: Vec<(String, String)>,
    /// hyperfine's command.
    command: String,
    cell: Cpu,
}

fn names_instances(name: &str) -> bool {
    matches!(Heading::of(name), Heading::Instance | Heading::MaybeInstance)
}

/// A parameter called `instance`, `file` or the like names the instance, and the rest the configuration.
fn table_of(text: &Text, trials: &[Trial]) -> Result<RuntimeTable> {
    let names = Vec::from_iter(
        trials.iter().take(1).flat_map(|trial| &trial.settings).map(|(name, _)| name),
    );
    let plainest = names.iter().find(|name| Heading::of(name) == Heading::Instance);
    let key = plainest.or_else(|| names.iter().find(|name| names_instances(name))).copied();
    let mut seen = HashSet::new();
    let are_alike =
        !trials.iter().all(|trial| trial.command.is_empty() || seen.insert(&trial.settings));
    let mut grid = Grid::default();
    for Trial { settings, command, cell } in trials {
        let (instance, own): (Vec<_>, Vec<_>) =
            settings.iter().partition(|(name, _)| Some(name) == key);
        let instance = instance.first().map(|(_, value)| value.as_str());
        let config = match instance {
            _ if !are_alike && !own.is_empty() => {
                let given = own.iter().filter(|(_, value)| !value.is_empty());
                Vec::from_iter(given.map(|(name, value)| format!("{name}={value}"))).join(" ")
            }
            Some(instance) if !instance.is_empty() => command.replace(instance, "{instance}"),
            _ => command.clone(),
        };
        let inserted = grid.insert(instance.unwrap_or(ONLY_INSTANCE), None, &config, Some(*cell));
        inserted.map_err(|cause| text.error(cause))?;
    }
    let mut table = grid.into_table(text, "configuration")?;
    if key.is_none() && names.len() > 1 {
        let cause =
            "all its parameters are read as settings: if one names the input, call it `instance`";
        table.warnings.push(text.error(cause).headline());
    }
    Ok(table)
}

/// The present row's cells under the names that begin with `prefix`, without it.
fn settings_in(rows: &Rows, prefix: &str) -> Vec<(String, String)> {
    let setting = |(column, name): (usize, &String)| {
        let name = name.get(prefix.len()..).filter(|_| plain(name).starts_with(prefix))?;
        Some((name.to_owned(), rows.cell(column).to_owned()))
    };
    rows.names.iter().enumerate().filter_map(setting).collect()
}

fn column(rows: &Rows, name: &str) -> Result<usize> {
    let found = rows.names.iter().position(|own| plain(own) == name);
    found.ok_or_else(|| rows.error(0, format!("this table needs one column {}", quoted(name))))
}

fn time_in(rows: &mut Rows, column: usize) -> Result<Cpu> {
    rows.time(column, 1.0, &|rows| {
        [quoted(&rows.names[column]), format!("the row {}", quoted(rows.cell(0)))]
    })
}

fn hyperfine_csv(text: &Text, cutoff: Option<Cpu>) -> Result<RuntimeTable> {
    let (mut rows, mut trials) = (Rows::of(text)?, Vec::new());
    rows.cells.cutoff = cutoff;
    let [command, mean] = [column(&rows, "command")?, column(&rows, "mean")?];
    while rows.advance()? {
        rows.check_width(rows.names.len() - 1)?;
        let (settings, command) = (settings_in(&rows, "parameter_"), rows.cell(command).to_owned());
        trials.push(Trial { settings, command, cell: time_in(&mut rows, mean)? });
    }
    rows.finish()?;
    table_of(text, &trials)
}

fn hyperfine_json(text: &Text, cutoff: Option<Cpu>) -> Result<RuntimeTable> {
    let root = document::parse(text)?;
    let other = || {
        text.error("the only JSON that is read as a table is hyperfine's export: save this as CSV")
    };
    let trial = |result: &Node| {
        let parameters = result.get("parameters").map_or(Ok(&[][..]), Node::fields)?;
        let setting =
            |(name, value): &(Node, Node)| Ok((name.word()?.to_owned(), value.word()?.to_owned()));
        let codes = result.get("exit_codes").map_or(Ok(&[][..]), Node::items)?;
        let mean = result.require("mean")?;
        let seconds = mean.word()?.parse().unwrap_or(f64::NAN);
        let cell =
            timed_cell(seconds, cutoff).map_err(|cause| mean.error(format!("this {cause}")))?;
        // SAT solvers answer with 10 and 20.
        let has_failed = codes.iter().any(|code| !matches!(code.scalar(), Some("0" | "10" | "20")));
        Ok(Trial {
            settings: parameters.iter().map(setting).collect::<Result<_>>()?,
            command: result.require("command")?.word()?.to_owned(),
            cell: if has_failed { Table::CRASH } else { cell },
        })
    };
    let results = root.get("results").ok_or_else(other)?.items()?;
    table_of(text, &results.iter().map(trial).collect::<Result<Vec<_>>>()?)
}

fn optuna(text: &Text, cutoff: Option<Cpu>) -> Result<RuntimeTable> {
    let (mut rows, mut trials, mut unfinished) = (Rows::of(text)?, Vec::new(), 0);
    rows.cells.cutoff = cutoff;
    let [value, state] = [column(&rows, "value")?, column(&rows, "state")?];
    while rows.advance()? {
        rows.check_width(state)?;
        let cell = match plain(rows.cell(state)).trim_start_matches("trialstate.") {
            "complete" => time_in(&mut rows, value)?,
            "fail" => Table::CRASH,
            "pruned" | "running" | "waiting" => {
                unfinished += 1;
                continue;
            }
            _ => {
                let cause = format!("{} is no state of a trial", quoted(rows.cell(state)));
                return Err(rows.error(state, cause));
            }
        };
        let mut settings = settings_in(&rows, "params_");
        let attributes = settings_in(&rows, "user_attrs_").into_iter();
        settings.extend(attributes.filter(|(name, _)| Heading::of(name) == Heading::Instance));
        trials.push(Trial { settings, command: String::new(), cell });
    }
    rows.finish()?;
    let mut table = table_of(text, &trials)?;
    let mut note = "these are Optuna's trials, and each `value` is read as seconds".to_owned();
    note.extend((unfinished > 0).then(|| format!("; {unfinished} that did not end are left out")));
    table.warnings.push(text.error(note).headline());
    Ok(table)
}

/// Rows of tools and run sets stand above the header, and each run set's columns begin with `status`.
fn benchexec(text: &Text, cutoff: Option<Cpu>) -> Result<RuntimeTable> {
    let mut rows = Rows::from_top(text)?;
    rows.cells.cutoff = cutoff;
    let tools = rows.names.clone();
    let mut sets = Vec::new();
    while !rows.all_cells().iter().any(|cell| plain(cell) == "status") {
        if plain(rows.cell(0)) == "run_set" {
            sets = rows.all_cells();
        }
        if !rows.advance()? {
            return Err(text.error("this table of BenchExec's has no column `status`"));
        }
    }
    rows.names = Vec::from_iter(rows.all_cells().iter().map(|name| name.to_lowercase()));
    let starts = Vec::from_iter((0..rows.names.len()).filter(|&at| rows.names[at] == "status"));
    let named = |row: &[String], at: usize| row.get(at).cloned().unwrap_or_default();
    let tools_differ = starts.iter().any(|&at| named(&tools, at) != named(&tools, starts[0]));
    let mut run_sets = Vec::<RunSet>::new();
    for (index, &status) in starts.iter().enumerate() {
        let own = status..starts.get(index + 1).copied().unwrap_or(rows.names.len());
        let find =
            |name: &str| own.clone().find(|&at| rows.names[at].split(' ').next() == Some(name));
        let no_time = || rows.error(status, "this run set has no `cputime` or `walltime`");
        let time = find("cputime").or(find("walltime")).ok_or_else(no_time)?;
        let scale = match rows.names[time].split_once(' ').map_or("(s)", |(_, unit)| unit) {
            "(s)" => 1.0,
            "(ms)" => 1e-3,
            _ => return Err(rows.error(time, "this time must be in s or ms")),
        };
        let mut name = named(&sets, status);
        if tools_differ || name.is_empty() {
            name = format!("{} {name}", named(&tools, status)).trim().to_owned();
        }
        if run_sets.iter().any(|set| set.name == name) {
            name = format!("{name} #{}", index + 1);
        }
        run_sets.push(RunSet { name, status, time, scale, category: find("category") });
    }
    let (mut grid, mut strange) = (Grid::default(), BTreeSet::new());
    while rows.advance()? {
        rows.check_width(0)?;
        let task =
            Vec::from_iter((0..starts[0]).map(|at| rows.cell(at)).filter(|cell| !cell.is_empty()));
        let expected = task.iter().skip(1).find_map(|cell| verdict(cell));
        let task = task.join(" ");
        for set in &run_sets {
            let cell = set.read(&mut rows, &task, expected)?;
            let status = rows.cell(set.status);
            if cell == Some(Table::CRASH) && !begins_with_any(status, &[ANSWERS, FAILURES].concat())
            {
                strange.insert(quoted(status));
            }
            grid.insert(&task, None, &set.name, cell).map_err(|cause| rows.error(0, cause))?;
        }
    }
    rows.finish()?;
    let mut table = grid.into_table(text, "run set")?;
    if !strange.is_empty() {
        let statuses = Vec::from_iter(strange.into_iter().take(5)).join(", ");
        let cause = format!("these statuses are not known, and count as failures: {statuses}");
        table.warnings.push(text.error(cause).headline());
    }
    Ok(table)
}

fn begins_with_any(status: &str, words: &[&str]) -> bool {
    words.iter().any(|word| status.to_lowercase().starts_with(word))
}

/// What a verifier has said, or was to say.
fn verdict(cell: &str) -> Option<bool> {
    cell.split('(').next()?.trim().to_lowercase().parse().ok()
}

/// The columns of one of BenchExec's run sets.
struct RunSet {
    name: String,
    status: usize,
    time: usize,
    scale: f64,
    category: Option<usize>,
}

impl RunSet {
    /// Its run in the present row, if it has one. Whatever is not a right answer is a failure.
    fn read(&self, rows: &mut Rows, task: &str, expected: Option<bool>) -> Result<Option<Cpu>> {
        let (status, cutoff) = (rows.cell(self.status).to_lowercase(), rows.cells.cutoff);
        let is_wrong = self.category.is_some_and(|at| plain(rows.cell(at)) == "wrong")
            || verdict(&status).zip(expected).is_some_and(|(said, right)| said != right);
        Ok(Some(if status.is_empty() {
            return Ok(None);
        } else if status.starts_with("timeout") {
            timeout_cell(cutoff)
                .map_err(|cause| rows.error(self.status, format!("a timeout {cause}")))?
        } else if status.starts_with("out of memory") {
            memout_cell(
                rows.cell(self.time).parse().ok().map(|time: f64| time * self.scale),
                cutoff,
            )
        } else if is_wrong || !begins_with_any(&status, ANSWERS) {
            Table::CRASH
        } else {
            rows.time(self.time, self.scale, &|_| [quoted(&self.name), quoted(task)])?
        }))
    }
}
