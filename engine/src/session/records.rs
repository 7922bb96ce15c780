//! The records that are stored beside the search's own, whose keys start with `s`.

use crate::encoding::codec::{self, DecodeError};
use crate::encoding::record::{self, record};
use crate::job::{Certify, ConfigId, Job, Limits, Pair};
use crate::result::summary::Summary;
use crate::runs::log::{Failure, Records};
use crate::search::{self, Cause};
use crate::space::Changes;
use crate::warning::Warning;

/// The limits, ε, δ and `certify` in force, where they were changed after the job began.
const SETTINGS: &[u8] = b"l";
/// The processor on which the job began.
pub(crate) const CPU_MODEL: &[u8] = b"c";
/// The summary with which the latest leg ended, if it has.
const ENDING: &[u8] = b"e";
/// Followed by a configuration's index: its first failure, with the pair.
const FAILURE: &[u8] = b"f";
/// Followed by a configuration's index: those that the job gained together, from that one on.
const CONFIGS: &[u8] = b"n";
/// The warnings that cannot be worked out from the log.
const WARNINGS: &[u8] = b"w";
/// Followed by a pair: the command line of the first run to give some answer on its file.
const COMMAND: &[u8] = b"a";
/// The names of the nodes that have run slices.
const NODES: &[u8] = b"m";
/// Not empty while failures from before the first finished run count unchecked.
const UNPROVEN: &[u8] = b"u";
/// The variables in force, where they were renewed after the job began.
const ENVIRONMENT: &[u8] = b"v";

struct Changeable {
    limits: Limits,
    epsilon: f64,
    delta: Option<f64>,
    certify: Option<Certify>,
}
record!(Changeable { fixed: [limits: record, epsilon], later: [delta, certify] });

struct FirstFailure {
    pair: Pair,
    failure: Failure,
}
record!(FirstFailure { fixed: [pair, failure: record] });

/// Refuses records of a kind, or with a field, that a later version has added.
pub(crate) fn require_known(records: &Records) -> Result<(), DecodeError> {
    for (key, bytes) in records {
        match &key[..] {
            SETTINGS => _ = record::decode::<Changeable>(bytes)?,
            ENDING => drop(record::decode::<Option<Summary>>(bytes)?),
            CPU_MODEL | NODES | UNPROVEN | ENVIRONMENT => {}
            WARNINGS => drop(codec::decode::<Vec<Warning>>(bytes)?),
            _ if key.starts_with(COMMAND) => {}
            _ if key.starts_with(FAILURE) && bytes.is_empty() => {}
            _ if key.starts_with(FAILURE) => drop(record::decode::<FirstFailure>(bytes)?),
            _ if key.starts_with(CONFIGS) || search::is_known_key(key) => {}
            _ => return Err(DecodeError::UnknownRecord(key.escape_ascii().to_string())),
        }
    }
    Ok(())
}

fn numbered(kind: &[u8], index: u32) -> Vec<u8> {
    [kind, &index.to_be_bytes()].concat()
}

fn of_kind<'a>(
    records: &'a Records,
    kind: &'static [u8],
) -> impl Iterator<Item = (&'a Vec<u8>, &'a Vec<u8>)> {
    records.range(kind.to_vec()..).take_while(move |(key, _)| key.starts_with(kind))
}

pub(crate) fn failures(
    records: &Records,
) -> impl Iterator<Item = Result<(Pair, Failure), DecodeError>> {
    let kept = of_kind(records, FAILURE).filter(|(_, bytes)| !bytes.is_empty());
    let firsts = kept.map(|(_, bytes)| record::decode(bytes));
    firsts.map(|first| first.map(|FirstFailure { pair, failure }| (pair, failure)))
}

/// The runs by which the checker has disqualified configurations.
pub(crate) fn rejected(records: &Records) -> impl Iterator<Item = Pair> {
    failures(records).flatten().filter(|(_, failure)| failure.is_rejection()).map(|(pair, _)| pair)
}

pub(super) fn save_failure(pair: Pair, failure: Failure, records: &mut Records) {
    let key = numbered(FAILURE, pair.config.0);
    records.insert(key, record::encode(&FirstFailure { pair, failure }));
}

/// A commit cannot remove a record, so it is emptied.
pub(super) fn forget_failure(config: ConfigId, records: &mut Records) {
    records.insert(numbered(FAILURE, config.0), Vec::new());
}

pub(crate) fn has_unproven(records: &Records) -> bool {
    records.get(UNPROVEN).is_some_and(|flag| !flag.is_empty())
}

