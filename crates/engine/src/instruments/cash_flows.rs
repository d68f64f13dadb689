//! Any fixed schedule of payments: a loan, a swap's fixed leg, a foreign deposit.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::discounting::{Discounting, Payment, at_rate, present_value, yield_of};
use super::fields::{amount, required};
use super::terms::{Custody, Terms, terms};
use super::{Accrual, Claim, Cleared, DataRequirements, Due, Exposure, Instrument, Notional, Pays, Priced, Quotes};
use crate::error::{Error, Result, require};
use crate::market::calendar::Calendar;
use crate::market::{CurveName, Date, DayCount, Factor, Symbol};
use crate::math::total;
use crate::message;
use crate::securities::Securities;

/// One payment, positive if it is received. Give `date` or `years`.
#[serde_with::skip_serializing_none]
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CashFlow {
    date: Option<Date>,
    /// Years of 252 business days, from the valuation date or the snapshot's.
    years: Option<f64>,
    amount: f64,
}

terms! {
    CashFlowsTerms {
        /// The payments, from 1 to 5,000.
        flows: Vec<CashFlow>,
        /// The starting yield, as an annual fraction. Shocks still come from the curve.
        rate: f64,
        /// The curve that discounts and shocks it; `PRE` by default.
        curve: CurveName,
        /// For foreign flows: the series of portfolio currency per foreign unit.
        currency: Symbol,
    }
}

#[derive(Debug)]
struct CashFlows {
    flows: Vec<CashFlow>,
    discounting: Discounting,
    currency: Option<Factor>,
    /// Foreign flows with a `rate` but no curve, which the domestic one must not stand in for.
    lacks_curve: bool,
}

impl Terms for CashFlowsTerms {
    const CUSTODY: Custody = Custody::Pledgeable;

    fn instrument(self, _: &Securities) -> Result<Arc<dyn Instrument>> {
        let flows = required(self.flows, "flows")?;
        require!(
            (1..=5000).contains(&flows.len()),
            "flows",
            flow_count_out_of_range,
            "there are {count} flows; give 1 to 5000",
            "há {count} fluxos; informe de 1 a 5000",
            count = flows.len(),
        );
        for (at, flow) in flows.iter().enumerate() {
            flow.check().map_err(|error| error.at(at).at("flows"))?;
        }
        let lacks_curve = self.currency.is_some() && self.curve.is_none();
        require!(
            !lacks_curve || self.rate.is_some(),
            "curve",
            foreign_flows_need_curve,
            "foreign flows discount on their own curve; give `curve`, or a `rate`",
            "fluxos em moeda estrangeira são descontados por curva própria; informe `curve` ou `rate`",
        );
        Ok(Arc::new(CashFlows {
            flows,
            discounting: Discounting::new(self.curve, self.rate, "PRE")?,
            currency: self.currency.map(Factor::Price),
            lacks_curve,
        }))
    }
}

impl CashFlows {
    /// What is due from the quotes' date on. A flow still counts on its own day, as money in hand.
    fn payments(&self, quotes: &Quotes, origin: Date) -> Vec<Payment> {
        let elapsed = f64::from(Calendar::known_on(quotes.date).business_days(origin, quotes.date));
        let mut payments = Vec::with_capacity(self.flows.len());
        for flow in &self.flows {
            if let Some(date) = flow.date {
                if date >= quotes.date {
                    payments.push(Payment::due_on(date, flow.amount, quotes.date));
                }
            } else if let Some(years) = flow.years {
                let days = years * DayCount::Business252.days_per_year() - elapsed;
                if days >= 0.0 {
                    payments.push(Payment { date: None, days, amount: flow.amount });
                }
            }
        }
        payments
    }
}

