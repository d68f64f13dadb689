//! Quotas of another fund. Those of a stored fund are looked through; any other moves with its own quota series.

use std::sync::Arc;

use super::fields::{Size, required};
use super::price_holding::{MoneyAtRisk, PriceHolding};
use super::terms::{Custody, Terms, terms};
use super::{Accrual, Claim, Cleared, DataRequirements, Exposure, Instrument, Notional, Priced, Quotes};
use crate::error::Result;
use crate::market::{Date, Name, Symbol};
use crate::securities::Securities;

terms! {
    FundQuotaTerms {
        /// The id of the fund's portfolio. For a fund from a file, that is the digits of its CNPJ.
        fund: Name,
        /// Quotas held.
        quantity: f64,
        /// Money held in the portfolio's currency, constant through time; negative for a short.
        notional: f64,
        /// With `quantity`: the price on the snapshot's date. The series then gives only the moves.
        price: f64,
        /// The series of its quota; `FUND:QUOTA` by default.
        factor: Symbol,
    }
}

#[derive(Clone, Debug)]
pub struct FundQuota {
    pub fund: Name,
    pub(super) holding: PriceHolding,
    pub looked_through: Option<Stake>,
}

/// What a quota comes to, once the fund's own holdings are in the book.
#[derive(Clone, Copy, Debug)]
pub struct Stake {
    /// Of the fund's net assets.
    pub share: f64,
    /// The part of the quota's value that the fund's reported holdings do not add up to.
    pub remainder: f64,
}

impl Terms for FundQuotaTerms {
    const CUSTODY: Custody = Custody::Outside;

    fn instrument(self, _: &Securities) -> Result<Arc<dyn Instrument>> {
        let fund = required(self.fund, "fund")?;
        let series = self.factor.unwrap_or_else(|| Symbol::quota_of(&fund));
        let holding = PriceHolding::of(series, Size::new(self.quantity, self.notional)?, None).at_price(self.price)?;
        Ok(Arc::new(FundQuota { fund, holding, looked_through: None }))
    }
}

impl FundQuota {
    pub fn series(&self) -> &Symbol {
        &self.holding.symbol
    }
}

impl Instrument for FundQuota {
    fn name(&self) -> String {
        format!("{} quota", self.fund)
    }

    fn subject(&self) -> Option<Symbol> {
        None
    }

    fn requirements(&self, requirements: &mut DataRequirements) {
        if self.looked_through.is_none() {
            self.holding.requirements(requirements);
        }
    }

    fn price(&self, quotes: &mut Quotes) -> Result<Priced> {
        if let Some(stake) = self.looked_through {
            return Ok(Priced { value: stake.remainder, ..Priced::default() });
        }
        let MoneyAtRisk { factor, money, price } = self.holding.exposure(quotes, |_| Ok(1.0))?;
        Ok(Priced { price, ..Priced::new(money, Exposure::Linear { factor, amount: money }) })
    }

    fn last_day(&self) -> Option<Date> {
        None
    }

    fn claim(&self) -> Claim<'_> {
        Claim::FundQuota
    }

    fn equity(&self, _: &Securities) -> Option<&Symbol> {
        None
    }

    fn notional(&self, _: &Priced) -> Option<Notional> {
        None
    }

    fn is_quoted(&self) -> bool {
        self.looked_through.is_none() && self.holding.price.is_some()
    }

    fn as_cleared(&self) -> Option<&dyn Cleared> {
        None
    }

    fn income(&self, _: &mut Quotes, _: &Accrual) -> Result<f64> {
        Ok(0.0)
    }
}
