//! The few environment variables that a job keeps. The others may hold secrets.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};

/// Lists of places to look in, with colons between them.
#[rustfmt::skip]
const SEARCH_PATHS: [&str; 12] = [
    "PATH", "LD_LIBRARY_PATH", "PYTHONPATH", "CLASSPATH", "PERL5LIB", "RUBYLIB", "GEM_PATH",
    "NODE_PATH", "R_LIBS", "R_LIBS_USER", "JULIA_DEPOT_PATH", "JULIA_LOAD_PATH",
];
/// Where an interpreter and its packages are.
#[rustfmt::skip]
const HOMES: [&str; 10] = [
    "PYTHONHOME", "PYTHONUSERBASE", "VIRTUAL_ENV", "CONDA_PREFIX", "PYENV_ROOT", "PYENV_VERSION",
    "JAVA_HOME", "R_HOME", "GEM_HOME", "JULIA_PROJECT",
];

/// The variables that find a job's solver, so that a resumed job finds it from any shell or service.
///
/// Solvers get them on top of their engine's environment. A search path such as `PATH` is put in
/// front of the engine's, and any other variable replaces it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Environment {
    /// The names that are kept besides the usual ones.
    named: Vec<String>,
    values: BTreeMap<String, OsString>,
}

impl Environment {
    /// This process's search paths and interpreters' homes, and the variables called `named`.
    pub fn capture(named: impl IntoIterator<Item = impl Into<String>>) -> Environment {
        let named = named.into_iter().map(Into::into).collect();
        Environment { named, values: BTreeMap::new() }.renewed()
    }

    /// The kept variables, by name.
    pub fn variables(&self) -> impl Iterator<Item = (&str, &OsStr)> {
        self.values.iter().map(|(name, value)| (name.as_str(), value.as_os_str()))
    }

    /// The same, but that this process's values come first.
    pub(crate) fn renewed(&self) -> Environment {
        let usual = SEARCH_PATHS.into_iter().chain(HOMES);
        let renew = |name: &str| {
            let (own, kept) = (std::env::var_os(name), self.values.get(name));
            let value = own.map(|own| combined(name, &own, kept)).or(kept.cloned())?;
            Some((name.to_owned(), value))
        };
        let values = usual.chain(self.named.iter().map(String::as_str)).filter_map(renew).collect();
        Environment { named: self.named.clone(), values }
    }

    /// A variable that either names, and that the solvers of `new` would get with another value.
    pub(crate) fn other_named<'a>(&'a self, new: &'a Environment) -> Option<&'a str> {
        let now = |name: &str| new.values.get(name).cloned().or_else(|| std::env::var_os(name));
        let mut names = self.named.iter().chain(&new.named).map(String::as_str);
        names.find(|name| self.values.get(*name) != now(name).as_ref())
    }

    /// A search path or an interpreter's home that differs in `new`, unless that keeps nothing.
    pub(crate) fn other_usual(&self, new: &Environment) -> Option<&'static str> {
        let mut names = SEARCH_PATHS.into_iter().chain(HOMES).filter(|_| !new.values.is_empty());
        names.find(|name| self.values.get(*name) != new.values.get(*name))
    }

    /// What this process must set for its solvers.
    pub(crate) fn for_solvers(&self) -> Vec<(String, OsString)> {
        let value = |name, kept| combined(name, kept, std::env::var_os(name).as_ref());
        self.variables().map(|(name, kept)| (name.to_owned(), value(name, kept))).collect()
    }
}

/// `first`, followed by the other places of `second` if this is a search path.
fn combined(name: &str, first: &OsStr, second: Option<&OsString>) -> OsString {
    let places = |list| <[u8]>::split(list, |&byte| byte == b':');
    let second = second.filter(|_| SEARCH_PATHS.contains(&name)).map(|list| list.as_bytes());
    // An empty place is the working folder, which must not creep in.
    let is_new =
        |place: &&[u8]| !place.is_empty() && places(first.as_bytes()).all(|it| it != *place);
    let first = Some(first.as_bytes()).filter(|list| !list.is_empty());
    let all = first.into_iter().chain(second.into_iter().flat_map(places).filter(is_new));
    OsString::from_vec(Vec::from_iter(all).join(&b':'))
}

#[test]
fn only_search_paths_are_joined() {
    let both =
        |name, first: &str, second: &str| combined(name, first.as_ref(), Some(&second.into()));
    assert_eq!(both("PATH", "/a:/b", "/b::/c"), "/a:/b:/c");
    assert_eq!(both("LD_LIBRARY_PATH", "", "/c"), "/c");
    assert_eq!(both("JAVA_HOME", "/a", "/c"), "/a");
}
