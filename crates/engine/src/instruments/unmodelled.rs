//! A holding that has a value but no model. It is in the market value, in no risk figure, and in every reply's warnings.

use std::sync::Arc;

use super::fields::{amount, required, required_amount};
use super::terms::{Custody, Terms, terms};
use super::{Accrual, Claim, Cleared, DataRequirements, Instrument, Notional, Priced, Quotes};
use crate::error::Result;
use crate::market::{Date, Symbol};
use crate::message;
use crate::message::Message;
use crate::securities::Securities;

terms! {
    UnmodelledTerms {
        /// What it is.
        description: String,
        /// Its value.
        notional: f64,
        /// It is a derivative or a loan, so no margin limit can be proved without it.
        derivative: bool,
        /// Of a derivative: the money that it is written on, if that is known.
        exposure: f64,
    }
}

#[derive(Debug)]
pub struct Unmodelled {
    pub description: String,
    pub value: f64,
    /// Whether it would count in a close-out, as a derivative, a loan or collateral does.
    pub affects_margin: bool,
    /// The money at stake; `None` for a derivative whose notional is unknown.
    pub exposure: Option<f64>,
    /// For a holding of another type: what it lacks.
    pub cause: Option<Message>,
    /// For a holding that is set aside: what it is, which still tells its class, its issuer and a quota's fund.
    pub original: Option<Arc<dyn Instrument>>,
}

impl Terms for UnmodelledTerms {
    const CUSTODY: Custody = Custody::Outside;

    fn instrument(self, _: &Securities) -> Result<Arc<dyn Instrument>> {
        let description = required(self.description, "description")?;
        let value = required_amount(self.notional, "notional")?;
        let is_derivative = self.derivative == Some(true) || self.exposure.is_some();
        let exposure =
            if is_derivative { self.exposure.map(|money| amount(money, "exposure")).transpose()? } else { Some(value) };
        Ok(Arc::new(Unmodelled {
            description,
            value,
            affects_margin: is_derivative,
            exposure,
            cause: None,
            original: None,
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
        let with_cause = |cause: &Message| {
            message!(
                holding_set_aside,
                "{description}, worth {value:.2}, is in none of the risk figures: {cause}",
                "{description}, no valor de {value:.2}, não entra em nenhum número de risco: {cause}",
                description = self.description,
                value = self.value,
                cause,
            )
        };
        quotes.warnings.add("unmodelled_holding", self.cause.as_ref().map_or(message, with_cause));
        Ok(Priced { value: self.value, ..Priced::default() })
    }

    fn subject(&self) -> Option<Symbol> {
        None
    }

    fn last_day(&self) -> Option<Date> {
        None
    }

    fn claim(&self) -> Claim<'_> {
        Claim::Unknown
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
