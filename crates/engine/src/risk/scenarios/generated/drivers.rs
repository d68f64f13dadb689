//! What prospective scenarios take to an envelope, for the factors to follow.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::model::FactorModel;
use super::regression::{Regressor, Sample};
use super::stakes::Stake;
use crate::math::{share, vector};
use crate::risk::scenarios::envelope::extremes;
use crate::risk::scenarios::{Envelope, Path};

pub(super) struct Driver {
    kind: Kind,
    /// `None` for a factor with no history, or one that has never moved.
    regressor: Option<Regressor>,
    down: Path,
    up: Path,
}

enum Kind {
    /// One of the book's models, by its place.
    Model(usize),
    CurveShape,
    Book,
}

impl Driver {
    pub fn of_model(models: &[Arc<FactorModel>], model: usize) -> Self {
        let Envelope { down, up } = &models[model].envelope;
        // A book's only factor has nothing to lead.
        let past = models[model].past().filter(|_| models.len() > 1);
        Self {
            kind: Kind::Model(model),
            regressor: past.map(|past| past.own_sample().with_squares()).filter(Regressor::has_moved),
            down: std::array::from_fn(|day| down[day]),
            up: std::array::from_fn(|day| up[day]),
        }
    }

    pub fn of_shape(first: usize, moves: &[f64], tail_probability: f64) -> Self {
        Self::of_moves(Kind::CurveShape, Sample { first, moves }, extremes(moves, tail_probability))
    }

    /// The book's P&L, to first order. Its envelope is at least its worst two days, which the historical paths would cut
    /// short where they passed a factor's envelope. `None` if no past day moves the book.
    pub fn of_book(models: &[Arc<FactorModel>], stakes: &[Stake], tail_probability: f64) -> Option<Self> {
        let with_past = models.iter().zip(stakes).filter(|(_, stake)| stake.sensitivity != 0.0);
        let parts: Vec<(Sample, f64)> =
            with_past.filter_map(|(model, stake)| Some((model.past()?.sample(), stake.sensitivity))).collect();
        let first = parts.iter().map(|(sample, _)| sample.first).min()?;
        let end = parts.iter().map(|(sample, _)| sample.end()).max().filter(|&end| end > first)?;
        let mut pnl = vec![0.0; end - first];
        for (sample, sensitivity) in parts {
            vector::add_scaled(&mut pnl[sample.first - first..sample.end() - first], sensitivity, sample.moves);
        }
        let (fall, rise) = extremes(&pnl, tail_probability);
        let worst = vector::least(&pnl);
        Some(Self::of_moves(Kind::Book, Sample { first, moves: &pnl }, (fall.max(-worst), rise)))
    }

    /// The envelope is given for two days, and grows with the square root of time.
    fn of_moves(kind: Kind, sample: Sample, (fall, rise): (f64, f64)) -> Self {
        let path = |two_days: f64| std::array::from_fn(|day| two_days * ((day + 1) as f64 / 2.0).sqrt());
        Self { kind, regressor: Some(sample.with_squares()), down: path(-fall), up: path(rise) }
    }

    pub fn path(&self, is_up: bool) -> Path {
        if is_up { self.up } else { self.down }
    }

    /// How far a model moves when this moves by one.
    pub fn beta_of(&self, models: &[Arc<FactorModel>], model: usize) -> f64 {
        let follower = &models[model];
        match (&self.kind, self.regressor.as_ref().zip(follower.past())) {
            (&Kind::Model(own), _) if own == model => 1.0,
            (Kind::Book, Some((regressor, past))) => regressor.beta_over_all_dates(past.sample()),
            (_, Some((regressor, past))) => regressor.beta_of(past.own_sample()),
            // A curve with envelopes and no history still moves as a whole.
            (&Kind::Model(own), None) if models[own].factor.source() == follower.factor.source() => {
                share(follower.envelope.two_days().1, models[own].envelope.two_days().1)
            }
            (_, None) => 0.0,
        }
    }
}

/// The places of the models with the most at stake.
pub(super) fn largest(stakes: impl Iterator<Item = (usize, Stake)>, count: usize) -> Vec<usize> {
    let mut stakes: Vec<(usize, Stake)> = stakes.collect();
    stakes.sort_by(|(_, one), (_, other)| other.size().total_cmp(&one.size()));
    stakes.into_iter().take(count).map(|(model, _)| model).collect()
}

/// One model for each series or curve. A curve has its net stake, and is led by the term that has the most.
pub(super) fn representatives(models: &[Arc<FactorModel>], stakes: &[Stake]) -> Vec<(usize, Stake)> {
    let mut by_source = BTreeMap::new();
    for (model, &stake) in stakes.iter().enumerate() {
        let (leader, net) = by_source.entry(models[model].factor.source()).or_insert((model, Stake::default()));
        net.add(stake);
        if stake.size() > stakes[*leader].size() {
            *leader = model;
        }
    }
    by_source.into_values().collect()
}
