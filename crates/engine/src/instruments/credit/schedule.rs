//! Credit priced on its schedule of interest and amortisation, as ANBIMA prices debentures.

use smallvec::SmallVec;

use super::{CreditFigures, Paper, Yield};
use crate::error::{Error, Result, require};
use crate::instruments::discounting::{Payment, spread_over};
use crate::instruments::indices::Interest;
use crate::instruments::{Due, Priced, Quotes};
use crate::market::calendar::Calendar;
use crate::market::{Curve, Date, DayCount, Symbol};
use crate::math::{solve, total, truncated};
use crate::message;
use crate::securities::credit::{CreditIndex, CreditPayment};

#[derive(Debug)]
pub(super) struct Schedule {
    pub quantity: f64,
    pub coupon: Interest,
    pub face: f64,
    /// A position's own face value is as of its date. The master's is as of `last_payment`.
    pub is_face_given: bool,
    pub last_payment: Date,
    pub payments: Vec<CreditPayment>,
}

/// One period of interest, per unit of the face value.
#[derive(Clone, Copy)]
struct Period {
    start: Date,
    end: Date,
    balance: f64,
    balance_after: f64,
}

/// What one unit will pay from a date on.
struct Projection<'m> {
    /// The face value with accrued interest.
    par: f64,
    flows: Vec<Flow>,
    /// `None` where the price does not depend on it.
    curve: Option<&'m Curve>,
}

/// The end of a period. What is paid is the balance with its interest, less the balance that stays.
struct Flow {
    days: f64,
    with_interest: f64,
    balance_after: f64,
}

impl Flow {
    fn amount(&self) -> f64 {
        self.with_interest - self.balance_after
    }
}

impl Projection<'_> {
    fn present_value(&self, market: Yield) -> f64 {
        total(self.flows.iter().map(|flow| flow.amount() / market.growth(flow.days, self.curve)))
    }

    /// The market's rate that gives a price.
    fn rate_at(&self, price: f64, paper: &Paper) -> Result<f64> {
        let (low, high) = if paper.index == CreditIndex::DiPercent { (0.01, 100.0) } else { (-0.5, 20.0) };
        solve::root(|rate| self.present_value(paper.at_rate(rate)) - price, low, high).ok_or_else(|| {
            Error::invalid(message!(
                credit_price_implies_no_rate,
                "no rate gives the price {price}, with par at {par:.2}; check the price and `face`",
                "nenhuma taxa leva ao preço {price}, com o PU par em {par:.2}; confira o preço e `face`",
                price,
                par = self.par,
            ))
        })
    }

    fn payments(&self) -> Vec<Payment> {
        self.flows.iter().map(|flow| Payment { date: None, days: flow.days, amount: flow.amount() }).collect()
    }
}

/// The market's yield, and how it was come by.
struct Quote {
    market: Yield,
    /// Where one rate of today gave it, in the unit of the coupon.
    rate: Option<f64>,
    /// Whether it follows a series of the paper's own, other than its spread.
    is_own: bool,
}

impl Schedule {
    pub fn maturity(&self) -> Date {
        let last = self.payments[self.payments.len() - 1].date;
        Calendar::known_on(last).advance(last, 0)
    }

    /// The periods that end after a date. Interest runs to the business day on which each is paid.
    fn periods_after(&self, date: Date) -> Vec<Period> {
        let calendar = Calendar::known_on(date);
        let sum = total(self.payments.iter().map(|payment| payment.amortisation));
        let mut periods = Vec::with_capacity(self.payments.len());
        let mut start = self.last_payment;
        let mut repaid = 0.0;
        for payment in &self.payments {
            let end = calendar.advance(payment.date, 0);
            let balance = 1.0 - repaid / sum;
            repaid += payment.amortisation;
            if end > date {
                periods.push(Period { start, end, balance, balance_after: 1.0 - repaid / sum });
            }
            start = end;
        }
        periods
    }

    /// The face value on the quotes' date, before any of the schedule's amortisations.
    fn face(&self, paper: &Paper, quotes: &mut Quotes) -> f64 {
        if paper.index != CreditIndex::Ipca {
            return self.face;
        }
        let given_on = if self.is_face_given { quotes.quoted_on } else { Some(self.last_payment) };
        quotes.indexed(self.face, given_on, Quotes::pro_rata_ipca)
    }

