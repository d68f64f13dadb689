//! Shares, ETFs, listed funds and currencies, at home or abroad.

use std::sync::Arc;

use super::price_holding::{MoneyAtRisk, PriceHolding, quoted_abroad};
use super::terms::{Custody, Terms, terms};
use super::{Accrual, Claim, Cleared, DataRequirements, Exposure, Instrument, Notional, Priced, Quotes};
use crate::error::{Result, require};
use crate::market::{Date, Factor, Symbol};
use crate::securities::Securities;

terms! {
    SpotTerms {
        /// The series that gives the price.
        symbol: Symbol,
        /// Units held, constant through time; negative for a short.
        quantity: f64,
        /// Money held in the portfolio's currency, constant through time; negative for a short.
        notional: f64,
        /// With `quantity`: the price on the snapshot's date. The series then gives only the moves.
        price: f64,
        /// The series or scenario factor that moves the position; its symbol by default.
        factor: Symbol,
        /// For a foreign asset: the series of portfolio currency per foreign unit.
        currency: Symbol,
    }
}

#[derive(Debug)]
struct Spot {
    holding: PriceHolding,
    currency: Option<Factor>,
}

impl Terms for SpotTerms {
    const CUSTODY: Custody = Custody::Pledgeable;

    fn instrument(self, securities: &Securities) -> Result<Arc<dyn Instrument>> {
        let holding =
            PriceHolding::new(self.symbol, self.quantity, self.notional, self.factor)?.at_price(self.price)?;
        require!(
            self.currency.as_ref() != Some(&holding.symbol),
            "currency",
            currency_repeats_symbol,
            "`currency` repeats the symbol, which would convert it twice; a holding of a currency needs only `symbol`",
            "`currency` repete o código, o que faria a conversão duas vezes; para uma posição em moeda, basta `symbol`",
        );
        let currency = self.currency.or_else(|| quoted_abroad(&holding.symbol, securities));
        Ok(Arc::new(Spot { holding, currency: currency.map(Factor::Price) }))
    }
}

impl Instrument for Spot {
    fn name(&self) -> String {
        self.holding.symbol.to_string()
    }

    fn requirements(&self, requirements: &mut DataRequirements) {
        self.holding.requirements(requirements);
        requirements.factors.extend(self.currency.clone());
    }

    fn price(&self, quotes: &mut Quotes) -> Result<Priced> {
        let MoneyAtRisk { factor, money, price } =
            self.holding.exposure(quotes, |quotes| quotes.exchange_rate(self.currency.as_ref()))?;
        let exposure = match &self.currency {
            None => Exposure::Linear { factor, amount: money },
            Some(currency) => Exposure::Foreign { asset: factor, currency: quotes.factor(currency)?, amount: money },
        };
        Ok(Priced { price, ..Priced::new(money, exposure) })
    }

    fn subject(&self) -> Option<Symbol> {
        Some(self.holding.symbol.clone())
    }

    fn last_day(&self) -> Option<Date> {
        None
    }

    fn claim(&self) -> Claim<'_> {
        Claim::Asset(&self.holding.symbol)
    }

    fn equity(&self, securities: &Securities) -> Option<&Symbol> {
        self.holding.equity(securities)
    }

    fn notional(&self, _: &Priced) -> Option<Notional> {
        None
    }

    fn is_quoted(&self) -> bool {
        self.holding.price.is_some()
    }

    fn as_cleared(&self) -> Option<&dyn Cleared> {
        None
    }

    fn income(&self, _: &mut Quotes, _: &Accrual) -> Result<f64> {
        Ok(0.0)
    }
}
