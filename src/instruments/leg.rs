//! Legs: the few shapes of P&L that every position reduces to.

use smallvec::{SmallVec, smallvec};

use crate::market::{FactorId, Moves};
use crate::math::vector;

#[derive(Clone, Debug)]
pub enum Leg {
    /// Earns `exposure × move`.
    Linear { factor: FactorId, exposure: f64 },
    /// Earns `exposure × ((1 + asset)(1 + currency) − 1)`.
    Foreign { asset: FactorId, currency: FactorId, exposure: f64 },
}

impl Leg {
    /// Adds the leg's P&L in each scenario, by full revaluation.
    pub fn add_pnl(&self, moves: &Moves, pnl: &mut [f64]) {
        match *self {
            Self::Linear { factor, exposure } => vector::add_scaled(pnl, exposure, moves.of(factor)),
            Self::Foreign { asset, currency, exposure } => {
                for ((pnl, asset), currency) in pnl.iter_mut().zip(moves.of(asset)).zip(moves.of(currency)) {
                    *pnl += exposure * (asset + currency + asset * currency);
                }
            }
        }
    }

    /// The P&L per unit move of each of the leg's factors, the main one first.
    pub fn sensitivities(&self) -> SmallVec<[(FactorId, f64); 4]> {
        match *self {
            Self::Linear { factor, exposure } => smallvec![(factor, exposure)],
            Self::Foreign { asset, currency, exposure } => smallvec![(asset, exposure), (currency, exposure)],
        }
    }

    /// The leg to first order.
    pub fn linearised(&self) -> impl Iterator<Item = Self> + use<> {
        self.sensitivities().into_iter().map(|(factor, exposure)| Self::Linear { factor, exposure })
    }

    pub fn is_linear(&self) -> bool {
        matches!(self, Self::Linear { .. })
    }
}

/// The same P&L from as few legs as possible, so that a large book costs no more than its factors.
pub fn net(legs: impl IntoIterator<Item = Leg>) -> Vec<Leg> {
    let (mut linear, mut others) = (Vec::new(), Vec::new());
    for leg in legs {
        match leg {
            Leg::Linear { factor, exposure } => linear.push((factor, exposure)),
            other => others.push(other),
        }
    }
    linear.sort_by_key(|&(factor, _)| factor);
    let by_factor = linear.chunk_by(|a, b| a.0 == b.0);
    let netted = by_factor.map(|legs| Leg::Linear { factor: legs[0].0, exposure: legs.iter().map(|leg| leg.1).sum() });
    netted.chain(others).collect()
}