pub(super) fn save_unproven(has_unproven: bool, records: &mut Records) {
    records.insert(UNPROVEN.to_vec(), Vec::from_iter(has_unproven.then_some(1)));
}

pub(crate) fn nodes(records: &Records) -> Result<Vec<String>, DecodeError> {
    records.get(NODES).map_or(Ok(Vec::new()), |bytes| codec::decode(bytes))
}

pub(super) fn save_nodes(names: &[String], records: &mut Records) {
    records.insert(NODES.to_vec(), codec::encode(names));
}

pub(crate) fn save_environment(job: &Job, records: &mut Records) {
    records.insert(ENVIRONMENT.to_vec(), codec::encode(&job.environment));
}

pub(super) fn warnings(records: &Records) -> Result<Vec<Warning>, DecodeError> {
    records.get(WARNINGS).map_or(Ok(Vec::new()), |bytes| codec::decode(bytes))
}

pub(super) fn save_warnings(warnings: &[Warning], records: &mut Records) {
    records.insert(WARNINGS.to_vec(), codec::encode(warnings));
}

pub(super) fn commands(
    records: &Records,
) -> impl Iterator<Item = Result<(Pair, String), DecodeError>> {
    of_kind(records, COMMAND).map(|(_, bytes)| codec::decode(bytes))
}

pub(super) fn save_command(pair: Pair, line: &str, records: &mut Records) {
    let key = numbered(&numbered(COMMAND, pair.config.0), pair.instance.0);
    records.insert(key, codec::encode(&(pair, line)));
}

/// Gives `job` the configurations that it has gained.
pub(super) fn restore_configs(job: &mut Job, records: &Records) -> Result<(), DecodeError> {
    job.added.clear();
    for (key, bytes) in of_kind(records, CONFIGS) {
        if *key != numbered(CONFIGS, job.config_count() as u32) {
            return Err(DecodeError::UnknownRecord(key.escape_ascii().to_string()));
        }
        job.add_configs(codec::decode(bytes)?);
    }
    Ok(())
}

pub(crate) fn save_configs(first: usize, configs: &[Changes], records: &mut Records) {
    records.insert(numbered(CONFIGS, first as u32), codec::encode(configs));
}

/// `job` as it was created, with the settings that were changed since.
pub(crate) fn current_job(job: &Job, records: &Records) -> Result<Job, DecodeError> {
    let mut job = job.clone();
    if let Some(bytes) = records.get(SETTINGS) {
        let Changeable { limits, epsilon, delta, certify } = record::decode(bytes)?;
        (job.limits, job.search.epsilon) = (limits, epsilon);
        job.search.delta = delta.unwrap_or(job.search.delta);
        job.search.certify = certify.unwrap_or(job.search.certify);
    }
    if let Some(bytes) = records.get(ENVIRONMENT) {
        job.environment = codec::decode(bytes)?;
    }
    Ok(job)
}

pub(crate) fn save_settings(job: &Job, records: &mut Records) {
    let (limits, epsilon, delta) = (job.limits.clone(), job.search.epsilon, Some(job.search.delta));
    let settings = Changeable { limits, epsilon, delta, certify: Some(job.search.certify) };
    records.insert(SETTINGS.to_vec(), record::encode(&settings));
}

pub(crate) fn ending(records: &Records) -> Result<Option<Summary>, DecodeError> {
    let stored = records.get(ENDING).map_or(Ok(None), |bytes| record::decode(bytes))?;
    Ok(stored.map(upgraded))
}

pub(crate) fn save_ending(summary: Option<Summary>, records: &mut Records) {
    records.insert(ENDING.to_vec(), record::encode(&summary));
}

/// Fills in what earlier releases stored only in words: the cause of an ending, and the warnings.
pub(crate) fn upgraded(mut summary: Summary) -> Summary {
    const WORDS: [(&str, Cause); 6] = [
        ("the cpu_budget of", Cause::CpuBudget),
        ("the wall_budget of", Cause::WallBudget),
        ("no run has finished", Cause::NothingWorks),
        ("every configuration gave a wrong answer", Cause::AllDisqualified),
        ("no configuration can be certified", Cause::OutOfReach),
        ("every configuration fails", Cause::OutOfReach),
    ];
    let from_words = |reason: &str| {
        let found = WORDS.into_iter().find(|(words, _)| reason.starts_with(words));
        found.map_or(Cause::Settings, |(_, cause)| cause)
    };
    let texts = summary.warnings[summary.warning_values.len().min(summary.warnings.len())..].iter();
    summary.warning_values.extend(texts.map(|text| Warning::Other { text: text.clone() }));
    Summary { cause: summary.cause.or(summary.reason.as_deref().map(from_words)), ..summary }
}
