//! A holding that has a value but no model. It is in the market value, in no risk figure, and in every reply's warnings.

use std::sync::Arc;

use super::fields::{required, required_amount};
use super::terms::{Custody, Terms, terms};
use super::{Accrual, Cleared, DataRequirements, Instrument, Notional, Priced, Quotes};
use crate::error::Result;
use crate::market::{Date, Symbol};
use crate::message;
use crate::securities::Securities;

terms! {
    UnmodelledTerms {
        /// What it is.
        description: String,
        /// Its value.
        notional: f64,
    }
}

#[derive(Debug)]
struct Unmodelled {
    description: String,
    value: f64,
}

impl Terms for UnmodelledTerms {
    const CUSTODY: Custody = Custody::Outside;

    fn instrument(self, _: &Securities) -> Result<Arc<dyn Instrument>> {
        Ok(Arc::new(Unmodelled {
            description: required(self.description, "description")?,
            value: required_amount(self.notional, "notional")?,
        }))
    }
}

impl Instrument for Unmodelled {
    fn name(&self) -> String {
        self.description.clone()
    }

    fn requirements(&self, _: &mut DataRequirements) {}

    fn price(&self, quotes: &mut Quotes) -> Result<Priced> {
        let message = message!(
            unmodelled_holding,
            "{description}, worth {value:.2}, has no model, so its risk is in none of these figures",
            "{description}, no valor de {value:.2}, não tem modelo, e seu risco não entra em nenhum destes números",
            description = self.description,
            value = self.value,
        );
        quotes.warnings.add("unmodelled_holding", message);
        Ok(Priced { value: self.value, ..Priced::default() })
    }

    fn subject(&self) -> Option<Symbol> {
        None
    }

    fn last_day(&self) -> Option<Date> {
        None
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
