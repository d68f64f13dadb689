//! B3's one-day interbank deposit future: R$100,000 at expiry, discounted at the traded rate.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::discounting::{Discounting, Payment, present_value};
use super::fields::{required, required_amount};
use super::future::unknown_contract;
use super::terms::{Custody, Terms, terms};
use super::{
    Accrual, Claim, Cleared, DataRequirements, Instrument, Notional, Priced, Quotes, Trade, USUAL_START_DAY, Unwinding,
};
use crate::error::{Error, Result, require};
use crate::market::{CurveName, Date, Symbol};
use crate::math::rounded;
use crate::message;
use crate::securities::{Master, Securities, Security, SecurityType};

pub(super) const FACE: f64 = 100_000.0;

/// What a positive `quantity` of a future on a rate has bought. Buying the rate is selling the PU, so there is no default.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum QuotedIn {
    Rate,
    Pu,
}

terms! {
    DiFutureTerms {
        /// B3's code, such as `DI1F27`.
        contract: Symbol,
        /// The same as `contract`.
        symbol: Symbol,
        /// Contracts bought; negative for those sold.
        quantity: f64,
        /// Whether it is the rate or the PU that was bought.
        quoted_in: QuotedIn,
        /// The starting yield, as an annual fraction. Shocks still come from the curve.
        rate: f64,
        /// The curve that discounts and shocks it; `PRE` by default.
        curve: CurveName,
    }
}

#[derive(Debug)]
pub(super) struct DiFuture {
    pub contract: Symbol,
    pub expiry: Date,
    /// Positive for a buyer of the PU.
    pub contracts: f64,
    pub discounting: Discounting,
}

impl Terms for DiFutureTerms {
    const CUSTODY: Custody = Custody::Cleared;

    fn instrument(self, securities: &Securities) -> Result<Arc<dyn Instrument>> {
        let contract = contract_code(self.contract, self.symbol)?;
        let expiry = expiry_of(&contract, securities.get(&contract)).map_err(|error| error.at("contract"))?;
        let contracts = contracts_of_pu(self.quantity, self.quoted_in)?;
        let discounting = Discounting::new(self.curve, self.rate, "PRE")?;
        Ok(Arc::new(DiFuture { contract, expiry, contracts, discounting }))
    }
}

/// The code, from whichever of its two fields is given.
pub(super) fn contract_code(contract: Option<Symbol>, symbol: Option<Symbol>) -> Result<Symbol> {
    require!(
        contract.is_none() || symbol.is_none(),
        "symbol",
        contract_and_symbol,
        "`contract` and `symbol` are both given; keep one",
        "`contract` e `symbol` foram informados; mantenha só um",
    );
    required(contract.or(symbol), "contract")
}

/// The size, positive for a buyer of the PU.
pub(super) fn contracts_of_pu(quantity: Option<f64>, quoted_in: Option<QuotedIn>) -> Result<f64> {
    let quantity = required_amount(quantity, "quantity")?;
    match quoted_in {
        Some(QuotedIn::Pu) => Ok(quantity),
        Some(QuotedIn::Rate) => Ok(-quantity),
        None => {
            let message = message!(
                missing_quoted_in,
                "`quoted_in` is missing; give \"rate\" if a positive quantity gains when rates rise, or \"pu\" if it loses",
                "falta `quoted_in`; informe \"rate\" se uma quantidade positiva ganha com a alta dos juros, ou \"pu\" se perde",
            );
            Err(Error::invalid(message).at("quoted_in"))
        }
    }
}

/// A contract's expiry by the built-in master. Curves are built with it, so that they do not change with stored terms.
pub(super) fn expiry(code: &Symbol) -> Result<Date> {
    expiry_of(code, Master::default().describe(code, Date::MAX).as_ref())
}

fn expiry_of(code: &Symbol, security: Option<&Security>) -> Result<Date> {
    let contract = security.filter(|security| security.kind == Some(SecurityType::DiFuture));
    contract.and_then(|contract| contract.expiry).ok_or_else(|| unknown_contract(code))
}

impl Instrument for DiFuture {
    fn name(&self) -> String {
        self.contract.to_string()
    }

    fn requirements(&self, requirements: &mut DataRequirements) {
        requirements.curve(&self.discounting.curve);
    }

    fn price(&self, quotes: &mut Quotes) -> Result<Priced> {
        let payments = |quotes: &Quotes| vec![Payment::due_on(self.expiry, FACE, quotes.date)];
        let schedule = self.discounting.schedule(quotes, payments)?;
        // B3 rounds the PU to the cent.
        let price = rounded(present_value(&schedule), 2);
        let exposures = self.discounting.exposures(&schedule, self.contracts, quotes)?;
        Ok(Priced {
            value: 0.0,
            exposures,
            price: Some(price),
            rate: Some(schedule[0].1),
            mark: Some(self.contracts * price),
            ..Priced::default()
        })
    }

    fn as_cleared(&self) -> Option<&dyn Cleared> {
        Some(self)
    }

    fn last_day(&self) -> Option<Date> {
        Some(self.expiry)
    }

    fn is_quoted(&self) -> bool {
        self.discounting.rate.is_some()
    }

    /// B3 settles against yesterday's PU carried forward at the CDI.
    fn income(&self, quotes: &mut Quotes, accrual: &Accrual) -> Result<f64> {
        if quotes.date >= self.expiry {
            return Ok(0.0);
        }
        Ok(-self.price(quotes)?.mark.unwrap_or(0.0) * accrual.funding_return()?)
    }

    fn subject(&self) -> Option<Symbol> {
        Some(self.contract.clone())
    }

    fn claim(&self) -> Claim<'_> {
        Claim::OnRate
    }

    fn equity(&self, _: &Securities) -> Option<&Symbol> {
        None
    }

    fn notional(&self, priced: &Priced) -> Option<Notional> {
        priced.mark.map(Notional::Pu)
    }
}

impl Cleared for DiFuture {
    fn trade(&self, _: &Quotes) -> Trade {
        Trade::Future(self.contract.clone())
    }

    fn start_day(&self) -> usize {
        USUAL_START_DAY
    }

    fn close_out(&self, priced: &Priced, quotes: &mut Quotes, unwinding: &mut Unwinding) -> Result<()> {
        unwinding.end_by(quotes.days_to(self.expiry));
        unwinding.settle_daily(priced);
        Ok(())
    }
}
