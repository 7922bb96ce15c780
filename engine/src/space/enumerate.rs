//! Lists a small finite space by a depth-first walk, with the last parameter varying fastest.

use super::config::Assignment;
use super::definition::Space;
use super::expr::Expr;
use super::parameter::Options;
use super::value::Value;

/// The walk gives up after evaluating this many expression nodes: under a second.
const MAX_WORK: usize = 50_000_000;

impl Space {
    /// The number of configurations, unless it is over `limit` or cannot be found quickly.
    pub fn count(&self, limit: usize) -> Option<usize> {
        walk(self, limit.min(self.capacity()), |_| {})
    }

    /// Lists every configuration, if [`Space::count`] can count them. The list may be empty.
    pub fn enumerate(&self, limit: usize) -> Option<Vec<Assignment>> {
        // Count first, so that a space that is too large takes no memory.
        let mut found = Vec::with_capacity(self.count(limit)?);
        walk(self, limit, |values| found.push(self.assignment(values)))?;
        Some(found)
    }
}

/// One parameter of the walk.
struct Level<'a> {
    index: usize,
    /// The forbidden clauses that can be judged once this parameter has its value.
    clauses: Vec<&'a Expr>,
    work: usize,
}

fn levels(space: &Space) -> Vec<Level<'_>> {
    let mut depths = vec![0; space.order().len()];
    let mut levels = Vec::new();
    for (depth, &index) in space.order().iter().enumerate() {
        depths[index] = depth;
        let work = 1 + space.parameters()[index].expressions().map(Expr::size).sum::<usize>();
        levels.push(Level { index, clauses: Vec::new(), work });
    }
    for rule in space.forbidden() {
        let depth = rule.expr.parameters().into_iter().map(|index| depths[index]).max();
        let level = &mut levels[depth.unwrap_or(0)];
        level.clauses.push(&rule.expr);
        level.work += rule.expr.size();
    }
    levels
}

/// Visits each configuration and returns their number, or `None` on giving up.
fn walk(space: &Space, limit: usize, mut visit: impl FnMut(&[Value])) -> Option<usize> {
    let levels = levels(space);
    let mut values = space.blank();
    let cases = |depth: usize, values: &[Value]| {
        let options = space.parameters()[levels[depth].index].options(values);
        Some((options, 0..options.count()?))
    };
    let mut stack: Vec<(Options, std::ops::Range<u64>)> = vec![cases(0, &values)?];
    let (mut found, mut work) = (0, 0);
    while let Some((options, untried)) = stack.last_mut() {
        let Some(value) = untried.next().map(|number| options.case(number)) else {
            stack.pop();
            continue;
        };
        let level = &levels[stack.len() - 1];
        values[level.index] = value;
        work += level.work;
        if !level.clauses.iter().any(|clause| clause.holds(&values)) {
            if let Some(next) = levels.get(stack.len()) {
                stack.push(cases(stack.len(), &values)?);
                work += next.work;
            } else {
                found += 1;
                visit(&values);
            }
        }
        if found > limit || work > MAX_WORK {
            return None;
        }
    }
    Some(found)
}
