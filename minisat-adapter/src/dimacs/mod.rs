//! Reads DIMACS CNF files, plain or packed, as strictly as a timing needs.
//!
//! minisat solves whatever it has read when a file ends, so an empty or cut-off file looks like an
//! easy instance. This reader refuses those. It accepts some ordinary files that minisat does not:
//! a byte-order mark, UTF-16, SATLIB's closing `%`, odd spacing, a comment inside a clause, and
//! any packing but gzip.

mod error;
mod parser;

pub use error::{Error, MAX_VARIABLE};
pub use parser::Summary;

use crate::packed::{MOST_EXPANSION, Packing};
use std::fs::File;
use std::io::{self, BufWriter, ErrorKind::FileTooLarge, Read, Write};
use std::path::Path;

/// Even, so that no block splits a unit of UTF-16.
const BLOCK_BYTES: usize = 32 << 10;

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
    let Some(packing) = Packing::of(&start) else {
        return parse_text(source, on_literal);
    };
    let unpacked = packing.instance(source).map_err(Error::Io);
    let parsed = unpacked.and_then(|text| parse_text(text, on_literal));
    let mut summary = parsed.map_err(|error| match error {
        Error::Io(cause) if cause.raw_os_error().is_some() => Error::Io(cause),
        Error::Io(cause) if packing != Packing::Gzip => Error::Packed(packing, cause),
        Error::Io(cause) if cause.kind() == FileTooLarge => Error::GzipBomb(MOST_EXPANSION),
        Error::Io(cause) => Error::Gzip(cause),
        other => other,
    })?;
    summary.needs_cleaning |= packing != Packing::Gzip;
    // Solvers unpack by the name's ending, and pass the path to a shell.
    summary.is_irregular = true;
    Ok(summary)
}

/// Writes the formula at `path`, which `summary` describes, in the form that every solver reads.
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
    if Packing::of(&start).is_some() {
        return Err(Error::Archive("a file that was packed twice"));
    } else if start.starts_with(b"PK\x03\x04") {
        return Err(Error::Archive("a zip archive"));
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
    source.take(Packing::TELLING_BYTES as u64).read_to_end(&mut start)?;
    Ok(start)
}

#[cfg(test)]
mod tests;
