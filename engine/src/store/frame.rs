//! Bytes behind their length and checksum, so that a cut or a flipped bit shows.

/// The length as 8 bytes, then the CRC-32 of the length and the payload as 4. Little-endian.
pub(super) const HEADER: usize = 12;

/// Frames what `fill` appends.
pub(super) fn build(fill: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut frame = vec![0; HEADER];
    fill(&mut frame);
    let (header, payload) = frame.split_at_mut(HEADER);
    header[..8].copy_from_slice(&(payload.len() as u64).to_le_bytes());
    header[8..].copy_from_slice(&checksum(payload));
    frame
}

pub(super) fn wrap(payload: &[u8]) -> Vec<u8> {
    build(|frame| frame.extend_from_slice(payload))
}

/// The size, header included, that the frame at the start of `bytes` claims to have.
pub(super) fn claimed_size(bytes: &[u8]) -> Option<usize> {
    usize::try_from(u64::from_le_bytes(*bytes.first_chunk()?)).ok()?.checked_add(HEADER)
}

/// The payload of the frame at the start of `bytes`, if it is intact.
pub(super) fn payload(bytes: &[u8]) -> Option<&[u8]> {
    let payload = bytes.get(HEADER..claimed_size(bytes)?)?;
    (bytes[8..HEADER] == checksum(payload)).then_some(payload)
}

fn checksum(payload: &[u8]) -> [u8; 4] {
    extend_crc(crc32fast::hash(&(payload.len() as u64).to_le_bytes()), payload).to_le_bytes()
}

/// The CRC-32 of whatever gave `crc`, followed by `bytes`.
pub(super) fn extend_crc(crc: u32, bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(crc);
    hasher.update(bytes);
    hasher.finalize()
}
