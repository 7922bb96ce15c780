//! minisat 2.2's flags, with their types, ranges and defaults.

/// The kind of value that a flag takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// The flag takes no value, and is written `-name` or `-no-name`.
    Switch,
    /// A 32-bit integer.
    Integer,
    /// A real number.
    Real,
}

/// One of minisat's flags.
#[derive(Debug, PartialEq)]
#[non_exhaustive]
pub struct Flag {
    /// The name, with no dash.
    pub name: &'static str,
    /// The kind of value that the flag takes.
    pub kind: Kind,
    /// Its value when it is not given. A switch is 1 for on and 0 for off.
    pub default: f64,
    low: f64,
    high: f64,
    ends_allowed: bool,
}

impl Flag {
    fn allows(&self, value: f64) -> bool {
        let is_end = value == self.low || value == self.high;
        (self.low..=self.high).contains(&value) && (self.ends_allowed || !is_end)
    }

    fn range_in_words(&self) -> String {
        let Flag { low, high, .. } = self;
        match self.ends_allowed {
            true => format!("from {low} to {high}"),
            false if high.is_finite() => format!("above {low} and below {high}"),
            false => format!("above {low}"),
        }
    }
}

const fn switch(name: &'static str, on: bool) -> Flag {
    Flag { kind: Kind::Switch, ..integer(name, on as i32, 0, 1) }
}

const fn integer(name: &'static str, default: i32, low: i32, high: i32) -> Flag {
    let flag = real(name, default as f64, low as f64, high as f64);
    Flag { kind: Kind::Integer, ends_allowed: true, ..flag }
}

const fn real(name: &'static str, default: f64, low: f64, high: f64) -> Flag {
    Flag { name, kind: Kind::Real, default, low, high, ends_allowed: false }
}

/// All flags with which minisat still solves its input, which excludes `-dimacs` and `--help`.
pub const ALL: &[Flag] = &[
    switch("luby", true),
    switch("rnd-init", false),
    Flag { ends_allowed: true, ..real("rnd-freq", 0.0, 0.0, 1.0) },
    real("rnd-seed", 91_648_253.0, 0.0, f64::INFINITY),
    real("gc-frac", 0.2, 0.0, f64::INFINITY),
    real("rinc", 2.0, 1.0, f64::INFINITY),
    real("var-decay", 0.95, 0.0, 1.0),
    real("cla-decay", 0.999, 0.0, 1.0),
    integer("rfirst", 100, 1, i32::MAX),
    integer("phase-saving", 2, 0, 2),
    integer("ccmin-mode", 2, 0, 2),
    integer("verb", 1, 0, 2),
    integer("cpu-lim", i32::MAX, 0, i32::MAX),
    integer("mem-lim", i32::MAX, 64, i32::MAX),
    switch("pre", true),
    switch("elim", true),
    switch("rcheck", false),
    switch("asymm", false),
    real("simp-gc-frac", 0.5, 0.0, f64::INFINITY),
    integer("sub-lim", 1000, -1, i32::MAX),
    integer("grow", 0, i32::MIN, i32::MAX),
    integer("cl-lim", 20, -1, i32::MAX),
];

/// Why minisat would not do what an argument says.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The argument has no dash, so minisat would read it as the input and overwrite the instance.
    #[error("`{0}` is not a flag, and minisat would take it for a file; write -name=value")]
    NotAFlag(String),
    /// The value of an integer flag is not an integer.
    #[error("`{0}` needs a 32-bit integer in plain digits; minisat would silently misread it")]
    NotAnInteger(String),
    /// The value of a real flag is not a finite number.
    #[error("`{0}` needs a number such as 0.5; minisat would silently misread it")]
    NotANumber(String),
    /// With this flag minisat does something other than solve.
    #[error("`{0}` makes minisat end without solving")]
    DoesNotSolve(String),
    /// minisat 2.2 has no such flag, though a solver derived from it may.
    #[error("`{0}` is not a flag of minisat 2.2")]
    Unknown(String),
    /// A switch has a value, or another flag has none.
    #[error("`{0}` must be written {1}")]
    WrongForm(String, String),
    /// The value is outside the flag's range.
    #[error("`{0}` is out of range: the value must be {1}")]
    OutOfRange(String, String),
}

