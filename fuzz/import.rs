//! Feeds the file readers arbitrary bytes: `.ci/fuzz` builds and runs it.

#![no_main]

use cerne_import::{Bounds, Options, Source};

libfuzzer_sys::fuzz_target!(init: allow_the_decoding_libraries_to_panic(), |bytes: &[u8]| {
    let told = Options {
        portfolio: "f".parse().ok(),
        date: "2024-04-30".parse().ok(),
        symbol: "S".parse().ok(),
        ..Options::default()
    };
    for options in [Options::default(), told] {
        let files = vec![Source::of_bytes("", bytes.into())];
        let Ok(contents) = cerne_import::read(files, &options, Bounds::new(2, 2), &|_, _| {}) else { continue };
        for series in contents.market.series.values() {
            assert!(series.dates.is_sorted_by(|a, b| a < b));
            assert!(series.values.iter().all(|value| value.is_finite()));
        }
        assert!(contents.securities.iter().all(|entry| entry.check().is_ok()));
    }
    _ = cerne_import::read_scenarios(bytes.into(), Bounds::new(2, 2));
});

/// The readers of workbooks and of Parquet turn those panics into an error, but the fuzzer's own hook would stop at them.
fn allow_the_decoding_libraries_to_panic() {
    let stop = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let file = panic.location().map_or("", |location| location.file());
        if !["/calamine-", "/parquet-", "/bytes-"].iter().any(|library| file.contains(library)) {
            stop(panic);
        }
    }));
}
