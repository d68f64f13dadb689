//! B3's futures on a coupon: the DI over the IPCA (DAP) and over the dollar (DDI and FRC).
//!
//! Each is 100,000 points at expiry, and a point is worth a share of its index. B3 settles against yesterday's PU
//! carried at the DI less the index, which comes to this: the position is a payment in that index, funded at the DI.

mod dollar;
mod ipca;

use std::sync::Arc;

use self::dollar::DollarCoupon;
use self::ipca::IpcaCoupon;
use super::di_future::{DiFuture, contract_code, contracts_of_pu};
use super::discounting::Discounting;
use super::fields::{positive, required};
use super::future::unknown_contract;
use super::terms::{Custody, Terms, terms};
use super::{
    Accrual, Claim, Cleared, DataRequirements, Exposure, Instrument, Notional, Priced, QuotedIn, Quotes, Trade,
    USUAL_START_DAY, Unwinding,
};
use crate::error::{Error, Result, require};
use crate::market::{CurveName, Date, Symbol};
use crate::message;
use crate::securities::{RateContract, Securities, SecurityType};

terms! {
    RateFutureTerms {
        /// B3's code for a DI1, DAP, DDI or FRC, such as `DAPK27`.
        contract: Symbol,
        /// The same as `contract`.
        symbol: Symbol,
        /// Contracts bought; negative for those sold.
        quantity: f64,
        /// Whether it is the rate or the PU that was bought.
        quoted_in: QuotedIn,
        /// The rate as B3 quotes it, as a fraction: linear on 360 days for DDI and FRC. Shocks still come from the curve.
        rate: f64,
        /// The curve that discounts and shocks it: by default `PRE`, `DAP`, or for the dollar the clean coupon `DOC`.
        curve: CurveName,
        /// A DAP's pro rata IPCA, or a DDI's dollar of the business day before; by default from the stored series.
        index_value: f64,
    }
}

#[derive(Debug)]
struct CouponFuture {
    contract: Contract,
    coupon: Coupon,
}

#[derive(Debug)]
struct Contract {
    code: Symbol,
    expiry: Date,
    /// The units of its index that all the contracts are worth for each point of PU. Positive for a buyer of the PU.
    units_per_point: f64,
    index_value: Option<f64>,
}

#[derive(Debug)]
enum Coupon {
    Ipca(IpcaCoupon),
    Dollar(DollarCoupon),
    ForwardDollar(DollarCoupon),
}

impl Terms for RateFutureTerms {
    const CUSTODY: Custody = Custody::Cleared;

    fn instrument(self, securities: &Securities) -> Result<Arc<dyn Instrument>> {
        let code = contract_code(self.contract, self.symbol)?;
        let unknown = || unknown_contract(&code).at("contract");
        let listed = securities.get(&code).ok_or_else(unknown)?;
        let Some(kind) = listed.rate_contract() else {
            let is_dated = listed.kind == Some(SecurityType::RateFuture) && !listed.is_root();
            return Err(if is_dated { no_model() } else { unknown() });
        };
        let expiry = listed.expiry.ok_or_else(unknown)?;
        let contracts = contracts_of_pu(self.quantity, self.quoted_in)?;
        let coupon = match kind {
            RateContract::Di => {
                require!(
                    self.index_value.is_none(),
                    "index_value",
                    di1_has_no_index,
                    "a point of {code} is worth one real; remove `index_value`",
                    "um ponto de {code} vale um real; remova `index_value`",
                    code,
                );
                let discounting = Discounting::new(self.curve, self.rate, "PRE")?;
                return Ok(Arc::new(DiFuture { contract: code, expiry, contracts, discounting }));
            }
            RateContract::IpcaCoupon => Coupon::Ipca(IpcaCoupon(Discounting::new(self.curve, self.rate, "DAP")?)),
            RateContract::DollarCoupon => Coupon::Dollar(DollarCoupon::new(self.curve, self.rate)?),
            RateContract::ForwardDollarCoupon => Coupon::ForwardDollar(DollarCoupon::new(self.curve, self.rate)?),
        };
        let units_per_point = contracts * required(listed.multiplier, "multiplier")?;
        let index_value = positive(self.index_value, "index_value")?;
        Ok(Arc::new(CouponFuture { contract: Contract { code, expiry, units_per_point, index_value }, coupon }))
    }
}

