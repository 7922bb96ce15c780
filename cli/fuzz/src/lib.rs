//! What each fuzz target does with its input. Run one from `cli/`, with cargo-fuzz:
//!
//! ```sh
//! mkdir -p fuzz/corpus/space
//! cargo fuzz run -s none space fuzz/corpus/space fuzz/seeds/space -- -max_total_time=120
//! ```

#[expect(dead_code, unused_imports, reason = "only the parsers are called, not the file access")]
#[path = "../../src/formats/mod.rs"]
mod formats;
pub mod solvers;

use formats::InputError;
use formats::instance_list::ListStyle;
use formats::space::SpaceFile;
use formats::table::RuntimeTable;
use formats::text::Text;
use leaps_engine::Cpu;
use std::collections::HashSet;
use std::path::Path;

/// Between the two files of a target that takes two.
const SEPARATOR: &str = "\n====\n";

/// Any error must be safe to show on a terminal.
fn accepted<T>(result: Result<T, InputError>) -> Option<T> {
    let is_unsafe = |c: char| c.is_control() && c != '\n';
    result.inspect_err(|error| assert!(!error.to_string().contains(is_unsafe))).ok()
}

fn decode(bytes: &[u8]) -> Option<Text> {
    let path = Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/seeds/input"));
    accepted(Text::decode(path, bytes.to_vec(), 1 << 16))
}

fn decode_two(bytes: &[u8]) -> Option<(Text, Text)> {
    let (first, second) = str::from_utf8(bytes).ok()?.split_once(SEPARATOR)?;
    decode(first.as_bytes()).zip(decode(second.as_bytes()))
}

/// For readers that look at the files named in their input: none may be an arbitrary path.
fn decode_with_local_paths(bytes: &[u8]) -> Option<Text> {
    let leaves = |text: &str| text.contains("..") || text.replace("./", "").contains(['/', '~']);
    decode(bytes).filter(|text| !leaves(text.as_str()))
}

/// Decoded text has plain line ends.
pub fn text(bytes: &[u8]) {
    assert!(decode(bytes).is_none_or(|text| !text.as_str().contains(['\r', '\0'])));
}

/// A space lists each configuration once, and its default and samples are among them.
pub fn space(bytes: &[u8]) {
    let Some(space) = decode(bytes).and_then(|text| accepted(SpaceFile::parse(&text, None, None)))
    else {
        return;
    };
    let samples = accepted(space.sample(3, 0)).unwrap_or_default();
    if let Some(all) = space.enumerate(100) {
        let distinct: HashSet<_> = all.iter().collect();
        assert_eq!(distinct.len(), all.len());
        assert!(samples.iter().chain(&space.defaults()).all(|drawn| distinct.contains(drawn)));
    }
}

/// A parameter file, then a table of configurations, whose rows must be in the space.
pub fn configurations(bytes: &[u8]) {
    let Some((parameters, rows)) = decode_two(bytes) else { return };
    let Some(mut space) = accepted(SpaceFile::parse(&parameters, None, None)) else { return };
    let Some(rows) = accepted(space.parse_configurations(&rows)) else { return };
    assert!(space.enumerate(100).is_none_or(|all| rows.iter().all(|row| all.contains(row))));
}

fn check_table(table: Result<RuntimeTable, InputError>) {
    if let Some(RuntimeTable { configs, instances, cells, .. }) = accepted(table) {
        assert!(!cells.is_empty());
        assert_eq!(cells.len(), configs.len() * instances.len());
    }
}

/// A CSV table is full.
pub fn table(bytes: &[u8]) {
    let Some(text) = decode(bytes) else { return };
    for cutoff in [None, Some(Cpu::from_secs(10.0))] {
        check_table(formats::table::parse_csv(&text, cutoff));
    }
}

/// A description, then the runs.
pub fn aslib(bytes: &[u8]) {
    let Some((description, runs)) = decode_two(bytes) else { return };
    check_table(formats::table::parse_aslib(&runs, Some(&description), None));
}

/// Every instance has a name.
pub fn instance_list(bytes: &[u8]) {
    let Some(text) = decode_with_local_paths(bytes) else { return };
    for style in [ListStyle::Files, ListStyle::Smac, ListStyle::Irace] {
        let instances = accepted(formats::instance_list::parse(&text, None, style));
        assert!(instances.iter().flatten().all(|instance| !instance.path.as_os_str().is_empty()));
    }
}

/// An imported scenario is valid TOML.
pub fn import(bytes: &[u8]) {
    let Some(text) = decode_with_local_paths(bytes) else { return };
    if let Some(imported) = accepted(formats::import::translate(&text, text.path().parent())) {
        imported.toml.parse::<toml::Table>().unwrap();
    }
}

/// A help text, and perhaps a list of ranges. Both kinds of parameter file must read back.
pub fn help(bytes: &[u8]) {
    let texts = decode_two(bytes).map(|(help, ranges)| (help, Some(ranges)));
    let Some((help, ranges)) = texts.or_else(|| Some((decode(bytes)?, None))) else { return };
    let help = formats::help::read(&help, ranges.as_ref());
    for (file, has_defaults) in [(help.to_pcs("solver"), true), (help.to_irace("solver"), false)] {
        assert!(!file.contains(|c: char| c.is_control() && c != '\n'));
        if help.tuned().next().is_some() {
            let text = decode(file.as_bytes()).unwrap();
            let space = SpaceFile::parse(&text, None, None).unwrap();
            assert_eq!(space.parameters().len(), help.tuned().count());
            assert_eq!(space.defaults().is_some(), has_defaults);
            space.sample(3, 0).unwrap();
        }
    }
}
