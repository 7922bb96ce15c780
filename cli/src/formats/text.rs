//! Turns a file into text with `\n` line ends, however it was saved.

use super::error::{InputError, Result};
use bytesize::ByteSize;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use leaps_minisat_adapter::packed::Packing;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use std::ffi::OsString;
use std::fmt::Display;
use std::fs::OpenOptions;
use std::io::{self, Read};
use std::ops::Range;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

/// The largest file that [`read`] takes.
pub(crate) const MAX_BYTES: u64 = 16 << 20;
/// Past [`MAX_BYTES`], a packed file may unpack to this many times its own size.
const MAX_EXPANSION: u64 = 100;

/// The decoded content of a file.
#[derive(Clone, Debug)]
pub(crate) struct Text {
    path: PathBuf,
    content: String,
    /// The lines that were not UTF-8 and were read as Windows-1252, as ranges of `content`.
    legacy_lines: Vec<Range<usize>>,
}

/// Reads a file of up to 16 MiB.
pub(crate) fn read(path: &Path) -> Result<Text> {
    read_at_most(path, MAX_BYTES)
}

/// Reads a file of up to `limit` bytes, packed or unpacked.
pub(crate) fn read_at_most(path: &Path, limit: u64) -> Result<Text> {
    let bytes = read_bytes(path, limit).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => InputError::new(path, "there is no such file"),
        _ => InputError::new(path, error),
    })?;
    Text::decode(path, bytes, limit)
}

impl Text {
    /// The path that `written`, a part of this text, names when it starts at `folder`.
    pub(crate) fn path_from(&self, folder: &Path, written: &str) -> PathBuf {
        let path = match (written.strip_prefix("~/"), std::env::home_dir()) {
            (Some(rest), Some(home)) => home.join(rest),
            _ => folder.join(written),
        };
        let as_saved = self.undecoded(written).map(|name| folder.join(OsString::from_vec(name)));
        as_saved.filter(|path| path.exists()).unwrap_or(path)
    }

    /// Decodes the `bytes` of the file at `path`, unpacking at most `limit` bytes.
    pub(crate) fn decode(path: &Path, bytes: Vec<u8>, limit: u64) -> Result<Text> {
        let refuse = |cause: String| InputError::new(path, cause);
        let mut bytes = match Packing::of(&bytes) {
            Some(packing) => unpack(packing, &bytes, limit).map_err(refuse)?,
            None => bytes,
        };
        if let Some(kind) = foreign_kind(&bytes) {
            return Err(refuse(format!("this is {kind}")));
        }
        let encoding = match Encoding::for_bom(&bytes) {
            Some((encoding, length)) => {
                bytes.drain(..length);
                Some(encoding).filter(|&encoding| encoding != encoding_rs::UTF_8)
            }
            None => unmarked_utf16(&bytes),
        };
        if let Some(utf16) = encoding {
            let content = utf16.decode_without_bom_handling_and_without_replacement(&bytes);
            let damaged = || refuse("this UTF-16 file is damaged or cut short".into());
            bytes = content.ok_or_else(damaged)?.into_owned().into_bytes();
        }
        if bytes.contains(&0) {
            return Err(refuse("this is not a text file: it holds zero bytes".into()));
        }
        make_line_ends_plain(&mut bytes);
        let (content, legacy_lines) = match String::from_utf8(bytes) {
            Ok(content) => (content, Vec::new()),
            Err(error) => decode_each_line(error.as_bytes()),
        };
        Ok(Text { path: path.to_owned(), content, legacy_lines })
    }

    /// The content.
    pub(crate) fn as_str(&self) -> &str {
        &self.content
    }

    /// The file.
    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// The byte offset of `part`, which is a slice of [`Text::as_str`].
    pub(crate) fn offset_of(&self, part: &str) -> usize {
        part.as_ptr().addr().wrapping_sub(self.content.as_ptr().addr())
    }

    /// An error that points at `part`, which is a slice of [`Text::as_str`].
    pub(crate) fn error_at(&self, part: &str, cause: impl Display) -> InputError {
        self.error_at_offset(self.offset_of(part), cause)
    }

    /// An error that points at a byte offset.
    pub(crate) fn error_at_offset(&self, offset: usize, cause: impl Display) -> InputError {
        InputError::at(&self.path, &self.content, offset, cause)
    }

    /// An error about the file as a whole.
    pub(crate) fn error(&self, cause: impl Display) -> InputError {
        InputError::new(&self.path, cause)
    }

