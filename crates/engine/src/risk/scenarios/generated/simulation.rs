//! Filtered historical simulation from today's volatility. Each step is a day of the last year, rescaled from its own
//! volatility to the path's. All factors draw the same days, which keeps their joint behaviour.

use std::ops::Range;
use std::sync::OnceLock;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::fit::LEAST_MOVES;
use crate::instruments::HORIZON;
use crate::math::garch::Garch;
use crate::math::{share, vector};
use crate::risk::scenarios::Envelope;

/// The GARCH is fitted to at most so many days.
const FITTED_DAYS: usize = 1000;

/// A day counts for at most so many standard deviations. The historical paths have the greater ones as they were, and
/// here two of them in a row would make the figure hang on the seed.
const MOST_DEVIATIONS: f64 = 4.0;

/// Most positions are closed by the second day, so the shocks of so many days are kept for other books.
const KEPT_DAYS: usize = 2;

/// A value for each day by its age, which a byte can index with no check.
type ByAge = [f64; 256];

/// For each day of the horizon, the age of the day that each path draws.
pub struct Draws([Vec<u8>; HORIZON]);

impl Draws {
    /// A path's draws do not depend on how many there are.
    pub(super) fn new(count: usize, seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut ages = [(); HORIZON].map(|()| vec![0; count]);
        for path in 0..count {
            for of_day in &mut ages {
                of_day[path] = random.random_range(0..LEAST_MOVES as u8);
            }
        }
        Self(ages)
    }

    pub fn bytes(&self) -> usize {
        self.0.iter().map(Vec::len).sum()
    }
}

/// How a factor's variance goes on from today, in units of its long-run variance.
#[derive(Clone)]
pub(super) struct Filter {
    omega: f64,
    tomorrow: f64,
    /// What each day multiplies the variance by: `β + α·z²`.
    persistence: ByAge,
    /// What turns each day's move into one at a variance of one.
    scale: ByAge,
}

impl Filter {
    pub fn fit(daily: &[f64]) -> Self {
        let daily = &daily[daily.len().saturating_sub(FITTED_DAYS)..];
        let mean_square = share(vector::dot(daily, daily), daily.len() as f64);
        let squares: Vec<f64> = daily.iter().map(|change| share(change * change, mean_square)).collect();
        let model =
            if mean_square > 0.0 { Garch::fit(&squares).0 } else { Garch { omega: 1.0, alpha: 0.0, beta: 0.0 } };
        let variances: Vec<f64> = model.variances(&squares).collect();
        let mut filter = Self {
            omega: model.omega,
            tomorrow: variances[daily.len()],
            persistence: [model.beta; 256],
            scale: [0.0; 256],
        };
        for (age, day) in (0..daily.len()).rev().take(LEAST_MOVES).enumerate() {
            let variance = variances[day].max(squares[day] / MOST_DEVIATIONS.powi(2));
            filter.persistence[age] += model.alpha * squares[day] / variance;
            filter.scale[age] = variance.sqrt().recip();
        }
        filter
    }
}

/// One factor's simulation. The terms of a curve share one filter, so that they are scaled alike.
pub(super) struct Simulation {
    omega: f64,
    tomorrow: f64,
    persistence: ByAge,
    residuals: ByAge,
    /// No book reads more paths than this.
    most_paths: usize,
    kept: OnceLock<[Vec<f64>; KEPT_DAYS]>,
}

impl Simulation {
    /// The filter and the daily moves end `gap` days before the calendar does. Those days move nothing.
    pub fn new(filter: &Filter, daily: &[f64], gap: usize, most_paths: usize) -> Self {
        let mut persistence = [1.0; 256];
        let mut residuals = [0.0; 256];
        for (age, (own_age, change)) in (gap..LEAST_MOVES).zip(daily.iter().rev().enumerate()) {
            persistence[age] = filter.persistence[own_age];
            residuals[age] = change * filter.scale[own_age];
        }
        Self {
            omega: filter.omega,
            tomorrow: filter.tomorrow,
            persistence,
            residuals,
            most_paths,
            kept: OnceLock::new(),
        }
    }

    pub fn bytes(&self) -> usize {
        size_of::<f64>() * KEPT_DAYS * self.most_paths
    }

    /// As [`Self::extend`], but the first days are simulated only once. The other arguments must be the same at each call.
    pub fn extend_from_kept(
        &self,
        days: &mut [Vec<f64>],
        draws: &Draws,
        paths: Range<usize>,
        envelope: &Envelope,
        is_price: bool,
    ) {
        if days.len() > KEPT_DAYS {
            return self.extend(days, draws, paths, envelope, is_price);
        }
        let kept = self.kept.get_or_init(|| {
            let mut kept: [Vec<f64>; KEPT_DAYS] = Default::default();
            self.extend(&mut kept, draws, 0..self.most_paths, envelope, is_price);
            kept
        });
        for (shocks, kept) in days.iter_mut().zip(kept) {
            shocks.extend_from_slice(&kept[paths.clone()]);
        }
    }

    /// Adds some paths' shocks to the list of each day.
    pub fn extend(
        &self,
        days: &mut [Vec<f64>],
        draws: &Draws,
        paths: Range<usize>,
        envelope: &Envelope,
        is_price: bool,
    ) {
        let mut variances = vec![self.tomorrow; paths.len()];
        let mut totals = vec![0.0; paths.len()];
        for (day, shocks) in days.iter_mut().enumerate() {
            step(self, &draws.0[day][paths.clone()], &mut variances, &mut totals, if is_price { 1.0 } else { 0.0 });
            let (down, up) = (envelope.down[day], envelope.up[day]);
            shocks.extend(totals.iter().map(|total| total.max(down).min(up)));
        }
    }
}

vector::vectorised! {
    // `compounding` is one for returns, and zero for changes that add up.
    fn step(simulation: &Simulation, ages: &[u8], variances: &mut [f64], totals: &mut [f64], compounding: f64) {
        for ((&age, variance), total) in ages.iter().zip(variances).zip(totals) {
            let change = simulation.residuals[usize::from(age)] * variance.sqrt();
            *total += change.max(-1.0) * (1.0 + compounding * *total);
            *variance = simulation.omega + simulation.persistence[usize::from(age)] * *variance;
        }
    }
}
