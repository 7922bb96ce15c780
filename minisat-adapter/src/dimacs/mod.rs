//! Reads DIMACS CNF files, plain or gzipped, as strictly as a timing needs.
//!
//! minisat solves whatever it has read when a file ends, so an empty or cut-off file looks like an
//! easy instance. This reader refuses those. It accepts some ordinary files that minisat does not:
//! a byte-order mark, UTF-16, SATLIB's closing `%`, odd spacing, a comment inside a clause.

mod error;
mod parser;

pub use error::{Error, MAX_VARIABLE};
pub use parser::Summary;

use flate2::read::MultiGzDecoder;
use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

/// Real formulas shrink by a factor of 3 to 30, and gzip can reach 1,000.
const MOST_EXPANSION: u64 = 200;
/// Unpacking this much is quick, whatever the ratio.
const HARMLESS_BYTES: u64 = 64 << 20;

/// Even, so that no block splits a unit of UTF-16.
const BLOCK_BYTES: usize = 32 << 10;

const UNREADABLE: [(&[u8], &str); 6] = [
    (b"\xfd7zXZ", "an xz archive"),
    (b"\x5d\0\0", "an lzma archive"),
    (b"BZh", "a bzip2 archive"),
    (b"\x28\xb5\x2f\xfd", "a zstd archive"),
    (b"PK\x03\x04", "a zip archive"),
    (b"\x1f\x8b", "a file that was gzipped twice"),
];

/// Checks the whole file at `path`.
pub fn inspect(path: &Path) -> Result<Summary, Error> {
    read(path, |_| ())
}

/// Passes each literal of the file at `path` to `on_literal`, with a 0 after each clause.
pub fn read(path: &Path, on_literal: impl FnMut(i32)) -> Result<Summary, Error> {
    parse(File::open(path)?, on_literal)
}

/// Like [`read`], from any source.
pub fn parse(mut source: impl Read, on_literal: impl FnMut(i32)) -> Result<Summary, Error> {
    let start = first_bytes(&mut source)?;
    let source = start.as_slice().chain(source);
    if !start.starts_with(b"\x1f\x8b") {
        return parse_text(source, on_literal);
    }
    // `take` serves as a counter of the packed bytes.
    let unpacked = Unpacked { decoder: MultiGzDecoder::new(source.take(u64::MAX)), bytes: 0 };
    parse_text(unpacked, on_literal).map_err(|error| match error {
        Error::Io(cause) if cause.kind() == io::ErrorKind::FileTooLarge => {
            Error::GzipBomb(MOST_EXPANSION)
        }
        Error::Io(cause) if cause.raw_os_error().is_none() => Error::Gzip(cause),
        other => other,
    })
}

/// Writes the formula at `path`, which `summary` describes, in the form that minisat reads.
pub(crate) fn write_clean(path: &Path, summary: &Summary, to: impl Write) -> Result<(), Error> {
    let mut to = BufWriter::new(to);
    let mut written = writeln!(to, "p cnf {} {}", summary.variables, summary.clauses);
    read(path, |literal| match literal {
        _ if written.is_err() => {}
        0 => written = to.write_all(b"0\n"),
        _ => written = write!(to, "{literal} "),
    })?;
    Ok(written.and_then(|()| to.flush())?)
}

fn parse_text(mut text: impl Read, on_literal: impl FnMut(i32)) -> Result<Summary, Error> {
    let start = first_bytes(&mut text)?;
    if let Some((_, name)) = UNREADABLE.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(Error::Archive(name));
    }
    let (after_mark, utf16): (_, Option<Utf16Unit>) = match start.as_slice() {
        [0xef, 0xbb, 0xbf, rest @ ..] => (rest, None),
        [0xff, 0xfe, rest @ ..] => (rest, Some(u16::from_le_bytes)),
        [0xfe, 0xff, rest @ ..] => (rest, Some(u16::from_be_bytes)),
        unmarked => (unmarked, None),
    };
    let mut text = after_mark.chain(text);
    let mut parser = parser::Parser::new(on_literal);
    let mut block = Vec::with_capacity(BLOCK_BYTES);
    while text.by_ref().take(BLOCK_BYTES as u64).read_to_end(&mut block)? > 0 {
        match utf16 {
            Some(unit) => parser.feed(&narrowed(&block, unit))?,
            None => parser.feed(&block)?,
        }
        block.clear();
    }
    let mut summary = parser.finish()?;
    summary.needs_cleaning |= after_mark.len() < start.len();
    Ok(summary)
}

type Utf16Unit = fn([u8; 2]) -> u16;

/// UTF-16, as PowerShell's `>` writes it, in single bytes. Only comments can hold wider characters.
fn narrowed(block: &[u8], unit: Utf16Unit) -> Vec<u8> {
    let narrow = |pair: &[u8]| u8::try_from(unit(pair.try_into().ok()?)).ok();
    block.chunks(2).map(|pair| narrow(pair).unwrap_or(b'?')).collect()
}

fn first_bytes(source: impl Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    source.take(8).read_to_end(&mut start)?;
    Ok(start)
}

/// Gzip data that fails once it has grown out of all proportion.
struct Unpacked<R> {
    decoder: MultiGzDecoder<io::Take<R>>,
    bytes: u64,
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer)?;
        self.bytes += count as u64;
        let packed = u64::MAX - self.decoder.get_ref().limit();
        match self.bytes > HARMLESS_BYTES && self.bytes / MOST_EXPANSION > packed {
            true => Err(io::ErrorKind::FileTooLarge.into()),
            false => Ok(count),
        }
    }
}

#[cfg(test)]
mod tests;
