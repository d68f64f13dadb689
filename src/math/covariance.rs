//! The Cholesky factor of a covariance, for turning independent draws into correlated ones.

use nalgebra::DMatrix;

use super::vector::vectorised;

/// One variable in the outcomes that are made together.
pub type Tile = [f64; TILE];
pub const TILE: usize = 16;

/// Variables multiplied at a time. A tile of each fits in the registers.
const PANEL: usize = 8;

/// Upper-triangular `R` with `RᵀR` the covariance.
pub struct Root {
    rank: usize,
    /// The rows of each few columns, down to the diagonal, so that the zeros below it cost nothing.
    panels: Vec<Vec<[f64; PANEL]>>,
}

impl Root {
    /// From observations (rows) of each variable (columns), scaled so that `XᵀX` is the covariance.
    ///
    /// The QR decomposition gives the Cholesky factor without forming the covariance, so twins, still
    /// prices and more variables than observations need no repair.
    pub fn of(observations: DMatrix<f64>) -> Self {
        let root = if observations.is_empty() { DMatrix::zeros(0, 0) } else { observations.qr().unpack_r() };
        let panel = |start: usize| {
            let row = |row| std::array::from_fn(|column| root.get((row, start + column)).map_or(0.0, |&entry| entry));
            (0..root.nrows().min(start + PANEL)).map(row).collect()
        };
        Self { rank: root.nrows(), panels: (0..root.ncols()).step_by(PANEL).map(panel).collect() }
    }

    /// How many independent draws one correlated outcome takes.
    pub fn draws(&self) -> usize {
        self.rank
    }

    /// Each variable's tile, from a tile of each draw.
    pub fn correlate(&self, draws: &[Tile]) -> impl Iterator<Item = Tile> {
        self.panels.iter().flat_map(|panel| multiply(draws, panel))
    }
}

vectorised! {
    fn multiply(draws: &[Tile], panel: &[[f64; PANEL]]) -> [Tile; PANEL] {
        let mut sums = [[0.0; TILE]; PANEL];
        for (draws, row) in draws.iter().zip(panel) {
            // Written out, since the compiler keeps the sums in registers only if it sees each by name.
            let [a, b, c, d, e, f, g, h] = &mut sums;
            let add = |sum: &mut Tile, weight: f64| (0..TILE).for_each(|at| sum[at] = draws[at].mul_add(weight, sum[at]));
            add(a, row[0]);
            add(b, row[1]);
            add(c, row[2]);
            add(d, row[3]);
            add(e, row[4]);
            add(f, row[5]);
            add(g, row[6]);
            add(h, row[7]);
        }
        sums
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
            let (root, plain) = (Root::of(x.clone()), x.clone().qr().unpack_r());
            assert!((plain.tr_mul(&plain) - x.tr_mul(&x)).amax() < 1e-12);

            let draws = DMatrix::from_fn(TILE, root.draws(), |_, _| random.random_range(-1.0..1.0));
            let correlated = root.correlate(draws.as_slice().as_chunks().0).take(variables).flatten();
            assert!((DMatrix::from_iterator(TILE, variables, correlated) - draws * plain).amax() < 1e-12);
        }
    }
}
