//! Hull and White: each past move is rescaled from the volatility of its own day to today's.

use crate::market::Moves;
use crate::math::vector;

pub(super) fn rescale(moves: &Moves, decay: f64) -> Moves<'static> {
    moves.map(moves.scenarios(), |moves| {
        let mut variance = vector::dot(moves, moves) / moves.len() as f64;
        let mut rescaled = Vec::with_capacity(moves.len());
        for &change in moves {
            rescaled.push(if change == 0.0 { 0.0 } else { change / variance.sqrt() });
            variance = decay * variance + (1.0 - decay) * change * change;
        }
        rescaled.iter_mut().for_each(|standardised| *standardised *= variance.sqrt());
        rescaled
    })
}
