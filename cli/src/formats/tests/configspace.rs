//! cli/python/tests compares this reader with the ConfigSpace package itself.

use super::support::{assert_refused, listed, parse, shown, space};

const JSON: &str = include_str!("../../../fuzz/seeds/space/configspace-json");
const YAML: &str = include_str!("../../../fuzz/seeds/space/configspace-yaml");

#[test]
fn json_and_yaml_give_the_space_that_pcs_does() {
    let pcs = "mode {luby, geom, None} [luby]\nlevel ordinal {1e-05, 2, 10} [2]\nfirst [1, 3] [2]il\n\
               fast {True, False} [True]\nfixed {é😀} [é😀]\n\
               first | mode == geom || mode != None && level > 2\n\
               {mode=None, fast=False}\n{first > level}";
    for file in [JSON, YAML, &JSON.replace("  ", "\t"), &JSON.replace('\n', "")] {
        assert_eq!(listed(file), listed(pcs));
        let defaults = shown(&space(file).defaults().unwrap());
        assert_eq!(defaults, "mode=luby level=2 fast=True fixed=é😀");
    }
}

#[test]
fn older_spellings_are_read_and_priors_get_a_warning() {
    let read = space(
        "hyperparameters:\n\
         - {name: a, type: normal_float, mu: 0, sigma: 1, lower: -1, upper: 1, default: 0.5}\n\
         - {name: b, type: uniform_int, lower: 0, upper: 8, q: 2, default: 2}\n\
         - {name: c, type: categorical, choices: [x, y], weights: [1, 3], default: y}\n\
         forbiddens:\n- {type: RELATION, left: b, right: a, lambda: LESS}",
    );
    assert_eq!(shown(&read.defaults().unwrap()), "a=0.5 b=2 c=y");
    assert_eq!(read.forbidden()[0].as_str(), "{b < a}");
    assert_eq!(read.warnings().len(), 3, "{:?}", read.warnings());
}

#[test]
fn a_fault_is_refused_at_its_place() {
    for (old, new, expected) in [
        ("\"uniform_int\"", "\"uniform\"", ":5:14: `uniform` is no type"),
        ("\"lower\": 1", "\"lower\": 0", "a log scale needs bounds above zero"),
        ("\"lower\": 1,", "", "needs `lower` and `upper`"),
        (
            "\"default_value\": \"luby\"",
            "\"default_value\": \"lub\"",
            "`lub` is not a value of `mode`",
        ),
        ("\"parent\": \"level\"", "\"parent\": \"levl\"", "is it `level`?"),
        ("\"NEQ\"", "\"LT\"", "`mode` is categorical"),
        ("\"NEQ\"", "\"XOR\"", "`XOR` is no kind of rule"),
        ("\"name\": \"fast\", \"choices", "\"name\": \"mode\", \"choices", "declared twice"),
        ("\"conditions\": [\n", "\"conditions\": [[\n", "this is not JSON"),
    ] {
        assert!(JSON.contains(old), "{old}");
        assert_refused(parse(&JSON.replacen(old, new, 1)), expected);
    }
}

#[test]
fn nesting_and_aliases_are_bounded() {
    assert_refused(
        parse(&format!("hyperparameters: {}{}", "[".repeat(200), "]".repeat(200))),
        "nested too deeply",
    );
    let doubled = (0..40).map(|at| format!("a{0}: &a{0} [*a{at}, *a{at}]\n", at + 1));
    let bomb = format!("a0: &a0 [x]\n{}hyperparameters: *a40", String::from_iter(doubled));
    assert_refused(parse(&bomb), "repeats too much");
    assert_refused(parse("hyperparameters: &a [*a]"), "repeats too much");
}

#[test]
fn a_value_may_be_a_list_and_a_default_may_be_rounded() {
    let read = space(
        "hyperparameters:\n\
         - {name: a, type: categorical, choices: [[8], [8, 4]], default_value: [8, 4]}\n\
         - {name: b, type: uniform_float, lower: 0.0000305176, upper: 8, default_value: 3.0517578125e-05}",
    );
    assert_eq!(shown(&read.defaults().unwrap()), "a=[8, 4] b=0.0000305176");
}

#[test]
fn parameters_may_stand_under_their_names() {
    assert_eq!(
        listed("hyperparameters:\n  a: {type: uniform_int, lower: 1, upper: 2}"),
        ["a=1", "a=2"]
    );
}

#[test]
fn an_inactive_parent_differs_from_every_value() {
    let file = "hyperparameters:\n- {name: a, type: categorical, choices: [p, q]}\n\
        - {name: b, type: categorical, choices: [x]}\n- {name: c, type: categorical, choices: [1]}\n\
        conditions:\n- {type: EQ, child: b, parent: a, value: p}\n- {type: NEQ, child: c, parent: b, value: x}";
    assert_eq!(listed(file), ["a=p b=x", "a=q c=1"]);
}

#[test]
fn values_are_spelt_as_python_prints_them() {
    let numpy = |kind: &str, data: &str| {
        format!(
            "!!python/object/apply:numpy._core.multiarray.scalar [{{args: [{kind}], state: [3, <]}}, !!binary '{data}']"
        )
    };
    let values =
        [numpy("i4", "/f///w=="), numpy("f8", "8WjjiLX45D4="), numpy("U2", "bwAAAGsAAAA=")];
    let file = format!(
        "hyperparameters:\n- {{name: a, type: categorical, choices: [{}, -.inf, !!python/tuple [x], {{k: [1, null]}}]}}",
        values.join(", ")
    );
    assert_eq!(
        listed(&file),
        ["a=-3", "a=1e-05", "a=ok", "a=-inf", "a=('x',)", "a={'k': [1, None]}"]
    );
}

#[test]
fn the_formats_of_other_tuners_are_refused_by_name() {
    assert_refused(
        parse(r#"{"ConfigurationSpace": {"TuningParameters": []}}"#),
        "Kernel Tuner's T1",
    );
    assert_refused(parse("rate (0, 1)[0.5]\n"), "magpie");
    assert_refused(parse("task:\n  configuration_space:\n    hyperparameters: []"), "CARP-S");
    assert_eq!(listed("depth int [1, 2] [2]"), ["depth=1", "depth=2"]);
}
