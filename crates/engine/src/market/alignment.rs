//! The caller's choices for lining series up: which dates count, and what stands in for a short history.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::column::Proxy;
use super::timeline::Timeline;
use super::{CurveMoves, CurveName, Date, Factor, Market, Series, Source, Symbol};
use crate::error::Result;
use crate::message::{Message, ToArgument};

#[derive(Clone, Debug)]
pub struct Alignment {
    pub calendar: Option<Symbol>,
    pub max_stale_days: usize,
    pub curve_moves: CurveMoves,
    /// A series borrows its moves from a series, and a curve from a curve.
    pub proxies: BTreeMap<Symbol, Symbol>,
    /// For young series: the history that stands in unless `proxies` names another, and what to call it.
    pub earlier: BTreeMap<Symbol, (Message, Arc<Series>)>,
    /// The factors that borrow from their class. A curve is here as its one-year vertex.
    pub borrowed: BTreeMap<Factor, Borrowed>,
    /// Yields, spreads and volatilities that are too young for a figure, and so count as having no history.
    pub held_still: BTreeSet<Factor>,
}

/// Which of a factor's moves are not its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Borrowed {
    All,
    /// Those since its own series stopped.
    Recent,
    /// Only those from before its own series starts.
    Earlier,
}

/// The dates wanted: from the last on or before `from`, and `depth` dates before that, up to `to`.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub from: Date,
    pub to: Date,
    pub depth: usize,
}

impl Alignment {
    pub fn borrowing_of(&self, factor: &Factor) -> Option<Borrowed> {
        match factor.curve() {
            Some(curve) => self.borrowed.get(&Factor::one_year(curve)).copied(),
            None => self.borrowed.get(factor).copied(),
        }
    }

    /// The calendar of some factors.
    pub fn dates(&self, market: &Market, factors: &[Factor], span: Span) -> Result<Vec<Date>> {
        Ok(self.timeline(market, factors, span)?.dates)
    }

    pub(super) fn timeline(&self, market: &Market, factors: &[Factor], span: Span) -> Result<Timeline> {
        if let Some(symbol) = &self.calendar {
            let calendar = market.series(symbol).map_err(|error| error.at("calendar"))?;
            return Ok(Timeline::new(&[calendar], &[], span));
        }
        let mut own = Vec::with_capacity(factors.len());
        let mut proxies = Vec::new();
        for factor in factors {
            if let Ok(series) = market.levels(factor) {
                own.push(series);
            }
            if let Ok(Some(proxy)) = self.proxy(market, factor) {
                proxies.push(proxy.series);
            }
        }
        Ok(Timeline::new(&own, &proxies, span))
    }

    /// The series that a factor's moves come from: its own, and then its proxy's. There is at least one.
    pub fn series_behind<'m>(&'m self, market: &'m Market, factor: &Factor) -> Result<Vec<&'m Series>> {
        let lent = self.proxy(market, factor)?.map(|proxy| proxy.series);
        match (market.levels(factor), lent) {
            (Err(_), Some(lent)) if factor.is_optional() => Ok(vec![lent]),
            (own, _) => Ok([own?].into_iter().chain(lent).collect()),
        }
    }

    /// The history that stands in for a factor before its own starts.
    pub(super) fn proxy<'m>(&'m self, market: &'m Market, factor: &Factor) -> Result<Option<Proxy<'m>>> {
        let source = factor.source();
        if let Some(lender) = self.proxies.get(source.key())
            && !is_for_namesake(market, source, lender)
        {
            let lent = factor.with_source(lender.clone());
            let series = market.levels(&lent).map_err(|error| error.at(source).at("proxies"))?;
            return Ok(Some(Proxy { name: lender.to_argument(), series }));
        }
        let Some(symbol) = factor.series() else { return Ok(None) };
        Ok(self.earlier.get(symbol).map(|(name, series)| Proxy { name: name.to_argument(), series }))
    }
}

/// Whether a proxy is meant for the curve that has this series' name, or for the series that has this curve's.
fn is_for_namesake(market: &Market, source: Source, lender: &Symbol) -> bool {
    let names = [source.key(), lender];
    let are_series = names.iter().all(|&name| market.series.contains_key(name));
    let are_curves = names.iter().all(|&name| market.curves.contains_key(&CurveName::from(name.clone())));
    match source {
        Source::Series(_) => are_curves && !are_series,
        Source::Curve(_) => are_series && !are_curves,
    }
}
