//! A book's factors on one timeline: the source of every historical scenario.

use std::ops::Range;

use indexmap::IndexSet;
use rayon::prelude::*;

use super::audit::FRESH_DATES;
use super::column::Column;
use super::timeline::Timeline;
use super::{
    Alignment, Convention, Date, Factor, FactorId, Factors, Market, Moves, RateChanges, Returns, Span, SurfaceHistory,
    SurfacePoint,
};
use crate::error::{Code, Error, Result, Warnings, some_of};
use crate::message;
use crate::message::{Message, ToArgument};

/// So many moves, the newest of them into the timeline's date `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    pub end: usize,
    /// The date of the book that is moved, which differs from `end` for a past period of stress.
    pub today: usize,
    pub moves: usize,
    pub convention: Convention,
}

impl Window {
    /// The one move that really happened between two dates.
    pub fn between(from: usize, to: usize) -> Self {
        Self { end: to, today: from, moves: 1, convention: Convention::actual(to - from) }
    }

    /// How many dates before its end the window reaches.
    pub fn depth(&self) -> usize {
        self.moves + self.convention.days - 1
    }

    fn dates(&self) -> Range<usize> {
        self.end + 1 - self.moves..self.end + 1
    }
}

pub struct History<'m> {
    pub market: &'m Market,
    pub factors: Factors,
    pub alignment: &'m Alignment,
    timeline: Timeline,
    /// A factor without history is an error only once its moves are asked for.
    pub(super) columns: Vec<Result<Column<'m>>>,
    /// In order: the factors that are held still where their history is too short.
    minor: Vec<FactorId>,
}

impl<'m> History<'m> {
    /// The timeline comes from `own`; `others`, such as a benchmark, are only laid on it.
    pub fn new(
        market: &'m Market,
        alignment: &'m Alignment,
        own: &[Factor],
        others: &[Factor],
        span: Span,
    ) -> Result<Self> {
        // The timeline reaches far enough back to tell that a value is stale.
        let least_depth = alignment.max_stale_days.max(FRESH_DATES) + 1;
        let timeline = alignment.timeline(market, own, Span { depth: span.depth.max(least_depth), ..span })?;
        Self::on_timeline(market, alignment, [own, others].concat(), timeline)
    }

    /// One factor on some dates, whatever its own are.
    pub fn on_dates(market: &'m Market, alignment: &'m Alignment, factor: &Factor, dates: &[Date]) -> Result<Self> {
        Self::on_timeline(market, alignment, vec![factor.clone()], Timeline::of_dates(dates))
    }

    fn on_timeline(
        market: &'m Market,
        alignment: &'m Alignment,
        factors: Vec<Factor>,
        timeline: Timeline,
    ) -> Result<Self> {
        let factors = Factors::new(factors);
        let proxies = factors.iter().map(|factor| alignment.proxy(market, factor)).collect::<Result<Vec<_>>>()?;
        let mut columns = Vec::with_capacity(factors.len());
        for (factor, proxy) in factors.iter().zip(proxies) {
            columns.push(match (market.levels(factor), proxy) {
                // A spread or a volatility needs no level of its own, so all of its moves can be lent.
                (Err(_), Some(proxy)) if factor.is_optional() => Ok(Column::new(proxy.series, None, &timeline)),
                (series, proxy) => series.map(|series| Column::new(series, proxy, &timeline)),
            });
        }
        Ok(Self { market, factors, alignment, timeline, columns, minor: Vec::new() })
    }

    /// Marks some of the factors as ones that may be held still. So may a credit spread or a surface, which is often
    /// loaded for a few days, to give prices.
    pub fn with_minor(mut self, factors: &[Factor]) -> Self {
        let is_sparse = |&id: &FactorId| {
            let factor = &self.factors[id];
            matches!(factor, Factor::CreditSpread(_)) || self.market.surfaces_behind(factor).is_some()
        };
        let mut minor: Vec<FactorId> = (0..self.factors.len()).filter(is_sparse).collect();
        minor.extend(factors.iter().filter_map(|factor| self.factors.id(factor)));
        minor.sort_unstable();
        self.minor = minor;
        self
    }

    /// Whether a factor is held still, not refused, in a window or a set of scenarios that lacks it.
    pub fn is_minor(&self, factor: FactorId) -> bool {
        self.minor.binary_search(&factor).is_ok()
    }

    /// Whether a factor has every move of a window.
    pub fn spans(&self, factor: FactorId, window: Window) -> bool {
        window.end.checked_sub(window.depth()).is_some_and(|start| self.has_begun(factor, start))
    }

    pub fn dates(&self) -> &[Date] {
        &self.timeline.dates
    }

    /// The place of the last date on or before `as_of`.
    pub fn market_day(&self, as_of: Date) -> Result<usize> {
        let dates_by_then = self.dates().partition_point(|&date| date <= as_of);
        dates_by_then.checked_sub(1).ok_or_else(|| self.before_all_data(as_of))
    }

    fn before_all_data(&self, as_of: Date) -> Error {
        let mut starts = IndexSet::new();
        for factor in self.factors.iter() {
            if let Ok(series) = self.market.levels(factor)
                && let Some(first) = series.dates.first()
            {
                let name = factor.source();
                starts.insert(message!(
                    history_starts_on,
                    "{name} starts on {first}",
                    "{name} começa em {first}",
                    name,
                    first
                ));
            }
        }
        let message = message!(
            no_weekday_value,
            "there is no weekday value on or before {as_of} ({starts}); choose a later date",
            "não há valor em dia de semana até {as_of} ({starts}); escolha uma data posterior",
            as_of,
            starts = some_of(starts),
        );
        Error::new(Code::InsufficientHistory, message)
    }

