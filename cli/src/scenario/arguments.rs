//! How the scenario's solver takes its parameters, and which arguments are its own defaults.

use super::placeholders::placed;
use super::source::Source;
use crate::formats::Result;
use crate::formats::profile::Profile;
use crate::solvers::smac::CallStyle;
use crate::solvers::{Kind, SolverSpec};
use leaps_engine::Config;
use leaps_engine::space::ArgumentStyle;
use leaps_minisat_adapter::flags;

/// How one solver wants its parameters.
pub(super) struct Style {
    pub arguments: ArgumentStyle,
    has_minisats_flags: bool,
    /// A wrapper expects every parameter, and so does a `{param.NAME}`.
    expects_all: bool,
    /// A host's function need not have defaults at all.
    pub is_of_host: bool,
}

impl Style {
    pub(super) fn new(
        source: &Source,
        param_format: Option<&str>,
        spec: &SolverSpec,
    ) -> Result<Style> {
        let given = param_format.or(usual_format(&spec.kind)).map(ArgumentStyle::new).transpose();
        let given = given.map_err(|cause| source.error(&["solver", "param_format"], cause))?;
        let (is_like_minisat, has_minisats_flags) =
            (spec.is_like_minisat(), spec.has_minisats_flags());
        let switches =
            flags::ALL.iter().filter(|flag| is_like_minisat && flag.kind == flags::Kind::Switch);
        // A solver derived from minisat has switches of its own.
        let others = (is_like_minisat && !has_minisats_flags).then_some("*");
        let negatable = switches.map(|flag| flag.name).chain(others);
        let arguments = given.unwrap_or_default().with_negatable(negatable);
        let has_places = spec.launcher().is_some_and(|launcher| placed(launcher).next().is_some());
        let expects_all = spec.is_wrapper() || has_places;
        Ok(Style { arguments, has_minisats_flags, expects_all, is_of_host: false })
    }

    /// For a host that runs the work itself, and needs every parameter's value.
    pub(super) fn of_host(arguments: ArgumentStyle) -> Style {
        Style { arguments, has_minisats_flags: false, expects_all: true, is_of_host: true }
    }

    /// The solver's own defaults, if it has some.
    pub(super) fn bare_config(&self) -> Option<Config> {
        (!self.expects_all).then(Config::default)
    }

    /// Whether the solver is taken to have a parameter file's defaults as its own. minisat's are known.
    pub(super) fn fills_in_defaults(&self) -> bool {
        !(self.expects_all || self.has_minisats_flags)
    }

    /// Whether `config` leaves the solver at its own defaults.
    pub(super) fn is_default(&self, config: &Config) -> bool {
        config.args.is_empty() || self.has_minisats_flags && flags::are_defaults(&config.args)
    }
}

/// The `param_format` of a kind that does not take `-name=value`.
fn usual_format(kind: &Kind) -> Option<&'static str> {
    match kind {
        Kind::Smac { style: CallStyle::Smac3, .. } => Some("--{name}={value}"),
        Kind::Smac { .. } => Some("-{name} {value}"),
        Kind::Sat { launcher } => Profile::named_like(&launcher.program)
            .filter(|profile| profile.text_of("kind") == Some("sat"))?
            .text_of("param_format"),
        _ => None,
    }
}
