//! A position in a Brazilian federal bond.

mod kind;
mod own_price;

use std::sync::Arc;

pub use self::kind::BondKind;
use super::discounting::{Discounting, Schedule, at_rate, yield_of};
use super::exposure::Term;
use super::fields::{positive, required, required_amount};
use super::terms::{Custody, Terms, terms};
use super::{Accrual, Claim, Cleared, DataRequirements, Exposure, Instrument, Notional, Priced, Quotes};
use crate::error::{Result, require};
use crate::market::{CurveName, Date, Factor, Symbol};
use crate::math::{total, truncated};
use crate::message;
use crate::securities::Securities;

terms! {
    BondTerms {
        bond: BondKind,
        maturity: Date,
        /// Bonds held; negative for a short.
        quantity: f64,
        /// The starting yield, as an annual fraction. Shocks still come from the curve.
        rate: f64,
        /// The curve that discounts and shocks it: `PRE` by default, and `IPCA` for one that follows inflation.
        curve: CurveName,
        /// Of an indexed bond: its updated face value; by default the series `VNA:LFT`, `VNA:NTN-B` or `VNA:NTN-C`.
        vna: f64,
        /// The PU on the snapshot's date. It implies the yield or, where that is known instead, the VNA.
        price: f64,
    }
}

#[derive(Clone, Debug)]
struct Bond {
    kind: BondKind,
    maturity: Date,
    quantity: f64,
    discounting: Discounting,
    own_yield: Symbol,
    vna: Option<f64>,
    vna_series: Option<Symbol>,
    price: Option<f64>,
}

impl Terms for BondTerms {
    const CUSTODY: Custody = Custody::Pledgeable;

    fn instrument(self, _: &Securities) -> Result<Arc<dyn Instrument>> {
        let kind = required(self.bond, "bond")?;
        let maturity = required(self.maturity, "maturity")?;
        kind.check_maturity(maturity)?;
        let vna = positive(self.vna, "vna")?;
        let vna_series = kind.vna_series();
        require!(
            vna.is_none() || vna_series.is_some(),
            "vna",
            vna_of_fixed_bond,
            "an {kind} has a fixed face value; remove `vna`",
            "a {kind} tem valor de face fixo; remova `vna`",
            kind,
        );
        require!(
            kind != BondKind::Lft || self.curve.is_none(),
            "curve",
            curve_of_lft,
            "an LFT's yield is a spread over Selic, on no curve; remove `curve`",
            "a taxa da LFT é um ágio ou deságio sobre a Selic, sem curva; remova `curve`",
        );
        let default_curve = if kind.has_real_yield() { "IPCA" } else { "PRE" };
        let discounting = Discounting::new(self.curve, self.rate, default_curve)?;
        let quantity = required_amount(self.quantity, "quantity")?;
        let own_yield = kind.yield_series(maturity);
        let price = positive(self.price, "price")?;
        require!(
            price.is_none() || discounting.rate.is_none() || vna_series.is_some() && vna.is_none(),
            "price",
            bond_price_and_rate,
            "the other terms already give the price; remove `price` or `rate`",
            "os demais campos já determinam o preço; remova `price` ou `rate`",
        );
        Ok(Arc::new(Bond { kind, maturity, quantity, discounting, own_yield, vna, vna_series, price }))
    }
}

impl Bond {
    /// The yield is the position's own, else the stored one of this bond, else its curve's.
    fn schedule(&self, quotes: &mut Quotes) -> Result<Schedule> {
        let payments = |quotes: &Quotes| self.kind.payments(self.maturity, quotes.date);
        let rate = match (self.discounting.rate, quotes.when_quoted()) {
            (None, _) => quotes.stored_rate(&self.own_yield)?,
            (given, None) => given,
            (Some(given), Some(mut then)) => match then.stored_rate(&self.own_yield)? {
                Some(stored_then) => quotes.stored_rate(&self.own_yield)?.map(|now| now + given - stored_then),
                None => Some(given).filter(|_| self.kind == BondKind::Lft),
            },
        };
        match rate {
            Some(rate) => Ok(at_rate(payments(quotes), rate)),
            None if self.kind == BondKind::Lft => {
                let message = message!(
                    assumed_yield,
                    "no yield is known for {bond}, so it is zero; give `rate`",
                    "não se conhece a taxa da {bond}, e usou-se zero; informe `rate`",
                    bond = self.name(),
                );
                quotes.warnings.add("assumed_yield", message);
                Ok(at_rate(payments(quotes), 0.0))
            }
            None => {
                if self.kind == BondKind::NtnC && self.discounting.rate.is_none() && &*self.discounting.curve == "IPCA"
                {
                    let message = message!(
                        ntn_c_on_ipca_curve,
                        "no yield is known for {bond}, which follows the IGP-M, so the curve IPCA stands in; give `rate`",
                        "não se conhece a taxa da {bond}, que segue o IGP-M, e usou-se a curva IPCA; informe `rate`",
                        bond = self.name(),
                    );
                    quotes.warnings.add("assumed_yield", message);
                }
                self.discounting.schedule(quotes, payments)
            }
        }
    }

