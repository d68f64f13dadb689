//! Repos: money lent or borrowed against a bond. The bond's own risk stays with its owner.

use std::sync::Arc;

use super::discounting::discounted;
use super::fields::{self, required_amount, start_and_maturity};
use super::indices::{Interest, PRE};
use super::terms::{Custody, Terms, terms};
use super::{Accrual, Claim, Cleared, DataRequirements, Due, Exposure, Instrument, Notional, Pays, Priced, Quotes};
use crate::error::{Error, Result};
use crate::market::{CurveName, Date, Symbol};
use crate::message;
use crate::securities::Securities;
use crate::securities::credit::check_percent_of_di;

terms! {
    RepoTerms {
        /// The money lent on `start`; negative for money borrowed.
        notional: f64,
        /// The agreed fixed rate, as an annual fraction. Give this or `percent`.
        rate: f64,
        /// Of a floating repo: its multiple of the DI, such as 1 for 100%.
        percent: f64,
        /// The date that interest runs from, which may be still to come.
        start: Date,
        maturity: Date,
        /// The curve that discounts and shocks it; `PRE` by default.
        curve: CurveName,
    }
}

#[derive(Debug)]
struct Repo {
    notional: f64,
    interest: Interest,
    start: Date,
    maturity: Date,
    curve: CurveName,
}

impl Terms for RepoTerms {
    const CUSTODY: Custody = Custody::Outside;

    fn instrument(self, _: &Securities) -> Result<Arc<dyn Instrument>> {
        let (start, maturity) = start_and_maturity(self.start, self.maturity)?;
        let interest = match (fields::rate(self.rate)?, self.percent) {
            (Some(rate), None) => Interest::fixed(rate),
            (None, Some(percent)) => Interest { percent: check_percent_of_di(percent, "percent")?, rate: 0.0 },
            _ => {
                let message = message!(
                    repo_needs_rate_or_percent,
                    "a repo needs a fixed `rate` or a `percent` of the DI; give one of them",
                    "a compromissada precisa de uma taxa prefixada em `rate` ou de um `percent` do DI; informe um dos dois",
                );
                return Err(Error::invalid(message).at("rate"));
            }
        };
        let notional = required_amount(self.notional, "notional")?;
        Ok(Arc::new(Repo { notional, interest, start, maturity, curve: self.curve.unwrap_or_else(|| PRE.clone()) }))
    }
}

impl Repo {
    fn is_floating(&self) -> bool {
        self.interest.percent != 0.0
    }
}

impl Instrument for Repo {
    fn name(&self) -> String {
        format!("repo {}", self.maturity)
    }

    fn subject(&self) -> Option<Symbol> {
        None
    }

    fn requirements(&self, requirements: &mut DataRequirements) {
        if self.is_floating() {
            requirements.di();
        } else {
            requirements.curve(&self.curve);
        }
    }

    fn price(&self, quotes: &mut Quotes) -> Result<Priced> {
        let has_started = self.start <= quotes.date;
        let mut priced = Priced { is_net: !has_started, ..Priced::default() };
        if !self.is_floating() {
            let repaid = self.notional * self.interest.accrued(self.start, self.maturity, quotes)?;
            let to_be_lent = if has_started { None } else { Some((-self.notional, self.start)) };
            for (amount, date) in [(repaid, self.maturity)].into_iter().chain(to_be_lent) {
                let payment = discounted(amount, date, &self.curve, quotes)?;
                priced.value += payment.present_value;
                priced.exposures.push(Exposure::Discounted(payment));
            }
        } else if has_started {
            priced.value = self.notional * self.interest.accrued(self.start, quotes.date.min(self.maturity), quotes)?;
        }
        priced.mark = Some(priced.value);
        Ok(priced)
    }

    fn last_day(&self) -> Option<Date> {
        Some(self.maturity)
    }

    fn claim(&self) -> Claim<'_> {
        Claim::Repo(self)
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

    /// The money leaves on the day that it starts.
    fn income(&self, quotes: &mut Quotes, accrual: &Accrual) -> Result<f64> {
        Ok(if quotes.date < self.start && self.start <= accrual.until { -self.notional } else { 0.0 })
    }
}

impl Pays for Repo {
    /// Interest that is still to accrue is left out.
    fn dues(&self, priced: &Priced, quotes: &mut Quotes) -> Result<Option<Vec<Due>>> {
        let days = quotes.days_to(self.maturity);
        if self.start > quotes.date {
            let lent = Due { days: quotes.days_to(self.start), amount: -self.notional };
            return Ok(Some(vec![lent, Due { days, amount: self.notional }]));
        }
        // An overnight repo is as good as cash.
        Ok(Some(vec![Due { days: if days <= 1.0 { 0.0 } else { days }, amount: priced.value }]))
    }
}
