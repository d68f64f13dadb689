//! The terms of a position in credit: given in full, or taken from the security master by its code.

use std::sync::Arc;

use super::one_payment::OnePayment;
use super::schedule::Schedule;
use super::{Credit, Form, Paper, any_credit_spread};
use crate::error::{Result, require};
use crate::instruments::Instrument;
use crate::instruments::fields::{Size, positive, required};
use crate::instruments::terms::{Custody, Terms, terms};
use crate::market::{CurveName, Date, Factor, Symbol};
use crate::securities::credit::{CreditIndex, CreditPayment, check_payments};
use crate::securities::{Securities, SecurityType};

/// No paper's duration is longer, while a duration in business days nearly always is.
const LONGEST_DURATION: f64 = 40.0;

terms! {
    CreditTerms {
        /// Its code. The security master then gives the terms that are left out, and its series give its rate or price.
        symbol: Symbol,
        index: CreditIndex,
        /// The contract's rate: an annual fraction, or for `di_percent` a multiple of the DI, such as 1.06.
        coupon: f64,
        /// The market's rate, in the same unit as `coupon`.
        rate: f64,
        /// The PU.
        price: f64,
        /// Units held.
        quantity: f64,
        /// With no schedule, its value can stand for `quantity` and `price`.
        notional: f64,
        /// What one unit still owes, updated for the IPCA and without accrued interest.
        face: f64,
        /// The date that interest runs from: that of the last payment, or of issue.
        last_payment: Date,
        /// Those still to come. With `face` and no `payments`, all is paid at `maturity`.
        payments: Vec<CreditPayment>,
        /// With no schedule: when its one payment is taken to be, in years of 252 business days.
        duration: f64,
        maturity: Date,
        /// With no schedule and no duration: it is taken to pay along the way, with a duration of half its term.
        half_term: bool,
        issuer: String,
        /// The curve that discounts and shocks it: `PRE` by default, and `IPCA` on that index.
        curve: CurveName,
        /// The code whose spread moves it; by default its symbol, or else `CREDIT`.
        factor: Symbol,
    }
}

impl Terms for CreditTerms {
    const CUSTODY: Custody = Custody::Pledgeable;

    fn instrument(mut self, securities: &Securities) -> Result<Arc<dyn Instrument>> {
        let is_face_given = self.face.is_some();
        self.complete(securities);
        let size = Size::new(self.quantity, self.notional)?;
        let has_schedule = self.payments.is_some() || self.face.is_some();
        if has_schedule || self.coupon.is_some() || self.rate.is_some() {
            required(self.index, "index")?;
        }
        let index = self.index.unwrap_or(CreditIndex::Pre);
        let coupon = self.coupon.map(|coupon| index.check_rate(coupon, "coupon")).transpose()?;
        let paper = Paper {
            index,
            rate: self.rate.map(|rate| index.check_rate(rate, "rate")).transpose()?,
            price: positive(self.price, "price")?,
            curve: self.curve.take().unwrap_or_else(|| index.usual_curve()),
            spread: self.spread(),
            rate_series: self.symbol.as_ref().map(|symbol| index.rate_series(symbol)),
            symbol: self.symbol.clone(),
        };
        let form = if has_schedule {
            Form::Schedule(self.schedule(&paper, coupon, size, is_face_given)?)
        } else {
            Form::OnePayment(self.one_payment(&paper, coupon, size)?)
        };
        Ok(Arc::new(Credit { paper, form, issuer: self.issuer }))
    }
}

