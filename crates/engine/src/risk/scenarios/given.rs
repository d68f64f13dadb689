//! Finding a book's factors in a set whose shocks were given.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::kinship::{self, CarryRate, Kinship};
use super::source::Source;
use super::{Envelope, Paths, ScenarioSet};
use crate::error::{Result, Warnings};
use crate::instruments::{Book, Term};
use crate::market::{Factor, Symbol};
use crate::math::vector;
use crate::risk::{PricedBook, shocks};
use crate::securities::Securities;

/// The names that move a factor, among those that have shocks. An ETF with none of its own takes its index's.
pub(super) fn names_for(
    factor: &Factor,
    securities: &Securities,
    is_given: impl Fn(&Symbol) -> bool,
    warnings: &mut Warnings,
) -> Vec<Symbol> {
    let names = shocks::names_for(factor, securities, &is_given, warnings);
    if let Factor::Price(symbol) = factor
        && names.is_empty()
        && let Some(underlying) = Kinship::of(symbol, securities).names().find(|name| is_given(name))
    {
        shocks::warn_of_proxy(symbol, underlying, warnings);
        return vec![underlying.clone()];
    }
    names
}

/// The part of a stored set that some factors can need.
pub fn names_wanted(
    factors: &[Factor],
    securities: &Securities,
    is_given: impl Fn(&Symbol) -> bool,
) -> BTreeSet<Symbol> {
    let carry_curves: BTreeSet<_> = kinship::requirements(factors, securities).minor_curves.into_iter().collect();
    let mut wanted: BTreeSet<Factor> = carry_curves.iter().flat_map(Factor::vertices).collect();
    wanted.extend(factors.iter().cloned());
    // The calculation raises the warnings itself, when it applies the shocks.
    wanted.iter().flat_map(|factor| names_for(factor, securities, &is_given, &mut Warnings::default())).collect()
}

impl ScenarioSet {
    /// `None` if no scenario moves the factor.
    pub(super) fn source_of(
        &self,
        factor: &Factor,
        book: &Book,
        priced_book: &PricedBook,
        warnings: &mut Warnings,
    ) -> Result<Option<Source>> {
        let names = names_for(factor, &book.securities, |name| self.paths.contains_key(name), warnings);
        let Some(paths) = self.sum_of(&names, factor)? else { return Ok(None) };
        let mut carry = Vec::new();
        if let Factor::Price(symbol) = factor
            && names[0] != *symbol
            && Kinship::of(symbol, &book.securities).underlying.contains(&names[0])
        {
            for rate in kinship::carry_of(symbol, book, priced_book, warnings) {
                match self.paths_at(&rate)? {
                    Some(paths) => carry.push((Source::Stored(paths), rate)),
                    None => kinship::warn_of_still_carry(&rate.curve, warnings),
                }
            }
        }
        Ok(Some(Source::Stored(paths).carried(carry)))
    }

    pub(super) fn envelope_of(&self, factor: &Factor, securities: &Securities) -> Result<Option<Envelope>> {
        let names = names_for(factor, securities, |name| self.paths.contains_key(name), &mut Warnings::default());
        Ok(self.sum_of(&names, factor)?.map(|paths| paths.envelope.clone()))
    }

    /// The shocks of a curve and of its vertex add up.
    fn sum_of(&self, names: &[Symbol], factor: &Factor) -> Result<Option<Arc<Paths>>> {
        let add = |a: Arc<Paths>, b: Arc<Paths>| {
            Arc::new(Paths::new(a.shocks.iter().zip(&b.shocks).map(|(a, b)| a + b).collect()))
        };
        let paths = names.iter().map(|name| self.paths[name].clone()).reduce(add);
        for &shock in paths.iter().flat_map(|paths| paths.envelope.down.iter().chain(&paths.envelope.up)) {
            shocks::check_size(factor, shock).map_err(|error| error.at("scenario_set"))?;
        }
        Ok(paths)
    }

    /// A curve's shocks at a future's term, between those of its vertices.
    fn paths_at(&self, rate: &CarryRate) -> Result<Option<Arc<Paths>>> {
        let mut blend: Option<Vec<f64>> = None;
        for (vertex, weight) in Term::among_vertices(0, rate.days).by_vertex(1.0) {
            let factor = Factor::Vertex(rate.curve.clone(), vertex);
            let is_given = |name: &Symbol| self.paths.contains_key(name);
            let names = names_for(&factor, &Securities::default(), is_given, &mut Warnings::default());
            if let Some(paths) = self.sum_of(&names, &factor)? {
                let blend = blend.get_or_insert_with(|| vec![0.0; paths.shocks.len()]);
                vector::add_scaled(blend, weight, &paths.shocks);
            }
        }
        Ok(blend.map(|shocks| Arc::new(Paths::new(shocks))))
    }
}
