//! Finds work for idle workers further down a list, without getting far ahead of its reader.

use std::collections::VecDeque;
use std::ops::Range;

#[derive(Default)]
pub(super) struct Lookahead {
    /// The positions before this one have been looked at.
    scanned: usize,
    /// The positions that gave a run and that the reader has not reached.
    asked: VecDeque<usize>,
}

impl Lookahead {
    /// The first new position in `unread` that gives a run, unless `most` are ahead already.
    pub(super) fn find<T>(
        &mut self,
        unread: Range<usize>,
        most: usize,
        mut run_at: impl FnMut(usize) -> Option<T>,
    ) -> Option<T> {
        while self.asked.front().is_some_and(|&position| position < unread.start) {
            self.asked.pop_front();
        }
        if self.asked.len() >= most {
            return None;
        }
        (self.scanned.max(unread.start)..unread.end).find_map(|position| {
            self.scanned = position + 1;
            run_at(position).inspect(|_| self.asked.push_back(position))
        })
    }
}
