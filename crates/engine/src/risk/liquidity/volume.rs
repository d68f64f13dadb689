//! How much of a security trades in a day.

use std::collections::BTreeSet;

use crate::market::{Date, Event, Market, Symbol, calendar};

/// The mean is over so many dates.
pub(super) const DATES: usize = 21;

/// That many trading days fit in this many calendar days, with any holidays.
const CALENDAR_DAYS: i32 = 45;

pub(super) struct MeanVolume {
    /// Of today's shares.
    pub units: f64,
    /// Under 21 for a series that has only begun.
    pub dates: usize,
}

/// `None` if nothing is stored for those dates. A trading day that the series lacks had no trade, as in B3's files.
pub(super) fn mean_volume(market: &Market, symbol: &Symbol, until: Date) -> Option<MeanVolume> {
    let volumes = market.series.get(&symbol.volume())?;
    let from = until.plus_days(-CALENDAR_DAYS).max(*volumes.dates.first()?);
    let own = volumes.dates.iter().rev().skip_while(|&&date| date > until).take(DATES);
    let all: BTreeSet<Date> = own.chain(calendar::trading_days(from, until)).copied().collect();
    let dates: Vec<Date> = all.into_iter().rev().take(DATES).collect();
    let in_todays_shares = |&date: &Date| {
        let events = market.series.get(symbol).map_or(&[][..], |prices| prices.events_since(date, until));
        Some(volumes.on(date)? * Event::proceeds(events).0)
    };
    let traded: f64 = dates.iter().filter_map(in_todays_shares).sum();
    (traded > 0.0).then(|| MeanVolume { units: traded / dates.len() as f64, dates: dates.len() })
}
