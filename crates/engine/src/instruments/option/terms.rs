//! An option's terms: given in full, or taken from the security master by its ticker.

use std::sync::Arc;

use super::{Listing, Quote, Rate, Underlying, UnderlyingKind, VanillaOption};
use crate::error::{Error, Result, require};
use crate::instruments::Instrument;
use crate::instruments::fields::{self, Size, positive, required, required_amount};
use crate::instruments::foreign::ForeignCurrency;
use crate::instruments::price_holding::PriceHolding;
use crate::instruments::terms::{Custody, Terms, terms};
use crate::market::{CurveName, Date, Factor, Symbol, check_volatility};
use crate::message;
use crate::securities::{Currency, Right, Securities, SecurityType, Style};

terms! {
    OptionTerms {
        /// Its ticker. The security master then gives the terms that are left out.
        symbol: Symbol,
        /// The series of its share, index, future or currency, or of the IDI.
        underlying: Symbol,
        right: Right,
        strike: f64,
        expiry: Date,
        style: Style,
        /// Options held; negative for those written.
        quantity: f64,
        /// Money per point of price, for one option; 1 by default.
        multiplier: f64,
        /// As an annual fraction. Without this or `price`, its stored close or its underlying's surface gives it.
        volatility: f64,
        /// The price that implies its volatility.
        price: f64,
        /// Its underlying is a future, so Black-76 applies.
        on_future: bool,
        /// It is a contract over the counter, and not a listed series.
        flexible: bool,
        /// Dividends after the snapshot's date come off the strike, as they do at B3; `true` by default.
        dividend_protected: bool,
        /// An annual rate that is held fixed, in place of a curve's.
        rate: f64,
        /// The curve that discounts and shocks it; `PRE` by default.
        curve: CurveName,
        /// On a currency: the curve of its coupon; `DOC` by default for the dollar.
        foreign_curve: CurveName,
        /// How many units of the underlying `strike` and `price` are for: 1,000 for B3's dollar options, and 1 by default.
        base_units: f64,
        /// The series or scenario factor that moves its underlying; the underlying itself by default.
        factor: Symbol,
    }
}

impl Terms for OptionTerms {
    const CUSTODY: Custody = Custody::Cleared;

    fn instrument(self, securities: &Securities) -> Result<Arc<dyn Instrument>> {
        Ok(Arc::new(self.checked(securities)?))
    }
}

impl OptionTerms {
    pub(super) fn checked(mut self, securities: &Securities) -> Result<VanillaOption> {
        self.complete(securities)?;
        let symbol = required(self.underlying.clone(), "underlying")?;
        let quote = self.quote()?;
        let rate = self.discount_rate()?;
        let quantity = required_amount(self.quantity, "quantity")?;
        let is_on_futures_code = securities.get(&symbol).is_some_and(|security| security.is_future());
        let volatilities =
            [&symbol].into_iter().chain(securities.stand_ins(&symbol)).map(Factor::volatility_of).collect();
        let on_future = self.on_future.unwrap_or(false);
        let listing =
            if self.flexible == Some(true) { Listing::Flexible } else { Listing::of(&symbol, on_future, securities) };
        let underlying = Underlying {
            kind: self.underlying_kind(&symbol, securities)?,
            base_units: positive(self.base_units, "base_units")?.unwrap_or(1.0),
            holding: PriceHolding::of(symbol, Size::Quantity(quantity), self.factor),
        };
        // A multiplier can hold the exchange rate.
        if self.multiplier.is_none() {
            underlying.holding.check_in_reais(securities)?;
        }
        Ok(VanillaOption {
            underlying,
            volatilities,
            right: required(self.right, "right")?,
            style: self.style.unwrap_or_default(),
            on_future,
            listing,
            is_dividend_protected: self.dividend_protected.unwrap_or(true),
            strike: required(positive(self.strike, "strike")?, "strike")?,
            expiry: required(self.expiry, "expiry")?,
            units: quantity * positive(self.multiplier, "multiplier")?.unwrap_or(1.0),
            has_share_defaults: is_on_futures_code && (self.on_future.is_none() || self.multiplier.is_none()),
            quote,
            rate,
        })
    }