impl Error {
    /// Whether minisat itself stops with an error message, so that no timing can be wrong.
    pub fn is_reported_by_minisat(&self) -> bool {
        matches!(self, Error::Unknown(_) | Error::WrongForm(..) | Error::OutOfRange(..))
    }
}

/// The flag with this name, which has no dash.
pub fn find(name: &str) -> Option<&'static Flag> {
    ALL.iter().find(|flag| flag.name == name)
}

/// Checks `arg`, and returns the flag that it sets and the value.
pub fn check(arg: &str) -> Result<(&'static Flag, f64), Error> {
    let owned = || arg.to_owned();
    let body = arg.strip_prefix('-').ok_or_else(|| Error::NotAFlag(owned()))?;
    let (name, text) = body.split_once('=').map_or((body, None), |(name, text)| (name, Some(text)));
    if ["dimacs", "-help", "-help-verb"].contains(&name) {
        return Err(Error::DoesNotSolve(owned()));
    }
    let negated = name.strip_prefix("no-");
    let flag = find(negated.unwrap_or(name)).ok_or_else(|| Error::Unknown(owned()))?;
    let name = flag.name;
    let wrong_form = |form| Err(Error::WrongForm(owned(), form));
    let value = match (flag.kind, text, negated) {
        (Kind::Switch, None, _) => f64::from(negated.is_none()),
        (Kind::Switch, ..) => return wrong_form(format!("-{name} or -no-{name}")),
        (Kind::Integer, Some(text), None) => {
            text.parse::<i32>().map_err(|_| Error::NotAnInteger(owned()))?.into()
        }
        (Kind::Real, Some(text), None) => {
            let number = text.parse().ok().filter(|number: &f64| number.is_finite());
            number.ok_or_else(|| Error::NotANumber(owned()))?
        }
        _ => return wrong_form(format!("-{name}=VALUE")),
    };
    match flag.allows(value) {
        true => Ok((flag, value)),
        false => Err(Error::OutOfRange(owned(), flag.range_in_words())),
    }
}

/// Whether minisat behaves with `args` as it does with none.
pub fn are_defaults(args: &[String]) -> bool {
    args.iter().all(|arg| check(arg).is_ok_and(|(flag, value)| value == flag.default))
}

/// Whether a run's seed changes what minisat does with `args`.
pub fn use_the_seed(args: &[String]) -> bool {
    let last = |name| {
        let mut settings = args.iter().rev().filter_map(|arg| check(arg).ok());
        settings.find(|(flag, _)| flag.name == name).map(|(_, value)| value)
    };
    let is_on = |name| last(name).is_some_and(|value| value > 0.0);
    last("rnd-seed").is_none() && (is_on("rnd-freq") || is_on("rnd-init"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn args(line: &str) -> Vec<String> {
        line.split_whitespace().map(String::from).collect()
    }

    #[test]
    fn silent_misreadings_are_told_from_reported_errors() {
        let silent = "-rfirst=1.5 -rfirst=1e3 -rfirst=99999999999 -rinc=2x -rinc=nan -rinc=1,5 2";
        for arg in args(silent) {
            assert!(!check(&arg).unwrap_err().is_reported_by_minisat(), "{arg}");
        }
        for arg in args("-rinc=1 -var-decay=1 -rnd-seed=0 -luby=1 --luby -rinc -no-rinc=2 -x") {
            assert!(check(&arg).unwrap_err().is_reported_by_minisat(), "{arg}");
        }
    }

    #[test]
    fn defaults_are_recognised_by_value() {
        assert!(are_defaults(&args("-luby -no-rnd-init -rinc=2.0 -var-decay=.95 -rfirst=100")));
        assert!(!are_defaults(&args("-no-luby")) && !are_defaults(&args("-unknown")));
    }

    #[test]
    fn the_seed_matters_only_with_random_choices() {
        for (line, matters) in [
            ("-rinc=3", false),
            ("-rnd-freq=0", false),
            ("-rnd-freq=0.1", true),
            ("-rnd-init", true),
            ("-rnd-init -no-rnd-init", false),
            ("-rnd-init -rnd-seed=4", false),
        ] {
            assert_eq!(use_the_seed(&args(line)), matters, "{line}");
        }
    }
}
