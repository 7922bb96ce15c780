//! Scenario keys, as lines `KIND: SECTION.KEY = VALUE` that `leaps check` accepts in a small
//! scenario for that kind of solver.

use super::{call, first_line};
use crate::{Finished, Sandbox};
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

/// Between them they have each way to give a space and instances, since some keys need one.
const SCENARIOS: [(&str, &[&str]); 6] = [
    ("embedded", &["space.grid = { rinc = [2, 3] }", "instances.paths = ['a.cnf']"]),
    ("minisat", &["solver.path = './solver'", "space.list = ['']", "instances.list = 'list.txt'"]),
    ("command", &[COMMAND, "space.list = ['']", "instances.paths = ['a.cnf']"]),
    ("smac", &[COMMAND, "space.file = 'space.pcs'", "instances.list = 'list.txt'"]),
    ("irace", &[COMMAND, "space.file = 'irace.txt'", "instances.paths = ['a.cnf']"]),
    ("sat", &[COMMAND, "space.text = 'rinc {2, 3} [2]'", "instances.paths = ['a.cnf', 'b.cnf']"]),
];
const COMMAND: &str = "solver.command = ['./solver', '{params}', '{instance}']";
/// Some strategies need a cutoff, and a high one leaves room for any other setting.
const CUTOFF: &str = "limits.cutoff = '30d'";

const FILES: [(&str, &str); 10] = [
    ("solver", "#!/bin/sh\n"),
    ("a.cnf", "p cnf 1 1\n1 0\n"),
    ("b.cnf", "p cnf 2 1\n2 0\n"),
    ("tests.txt", "b.cnf\n"),
    ("folder/a.cnf", "p cnf 1 1\n1 0\n"),
    ("list.txt", "a.cnf\n"),
    ("space.pcs", "rinc {2, 3} [2]\n"),
    ("irace.txt", "rinc \"-rinc=\" c (2, 3)\n"),
    ("forbidden.txt", "rinc == 3\n"),
    ("configurations.txt", "rinc\n2\n"),
];

/// One value of each type of setting.
#[rustfmt::skip]
const VALUES: &[&str] = &[
    "true", "3", "0.25", "1.5", "'3'", "'15min'", "'4GiB'", "'unlimited'", "'fresh'", "[10, 20]",
];

/// The keys that take paths or free text, and would accept some of [`VALUES`] only by accident.
/// After a tab comes another key that one needs.
const OWN_VALUES: &[(&str, &[&str])] = &[
    ("solver.path", &["'./solver'"]),
    ("solver.command", &["['./solver', '{params}', '{instance}', '{seed}', '{extra}']"]),
    ("solver.workdir", &["'folder'"]),
    ("solver.param_format", &["'--{name} {value}'"]),
    ("solver.watch", &["[]", "['a.cnf', 'list.txt']"]),
    ("solver.cmdline", &["['{instance}', '{bound}', '{targetRunnerArgs}']"]),
    ("solver.stdin", &["'{instance}'", "'a.cnf'"]),
    ("solver.env", &["{ NAME = '{tmp}', NUMBER = 3 }"]),
    ("solver.keep_env", &["['HOME']"]),
    ("solver.expect", &["'^done$'"]),
    ("solver.reject", &["'^failed'"]),
    ("solver.answer", &["'value (.+)'"]),
    ("solver.answer_tolerance", &["0.25\tsolver.answer = '(.+)'"]),
    ("solver.check", &["['./solver', '{instance}', '{stdout}']"]),
    ("solver.settings_format", &["'{name} {value}'\tsolver.stdin = '{settings}'"]),
    ("solver.settings_template", &["'list.txt'\tsolver.stdin = '{settings}'"]),
    ("space.grid", &["{ rinc = [2, 2.5, '3'], luby = [true, false], rfirst = 5 }"]),
    ("space.list", &["['', '-luby -rinc=2', ['-no-luby', '-rinc=3']]", "[1, 2.5, true, [3]]"]),
    ("space.file", &["'space.pcs'", "'irace.txt'"]),
    ("space.text", &["'rinc {2, 3} [3]'"]),
    ("space.default", &["'-rinc=2'", "['-rinc=2']"]),
    ("space.forbidden", &["'forbidden.txt'"]),
    ("space.configurations", &["'configurations.txt'"]),
    ("instances.paths", &["'a.cnf'", "'folder'", "'**/*.cnf'", "['a.cnf', 'folder']"]),
    ("instances.list", &["'list.txt'"]),
    ("instances.test", &["'b.cnf'", "['b.cnf']"]),
    ("instances.test_list", &["'tests.txt'"]),
    ("instances.dir", &["'folder'"]),
];

/// Every key that the tool knows, with each of its keywords and the sample values that it takes.
pub fn record(sandbox: &Sandbox) -> Vec<String> {
    write_files(sandbox);
    let mut lines = Vec::new();
    for section in choices(sandbox, "qqq = 0") {
        // These mean the same for every solver.
        let kinds = if ["search", "limits"].contains(&&*section) { 1 } else { SCENARIOS.len() };
        for key in choices(sandbox, &format!("{section}.qqq = 0")) {
            let keywords = choices(sandbox, &format!("{section}.{key} = 'qqq'"));
            let spellings = keywords.iter().flat_map(|word| [word.clone(), word.to_uppercase()]);
            let mut values = Vec::from_iter(spellings.map(|word| format!("'{word}'")));
            let own = OWN_VALUES.iter().find(|(name, _)| *name == format!("{section}.{key}"));
            values.extend(own.map_or(VALUES, |own| own.1).iter().map(|value| value.to_string()));
            let count = lines.len();
            for (kind, _) in &SCENARIOS[..kinds] {
                let tries = values.iter().map(|value| format!("{kind}: {section}.{key} = {value}"));
                lines.extend(tries.filter(|line| check(sandbox, line).code == Some(0)));
            }
            assert!(lines.len() > count, "add a sample value for {section}.{key}");
        }
    }
    lines
}

/// The listed settings that are now refused.
pub fn breaks(sandbox: &Sandbox, listing: &str) -> Vec<String> {
    write_files(sandbox);
    let checked = listing.lines().map(|line| (line, check(sandbox, line)));
    let refused = checked.filter(|(_, ended)| ended.code != Some(0));
    refused.map(|(line, ended)| format!("{line}: {}", first_line(&ended.stderr))).collect()
}

fn write_files(sandbox: &Sandbox) {
    for (name, content) in FILES {
        sandbox.write(name, content);
    }
    fs::set_permissions(sandbox.path("solver"), Permissions::from_mode(0o755)).expect("our file");
}

fn check(sandbox: &Sandbox, line: &str) -> Finished {
    let (kind, setting) = line.split_once(": ").expect("a kind and a setting");
    let (_, others) = SCENARIOS.iter().find(|(name, _)| *name == kind).expect("a known kind");
    let kind = format!("solver.kind = '{kind}'");
    let mut settings = [&[&*kind, CUTOFF], *others].concat();
    settings.retain(|other| other.split(' ').next() != setting.split(' ').next());
    settings.push(setting);
    sandbox.write("scenario.toml", settings.join("\n").replace('\t', "\n"));
    call(sandbox, "check scenario.toml --no-run")
}

/// The names that the tool offers in place of the unknown one in `setting`.
fn choices(sandbox: &Sandbox, setting: &str) -> Vec<String> {
    let refusal = check(sandbox, &format!("embedded: {setting}")).stderr;
    let list = first_line(&refusal).split_once("the choices here are ");
    list.into_iter().flat_map(|(_, list)| list.split(", ")).map(str::to_owned).collect()
}