impl CreditTerms {
    /// Takes what the position leaves out from the master's entry for its code.
    fn complete(&mut self, securities: &Securities) {
        let entry = self.symbol.as_ref().and_then(|symbol| securities.get(symbol));
        let Some(listed) = entry.filter(|security| security.kind == Some(SecurityType::Credit)) else { return };
        // A rate on another index would be in another unit.
        if self.index.is_none_or(|index| Some(index) == listed.index) {
            self.index = listed.index;
            self.coupon = self.coupon.or(listed.coupon);
        } else if self.coupon.or(self.rate).is_none()
            && [self.index, listed.index].into_iter().all(|index| index.is_some_and(CreditIndex::is_floating))
        {
            // A custodian's file says only that the paper follows the DI, and the master says how.
            self.index = listed.index;
            self.coupon = listed.coupon;
        }
        self.maturity = self.maturity.or(listed.maturity);
        self.issuer = self.issuer.take().or_else(|| listed.issuer.clone());
        // The parts of a schedule belong together, so the master's is taken whole or not at all.
        let has_own_form = self.face.is_some() || self.payments.is_some() || self.last_payment.is_some();
        if !has_own_form && self.duration.is_none() && self.notional.is_none() {
            self.face = listed.face;
            self.last_payment = listed.last_payment.filter(|_| listed.face.is_some());
            self.payments = listed.payments.clone();
        }
    }

    fn spread(&self) -> Factor {
        match self.factor.as_ref().or(self.symbol.as_ref()) {
            Some(name) if Factor::names_credit_spread(name) => Factor::CreditSpread(name.clone()),
            Some(name) => Factor::credit_spread_of(name),
            None => any_credit_spread(),
        }
    }

    fn schedule(&mut self, paper: &Paper, coupon: Option<f64>, size: Size, is_face_given: bool) -> Result<Schedule> {
        require!(
            matches!(size, Size::Quantity(_)) && self.duration.is_none(),
            if self.duration.is_some() { "duration" } else { "notional" },
            schedule_with_summary_terms,
            "`duration` and `notional` are for paper with no schedule; give `quantity` with `face`, and no `duration`",
            "`duration` e `notional` valem para papéis sem cronograma; informe `quantity` com `face`, sem `duration`",
        );
        require!(
            paper.rate.is_none() || paper.price.is_none(),
            "price",
            credit_rate_and_price,
            "with a schedule, `rate` gives `price` and `price` gives `rate`; keep one",
            "com um cronograma, `rate` determina `price` e vice-versa; mantenha só um",
        );
        let last_payment = required(self.last_payment, "last_payment")?;
        let payments = match (self.payments.take(), self.maturity) {
            (None, Some(date)) => vec![CreditPayment { date, amortisation: 1.0 }],
            (payments, _) => required(payments, "payments")?,
        };
        check_payments(&payments, Some(last_payment))?;
        Ok(Schedule {
            quantity: size.amount(),
            coupon: paper.index.interest(required(coupon, "coupon")?),
            face: required(positive(self.face, "face")?, "face")?,
            is_face_given,
            last_payment,
            payments,
        })
    }

    fn one_payment(&self, paper: &Paper, coupon: Option<f64>, size: Size) -> Result<OnePayment> {
        require!(
            self.last_payment.is_none(),
            "face",
            last_payment_without_face,
            "`last_payment` belongs to a schedule; give `face` too, or remove it",
            "`last_payment` faz parte de um cronograma; informe também `face`, ou remova o campo",
        );
        if let Some(duration) = self.duration {
            require!(
                duration > 0.0 && duration <= LONGEST_DURATION,
                "duration",
                duration_out_of_range,
                "`duration` is {duration}; give years, up to {longest} (divide business days by 252)",
                "`duration` é {duration}; informe anos, até {longest} (divida os dias úteis por 252)",
                duration,
                longest = LONGEST_DURATION,
            );
        }
        if paper.symbol.is_none() {
            if matches!(size, Size::Quantity(_)) {
                required(paper.price, "price")?;
            }
            if self.duration.is_none() {
                required(self.maturity, "maturity")?;
            }
        }
        Ok(OnePayment {
            size,
            coupon,
            duration: self.duration,
            maturity: self.maturity,
            has_index: self.index.is_some(),
            is_at_half_term: self.half_term == Some(true),
        })
    }
}
