//! The `[space]` section: which configurations compete.

use super::arguments::Style;
use super::defaults;
use super::grid::Grid;
use super::keys::{OneOrMany, SpaceKeys};
use super::remarks::Remarks;
use super::source::Source;
use crate::formats::space::SpaceFile;
use crate::formats::text::{self, Text};
use crate::formats::{Result, quoted};
use leaps_engine::{Config, ConfigId, Job, SearchSettings, Space, Strategy};
use std::collections::HashSet;

/// With neither `samples` nor `gamma`, a grid of up to this size is enumerated, and so is a
/// parameter file that no search explores.
const SMALL_SPACE: usize = 1000;
/// With neither `samples` nor `gamma`, a larger one is sampled to reach this best share.
const DEFAULT_GAMMA: f64 = 0.01;
/// The same where a search does the finding, and the sample only vouches for it.
const EXPLORE_GAMMA: f64 = 0.05;
/// The largest product of configurations and parameters, which bounds their memory.
const MAX_VALUES: usize = 10_000_000;

/// The candidates of a job.
#[derive(Default)]
pub(super) struct Candidates {
    pub configs: Vec<Config>,
    pub default: Option<ConfigId>,
    pub gamma: Option<f64>,
    pub space: Option<Space>,
    pub defaults_are_implicit: bool,
    /// How many of the first were not drawn, at most.
    pub given: usize,
}

impl Candidates {
    /// Makes `default` compete as the defaults: at its place if it is listed, and else last.
    pub(super) fn add_default(&mut self, default: Config) {
        let reordered = |config: &Config| {
            has_same_values(config, &default)
                && config.args.iter().all(|arg| default.args.contains(arg))
        };
        let listed = self.configs.iter().position(|config| config.args == default.args);
        let index =
            listed.or_else(|| self.configs.iter().position(reordered)).unwrap_or_else(|| {
                self.configs.push(default);
                self.configs.len() - 1
            });
        self.default = Some(ConfigId(index as u32));
    }
}

/// How many configurations to draw, and the best share that so many reach, if that was the aim.
#[derive(Clone, Copy)]
struct Sampling {
    count: usize,
    gamma: Option<f64>,
}

pub(super) fn resolve(
    source: &Source,
    keys: &SpaceKeys,
    style: &Style,
    search: &SearchSettings,
    remarks: &mut Remarks,
) -> Result<Candidates> {
    if keys.file.is_none() && keys.text.is_none() {
        source.forbid("space", &["forbidden", "digits", "configurations"], "needs `file`")?;
    }
    let mut builder = Builder { source, keys, style, search, remarks };
    match (&keys.grid, &keys.list, &keys.file, &keys.text) {
        (Some(grid), None, None, None) => builder.grid(&Grid::new(source, grid)?),
        (None, Some(list), None, None) => builder.list(list),
        (None, None, Some(file), None) => builder.file(&text::read(&source.path(file))?),
        (None, None, None, Some(content)) => {
            let bytes = content.clone().into_bytes();
            builder.file(&Text::decode("space".as_ref(), bytes, text::MAX_BYTES)?)
        }
        _ => Err(source.error(
            &["space"],
            "[space] needs exactly one of `grid`, `list` and `file`, or a file's `text`",
        )),
    }
}

struct Builder<'a> {
    source: &'a Source,
    keys: &'a SpaceKeys,
    style: &'a Style,
    search: &'a SearchSettings,
    remarks: &'a mut Remarks,
}

