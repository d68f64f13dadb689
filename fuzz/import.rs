//! Feeds the file readers arbitrary bytes: `cargo +nightly fuzz run -s none import fuzz/corpus tests/fixtures`.
//!
//! The modules are compiled in by path, so that the library need not make them public.

#![no_main]
#![allow(unused, reason = "only the readers are called")]

#[path = "../src/error.rs"]
mod error;
#[path = "../src/import/mod.rs"]
mod import;
#[path = "../src/instruments/mod.rs"]
mod instruments;
#[path = "../src/json.rs"]
mod json;
#[path = "../src/market/mod.rs"]
mod market;
#[path = "../src/math/mod.rs"]
mod math;

use import::{Bounds, Options, Source};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let told = Options { portfolio: "f".parse().ok(), date: "2024-04-30".parse().ok(), symbol: "S".parse().ok(), ..Options::default() };
    for options in [Options::default(), told] {
        let read = import::read(vec![Source::of_bytes("", bytes.into())], &options, Bounds::new(2, 2), &|_, _| {});
        for series in read.iter().flat_map(|found| found.market.series.values()) {
            assert!(series.dates.is_sorted_by(|a, b| a < b) && series.values.iter().all(|value| value.is_finite()));
        }
    }
    _ = import::read_scenarios(bytes.into());
});
