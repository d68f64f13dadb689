//! An option revalued under many scenarios at once.

use std::borrow::Cow;

use super::pricing::{Greeks, Terms, density, shocked_volatility};
use crate::instruments::exposure::{Sensitivities, Term};
use crate::market::{FactorId, Moves, SurfacePoint};
use crate::math::elementary::ln;
use crate::math::{share, solve, vector};

#[derive(Clone, Debug)]
pub struct OptionExposure {
    pub terms: Terms,
    pub units: f64,
    /// The price of one unit, unshocked.
    pub price: f64,
    /// `None` for an index that only accrues.
    pub underlying: Option<FactorId>,
    pub volatility: FactorId,
    /// Where it lies on the surfaces that move its volatility, if some do.
    pub on_surface: Option<SurfacePoint>,
    /// `None` where the option's own rate is held fixed.
    pub term: Option<Term>,
    pub coupon: Option<Coupon>,
    /// One unit's P&L per unit return of the underlying: its delta times the spot.
    cash_delta: f64,
    vega: f64,
    rho: f64,
}

/// What a currency earns until the option's expiry. The spot in its terms is already discounted by it.
#[derive(Clone, Copy, Debug)]
pub struct Coupon {
    pub rate: f64,
    pub term: Term,
}

impl Coupon {
    /// What is left of the discounted spot after a shock to the rate.
    fn shrinkage(&self, shock: f64) -> f64 {
        (1.0 + shock / (1.0 + self.rate)).powf(-self.term.years())
    }

    pub(super) fn discount_factor(&self) -> f64 {
        (1.0 + self.rate).powf(-self.term.years())
    }
}

impl OptionExposure {
    pub(super) fn new(
        terms: Terms,
        units: f64,
        underlying: Option<FactorId>,
        volatility: FactorId,
        term: Option<Term>,
    ) -> Self {
        Self {
            terms,
            units,
            price: terms.price(),
            underlying,
            volatility,
            on_surface: None,
            term,
            coupon: None,
            cash_delta: terms.spot * terms.delta(),
            vega: terms.vega(),
            rho: if term.is_some() { terms.rho() } else { 0.0 },
        }
    }

    pub fn value(&self) -> f64 {
        self.units * self.price
    }

    /// By the underlying's own price, before any discounting.
    pub fn greeks(&self) -> Greeks {
        let greeks = self.terms.greeks(self.units);
        let Some(coupon) = self.coupon else { return greeks };
        let discount = coupon.discount_factor();
        let theta = greeks.theta + greeks.delta * self.terms.spot * coupon.rate.ln_1p();
        Greeks { delta: greeks.delta * discount, gamma: greeks.gamma * discount * discount, theta, ..greeks }
    }

    /// The fixed payment at its expiry that has as much rate risk.
    pub(super) fn fixed_equivalent(&self) -> f64 {
        share(-self.units * self.rho * (1.0 + self.terms.rate), self.terms.years)
    }

    /// Whether its price is sure to move one way with each of its underlying, its volatility and its rate, and has no
    /// other factor.
    pub fn is_monotone(&self) -> bool {
        self.terms.is_monotone() && self.underlying.is_some() && self.coupon.is_none()
    }

    pub fn sensitivities(&self) -> Sensitivities {
        let mut sensitivities = Sensitivities::new();
        sensitivities.extend(self.underlying.map(|underlying| (underlying, self.units * self.cash_delta)));
        sensitivities.push((self.volatility, self.units * self.vega));
        if let Some(term) = self.term {
            sensitivities.extend(term.by_vertex(self.units * self.rho));
        }
        if let Some(Coupon { rate, term }) = self.coupon {
            sensitivities.extend(term.by_vertex(-self.units * self.cash_delta * term.years() / (1.0 + rate)));
        }
        sensitivities
    }

    /// The option in the one scenario that the moves have.
    pub fn stressed(&self, moves: &Moves) -> StressedOption {
        let shock_at = |term: Term| term.shocks(moves).next().unwrap_or(0.0);
        let shrinkage = self.coupon.map_or(1.0, |coupon| coupon.shrinkage(shock_at(coupon.term)));
        StressedOption(Terms {
            spot: shrinkage * moved(self.terms.spot, moves.of_any(self.underlying)[0]),
            volatility: shocked_volatility(self.terms.volatility, moves.of(self.volatility)[0]),
            rate: self.terms.rate + self.term.map_or(0.0, shock_at),
            ..self.terms
        })
    }

