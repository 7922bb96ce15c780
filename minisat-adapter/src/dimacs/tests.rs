use super::*;
use flate2::{Compression, write::GzEncoder};
use proptest::prelude::*;

const PLAIN: &str = "c two clauses\np cnf 3 2\n1 -2 0\n2 3 0\n";

fn literals(bytes: &[u8]) -> Result<(Vec<i32>, Summary), Error> {
    let mut literals = Vec::new();
    parse(bytes, |literal| literals.push(literal)).map(|summary| (literals, summary))
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn ordinary_files_give_the_same_clauses() {
    let wide = format!("\u{feff}c {}\n{PLAIN}", "\u{10a} ".repeat(BLOCK_BYTES));
    let utf16 = |bytes: fn(u16) -> [u8; 2]| wide.encode_utf16().flat_map(bytes).collect();
    for (bytes, needs_cleaning) in [
        (PLAIN.into(), false),
        (PLAIN.trim_end().into(), false),
        (PLAIN.replace('\n', "\r\n").into_bytes(), false),
        (gzip(PLAIN.as_bytes()), false),
        ([gzip(b"p cnf 3 2\n1 -2 0\n"), gzip(b"2 3 0\n")].concat(), false),
        ("p cnf 3  2 \n 1\t-2\n0 +2 3 0 c done".into(), false),
        (PLAIN.replace('\n', "\r").into_bytes(), true),
        (format!("\u{feff}{PLAIN}").into_bytes(), true),
        (utf16(u16::to_le_bytes), true),
        (utf16(u16::to_be_bytes), true),
        (gzip(format!("{PLAIN}%\n0\n\n").as_bytes()), true),
        (format!("{PLAIN}\x1a").into_bytes(), true),
        ("P  CNF 3 2\n1 -2 0 2 3 0".into(), true),
        ("p cnf 3 2\n1\nc inside\n-2 0 2 3 0".into(), true),
    ] {
        let shown = bytes.escape_ascii().to_string();
        let (found, summary) = literals(&bytes).expect(&shown);
        assert_eq!(found, [1, -2, 0, 2, 3, 0], "{shown}");
        assert_eq!(summary.needs_cleaning, needs_cleaning, "{shown}");
    }
}

#[test]
fn broken_files_name_their_fault() {
    for (bytes, fault) in [
        (&b""[..], "empty"),
        (b"c nothing\np cnf 0 0\n", "empty"),
        (b"p cnf 3 2\n1 -2 0\n", "promises 2 clauses, but it holds 1"),
        (b"p cnf 3 2\n1 -2 0\n2 3", "line 3: the file is cut off"),
        (b"p cnf 3 2\r\n1 -2 0\r\n2 x 0", "line 3: unexpected `x`"),
        (b"p cnf 3 1\n1.5 0", "unexpected `.`"),
        (b"p cnf 3 1\n4294967297 0", "above 268435456"),
        (b"1 2 0\n", "header is missing"),
        (b"p wcnf 3 1 9\n9 1 0", "the header `p wcnf 3 1 9` is not"),
        (b"p cnf 1 1\n1 0\np cnf 1 1\n-1 0\n", "second `p` header"),
        (b"p cnf 1 1\n1 0\n%\n-1 0\n", "after the closing"),
        (b"\xfd7zXZ\0\0", "xz data cannot be unpacked"),
        (b"PK\x03\x04", "zip"),
        (b"\xff\xfep", "unexpected `?`"),
    ] {
        let message = literals(bytes).unwrap_err().to_string();
        assert!(message.contains(fault), "{}: {message}", bytes.escape_ascii());
    }
}

#[test]
fn no_cut_of_a_file_passes_as_a_formula() {
    for whole in [PLAIN.trim_end().as_bytes(), &gzip(PLAIN.as_bytes())] {
        for length in 0..whole.len() {
            assert!(literals(&whole[..length]).is_err(), "{length} bytes");
        }
    }
}

#[test]
fn a_gzip_bomb_is_refused() {
    let bomb = gzip(&[b' '; 1 << 20]).repeat(10_000);
    assert!(matches!(literals(&bomb), Err(Error::GzipBomb(_))));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn cleaning_keeps_the_clauses(
        clauses in prop::collection::vec(prop::collection::vec(-99..99, 0..5), 1..20),
        gap in "( |\t|\n|\r\n|\r| c 1 0\n){1,2}",
        end in "(|%\n0\n)",
    ) {
        let closed = |clause: &Vec<i32>| [clause.as_slice(), &[0]].concat();
        let expected: Vec<i32> = clauses.iter().flat_map(closed).collect();
        let body: String = expected.iter().map(|literal| format!("{literal}{gap}")).collect();
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, format!("p cnf 99 {}\n{body}{end}", clauses.len()))?;

        let mut clean = Vec::new();
        write_clean(file.path(), &inspect(file.path())?, &mut clean)?;
        let (found, summary) = literals(&clean)?;
        prop_assert_eq!(found, expected);
        prop_assert!(!summary.needs_cleaning);
    }
}

fn packed(name: &str) -> Vec<u8> {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures/packed");
    std::fs::read(folder.join(name)).unwrap()
}

#[test]
fn a_packed_formula_is_read_whole_or_not_at_all() {
    for ending in ["xz", "lzma", "bz2", "zst"] {
        let whole = packed(&format!("formula.cnf.{ending}"));
        let read = |bytes: &[u8]| {
            let mut found = Vec::new();
            parse(bytes, |literal| found.push(literal)).map(|it| (found, it.needs_cleaning))
        };
        let expected = (vec![1, -2, 0, 2, 3, 0], true);
        assert_eq!(read(&whole).unwrap(), expected, "{ending}");
        // lzma has no checksum, and only its end marker is in its last bytes.
        for at in (0..whole.len()).filter(|_| ending != "lzma") {
            assert!(read(&whole[..at]).is_err(), "{ending} cut at {at}");
            let mut damaged = whole.clone();
            damaged[at] ^= 0x10;
            assert!(read(&damaged).ok().is_none_or(|it| it == expected), "{ending} at {at}");
        }
        assert!(read(&whole[..whole.len() / 2]).is_err());
        if ending != "lzma" {
            let twice = read(&whole.repeat(2)).unwrap_err().to_string();
            assert!(twice.contains("second `p` header"), "{ending}: {twice}");
        }
    }
}

#[test]
fn a_bomb_of_another_packing_is_refused() {
    let message = literals(&packed("bomb.zst")).unwrap_err().to_string();
    assert!(message.contains("over 200 times its size"), "{message}");
}
