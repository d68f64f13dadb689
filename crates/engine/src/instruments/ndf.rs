//! Non-deliverable forwards: foreign money bought for a later date, and settled in reais.

use std::sync::Arc;

use super::discounting::discounted;
use super::fields::{positive, required, required_amount};
use super::foreign::ForeignCurrency;
use super::indices::PRE;
use super::terms::{Custody, Terms, terms};
use super::{
    Accrual, Claim, Cleared, DataRequirements, Exposure, Instrument, Notional, Priced, Quotes, Trade, USUAL_START_DAY,
    Unwinding,
};
use crate::error::{Result, require};
use crate::market::{CurveName, Date, Symbol};
use crate::securities::{Currency, Securities, Security};

/// No forward is agreed at so many times the spot, while one that is quoted per thousand always is.
const FARTHEST_FROM_SPOT: f64 = 50.0;

terms! {
    NdfTerms {
        /// The series of reais per foreign unit, such as `USDBRL`.
        symbol: Symbol,
        /// Foreign units bought; negative for those sold.
        quantity: f64,
        /// The agreed reais per unit.
        price: f64,
        maturity: Date,
        /// The curve that discounts the reais; `PRE` by default.
        curve: CurveName,
        /// The curve that discounts the foreign currency; `DOC` by default for the dollar.
        foreign_curve: CurveName,
    }
}

#[derive(Debug)]
struct Ndf {
    currency: ForeignCurrency,
    quantity: f64,
    agreed_price: f64,
    maturity: Date,
    curve: CurveName,
}

impl Terms for NdfTerms {
    const CUSTODY: Custody = Custody::Cleared;

    fn instrument(self, securities: &Securities) -> Result<Arc<dyn Instrument>> {
        let symbol = required(self.symbol, "symbol")?;
        let pair = securities.get(&symbol);
        require!(
            pair.is_none_or(|pair| pair.currency_in_reais().is_some() && !pair.is_future() || pair.is_root()),
            "symbol",
            ndf_on_no_exchange_rate,
            "{symbol} is not the price of a currency in reais; name a pair such as USDBRL, and give a cross as two NDFs",
            "{symbol} não é o preço de uma moeda em reais; indique um par como USDBRL, e lance uma paridade como dois NDFs",
            symbol,
        );
        let curve = if pair.and_then(Security::currency_in_reais) == Some(Currency::USD) {
            ForeignCurrency::dollar(self.foreign_curve).curve
        } else {
            required(self.foreign_curve, "foreign_curve")?
        };
        Ok(Arc::new(Ndf {
            currency: ForeignCurrency { exchange_rate: symbol, curve },
            quantity: required_amount(self.quantity, "quantity")?,
            agreed_price: required(positive(self.price, "price")?, "price")?,
            maturity: required(self.maturity, "maturity")?,
            curve: self.curve.unwrap_or_else(|| PRE.clone()),
        }))
    }
}

impl Instrument for Ndf {
    fn name(&self) -> String {
        format!("{} NDF {}", self.currency.exchange_rate, self.maturity)
    }

    fn subject(&self) -> Option<Symbol> {
        Some(self.currency.exchange_rate.clone())
    }

    fn requirements(&self, requirements: &mut DataRequirements) {
        self.currency.requirements(requirements);
        requirements.minor_curve(&self.curve);
    }

    fn price(&self, quotes: &mut Quotes) -> Result<Priced> {
        let unit = self.currency.unit_due_on(self.maturity, quotes)?;
        let mut reais = discounted(1.0, self.maturity, &self.curve, quotes)?;
        let forward_price = unit.value / reais.present_value;
        require!(
            (self.agreed_price / forward_price).ln().abs() < FARTHEST_FROM_SPOT.ln(),
            "price",
            ndf_price_in_other_unit,
            "`price` is {price}, and the forward is at {forward_price:.4}; give reais for one foreign unit",
            "`price` é {price}, e o termo está a {forward_price:.4}; informe reais por uma unidade da moeda",
            price = self.agreed_price,
            forward_price,
        );
        reais.present_value *= -self.quantity * self.agreed_price;
        let value = self.quantity * unit.value + reais.present_value;
        let mut priced =
            Priced { value, price: Some(forward_price), mark: Some(value), is_net: true, ..Priced::default() };
        // Once its rate is fixed, it is a difference in reais that is paid within a day.
        if let Some(foreign) = self.currency.exposure(unit, self.quantity, quotes)? {
            priced.exposures.extend([foreign, Exposure::Discounted(reais)]);
        }
        Ok(priced)
    }

    fn last_day(&self) -> Option<Date> {
        Some(self.maturity)
    }

    fn claim(&self) -> Claim<'_> {
        Claim::OnPrice
    }

    fn equity(&self, _: &Securities) -> Option<&Symbol> {
        None
    }

    fn notional(&self, priced: &Priced) -> Option<Notional> {
        Some(Notional::Price(priced.main_exposure()))
    }

    fn is_quoted(&self) -> bool {
        false
    }

    fn as_cleared(&self) -> Option<&dyn Cleared> {
        Some(self)
    }

    fn income(&self, _: &mut Quotes, _: &Accrual) -> Result<f64> {
        Ok(0.0)
    }
}

impl Cleared for Ndf {
    fn trade(&self, _: &Quotes) -> Trade {
        Trade::OverTheCounter
    }

    fn start_day(&self) -> usize {
        USUAL_START_DAY
    }

    fn close_out(&self, priced: &Priced, quotes: &mut Quotes, unwinding: &mut Unwinding) -> Result<()> {
        unwinding.settle_value(priced, quotes.days_to(self.maturity));
        Ok(())
    }
}
