//! How much a book has at stake in each model, which decides where its prospective scenarios look.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::model::FactorModel;
use crate::instruments::Bucket;
use crate::market::{FactorId, Moves};
use crate::risk::scenarios::Shocked;
use crate::risk::scenarios::kinship::CarryRate;

/// The models that move one of the book's factors, by their places.
pub(super) struct Link {
    pub model: usize,
    pub carry: Vec<(usize, CarryRate)>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Stake {
    /// The P&L for a unit move.
    pub sensitivity: f64,
    /// The P&L at each side of the two-day envelope.
    pub at_down: f64,
    pub at_up: f64,
}

impl Stake {
    pub fn size(&self) -> f64 {
        self.at_down.abs().max(self.at_up.abs())
    }

    pub fn add(&mut self, other: Self) {
        self.sensitivity += other.sensitivity;
        self.at_down += other.at_down;
        self.at_up += other.at_up;
    }
}

pub(super) struct Stakes {
    /// By model, for the whole book, for the book without collateral, and for its risk flows alone. Capital risk and
    /// margin can be worst in different scenarios. No two views are the same.
    pub views: Vec<Vec<Stake>>,
    /// By model: for a volatility, the model of its options' underlying.
    pub underlyings: Vec<Option<usize>>,
}

impl Stakes {
    pub fn new(
        models: &[Arc<FactorModel>],
        links: &BTreeMap<FactorId, Link>,
        shocked: &[Shocked],
        factors: usize,
    ) -> Self {
        let mut envelopes = Moves::unshocked(factors, 2);
        for (&factor, link) in links.iter().filter(|(_, link)| models[link.model].factor.is_price()) {
            let (down, up) = models[link.model].envelope.two_days();
            envelopes.set(factor, vec![down, up]);
        }
        let linear = |model: usize, sensitivity: f64| {
            let (down, up) = models[model].envelope.two_days();
            Stake { sensitivity, at_down: sensitivity * down, at_up: sensitivity * up }
        };

        let mut views = vec![vec![Stake::default(); models.len()]; 3];
        let mut underlyings = vec![None; models.len()];
        for item in shocked {
            let seen_in = match item.bucket {
                Bucket::Collateral => 1,
                Bucket::Liquidity => 2,
                Bucket::Risk => 3,
            };
            let mut add = |model: usize, stake: Stake| {
                for view in &mut views[..seen_in] {
                    view[model].add(stake);
                }
            };
            let option = item.exposure.as_option();
            for (factor, sensitivity) in item.exposure.sensitivities() {
                let Some(link) = links.get(&factor) else { continue };
                let mut stake = linear(link.model, sensitivity);
                if let Some(option) = option.filter(|option| option.underlying == Some(factor)) {
                    // An option far out of the money has no delta, and can still lose much.
                    let mut pnl = [0.0; 2];
                    item.exposure.add_pnl(&envelopes, &mut pnl);
                    [stake.at_down, stake.at_up] = pnl;
                    if let Some(volatility) = links.get(&option.volatility) {
                        underlyings[volatility.model] = Some(link.model);
                    }
                }
                add(link.model, stake);
                for (model, rate) in &link.carry {
                    add(*model, linear(*model, sensitivity * rate.sensitivity()));
                }
            }
        }
        views.dedup();
        Self { views, underlyings }
    }
}
