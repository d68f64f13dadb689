//! Closing an option: it is reversed at its stressed price, or exercised if it expires first.

use super::{OptionExposure, Rate, UnderlyingKind, VanillaOption};
use crate::error::Result;
use crate::instruments::{
    Bucket, Cleared, Exercise, Exposure, Flow, HORIZON, Priced, Quotes, Trade, USUAL_START_DAY, Unwinding,
};
use crate::market::{DayCount, Symbol};
use crate::securities::{AssetClass, Securities};

/// B3 allows longer to find a buyer for these options than for those on shares.
const INDEX_AND_CURRENCY_START_DAY: usize = 5;

/// The market that an option trades in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Listing {
    /// On a share or an ETF, which its exercise delivers.
    Shares,
    IndexOrCurrency,
    /// On a commodity, or on any other future.
    Other,
    /// Over the counter.
    Flexible,
}

impl Listing {
    pub fn of(underlying: &Symbol, on_future: bool, securities: &Securities) -> Self {
        let class = securities.class(underlying);
        let is_future = on_future || securities.get(underlying).is_some_and(|security| security.is_future());
        if class == AssetClass::Currency || securities.is_index(underlying) {
            Self::IndexOrCurrency
        } else if class.is_equity() && !is_future {
            Self::Shares
        } else {
            Self::Other
        }
    }
}

impl Cleared for VanillaOption {
    fn trade(&self, _: &Quotes) -> Trade {
        if self.listing == Listing::Flexible {
            return Trade::OverTheCounter;
        }
        let terms = format!("{} {:?}", self.description(), self.style);
        Trade::Option { terms, is_on_shares: self.listing == Listing::Shares }
    }

    fn start_day(&self) -> usize {
        match self.listing {
            Listing::Shares | Listing::Other => USUAL_START_DAY,
            Listing::IndexOrCurrency => INDEX_AND_CURRENCY_START_DAY,
            Listing::Flexible => HORIZON,
        }
    }

    fn close_out(&self, priced: &Priced, quotes: &mut Quotes, unwinding: &mut Unwinding) -> Result<()> {
        let Some(today) = priced.exposures.first().and_then(Exposure::as_option) else { return Ok(()) };
        let days = quotes.days_to(self.expiry);
        let lag = unwinding.lag_or(1);
        let (start_day, _) = unwinding.tranches[0];
        if let Some(underlying) = today.underlying
            && self.listing == Listing::Shares
            && days < start_day as f64
        {
            // Its exercise delivers shares, whose price goes on moving until they can be traded.
            let terms = today.terms;
            let shares = today.units * terms.sign;
            let at_the_money = terms.strike / terms.spot - 1.0;
            unwinding.flows.push(Flow {
                bucket: Bucket::Risk,
                day: (start_day + lag).min(HORIZON),
                amount: shares * (terms.spot - terms.strike),
                shock_day: start_day,
                exposures: [Exposure::Linear { factor: underlying, amount: shares * terms.spot }].into(),
                exercise: Some(Exercise { underlying, day: days as usize, at_the_money, sign: terms.sign }),
            });
            return Ok(());
        }
        // With no days left, its price is its intrinsic value.
        unwinding.end_by(days);
        for (day, share) in unwinding.tranches.clone() {
            let mut exposure = self.with_days_left(today, days - day as f64, quotes)?;
            exposure.units *= share;
            unwinding.add(Bucket::Risk, day + lag, exposure.value(), day, [Exposure::Option(exposure.into())]);
        }
        Ok(())
    }
}

impl VanillaOption {
    /// The same option in today's market, once it has fewer days left.
    fn with_days_left(&self, today: &OptionExposure, days_left: f64, quotes: &mut Quotes) -> Result<OptionExposure> {
        let mut later = today.clone();
        later.terms.years = DayCount::Business252.years(days_left);
        if let Rate::Curve(curve) = &self.rate {
            later.terms.rate = quotes.curve(curve)?.rate(days_left);
            later.term = Some(quotes.term(curve, days_left)?);
        }
        match self.underlying.kind {
            UnderlyingKind::Price => {}
            UnderlyingKind::Currency(_) => {
                later.terms.spot = self.underlying.spot(days_left, quotes)?;
                later.coupon = self.underlying.coupon(days_left, quotes)?;
            }
            // The index accrues on the way, and so its forward stays.
            UnderlyingKind::DiIndex => later.terms.spot *= today.terms.forward() / later.terms.forward(),
        }
        later.price = later.terms.price();
        Ok(later)
    }
}
