//! A curve's level, slope and curvature: the first three principal components of its vertices' two-day moves.

use nalgebra::DMatrix;

use super::regression::Sample;
use super::{Generator, Subject};
use crate::error::Result;
use crate::market::{CurveName, Factor, VERTICES};
use crate::math::vector;

/// A component with less than this share of the first's variance is rounding, as in a curve that is always flat.
const NEGLIGIBLE: f64 = 1e-9;

/// What each component is called when it falls and when it rises.
pub(super) const SHAPE_NAMES: [[&str; 2]; 3] = [["down", "up"], ["flatter", "steeper"], ["dipped", "humped"]];

pub(super) struct Shapes {
    /// The place in the calendar of the first move.
    pub first: usize,
    /// Each component's two-day moves.
    pub scores: Vec<Vec<f64>>,
}

impl Generator {
    /// `None` for a curve with no history.
    pub(super) fn shapes_of(&self, curve: &CurveName) -> Result<Option<Shapes>> {
        let models =
            Factor::vertices(curve).map(|vertex| self.model(&Subject::of(vertex))).collect::<Result<Vec<_>>>()?;
        let Some(samples) = models.iter().map(|model| Some(model.past()?.sample())).collect::<Option<Vec<Sample>>>()
        else {
            return Ok(None);
        };
        let count = VERTICES.len();
        let products =
            DMatrix::from_fn(count, count, |row, column| vector::dot(samples[row].moves, samples[column].moves));
        let Some(eigen) = products.try_symmetric_eigen(f64::EPSILON, 10_000) else { return Ok(None) };
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));

        let mut scores = Vec::new();
        for (shape, &component) in order.iter().take(SHAPE_NAMES.len()).enumerate() {
            if eigen.eigenvalues[component] <= NEGLIGIBLE * eigen.eigenvalues[order[0]] {
                break;
            }
            let loadings = eigen.eigenvectors.column(component);
            let (short, middle, long) = (loadings[3], loadings[count / 2], loadings[count - 1]);
            let sign = [short + middle + long, long - short, 2.0 * middle - short - long][shape].signum();
            let mut score = vec![0.0; samples[0].moves.len()];
            for (sample, loading) in samples.iter().zip(loadings.iter()) {
                vector::add_scaled(&mut score, sign * loading, sample.moves);
            }
            scores.push(score);
        }
        Ok(Some(Shapes { first: samples[0].first, scores }))
    }
}
