//! Spaces that are too large, too deep or too tightly forbidden.

use super::support::{assert_refused, parse, space};

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

#[test]
fn a_huge_grid_is_sampled_but_not_listed() {
    let grid = space(&lines(12, |i| format!("p{i} [0, 9] [0]i")));
    assert_eq!(grid.enumerate(usize::MAX), None);
    assert_eq!(grid.sample(3, 0).unwrap().len(), 3);
    assert_refused(grid.sample(usize::MAX, 0), "over the limit");
    let small = space("a [1, 10] [1]i");
    assert_eq!((small.count(10), small.count(9)), (Some(10), None));
}

#[test]
fn a_space_that_is_almost_all_forbidden_is_refused() {
    let space = space("a [0, 1e9] [0]i\nb [0, 1e9] [0]i\n{a + b > 0}");
    assert_eq!(space.enumerate(100), None);
    assert_refused(space.sample(1, 0), "almost all of this space is forbidden");
}

#[test]
fn a_cycle_is_named() {
    let declared = "a {y} [y]\nb {y} [y]\nc {y} [y]\n";
    let cycle = format!("{declared}a | b in {{y}}\nb | c in {{y}}\nc | b in {{y}}");
    assert_refused(parse(&cycle), "f:5:1: a cycle: `b` depends on itself, through `c`");
    assert_refused(parse("a \"\" i (1, a)"), "a cycle: `a` depends on itself");
}

#[test]
fn deep_expressions_are_refused_and_long_ones_are_read() {
    let forbidding = |clause: String| parse(&format!("a \"\" i (1, 3)\n[forbidden]\n{clause}"));
    for piece in ["(", "!", "-", "abs(", "a + ", "a ^ ", "a == ", "a %in% c("] {
        assert_refused(forbidding(piece.repeat(50_000) + "a"), "limit of 100 levels");
    }
    assert_refused(forbidding(format!("min({}a)", "a, ".repeat(50_000))), "limit of 100 levels");
    assert_eq!(forbidding("a == 1 | ".repeat(50_000) + "a == 2").unwrap().count(9), Some(1));
}

#[test]
fn the_longest_chain_of_conditions_is_read() {
    let chain = |length| {
        lines(length, |i| format!("p{i} {{y}} [y]"))
            + &lines(length - 1, |i| format!("p{i} | p{} == y", i + 1))
    };
    assert_eq!(space(&chain(10_000)).enumerate(9).unwrap()[0].len(), 10_000);
    assert_refused(parse(&chain(10_001)), "limit of 10000 parameters");
}
