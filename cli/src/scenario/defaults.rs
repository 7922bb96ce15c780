//! Finds the settings in use today among a space's values, so that changes can count from them.

use super::arguments::Style;
use leaps_engine::space::{Parameter, Setting};
use leaps_engine::{Config, Space};

/// `space` with the defaults that `args` give, if they are one of its configurations. A parameter
/// that they do not set must have a default already.
pub(super) fn from_arguments(space: &Space, style: &Style, args: &[String]) -> Option<Space> {
    let value = |parameter: &Parameter| {
        let mut values = match parameter.choices() {
            Some(choices) => choices.values().to_vec(),
            None => args.iter().flat_map(|arg| numbers_in(arg)).collect(),
        };
        // A value that adds no argument is found in any.
        values.sort_by_key(|value| arguments(parameter, value, style).is_empty());
        let is_given = |value: &String| match &arguments(parameter, value, style)[..] {
            [] => true,
            wanted => args.windows(wanted.len()).any(|window| window == wanted),
        };
        values.into_iter().find(is_given).or_else(|| parameter.default.clone())
    };
    let space = with_defaults(space, style, value)?;
    let config = space.config(&space.defaults()?);
    let is_used = |arg: &String| config.args.contains(arg) || names_a_number_in(&config, arg);
    args.iter().all(is_used).then_some(space)
}

/// `space` with the defaults that the solver has by itself, if it lists them all.
pub(super) fn of_solver(space: &Space, style: &Style) -> Option<Space> {
    with_defaults(space, style, |parameter| {
        let is_default =
            |value: &&String| style.is_default(&Config::new(arguments(parameter, value, style)));
        parameter.choices()?.values().iter().find(is_default).cloned()
    })
}

/// `space` with `settings` as its defaults.
pub(super) fn from_settings(space: &Space, style: &Style, settings: &[Setting]) -> Option<Space> {
    with_defaults(space, style, |parameter| {
        Some(settings.iter().find(|setting| setting.name == parameter.name)?.value.clone())
    })
}

fn with_defaults(
    space: &Space,
    style: &Style,
    value: impl Fn(&Parameter) -> Option<String>,
) -> Option<Space> {
    let mut parameters = space.parameters().to_vec();
    parameters.iter_mut().for_each(|parameter| parameter.default = value(parameter));
    let space = Space::new(parameters, space.forbidden().to_vec()).ok()?;
    space.defaults().map(|_| space.with_style(style.arguments.clone()))
}

fn arguments(parameter: &Parameter, value: &str, style: &Style) -> Vec<String> {
    let mut setting = Setting::new(&parameter.name, value);
    setting.switch.clone_from(&parameter.switch);
    style.arguments.config(&[setting]).args
}

/// The ends of `arg` that are numbers, the longest first.
fn numbers_in(arg: &str) -> impl Iterator<Item = String> {
    let ends = arg.char_indices().map(move |(at, _)| &arg[at..]);
    ends.filter(|end| end.parse::<f64>().is_ok_and(f64::is_finite)).map(String::from)
}

/// Whether `config` has `arg` with its number spelt in another way, as `0.5` for `0.50`.
fn names_a_number_in(config: &Config, arg: &str) -> bool {
    numbers_in(arg).any(|number| {
        let shortest = number.parse::<f64>().map_or(String::new(), |parsed| parsed.to_string());
        config.args.contains(&format!("{}{shortest}", &arg[..arg.len() - number.len()]))
    })
}
