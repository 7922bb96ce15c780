//! The fuzzer's seeds with a few random edits: a reader may refuse them, but must not panic.

use crate::formats::space::SpaceFile;
use crate::formats::text::Text;
use crate::formats::{import, table};
use leaps_engine::Cpu;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::path::Path;

fn for_each_mutation(target: &str, check: impl Fn(&Text)) {
    const SIGNS: &[u8] = b"{}[]:,;\"'\n -&*|#.01e\\\xe9";
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds").join(target);
    for seed in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let (whole, mut rng) = (std::fs::read(&seed).unwrap(), ChaCha8Rng::seed_from_u64(1));
        for _ in 0..400 {
            let mut bytes = whole.clone();
            for _ in 0..rng.random_range(1..4) {
                let at = rng.random_range(0..bytes.len());
                let end = bytes.len().min(at + rng.random_range(0..4));
                bytes.splice(at..end, [SIGNS[rng.random_range(0..SIGNS.len())]]);
            }
            Text::decode(&seed, bytes, 1 << 16).iter().for_each(&check);
        }
    }
}

#[test]
fn a_mutated_space_is_refused_or_lists_its_default() {
    for_each_mutation("space", |text| {
        let Ok(space) = SpaceFile::parse(text, None, None) else { return };
        let both = space.enumerate(200).zip(space.defaults());
        assert!(both.is_none_or(|(all, default)| all.contains(&default)), "{text:?}");
    });
}

#[test]
fn a_mutated_table_is_refused_or_full() {
    for_each_mutation("table", |text| {
        let Ok(it) = table::parse_csv(text, Some(Cpu::from_secs(10.0))) else { return };
        assert!(!it.cells.is_empty() && it.cells.len() == it.configs.len() * it.instances.len());
    });
}

#[test]
fn a_mutated_scenario_is_refused_or_becomes_toml() {
    for_each_mutation("import", |text| {
        let Ok(imported) = import::translate(text, None) else { return };
        assert!(imported.toml.parse::<toml::Table>().is_ok(), "{}", imported.toml);
    });
}
