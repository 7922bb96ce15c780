//! `leaps space`: shows what a parameter file allows.

use crate::formats::space::{Dialect, SpaceFile, SpaceOptions};
use crate::terminal::error::{Result, Status};
use crate::terminal::output::{self, counted, shell_word};
use leaps_engine::Job;
use leaps_engine::space::{Assignment, Domain, Parameter, Rule, Setting};
use serde_json::{Map, Value, json};
use std::path::PathBuf;

/// How many of a parameter's values the table shows.
const VALUES_SHOWN: usize = 12;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A PCS file, irace's parameters.txt, or ConfigSpace's JSON or YAML
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Also draw this many configurations at random
    #[arg(long, value_name = "N")]
    sample: Option<usize>,
    /// The seed of the draws, as a scenario's [search] seed
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// A file of further forbidden clauses, such as irace 3's forbiddenFile
    #[arg(long, value_name = "FILE")]
    forbidden: Option<PathBuf>,
    /// The decimal places of sampled reals
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=15))]
    digits: Option<u32>,
    /// Also check and show irace's table of configurations
    #[arg(long, value_name = "FILE")]
    configurations: Option<PathBuf>,
}

/// Lists of configurations, each under its name in the output.
type Lists = Vec<(&'static str, Vec<Assignment>)>;

pub(crate) fn run(args: Args) -> Result<Status> {
    let options = SpaceOptions { forbidden: args.forbidden, digits: args.digits };
    let mut space = SpaceFile::read(&args.file, &options)?;
    let mut lists = Lists::new();
    if let Some(path) = &args.configurations {
        lists.push(("listed", space.read_configurations(path)?));
    }
    space.warnings().iter().for_each(output::warn);
    if let Some(count) = args.sample {
        lists.push(("samples", space.sample(count, args.seed)?));
    }
    let size = space.count(Job::MAX_CONFIGS);
    if size == Some(0) {
        output::warn("every configuration is forbidden");
    }
    if args.json {
        output::json(&as_json(&space, size, &lists))?;
    } else {
        output::text(as_text(&space, size, &lists))?;
    }
    Ok(Status::Done)
}

pub(super) fn kind(parameter: &Parameter) -> &'static str {
    match &parameter.domain {
        Domain::Choices(choices) if choices.is_ordinal() => "ordinal",
        Domain::Choices(_) => "categorical",
        Domain::Range(range) if range.is_integer => "integer",
        Domain::Range(_) => "real",
    }
}

fn format_name(space: &SpaceFile) -> &'static str {
    match space.dialect() {
        Dialect::Pcs => "pcs",
        Dialect::Irace => "irace",
        Dialect::ConfigSpace => "configspace",
    }
}

fn as_json(space: &SpaceFile, size: Option<usize>, lists: &Lists) -> Value {
    let configuration = |assignment: &Assignment| {
        // Both are in file order, so one pass pairs them.
        let mut parameters = space.parameters().iter();
        let settings = assignment.iter().filter_map(|setting| {
            let parameter = parameters.find(|parameter| parameter.name == setting.name)?;
            Some((setting.name.clone(), value_json(parameter, &setting.value)))
        });
        settings.collect::<Map<_, _>>()
    };
    let mut report = json!({
        "format": format_name(space),
        "parameters": Value::from_iter(space.parameters().iter().map(parameter_json)),
        "forbidden": Value::from_iter(space.forbidden().iter().map(Rule::as_str)),
        "size": size,
        "default": space.defaults().as_ref().map(configuration),
    });
    for (name, list) in lists {
        report[name] = list.iter().map(configuration).collect();
    }
    report
}

fn parameter_json(parameter: &Parameter) -> Value {
    let mut object = json!({"name": parameter.name, "type": kind(parameter)});
    match &parameter.domain {
        Domain::Choices(choices) => object["values"] = json!(choices.values()),
        Domain::Range(range) => {
            let bound = |bound: &Rule| match bound.number() {
                Some(number) => value_json(parameter, &number.to_string()),
                None => bound.as_str().into(),
            };
            [object["low"], object["high"]] = range.bounds.each_ref().map(bound);
            object["log"] = range.is_log.into();
        }
    }
    object["default"] = parameter.default.as_ref().map(|value| value_json(parameter, value)).into();
    object["switch"] = json!(parameter.switch);
    object["conditions"] = parameter.conditions.iter().map(Rule::as_str).collect();
    object
}

/// A number for a range; a listed value stays text, since its spelling matters.
pub(super) fn value_json(parameter: &Parameter, value: &str) -> Value {
    match (&parameter.domain, value.parse()) {
        (Domain::Range(_), Ok(number)) => Value::Number(number),
        _ => value.into(),
    }
}

fn as_text(space: &SpaceFile, size: Option<usize>, lists: &Lists) -> String {
    let parameters = space.parameters();
    let declared = counted(parameters.len() as u64, "parameter");
    let clauses = counted(space.forbidden().len() as u64, "forbidden clause");
    let size = size.map(|size| counted(size as u64, "configuration"));
    let size = size.as_deref().unwrap_or("too many configurations to list");
    let mut lines = vec![format!("{declared} ({}), {clauses}, {size}\n", format_name(space))];
    let widths = parameters.iter().map(|parameter| parameter.name.chars().count());
    let width = widths.max().unwrap_or(0).min(40);
    for parameter in parameters {
        let (name, kind) = (&parameter.name, kind(parameter));
        let mut line = format!("{name:width$}  {kind:11}  {}", domain_text(&parameter.domain));
        let default = parameter.default.as_ref().map(shell_word);
        line.extend(default.map(|value| format!(", default {value}")));
        line.extend(parameter.conditions.iter().map(|rule| format!(", if {}", rule.as_str())));
        lines.push(line);
    }
    if !space.forbidden().is_empty() {
        lines.push("\nforbidden:".into());
        lines.extend(space.forbidden().iter().map(|clause| format!("  {}", clause.as_str())));
    }
    for (name, list) in lists {
        lines.push(format!("\n{name}:"));
        let shown =
            |Setting { name, value, .. }: &Setting| format!(" {name}={}", shell_word(value));
        for assignment in list {
            lines.push(format!(" {}", String::from_iter(assignment.iter().map(shown))));
        }
    }
    lines.join("\n")
}

fn domain_text(domain: &Domain) -> String {
    match domain {
        Domain::Choices(choices) => {
            let mut shown: Vec<_> =
                choices.values().iter().take(VALUES_SHOWN).map(shell_word).collect();
            let hidden = choices.values().len() - shown.len();
            shown.extend((hidden > 0).then(|| format!("and {hidden} more")));
            format!("{{{}}}", shown.join(", "))
        }
        Domain::Range(range) => {
            let [low, high] = range.bounds.each_ref().map(Rule::as_str);
            format!("[{low}, {high}]{}", if range.is_log { " log" } else { "" })
        }
    }
}