fn no_model() -> Error {
    let message = message!(
        rate_future_without_model,
        "only DI1, DAP, DDI and FRC have a model among futures on rates; give its risk as `cash_flows`, or list it as \
         `unmodelled`",
        "entre os futuros de taxa, só DI1, DAP, DDI e FRC têm modelo; informe seu risco como `cash_flows` ou liste-o \
         como `unmodelled`",
    );
    Error::not_applicable(message).at("symbol")
}

impl Instrument for CouponFuture {
    fn name(&self) -> String {
        self.contract.code.to_string()
    }

    fn subject(&self) -> Option<Symbol> {
        Some(self.contract.code.clone())
    }

    fn requirements(&self, requirements: &mut DataRequirements) {
        match &self.coupon {
            Coupon::Ipca(coupon) => coupon.requirements(requirements),
            Coupon::Dollar(coupon) | Coupon::ForwardDollar(coupon) => coupon.requirements(requirements),
        }
    }

    fn price(&self, quotes: &mut Quotes) -> Result<Priced> {
        let priced = match &self.coupon {
            Coupon::Ipca(coupon) => coupon.price(&self.contract, quotes)?,
            Coupon::Dollar(coupon) => coupon.price(&self.contract, quotes)?,
            Coupon::ForwardDollar(coupon) => coupon.price_forward(&self.contract, quotes)?,
        };
        Ok(Priced { is_funded_at_di: true, ..priced })
    }

    fn last_day(&self) -> Option<Date> {
        Some(self.contract.expiry)
    }

    fn claim(&self) -> Claim<'_> {
        Claim::OnRate
    }

    fn equity(&self, _: &Securities) -> Option<&Symbol> {
        None
    }

    /// Of an FRC, that of its longer leg.
    fn notional(&self, priced: &Priced) -> Option<Notional> {
        let Some(Exposure::Discounted(payment)) = priced.exposures.first() else { return None };
        Some(Notional::Pu(payment.present_value))
    }

    fn is_quoted(&self) -> bool {
        let has_rate = match &self.coupon {
            Coupon::Ipca(IpcaCoupon(discounting)) => discounting.rate.is_some(),
            Coupon::Dollar(coupon) | Coupon::ForwardDollar(coupon) => coupon.rate.is_some(),
        };
        has_rate || self.contract.index_value.is_some()
    }

    fn as_cleared(&self) -> Option<&dyn Cleared> {
        Some(self)
    }

    fn income(&self, quotes: &mut Quotes, accrual: &Accrual) -> Result<f64> {
        if quotes.date >= self.contract.expiry {
            return Ok(0.0);
        }
        let funding = -self.price(quotes)?.mark.unwrap_or(0.0) * accrual.funding_return()?;
        let Coupon::ForwardDollar(coupon) = &self.coupon else { return Ok(funding) };
        Ok(funding + coupon.base_leg_settled_by(accrual.until, &self.contract, quotes)?)
    }
}

impl Cleared for CouponFuture {
    fn trade(&self, _: &Quotes) -> Trade {
        Trade::Future(self.contract.code.clone())
    }

    fn start_day(&self) -> usize {
        USUAL_START_DAY
    }

    fn close_out(&self, priced: &Priced, quotes: &mut Quotes, unwinding: &mut Unwinding) -> Result<()> {
        unwinding.end_by(quotes.days_to(self.contract.expiry));
        unwinding.settle_daily(priced);
        Ok(())
    }
}
