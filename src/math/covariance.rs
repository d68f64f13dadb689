//! The Cholesky factor of a covariance, for turning independent draws into correlated ones.

use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut};

/// Columns multiplied at a time, so that the zeros below the diagonal are mostly skipped.
const PANEL: usize = 32;

/// Upper-triangular `R` with `RᵀR` the covariance.
pub struct Root(DMatrix<f64>);

impl Root {
    /// From observations (rows) of each variable (columns), scaled so that `XᵀX` is the covariance.
    ///
    /// The QR decomposition gives the Cholesky factor without forming the covariance, so twins, still
    /// prices and more variables than observations need no repair.
    pub fn of(observations: DMatrix<f64>) -> Self {
        Self(if observations.is_empty() { DMatrix::zeros(0, 0) } else { observations.qr().unpack_r() })
    }

    /// How many independent draws one correlated outcome takes.
    pub fn draws(&self) -> usize {
        self.0.nrows()
    }

    /// Both `draws` and `correlated` hold one column of `outcomes` after another.
    pub fn correlate(&self, draws: &[f64], outcomes: usize, correlated: &mut [f64]) {
        let (rank, variables) = self.0.shape();
        let draws = DMatrixView::from_slice(draws, outcomes, rank);
        let mut correlated = DMatrixViewMut::from_slice(correlated, outcomes, variables);
        for start in (0..variables).step_by(PANEL) {
            let width = PANEL.min(variables - start);
            let depth = rank.min(start + width);
            let panel = self.0.view((0, start), (depth, width));
            correlated.columns_mut(start, width).gemm(1.0, &draws.columns(0, depth), &panel, 0.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::math::seeded;

    #[test]
    fn the_root_reproduces_a_singular_covariance_and_matches_a_plain_product() {
        let mut random = seeded(3);
        for (days, variables) in [(50, 4), (10, 70), (90, 75), (2, 3)] {
            let mut x = DMatrix::from_fn(days, variables, |_, _| random.random_range(-1.0..1.0));
            x.column_mut(0).fill(0.0);
            let twin = x.column(1).clone_owned();
            x.set_column(2, &twin);
            let root = Root::of(x.clone());
            assert!((root.0.tr_mul(&root.0) - x.tr_mul(&x)).amax() < 1e-12);

            for outcomes in [1, 3, 40] {
                let draws = DMatrix::from_fn(outcomes, root.draws(), |_, _| random.random_range(-1.0..1.0));
                let mut correlated = DMatrix::zeros(outcomes, variables);
                root.correlate(draws.as_slice(), outcomes, correlated.as_mut_slice());
                assert!((correlated - draws * &root.0).amax() < 1e-12);
            }
        }
    }
}
