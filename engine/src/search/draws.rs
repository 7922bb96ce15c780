//! The list J of drawn instances, grown as far as it is used.

use crate::encoding::codec::{self, DecodeError};
use crate::job::{self, Draw, InstanceId, Job, Stream};
use crate::runs::log::Records;

/// A stored record holds this many draws, so this is a part of the format.
const CHUNK: usize = 512;
/// The seed gives the same draws again, so a long stretch can be spread over several commits.
const CHUNKS_PER_COMMIT: usize = 4;

pub(crate) struct Draws {
    list: Vec<InstanceId>,
    saved: usize,
    seed: u64,
    draw: Draw,
    instances: Option<usize>,
}

fn key(chunk: usize) -> Vec<u8> {
    [b"sj".as_slice(), &(chunk as u32).to_be_bytes()].concat()
}

impl Draws {
    pub(crate) fn restore(job: &Job, records: &Records) -> Result<Draws, DecodeError> {
        let mut list = Vec::new();
        for bytes in (0..).map_while(|chunk| records.get(&key(chunk))) {
            list.extend(codec::decode::<Vec<InstanceId>>(bytes)?);
        }
        let (seed, draw) = (job.search.seed, job.search.draw);
        Ok(Draws { saved: list.len(), list, seed, draw, instances: job.instance_count() })
    }

    /// The draw at `position`, counting from 0.
    #[inline]
    pub(crate) fn at(&mut self, position: usize) -> InstanceId {
        if position >= self.list.len() {
            self.grow(position + 1);
        }
        self.list[position]
    }

    #[cold]
    pub(crate) fn grow(&mut self, length: usize) {
        for position in self.list.len()..length.next_multiple_of(CHUNK) {
            let index = match (self.instances, self.draw) {
                (None, _) => position,
                (Some(count), Draw::Cyclic) => position % count,
                (Some(count), Draw::Random) => {
                    job::uniform(self.seed, Stream::Draws, position as u64, count)
                }
            };
            self.list.push(InstanceId(index as u32));
        }
    }

    /// Every instance that can be drawn, if they are finite in number.
    pub(crate) fn population(&self) -> Option<impl ExactSizeIterator<Item = InstanceId> + use<>> {
        Some((0..self.instances? as u32).map(InstanceId))
    }

    pub(crate) fn drawn(&self) -> &[InstanceId] {
        &self.list
    }

    pub(crate) fn save(&mut self, records: &mut Records) {
        for chunk in self.list[self.saved..].chunks(CHUNK).take(CHUNKS_PER_COMMIT) {
            records.insert(key(self.saved / CHUNK), codec::encode(chunk));
            self.saved += CHUNK;
        }
    }
}
