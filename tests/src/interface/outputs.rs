//! JSON fields, CSV columns and exit codes, as lines `CASE PLACE TYPE`.

use crate::{Finished, Sandbox};
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};

/// Run in this order. Which fields are null must not depend on timing, and each field should have
/// a value in some case, or only its presence is checked.
const CASES: &[(&str, &str)] = &[
    ("init", "init new.toml --json"),
    ("import", "import smac.txt -o imported.toml --json"),
    ("space-pcs", "space space.pcs --sample 9 --json"),
    ("space-irace", "space irace/parameters.txt --configurations irace/default.txt --json"),
    ("check", "check job.toml --pilot 2 --max-suspended 0 --json"),
    ("demo", "demo --json"),
    ("run", "run job.toml --state job --json"),
    ("resume", "resume job --json"),
    ("validate", "validate job --instances cnf --json"),
    ("export-table", "export job --table"),
    ("run-failing", "run failing.toml --state failing --json"),
    ("export-failing", "export failing --json"),
    ("export-failing-csv", "export failing"),
    ("simulate", "simulate table.csv --cutoff 1 --json"),
    ("simulate-spent", "simulate table.csv --cutoff 1 --cpu-budget 0.01 --json"),
    ("figures", "figures table.csv --cutoff 1 -o page.html --multipliers 2 --json"),
    ("status", "status old/exhaustive --json"),
    ("status-certified", "status old/certified --json"),
    ("inspect-leaps-and-bounds", "inspect old/leaps-and-bounds --json"),
    ("inspect-audit-scout", "inspect old/audit-scout --json"),
    ("inspect-audit-proof", "inspect old/audit-proof --json"),
    ("inspect-procrastination", "inspect old/procrastination --json"),
    ("inspect-exhaustive", "inspect old/exhaustive --json"),
    ("export", "export old/leaps-and-bounds --json"),
    ("export-csv", "export old/leaps-and-bounds"),
    ("export-names", "export old/exhaustive --names --json"),
    ("export-names-csv", "export old/exhaustive --names"),
    ("report", "report old/audit-proof --json"),
    ("status-explore", "status old-2/explore-certified --json"),
    ("status-testing", "status old-2/explore-testing --json"),
    ("inspect-explore", "inspect old-2/explore-certified --json"),
    ("report-explore", "report old-2/explore-certified --json"),
    ("stop", "stop job --json"),
];

/// The cases whose results come from timing real runs.
const TIMED_CASES: [&str; 4] = ["demo", "run", "resume", "stop"];
/// Places that those cases fill only if the machine was noisy, or the defaults have lost. They are
/// left out there, and other cases cover them.
const LEFT_TO_CHANCE: [&str; 4] =
    ["$.noise", "$.warnings[]", "$.best.changes[]", "$.best.effects[]"];

const FILES: [(&str, &str); 9] = [
    ("cnf/a.cnf", "p cnf 1 1\n1 0\n"),
    ("cnf/b.cnf", "p cnf 2 1\n2 0\n"),
    ("cnf/notes.txt", "a.cnf\n"),
    (
        "space.pcs",
        "luby {on, off} [on]\nrfirst {10, 20} [10]\nrfirst | luby in {on}\n{rfirst=20}\n",
    ),
    ("table.csv", "instance,-a=1,-a=2,-a=3\nx,0.01,0.03,crash\ny,0.02,0.05,crash\n"),
    (
        "smac.txt",
        "algo = missing\nparamfile = space.pcs\ninstance_file = cnf/notes.txt\nrun_obj = runtime\n\
         feature_file = features.csv\n",
    ),
    (
        "job.toml",
        "solver.kind = 'embedded'\nspace = { file = 'job.pcs', gamma = 0.9 }\n\
         instances.paths = 'cnf'\nsearch.strategy = 'exhaustive'\nlimits.cutoff = 5\n",
    ),
    ("job.pcs", "rinc {2, 3, 4, 5, 6} [2]\n"),
    (
        "failing.toml",
        "solver = { kind = 'smac', command = ['echo', 'Result for SMAC: WRONG, 0, 0, 0, 0,'] }\n\
         space.list = ['']\ninstances.paths = 'cnf'\nlimits = { cutoff = 5, workers = 1 }\n",
    ),
];

