//! Money in the portfolio's currency: it has value and no market risk.

use std::sync::Arc;

use super::fields::required_amount;
use super::terms::{Custody, Terms, terms};
use super::{Accrual, Claim, Cleared, DataRequirements, Instrument, Notional, Priced, Quotes};
use crate::error::Result;
use crate::market::{Date, Symbol};
use crate::securities::Securities;

terms! {
    CashTerms {
        /// The amount; negative for an overdraft.
        notional: f64,
    }
}

#[derive(Debug)]
struct Cash(f64);

impl Terms for CashTerms {
    const CUSTODY: Custody = Custody::Pledgeable;

    fn instrument(self, _: &Securities) -> Result<Arc<dyn Instrument>> {
        Ok(Arc::new(Cash(required_amount(self.notional, "notional")?)))
    }
}

impl Instrument for Cash {
    fn name(&self) -> String {
        "cash".into()
    }

    fn requirements(&self, _: &mut DataRequirements) {}

    fn price(&self, _: &mut Quotes) -> Result<Priced> {
        Ok(Priced { value: self.0, ..Priced::default() })
    }

    fn subject(&self) -> Option<Symbol> {
        None
    }

    fn last_day(&self) -> Option<Date> {
        None
    }

    fn claim(&self) -> Claim<'_> {
        Claim::Cash
    }

    fn equity(&self, _: &Securities) -> Option<&Symbol> {
        None
    }

    fn notional(&self, _: &Priced) -> Option<Notional> {
        None
    }

    fn is_quoted(&self) -> bool {
        false
    }

    fn as_cleared(&self) -> Option<&dyn Cleared> {
        None
    }

    fn income(&self, _: &mut Quotes, _: &Accrual) -> Result<f64> {
        Ok(0.0)
    }
}
