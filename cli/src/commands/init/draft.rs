//! The scenario and the parameter file for one program, and what is left for the user to do.

use crate::formats::help::{Help, Layout, Values};
use crate::formats::printable;
use leaps_minisat_adapter::flags;
use std::path::Path;
use toml::Value;

const SEARCH_AND_LIMITS: &str = r#"[search]
strategy = "explore"        # searches from the defaults, then confirms the answer
certify = "auto"            # and proves it, if that takes at most a fifth of the budget

[limits]
# cutoff = "5min"           # no run gets more CPU time: some ten times a slow run of the defaults
# cpu_budget = "8h"         # for all runs together: a few thousand typical runs
# workers = 2               # default: the physical cores available
"#;

const ISOLATE: &str =
    "isolate = true              # what a run writes in its working folder stays its own\n";

pub(super) struct Draft {
    pub(super) scenario: String,
    /// The name of the parameter file, which goes beside the scenario.
    pub(super) file_name: String,
    pub(super) parameters: String,
    pub(super) to_do: Vec<String>,
}

/// `program` is as the scenario names it, and `instances` is a line of `[instances]`.
pub(super) fn draft(help: &Help, program: &str, instances: Option<&str>) -> Draft {
    let name = Path::new(program).file_name().and_then(|name| name.to_str()).unwrap_or("solver");
    let is_minisat = suits_minisat_kind(help);
    // No `param_format` gives both `-no-luby` and `-rinc=2`, but irace's switches do.
    let needs_switches = help.layout == Layout::Minisat && !is_minisat;
    let (file_name, parameters) = match needs_switches {
        true => (format!("{name}.irace"), help.to_irace(name)),
        false => (format!("{name}.pcs"), help.to_pcs(name)),
    };
    let solver = match is_minisat {
        true => format!("kind = \"minisat\"\npath = {}\n", Value::from(program)),
        false => command_keys(help, program, needs_switches),
    };
    let mut space = format!("file = {}\n", Value::from(&*file_name));
    if needs_switches && help.tuned().next().is_some() {
        let default = Value::from(help.default_arguments().join(" "));
        space += &format!("# The solver's own value for each parameter.\ndefault = {default}\n");
    }
    let to_do = to_do(help, &printable(&file_name), instances.is_some());
    let notes: String = to_do.iter().map(|task| format!("# To do: {task}.\n")).collect();
    let instances = instances.unwrap_or("paths = [\"instances/\"]      # files, folders or globs");
    let scenario = format!(
        "# A Leaps scenario for {}. Relative paths start at this file's folder.\n{notes}\n\
         [solver]\n{solver}{ISOLATE}\n[space]\n{space}\n[instances]\n{instances}\n\
         holdout = 0.25              # kept out of the search, to measure the speed-up on\n\n\
         {SEARCH_AND_LIMITS}",
        printable(name)
    );
    Draft { scenario, file_name, parameters, to_do }
}

/// That kind checks the answers, but it knows only minisat's own flags, ranges and defaults.
fn suits_minisat_kind(help: &Help) -> bool {
    let is_known = |(name, values): (&str, &Values)| {
        let allows =
            |value: &dyn ToString| flags::check(&format!("-{name}={}", value.to_string())).is_ok();
        match values {
            Values::Switch { .. } => true,
            Values::List { values, .. } => values.iter().all(|value| allows(value)),
            Values::Integers { low, high, .. } => allows(low) && allows(high),
            Values::Reals { low, high, .. } => allows(low) && allows(high),
        }
    };
    help.layout == Layout::Minisat
        && help.is_sat_solver
        && flags::are_defaults(&help.default_arguments())
        && help.tuned().all(is_known)
}

fn command_keys(help: &Help, program: &str, has_own_switches: bool) -> String {
    // Solvers derived from minisat print their model only when asked, if they can at all.
    let is_derived = help.layout == Layout::Minisat;
    let has_model_flag = help.parameters.iter().any(|parameter| parameter.name == "model");
    let is_checked = help.is_sat_solver && (has_model_flag || !is_derived);
    let mut words = [&[program], &help.quiet_flags[..]].concat();
    words.retain(|&word| !(is_checked && word == "-n"));
    words.extend((is_checked && is_derived).then_some("-model"));
    words.extend(["{params}", "{instance}"]);
    let kind = if is_checked { "sat" } else { "command" };
    // As it stands, the command could destroy the instances.
    let mark = if help.may_change_files { "# " } else { "" };
    let mut keys = format!("kind = \"{kind}\"\n{mark}command = {}\n", Value::from(words));
    if !has_own_switches {
        keys += &format!("param_format = {}\n", Value::from(&*help.param_format));
    }
    keys + match (help.is_sat_solver, help.reads_dimacs) {
        _ if is_checked => "",
        (true, _) => "success_codes = [10, 20]    # satisfiable, unsatisfiable\n",
        (false, true) => "success_codes = [10, 20, 30]    # a guess: the usual codes of solvers\n",
        (false, false) => "success_codes = [0]\n",
    }
}

fn to_do(help: &Help, file_name: &str, has_instances: bool) -> Vec<String> {
    let mut tasks = Vec::new();
    if help.may_change_files {
        let task = "the help speaks of deleting or overwriting files: make sure that `command` \
                    leaves the instance as it is, then take away its `#`";
        tasks.push(task.to_owned());
    }
    if !help.is_sat_solver {
        tasks.push("check `command` and `success_codes`, which are guesses".to_owned());
    }
    if help.tuned().next().is_none() {
        tasks.push(format!("name the parameters in {file_name}, which has none yet"));
    } else if !help.is_sat_solver {
        tasks.push(format!(
            "check that the parameters in {file_name} change only the speed, and add those of its \
             comments that do"
        ));
    }
    if !has_instances {
        tasks.push("name your instances in `[instances] paths`".to_owned());
    }
    tasks
}