    /// The bytes that `part` had, if it may be from a line that is not Unicode. A file's name may
    /// be just those.
    pub(crate) fn undecoded(&self, part: &str) -> Option<Vec<u8>> {
        let offset = self.offset_of(part);
        let is_legacy = if offset < self.content.len() {
            let line = self.legacy_lines.partition_point(|line| line.end <= offset);
            self.legacy_lines.get(line).is_some_and(|line| line.contains(&offset))
        } else {
            !self.legacy_lines.is_empty()
        };
        (is_legacy && !part.is_ascii()).then(|| WINDOWS_1252.encode(part).0.into_owned())
    }
}

fn read_bytes(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let too_large =
        || io::Error::other(format!("the file is over the limit of {}", ByteSize(limit)));
    let metadata = path.metadata()?;
    let is_pipe = metadata.file_type().is_fifo();
    if metadata.is_dir() {
        return Err(io::Error::other("this is a folder, not a file"));
    } else if !metadata.is_file() && !is_pipe {
        return Err(io::Error::other("this is a device or a socket, not a file"));
    } else if metadata.len() > limit {
        return Err(too_large());
    }
    // A blocking open would wait for ever on a pipe that has no writer.
    let file = OpenOptions::new().read(true).custom_flags(OFlag::O_NONBLOCK.bits()).open(path)?;
    fcntl(&file, FcntlArg::F_SETFL(OFlag::empty()))?;
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    match file.take(limit + 1).read_to_end(&mut bytes)? as u64 {
        0 if is_pipe => Err(io::Error::other("this is a pipe, and nothing was written to it")),
        length if length > limit => Err(too_large()),
        _ => Ok(bytes),
    }
}

fn unpack(packing: Packing, packed: &[u8], limit: u64) -> Result<Vec<u8>, String> {
    let damaged = |error| format!("this {packing} file is damaged or cut short: {error}");
    let most = limit.min(MAX_BYTES.max(packed.len() as u64 * MAX_EXPANSION));
    // Measure first, so that refusing a bomb takes no memory.
    let mut probe = packing.decoder(packed).map_err(damaged)?.take(most + 1);
    let length = io::copy(&mut probe, &mut io::sink()).map_err(damaged)?;
    if length > most {
        let advice = if most < limit { "; if that is right, unpack it first" } else { "" };
        let most = ByteSize(most);
        return Err(format!("this {packing} file unpacks past the limit of {most}{advice}"));
    }
    let mut bytes = Vec::with_capacity(length as usize);
    packing.decoder(packed).map_err(damaged)?.read_to_end(&mut bytes).map_err(damaged)?;
    Ok(bytes)
}

/// What the file is, if its first bytes show a format that is not read.
fn foreign_kind(bytes: &[u8]) -> Option<&'static str> {
    Some(match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "UTF-32: save it as UTF-8",
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "a spreadsheet or a zip archive: save it as CSV or plain text"
        }
        [0x80, 2..=5, ..] => "a Python pickle: docs/formats.md shows how to turn it into CSV",
        _ => return None,
    })
}

/// Mostly Latin text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let units = bytes[..bytes.len().min(4096)].chunks_exact(2);
    let mostly = |high: usize| {
        let latin = units.clone().filter(|unit| unit[high] == 0 && unit[1 - high] != 0);
        latin.count() * 2 > units.len()
    };
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(high, _)| mostly(high)).map(|found| found.1)
}

fn make_line_ends_plain(bytes: &mut Vec<u8>) {
    // Ctrl-Z ends a file that DOS tools wrote.
    while bytes.pop_if(|last| *last == 0x1a).is_some() {}
    if !bytes.contains(&b'\r') {
        return;
    }
    // Walk backwards, since any number of returns before a line feed are one line end.
    bytes.reverse();
    let mut is_before_feed = false;
    bytes.retain_mut(|byte| {
        if *byte == b'\r' {
            *byte = b'\n';
            return !is_before_feed;
        }
        is_before_feed = *byte == b'\n';
        true
    });
    bytes.reverse();
}

/// Line by line, so that one stray byte does not garble the rest of a UTF-8 file.
fn decode_each_line(bytes: &[u8]) -> (String, Vec<Range<usize>>) {
    let (mut content, mut legacy_lines) = (String::with_capacity(bytes.len()), Vec::new());
    for line in bytes.split_inclusive(|&byte| byte == b'\n') {
        if let Ok(line) = str::from_utf8(line) {
            content.push_str(line);
        } else {
            let start = content.len();
            content.push_str(&WINDOWS_1252.decode_without_bom_handling(line).0);
            legacy_lines.push(start..content.len());
        }
    }
    (content, legacy_lines)
}
