//! TensorBoard's event files: checksummed records, each an `Event` in Protocol Buffers with some scalars.

/// The first record, which names the format.
pub(super) fn header(seconds: f64) -> Vec<u8> {
    record(&[wall_time(seconds), delimited(3, b"brain.Event:2")].concat())
}

/// The record of `scalars` by their tags, at this `step` and so many `seconds` since 1970.
pub(super) fn scalars(seconds: f64, step: usize, scalars: impl Iterator<Item = (String, f64)>) -> Vec<u8> {
    let value = |(tag, value): (String, f64)| {
        let simple_value = [&key(2, FIXED_32)[..], &(value as f32).to_le_bytes()].concat();
        delimited(1, &[delimited(1, tag.as_bytes()), simple_value].concat())
    };
    let summary: Vec<u8> = scalars.flat_map(value).collect();
    record(&[wall_time(seconds), key(2, VARINT), varint(step), delimited(5, &summary)].concat())
}

const VARINT: usize = 0;
const FIXED_64: usize = 1;
const DELIMITED: usize = 2;
const FIXED_32: usize = 5;

fn wall_time(seconds: f64) -> Vec<u8> {
    [&key(1, FIXED_64)[..], &seconds.to_le_bytes()].concat()
}

fn delimited(field: usize, bytes: &[u8]) -> Vec<u8> {
    [&key(field, DELIMITED)[..], &varint(bytes.len()), bytes].concat()
}

fn key(field: usize, wire_type: usize) -> Vec<u8> {
    varint(field << 3 | wire_type)
}

fn varint(value: usize) -> Vec<u8> {
    let rests = std::iter::successors(Some(value), |&rest| Some(rest >> 7).filter(|&rest| rest > 0));
    rests.map(|rest| (rest & 0x7f) as u8 | if rest > 0x7f { 0x80 } else { 0 }).collect()
}

fn record(data: &[u8]) -> Vec<u8> {
    let checksum =
        |bytes: &[u8]| crc32c::crc32c(bytes).rotate_right(15).wrapping_add(0xa282_ead8).to_le_bytes();
    let length = (data.len() as u64).to_le_bytes();
    [&length[..], &checksum(&length), data, &checksum(data)].concat()
}
