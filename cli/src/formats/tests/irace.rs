use super::support::{assert_refused, draws, listed, parse, shown, space, text};
use crate::formats::space::SpaceFile;

const NESTED: &str = r#"
    mode  "--"       c (fast, "very slow, really")
    depth "--depth=" i (1, 3) | mode != "fast"
    rate  "--rate "  r (0, 1)
    fixed ""         c ("x")
"#;

#[test]
fn switches_and_quoted_values_are_kept() {
    let space = space(r#"mode "-m " o ("a, (b)", " ", 'c')"#);
    let settings: Vec<_> = space.enumerate(9).unwrap().into_iter().flatten().collect();
    assert_eq!(settings.iter().map(|s| &s.value).collect::<Vec<_>>(), ["a, (b)", " ", "c"]);
    assert_eq!(settings[0].switch.as_deref(), Some("-m "));
    assert_eq!(space.defaults(), None);
}

/// Each expression with the values of `n`, and then of `k`, for which R makes it true.
const TRUTHS: [(&str, &str); 16] = [
    ("n %in% c(1, 3)", "1 3"),
    ("n %in% 2:3", "2 3"),
    ("!n %in% c(1:2, 4L)", "3"),
    ("!n == 1 & n < 4", "2 3"),
    ("n == 1 | n == 2 & n == 3", "1"),
    ("-n %% 3 == 1", "2"),
    ("2 ^ n ^ 2 == 512", "3"),
    ("n - 1 - 1 == n %/% 2", "3 4"),
    ("round(n + 0.5) == 2", "1 2"),
    ("min(n, 3, 9) == max(3, 1)", "3 4"),
    ("n == '2' || n > NA", "2"),
    ("k == 10", "10"),
    ("k %in% (2)", "2"),
    ("k < 5", "2 10 1e+05"),
    ("as.numeric(k) < 5", "2"),
    ("k == 100000", "1e+05"),
];

#[test]
fn expressions_mean_what_they_mean_in_r() {
    for (expression, expected) in TRUTHS {
        let parent =
            if expression.contains('k') { "k \"\" c (2, 9, 10, 1e+05)" } else { "n \"\" i (1, 4)" };
        let found = listed(&format!("{parent}\nc \"\" c (y) | {expression}"));
        let found: Vec<_> = found.iter().filter_map(|row| row[2..].strip_suffix(" c=y")).collect();
        assert_eq!(found.join(" "), expected, "{expression}");
    }
}

#[test]
#[ignore = "needs R"]
fn r_agrees_with_the_expected_truths() {
    let script = TRUTHS.map(|(expression, _)| {
        let (name, values) = if expression.contains('k') {
            ("k", "c('2', '9', '10', '1e+05')")
        } else {
            ("n", "1:4")
        };
        format!("cat(Filter(function({name}) isTRUE({expression}), {values})); cat(';')")
    });
    let output = std::process::Command::new("Rscript").arg("-e").arg(script.join(";")).output();
    let expected = TRUTHS.map(|(_, expected)| format!("{expected};")).concat();
    assert_eq!(String::from_utf8(output.unwrap().stdout).unwrap(), expected);
}

#[test]
fn comparisons_that_surprise_get_a_warning() {
    let warning = |condition| {
        space(&format!("k \"\" c (0.0001, on)\nc \"\" c (y) | {condition}")).warnings().join("\n")
    };
    assert!(warning("k == 0.0001").contains("never `1e-04`; R compares text, so write \"0.0001\""));
    assert!(warning("k < 5").contains("compares text"));
    assert!(warning("k %in% (on)").contains("read `on` as a value"));
    assert_eq!(warning("k == 'on'"), "");
}

#[test]
fn bounds_may_depend_on_other_parameters() {
    let found =
        listed("b \"\" i (2, \"min(a * 1.5, 3)\")\na \"\" i (1, 2) | on == 1\non \"\" c (0, 1)");
    assert_eq!(found, ["on=0", "b=2 a=2 on=1", "b=3 a=2 on=1"]);

    let space = space("a \"\" r (0, 1)\nb \"\" r (a / 3, max(a, 0.5))");
    for (a, b) in draws(&space, "a", 2000).iter().zip(draws(&space, "b", 2000)) {
        assert!(b.len() <= 6, "{b}");
        let (a, b): (f64, f64) = (a.parse().unwrap(), b.parse().unwrap());
        assert!(a / 3.0 <= b && b <= a.max(0.5), "{a} {b}");
    }
}

#[test]
fn version_3_keeps_digits_and_forbidden_clauses_outside_the_file() {
    let v4 = space(&format!("{NESTED}[global]\ndigits = 1\n[Forbidden]\nrate < 0.75"));
    let v3 = SpaceFile::parse(&text(NESTED), Some(&text("rate < 0.75")), Some(1)).unwrap();
    assert_eq!(v3.sample(100, 0), v4.sample(100, 0));
    let rates: std::collections::BTreeSet<_> = draws(&v4, "rate", 100).into_iter().collect();
    assert_eq!(Vec::from_iter(rates), ["0.8", "0.9", "1"]);
    assert!(draws(&space("x \"\" r (1e-6, 2e-6)"), "x", 99).contains(&"0.000002".to_owned()));
}

#[test]
fn a_configurations_file_is_checked_against_the_space() {
    let mut space = space(&format!("{NESTED}[forbidden]\ndepth == 3"));
    let rows = "rate mode depth # header\n0.123456 fast NA\n1.0 \"very slow, really\" 2\n\
                0 'very slow, really' 3\n0.1235 fast 1";
    let found: Vec<_> =
        space.parse_configurations(&text(rows)).unwrap().iter().map(shown).collect();
    assert_eq!(
        found,
        ["mode=fast rate=0.1235 fixed=x", "mode=very slow, really depth=2 rate=1 fixed=x"]
    );
    let expected = [
        "f:4:1: left out: `depth == 3` forbids it",
        "f:5:13: `depth` is inactive in this row, so its value is not used",
        "f:5:1: left out: it repeats an earlier row",
    ];
    assert_eq!(space.warnings(), expected);
    for (rows, expected) in [
        ("mode rat\n", "1:6: there is no parameter `rat`"),
        ("mode rate\nfast 2", "2:6: `2` is not a value of `rate`"),
        ("mode rate\nfast NA", "2:6: `rate` is active"),
        ("mode\nfast", "`rate` is active"),
        ("mode rate\nfast", "has 1 cells"),
    ] {
        assert_refused(space.parse_configurations(&text(rows)), expected);
    }
}

#[test]
fn faults_are_refused_at_their_place() {
    for (line, expected) in [
        ("x \"\" c (y) | grepl('1', n)", "2:14: the function `grepl` is beyond what Leaps reads"),
        ("x \"\" c (y) | n[1] > 2", "2:15: expected an operator, but `[1]` is beyond"),
        ("x \"\" c (y) | n %o% 2", "2:16: expected an operator, but `%o%` is beyond"),
        ("x \"\" c (y) | n<-1", "2:15: expected an operator"),
        ("x \"\" c (y) | n = 1", "2:16: expected an operator; a test for equality is written `==`"),
        ("x \"\" c (y) | (n > 1", "2:20: expected `)`"),
        ("x \"\" c (y) | other > 1", "2:14: there is no parameter `other`"),
        ("x \"\" c (y) n > 1", "2:12: expected `|`"),
        ("x \"\" c (y, y)", "2:12: `y` is listed twice"),
        ("x \"\" c (\"y)", "2:9: this quote is not closed"),
        ("x \"\" q (y)", "2:6: the types are"),
        ("x-y \"\" c (y)", "2:2: a parameter's name"),
        ("x c (y)", "2:3: expected the switch"),
        ("x \"\" i (1, 2, 3)", "two bounds"),
        ("x \"\" i,log (1, n)", "a log scale needs fixed bounds"),
        ("x \"\" r (0.001, 1)\n[global]\ndigits = 2", "2:9: these bounds have more decimal places"),
        ("[global]\ndigits = 16", "3:10: digits must be"),
        ("[other]", "2:1: the sections are"),
    ] {
        assert_refused(parse(&format!("n \"\" i (1, 4)\n{line}")), expected);
    }
}

#[test]
fn a_range_with_one_value_is_a_constant() {
    let file =
        "a \"\" r (0.5)\nb \"\" r,log (0.00001, 0.00001)\nc \"\" i (3)\n[global]\ndigits = 2";
    assert_eq!(listed(file), ["a=0.5 b=0.00001 c=3"]);
    assert_eq!(draws(&space(file), "b", 2), ["0.00001"; 2]);
}
