//! Black-Scholes and Black-76, on years of 252 business days and the continuous rate `ln(1 + r)`.

use serde::Serialize;
use utoipa::ToSchema;

use super::american;
use crate::error::{Error, Result};
use crate::market::{DayCount, HIGHEST_VOLATILITY, SurfacePoint};
use crate::math::elementary::{exp, ln, normal_cdf, scaled_tail};
use crate::math::{solve, vector};
use crate::message;

/// No shock takes a volatility below this.
pub const LEAST_VOLATILITY: f64 = 1e-4;

#[inline(always)]
pub fn shocked_volatility(volatility: f64, shock: f64) -> f64 {
    (volatility + shock).max(LEAST_VOLATILITY.min(volatility))
}

/// Everything that one option's price depends on.
#[derive(Clone, Copy, Debug)]
pub struct Terms {
    /// 1 for a call, −1 for a put.
    pub sign: f64,
    pub american: bool,
    pub on_future: bool,
    pub strike: f64,
    pub years: f64,
    pub spot: f64,
    /// Annual, on 252 days.
    pub rate: f64,
    pub volatility: f64,
}

/// Of the whole position, each per unit of its variable.
#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct Greeks {
    /// Per unit of the underlying's price: the equivalent number of shares.
    pub delta: f64,
    pub gamma: f64,
    /// For a rise of 1.00 in volatility.
    pub vega: f64,
    /// Per year of 252 business days.
    pub theta: f64,
    /// For a rise of 1.00 in the annual rate.
    pub rho: f64,
}

/// What a European price depends on besides the spot, which many scenarios can share.
#[derive(Clone, Copy)]
pub(super) struct Black {
    sign: f64,
    /// The present value of the asset delivered at expiry, per unit of spot.
    delivery: f64,
    discounted_strike: f64,
    /// Each `per_` field is a reciprocal, which saves a division in every scenario.
    per_discounted_strike: f64,
    /// `σ√t`
    sigma_root_t: f64,
    per_sigma_root_t: f64,
}

/// The normal density, less its constant.
#[inline(always)]
pub(super) fn density(d: f64) -> f64 {
    exp(-0.5 * d * d)
}

impl Black {
    #[inline(always)]
    pub fn price(&self, spot: f64) -> f64 {
        let d1 = self.d1(spot);
        self.price_from(spot, d1, density(d1))
    }

    #[inline(always)]
    pub fn d1(&self, spot: f64) -> f64 {
        ln(spot * self.delivery * self.per_discounted_strike) * self.per_sigma_root_t + 0.5 * self.sigma_root_t
    }

    /// What a log return adds to `d1`.
    #[inline(always)]
    pub fn d1_shift(&self, log_return: f64) -> f64 {
        log_return * self.per_sigma_root_t
    }

    #[inline(always)]
    pub fn price_from(&self, spot: f64, d1: f64, density: f64) -> f64 {
        let asset = spot * self.delivery;
        let d2 = self.sign * (d1 - self.sigma_root_t);
        let d1 = self.sign * d1;
        // N(d) is a step at zero less or plus a tail, which is the density times a ratio of polynomials.
        let (numerator1, denominator1) = scaled_tail(d1);
        let (numerator2, denominator2) = scaled_tail(d2);
        let asset_step = if d1 > 0.0 { asset } else { 0.0 };
        let strike_step = if d2 > 0.0 { self.discounted_strike } else { 0.0 };
        let numerator1 = if d1 > 0.0 { -numerator1 } else { numerator1 };
        let numerator2 = if d2 > 0.0 { -numerator2 } else { numerator2 };
        // As asset·φ(d1) = strike·φ(d2), one exponential and one division serve both tails.
        let tails =
            asset * density * (numerator1 * denominator2 - numerator2 * denominator1) / (denominator1 * denominator2);
        self.sign * (asset_step - strike_step + tails)
    }
}

impl Terms {
    #[inline(always)]
    pub(super) fn black(&self) -> Black {
        let discount = exp(-self.years * ln(1.0 + self.rate));
        let discounted_strike = self.strike * discount;
        // The tiny addend lets the same formula give the intrinsic value at expiry.
        let sigma_root_t = self.volatility * self.years.sqrt() + 1e-100;
        let delivery = if self.on_future { discount } else { 1.0 };
        Black {
            sign: self.sign,
            delivery,
            discounted_strike,
            per_discounted_strike: 1.0 / discounted_strike,
            sigma_root_t,
            per_sigma_root_t: 1.0 / sigma_root_t,
        }
    }

    #[inline(always)]
    pub(super) fn price_inline(&self) -> f64 {
        let european = self.black().price(self.spot);
        if self.american { american::price(self, european) } else { european }
    }

    /// Whether the price is sure to move one way with each of spot, volatility and rate. A premium for early exercise
    /// is found numerically, and need not; a call on a share has none.
    pub fn is_monotone(&self) -> bool {
        !self.american || self.sign > 0.0 && !self.on_future
    }

    pub fn price(&self) -> f64 {
        // Adding zero turns −0 into 0.
        price(self) + 0.0
    }

    /// The price today for delivery at expiry.
    pub(super) fn forward(&self) -> f64 {
        if self.on_future { self.spot } else { self.spot * (1.0 + self.rate).powf(self.years) }
    }

