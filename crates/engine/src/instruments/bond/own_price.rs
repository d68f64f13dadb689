//! A bond that comes with its price, as in a custodian's file.

use super::{Bond, BondKind};
use crate::error::{Error, Result};
use crate::instruments::{Instrument, Priced, Quotes};
use crate::message;

/// A stored yield that is older than so many days says little of the price's date.
const OLDEST_YIELD_DAYS: i32 = 31;

/// With nothing else known, a bond that follows inflation is taken to yield its coupon.
const USUAL_REAL_YIELD: f64 = 0.06;

impl Bond {
    pub(super) fn priced_from(&self, price: f64, quotes: &mut Quotes) -> Result<Priced> {
        let priced = self.implied_by(price, quotes)?.price(quotes)?;
        if quotes.quoted_on.is_some_and(|date| date < quotes.date) {
            return Ok(priced);
        }
        // The Treasury's truncations would leave it a little off the given price.
        let value = self.quantity * price;
        Ok(Priced { value, price: Some(price), mark: Some(value), ..priced })
    }

    /// The same bond, with the yield and the VNA that give it a price on that price's date.
    pub(super) fn implied_by(&self, price: f64, quotes: &mut Quotes) -> Result<Self> {
        let then = quotes.when_quoted().unwrap_or_else(|| quotes.on(quotes.date));
        let yield_at = |quote: f64| {
            self.kind.yield_at(self.maturity, then.date, quote).ok_or_else(|| {
                let message = message!(
                    bond_price_gives_no_yield,
                    "no yield from −50% to 100% gives it the price {price}; check the price and the maturity",
                    "nenhuma taxa de −50% a 100% resulta no preço {price}; confira o preço e o vencimento",
                    price,
                );
                Error::invalid(message).at("price")
            })
        };
        let stored_vna = || then.market.series.get(self.vna_series.as_ref()?)?.on(then.date);
        let (rate, vna) = match (self.discounting.rate, self.vna.or_else(stored_vna)) {
            _ if self.vna_series.is_none() => (yield_at(price)?, None),
            (None, Some(vna)) => (yield_at(100.0 * price / vna)?, Some(vna)),
            (given, _) => {
                let rate = given.or_else(|| self.market_yield(&then)).unwrap_or_else(|| self.assumed_yield(quotes));
                (rate, Some(100.0 * price / self.kind.quote_at(self.maturity, then.date, rate)))
            }
        };
        let mut implied = Self { price: None, vna, ..self.clone() };
        implied.discounting.rate = Some(rate);
        Ok(implied)
    }

    /// Its own stored yield, or else its curve's. An LFT trades so near par that zero will do.
    fn market_yield(&self, quotes: &Quotes) -> Option<f64> {
        let is_recent = |date| quotes.date.days_since(date) <= OLDEST_YIELD_DAYS;
        if let Some((_, rate)) = quotes.last_value(&self.own_yield).filter(|&(date, _)| is_recent(date)) {
            return Some(rate);
        }
        if self.kind == BondKind::Lft {
            return Some(0.0);
        }
        let (date, curve) = quotes.market.curves.get(&self.discounting.curve)?.last_by(quotes.market_date)?;
        is_recent(date).then(|| curve.rate(quotes.days_to(self.maturity)))
    }

    fn assumed_yield(&self, quotes: &mut Quotes) -> f64 {
        let message = message!(
            real_yield_assumed,
            "neither the yield nor the VNA of an {kind} is known, so its duration is that of a yield of 6%; load ANBIMA's \
             federal bonds",
            "não se conhece a taxa nem o VNA de uma {kind}, e sua duration é a de uma taxa de 6%; carregue os títulos \
             públicos da ANBIMA",
            kind = self.kind,
        );
        quotes.warnings.add("assumed_yield", message);
        USUAL_REAL_YIELD
    }
}
