//! A real fund always holds something with no history, no terms or no model. One such line must neither stop a figure
//! nor vanish from it.
//!
//! A factor first [borrows](borrow) what it lacks from its class. A holding that still cannot be measured is
//! [set aside](set_aside) with its value. [`Coverage`] then says how much of the book each figure really measures.

mod borrowing;
mod class_spreads;
mod coverage;
mod lenders;
mod levels;
mod set_aside;

pub use self::borrowing::borrow;
pub use self::class_spreads::{SpreadClass, mean_spread};
pub use self::coverage::{Coverage, Reach};
pub use self::lenders::lenders_for;
pub use self::set_aside::{Needs, check_benchmark, hold_young_rates_still, set_aside};
use crate::instruments::DataRequirements;
use crate::market::{Date, Market, Source, last_by};

/// Tells which series have stopped, by the latest date of those that a book reads.
#[derive(Clone, Copy)]
struct Freshness {
    until: Date,
    latest: Date,
    max_stale_days: usize,
}

impl Freshness {
    fn new(requirements: &DataRequirements, market: &Market, until: Date, max_stale_days: usize) -> Self {
        let sources = requirements
            .factors
            .iter()
            .map(|factor| factor.source())
            .chain(requirements.quotes.iter().map(Source::Series));
        let latest = sources.filter_map(|source| last_by(market.dates(source)?, until)).max().unwrap_or(Date::MIN);
        Self { until, latest, max_stale_days }
    }

    /// Whether a figure would refuse a value of this date. Five days in seven count, holidays among them.
    fn is_stale(&self, date: Date) -> bool {
        let weekdays = (self.latest.days_since(date).max(0) as usize * 5).div_ceil(7);
        weekdays > self.max_stale_days
    }

    fn serves(&self, dates: &[Date]) -> bool {
        last_by(dates, self.until).is_some_and(|last| !self.is_stale(last))
    }
}
