//! Finds an earlier job's configurations among a new job's, or in the space that it searches.

use crate::job::{Config, ConfigId, Job, JobError};
use crate::space::{Changes, Space};
use std::collections::{HashMap, HashSet};

/// Replaces the sample behind `gamma` by one that the job's seed gives. The first `given`
/// configurations and the defaults stay.
pub(super) fn draw_again(job: &mut Job, given: usize) -> Result<(), JobError> {
    let Some(gamma) = job.gamma else { return Ok(()) };
    let reason = "a job with gamma needs its space to reuse runs, since its sample is drawn again";
    let space = job.space.as_ref().ok_or(JobError::Unsupported(reason))?;
    let drawn = space.sample(job.search.draws_to_reach(gamma)?, job.search.seed)?;
    let default = job.default_config.map(|id| job.configs[id.index()].clone());
    job.configs.truncate(given);
    let all = default.into_iter().chain(job.configs.drain(..));
    let mut seen = HashSet::new();
    let all = all.chain(drawn.iter().map(|values| space.config(values)));
    job.configs = all.filter(|config| seen.insert(config.args.clone())).collect();
    job.default_config = job.default_config.map(|_| ConfigId(0));
    Ok(())
}

/// The point of `space` that has the values of `config` where it can, and else its defaults.
fn nearest(space: &Space, config: &Config) -> Option<(Changes, Config)> {
    let values: HashMap<&str, &str> = config.values.iter().map(|(n, v)| (&**n, &**v)).collect();
    let numbers = space.parameters().iter().enumerate().map(|(index, parameter)| {
        let own = values.get(&*parameter.name).and_then(|value| parameter.number_of(value));
        own.or(space.default_number(index)).unwrap_or(f64::MIN)
    });
    let changes = space.changes_for(&Vec::from_iter(numbers))?;
    let config = space.config(&space.changed(&changes)?);
    Some((changes, config))
}

/// Gives configurations their ids in a new job, to which it adds those of the job's space.
pub(super) struct Numbering<'a> {
    job: &'a mut Job,
    space: Option<Space>,
    explores: bool,
    reads_values: bool,
    /// By digest, since the arguments of all that a search has tried would take gigabytes.
    ids: HashMap<blake3::Hash, ConfigId>,
}

impl<'a> Numbering<'a> {
    pub(super) fn new(job: &'a mut Job, reads_values: bool) -> Numbering<'a> {
        let (space, explores) = (job.space.clone(), job.searched_space().is_some());
        let mut numbering = Numbering { job, space, explores, reads_values, ids: HashMap::new() };
        for (index, config) in numbering.job.configs.iter().enumerate() {
            let key = numbering.key(config);
            numbering.ids.entry(key).or_insert(ConfigId(index as u32));
        }
        numbering
    }

    fn key(&self, config: &Config) -> blake3::Hash {
        let values = self.reads_values.then_some(&config.values);
        blake3::hash(&crate::encoding::codec::encode(&(&config.args, values)))
    }

    /// The id of just this configuration, which an exploring job gains if its space has it.
    pub(super) fn id(&mut self, config: &Config) -> Option<ConfigId> {
        let key = self.key(config);
        self.ids.get(&key).copied().or_else(|| {
            let space = if self.explores { self.space.as_ref() } else { None };
            let (changes, same) = nearest(space?, config)?;
            (self.key(&same) == key).then(|| {
                let id = ConfigId(self.job.config_count() as u32);
                self.job.add_configs(vec![changes]);
                *self.ids.entry(key).or_insert(id)
            })
        })
    }

    /// The same for the nearest to an earlier `winner`, which also joins a sample drawn again.
    pub(super) fn id_of_winner(&mut self, winner: &Config) -> Option<ConfigId> {
        self.id(winner).or_else(|| {
            let (_, near) = nearest(self.space.as_ref()?, winner)?;
            let key = self.key(&near);
            if !self.explores && self.job.gamma.is_some() && !self.ids.contains_key(&key) {
                self.ids.insert(key, ConfigId(self.job.configs.len() as u32));
                self.job.configs.push(near.clone());
            }
            self.id(&near)
        })
    }
}
