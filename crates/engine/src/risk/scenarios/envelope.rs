//! Envelopes: how far a factor is taken to be able to move, up and down, by each day.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::padded;
use crate::error::{Result, require};
use crate::instruments::HORIZON;
use crate::market::{Date, Factor, Symbol};
use crate::math::tail::{self, Quantile, Sample};
use crate::risk::shocks;

/// The power of the tail beyond what history can show. Market returns are known to fall off about as the inverse
/// cube; a power fitted to each series would come out thin after a few calm years, just when that is most wrong.
const TAIL_POWER: f64 = 0.3;

/// Cumulative shocks from day 1. A list shorter than ten repeats its last value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Envelope {
    pub down: Vec<f64>,
    pub up: Vec<f64>,
}

impl Envelope {
    /// Estimates an envelope from daily log returns or changes, leaving `tail_probability` beyond each side.
    pub(super) fn estimate(daily: &[f64], tail_probability: f64, is_price: bool) -> Self {
        let mut envelope = Self { down: Vec::with_capacity(HORIZON), up: Vec::with_capacity(HORIZON) };
        let mut rises = vec![0.0; daily.len()];
        let mut furthest_fall = 0.0;
        let mut furthest_rise = 0.0;
        for day in 0..HORIZON {
            // The overlapping moves over one day more than in the last turn.
            rises = rises.iter().zip(&daily[day..]).map(|(so_far, next)| so_far + next).collect();
            let (fall, rise) = extremes(&rises, tail_probability);
            // An envelope never narrows from one day to the next.
            furthest_fall = fall.max(furthest_fall);
            furthest_rise = rise.max(furthest_rise);
            envelope.down.push(as_shock(-furthest_fall, is_price));
            envelope.up.push(as_shock(furthest_rise, is_price));
        }
        envelope
    }

    /// The envelope that has these shocks on day 2, and grows with the square root of time.
    pub(super) fn from_two_days(down: f64, up: f64, is_price: bool) -> Self {
        let side = |shock| path_through(&[(2, shock)].into(), is_price);
        Self { down: side(down), up: side(up) }
    }

    /// The shocks down and up on day 2, when most positions are closed.
    pub fn two_days(&self) -> (f64, f64) {
        (self.down[1], self.up[1])
    }

    pub(super) fn side(&self, is_up: bool) -> &[f64] {
        if is_up { &self.up } else { &self.down }
    }

    /// A shock held inside the envelope, on a day that counts from 0.
    pub(super) fn clamp(&self, day: usize, shock: f64) -> f64 {
        shock.max(self.down[day]).min(self.up[day])
    }

    /// Each day's shocks made from this envelope's and another's.
    fn combined(&self, other: &Self, down: impl Fn(f64, f64) -> f64, up: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            down: self.down.iter().zip(&other.down).map(|(&own, &other)| down(own, other)).collect(),
            up: self.up.iter().zip(&other.up).map(|(&own, &other)| up(own, other)).collect(),
        }
    }

    /// The narrowest envelope that holds both.
    pub(super) fn widened(&self, other: &Self) -> Self {
        self.combined(other, f64::min, f64::max)
    }

    /// The envelope that lies some share of the way to another.
    pub(super) fn toward(&self, other: &Self, weight: f64) -> Self {
        let between = |own: f64, other: f64| own + weight * (other - own);
        self.combined(other, between, between)
    }

    /// Checks a user's own envelope, and extends it to all ten days.
    pub(super) fn checked(&self, name: &Symbol, factor: &Factor) -> Result<Self> {
        let down = padded(&self.down, name)?;
        let up = padded(&self.up, name)?;
        for &shock in down.iter().chain(&up) {
            shocks::check_size(factor, shock)?;
        }
        let encloses_zero = down.iter().all(|&shock| shock <= 0.0) && up.iter().all(|&shock| shock >= 0.0);
        require!(
            encloses_zero,
            "down",
            envelope_excludes_zero,
            "{name}'s envelope does not enclose zero; make `down` negative and `up` positive",
            "o envelope de {name} não contém o zero; informe `down` negativo e `up` positivo",
            name,
        );
        Ok(Self { down: down.into(), up: up.into() })
    }
}

