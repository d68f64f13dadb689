//! One risk is one factor: the names that a price goes by, and the curves that carry a future from its underlying.

use crate::error::Warnings;
use crate::instruments::{Book, DataRequirements};
use crate::market::{CurveName, DayCount, Factor, Symbol};
use crate::message;
use crate::risk::PricedBook;
use crate::securities::{AssetClass, Currency, Securities, Security};

/// The index that a young share borrows its earlier moves from.
pub(super) const SHARE_INDEX: &str = "IBOV";

/// The names that may move a price.
pub(super) struct Kinship {
    /// The symbol, and a contract's root, where they are a claim on something else.
    pub own: Vec<Symbol>,
    /// What it is finally a position in, under each of that one's names, the usual one first.
    pub underlying: Vec<Symbol>,
}

impl Kinship {
    pub fn of(symbol: &Symbol, securities: &Securities) -> Self {
        let mut kinship = Self { own: Vec::new(), underlying: vec![symbol.clone()] };
        let mut security = securities.get(symbol);
        while let Some(claim) = security
            && let Some(underlying) = moved_by(claim, securities).filter(|name| !kinship.own.contains(name))
        {
            kinship.own.push(claim.symbol.clone());
            kinship.own.extend(claim.root.clone().filter(|root| *root != underlying));
            security = securities.get(&underlying);
            kinship.underlying = vec![underlying];
        }
        kinship.underlying.extend(security.and_then(|security| security.aliases.clone()).unwrap_or_default());
        kinship
    }

    /// The nearest to the symbol first.
    pub fn names(&self) -> impl Iterator<Item = &Symbol> {
        self.own.iter().chain(&self.underlying)
    }
}

/// The price that moves a security one for one, carry aside.
fn moved_by(security: &Security, securities: &Securities) -> Option<Symbol> {
    let underlying = if security.is_future() {
        security.underlying.clone().or_else(|| security.root.clone())
    } else if let Some(currency) = security.currency_in_reais() {
        Some(currency.exchange_rate())
    } else {
        // A receipt or an ETF on something foreign also moves with its currency.
        let is_domestic = |symbol: &Symbol| securities.class(symbol) == AssetClass::Equity;
        let is_tracker = security.right.is_none() && is_domestic(&security.symbol);
        security.underlying.clone().filter(|underlying| is_tracker && is_domestic(underlying))
    };
    underlying.filter(|underlying| *underlying != security.symbol)
}

/// A rate that grows a future's price over its underlying's, or with a negative sign holds it back.
#[derive(Clone)]
pub(super) struct CarryRate {
    pub curve: CurveName,
    /// Business days to the future's expiry.
    pub days: f64,
    pub rate: f64,
    pub sign: f64,
}

impl CarryRate {
    /// The factor by which a shock to the rate multiplies the future's price.
    pub fn growth(&self, shock: f64) -> f64 {
        (1.0 + shock / (1.0 + self.rate)).powf(self.sign * DayCount::Business252.years(self.days))
    }

    /// The future's return for a unit rise in the rate.
    pub fn sensitivity(&self) -> f64 {
        self.sign * DayCount::Business252.years(self.days) / (1.0 + self.rate)
    }
}

/// The curves that carry a dated future in reais, each with its sign.
fn carry_curves(future: &Security) -> Vec<(CurveName, f64)> {
    let is_in_reais = future.currency.is_none_or(|currency| currency == Currency::BRL);
    let mut curves = Vec::new();
    if future.is_future() && future.expiry.is_some() && future.underlying.is_some() && is_in_reais {
        curves.push((CurveName::known("PRE"), 1.0));
        if future.currency_in_reais() == Some(Currency::USD) {
            curves.push((CurveName::known("DOC"), -1.0));
        }
    }
    curves
}

/// The carry of a future that takes its shocks from its underlying. A curve that is missing or stale is left out.
pub(super) fn carry_of(
    symbol: &Symbol,
    book: &Book,
    priced_book: &PricedBook,
    warnings: &mut Warnings,
) -> Vec<CarryRate> {
    let Some(future) = book.securities.get(symbol) else { return Vec::new() };
    let days = future.expiry.map_or(0, |expiry| DayCount::Business252.days(priced_book.date, expiry));
    let mut rates = Vec::new();
    for (curve, sign) in carry_curves(future).into_iter().filter(|_| days > 0) {
        let latest =
            priced_book.history.market.curves.get(&curve).and_then(|history| history.last_by(priced_book.date));
        match latest.filter(|&(date, _)| priced_book.history.is_recent_on(date, priced_book.date)) {
            Some((_, rates_of_day)) => {
                rates.push(CarryRate { rate: rates_of_day.rate(days.into()), days: days.into(), curve, sign })
            }
            None => warn_of_still_carry(&curve, warnings),
        }
    }
    rates
}

pub(super) fn warn_of_still_carry(curve: &CurveName, warnings: &mut Warnings) {
    let message = message!(
        carry_curve_unshocked,
        "the curve {curve} is missing, stale or unshocked, so the futures that it carries move with their underlying \
         alone, and one expiry hedges another too well",
        "a curva {curve} falta, está desatualizada ou não recebe choque; os futuros que ela carrega acompanham só o \
         ativo-objeto, e um vencimento protege outro bem demais",
        curve,
    );
    warnings.add("factor_held_still", message);
}

/// The data that scenarios for some factors may read, besides those factors' own.
pub fn requirements(factors: &[Factor], securities: &Securities) -> DataRequirements {
    let mut needed = DataRequirements::default();
    for factor in factors {
        let Factor::Price(symbol) = factor else { continue };
        let Some(security) = securities.get(symbol) else { continue };
        needed.quotes.extend(Kinship::of(symbol, securities).names().cloned());
        needed.minor_curves.extend(carry_curves(security).into_iter().map(|(curve, _)| curve));
    }
    needed.quotes.extend([SHARE_INDEX, "^BVSP"].map(Symbol::known));
    needed
}
