//! Reads files as their publishers and spreadsheets write them. The format is told from the content.
//!
//! The crate is internal. Its items are public for the service's sake, and change with it.

mod anbima;
mod b3;
mod budget;
mod catalogue;
mod container;
mod contents;
mod cvm;
mod errors;
mod formats;
mod options;
mod positions;
mod prices;
mod reading;
mod reported;
mod scenarios;
mod sheets;
mod sightings;
mod table;
mod tesouro;
mod xml;

use cerne_engine::error::Result;

pub use self::b3::margins::{MarginFile, UnitMargin};
pub use self::container::{Bounds, Source};
use self::contents::Collector;
pub use self::contents::{Contents, SnapshotPart};
pub use self::cvm::{BLOCK_TAG, Registration, is_of_futures_block};
pub use self::options::{DateOrder, Decimal, Description, Duplicates, Options, Unit};
pub use self::reading::Reading;
pub use self::reported::ReportedBy;
pub use self::scenarios::read_scenarios;

/// Reads every file, and every file inside each archive. `progress` is told of the bytes read and the bytes there are.
pub fn read(
    files: Vec<Source>,
    options: &Options,
    mut bounds: Bounds,
    progress: &dyn Fn(u64, u64),
) -> Result<Contents> {
    let mut collector = Collector::new(options, &bounds);
    for file in files {
        container::open(file, &mut bounds, &mut |source, bounds| {
            let name = source.name.clone();
            collector.begin_file(&name);
            let outcome = formats::read(source, bounds, &mut collector, progress);
            if name.is_empty() { outcome } else { outcome.map_err(|error| error.about(name)) }
        })
        // A reader that is stopped takes its file for a damaged one.
        .map_err(|error| bounds.progress.check().err().unwrap_or(error))?;
    }
    collector.finish()
}

#[cfg(test)]
mod tests;