    /// Where it lies on a surface: its term, and the delta of a call on its forward.
    pub(super) fn surface_point(&self) -> SurfacePoint {
        let days = (self.years * DayCount::Business252.days_per_year()).round();
        SurfacePoint { days, delta: normal_cdf(self.black().d1(self.spot).clamp(-10.0, 10.0)) }
    }

    /// The derivative of the price along one variable, by a central difference.
    fn derivative(&self, step: f64, variable: fn(&mut Self) -> &mut f64) -> f64 {
        let price_after = |change: f64| {
            let mut moved = *self;
            *variable(&mut moved) += change;
            moved.price()
        };
        (price_after(step) - price_after(-step)) / (2.0 * step)
    }

    /// A step in spot that is small against `σ√t`. An American price needs a wider one,
    /// as it is less smooth.
    fn spot_step(&self, share: f64) -> f64 {
        let sigma_root_t = (self.volatility * self.years.sqrt()).clamp(1e-3, 1.0);
        let share = if self.american { 20.0 * share } else { share };
        self.spot * sigma_root_t * share
    }

    pub fn delta(&self) -> f64 {
        self.derivative(self.spot_step(5e-5), |terms| &mut terms.spot)
    }

    pub fn vega(&self) -> f64 {
        self.derivative(1e-4 * self.volatility, |terms| &mut terms.volatility)
    }

    pub fn rho(&self) -> f64 {
        self.derivative(1e-5 * (1.0 + self.rate), |terms| &mut terms.rate)
    }

    pub fn greeks(&self, units: f64) -> Greeks {
        let step = self.spot_step(1e-3);
        let up = Self { spot: self.spot + step, ..*self }.price();
        let down = Self { spot: self.spot - step, ..*self }.price();
        let gamma = (up + down - 2.0 * self.price()) / (step * step);
        let theta = if self.years > 0.0 { -self.derivative(1e-4 * self.years, |terms| &mut terms.years) } else { 0.0 };
        let of_position = |greek: f64| units * greek + 0.0;
        Greeks {
            delta: of_position(self.delta()),
            gamma: of_position(gamma),
            vega: of_position(self.vega()),
            theta: of_position(theta),
            rho: of_position(self.rho()),
        }
    }

    pub fn implied_volatility(&self, price: f64) -> Result<f64> {
        let price_at = |volatility| Self { volatility, ..*self }.price();
        let least = price_at(LEAST_VOLATILITY);
        let rounding = 1e-12 * self.spot;
        if (price - least).abs() <= rounding {
            return Ok(LEAST_VOLATILITY);
        }
        solve::root(|volatility| price_at(volatility) - price, LEAST_VOLATILITY, HIGHEST_VOLATILITY).ok_or_else(|| {
            Error::invalid(message!(
                option_price_outside_bounds,
                "the price {price} is outside its no-arbitrage bounds, {least:.4} to {most:.4} with the underlying at \
                 {spot} and a volatility of up to {highest}; correct it, or give `volatility`",
                "o preço {price} está fora dos limites de não arbitragem, de {least:.4} a {most:.4} com o ativo-objeto \
                 a {spot} e volatilidade de até {highest}; corrija-o ou informe `volatility`",
                price,
                least,
                most = price_at(HIGHEST_VOLATILITY),
                spot = self.spot,
                highest = HIGHEST_VOLATILITY,
            ))
        })
    }
}

vector::vectorised! {
    fn price(terms: &Terms) -> f64 {
        terms.price_inline()
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::math::distribution::normal_density;
    use crate::math::{assert_close, seeded};

    #[test]
    fn prices_and_greeks_match_the_plain_formulas() {
        let mut random = seeded(1973);
        for _ in 0..500 {
            let mut draw = |range| random.random_range::<f64, std::ops::Range<f64>>(range);
            let sign = draw(-1.0..1.0).signum();
            let spot = draw(20.0..80.0);
            let years = draw(0.01..3.0);
            let rate = draw(-0.02..0.3);
            let volatility = draw(0.05..0.9);
            let terms = Terms { sign, american: false, on_future: false, strike: 50.0, years, spot, rate, volatility };
            let sigma_root_t = volatility * years.sqrt();
            let discounted_strike = 50.0 / (1.0 + rate).powf(years);
            let d1 = (spot / discounted_strike).ln() / sigma_root_t + sigma_root_t / 2.0;
            let paid = sign * discounted_strike * normal_cdf(sign * (d1 - sigma_root_t));
            let density = normal_density(d1);
            let greeks = terms.greeks(1.0);
            assert_close(terms.price(), sign * spot * normal_cdf(sign * d1) - paid, 1e-12);
            assert_close(greeks.delta, sign * normal_cdf(sign * d1), 1e-7);
            assert_close(greeks.gamma, density / (spot * sigma_root_t), 1e-5);
            assert_close(greeks.vega, spot * density * years.sqrt(), 1e-7);
            assert_close(greeks.rho, paid * years / (1.0 + rate), 1e-7);
            assert_close(greeks.theta, -spot * density * sigma_root_t / (2.0 * years) - paid * rate.ln_1p(), 1e-6);
        }
    }
}
