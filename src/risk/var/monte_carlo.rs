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
use crate::math::covariance::Root;
use crate::math::elementary::exp_m1;
use crate::math::product::{TILE, Tile};
use crate::math::tail::{Quantile, Sample};
use crate::math::{age_weights, normal, ranking, vector};
use crate::risk::{Day, Progress};

/// Paths simulated at a time: few enough to stay in cache, so memory does not grow with the paths.
pub(super) const BLOCK: usize = 256;
const TILES: usize = BLOCK / TILE;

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

/// Room for each factor's moves on a block of paths.
type Columns<'b> = Vec<&'b mut [Tile]>;

impl Paths<'_> {
    /// The factors' moves on up to a block of paths. They are written into `buffer`, which can be used again.
    pub fn moves<'b>(&self, paths: impl Iterator<Item = usize>, buffer: &'b mut Vec<Tile>) -> Moves<'b> {
        // A tile between columns keeps them from all falling in the same few sets of the cache.
        buffer.resize((TILES + 1) * self.day.factors.len(), [0.0; TILE]);
        self.simulate(&paths.collect::<Vec<_>>(), buffer.chunks_mut(TILES + 1).collect())
    }

    fn simulate<'b>(&self, paths: &[usize], mut columns: Columns<'b>) -> Moves<'b> {
        let mut draws = vec![[[0.0; TILE]; 2]; self.root.draws().div_ceil(2)];
        for (tile, paths) in paths.chunks(TILE).enumerate() {
            let paths = std::array::from_fn(|at| *paths.get(at).unwrap_or(&0) as u64);
            normal::draw(self.seed, &paths, &paths.map(|path| self.deviation(path)), &mut draws);
            self.root.correlate(draws.as_flattened(), &mut columns, tile);
        }
        let mut moves = Moves::still(self.day.history.factors.len(), paths.len());
        for ((column, &factor), &drift) in columns.into_iter().zip(&self.day.factors).zip(&self.drifts) {
            let column = &mut column.as_flattened_mut()[..paths.len()];
            self.finish_moves(factor, drift, column);
            moves.set(factor, &*column);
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

    /// The book's loss on every path, and the moves on the first `kept`.
    pub fn losses(&self, kept: usize, progress: &Progress) -> Result<(Vec<f64>, Moves<'static>)> {
        let (mut losses, steps) = (vec![0.0; self.method.paths], progress.steps(self.method.paths.div_ceil(BLOCK)));
        let room = |_| vec![0.0; kept.next_multiple_of(BLOCK)];
        let mut columns: Vec<Vec<f64>> = self.day.factors.par_iter().map(room).collect();
        let mut blocks: Vec<Columns> = losses.chunks(BLOCK).map(|_| Vec::new()).collect();
        for column in &mut columns {
            blocks
                .iter_mut()
                .zip(column.as_chunks_mut().0.chunks_mut(TILES))
                .for_each(|(block, part)| block.push(part));
        }
        // In short runs, so that a thread which is held up leaves its share to the others.
        let blocks = losses.par_chunks_mut(BLOCK).zip(blocks).enumerate().with_max_len(8);
        blocks.try_for_each_init(Vec::new, |buffer, (block, (losses, columns))| {
            steps.next()?;
            let paths = block * BLOCK..block * BLOCK + losses.len();

            let moves = if columns.is_empty() {
                self.moves(paths, buffer)
            } else {
                self.simulate(&paths.collect::<Vec<_>>(), columns)
            };
            self.day.losses(&self.day.legs, &moves).map(|block| losses.copy_from_slice(&block))
        })?;
        let mut sample = Moves::still(self.day.history.factors.len(), kept);
        for (&factor, mut column) in self.day.factors.iter().zip(columns) {
            column.truncate(kept);
            sample.set(factor, column);
        }
        Ok((losses, sample))
    }

    /// How many paths to keep whole for stand-alone figures: all of them, unless that would take too much memory.
    pub fn standalone_paths(&self) -> usize {
        let widest = self.day.factors.len().max(self.day.positions.len()).max(1);
        self.method.paths.min((2_000_000 / widest).max(10_000))
    }

    pub fn summarise(&self, losses: &[f64]) -> Estimate {
        historical::equally_likely(&mut Sample::new(losses), self.p, self.method.quantile)
    }

    /// VaR's rank is binomial, so its standard error is one deviation of rank times the spacing of the losses there.
    pub fn standard_error(&self, losses: &[f64]) -> f64 {
        let rank = losses.len() as f64 * self.p;
        let deviation = (rank * (1.0 - self.p)).sqrt();
        let worst = ranking::worst(losses, (rank + 2.0 * deviation).ceil() as usize + 1);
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
