//! The market as an instrument sees it on one date.

use crate::error::{Code, Error, Result, Warnings};
use crate::market::{Date, Factor, FactorId, Factors, Market, SeriesKind, Symbol};

pub struct Quotes<'a> {
    market: &'a Market,
    factors: &'a Factors,
    /// No value later than this is seen.
    pub market_date: Date,
    /// Each series whose value came from before the market date, with that value's date.
    pub late: Vec<(Symbol, Date)>,
    pub warnings: Warnings,
}

impl<'a> Quotes<'a> {
    pub fn new(market: &'a Market, factors: &'a Factors, market_date: Date) -> Self {
        Self { market, factors, market_date, late: Vec::new(), warnings: Warnings::default() }
    }

    pub(super) fn factor(&self, factor: &Factor) -> Result<FactorId> {
        self.factors.id(factor).ok_or_else(|| Error::internal(format!("the factor {factor} was not declared")))
    }

    pub(super) fn price(&mut self, symbol: &Symbol) -> Result<f64> {
        let series = self.market.series_of_kind(symbol, SeriesKind::Price)?;
        let (date, price) = series.last_by(self.market_date).ok_or_else(|| self.too_early(symbol, &series.dates))?;
        self.note(symbol, date);
        Ok(price)
    }

    /// Portfolio currency per unit of a foreign one, or one for a domestic position.
    pub(super) fn exchange_rate(&mut self, currency: Option<&Factor>) -> Result<f64> {
        currency.map_or(Ok(1.0), |currency| self.price(currency.source()))
    }

    fn note(&mut self, symbol: &Symbol, date: Date) {
        if date < self.market_date {
            self.late.push((symbol.clone(), date));
        }
    }

    fn too_early(&self, symbol: &Symbol, dates: &[Date]) -> Error {
        let start = dates.first().map(|first| format!(" (it starts on {first})")).unwrap_or_default();
        let detail =
            format!("{symbol} has no value on or before {}{start}; load one, or choose a later date", self.market_date);
        Error::new(Code::InsufficientHistory, detail)
    }
}
