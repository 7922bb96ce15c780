use super::support::assert_refused;
use crate::formats::InputError;
use crate::formats::text::{self, Text};
use flate2::{Compression, write::GzEncoder};
use std::io::Write;
use std::path::Path;

fn decoded(bytes: &[u8]) -> Result<String, InputError> {
    Text::decode(Path::new("f"), bytes.to_vec(), 1 << 30).map(|text| text.as_str().to_owned())
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_way_of_saving_gives_the_same_text() {
    let clean = "café €\n\nb\n";
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{clean}");
    let files: [Vec<u8>; 11] = [
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
        utf16(clean, u16::to_be_bytes),
        b"caf\xe9 \x80\n\nb\n".into(),
        clean.replace('\n', "\r\n").into(),
        clean.replace('\n', "\r\r\n").into(),
        clean.replace('\n', "\r").into(),
        format!("{clean}\x1a").into(),
        gzip(marked.as_bytes()),
    ];
    for bytes in files {
        assert_eq!(decoded(&bytes).unwrap(), clean, "{bytes:?}");
    }
}

#[test]
fn a_stray_byte_affects_only_its_line() {
    assert_eq!(decoded(b"\xe9\ncaf\xc3\xa9").unwrap(), "é\ncafé");
}

#[test]
fn other_kinds_of_file_are_named() {
    assert_refused(decoded(b"\x7fELF\x02\0\0\0\0\0"), "not a text file");
    assert_refused(decoded(b"PK\x03\x04"), "spreadsheet");
    assert_refused(decoded(b"\x80\x04\x95"), "pickle");
    assert_refused(decoded(b"\xff\xfea\0b"), "UTF-16 file is damaged");
    assert_refused(decoded(&gzip(b"some text")[..15]), "cut short");
}

#[test]
fn a_gzip_bomb_is_refused() {
    let bomb = gzip(&[b' '; 1 << 20]).repeat(1000);
    assert_refused(decoded(&bomb), "unpacks past the limit");
}

#[test]
fn what_is_not_a_file_is_refused_without_waiting() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    nix::unistd::mkfifo(&path("pipe"), nix::sys::stat::Mode::S_IRWXU).unwrap();
    std::fs::File::create(path("large")).unwrap().set_len(1 << 30).unwrap();
    assert_refused(text::read(folder.path()), "a folder");
    assert_refused(text::read(&path("pipe")), "a pipe");
    assert_refused(text::read(&path("large")), "over the limit of 16");
    assert_refused(text::read(&path("absent")), "absent: there is no such file");
    assert_refused(text::read(Path::new("/dev/zero")), "a device");
}
