//! A strike or an agreed price is in the terms of the traded price, and a stored series may be adjusted or borrowed.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::error::{Warnings, some_of};
use crate::instruments::{Book, DataRequirements, PositionType, Size};
use crate::market::{Market, Series, SeriesKind};
use crate::message;

/// A closing price and a custodian's may differ by this much.
const TOLERANCE: f64 = 0.01;

/// Scales the series under a book's options and forwards to the price at which the book itself holds that share.
pub(super) fn take_reported_levels(book: &Book, market: &mut Market, warnings: &mut Warnings) {
    let mut with_strikes = DataRequirements::default();
    for holding in
        book.holdings.iter().filter(|holding| matches!(holding.kind, PositionType::Option | PositionType::Forward))
    {
        holding.instrument.requirements(&mut with_strikes);
    }
    let underlyings: BTreeSet<_> = with_strikes.series().collect();
    let mut scaled = BTreeSet::new();
    for holding in
        book.holdings.iter().filter(|holding| matches!(holding.kind, PositionType::Spot | PositionType::StockLoan))
    {
        let (Some(symbol), Some(Size::Quantity(quantity)), Some(value)) =
            (&holding.symbol, holding.size, holding.value)
        else {
            continue;
        };
        let Some(series) = market.series.get(symbol).filter(|series| series.kind == SeriesKind::Price) else {
            continue;
        };
        let Some((_, level)) = book.origin(holding).and_then(|date| series.last_by(date)) else { continue };
        let ratio = value / quantity / level;
        let is_off = (ratio - 1.0).abs() > TOLERANCE || market.without_levels.contains(symbol);
        // A series with splits or dividends beside it is of traded prices already.
        if underlyings.contains(symbol)
            && is_off
            && ratio.is_normal()
            && ratio > 0.0
            && !series.is_adjusted()
            && scaled.insert(symbol)
        {
            let values = series.values.iter().map(|value| ratio * value).collect();
            market
                .series
                .insert(symbol.clone(), Arc::new(Series::new(SeriesKind::Price, series.dates.clone(), values)));
            market.without_levels.remove(symbol);
        }
    }
    if !scaled.is_empty() {
        let message = message!(
            series_scaled_to_reported_price,
            "{symbols}: the stored series is not at the fund's own price, so options and forwards on it take that price",
            "{symbols}: a série armazenada não está no preço do próprio fundo, e as opções e os termos sobre ela usam esse preço",
            symbols = some_of(scaled),
        );
        warnings.add("mixed_levels", message);
    }
}
