//! Private credit: debentures, CDB, LF, CRI and CRA.
//!
//! Its spread is a factor of its own. A fixed or real rate moves with both the curve and the spread. A floater's
//! payments follow the curve that discounts them, so it has spread risk and almost no rate risk.

mod one_payment;
mod schedule;
mod spread_history;
mod stored_prices;
mod terms;

use serde::Serialize;
use utoipa::ToSchema;

use self::one_payment::OnePayment;
use self::schedule::Schedule;
pub use self::spread_history::SpreadSource;
pub use self::terms::CreditTerms;
use super::exposure::{Discounted, Term};
use super::indices::{Interest, PRE};
use super::{Accrual, Claim, Cleared, DataRequirements, Due, Exposure, Instrument, Notional, Pays, Priced, Quotes};
use crate::error::Result;
use crate::market::{Curve, CurveBasis, CurveName, Date, Factor, Symbol};
use crate::message;
use crate::securities::Securities;
use crate::securities::credit::{CreditIndex, duration_series, percent_of_par_series};

/// The spread of paper that has no code. A shock to it also moves every spread that has no shock of its own.
pub fn any_credit_spread() -> Factor {
    Factor::credit_spread_of(&Symbol::known("CREDIT"))
}

/// What a valuation adds for credit.
#[serde_with::skip_serializing_none]
#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct CreditFigures {
    /// One unit's face value with its accrued interest (PU par). It takes a schedule.
    pub par: Option<f64>,
    /// The price over `par`, times 100.
    pub percent_of_par: Option<f64>,
    /// The mean term of its payments, weighted by present value, in years of 252 business days.
    pub spread_duration: f64,
}

#[derive(Debug)]
struct Credit {
    paper: Paper,
    form: Form,
    issuer: Option<String>,
}

#[derive(Debug)]
enum Form {
    Schedule(Schedule),
    OnePayment(OnePayment),
}

/// What both forms have: how the paper is quoted, and what moves it.
#[derive(Debug)]
struct Paper {
    symbol: Option<Symbol>,
    index: CreditIndex,
    rate: Option<f64>,
    price: Option<f64>,
    rate_series: Option<Symbol>,
    curve: CurveName,
    spread: Factor,
}

/// What the market discounts the paper at.
#[derive(Clone, Copy, Debug)]
enum Yield {
    Compounded(Interest),
    /// The curve's rate at each term, plus a spread.
    OverCurve(f64),
}

impl Yield {
    fn growth(self, days: f64, curve: Option<&Curve>) -> f64 {
        match self {
            Self::Compounded(interest) => interest.projected(days, curve),
            Self::OverCurve(_) => CurveBasis::STANDARD.growth_factor(self.shocked_rate(days, curve), days),
        }
    }

    /// The annual rate that a shock to the spread adds to. For a floater that is what it pays over the DI.
    fn shocked_rate(self, days: f64, curve: Option<&Curve>) -> f64 {
        let curve_rate = || curve.map_or(0.0, |curve| curve.rate(days));
        match self {
            Self::Compounded(Interest { percent: 0.0 | 1.0, rate }) => rate,
            Self::Compounded(Interest { percent, rate }) => {
                (1.0 + curve_rate()).powf(percent - 1.0) * (1.0 + rate) - 1.0
            }
            Self::OverCurve(spread) => curve_rate() + spread,
        }
    }

    /// The multiple of the DI in it.
    fn percent(self) -> f64 {
        if let Self::Compounded(interest) = self { interest.percent } else { 0.0 }
    }

    fn widened(self, change: f64) -> Self {
        match self {
            Self::Compounded(interest) => Self::Compounded(Interest { rate: interest.rate + change, ..interest }),
            Self::OverCurve(spread) => Self::OverCurve(spread + change),
        }
    }
}

impl CreditIndex {
    /// What a rate means on this index. The IPCA is in the face value, so a real rate is a fixed one.
    fn interest(self, rate: f64) -> Interest {
        match self {
            Self::Pre | Self::Ipca => Interest::fixed(rate),
            Self::DiPercent => Interest { percent: rate, rate: 0.0 },
            Self::DiSpread => Interest { percent: 1.0, rate },
        }
    }

    fn usual_curve(self) -> CurveName {
        if self == Self::Ipca { CurveName::known("IPCA") } else { PRE.clone() }
    }
}

impl Paper {
    fn at_rate(&self, rate: f64) -> Yield {
        Yield::Compounded(self.index.interest(rate))
    }

    fn stored_rate(&self, quotes: &mut Quotes) -> Result<Option<f64>> {
        self.rate_series.as_ref().map_or(Ok(None), |series| quotes.stored(series, self.index.rate_kind()))
    }

    /// The curve plus the stored spread, if there is one.
    fn at_stored_spread(&self, quotes: &mut Quotes) -> Result<Option<Yield>> {
        let Some(spread) = quotes.stored_rate(&self.spread.name())? else { return Ok(None) };
        let over_di = Yield::Compounded(Interest { percent: 1.0, rate: spread });
        Ok(Some(if self.index.is_floating() { over_di } else { Yield::OverCurve(spread) }))
    }

