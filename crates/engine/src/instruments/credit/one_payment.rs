//! Credit with no schedule, taken as one payment at its duration or, failing that, at its maturity.

use smallvec::smallvec;

use super::stored_prices::{ParChange, par_by, warn_of_unexplained_fall};
use super::{CreditFigures, Paper, Yield};
use crate::error::{Code, Error, Result};
use crate::instruments::fields::required;
use crate::instruments::indices::Interest;
use crate::instruments::{Priced, Quotes, Size};
use crate::market::{Curve, Date, DayCount, SeriesKind, Symbol};
use crate::message;
use crate::securities::credit::{CreditIndex, duration_series, percent_of_par_series};

#[derive(Debug)]
pub(super) struct OnePayment {
    pub size: Size,
    pub coupon: Option<f64>,
    /// In years.
    pub duration: Option<f64>,
    pub maturity: Option<Date>,
    /// Without one it is taken for a fixed rate, which has the most rate risk.
    pub has_index: bool,
    pub is_at_half_term: bool,
}

/// The payment on one date.
struct Valued {
    /// The PU, or one for a position that is sized in money.
    price: f64,
    days: f64,
    market: Yield,
}

impl OnePayment {
    /// Whether its price is carried on from the position's own.
    fn has_own_price(&self, paper: &Paper) -> bool {
        paper.price.is_some() && matches!(self.size, Size::Quantity(_))
    }