impl Builder<'_> {
    fn list(&mut self, list: &[OneOrMany]) -> Result<Candidates> {
        self.source.forbid("space", &["samples", "gamma"], "needs `grid` or `file`")?;
        if list.is_empty() {
            return Err(self.source.error(&["space", "list"], "the list has no configurations"));
        }
        let configs = list.iter().map(|entry| self.written("list", entry));
        let configs = configs.collect::<Result<_, _>>()?;
        let mut candidates = self.exactly(configs);
        self.named_default()?.into_iter().for_each(|default| candidates.add_default(default));
        Ok(candidates)
    }

    /// The configuration that `entry` of `key` spells out.
    fn written(&self, key: &str, entry: &OneOrMany) -> Result<Config> {
        match entry {
            OneOrMany::Many(words) => Ok(Config::new(words)),
            OneOrMany::One(line) => shlex::split(line).map(Config::new).ok_or_else(|| {
                let cause = format!("{} has a quote that is never closed", quoted(line));
                self.source.error_near(&["space", key], line, cause)
            }),
        }
    }

    fn named_default(&self) -> Result<Option<Config>> {
        self.keys.default.as_ref().map(|entry| self.written("default", entry)).transpose()
    }

    fn explores(&self) -> bool {
        self.search.strategy == Strategy::Explore
    }

    /// The default configuration, if any is known, and `space` with its values as the defaults.
    fn with_default(&mut self, space: Space) -> Result<(Space, Option<Config>)> {
        let named = self.named_default()?;
        let found = match &named {
            Some(named) => defaults::from_arguments(&space, self.style, &named.args),
            None if space.defaults().is_some() => Some(space.clone()),
            None => self.explores().then(|| defaults::of_solver(&space, self.style)).flatten(),
        };
        let default = found.as_ref().and_then(|space| Some(space.config(&space.defaults()?)));
        Ok((found.unwrap_or(space), default.or(named)))
    }

    /// Adds the space that `candidates` come from.
    fn of_space(&mut self, candidates: Candidates, space: Space, is_sampled: bool) -> Candidates {
        let defaults = space.defaults().map(|values| space.config(&values));
        let default = candidates.default.map(|id| &candidates.configs[id.index()]);
        let in_space =
            defaults.filter(|config| default.is_some_and(|default| default.args == config.args));
        let misses_defaults = in_space.is_none() && (default.is_some() || !self.style.is_of_host);
        if self.explores() && is_sampled && misses_defaults {
            self.remarks.warn(
                "the defaults are no configuration of this space, so the answer cannot be trimmed \
                 to a few changes: give each parameter's value in [space] default",
            );
        }
        // Only a PCS file, which has no switches, states defaults that are meant as the solver's own.
        let are_files = self.keys.default.is_none()
            && self.keys.file.is_some()
            && space.parameters().iter().all(|parameter| parameter.switch.is_none());
        let is_known = |config: &Config| {
            self.style.is_default(config) || are_files && self.style.fills_in_defaults()
        };
        let defaults_are_implicit = self.explores() && in_space.as_ref().is_some_and(is_known);
        Candidates { space: Some(space), defaults_are_implicit, ..candidates }
    }

    fn grid(&mut self, grid: &Grid<'_>) -> Result<Candidates> {
        let (size, most) = (grid.size(), most_configs(grid.parameter_count()));
        let sampling = match self.requested_sampling(most)? {
            None if self.explores() && size > SMALL_SPACE as f64 => {
                Some(self.to_reach(EXPLORE_GAMMA, most)?)
            }
            requested => requested.filter(|sampling| size > sampling.count as f64),
        };
        let (space, default) = match grid.space(self.style) {
            Some(space) => {
                self.with_default(space).map(|(space, default)| (Some(space), default))?
            }
            None => (None, self.named_default()?),
        };
        let candidates = match sampling {
            Some(sampling) => {
                let drawn = grid.sample(self.style, sampling.count, self.search.seed);
                self.merged(default.or_else(|| self.style.bare_config()), drawn, Some(sampling))
            }
            None if size > most as f64 => {
                let size = if size < 1e15 { size.to_string() } else { "over 10^15".to_owned() };
                let cause = format!(
                    "the grid has {size} configurations, and the limit is {most}: \
                     give fewer values, or sample it with `gamma` or `samples`"
                );
                return Err(self.source.error(&["space", "grid"], cause));
            }
            None => {
                let mut candidates = self.exactly(grid.all(self.style));
                default.into_iter().for_each(|default| candidates.add_default(default));
                candidates
            }
        };
        Ok(match space {
            Some(space) => self.of_space(candidates, space, sampling.is_some()),
            None => candidates,
        })
    }

    fn file(&mut self, file: &Text) -> Result<Candidates> {
        let (source, keys, style) = (self.source, self.keys, self.style);
        let forbidden = keys.forbidden.as_deref().map(|file| text::read(&source.path(file)));
        let mut read = SpaceFile::parse(file, forbidden.transpose()?.as_ref(), keys.digits)?;
        let listed = keys.configurations.as_deref().map(|file| source.path(file));
        let listed = listed.map(|path| read.read_configurations(&path)).transpose()?;
        let listed = listed.unwrap_or_default();
        self.remarks.warnings.extend_from_slice(read.warnings());

        let most = most_configs(read.parameters().len());
        // A search needs no list, and a long one would only make its proof dear.
        let requested = match self.requested_sampling(most)? {
            None if self.explores() => Some(self.to_reach(EXPLORE_GAMMA, most)?),
            requested => requested,
        };
        let limit = requested.map_or(SMALL_SPACE.min(most), |sampling| sampling.count);
        let (assignments, sampling) = match read.enumerate(limit) {
            Some(all) if all.is_empty() => {
                return Err(file.error("every configuration is forbidden"));
            }
            Some(all) => (all, None),
            None => {
                let sampling = requested.map_or_else(|| self.to_reach(DEFAULT_GAMMA, most), Ok)?;
                (read.sample(sampling.count, self.search.seed)?, Some(sampling))
            }
        };
        let space = read.into_space().with_style(style.arguments.clone());
        // An irace file has no defaults; its users list them as their one starting configuration.
        let only_listed =
            if listed.len() == 1 && space.defaults().is_none() { listed.first() } else { None };
        let from_listed =
            only_listed.and_then(|settings| defaults::from_settings(&space, style, settings));
        let (space, default) = self.with_default(from_listed.unwrap_or(space))?;
        let configs =
            listed.iter().chain(&assignments).map(|values| space.config(values)).collect();
        let candidates = self.merged(default.or_else(|| style.bare_config()), configs, sampling);
        let given = usize::from(candidates.default.is_some()) + listed.len();
        Ok(self.of_space(Candidates { given, ..candidates }, space, sampling.is_some()))
    }

    fn requested_sampling(&self, most: usize) -> Result<Option<Sampling>> {
        let refuse = |cause: String| Err(self.source.error(&["space", "samples"], cause));
        match (self.keys.samples.map(usize::try_from), self.keys.gamma) {
            (None, None) => Ok(None),
            (None, Some(gamma)) => self.to_reach(gamma, most).map(Some),
            (Some(Ok(count @ 1..)), None) if count < most => {
                Ok(Some(Sampling { count, gamma: None }))
            }
            (Some(_), None) => refuse(format!("samples must be at least 1 and below {most}")),
            (Some(_), Some(_)) => refuse("give `samples` or `gamma`, not both".into()),
        }
    }

    fn to_reach(&self, gamma: f64, most: usize) -> Result<Sampling> {
        let cause = match self.search.draws_to_reach(gamma) {
            Ok(count) if count < most => return Ok(Sampling { count, gamma: Some(gamma) }),
            Ok(_) => {
                format!("this gamma needs more samples than the limit of {most} configurations")
            }
            Err(fault) => fault.to_string(),
        };
        Err(self.source.error(&["space", "gamma"], cause))
    }

    /// The configurations as the user gave them, so that indices mean what the user expects.
    fn exactly(&mut self, configs: Vec<Config>) -> Candidates {
        let mut seen = HashSet::new();
        if let Some(repeat) = configs.iter().position(|config| !seen.insert(&config.args)) {
            self.remarks.warn(format!("configuration {repeat} repeats an earlier one"));
        }
        let default = configs.iter().position(|config| self.style.is_default(config));
        Candidates {
            default: default.map(|index| ConfigId(index as u32)),
            configs,
            ..Candidates::default()
        }
    }

    /// The default first, and each command line once.
    fn merged(
        &mut self,
        default: Option<Config>,
        others: Vec<Config>,
        sampling: Option<Sampling>,
    ) -> Candidates {
        // A bare default only stands in for one that the space does not spell out.
        let spelt_out = |bare: &Config| {
            let same = others.iter().find(|config| self.style.is_default(config));
            if bare.args.is_empty() { same.cloned() } else { None }
        };
        let default = default.map(|config| spelt_out(&config).unwrap_or(config));
        let id = default.as_ref().map(|_| ConfigId(0));
        let mut seen = HashSet::new();
        let configs = default.into_iter().chain(others);
        let configs: Vec<_> = configs.filter(|config| seen.insert(config.args.clone())).collect();

        self.remarks.note(match sampling {
            None => "the space is small, so every configuration in it competes".to_owned(),
            Some(Sampling { count, gamma: None }) => format!("{count} configurations are drawn"),
            Some(Sampling { count, gamma: Some(gamma) }) => format!(
                "{count} configurations are drawn, enough to reach the best share \
                 gamma = {gamma} of the space"
            ),
        });
        self.remarks.note(match id {
            Some(_) => "configuration 0 is the default, and equal configurations are merged",
            None => "the space names no default configuration; equal configurations are merged",
        });
        Candidates {
            configs,
            default: id,
            gamma: sampling.and_then(|sampling| sampling.gamma),
            ..Candidates::default()
        }
    }
}

fn most_configs(parameters: usize) -> usize {
    Job::MAX_CONFIGS.min(MAX_VALUES / parameters.max(1))
}

/// Whether two configurations give the same parameters the same values, in any order.
pub(super) fn has_same_values(one: &Config, other: &Config) -> bool {
    let [mut ours, mut theirs] = [one.values.clone(), other.values.clone()];
    ours.sort();
    theirs.sort();
    !ours.is_empty() && ours == theirs && one.args.len() == other.args.len()
}
