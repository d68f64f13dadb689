//! Risk measures. Each is the same three steps: move the factors, revalue the book, summarise the P&L.

mod ageing;
pub mod backtest;
pub mod breaches;
pub mod capital;
pub mod closeout;
pub mod concentration;
pub mod cvm;
mod finding;
pub mod gaps;
pub mod liquidity;
pub mod own_limits;
mod own_terms;
pub mod pnl;
mod priced_book;
mod progress;
mod rolling;
pub mod scenarios;
pub mod shocks;
pub mod stress;
#[cfg(test)]
mod synthetic;
pub mod valuation;
pub mod var;
pub mod verdict;
mod warning_counts;

pub use self::finding::Finding;
pub use self::priced_book::{PricedBook, Pricing, Revaluation};
pub use self::progress::{Progress, Scheduler};
pub use self::rolling::LOOK_BACK_DAYS;
use crate::error::{Result, Warnings};
use crate::instruments::{Book, DataRequirements};
use crate::market::{Alignment, Date, Factor, History, Market, SeriesKind, Span, Symbol};
use crate::message;

/// What every calculation is given besides its book.
#[derive(Clone)]
pub struct MarketEnvironment {
    pub market: Market,
    pub alignment: Alignment,
    pub progress: Progress,
}

impl MarketEnvironment {
    /// The aligned history of the book's factors, and of some benchmarks, over a span of dates.
    pub fn history(&self, book: &Book, benchmarks: &[Symbol], span: Span) -> Result<History<'_>> {
        let requirements = book.requirements();
        let mut minor = requirements.minor_factors();
        let others: Vec<Factor> = benchmarks.iter().cloned().map(Factor::Price).chain(minor.clone()).collect();
        let prices = self.own_prices(&requirements);
        minor.extend(prices.clone());
        let mut own = requirements.factors;
        own.extend(prices);
        Ok(History::new(&self.market, &self.alignment, &own, &others, span)?.with_minor(&minor))
    }

    /// The market on one date, for figures that use no past moves. Whatever has data by then sets the market date.
    pub fn as_of(&self, book: &Book, as_of: Date) -> Result<History<'_>> {
        let requirements = book.requirements();
        let minor = requirements.minor_factors();
        let DataRequirements { factors, quotes, .. } = requirements;
        let quoted = quotes.into_iter().map(|symbol| self.factor_of_series(symbol));
        let has_begun =
            |factor: &Factor| self.market.levels(factor).is_ok_and(|series| series.last_by(as_of).is_some());
        let (begun, mut others): (Vec<_>, Vec<_>) = factors.into_iter().chain(quoted).partition(has_begun);
        others.extend(minor.clone());
        let span = Span { from: as_of, to: as_of, depth: 0 };
        Ok(History::new(&self.market, &self.alignment, &begun, &others, span)?.with_minor(&minor))
    }

    /// The book's market dates in a span.
    pub fn dates(&self, book: &Book, span: Span) -> Result<Vec<Date>> {
        let requirements = book.requirements();
        self.alignment.dates(&self.market, &[self.own_prices(&requirements), requirements.factors].concat(), span)
    }

    /// The stored prices that add dates to a book's calendar, though they are none of its factors.
    fn own_prices(&self, requirements: &DataRequirements) -> Vec<Factor> {
        let stored = requirements.own_prices.iter().filter(|&symbol| self.market.series.contains_key(symbol));
        let prices = stored.map(|symbol| self.factor_of_series(symbol.clone()));
        prices.filter(|price| !requirements.factors.contains(price)).collect()
    }

    fn factor_of_series(&self, symbol: Symbol) -> Factor {
        let is_rate = self.market.series.get(&symbol).is_some_and(|series| series.kind == SeriesKind::Rate);
        if is_rate { Factor::Spread(symbol) } else { Factor::Price(symbol) }
    }
}

/// An amount over net assets, if they were given. There is no ratio unless they are positive, and a warning says so.
pub fn over_net_assets(amount: f64, net_assets: Option<f64>, warnings: &mut Warnings) -> Option<Option<f64>> {
    let net_assets = net_assets?;
    let ratio = ratio_to_positive(amount, net_assets);
    if ratio.is_none() {
        let message = message!(
            no_ratio_to_net_assets,
            "net assets are {net_assets}, so no ratio to them is given",
            "o PL é {net_assets}, por isso não se informa nenhuma razão sobre ele",
            net_assets,
        );
        warnings.add("non_positive_net_assets", message);
    }
    Some(ratio)
}

/// `amount / base`, unless the base is zero or negative, or so small that the ratio overflows.
fn ratio_to_positive(amount: f64, base: f64) -> Option<f64> {
    if base > 0.0 { finite(amount / base) } else { None }
}

fn finite(value: f64) -> Option<f64> {
    if value.is_finite() { Some(value) } else { None }
}

/// Amounts this close are equal.
const HALF_A_CENT: f64 = 0.005;

/// Whether an amount is over a fraction of net assets. Exactly at the cap, to the cent, is inside it.
pub fn exceeds(amount: f64, cap: f64, net_assets: f64) -> bool {
    amount > cap * net_assets.max(0.0) + HALF_A_CENT
}