/// The shocks that B3 has published for a factor, by day. A side or a day may be missing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PublishedEnvelope {
    pub down: BTreeMap<usize, f64>,
    pub up: BTreeMap<usize, f64>,
}

/// What one of B3's files says, by series or vertex.
#[derive(Clone)]
pub struct PublishedEnvelopes {
    pub date: Date,
    pub envelopes: Arc<BTreeMap<Symbol, PublishedEnvelope>>,
}

impl PublishedEnvelope {
    /// The envelope with B3's sides in place of the estimate's. `None` if a side is in neither.
    pub(super) fn over(&self, estimate: Option<&Envelope>, is_price: bool) -> Option<Envelope> {
        let side = |shocks: &BTreeMap<usize, f64>, is_up| {
            if shocks.is_empty() { Some(estimate?.side(is_up).to_vec()) } else { Some(path_through(shocks, is_price)) }
        };
        Some(Envelope { down: side(&self.down, false)?, up: side(&self.up, true)? })
    }
}

/// A shock for each day from those of at least one. Between and beyond them it is linear in the square root of time.
fn path_through(shocks: &BTreeMap<usize, f64>, is_price: bool) -> Vec<f64> {
    let point = |(&day, &shock): (&usize, &f64)| ((day as f64).sqrt(), if is_price { shock.ln_1p() } else { shock });
    let on_day = |day: usize| {
        if let Some(&shock) = shocks.get(&day) {
            return shock;
        }
        let before = shocks.range(..day).next_back().map(point);
        let after = shocks.range(day..).next().map(point);
        let ((near_time, near), (far_time, far)) = match (before, after) {
            (Some(before), Some(after)) => (before, after),
            _ => ((0.0, 0.0), before.or(after).unwrap_or((1.0, 0.0))),
        };
        as_shock(near + (far - near) * ((day as f64).sqrt() - near_time) / (far_time - near_time), is_price)
    };
    (1..=HORIZON).map(on_day).collect()
}

/// How far some moves are taken to be able to fall and to rise, both as positive numbers.
pub(super) fn extremes(rises: &[f64], tail_probability: f64) -> (f64, f64) {
    let falls: Vec<f64> = rises.iter().map(|rise| -rise).collect();
    // The anchor is the furthest quantile that the sample pins down. A power law carries it out to the tail.
    let anchor_probability = (10.0 / rises.len() as f64).max(0.01).max(tail_probability);
    let extrapolation = (anchor_probability / tail_probability).powf(TAIL_POWER);
    let fall_anchor = upper_quantile(&falls, anchor_probability);
    let rise_anchor = upper_quantile(rises, anchor_probability);
    // Neither side starts from less than the mean of the two, so a trend cannot make one side narrow.
    let mean_anchor = (fall_anchor + rise_anchor) / 2.0;
    let extreme = |moves: &[f64], anchor: f64| {
        let extrapolated = anchor.max(mean_anchor) * extrapolation;
        extrapolated.max(upper_quantile(moves, tail_probability))
    };
    (extreme(&falls, fall_anchor), extreme(rises, rise_anchor))
}

/// The move that is exceeded with a given probability.
fn upper_quantile(moves: &[f64], probability: f64) -> f64 {
    tail::weigh(&Sample::new(moves).tail(probability, Quantile::Linear), moves).0
}

/// A price's log return, or a change in anything else, as a shock within the range that a set accepts.
fn as_shock(change: f64, is_price: bool) -> f64 {
    let shock = if is_price { change.exp_m1().min(100.0) } else { change.clamp(-0.9, 0.9) };
    // Adding zero turns -0.0 into 0.0.
    shock + 0.0
}
