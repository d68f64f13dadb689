//! What is done to a file's values, and not to those that are posted: they are checked against the calendar, and some
//! give way to what is stored.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use cerne_engine::error::{Warnings, some_of};
use cerne_engine::market::calendar::is_business_day;
use cerne_engine::market::{Date, Market, Series, Symbol};
use cerne_engine::message;

use crate::store::{self, Revision};

/// Some sources repeat the last close on a holiday, which then counts as a day on which nothing moved.
pub(super) fn warn_of_holidays(market: &Market, warnings: &mut Warnings) {
    let mut symbols = BTreeSet::new();
    let mut holidays = BTreeSet::new();
    for (symbol, series) in
        market.series.iter().filter(|(symbol, _)| symbol.event_of().is_none() && !symbol.is_volume())
    {
        for &date in series.dates.iter().filter(|&&date| !is_business_day(date) && date.is_weekday()) {
            symbols.insert(symbol);
            holidays.insert(date);
        }
    }
    if !holidays.is_empty() {
        let message = message!(
            holiday_dates,
            "{symbols}: some values fall on Brazilian holidays ({dates}); unless they are of a market that was open, withdraw them",
            "{symbols}: alguns valores caem em feriados nacionais ({dates}); se não são de um mercado que abriu, retire-os",
            symbols = some_of(symbols),
            dates = some_of(holidays),
        );
        warnings.add("holiday_dates", message);
    }
}

/// Puts the stored value, where there is one, in the place of each that is only to fill a gap.
pub(super) async fn keep_stored_values(
    revision: &mut Revision,
    fallbacks: &BTreeMap<Symbol, Vec<Date>>,
    market: &mut Market,
    warnings: &mut Warnings,
) -> store::Result<()> {
    let histories = revision.series(&fallbacks.keys().collect::<Vec<_>>()).await?;
    let mut kept = Vec::new();
    for (symbol, dates) in fallbacks {
        let (Some(sent), Some(stored)) = (market.series.get_mut(symbol), histories.get(symbol)) else { continue };
        let standing = |(date, value)| stored.on(date).filter(|_| dates.binary_search(&date).is_ok()).unwrap_or(value);
        let values: Vec<f64> = sent.points().map(standing).collect();
        if stored.kind == sent.kind && values[..] != sent.values[..] {
            kept.push(symbol);
            *sent = Arc::new(Series::new(sent.kind, sent.dates.clone(), values));
        }
    }
    if !kept.is_empty() {
        let message = message!(
            stored_yields_kept,
            "{symbols}: Tesouro Direto's yields only fill gaps, so those that were stored stand; to replace them, withdraw their dates first",
            "{symbols}: as taxas do Tesouro Direto só preenchem lacunas, e as já armazenadas ficam; para substituí-las, retire antes as suas datas",
            symbols = some_of(kept),
        );
        warnings.add("stored_yields_kept", message);
    }
    Ok(())
}
