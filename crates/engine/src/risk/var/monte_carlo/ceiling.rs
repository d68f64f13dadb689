//! A cheaper book that never loses less: its convex exposures, such as shares and bonds held, are taken to first order.

use super::generator::Generator;
use crate::instruments::Exposure;
use crate::market::FactorId;
use crate::math::product::Tile;
use crate::math::vector;
use crate::risk::PricedBook;

pub struct Ceiling<'a> {
    priced: &'a PricedBook<'a>,
    generator: Generator,
    exposures: Vec<Exposure>,
    /// The rates that discount the payments taken to first order.
    rates: Vec<FactorId>,
    /// A change that takes the lowest of those rates halfway to −100%, where a payment has no value to bound.
    lowest_change: f64,
}

impl<'a> Ceiling<'a> {
    /// `None` where under a quarter of the exposures are convex, so that it would save little.
    pub fn new(priced: &'a PricedBook, whole: &Generator) -> Option<Self> {
        let (convex, others): (Vec<Exposure>, Vec<Exposure>) =
            priced.exposures.iter().cloned().partition(|exposure| exposure.is_convex(&priced.history.factors));
        if 4 * convex.len() < priced.exposures.len() || priced.factors.is_empty() {
            return None;
        }
        let mut rates = Vec::new();
        let mut lowest_rate = 0.0f64;
        for exposure in &convex {
            if let Exposure::Discounted(payment) = exposure {
                rates.extend([payment.term.near, payment.term.far]);
                lowest_rate = lowest_rate.min(payment.rate);
            }
        }
        rates.sort_unstable();
        rates.dedup();
        let needed = others.iter().flat_map(Exposure::sensitivities).map(|(factor, _)| factor).chain(rates.clone());
        let (generator, first_order) = whole.part(needed, &convex);
        let mut exposures = vec![first_order];
        exposures.extend(others);
        Some(Self { priced, generator, exposures, rates, lowest_change: -0.5 * (1.0 + lowest_rate) })
    }

    /// No less than the book's loss on each of up to a block of paths. `None` if the book may have no value on one.
    pub fn losses(&self, paths: &[usize], buffer: &mut Vec<Tile>) -> Option<Vec<f64>> {
        let moves = self.generator.moves(paths, buffer);
        let has_value = self.rates.iter().all(|&rate| vector::least(moves.of(rate)) > self.lowest_change);
        if !has_value {
            return None;
        }
        let losses = self.priced.losses(&self.exposures, &moves).ok()?;
        Some(losses.into_iter().map(|loss| loss + self.priced.beyond_rounding()).collect())
    }
}