    fn underlying_kind(&self, symbol: &Symbol, securities: &Securities) -> Result<UnderlyingKind> {
        let security = securities.get(symbol);
        if self.on_future == Some(true) {
            require!(
                self.foreign_curve.is_none(),
                "foreign_curve",
                coupon_of_future,
                "a future's price already holds its coupon; remove `foreign_curve` or `on_future`",
                "o preço de um futuro já embute o cupom; remova `foreign_curve` ou `on_future`",
            );
            return Ok(UnderlyingKind::Price);
        }
        let is_dollar =
            security.is_some_and(|pair| pair.currency_in_reais() == Some(Currency::USD) && !pair.is_future());
        Ok(match self.foreign_curve.clone() {
            Some(curve) => UnderlyingKind::Currency(curve),
            None if is_dollar => UnderlyingKind::Currency(ForeignCurrency::dollar(None).curve),
            None if security.is_some_and(|index| index.accrues_di()) => UnderlyingKind::DiIndex,
            None => UnderlyingKind::Price,
        })
    }

    /// Takes what the position leaves out from the master's entry for its ticker.
    fn complete(&mut self, securities: &Securities) -> Result<()> {
        let entry = self.symbol.as_ref().and_then(|symbol| securities.get(symbol));
        let Some(listed) = entry.filter(|security| security.kind == Some(SecurityType::Option)) else { return Ok(()) };
        self.underlying = self.underlying.take().or_else(|| listed.underlying.clone());
        self.right = self.right.or(listed.right);
        self.strike = self.strike.or(listed.strike);
        self.expiry = self.expiry.or(listed.expiry);
        self.style = self.style.or(listed.style);
        self.base_units = self.base_units.or(listed.base_units);
        let underlying = self.underlying.as_ref().and_then(|symbol| securities.get(symbol));
        if underlying.is_some_and(|underlying| underlying.is_future() && !underlying.is_root()) {
            self.on_future = self.on_future.or(Some(true));
        }
        if self.multiplier.is_none() {
            let currency = listed.currency.unwrap_or(Currency::BRL);
            require!(
                currency == Currency::BRL,
                "multiplier",
                option_quoted_abroad,
                "it is quoted in {currency}; give `multiplier` in the portfolio's currency",
                "é cotada em {currency}; informe `multiplier` na moeda da carteira",
                currency,
            );
            self.multiplier = listed.multiplier;
        }
        Ok(())
    }

    fn quote(&self) -> Result<Quote> {
        match (self.volatility, self.price, &self.symbol) {
            (Some(volatility), None, _) => {
                check_volatility(volatility).map(Quote::Volatility).map_err(|error| error.at("volatility"))
            }
            (None, Some(price), _) => Ok(Quote::Price(price)),
            (None, None, symbol) => Ok(Quote::Market(symbol.clone())),
            (Some(_), Some(_), _) => {
                let message = message!(
                    option_has_two_quotes,
                    "an option takes `volatility` or `price`, and not both; keep one",
                    "a opção aceita `volatility` ou `price`, e não os dois; mantenha só um",
                );
                Err(Error::invalid(message).at("volatility"))
            }
        }
    }

    fn discount_rate(&self) -> Result<Rate> {
        let Some(rate) = fields::rate(self.rate)? else {
            return Ok(Rate::Curve(self.curve.clone().unwrap_or_else(|| CurveName::known("PRE"))));
        };
        require!(
            self.curve.is_none(),
            "curve",
            option_rate_and_curve,
            "an option's own `rate` is held fixed, so `curve` is unused; keep one",
            "a `rate` própria da opção fica fixa, e `curve` não é usada; mantenha só uma",
        );
        Ok(Rate::Fixed(rate))
    }
}