/// The types found at each place of each case's output.
type Shapes = BTreeMap<String, BTreeSet<String>>;

/// The shape of what each case prints.
pub fn record(sandbox: &Sandbox) -> Vec<String> {
    for (name, content) in FILES {
        sandbox.write(name, content);
    }
    sandbox.copy_fixture("state-v1", "old");
    sandbox.copy_fixture("state-v2", "old-2");
    sandbox.copy_fixture("examples/irace", "irace");
    let lines = CASES.iter().flat_map(|(case, args)| shape(case, args, &sandbox.leaps(args)));
    lines.filter(|line| !depends_on_timing(line)).collect()
}

fn depends_on_timing(line: &str) -> bool {
    let (case, place) = line.split_once(' ').expect("a case and a place");
    TIMED_CASES.contains(&case) && LEFT_TO_CHANCE.iter().any(|start| place.starts_with(start))
}

/// The listed places that are missing from `today`, which [`record`] gave, or have another type.
pub fn breaks(today: &str, listing: &str) -> Vec<String> {
    let today = parse(today);
    let complaint = |(place, mut before): (String, BTreeSet<String>)| {
        let Some(now) = today.get(&place) else { return Some(format!("{place} is gone")) };
        let was_null = before.remove("null");
        let kept = now.iter().filter(|name| !was_null || *name != "null");
        let holds = before.is_empty() || kept.eq(&before);
        (!holds).then(|| format!("{place} was {before:?}, and is {now:?}"))
    };
    parse(listing).into_iter().filter_map(complaint).collect()
}

fn parse(listing: &str) -> Shapes {
    let mut shapes = Shapes::new();
    for (place, name) in listing.lines().map(|line| line.rsplit_once(' ').expect("a type")) {
        shapes.entry(place.to_owned()).or_default().insert(name.to_owned());
    }
    shapes
}

fn shape(case: &str, args: &str, ended: &Finished) -> BTreeSet<String> {
    let mut lines = BTreeSet::from([format!("{case} exit {}", ended.code.unwrap_or(-1))]);
    if !args.contains("--json") {
        add_columns(case, &ended.stdout, &mut lines);
    } else if let Ok(value) = serde_json::from_str(&ended.stdout) {
        add_fields(&format!("{case} $"), &value, &mut lines);
    }
    lines
}

fn add_fields(place: &str, value: &Value, lines: &mut BTreeSet<String>) {
    lines.insert(format!("{place} {}", type_name(value)));
    for item in value.as_array().into_iter().flatten() {
        add_fields(&format!("{place}[]"), item, lines);
    }
    for (name, field) in value.as_object().into_iter().flatten() {
        add_fields(&format!("{place}.{name}"), field, lines);
    }
}

/// Scripts may count columns, so a column's position is part of its place.
fn add_columns(case: &str, text: &str, lines: &mut BTreeSet<String>) {
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let names = reader.headers().expect("valid CSV").clone();
    for row in reader.records() {
        for (index, (name, cell)) in names.iter().zip(&row.expect("valid CSV")).enumerate() {
            let text = if cell.is_empty() { Value::Null } else { cell.into() };
            let value = serde_json::from_str(cell).unwrap_or(text);
            lines.insert(format!("{case} column {index} {name} {}", type_name(&value)));
        }
    }
}

fn type_name(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(number) if number.is_f64() => "real",
        Value::Number(_) => "integer",
        Value::String(_) => "string",
        Value::Array(_) => "list",
        Value::Object(_) => "object",
    }
}
