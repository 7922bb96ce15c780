//! The scenario and the parameter file for one program, and what is left for the user to do.

use crate::formats::help::{Help, Layout, Values, Verdict};
use crate::formats::printable;
use crate::terminal::output::counted;
use leaps_minisat_adapter::flags;
use std::path::Path;
use toml::Value;

pub(super) const EXAMPLE_INSTANCES: &str =
    "paths = [\"instances/\"]      # files, folders or globs";
pub(super) const NAME_INSTANCES: &str = "name your instances in `[instances] paths`";
pub(super) const HOLDOUT: &str =
    "holdout = 0.25              # kept out of the search, to measure the speed-up on\n";

/// What `--instances` has named, as the scenario spells it.
pub(super) struct Instances {
    /// The line for `[instances]`.
    pub line: Option<String>,
    /// How many files that is, about.
    pub count: usize,
    /// The files for a compiler.
    pub sources: Vec<String>,
}

pub(super) struct Draft {
    pub scenario: String,
    /// The names and contents of the files that go beside the scenario, the parameter file first.
    pub files: Vec<(String, String)>,
    /// What has become of the parameters, in a few words.
    pub news: String,
    pub tuned: Vec<String>,
    pub commented_out: Vec<String>,
    pub left_out: Vec<String>,
    pub to_do: Vec<String>,
}

/// The lines in which scenarios differ.
pub(super) struct Sections {
    pub solver: String,
    pub space: String,
    pub instances: String,
    pub search: String,
    pub cutoff: &'static str,
}

impl Sections {
    pub(super) fn text(&self, name: &str, to_do: &[String]) -> String {
        let Sections { solver, space, instances, search, cutoff } = self;
        let notes: String = to_do.iter().map(|task| format!("# To do: {task}.\n")).collect();
        format!(
            r#"# A Leaps scenario for {}. Relative paths start at this file's folder.
{notes}
[solver]
{solver}isolate = true              # what a run writes in its working folder stays its own

[space]
{space}
[instances]
{instances}
[search]
strategy = "explore"        # searches from the defaults, then confirms the answer
certify = "auto"            # and proves it, if that takes at most a fifth of the budget
{search}
[limits]
{cutoff}# cpu_budget = "8h"         # for all runs together: a few thousand typical runs
# workers = 2               # default: the physical cores available
"#,
            printable(name)
        )
    }
}

/// `program` is as the scenario names it, and `known` the `[solver]` keys of its profile.
pub(super) fn from_help(
    help: &Help,
    program: &str,
    known: Option<String>,
    instances: &Instances,
) -> Draft {
    let name = Path::new(program).file_name().and_then(|name| name.to_str()).unwrap_or("solver");
    let is_minisat = suits_minisat_kind(help);
    // No `param_format` gives both `-no-luby` and `-rinc=2`, but irace's switches do.
    let needs_switches = help.layout == Layout::Minisat && !is_minisat;
    let (file_name, parameters) = match needs_switches {
        true => (format!("{name}.irace"), help.to_irace(name)),
        false => (format!("{name}.pcs"), help.to_pcs(name)),
    };
    let solver = match known {
        // A fork may have kept minisat's name, and not its flags.
        Some(keys) if !needs_switches => keys,
        _ if is_minisat => format!("kind = \"minisat\"\npath = {}\n", Value::from(program)),
        _ => command_keys(help, program, needs_switches),
    };
    let mut space = format!("file = {}\n", Value::from(&*file_name));
    if needs_switches && help.tuned().next().is_some() {
        let default = Value::from(help.default_arguments().join(" "));
        space += &format!("# The solver's own value for each parameter.\ndefault = {default}\n");
    }
    let to_do = to_do(help, &printable(&file_name), instances.line.is_some());
    let sections = Sections {
        solver,
        space,
        instances: format!("{}\n{HOLDOUT}", instances.line.as_deref().unwrap_or(EXAMPLE_INSTANCES)),
        search: String::new(),
        cutoff: "# cutoff = \"5min\"           # no run gets more CPU time; or \"auto\", by the defaults' runs\n",
    };
    let names = |is_wanted: fn(&Verdict) -> bool| {
        let wanted = help.parameters.iter().filter(|parameter| is_wanted(&parameter.verdict));
        Vec::from_iter(wanted.map(|parameter| parameter.name.clone()))
    };
    let tuned = names(|verdict| matches!(verdict, Verdict::Tuned(_)));
    let commented_out = names(|verdict| matches!(verdict, Verdict::Doubtful(..)));
    let left_out = names(|verdict| matches!(verdict, Verdict::LeftOut(_)));
    let news = format!(
        "Of {} in the help: {} to tune, {} commented out, {} left out",
        counted(help.parameters.len() as u64, "option"),
        tuned.len(),
        commented_out.len(),
        left_out.len(),
    );
    let (scenario, files) = (sections.text(name, &to_do), vec![(file_name, parameters)]);
    Draft { scenario, files, news, tuned, commented_out, left_out, to_do }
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
    keys + match (help.is_sat_solver, help.reads_only_dimacs) {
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
        tasks.push(NAME_INSTANCES.to_owned());
    }
    tasks
}
