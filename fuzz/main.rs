//! Feeds libFuzzer's inputs to the target that `UPOM_FUZZ` names. Any panic is a finding.
#![no_main]

mod archives;
mod presolve;
mod readers;

use std::sync::LazyLock;

use upom::checkpoint::Recipe;
use upom::format::{Format, decode_text};

static TARGET: LazyLock<String> = LazyLock::new(|| std::env::var("UPOM_FUZZ").unwrap_or_default());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = || decode_text(bytes, "input").unwrap_or_default();
    match TARGET.as_str() {
        "recipe" => drop(Recipe::parse(&text(), "input")),
        "checkpoint" => readers::checkpoint(&text()),
        "start" => readers::start(bytes),
        "presolve" => presolve::check(bytes),
        "workbook" => readers::problems(bytes, Some(Format::Table)),
        // Detection by content, which is also the way to the benchmark layouts.
        "layouts" => readers::problems(bytes, None),
        name => readers::problems(bytes, Some(name.parse().expect("UPOM_FUZZ names no target"))),
    }
});

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    // One change in eight is to the archive itself.
    let repacked = (!seed.is_multiple_of(8)).then(|| archives::with_a_changed_part(&data[..size], seed / 8));
    match repacked.flatten().filter(|bytes| bytes.len() <= most) {
        Some(bytes) => {
            data[..bytes.len()].copy_from_slice(&bytes);
            bytes.len()
        }
        None => libfuzzer_sys::fuzzer_mutate(data, size, most),
    }
});