    pub(super) fn column(&self, factor: FactorId) -> Result<&Column<'m>> {
        self.columns[factor].as_ref().map_err(Clone::clone)
    }

    /// The first date by which each of these factors has a level. One with no history at all is passed over.
    pub fn first_common_day(&self, factors: &[FactorId]) -> usize {
        let columns = factors.iter().filter_map(|&factor| self.columns[factor].as_ref().ok());
        columns.map(Column::first).max().unwrap_or(0)
    }

    /// Whether a factor has any level by a date.
    pub fn has_begun(&self, factor: FactorId, day: usize) -> bool {
        self.columns[factor].as_ref().is_ok_and(|column| column.first() <= day)
    }

    /// Refuses a window that some factor cannot fill.
    pub fn cover(&self, factors: &[FactorId], window: Window) -> Result<()> {
        let mut too_short = Vec::new();
        for &factor in factors {
            let column = self.column(factor)?;
            if let Some(proxy) = &column.proxy
                && window.end < column.own.first + window.depth()
            {
                // A proxy that stopped long before the factor began would lend it moves of zero.
                let handover = column.own.first.min(window.end);
                if let Some((last, _)) = proxy.levels.series.last_by(self.dates()[handover]) {
                    self.check_age(&proxy.name, last, handover, &mut Warnings::default())?;
                }
            }
            let moves = window.end.saturating_sub(column.first());
            if moves < window.depth() {
                let name = self.factors[factor].source();
                too_short.push(message!(history_has_moves, "{name} has {moves}", "{name} tem {moves}", name, moves));
            }
        }
        if too_short.is_empty() && window.depth() <= window.end {
            return Ok(());
        }
        Err(self.too_few_moves(window, too_short))
    }

    fn too_few_moves(&self, window: Window, mut too_short: Vec<Message>) -> Error {
        // Every vertex of a curve says the same.
        too_short.dedup();
        let available = if too_short.is_empty() {
            message!(calendar_has_moves, "the calendar has {moves}", "o calendário tem {moves}", moves = window.end)
                .to_argument()
        } else {
            some_of(too_short)
        };
        let message = message!(
            too_few_daily_moves,
            "{needed} daily moves up to {end} are needed, but {available}; load more history, shorten `window`, \
             or lend it moves with `proxies`",
            "são necessárias {needed} variações diárias até {end}, mas {available}; carregue mais histórico, \
             reduza `window` ou use as variações de outra série com `proxies`",
            needed = window.depth(),
            end = self.dates()[window.end],
            available,
        );
        Error::new(Code::InsufficientHistory, message)
    }

    /// The moves of these factors, oldest first.
    pub fn moves(&self, factors: &[FactorId], window: Window) -> Result<Moves<'_>> {
        self.cover(factors, window)?;
        let mut moves = Moves::unshocked(self.factors.len(), window.moves);
        for &id in factors {
            let factor = &self.factors[id];
            let mut convention = window.convention;
            if !factor.is_rate() {
                convention.rate_changes = RateChanges::Absolute;
            }
            let Some(column) = self.column(id)?.moves(window.dates(), window.today, convention) else {
                return Err(no_relative_change(factor));
            };
            moves.set(id, column);
        }
        Ok(moves)
    }

    /// The moves of a volatility at some points of its surfaces. `headline` has the factor's own moves, which stand in
    /// where a proxy has lent them.
    pub fn surface_moves(
        &self,
        surfaces: &SurfaceHistory,
        points: &[SurfacePoint],
        window: Window,
        headline: &[f64],
    ) -> Vec<Vec<f64>> {
        let dates = &self.dates()[window.end - window.depth()..=window.end];
        let standing: Vec<_> = dates.iter().map(|&date| surfaces.last_by(date)).collect();
        let moves_at = |&point: &SurfacePoint| {
            let levels: Vec<Option<f64>> =
                standing.iter().map(|dated| dated.map(|(_, surface)| surface.at_point(point))).collect();
            let changes = levels[window.convention.days..].iter().zip(&levels).zip(headline);
            changes.map(|((new, old), &lent)| new.zip(*old).map_or(lent, |(new, old)| new - old)).collect()
        };
        points.par_iter().map(moves_at).collect()
    }

    /// Each factor's move into every date, with rates by absolute change. It is zero where there is no earlier level.
    pub fn daily_moves(&self, returns: Returns) -> Moves<'_> {
        let dates = self.dates().len();
        let convention = Convention { returns, ..Convention::actual(1) };
        let mut moves = Moves::unshocked(self.factors.len(), dates);
        for (factor, column) in self.columns.iter().enumerate() {
            if let Ok(column) = column
                && let Some(daily) = column.moves(0..dates, 0, convention)
            {
                moves.set(factor, daily);
            }
        }
        moves
    }

    /// The date into which a window's scenario moves.
    pub fn scenario_date(&self, window: Window, scenario: usize) -> Date {
        self.dates()[window.dates().start + scenario]
    }
}

pub(super) fn no_relative_change(factor: impl ToArgument) -> Error {
    Error::not_applicable(message!(
        relative_change_of_zero_rate,
        "{factor} is zero or changes sign in the window; use `rate_changes: \"absolute\"`",
        "{factor} é zero ou muda de sinal na janela; use `rate_changes: \"absolute\"`",
        factor,
    ))
}
