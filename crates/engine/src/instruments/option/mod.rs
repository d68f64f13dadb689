//! European and American options on shares, indices, futures, currencies and the IDI.

mod american;
mod close_out;
mod exposure;
mod implied;
mod pricing;
mod terms;
mod underlying;
mod volatility;

use smallvec::SmallVec;

use self::close_out::Listing;
pub use self::exposure::{LogReturns, OptionExposure, StressedOption};
pub use self::implied::{ImpliedSurface, OptionQuote, QuoteCounts};
pub use self::pricing::Greeks;
use self::pricing::Terms;
pub use self::terms::OptionTerms;
use self::underlying::{Underlying, UnderlyingKind};
use self::volatility::Quote;
use super::{Accrual, Claim, Cleared, DataRequirements, Exposure, Instrument, Notional, Priced, Quotes};
use crate::error::{Result, require};
use crate::market::{CurveName, Date, DayCount, Factor, Symbol};
use crate::securities::{Right, Securities, Style};
use crate::{json, message};

/// No strike is so many times its underlying's price, unless the two are in different units.
const FARTHEST_STRIKE: f64 = 200.0;

/// An option's own rate is held fixed; without one it follows a curve.
#[derive(Debug)]
enum Rate {
    Fixed(f64),
    Curve(CurveName),
}

#[derive(Debug)]
struct VanillaOption {
    underlying: Underlying,
    /// That of its underlying, and then those that stand in for a future's: its root's, and its own underlying's.
    volatilities: SmallVec<[Factor; 1]>,
    right: Right,
    style: Style,
    on_future: bool,
    is_dividend_protected: bool,
    listing: Listing,
    strike: f64,
    expiry: Date,
    /// The quantity times the multiplier.
    units: f64,
    quote: Quote,
    rate: Rate,
    /// Whether it is on a futures code, and yet leaves something to the defaults, which are a share's.
    has_share_defaults: bool,
}

impl VanillaOption {
    /// The terms on the quotes' date, with no volatility yet.
    fn terms(&self, quotes: &mut Quotes) -> Result<Terms> {
        let days = quotes.days_to(self.expiry);
        Ok(Terms {
            sign: if self.right == Right::Call { 1.0 } else { -1.0 },
            american: self.style == Style::American,
            on_future: self.on_future,
            strike: self.adjusted_strike(quotes)?,
            years: DayCount::Business252.years(days),
            spot: self.underlying.spot(days, quotes)?,
            rate: self.rate(quotes, days)?,
            volatility: 0.0,
        })
    }

    /// The strike for one of today's shares, after the splits and dividends since the snapshot.
    fn adjusted_strike(&self, quotes: &Quotes) -> Result<f64> {
        let (shares, dividends) = quotes.proceeds_since_quoted(self.underlying.symbol());
        if !self.is_dividend_protected {
            return Ok(self.strike / shares);
        }
        require!(
            dividends < self.strike,
            "strike",
            dividends_exceed_strike,
            "the dividends since the snapshot, {dividends}, leave nothing of the strike {strike}; check them, or store a \
             snapshot with the option's new terms",
            "os proventos desde a posição gravada, {dividends}, consomem todo o preço de exercício {strike}; confira-os \
             ou grave uma posição com os novos termos da opção",
            dividends,
            strike = self.strike,
        );
        Ok((self.strike - dividends) / shares)
    }

    fn rate(&self, quotes: &mut Quotes, days: f64) -> Result<f64> {
        match &self.rate {
            Rate::Fixed(rate) => Ok(*rate),
            Rate::Curve(curve) => Ok(quotes.curve(curve)?.rate(days)),
        }
    }

    fn description(&self) -> String {
        format!("{} {} {} {}", self.underlying.symbol(), json::name_of(&self.right), self.strike, self.expiry)
    }

    fn warn_of_units(&self, terms: Terms, quotes: &mut Quotes) {
        if self.has_share_defaults {
            let message = message!(
                option_on_futures_code,
                "{option} is on a futures code; give both `on_future` and `multiplier`, which are otherwise false and 1",
                "{option} é sobre um código de futuro; informe `on_future` e `multiplier`, cujos padrões são false e 1",
                option = self.description(),
            );
            quotes.warnings.add("assumed_multiplier", message);
        }
        if terms.strike > FARTHEST_STRIKE * terms.spot {
            let message = message!(
                strike_in_other_unit,
                "{option} has its underlying at {spot:.4}; if the strike is for a thousand units, give `base_units`",
                "{option} tem o ativo-objeto a {spot:.4}; se o preço de exercício vale para mil unidades, informe `base_units`",
                option = self.description(),
                spot = terms.spot,
            );
            quotes.warnings.add("model_caveat", message);
        }
    }

    fn exposure(&self, quotes: &mut Quotes) -> Result<OptionExposure> {
        let terms = self.terms(quotes)?;
        self.warn_of_units(terms, quotes);
        let terms = Terms { volatility: self.volatility(terms, quotes)?, ..terms };
        let days = quotes.days_to(self.expiry);
        let term = if let Rate::Curve(curve) = &self.rate { Some(quotes.term(curve, days)?) } else { None };
        let units = self.units * quotes.split_ratio(self.underlying.symbol());
        let volatility = self.volatility_factor(quotes);
        let mut exposure =
            OptionExposure::new(terms, units, self.underlying.factor(quotes)?, quotes.factor(volatility)?, term);
        exposure.on_surface = quotes.market.surfaces_behind(volatility).map(|_| terms.surface_point());
        exposure.coupon = self.underlying.coupon(days, quotes)?;
        Ok(exposure)
    }
}

impl Instrument for VanillaOption {
    fn name(&self) -> String {
        self.description()
    }

    fn requirements(&self, requirements: &mut DataRequirements) {
        self.underlying.requirements(requirements);
        requirements.factors.extend(self.volatilities.iter().cloned());
        if let Quote::Market(Some(symbol)) = &self.quote {
            requirements.quotes.push(symbol.clone());
        }
        if let Rate::Curve(curve) = &self.rate {
            requirements.curve(curve);
        }
    }

    fn price(&self, quotes: &mut Quotes) -> Result<Priced> {
        let exposure = self.exposure(quotes)?;
        let value = exposure.value();
        let price = Some(exposure.price);
        let rate = Some(exposure.terms.rate);
        let has_own_quote = matches!(self.quote, Quote::Market(_)) || self.underlying.holding.follows_another();
        Ok(Priced {
            price,
            rate,
            mark: Some(value),
            has_own_quote,
            ..Priced::new(value, Exposure::Option(exposure.into()))
        })
    }

    fn as_cleared(&self) -> Option<&dyn Cleared> {
        Some(self)
    }

    fn last_day(&self) -> Option<Date> {
        Some(self.expiry)
    }

    fn is_quoted(&self) -> bool {
        matches!(self.quote, Quote::Price(_))
    }

    fn subject(&self) -> Option<Symbol> {
        Some(self.underlying.symbol().clone())
    }

    fn claim(&self) -> Claim<'_> {
        Claim::OnPrice
    }

    fn equity(&self, _: &Securities) -> Option<&Symbol> {
        None
    }

    /// Its delta equivalent, which on the IDI is so much PU.
    fn notional(&self, priced: &Priced) -> Option<Notional> {
        if matches!(self.underlying.kind, UnderlyingKind::DiIndex) {
            return Some(Notional::Pu(priced.exposures.first()?.as_option()?.fixed_equivalent()));
        }
        Some(Notional::Price(priced.main_exposure()))
    }

    fn income(&self, _: &mut Quotes, _: &Accrual) -> Result<f64> {
        Ok(0.0)
    }
}
