//! Splits one seed into independent streams.

/// The seed of stream number `stream` under `seed`.
///
/// Every instance, chain and restart takes its own stream, so no result depends on which thread
/// ran it or in what order.
pub fn split_seed(seed: u64, stream: u64) -> u64 {
    scramble(scramble(seed).wrapping_add(stream))
}

/// One step of the SplitMix64 generator.
fn scramble(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}