    pub fn add_pnl(&self, moves: &Moves, logs: &mut LogReturns, pnl: &mut [f64]) {
        let is_shocked = |term: Term| moves.moves(term.near) || moves.moves(term.far);
        let coupon = self.coupon.filter(|coupon| is_shocked(coupon.term));
        let only_spot_moves = !self.term.is_some_and(is_shocked) && coupon.is_none() && !moves.moves(self.volatility);
        let mut returns = Cow::from(moves.of_any(self.underlying));
        if let Some(underlying) = self.underlying.filter(|_| only_spot_moves && !self.terms.american) {
            add_under_spot_moves(self, &returns, logs.of(underlying, moves), pnl);
            return;
        }
        if let Some(coupon) = coupon {
            for (change, shock) in returns.to_mut().iter_mut().zip(coupon.term.shocks(moves)) {
                *change = (1.0 + *change) * coupon.shrinkage(shock) - 1.0;
            }
        }
        let rates: Vec<f64> = match self.term {
            Some(term) => term.shocks(moves).collect(),
            None => vec![0.0; moves.scenarios()],
        };
        add_under_all_moves(self, &returns, moves.of(self.volatility), &rates, pnl);
    }
}

/// One unit of an option in one scenario.
#[derive(Clone, Copy)]
pub struct StressedOption(Terms);

impl StressedOption {
    /// Its delta, without its sign.
    pub fn delta(&self) -> f64 {
        self.0.delta().abs()
    }

    /// What its price gains if the underlying goes to another.
    pub fn gain_at(&self, spot: f64) -> f64 {
        Terms { spot, ..self.0 }.price() - self.0.price()
    }

    /// The underlying's price at which it has a delta, of either sign.
    pub fn spot_at_delta(&self, delta: f64) -> Option<f64> {
        let spot_at = |log_moneyness: f64| self.0.strike * log_moneyness.exp();
        let excess = |log_moneyness| Self(Terms { spot: spot_at(log_moneyness), ..self.0 }).delta() - delta;
        solve::root(excess, -30.0, 30.0).map(spot_at)
    }
}

/// The log returns of the last underlying, kept for the next option on it. One of these serves one set of moves.
#[derive(Default)]
pub struct LogReturns {
    underlying: Option<FactorId>,
    values: Vec<f64>,
}

impl LogReturns {
    fn of(&mut self, underlying: FactorId, moves: &Moves) -> &[f64] {
        if self.underlying != Some(underlying) {
            self.underlying = Some(underlying);
            self.values = log_returns(moves.of(underlying));
        }
        &self.values
    }
}

/// A log return standing in for a simple one can pass −100%, and no price is below zero.
#[inline(always)]
fn moved(spot: f64, change: f64) -> f64 {
    spot * if change < -1.0 + 1e-12 { 1e-12 } else { 1.0 + change }
}

vector::vectorised! {
    fn log_returns(returns: &[f64]) -> Vec<f64> {
        let mut logs = returns.to_vec();
        for change in &mut logs {
            *change = ln(moved(1.0, *change));
        }
        logs
    }

    fn add_under_spot_moves(exposure: &OptionExposure, returns: &[f64], logs: &[f64], pnl: &mut [f64]) {
        let OptionExposure { units, price, .. } = *exposure;
        let black = exposure.terms.black();
        let spot = exposure.terms.spot;
        let d1 = black.d1(spot);
        // Two short loops, whose turns the processor overlaps, are faster than one long one.
        let mut densities = [0.0; 128];
        for ((pnl, returns), logs) in pnl.chunks_mut(128).zip(returns.chunks(128)).zip(logs.chunks(128)) {
            for (slot, &log) in densities.iter_mut().zip(logs) {
                *slot = density(d1 + black.d1_shift(log));
            }
            for (((pnl, &change), &log), &density) in pnl.iter_mut().zip(returns).zip(logs).zip(&densities) {
                *pnl += units * (black.price_from(moved(spot, change), d1 + black.d1_shift(log), density) - price);
            }
        }
    }

    fn add_under_all_moves(
        exposure: &OptionExposure,
        returns: &[f64],
        volatility_shocks: &[f64],
        rate_shocks: &[f64],
        pnl: &mut [f64],
    ) {
        let OptionExposure { terms: today, units, price, .. } = *exposure;
        let shocks = returns.iter().zip(volatility_shocks).zip(rate_shocks);
        let scenarios = pnl.iter_mut().zip(shocks).map(|(pnl, ((&change, volatility_shock), rate_shock))| {
            let spot = moved(today.spot, change);
            let volatility = shocked_volatility(today.volatility, *volatility_shock);
            (pnl, Terms { spot, volatility, rate: today.rate + rate_shock, ..today })
        });
        // The loops are kept apart, so that the European one has no branch and runs on vectors.
        if today.american {
            for (pnl, terms) in scenarios {
                *pnl += units * (terms.price_inline() - price);
            }
        } else {
            for (pnl, terms) in scenarios {
                *pnl += units * (terms.black().price(terms.spot) - price);
            }
        }
    }
}