impl CashFlow {
    fn check(&self) -> Result<()> {
        amount(self.amount, "amount")?;
        match (self.date, self.years) {
            (Some(_), None) | (None, Some(0.0..=100.0)) => Ok(()),
            (None, Some(years)) => {
                let message = message!(
                    cash_flow_years_out_of_range,
                    "`years` is {years}; give 0 to 100",
                    "`years` é {years}; informe de 0 a 100",
                    years,
                );
                Err(Error::invalid(message).at("years"))
            }
            _ => {
                let message = message!(
                    cash_flow_needs_date_or_years,
                    "a flow needs `date` or `years`; give one of them",
                    "um fluxo precisa de `date` ou de `years`; informe um dos dois",
                );
                Err(Error::invalid(message).at("date"))
            }
        }
    }
}

impl Instrument for CashFlows {
    fn name(&self) -> String {
        format!("{} cash flow(s)", self.flows.len())
    }

    fn requirements(&self, requirements: &mut DataRequirements) {
        if !self.lacks_curve {
            requirements.curve(&self.discounting.curve);
        }
        requirements.factors.extend(self.currency.clone());
    }

    fn price(&self, quotes: &mut Quotes) -> Result<Priced> {
        let origin = quotes.quoted_on.unwrap_or(quotes.date);
        let schedule = match self.discounting.rate {
            Some(rate) if self.lacks_curve => at_rate(self.payments(quotes, origin), rate),
            _ => self.discounting.schedule(quotes, |quotes| self.payments(quotes, origin))?,
        };
        if schedule.len() < self.flows.len() {
            quotes.warn_of_paid_flows();
        }
        let exchange_rate = quotes.exchange_rate(self.currency.as_ref())?;
        let value = exchange_rate * present_value(&schedule);
        let currency = self.currency.as_ref().map(|currency| quotes.factor(currency)).transpose()?;
        let mut priced = Priced { value, mark: Some(value), rate: yield_of(&schedule), ..Priced::default() };
        if self.lacks_curve
            && let Some(factor) = currency
        {
            let message = message!(
                foreign_flows_without_rate_risk,
                "foreign flows without a `curve` have currency risk only; give one for their rate risk",
                "fluxos em moeda estrangeira sem `curve` têm apenas risco cambial; informe uma para medir o risco de taxa",
            );
            quotes.warnings.add("no_rate_risk", message);
            priced.exposures.push(Exposure::Linear { factor, amount: amount(value, "flows")? });
            return Ok(priced);
        }
        priced.exposures = self.discounting.exposures(&schedule, exchange_rate, quotes)?;
        for exposure in &mut priced.exposures {
            if let Exposure::Discounted(payment) = exposure {
                payment.currency = currency;
            }
        }
        Ok(priced)
    }

    /// There is none if any flow is given in years.
    fn last_day(&self) -> Option<Date> {
        let dates: Option<Vec<Date>> = self.flows.iter().map(|flow| flow.date).collect();
        dates?.into_iter().max()
    }

    fn is_quoted(&self) -> bool {
        self.discounting.rate.is_some()
    }

    fn income(&self, quotes: &mut Quotes, accrual: &Accrual) -> Result<f64> {
        let origin = quotes.quoted_on.unwrap_or(quotes.date);
        let later = quotes.on(accrual.until);
        let due = |quotes: &Quotes| total(self.payments(quotes, origin).iter().map(|payment| payment.amount));
        Ok((due(quotes) - due(&later)) * quotes.exchange_rate(self.currency.as_ref())?)
    }

    fn subject(&self) -> Option<Symbol> {
        None
    }

    fn claim(&self) -> Claim<'_> {
        Claim::Debt { symbol: None, issuer: None, payments: self }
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

impl Pays for CashFlows {
    fn dues(&self, _: &Priced, quotes: &mut Quotes) -> Result<Option<Vec<Due>>> {
        let exchange_rate = quotes.exchange_rate(self.currency.as_ref())?;
        let payments = self.payments(quotes, quotes.quoted_on.unwrap_or(quotes.date));
        Ok(Some(
            payments.iter().map(|payment| Due { days: payment.days, amount: exchange_rate * payment.amount }).collect(),
        ))
    }
}