    /// Today's yield from that of an earlier date: it has followed the curve and the spread. `spread_over` gives what a
    /// fixed rate then stood for over a curve.
    fn aged(
        &self,
        old: Yield,
        then: &mut Quotes,
        today: &mut Quotes,
        spread_over: impl FnOnce(&Curve, f64) -> Option<f64>,
    ) -> Yield {
        let widening = today.change_since(&self.spread, Some(then.date));
        let Yield::Compounded(Interest { percent: 0.0, rate }) = old else { return old.widened(widening) };
        if let Ok(curve) = then.curve(&self.curve)
            && let Some(spread) = spread_over(curve, rate)
        {
            return Yield::OverCurve(spread + widening);
        }
        let message = message!(
            credit_yield_ignores_curve,
            "credit priced on {date} does not follow the curve {curve}, which has no value by then",
            "o crédito precificado em {date} não acompanha a curva {curve}, que não tem valor até essa data",
            date = then.date,
            curve = self.curve,
        );
        today.warnings.add("fixed_quote", message);
        old.widened(widening)
    }

    /// The risk of one payment's discounting: to the spread, and for a fixed or real rate to the curve too.
    fn exposure(&self, present_value: f64, days: f64, rate: f64, quotes: &Quotes) -> Result<Exposure> {
        let spread = quotes.factor(&self.spread)?;
        if self.index.is_floating() {
            return Ok(Exposure::Discounted(Discounted::new(present_value, rate, Term::on(spread, days))));
        }
        let payment = Discounted::new(present_value, rate, quotes.term(&self.curve, days)?);
        Ok(Exposure::Discounted(Discounted { credit_spread: Some(spread), ..payment }))
    }

    /// What is left of a floater's rate risk at one term, as the fixed payment that has as much.
    fn rate_exposure(&self, present_value: f64, days: f64, curve: &Curve, quotes: &Quotes) -> Result<Exposure> {
        Ok(Exposure::Discounted(Discounted::new(present_value, curve.rate(days), quotes.term(&self.curve, days)?)))
    }
}

impl Instrument for Credit {
    fn name(&self) -> String {
        if let Some(symbol) = &self.paper.symbol {
            return symbol.to_string();
        }
        let issuer = self.issuer.as_deref().unwrap_or("credit");
        match self.last_day() {
            Some(last_day) => format!("{issuer} {}", last_day.plus_days(1)),
            None => issuer.into(),
        }
    }

    fn subject(&self) -> Option<Symbol> {
        self.paper.symbol.clone()
    }

    fn requirements(&self, requirements: &mut DataRequirements) {
        let paper = &self.paper;
        requirements.factors.push(paper.spread.clone());
        if paper.index.is_floating() {
            requirements.di();
            requirements.minor_curve(&paper.curve);
        } else {
            requirements.curve(&paper.curve);
        }
        if paper.index == CreditIndex::Ipca {
            requirements.ipca();
        }
        if let Some(symbol) = &paper.symbol {
            requirements.own_prices.push(symbol.clone());
            requirements.quotes.extend([symbol.clone(), duration_series(symbol), percent_of_par_series(symbol)]);
        }
        requirements.quotes.extend(paper.rate_series.clone());
    }

    fn price(&self, quotes: &mut Quotes) -> Result<Priced> {
        match &self.form {
            Form::Schedule(schedule) => schedule.price(&self.paper, quotes),
            Form::OnePayment(payment) => payment.price(&self.paper, quotes),
        }
    }

    /// A buyer on the day of the last payment does not receive it.
    fn last_day(&self) -> Option<Date> {
        let maturity = match &self.form {
            Form::Schedule(schedule) => Some(schedule.maturity()),
            Form::OnePayment(payment) => payment.maturity,
        };
        maturity.map(|date| date.plus_days(-1))
    }

    fn claim(&self) -> Claim<'_> {
        Claim::Debt { symbol: self.paper.symbol.as_ref(), issuer: self.issuer.as_deref(), payments: self }
    }

    fn equity(&self, _: &Securities) -> Option<&Symbol> {
        None
    }

    fn notional(&self, _: &Priced) -> Option<Notional> {
        None
    }

    fn is_quoted(&self) -> bool {
        self.paper.rate.is_some() || self.paper.price.is_some()
    }

    fn as_cleared(&self) -> Option<&dyn Cleared> {
        None
    }

    fn income(&self, quotes: &mut Quotes, accrual: &Accrual) -> Result<f64> {
        match &self.form {
            Form::Schedule(schedule) => schedule.paid_until(accrual.until, &self.paper, quotes),
            Form::OnePayment(payment) => payment.earned_until(accrual.until, &self.paper, quotes),
        }
    }
}

impl Pays for Credit {
    /// Paper with no schedule pays today's value at its maturity, since its coupons are not known.
    fn dues(&self, priced: &Priced, quotes: &mut Quotes) -> Result<Option<Vec<Due>>> {
        match &self.form {
            Form::Schedule(schedule) => schedule.dues(&self.paper, quotes).map(Some),
            Form::OnePayment(payment) => {
                Ok(payment.maturity.map(|date| vec![Due { days: quotes.days_to(date), amount: priced.value }]))
            }
        }
    }
}
