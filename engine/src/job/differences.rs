//! How a configuration differs from a job's defaults.

use super::{Config, Job};
use crate::space::{Setting, Space};
use crate::system::shell::group_arguments;

/// The arguments of one parameter that is not at its default.
pub(crate) struct Difference {
    /// Empty where the job has no space to tell.
    pub name: String,
    pub args: Vec<String>,
}

impl Job {
    /// Whether the default configuration is the one that the space's defaults give.
    pub(crate) fn defaults_in_space(&self) -> bool {
        let of_space = self.space.as_ref().and_then(|space| Some(space.config(&space.defaults()?)));
        let default = self.default_config.and_then(|id| self.configs.get(id.index()));
        of_space.zip(default).is_some_and(|(of_space, default)| of_space.values == default.values)
    }

    /// With no default configuration, all of `config` differs.
    pub(crate) fn differences(&self, config: &Config) -> Vec<Difference> {
        let space = self.space.as_ref().filter(|_| self.defaults_in_space());
        space.and_then(|space| by_parameter(space, config)).unwrap_or_else(|| {
            let default = self.default_config.and_then(|id| self.configs.get(id.index()));
            let usual = default.map_or(Vec::new(), |default| group_arguments(&default.args));
            let own =
                group_arguments(&config.args).into_iter().filter(|option| !usual.contains(option));
            own.map(|args| Difference { name: String::new(), args: args.to_vec() }).collect()
        })
    }
}

/// `None` if `config` is no point of `space`.
fn by_parameter(space: &Space, config: &Config) -> Option<Vec<Difference>> {
    // Both are in the space's order, so one pass pairs them.
    let mut parameters = space.parameters().iter();
    let (mut differences, mut all) = (Vec::new(), Vec::new());
    for (name, value) in &config.values {
        let parameter = parameters.find(|parameter| parameter.name == *name)?;
        let setting = Setting { switch: parameter.switch.clone(), ..Setting::new(name, value) };
        let args = space.config(&[setting]).args;
        all.extend_from_slice(&args);
        let default = parameter.default.as_ref().and_then(|default| parameter.number_of(default));
        if parameter.number_of(value) != default {
            differences.push(Difference { name: name.clone(), args });
        }
    }
    (all == config.args).then_some(differences)
}
