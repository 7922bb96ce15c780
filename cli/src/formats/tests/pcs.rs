use super::support::{assert_refused, draws, listed, parse, shown, space};

#[test]
fn both_syntaxes_give_the_same_space() {
    let old = space(
        "n|mode in {b} # deep\nmode{a, b}[b]\nn [1, 1e3] [10]li\nx [-.5, +2][0]\ny [1e-6,1] [0.01]l\n\
         Forbidden:\n{mode = a, x=1}",
    );
    let new = space(
        "mode\tCategorical {\"a\", 'b'} [b]\nn INTEGER [1, 1000] [10] Log\nx real [-0.5, 2] [0.0]\n\
         y real [0.000001, 1] [1e-2]log\nConditionals:\nn | mode == b\n{mode == a && x == 1}",
    );
    assert_eq!(shown(&old.defaults().unwrap()), "mode=b n=10 x=0 y=0.01");
    assert_eq!(old.defaults(), new.defaults());
    assert_eq!(old.sample(200, 5), new.sample(200, 5));
    assert_ne!(old.sample(200, 5), old.sample(200, 6));
    assert_eq!(old.enumerate(usize::MAX), None);
}

#[test]
fn configurations_that_differ_only_in_inactive_parameters_are_one() {
    let found = listed("c {0,1} [0]\nb {0,1} [0]\na {0,1} [0]\nc | b in {1}\nb | a in {1}");
    assert_eq!(found, ["a=0", "b=0 a=1", "c=0 b=1 a=1", "c=1 b=1 a=1"]);
    assert_eq!(listed("a {0,1} [0]\nx [0,1] [0]\nx | a in {1}\n{a=1}"), ["a=0"]);
}

#[test]
fn ordinals_compare_by_position_and_numbers_by_value() {
    let allowed = |rule: &str| listed(&format!("o ordinal {{9, hi, 1.0}} [9]\n{rule}"));
    assert_eq!(allowed("{o > 9}"), ["o=9"]);
    assert_eq!(allowed("{hi < o}"), ["o=9", "o=hi"]);
    assert_eq!(allowed("{o=1}"), ["o=9", "o=hi"]);
    let child = space("x real [0, 1] [0.5]\nc {y} [y]\nc | x > 0.25 && x != 1");
    assert_eq!(shown(&child.defaults().unwrap()), "x=0.5 c=y");
}

#[test]
fn clauses_may_use_arithmetic() {
    let allowed = |clause: &str| {
        listed(&format!("a-b {{1, 2, 3}} [1]\nn [1, 2] [1]i\n{{{clause}}}"))
            .join(",")
            .replace("a-b=", "")
    };
    assert_eq!(allowed("a-b * n > 2"), "1 n=1,1 n=2,2 n=1");
    assert_eq!(allowed("(a-b + n) % 2"), "1 n=1,2 n=2,3 n=1");
    assert_eq!(allowed("a-b != n || -n^2 == -4"), "1 n=1");
    assert_eq!(allowed("abs(n-3) < 15e-1 || floor(sqrt(a-b + 1)) >= 2"), "1 n=1,2 n=1");
}

#[test]
fn samples_cover_their_range_on_the_right_scale() {
    let space = space("n [1, 3] [1]i\nk [1, 3] [1]il\nx [1e-9, 1e9] [1]l\ny [1, 1.000001] [1]");
    let share = |name, test: &dyn Fn(f64) -> bool| {
        let values = draws(&space, name, 4000);
        assert!(values.iter().all(|value| !value.contains('e') && value.len() < 18));
        values.iter().filter(|value| test(value.parse().unwrap())).count() as f64 / 4000.0
    };
    for (found, expected) in [
        (share("n", &|n| n == 3.0), 1.0 / 3.0),
        (share("k", &|k| k == 1.0), 0.5),
        (share("k", &|k| k == 3.0), 0.2075),
        (share("x", &|x| x < 1e-3), 1.0 / 3.0),
        (share("y", &|y| y < 1.00000025), 0.25),
    ] {
        assert!((found - expected).abs() < 0.03, "{found} is not near {expected}");
    }
}

#[test]
fn a_clause_that_cannot_match_gets_a_warning() {
    let space = space("n [1, 5] [1]i\nc {1, 2} [1]\n{n=6}\n{c == 3}\n{n=5}");
    assert_eq!(space.warnings(), ["f:3:4: `n` is never `6`", "f:4:7: `c` is never `3`"]);
}

#[test]
fn faults_are_refused_at_their_place() {
    for (line, expected) in [
        ("x [0, 1] [2]", "2:11: the default `2` is not a value of `x`"),
        ("x [0, 1]", "2:9: expected the default"),
        ("x [2, 1] [1]", "2:4: the lower bound is above"),
        ("x [0, 1] [1]l", "a log scale needs bounds above zero"),
        ("x [0.5, 2] [1]i", "whole numbers"),
        ("x [0,5, 2] [1]", "two numbers and one comma"),
        ("x [0, inf] [1]", "2:7: `inf` is not a number"),
        ("x float [0, 1] [1]", "2:3: a range is either"),
        ("x [0, 1] [1] lg", "2:14: `lg` is stray"),
        ("x {a,,b} [a]", "2:6: a value is missing"),
        ("mode {c} [c]", "2:1: `mode` is declared twice"),
        ("some words", "2:1: expected a parameter"),
        ("mode | mdoe in {a}", "2:8: there is no parameter `mdoe`; is it `mode`?"),
        ("x {y} [y]\nx | mode in {c}", "3:14: `c` is not a value of `mode`"),
        ("x {y} [y]\nx | mode > a", "categorical, so it has no order"),
        ("x {y} [y]\nx | mode = a", "3:10: expected `in`, `==`"),
        ("{mode=c}", "2:7: `c` is not a value"),
        ("{mode == c}", "2:10: `c` is not a value"),
        ("{mode + 1 > 2}", "2:2: `mode` is text"),
        ("{mode=a}", "2:1: this clause forbids the default"),
    ] {
        assert_refused(parse(&format!("mode {{a, b}} [a]\n{line}")), expected);
    }
    assert_refused(parse("# nothing"), "declares no parameter");
    assert_refused(parse("{\n\"hyperparameters\": []\n}"), "declares no parameter");
}

#[test]
fn stray_words_are_named() {
    assert_refused(
        parse("g real [1, 4] [2] log restart factor"),
        ":1:23: `restart factor` is stray",
    );
    assert_refused(parse("g [1, 4] [2]i steps"), "`steps` is stray");
    assert_refused(parse("g {a, b} [a] log"), "`log` is stray: only a range");
}

#[test]
fn a_condition_may_stand_on_its_parameters_line() {
    let listed = listed("f {1, 2} [1] | r in {geo}\nr {none, geo} [geo]\nbar {a|b} [a|b]");
    assert_eq!(listed, ["r=none bar=a|b", "f=1 r=geo bar=a|b", "f=2 r=geo bar=a|b"]);
}
