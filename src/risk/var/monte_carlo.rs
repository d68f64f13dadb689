//! Full revaluation under simulated log returns and rate changes with the window's covariance.

use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_distr::ChiSquared;
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};
use rayon::prelude::*;

use super::estimate::Estimate;
use super::{Model, historical};
use crate::error::Result;
use crate::market::{FactorId, Moves};
use crate::math::covariance::{Root, TILE};
use crate::math::elementary::exp_m1;
use crate::math::tail::{self, Quantile};
use crate::math::{age_weights, normal, vector};
use crate::risk::{Day, Progress};

/// Paths simulated at a time: few enough to stay in cache, so memory does not grow with the paths.
pub(super) const BLOCK: usize = 256;

#[derive(Clone, Debug)]
pub(super) struct MonteCarlo {
    pub paths: usize,
    pub seed: u64,
    /// Of an EWMA covariance; `None` for the sample covariance.
    pub decay: Option<f64>,
    pub sample_mean: bool,
    pub degrees_of_freedom: Option<f64>,
    pub quantile: Quantile,
}

/// The simulated paths. Each has its own random stream, so any of them can be made again, on any thread.
pub(super) struct Paths<'a> {
    method: &'a MonteCarlo,
    day: &'a Day<'a>,
    p: f64,
    root: Root,
    /// Each of the day's factors' mean move over the horizon.
    drifts: Vec<f64>,
    seed: u64,
}

impl MonteCarlo {
    pub fn paths<'a>(&'a self, model: &Model, day: &'a Day, history: &Moves) -> Paths<'a> {
        let (n, horizon) = (history.scenarios(), model.horizon_days as f64);
        let means: Vec<f64> = day.factors.iter().map(|&factor| vector::mean(history.of(factor))).collect();
        let weights = self.decay.map_or_else(|| vec![1.0 / (n as f64 - 1.0); n], |decay| age_weights(n, decay));
        let scales: Vec<f64> = weights.iter().map(|weight| (weight * horizon).sqrt()).collect();
        let observations = DMatrix::from_fn(n, means.len(), |date, column| {
            let centre = if self.decay.is_some() { 0.0 } else { means[column] };
            scales[date] * (history.of(day.factors[column])[date] - centre)
        });
        Paths {
            method: self,
            day,
            p: model.confidence.tail(),
            root: Root::of(observations),
            drifts: means.iter().map(|mean| if self.sample_mean { horizon * mean } else { 0.0 }).collect(),
            seed: SplitMix64::seed_from_u64(self.seed).random(),
        }
    }
}

impl Paths<'_> {
    /// The factors' moves on some paths. They are written into `buffer`, which can be used again.
    pub fn moves<'b>(&self, paths: impl ExactSizeIterator<Item = usize>, buffer: &'b mut Vec<f64>) -> Moves<'b> {
        let (count, rank, factors) = (paths.len(), self.root.draws(), &self.day.factors);
        let mut moves = Moves::still(self.day.history.factors.len(), count);
        if rank == 0 {
            return moves;
        }
        let (paths, stride): (Vec<usize>, _) = (paths.collect(), count.next_multiple_of(TILE));
        let mut draws = vec![[[0.0; TILE]; 2]; rank.div_ceil(2)];
        buffer.resize(stride * factors.len(), 0.0);
        for (tile, paths) in paths.chunks(TILE).enumerate() {
            let paths = std::array::from_fn(|at| paths[at % paths.len()] as u64);
            normal::draw(self.seed, &paths, &paths.map(|path| self.deviation(path)), &mut draws);
            for (column, correlated) in buffer.chunks_mut(stride).zip(self.root.correlate(draws.as_flattened())) {
                column[tile * TILE..][..TILE].copy_from_slice(&correlated);
            }
        }
        for ((column, &factor), &drift) in buffer.chunks_mut(stride).zip(factors).zip(&self.drifts) {
            self.finish_moves(factor, drift, column);
            moves.set(factor, &column[..count]);
        }
        moves
    }

    /// One chi-squared draw for the whole path makes the factors jointly Student's t, with unit variance.
    fn deviation(&self, path: u64) -> f64 {
        let student = |freedom: f64| {
            let mut stream = Xoshiro256PlusPlus::seed_from_u64((!self.seed).wrapping_add(path));
            Some(((freedom - 2.0) / stream.sample(ChiSquared::new(freedom).ok()?)).sqrt())
        };
        self.method.degrees_of_freedom.and_then(student).unwrap_or(1.0)
    }

    fn finish_moves(&self, factor: FactorId, drift: f64, column: &mut [f64]) {
        if self.day.history.factors[factor].is_price() {
            into_simple_returns(column, drift);
        } else {
            column.iter_mut().for_each(|change| *change += drift);
        }
    }

    /// The book's loss on every path. Those of the first paths may be `known` already.
    pub fn losses(&self, known: &[f64], progress: &Progress) -> Result<Vec<f64>> {
        let (mut losses, blocks) = (vec![0.0; self.method.paths], progress.steps(self.method.paths.div_ceil(BLOCK)));
        losses.par_chunks_mut(BLOCK).enumerate().try_for_each_init(Vec::new, |buffer, (block, losses)| {
            blocks.next()?;
            if let Some(known) = known.get(block * BLOCK..block * BLOCK + losses.len()) {
                losses.copy_from_slice(known);
                return Ok(());
            }
            let moves = self.moves(block * BLOCK..block * BLOCK + losses.len(), buffer);
            self.day.losses(&self.day.legs, &moves).map(|block| losses.copy_from_slice(&block))
        })?;
        Ok(losses)
    }

    /// The first paths, kept whole for stand-alone figures: all of them, unless that would take too much memory.
    pub fn sample(&self) -> Moves<'static> {
        let widest = self.day.factors.len().max(self.day.positions.len()).max(1);
        let count = self.method.paths.min((2_000_000 / widest).max(10_000));
        let block = |buffer: &mut Vec<f64>, block: usize| {
            let moves = self.moves(block * BLOCK..count.min((block + 1) * BLOCK), buffer);
            moves.map(moves.scenarios(), <[f64]>::to_vec)
        };
        let blocks: Vec<Moves> = (0..count.div_ceil(BLOCK)).into_par_iter().map_init(Vec::new, block).collect();
        let column = |&factor: &FactorId| blocks.iter().map(|block| block.of(factor)).collect::<Vec<_>>().concat();
        let columns: Vec<Vec<f64>> = self.day.factors.par_iter().map(column).collect();
        let mut sample = Moves::still(self.day.history.factors.len(), count);
        self.day.factors.iter().zip(columns).for_each(|(&factor, column)| sample.set(factor, column));
        sample
    }

    pub fn summarise(&self, losses: &[f64]) -> Estimate {
        historical::equally_likely(losses, self.p, self.method.quantile)
    }

    /// VaR's rank is binomial, so its standard error is one deviation of rank times the spacing of the losses there.
    pub fn standard_error(&self, losses: &[f64]) -> f64 {
        let rank = losses.len() as f64 * self.p;
        let deviation = (rank * (1.0 - self.p)).sqrt();
        let worst = tail::worst(losses, (rank + 2.0 * deviation).ceil() as usize + 1);
        let (above, below) = ((rank - 2.0 * deviation).max(0.0) as usize, worst.len() - 1);
        deviation * (worst[above].1 - worst[below].1) / (below - above) as f64
    }
}

vector::vectorised! {
    fn into_simple_returns(log_returns: &mut [f64], drift: f64) {
        for change in log_returns {
            *change = exp_m1(*change + drift);
        }
    }
}
