//! Any other help text: options at the start of a line, each followed by its description.

use super::Reading;
use super::option::{ProgramOption, UNKNOWN, Values, integer, is_plain};

/// These words stand for an option's value, and start no sentence.
const TYPES: [&str; 5] = ["arg", "text", "int", "float", "file"];

/// An option's lines, taken apart.
struct Entry<'a> {
    dashes: &'a str,
    name: &'a str,
    /// Whether the name is joined to its value by `=`.
    has_equals: bool,
    /// What stands for the value, such as `<n>` or `{a,b}`.
    placeholder: &'a str,
    indent: usize,
    /// Where the next option may start, if it has no short name to put in front.
    name_column: usize,
    lines: Vec<&'a str>,
}

pub(super) fn read(text: &str) -> Reading {
    let mut entries: Vec<Entry> = Vec::new();
    let mut is_in_entry = false;
    for line in text.lines() {
        let indent = line.len() - line.trim_start().len();
        let open = entries.last_mut().filter(|entry| is_in_entry && indent > entry.indent);
        let is_deep = open.as_ref().is_some_and(|entry| indent > entry.name_column);
        match (if is_deep { None } else { entry(line.trim(), indent) }, open) {
            (Some(entry), _) => {
                entries.push(entry);
                is_in_entry = true;
            }
            (None, Some(entry)) => entry.lines.push(line.trim()),
            (None, None) => is_in_entry = false,
        }
    }
    let with_value = || entries.iter().filter(|entry| !entry.placeholder.is_empty());
    let is_single = with_value().next().is_some() && with_value().all(|entry| entry.dashes == "-");
    let dashes = if is_single { "-" } else { "--" };
    let joint = if with_value().any(|entry| entry.has_equals) { "=" } else { " " };
    let is_quiet = |entry: &Entry| (entry.dashes, entry.name) == ("--", "quiet");
    let needs_no_value = |entry: &Entry| entry.placeholder.is_empty() || entry.is_optional();
    let has_quiet = entries.iter().any(|entry| is_quiet(entry) && needs_no_value(entry));
    Reading {
        options: entries.iter().map(|entry| entry.option(dashes)).collect(),
        param_format: format!("{dashes}{{name}}{joint}{{value}}"),
        quiet_flags: Vec::from_iter(has_quiet.then_some("--quiet")),
    }
}

/// A line such as `-T, --threads=NUM  description`. The longest of its names counts.
fn entry(line: &str, indent: usize) -> Option<Entry<'_>> {
    let (head, description) = line.split_at(end_of_head(line));
    let starts = head.match_indices('-').map(|(at, _)| at);
    let starts = starts.filter(|&at| at == 0 || head[..at].ends_with([' ', ',']));
    let flags = starts.map(|at| {
        let (dashes, rest) = head[at..].split_at(if head[at..].starts_with("--") { 2 } else { 1 });
        let rest = rest.strip_prefix("[no-]").unwrap_or(rest);
        let end = rest.find(|c: char| !c.is_ascii_alphanumeric() && !"-_".contains(c));
        let (name, rest) = rest.split_at(end.unwrap_or(rest.len()));
        (dashes, name, rest)
    });
    let flags = flags.filter(|(_, name, _)| is_plain(name) && head.starts_with('-'));
    let (dashes, name, rest) = flags.max_by_key(|(_, name, _)| name.len())?;
    // Boost writes `-n [ --name ] arg`.
    let rest = rest.strip_prefix(" ]").unwrap_or(rest);
    // In `--name,-n <value>` the value follows the other name.
    let rest = match rest.strip_prefix(',') {
        Some(others) => others.trim_start().split_once(' ').map_or("", |(_, value)| value),
        None => rest,
    };
    Some(Entry {
        dashes,
        name,
        has_equals: rest.starts_with('=') || rest.starts_with("[="),
        placeholder: rest.trim_start_matches('=').trim(),
        indent,
        name_column: indent + if line.starts_with("--") { 0 } else { "-x, ".len() },
        lines: vec![description.trim_start_matches([' ', '\t', ':'])],
    })
}

/// Where the description starts: after a gap, or where a sentence follows a single space.
fn end_of_head(line: &str) -> usize {
    let gaps = ["  ", "\t", ": "].into_iter().filter_map(|gap| line.find(gap));
    let head = &line[..gaps.min().unwrap_or(line.len())];
    let starts_sentence = |&at: &usize| {
        let (word, rest) = head[at + 1..].split_once(' ').unwrap_or_default();
        word.ends_with(char::is_lowercase)
            && !word.starts_with('-')
            && !rest.starts_with('-')
            && !TYPES.contains(&word)
    };
    head.match_indices(' ').map(|(at, _)| at).find(starts_sentence).unwrap_or(head.len())
}

