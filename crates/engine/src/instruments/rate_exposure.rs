//! A sensitivity to one rate at a constant term: DI1 contracts rolled every day.

use std::sync::Arc;

use super::discounting::Discounting;
use super::fields::{required, required_amount};
use super::terms::{Custody, Terms, terms};
use super::{Accrual, Claim, Cleared, DataRequirements, Exposure, Instrument, Notional, Priced, Quotes};
use crate::error::{Result, require};
use crate::market::{CurveName, Date, DayCount, LONGEST_TERM, Symbol, daily_rate};
use crate::math::total;
use crate::securities::Securities;

terms! {
    RateExposureTerms {
        /// Its constant term.
        business_days: u32,
        /// The P&L for a rise of 1.00 in the rate.
        exposure: f64,
        /// The starting yield, as an annual fraction. Shocks still come from the curve.
        rate: f64,
        /// The curve that discounts and shocks it; `PRE` by default.
        curve: CurveName,
    }
}

#[derive(Debug)]
struct RateExposure {
    business_days: u32,
    exposure: f64,
    /// Its `rate` matters to the carry alone.
    discounting: Discounting,
}

impl Terms for RateExposureTerms {
    const CUSTODY: Custody = Custody::Outside;

    fn instrument(self, _: &Securities) -> Result<Arc<dyn Instrument>> {
        let business_days = required(self.business_days, "business_days")?;
        require!(
            (1..=LONGEST_TERM).contains(&business_days),
            "business_days",
            exposure_term_out_of_range,
            "`business_days` is {business_days}; give 1 to {longest}",
            "`business_days` é {business_days}; informe de 1 a {longest}",
            business_days,
            longest = LONGEST_TERM,
        );
        Ok(Arc::new(RateExposure {
            business_days,
            exposure: required_amount(self.exposure, "exposure")?,
            discounting: Discounting::new(self.curve, self.rate, "PRE")?,
        }))
    }
}

impl Instrument for RateExposure {
    fn name(&self) -> String {
        format!("{} at {} days", self.discounting.curve, self.business_days)
    }

    fn requirements(&self, requirements: &mut DataRequirements) {
        requirements.curve(&self.discounting.curve);
    }

    fn price(&self, quotes: &mut Quotes) -> Result<Priced> {
        let term = quotes.term(&self.discounting.curve, self.business_days.into())?;
        Ok(Priced::new(0.0, Exposure::Rate { term, amount: self.exposure }))
    }

    /// The notional that gives the exposure earns its own rate and pays the funding rate.
    fn income(&self, quotes: &mut Quotes, accrual: &Accrual) -> Result<f64> {
        let maturity = DayCount::Business252.advance(quotes.date, self.business_days);
        let calendar_days = DayCount::Actual360.days(quotes.date, maturity).max(1);
        let notional = -self.exposure / DayCount::Actual360.years(calendar_days.into());
        let rate = match self.discounting.rate {
            Some(rate) => rate,
            None => quotes.curve(&self.discounting.curve)?.rate(self.business_days.into()),
        };
        Ok(notional * total(accrual.funding.clone()?.iter().map(|funding| daily_rate(rate) - funding)))
    }

    fn subject(&self) -> Option<Symbol> {
        None
    }

    fn last_day(&self) -> Option<Date> {
        None
    }

    fn claim(&self) -> Claim<'_> {
        Claim::OnRate
    }

    fn equity(&self, _: &Securities) -> Option<&Symbol> {
        None
    }

    /// The PU that has this sensitivity at its term.
    fn notional(&self, _: &Priced) -> Option<Notional> {
        Some(Notional::Pu(-self.exposure * DayCount::Business252.days_per_year() / f64::from(self.business_days)))
    }

    fn is_quoted(&self) -> bool {
        false
    }

    fn as_cleared(&self) -> Option<&dyn Cleared> {
        None
    }
}