    fn project<'m>(&self, paper: &Paper, quotes: &mut Quotes<'m>) -> Result<Projection<'m>> {
        require!(
            Calendar::known_on(quotes.date).business_days(quotes.date, self.last_payment) == 0,
            "last_payment",
            last_payment_is_to_come,
            "`last_payment` is {last_payment}, after {date}; give the schedule as it stood then, or choose a later date",
            "`last_payment` é {last_payment}, depois de {date}; informe o cronograma como era então, ou escolha uma \
             data posterior",
            last_payment = self.last_payment,
            date = quotes.date,
        );
        let periods = self.periods_after(quotes.date);
        let Some(current) = periods.first() else { return Ok(Projection { par: 0.0, flows: Vec::new(), curve: None }) };
        // One payment at DI plus a spread grows by the very DI that discounts it.
        let needs_curve = paper.index == CreditIndex::DiPercent || paper.index.is_floating() && periods.len() > 1;
        let curve = if needs_curve { Some(quotes.curve(&paper.curve)?) } else { None };
        let face = self.face(paper, quotes);
        let accrued = self.coupon.accrued(current.start, quotes.date, quotes)?;

        let mut flows = Vec::with_capacity(periods.len());
        // The first period carries what has accrued.
        let mut growth_to_start = 1.0 / accrued;
        for period in &periods {
            let days = quotes.days_to(period.end);
            let growth_to_end = self.coupon.projected(days, curve);
            let with_interest = face * period.balance * growth_to_end / growth_to_start;
            flows.push(Flow { days, with_interest, balance_after: face * period.balance_after });
            growth_to_start = growth_to_end;
        }
        let principal = face * current.balance;
        Ok(Projection { par: principal + truncated(principal * (accrued - 1.0), 6), flows, curve })
    }

    /// The position's own rate or price; else the newer of the paper's stored rate and price; else its spread; else its coupon.
    fn quote(&self, paper: &Paper, today: &Projection, quotes: &mut Quotes) -> Result<Quote> {
        if paper.rate.is_some() || paper.price.is_some() {
            return self.quote_from(paper.rate, paper.price, quotes.quoted_on, paper, today, quotes);
        }
        let last_date = |series: &Option<Symbol>| Some(quotes.last_value(series.as_ref()?)?.0);
        if last_date(&paper.rate_series) >= last_date(&paper.symbol)
            && let Some(rate) = paper.stored_rate(quotes)?
        {
            let is_own = paper.rate_series.as_ref() != paper.spread.series();
            return Ok(Quote { market: paper.at_rate(rate), rate: Some(rate), is_own });
        }
        if let Some(symbol) = &paper.symbol
            && let Some((date, _)) = quotes.last_value(symbol)
        {
            let price = quotes.price(symbol)?;
            return Ok(Quote { is_own: true, ..self.quote_from(None, Some(price), Some(date), paper, today, quotes)? });
        }
        if let Some(market) = paper.at_stored_spread(quotes)? {
            return Ok(Quote { market, rate: None, is_own: false });
        }
        let message = message!(
            credit_at_its_coupon,
            "credit with no known market rate is held at its own coupon, and so at par; give `rate` or `price`",
            "o crédito sem taxa de mercado conhecida fica na curva, pela própria taxa; informe `rate` ou `price`",
        );
        quotes.warnings.add("assumed_yield", message);
        let rate = if paper.index == CreditIndex::DiPercent { self.coupon.percent } else { self.coupon.rate };
        self.quote_from(Some(rate), None, quotes.quoted_on, paper, today, quotes)
    }

    /// Today's yield, from a rate or else a price that belongs to a date.
    fn quote_from(
        &self,
        rate: Option<f64>,
        price: Option<f64>,
        dated: Option<Date>,
        paper: &Paper,
        today: &Projection,
        quotes: &mut Quotes,
    ) -> Result<Quote> {
        let rate_in = |projection: &Projection| match rate {
            Some(rate) => Ok(rate),
            None => projection.rate_at(price.unwrap_or_default(), paper),
        };
        let Some(dated) = dated.filter(|&dated| dated < quotes.date) else {
            let rate = rate_in(today)?;
            return Ok(Quote { market: paper.at_rate(rate), rate: Some(rate), is_own: false });
        };
        if let Some(rate) = rate.filter(|_| paper.index.is_floating()) {
            let widening = quotes.change_since(&paper.spread, Some(dated));
            return Ok(Quote { market: paper.at_rate(rate).widened(widening), rate: None, is_own: false });
        }
        let mut then = quotes.back_on(dated);
        then.quoted_on = quotes.quoted_on;
        let projection = self.project(paper, &mut then)?;
        let old = paper.at_rate(rate_in(&projection)?);
        let market = paper.aged(old, &mut then, quotes, |curve, rate| spread_over(curve, projection.payments(), rate));
        Ok(Quote { market, rate: None, is_own: false })
    }

    pub fn price(&self, paper: &Paper, quotes: &mut Quotes) -> Result<Priced> {
        let mut projection = self.project(paper, quotes)?;
        if projection.flows.is_empty() {
            return Ok(Priced { mark: Some(0.0), ..Priced::default() });
        }
        if self.is_face_given && projection.flows.len() < self.payments.len() {
            quotes.warn_of_paid_flows();
        }
        let Quote { market, rate, is_own } = self.quote(paper, &projection, quotes)?;
        if matches!(market, Yield::OverCurve(_)) {
            projection.curve = Some(quotes.curve(&paper.curve)?);
        }

        let mut exposures = SmallVec::with_capacity(projection.flows.len());
        let mut present_value = 0.0;
        let mut weighted_days = 0.0;
        for flow in &projection.flows {
            let value = flow.amount() / market.growth(flow.days, projection.curve);
            let rate = market.shocked_rate(flow.days, projection.curve);
            exposures.push(paper.exposure(self.quantity * value, flow.days, rate, quotes)?);
            present_value += value;
            weighted_days += value * flow.days;
        }
        if let Some(curve) = projection.curve.filter(|_| paper.index.is_floating()) {
            for (days, value) in self.fixed_equivalents(&projection, market) {
                exposures.push(paper.rate_exposure(self.quantity * value, days, curve, quotes)?);
            }
        }

        let price = truncated(present_value, 6);
        let figures = CreditFigures {
            par: Some(projection.par),
            percent_of_par: Some(100.0 * price / projection.par),
            spread_duration: DayCount::Business252.years(weighted_days / present_value),
        };
        Ok(Priced {
            value: self.quantity * price,
            exposures,
            price: Some(price),
            rate: rate.or_else(|| projection.rate_at(present_value, paper).ok()),
            mark: Some(self.quantity * price),
            has_own_quote: is_own,
            credit: Some(Box::new(figures)),
            ..Priced::default()
        })
    }

    /// For each of a floater's terms, the fixed payment that has its sensitivity to the curve there. A higher rate
    /// discounts the flow more and raises its interest, and it lowers the forward rate of the period after.
    fn fixed_equivalents(&self, projection: &Projection, market: Yield) -> Vec<(f64, f64)> {
        let discounted = |flow: &Flow, amount: f64| amount / market.growth(flow.days, projection.curve);
        let mut equivalents = Vec::new();
        for (place, flow) in projection.flows.iter().enumerate() {
            let by_discount = market.percent() * discounted(flow, flow.amount());
            let own_period = discounted(flow, flow.with_interest);
            let next_period = projection.flows.get(place + 1).map_or(0.0, |next| discounted(next, next.with_interest));
            let value = by_discount - self.coupon.percent * (own_period - next_period);
            if value != 0.0 {
                equivalents.push((flow.days, value));
            }
        }
        equivalents
    }

    /// The payments to come, as they are projected for its price.
    pub fn dues(&self, paper: &Paper, quotes: &mut Quotes) -> Result<Vec<Due>> {
        let flows = self.project(paper, quotes)?.flows;
        Ok(flows.iter().map(|flow| Due { days: flow.days, amount: self.quantity * flow.amount() }).collect())
    }

    /// The interest and amortisation of the periods that end by a later date.
    pub fn paid_until(&self, until: Date, paper: &Paper, quotes: &mut Quotes) -> Result<f64> {
        let mut paid = 0.0;
        for period in self.periods_after(quotes.date).iter().take_while(|period| period.end <= until) {
            let mut pay_day = quotes.on(period.end);
            let growth = self.coupon.accrued(period.start, period.end, &mut pay_day)?;
            paid += self.face(paper, &mut pay_day) * (period.balance * growth - period.balance_after);
        }
        Ok(self.quantity * paid)
    }
}
