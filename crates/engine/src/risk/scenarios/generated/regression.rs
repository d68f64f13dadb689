//! Regressions through the origin of one series of moves on another, over the dates that both have.

use crate::math::{share, vector};

/// Fewer dates in common than this show no tie.
const LEAST_OVERLAP: usize = 60;

/// Moves from consecutive places of the calendar.
#[derive(Clone, Copy)]
pub(super) struct Sample<'a> {
    pub first: usize,
    pub moves: &'a [f64],
}

impl Sample<'_> {
    pub fn end(&self) -> usize {
        self.first + self.moves.len()
    }

    pub fn between(&self, first: usize, end: usize) -> &[f64] {
        &self.moves[first - self.first..end - self.first]
    }

    pub fn with_squares(self) -> Regressor {
        let mut sum = 0.0;
        let mut squares = vec![sum];
        squares.extend(self.moves.iter().map(|change| {
            sum += change * change;
            sum
        }));
        Regressor { first: self.first, moves: self.moves.to_vec(), squares }
    }
}

/// What others are regressed on.
pub(super) struct Regressor {
    first: usize,
    moves: Vec<f64>,
    /// The sum of the squared moves before each.
    squares: Vec<f64>,
}

impl Regressor {
    /// The sums of products and of its own squares, over the dates in common.
    fn sums(&self, other: Sample) -> (f64, f64) {
        let own = Sample { first: self.first, moves: &self.moves };
        let first = own.first.max(other.first);
        let end = own.end().min(other.end());
        if end < first + LEAST_OVERLAP {
            return (0.0, 0.0);
        }
        let squares = self.squares[end - self.first] - self.squares[first - self.first];
        (vector::dot(own.between(first, end), other.between(first, end)), squares)
    }

    pub fn has_moved(&self) -> bool {
        self.squares[self.moves.len()] > 0.0
    }

    pub fn beta_of(&self, other: Sample) -> f64 {
        let (products, squares) = self.sums(other);
        share(products, squares)
    }

    /// The same, taking the other to have stood still on the dates that it lacks.
    pub fn beta_over_all_dates(&self, other: Sample) -> f64 {
        let (products, _) = self.sums(other);
        share(products, self.squares[self.moves.len()])
    }
}