    /// Money per unit of the quote. A snapshot's own VNA grows as the stored one does.
    fn unit(&self, quotes: &mut Quotes) -> Result<f64> {
        let Some(series) = &self.vna_series else { return Ok(1.0) };
        let vna = match (self.vna, quotes.when_quoted().map(|mut then| then.accrued(series))) {
            (None, _) => {
                let not_given = || message!(no_vna_given, "no `vna` is given", "`vna` não foi informado");
                quotes.accrued(series).map_err(|error| error.about(not_given()))?
            }
            (Some(given), None) => given,
            (Some(given), Some(Ok(then))) => given * quotes.accrued(series)? / then,
            (Some(given), Some(Err(_))) => {
                let message = message!(
                    vna_used_unchanged,
                    "a snapshot's `vna` is used unchanged; store {series} for it to accrue",
                    "o `vna` da carteira gravada é usado sem atualização; grave a série {series} para que seja corrigido",
                    series,
                );
                quotes.warnings.add("fixed_quote", message);
                given
            }
        };
        Ok(vna / 100.0)
    }
}

impl Instrument for Bond {
    fn name(&self) -> String {
        format!("{} {}", self.kind, self.maturity)
    }

    fn requirements(&self, requirements: &mut DataRequirements) {
        if self.kind == BondKind::Lft {
            requirements.factors.push(Factor::Spread(self.own_yield.clone()));
        } else {
            requirements.curve(&self.discounting.curve);
        }
        requirements.quotes.extend(self.vna_series.iter().chain([&self.own_yield]).cloned());
    }

    fn price(&self, quotes: &mut Quotes) -> Result<Priced> {
        if let Some(price) = self.price {
            return self.priced_from(price, quotes);
        }
        let schedule = self.schedule(quotes)?;
        let unit = self.unit(quotes)?;
        if quotes.quoted_on.is_some_and(|then| self.kind.payments(self.maturity, then).len() > schedule.len()) {
            quotes.warn_of_paid_flows();
        }
        let exposures = if self.kind == BondKind::Lft {
            let spread = quotes.factor(&Factor::Spread(self.own_yield.clone()))?;
            schedule
                .iter()
                .map(|(face, rate)| {
                    Exposure::Discounted(face.exposure(*rate, self.quantity * unit, Term::on(spread, face.days)))
                })
                .collect()
        } else {
            self.discounting.exposures(&schedule, self.quantity * unit, quotes)?
        };
        let price = truncated(self.kind.quote(&schedule) * unit, 6);
        let value = self.quantity * price;
        // An LFT's stored yield is its risk factor, while any other bond's risk is its curve's.
        let has_own_quote = self.kind != BondKind::Lft && quotes.has_begun(&self.own_yield);
        let rate = yield_of(&schedule);
        Ok(Priced { value, exposures, price: Some(price), rate, mark: Some(value), has_own_quote, ..Priced::default() })
    }

    fn last_day(&self) -> Option<Date> {
        Some(self.maturity.plus_days(-1))
    }

    fn is_quoted(&self) -> bool {
        self.discounting.rate.is_some() || self.vna.is_some() || self.price.is_some()
    }

    fn income(&self, quotes: &mut Quotes, accrual: &Accrual) -> Result<f64> {
        if let Some(price) = self.price {
            return self.implied_by(price, quotes)?.income(quotes, accrual);
        }
        let payments = self.kind.payments(self.maturity, quotes.date);
        let paid = payments.iter().filter(|payment| payment.date <= Some(accrual.until));
        let unit = self.unit(&mut quotes.on(accrual.until))?;
        Ok(self.quantity * total(paid.map(|payment| payment.amount)) * unit)
    }

    fn subject(&self) -> Option<Symbol> {
        Some(self.kind.symbol())
    }

    fn claim(&self) -> Claim<'_> {
        Claim::FederalBond
    }

    fn equity(&self, _: &Securities) -> Option<&Symbol> {
        None
    }

    fn notional(&self, _: &Priced) -> Option<Notional> {
        None
    }

    fn as_cleared(&self) -> Option<&dyn Cleared> {
        None
    }
}
