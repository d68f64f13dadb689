//! Swaps as they are registered in Brazil: two legs on one notional, whose difference is settled at maturity.

mod leg;

use std::sync::Arc;

use self::leg::{Contract, Leg, SwapIndex, SwapLeg};
use super::fields::{required, required_amount, start_and_maturity};
use super::terms::{Custody, Terms, terms};
use super::{
    Accrual, Claim, Cleared, DataRequirements, Exposure, HORIZON, Instrument, Notional, Priced, Quotes, Trade,
    Unwinding,
};
use crate::error::Result;
use crate::json::name_of;
use crate::market::{Date, Symbol};
use crate::securities::Securities;

terms! {
    SwapTerms {
        /// The amount at `start`; a negative one exchanges the legs.
        notional: f64,
        /// The date that interest runs from, which may be still to come.
        start: Date,
        maturity: Date,
        receive: SwapLeg,
        pay: SwapLeg,
    }
}

#[derive(Debug)]
struct Swap {
    contract: Contract,
    receive: Leg,
    pay: Leg,
}

impl Terms for SwapTerms {
    const CUSTODY: Custody = Custody::Cleared;

    fn instrument(self, _: &Securities) -> Result<Arc<dyn Instrument>> {
        let (start, maturity) = start_and_maturity(self.start, self.maturity)?;
        let leg = |leg: Option<SwapLeg>, field| required(leg, field)?.checked().map_err(|error| error.at(field));
        Ok(Arc::new(Swap {
            contract: Contract { notional: required_amount(self.notional, "notional")?, start, maturity },
            receive: leg(self.receive, "receive")?,
            pay: leg(self.pay, "pay")?,
        }))
    }
}

impl Swap {
    /// Each leg with its field and its sign. The one that the swap is mainly about comes first.
    fn legs(&self) -> [(&Leg, &str, f64); 2] {
        let received = (&self.receive, "receive", 1.0);
        let paid = (&self.pay, "pay", -1.0);
        if self.pay.index > self.receive.index { [paid, received] } else { [received, paid] }
    }
}

impl Instrument for Swap {
    fn name(&self) -> String {
        format!("{} x {} {}", name_of(&self.receive.index), name_of(&self.pay.index), self.contract.maturity)
    }

    fn subject(&self) -> Option<Symbol> {
        None
    }

    fn requirements(&self, requirements: &mut DataRequirements) {
        self.receive.requirements(requirements);
        self.pay.requirements(requirements);
    }

    fn price(&self, quotes: &mut Quotes) -> Result<Priced> {
        let mut priced = Priced { is_net: true, ..Priced::default() };
        for (leg, field, sign) in self.legs() {
            let contract = Contract { notional: sign * self.contract.notional, ..self.contract };
            let valued = leg.value(contract, quotes).map_err(|error| error.at(field))?;
            priced.value += valued.value;
            priced.exposures.extend(valued.exposures);
        }
        priced.mark = Some(priced.value);
        Ok(priced)
    }

    fn last_day(&self) -> Option<Date> {
        Some(self.contract.maturity)
    }

    fn claim(&self) -> Claim<'_> {
        let [(main_leg, ..), _] = self.legs();
        if main_leg.index == SwapIndex::Dollar { Claim::OnCurrency } else { Claim::OnRate }
    }

    fn equity(&self, _: &Securities) -> Option<&Symbol> {
        None
    }

    /// The present value of its main leg.
    fn notional(&self, priced: &Priced) -> Option<Notional> {
        let Some(Exposure::Discounted(payment)) = priced.exposures.first() else { return None };
        let [(main_leg, ..), _] = self.legs();
        let value = payment.present_value;
        Some(if main_leg.index == SwapIndex::Dollar { Notional::Price(value) } else { Notional::Pu(value) })
    }

    fn is_quoted(&self) -> bool {
        self.receive.is_quoted() || self.pay.is_quoted()
    }

    fn as_cleared(&self) -> Option<&dyn Cleared> {
        Some(self)
    }

    fn income(&self, _: &mut Quotes, _: &Accrual) -> Result<f64> {
        Ok(0.0)
    }
}

impl Cleared for Swap {
    fn trade(&self, _: &Quotes) -> Trade {
        Trade::OverTheCounter
    }

    fn start_day(&self) -> usize {
        HORIZON
    }

    fn close_out(&self, priced: &Priced, quotes: &mut Quotes, unwinding: &mut Unwinding) -> Result<()> {
        unwinding.settle_value(priced, quotes.days_to(self.contract.maturity));
        Ok(())
    }
}
