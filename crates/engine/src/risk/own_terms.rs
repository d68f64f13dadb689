//! A book's terms that lie between vertices, and its options' points on surfaces. Under historical moves each is a factor
//! of its own, or the risk of one against a near one would vanish.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::rolling;
use crate::error::{Code, Error, Result};
use crate::instruments::{Exposure, OptionExposure, Priced, Term};
use crate::market::{FactorId, Factors, History, Moves, SurfacePoint, Window};
use crate::message;

/// The most terms times dates whose moves are held at once, which is 400 MB.
const MOST_MOVES: usize = 50_000_000;

/// Monte Carlo holds about so many paths of every term at a time, however short its window is.
const PATHS_IN_MEMORY: usize = 1000;

/// Each run of terms starts with a search of every date's curve, which so many of them repay.
const TERMS_PER_THREAD: usize = 400;

#[derive(Default)]
pub struct OwnTerms {
    /// The id of the first term, which follows those of the history's factors.
    first_id: FactorId,
    /// Each once, by curve and then by days.
    terms: Vec<Term>,
    /// Each once, with the volatility whose surfaces it is on, in order. Their ids follow those of the terms.
    points: Vec<(FactorId, SurfacePoint)>,
}

impl OwnTerms {
    pub fn of(positions: &[Priced], factors: &Factors) -> Self {
        let exposures = || positions.iter().flat_map(|position| &position.exposures);
        let mut terms: Vec<Term> = exposures().flat_map(Exposure::terms).collect();
        // What is due today moves with no rate, and an LFT's term is on its own spread.
        terms.retain(|term| {
            term.days > 0.0 && factors[term.near].term().is_some_and(|vertex| term.days != f64::from(vertex))
        });
        terms.sort_unstable_by(in_order);
        terms.dedup();
        let mut points: Vec<_> = exposures().filter_map(Exposure::as_option).filter_map(point_of).collect();
        points.sort_unstable_by(points_in_order);
        points.dedup();
        Self { first_id: factors.len(), terms, points }
    }

    pub fn count(&self) -> usize {
        self.terms.len() + self.points.len()
    }

    fn first_point_id(&self) -> FactorId {
        self.first_id + self.terms.len()
    }

    /// The factor of an option's point on a surface, if it is on one.
    pub fn point_id(&self, option: &OptionExposure) -> Option<FactorId> {
        let point = point_of(option)?;
        Some(self.first_point_id() + self.points.binary_search_by(|own| points_in_order(own, &point)).ok()?)
    }

    /// The history's volatility that a point's factor belongs to. Any other factor is its own origin.
    pub fn origin(&self, factor: FactorId) -> FactorId {
        let point = factor.checked_sub(self.first_point_id()).and_then(|place| self.points.get(place));
        point.map_or(factor, |&(volatility, _)| volatility)
    }

    /// The term, by its vertices, that a factor stands for.
    pub fn term(&self, factor: FactorId) -> Option<Term> {
        self.terms.get(factor.checked_sub(self.first_id)?).copied()
    }

    /// The factor of a term that is given by its vertices, if it has one of its own.
    pub fn id(&self, term: &Term) -> Option<FactorId> {
        let place = self.terms.binary_search_by(|own| in_order(own, term)).ok()?;
        Some(self.first_id + place)
    }

    /// Each of these factors with one of the history's that it is reported under, and that one's share of it.
    pub fn shares(&self) -> impl Iterator<Item = (FactorId, FactorId, f64)> {
        let of_term =
            |(id, term): (FactorId, &Term)| term.by_vertex(1.0).map(move |(vertex, share)| (id, vertex, share));
        let points = (self.first_point_id()..).zip(&self.points).map(|(id, &(volatility, _))| (id, volatility, 1.0));
        (self.first_id..).zip(&self.terms).flat_map(of_term).chain(points)
    }

    /// Makes the positions' exposures follow these factors in place of their vertices and volatilities.
    pub fn attach(&self, positions: &mut [Priced]) {
        for exposure in positions.iter_mut().flat_map(|position| &mut position.exposures) {
            for term in exposure.terms_mut() {
                if let Some(id) = self.id(term) {
                    *term = Term::on(id, term.days);
                }
            }
            if let Exposure::Option(option) = exposure
                && let Some(id) = self.point_id(option)
            {
                option.volatility = id;
            }
        }
    }

    /// Adds the moves of each term whose vertices move. `factors` are those that the terms were found among, and
    /// `history` may be of another period.
    pub fn add_moves(&self, factors: &Factors, history: &History, window: Window, moves: &mut Moves) -> Result<()> {
        if self.count() == 0 {
            return Ok(());
        }
        self.check_size(window)?;
        moves.widen(self.first_id + self.count());
        let mut next_id = self.first_id;
        for terms in self.terms.chunk_by(|one, other| factors[one.near].curve() == factors[other.near].curve()) {
            if moves.moves(terms[0].near)
                && let Some(vertex) = history.factors.id(&factors[terms[0].near])
            {
                let days: Vec<f64> = terms.iter().map(|term| term.days).collect();
                let runs = days.par_chunks(TERMS_PER_THREAD).map(|days| history.term_moves(vertex, days, window));
                for (id, column) in (next_id..).zip(rolling::in_order(runs)?.into_iter().flatten()) {
                    moves.set(id, column);
                }
            }
            next_id += terms.len();
        }
        for on_one_surface in self.points.chunk_by(|one, other| one.0 == other.0) {
            let (volatility, _) = on_one_surface[0];
            if moves.moves(volatility)
                && let Some(surfaces) = history.market.surfaces_behind(&factors[volatility])
            {
                let points: Vec<SurfacePoint> = on_one_surface.iter().map(|&(_, point)| point).collect();
                for (id, column) in
                    (next_id..).zip(history.surface_moves(surfaces, &points, window, moves.of(volatility)))
                {
                    moves.set(id, column);
                }
            }
            next_id += on_one_surface.len();
        }
        Ok(())
    }

    fn check_size(&self, window: Window) -> Result<()> {
        let most = MOST_MOVES / window.depth().max(PATHS_IN_MEMORY);
        if self.count() <= most {
            return Ok(());
        }
        let message = message!(
            too_many_terms,
            "the book has {count} different terms, and this window allows {most}; shorten `window`, or set \
             `curve_moves: \"vertices\"`",
            "a carteira tem {count} prazos diferentes, e esta janela permite {most}; reduza `window` ou defina \
             `curve_moves: \"vertices\"`",
            count = self.count(),
            most,
        );
        Err(Error::new(Code::LimitExceeded, message))
    }
}

fn in_order(one: &Term, other: &Term) -> Ordering {
    one.near.cmp(&other.near).then(one.days.total_cmp(&other.days))
}

fn point_of(option: &OptionExposure) -> Option<(FactorId, SurfacePoint)> {
    option.on_surface.map(|point| (option.volatility, point))
}

fn points_in_order(one: &(FactorId, SurfacePoint), other: &(FactorId, SurfacePoint)) -> Ordering {
    one.0.cmp(&other.0).then(one.1.days.total_cmp(&other.1.days)).then(one.1.delta.total_cmp(&other.1.delta))
}
