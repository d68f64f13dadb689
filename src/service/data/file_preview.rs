//! The first rows of an import as they would be stored, for a person to check against the file.

use std::collections::BTreeMap;

use cerne_engine::instruments::Position;
use cerne_engine::market::{Date, Market, Name, Symbol};
use cerne_import::SnapshotPart;
use serde::Serialize;
use utoipa::ToSchema;

const SERIES: usize = 10;
const VALUES_OF_EACH: usize = 3;
const POSITIONS: usize = 10;

#[derive(Default, Serialize, ToSchema)]
pub struct FilePreview {
    /// The first three of each of the first ten series. Rates are annual fractions.
    pub values: Vec<PreviewValue>,
    /// The first ten.
    pub positions: Vec<PreviewPosition>,
}

#[derive(Serialize, ToSchema)]
pub struct PreviewValue {
    pub symbol: Symbol,
    pub date: Date,
    pub value: f64,
}

#[derive(Serialize, ToSchema)]
pub struct PreviewPosition {
    pub portfolio: Name,
    pub date: Date,
    pub collateral: bool,
    pub position: Position,
}

impl FilePreview {
    pub fn of(market: &Market, snapshots: &BTreeMap<(Name, Date), SnapshotPart>) -> Self {
        let mut symbols: Vec<&Symbol> = market.series.keys().collect();
        symbols.sort_unstable();
        let values = symbols.into_iter().take(SERIES).flat_map(|symbol| {
            let first = market.series[symbol].points().take(VALUES_OF_EACH);
            first.map(|(date, value)| PreviewValue { symbol: symbol.clone(), date, value })
        });
        let positions = snapshots.iter().flat_map(|((portfolio, date), part)| {
            let free = part.book.iter().flat_map(|(positions, _)| positions).chain(part.blocks.values().flatten());
            let pledged = part.book.iter().flat_map(|(_, collateral)| collateral);
            let all = free.map(|position| (position, false)).chain(pledged.map(|position| (position, true)));
            all.map(|(position, collateral)| PreviewPosition {
                portfolio: portfolio.clone(),
                date: *date,
                collateral,
                position: position.clone(),
            })
        });
        Self { values: values.collect(), positions: positions.take(POSITIONS).collect() }
    }
}