    /// The series of its PU, if that gives its value.
    fn stored_prices<'p>(&self, paper: &'p Paper) -> Option<&'p Symbol> {
        paper.symbol.as_ref().filter(|_| paper.price.is_none() && matches!(self.size, Size::Quantity(_)))
    }

    fn unit_price(&self, paper: &Paper, quotes: &mut Quotes) -> Result<f64> {
        match (self.size, paper.price) {
            (Size::Notional(_), _) => Ok(1.0),
            (Size::Quantity(_), Some(price)) => Ok(price),
            (Size::Quantity(_), None) => {
                let symbol = required(paper.symbol.as_ref(), "price")?;
                let unpriced = || message!(credit_without_price, "no `price` is given", "não foi informado `price`");
                let price = quotes.price(symbol).map_err(|error| error.about(unpriced()))?;
                // As time alone passes, it keeps its percentage of par.
                let change = ParChange::until(quotes.date, symbol, quotes).filter(|_| quotes.date > quotes.marked_on);
                Ok(change.map_or(price, |par| price * par.later / par.today))
            }
        }
    }

    /// The business days to the payment. A duration belongs to a date, and counts down from it.
    fn days(&self, paper: &Paper, quotes: &Quotes) -> Result<f64> {
        let given = self.duration.map(|years| (quotes.quoted_on.unwrap_or(quotes.date), years));
        let stored = || quotes.last_value(&duration_series(paper.symbol.as_ref()?));
        let to_maturity = self.maturity.map(|maturity| quotes.days_to(maturity));
        let half_term = || {
            let dated = quotes.quoted_on.unwrap_or(quotes.date);
            let days = DayCount::Business252.days(dated, self.maturity.filter(|_| self.is_at_half_term)?);
            Some((dated, DayCount::Business252.years(days.into()) / 2.0))
        };
        let Some((dated, years)) = given.or_else(stored).or_else(half_term) else {
            return to_maturity.ok_or_else(|| {
                let message = message!(
                    credit_without_term,
                    "nothing says how long it runs; give `duration` or `maturity`, or load ANBIMA's debentures",
                    "nada indica o seu prazo; informe `duration` ou `maturity`, ou carregue as debêntures da ANBIMA",
                );
                Error::new(Code::InvalidRequest, message).at("duration")
            });
        };
        // Paper that pays along the way keeps most of its duration, so only a position's own price runs it down.
        let elapsed = if self.has_own_price(paper) { DayCount::Business252.days(dated, quotes.date) } else { 0 };
        let days = years * DayCount::Business252.days_per_year() - f64::from(elapsed);
        Ok(days.clamp(0.0, to_maturity.unwrap_or(f64::INFINITY)))
    }

    /// The position's own rate, the stored one, the stored spread, or the coupon. With none, the bare curve or DI.
    fn market_yield(&self, paper: &Paper, quotes: &mut Quotes) -> Result<Yield> {
        if let Some(rate) = paper.rate {
            return Ok(paper.at_rate(rate));
        }
        if let Some(rate) = paper.stored_rate(quotes)? {
            return Ok(paper.at_rate(rate));
        }
        if let Some(market) = paper.at_stored_spread(quotes)? {
            return Ok(market);
        }
        let at_di = Yield::Compounded(Interest { percent: 1.0, rate: 0.0 });
        let bare = if paper.index.is_floating() { at_di } else { Yield::OverCurve(0.0) };
        Ok(self.coupon.map_or(bare, |coupon| paper.at_rate(coupon)))
    }

    fn as_quoted(&self, paper: &Paper, quotes: &mut Quotes) -> Result<Valued> {
        let price = self.unit_price(paper, quotes)?;
        Ok(Valued { price, days: self.days(paper, quotes)?, market: self.market_yield(paper, quotes)? })
    }

    /// A price of an earlier date is that of a payment, which has accrued since and is discounted at today's yield.
    fn valued(&self, paper: &Paper, quotes: &mut Quotes) -> Result<Valued> {
        let Some(mut then) = quotes.when_quoted().filter(|_| self.has_own_price(paper)) else {
            return self.as_quoted(paper, quotes);
        };
        let old = self.as_quoted(paper, &mut then)?;
        let days = (old.days - then.days_to(quotes.date)).max(0.0);
        let market = paper.aged(old.market, &mut then, quotes, |curve, rate| Some(rate - curve.rate(old.days)));
        let price = match old.market {
            Yield::Compounded(interest) if paper.index.is_floating() => {
                let until = self.maturity.map_or(quotes.date, |maturity| maturity.min(quotes.date));
                let accrued = interest.accrued(then.date, until, quotes)?;
                old.price * accrued * old.market.growth(days, None) / market.growth(days, None)
            }
            _ => {
                let amount = old.price * old.market.growth(old.days, then.curve(&paper.curve).ok());
                let amount = self.with_inflation(amount, then.date, paper, quotes);
                amount / market.growth(days, quotes.curve(&paper.curve).ok())
            }
        };
        Ok(Valued { price, days, market })
    }

    fn with_inflation(&self, amount: f64, since: Date, paper: &Paper, quotes: &mut Quotes) -> f64 {
        if paper.index != CreditIndex::Ipca {
            return amount;
        }
        quotes.indexed(amount, Some(since), Quotes::pro_rata_ipca)
    }

    pub fn price(&self, paper: &Paper, quotes: &mut Quotes) -> Result<Priced> {
        if !self.has_index {
            let message = message!(
                credit_without_index,
                "credit with no `index` is taken for a fixed rate, which overstates a floater's rate risk; give `index`",
                "o crédito sem `index` é tratado como prefixado, o que exagera o risco de juros de um pós-fixado; \
                 informe `index`",
            );
            quotes.warnings.add("assumed_index", message);
        }
        let Valued { price, days, market } = self.valued(paper, quotes)?;
        let curve = match market {
            Yield::OverCurve(_) => curve_for_duration(paper, quotes)?,
            Yield::Compounded(_) if paper.index == CreditIndex::DiPercent => curve_for_duration(paper, quotes)?,
            Yield::Compounded(_) => None,
        };
        let value = self.size.amount() * price;
        let rate = market.shocked_rate(days, curve);
        let mut exposures = smallvec![paper.exposure(value, days, rate, quotes)?];
        // Paper that is discounted at more of the DI than it pays loses as rates rise.
        if let (CreditIndex::DiPercent, Some(coupon), Some(curve)) = (paper.index, self.coupon, curve) {
            exposures.push(paper.rate_exposure((market.percent() - coupon) * value, days, curve, quotes)?);
        }

        let percent_of_par = match &paper.symbol {
            Some(symbol) if paper.price.is_none() => {
                quotes.stored(&percent_of_par_series(symbol), SeriesKind::Price)?
            }
            _ => None,
        };
        let follows_par =
            self.stored_prices(paper).and_then(|symbol| par_by(quotes.market_date, symbol, quotes)).is_some();
        let figures = CreditFigures { par: None, percent_of_par, spread_duration: DayCount::Business252.years(days) };
        Ok(Priced {
            value,
            exposures,
            price: matches!(self.size, Size::Quantity(_)).then_some(price),
            rate: Some(if paper.index == CreditIndex::DiPercent { market.percent() } else { rate }),
            mark: (self.has_own_price(paper) || follows_par).then_some(value),
            has_own_quote: follows_par,
            credit: Some(Box::new(figures)),
            ..Priced::default()
        })
    }

    /// What it pays, where its par shows that. With no mark to accrue in, it earns its yield.
    pub fn earned_until(&self, until: Date, paper: &Paper, quotes: &mut Quotes) -> Result<f64> {
        if self.has_own_price(paper) {
            return Ok(0.0);
        }
        let Valued { price, days, market } = self.as_quoted(paper, quotes)?;
        let interest = match market {
            Yield::Compounded(interest) => interest,
            Yield::OverCurve(_) => Interest::fixed(market.shocked_rate(days, Some(quotes.curve(&paper.curve)?))),
        };
        let until = self.maturity.map_or(until, |maturity| maturity.min(until));
        let mut later = quotes.on(until);
        let growth = interest.accrued(quotes.date, until, &mut later)?;
        let growth = self.with_inflation(growth, quotes.date, paper, &mut later);
        if let Some(symbol) = self.stored_prices(paper) {
            match ParChange::until(until, symbol, quotes) {
                Some(par) => return Ok(self.size.amount() * par.payment(growth)),
                None => warn_of_unexplained_fall(until, symbol, quotes),
            }
        }
        Ok(self.size.amount() * price * (growth - 1.0))
    }
}

/// Paper with its own price needs no curve to be valued. A stored one still sets the yield that its duration is taken at.
fn curve_for_duration<'m>(paper: &Paper, quotes: &mut Quotes<'m>) -> Result<Option<&'m Curve>> {
    if paper.price.is_none() {
        return quotes.curve(&paper.curve).map(Some);
    }
    Ok(quotes.curve(&paper.curve).ok())
}