impl<'a> Entry<'a> {
    fn is_optional(&self) -> bool {
        self.placeholder.starts_with("[=")
    }

    fn option(&self, dashes: &str) -> ProgramOption {
        let description = self.lines.join(" ").trim().to_owned();
        let listed = || list(self.placeholder, UNKNOWN).or_else(|| list(&description, UNKNOWN));
        let (values, doubt) = match self.default(&description) {
            _ if self.placeholder.is_empty() => (None, Some("it takes no value")),
            _ if self.dashes != dashes => (None, Some("it is not written as `param_format` says")),
            _ if self.starred().is_some() => (self.starred(), None),
            None => (listed(), Some("the help gives no default")),
            Some(default) => self.values(&description, default),
        };
        ProgramOption { name: self.name.to_owned(), description, values, doubt }
    }

    /// The values where each has a line, in quotes, and `* default` marks one.
    fn starred(&self) -> Option<Values> {
        let value = |line: &'_ &'a str| {
            Some(line.strip_prefix('"')?.split_once('"')?.0).filter(|it| is_plain(it))
        };
        let default =
            self.lines.iter().filter(|line| line.ends_with("* default")).find_map(value)?;
        Some(Values::list(self.lines.iter().filter_map(value), default))
    }

    /// From `(=value)`, from `[value]` at the end of the first line, `default: value`, `default is value` and such.
    fn default<'d>(&'d self, description: &'d str) -> Option<&'d str> {
        let bracketed = self.lines[0].strip_suffix(']').and_then(|line| line.rsplit_once('['));
        let after_word = || {
            let lower = description.to_ascii_lowercase();
            ["default is ", "defaults to ", "default:", "default=", "(default "]
                .into_iter()
                .find_map(|phrase| {
                    let rest = description[lower.find(phrase)? + phrase.len()..].trim_start();
                    let word = rest.split([' ', ')', ']', ';', '=']).next()?;
                    Some(word.trim_end_matches(['.', ',']).trim_matches(['"', '\'', '`']))
                })
        };
        let is_value = |word: &&str| is_plain(word.strip_prefix('-').unwrap_or(word));
        let assigned =
            self.placeholder.split_once("(=").and_then(|(_, rest)| rest.strip_suffix(')'));
        assigned
            .or(bracketed.map(|(_, value)| value))
            .filter(is_value)
            .or_else(after_word)
            .filter(is_value)
    }

    fn values(&self, description: &str, default: &str) -> (Option<Values>, Option<&'static str>) {
        let stated = [self.placeholder, description]
            .into_iter()
            .find_map(|text| list(text, default).or_else(|| range(text, default)));
        let guessed = match (integer(default), default.parse::<f64>()) {
            _ if stated.is_some() => return (stated, None),
            // Such a default is most often that of a switch or a mode, and gives no scale.
            (Some(default @ ..=1), _) => {
                let values = Values::integers(
                    default.min(0),
                    if default < 0 { i32::MAX.into() } else { 1 },
                    default,
                );
                return (Some(values), Some("the help gives no range, so this one is a guess"));
            }
            (Some(default), _) => Values::integers(0, i32::MAX.into(), default),
            (None, Ok(default @ 0.0..1.0)) => Values::reals(0.0, 1.0, default),
            (None, Ok(default)) => Values::reals(default.min(0.0), f64::INFINITY, default),
            _ => return (None, None),
        };
        // A value that the program refuses only fails its run.
        (Some(guessed), None)
    }
}

/// `{a|b}` or `{a,b}`, without the entries such as `<file>` that are not values.
fn list(text: &str, default: &str) -> Option<Values> {
    let (inside, _) = text.split_once('{')?.1.split_once('}')?;
    let values = Vec::from_iter(inside.split([',', '|']).map(str::trim).filter(|v| is_plain(v)));
    let has_default = default == UNKNOWN || values.contains(&default);
    (values.len() > 1 && has_default).then(|| Values::list(values, default))
}

/// `1..9`, or `1-9` in brackets.
fn range(text: &str, default: &str) -> Option<Values> {
    text.split_whitespace().find_map(|word| {
        let inside = word.trim_matches(|c: char| "[]{}()<>=,;.".contains(c));
        let dashed = || if word.starts_with(['(', '[']) { inside.split_once('-') } else { None };
        let (low, high) = inside.split_once("..").or_else(dashed)?;
        match [low, high, default].map(integer) {
            [Some(low), Some(high), Some(default)] => Some(Values::integers(low, high, default)),
            _ => Some(Values::reals(low.parse().ok()?, high.parse().ok()?, default.parse().ok()?)),
        }
    })
}
