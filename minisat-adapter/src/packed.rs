//! Reads files that are packed with gzip, xz, lzma, bzip2 or zstd.

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use lzma_rust2::{LzmaReader, XzReader};
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError::SkipFrame};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};
use std::cell::Cell;
use std::fmt;
use std::io::{self, BufRead, BufReader, Read};
use std::rc::Rc;

/// An instance may unpack to this many times its size. Real formulas shrink by a factor of 3 to 30.
pub const MOST_EXPANSION: u64 = 200;
/// Unpacking this much is quick, whatever the ratio.
const HARMLESS_BYTES: u64 = 64 << 20;
/// The memory that a header may ask for. xz's largest dictionary is 1.5 GiB, of which only the part
/// that the content fills is touched.
const MOST_MEMORY_KIB: u32 = 1600 << 10;
/// `zstd --ultra -22` needs 128 MiB.
const LARGEST_ZSTD_WINDOW: u64 = 300 << 20;

/// How a file is packed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Packing {
    /// `.gz`
    Gzip,
    /// `.xz`
    Xz,
    /// `.lzma`
    Lzma,
    /// `.bz2`
    Bzip2,
    /// `.zst`
    Zstd,
}

impl Packing {
    /// How many of a file's first bytes [`Packing::of`] needs.
    pub const TELLING_BYTES: usize = 14;
    /// The usual endings of packed files' names.
    pub const ENDINGS: [&str; 6] = [".gz", ".xz", ".lzma", ".bz2", ".zst", ".zstd"];

    /// The packing of the file that begins with `start`, if it has one.
    pub fn of(start: &[u8]) -> Option<Packing> {
        Some(match start {
            [0x1f, 0x8b, ..] => Packing::Gzip,
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Packing::Xz,
            [0x5d, 0, 0, ..] => Packing::Lzma,
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72, ..] => Packing::Bzip2,
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Packing::Zstd,
            _ if is_lzma(start) => Packing::Lzma,
            _ => return None,
        })
    }

    /// Returns a reader of the unpacked content of `packed`, with no limit on its size.
    pub fn decoder<'a>(self, packed: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
        let packed = BufReader::new(packed);
        Ok(match self {
            Packing::Gzip => Box::new(Members {
                member: Some(GzDecoder::new(packed)),
                start: GzDecoder::new,
                finish: GzDecoder::into_inner,
                mark: b"\x1f\x8b",
            }),
            Packing::Xz => Box::new(XzReader::new_mem_limit(packed, true, MOST_MEMORY_KIB)),
            Packing::Lzma => Box::new(LzmaReader::new_mem_limit(packed, MOST_MEMORY_KIB, None)?),
            Packing::Bzip2 => Box::new(Members {
                member: Some(BzDecoder::new(packed)),
                start: BzDecoder::new,
                finish: BzDecoder::into_inner,
                mark: b"BZh",
            }),
            Packing::Zstd => {
                let mut frame = FrameDecoder::new();
                frame.set_max_window_size(LARGEST_ZSTD_WINDOW);
                Box::new(ZstdFrames { packed, frame, is_in_frame: false })
            }
        })
    }

    /// Like [`Packing::decoder`], but with a limit for instances: past both 64 MiB and
    /// [`MOST_EXPANSION`] times the packed size, reading fails with
    /// [`io::ErrorKind::FileTooLarge`].
    pub fn instance<'a>(self, packed: impl Read + 'a) -> io::Result<impl Read + 'a> {
        let packed_bytes = Rc::new(Cell::new(0));
        let content = self.decoder(Counted { source: packed, bytes: Rc::clone(&packed_bytes) })?;
        Ok(Bounded { content, bytes: 0, packed_bytes })
    }
}

impl fmt::Display for Packing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Packing::Gzip => "gzip",
            Packing::Xz => "xz",
            Packing::Lzma => "lzma",
            Packing::Bzip2 => "bzip2",
            Packing::Zstd => "zstd",
        })
    }
}

/// The format has no mark, so this takes the headers that xz takes: a usual dictionary size, and a
/// length that is unknown or below 256 GiB.
fn is_lzma(start: &[u8]) -> bool {
    let header = || {
        let (&properties, rest) = start.split_first()?;
        let (dictionary, rest) = rest.split_first_chunk()?;
        Some((
            properties,
            u32::from_le_bytes(*dictionary),
            u64::from_le_bytes(*rest.first_chunk()?),
        ))
    };
    header().is_some_and(|(properties, dictionary, length)| {
        properties < 225
            && dictionary >= 4096
            && matches!(dictionary >> dictionary.trailing_zeros(), 1 | 3)
            && (length == u64::MAX || length < 1 << 38)
    })
}

/// The parts of a gzip or bzip2 file. Like those programs, it ignores padding after the last one.
struct Members<D, R> {
    member: Option<D>,
    start: fn(R) -> D,
    finish: fn(D) -> R,
    /// The bytes that begin a part.
    mark: &'static [u8],
}

impl<D: Read, R: BufRead> Read for Members<D, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.member.as_mut().filter(|_| !buffer.is_empty()) {
            if let count @ 1.. = member.read(buffer)? {
                return Ok(count);
            }
            let Some(mut rest) = self.member.take().map(self.finish) else { break };
            let next = rest.fill_buf()?;
            if !next.is_empty() && next.iter().zip(self.mark).all(|(found, wanted)| found == wanted)
            {
                self.member = Some((self.start)(rest));
            }
        }
        Ok(0)
    }
}

struct Counted<R> {
    source: R,
    bytes: Rc<Cell<u64>>,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        self.bytes.set(self.bytes.get() + count as u64);
        Ok(count)
    }
}

/// Content that fails once it has grown out of all proportion.
struct Bounded<R> {
    content: R,
    bytes: u64,
    packed_bytes: Rc<Cell<u64>>,
}

impl<R: Read> Read for Bounded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.content.read(buffer)?;
        self.bytes += count as u64;
        if self.bytes > HARMLESS_BYTES && self.bytes / MOST_EXPANSION > self.packed_bytes.get() {
            let cause = format!("it unpacks to over {MOST_EXPANSION} times its size");
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, cause));
        }
        Ok(count)
    }
}

/// ruzstd's own reader stops after the first frame, and compares no checksum.
struct ZstdFrames<R> {
    packed: R,
    frame: FrameDecoder,
    is_in_frame: bool,
}

impl<R: BufRead> ZstdFrames<R> {
    fn begin_frame(&mut self) -> io::Result<()> {
        match self.frame.reset(&mut self.packed) {
            Ok(()) => self.is_in_frame = true,
            Err(FrameDecoderError::ReadFrameHeaderError(SkipFrame { length, .. })) => {
                let mut skipped = self.packed.by_ref().take(length.into());
                if io::copy(&mut skipped, &mut io::sink())? < length.into() {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
            }
            Err(cause) => return Err(io::Error::other(cause)),
        }
        Ok(())
    }
}

impl<R: BufRead> Read for ZstdFrames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if !self.is_in_frame {
                if self.packed.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                self.begin_frame()?;
            } else if self.frame.can_collect() > 0 {
                return self.frame.read(buffer);
            } else if !self.frame.is_finished() {
                let block = BlockDecodingStrategy::UptoBlocks(1);
                self.frame.decode_blocks(&mut self.packed, block).map_err(io::Error::other)?;
            } else {
                let stated = self.frame.get_checksum_from_data();
                if stated.is_some() && stated != self.frame.get_calculated_checksum() {
                    return Err(io::Error::other("it fails its checksum"));
                }
                self.is_in_frame = false;
            }
        }
    }
}
