//! Spaces built in code. The readers' tests cover expressions, sampling and enumeration.

use super::*;
use crate::encoding::{codec, record};
use crate::{ConfigId, Instance, Job};
use proptest::prelude::*;

fn space() -> Space {
    let deep = || Rule::is("mode", ["deep"]);
    let parameters = vec![
        Parameter::integer("depth", 1, 64).on_log_scale().with_default(4).when(deep()),
        Parameter::categorical("mode", ["fast", "deep"]).with_default("fast"),
        Parameter::real("decay", 0.5, 1.0).with_default(0.95),
        Parameter::categorical("luby", ["on", "off"]).with_default("on"),
    ];
    let style = ArgumentStyle::new("--{name} {value}").unwrap().with_negatable(["luby"]);
    Space::new(parameters, vec![deep().and(Rule::is("depth", [1]))]).unwrap().with_style(style)
}

#[test]
fn values_become_arguments_and_rules_hold() {
    let space = space();
    let defaults = space.config(&space.defaults().unwrap());
    assert_eq!(defaults.args, ["--mode", "fast", "--decay", "0.95", "-luby"]);
    let drawn = space.sample(200, 3).unwrap();
    for values in drawn.iter().map(|drawn| space.config(drawn).values) {
        let value = |name: &str| values.iter().find(|it| it.0 == name).map(|it| &*it.1);
        assert_eq!(value("depth").is_some(), value("mode") == Some("deep"));
        assert_ne!(value("depth"), Some("1"));
    }
    assert!(drawn.iter().any(|drawn| drawn.len() == 4));
}

#[test]
fn a_faulty_space_is_refused_with_its_cause() {
    let a = || Parameter::integer("a", 1, 3);
    let cases = [
        (vec![], vec![], "at least one"),
        (vec![a(), a()], vec![], "`a`: it is declared twice"),
        (vec![Parameter::real("a", 0.0, 1.0).on_log_scale()], vec![], "above zero"),
        (vec![Parameter::real("a", f64::NAN, 1.0)], vec![], "must be numbers"),
        (vec![Parameter::categorical("a", [""; 0])], vec![], "no values"),
        (vec![a().with_default(4)], vec![], "`4` is not a value of `a`"),
        (vec![a().when(Rule::is("b", [1]))], vec![], "no parameter `b`"),
        (vec![a().when(Rule::is("a", [1]))], vec![], "a cycle"),
        (vec![a()], vec![Rule::new(Expr::Parameter(9), "")], "no parameter `number 9`"),
        (vec![a().with_default(2)], vec![Rule::is("a", [2])], "forbids the default"),
    ];
    for (parameters, forbidden, expected) in cases {
        let message = Space::new(parameters, forbidden).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_stored_job_gives_back_a_gained_configuration(
        depth in 1..=64u8, mode in 0..2u8, decay in 0.5..1.0,
    ) {
        let mut job = Job::new(vec![Config::default()], vec![Instance::new("x")]);
        job.space = Some(space());
        let mut job: Job = record::decode(&record::encode(&job)).unwrap();
        prop_assert_eq!(&job.space, &Some(space()));

        let changes = space().changes_for(&[depth.into(), mode.into(), decay, 0.0]);
        prop_assert_eq!(changes.is_none(), (depth, mode) == (1, 1));
        let Some(stored) = changes.map(|changes| codec::encode(&vec![changes])) else { return Ok(()) };
        prop_assert!(stored.len() <= 18);
        job.add_configs(codec::decode(&stored).unwrap());
        let expected = match mode {
            0 => format!("--mode fast --decay {decay} -luby"),
            _ => format!("--depth {depth} --mode deep --decay {decay} -luby"),
        };
        prop_assert_eq!(job.config(ConfigId(1)).unwrap().args.join(" "), expected);
    }
}
