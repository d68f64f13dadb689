//! The part of a factor's model that is slow to work out and small to keep.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::Generator;
use super::sharing::new_hasher;
use super::simulation::Filter;
use crate::error::{Code, Error, Result, Warnings};
use crate::market::{Convention, Date, Factor, History, Returns, Series, Span, Window};
use crate::message;
use crate::risk::scenarios::Envelope;

/// No envelope is estimated from less than a year.
pub(in crate::risk) const LEAST_MOVES: usize = 250;

/// Ten years, less a run of holidays at either end.
const LONG_HISTORY_DAYS: i32 = 3640;

pub struct Fit {
    pub(super) envelope: Envelope,
    pub(super) filter: Filter,
    /// Whether its own history is of under ten years.
    pub(super) is_short: bool,
    /// What is doubtful in the history.
    pub(super) warnings: Warnings,
}

impl Generator {
    /// `series` are those behind the factor, and `daily` are its moves on the set's calendar, up to `last`.
    pub(super) fn fit(&self, factor: &Factor, series: &[&Series], last: Date, daily: &[f64]) -> Result<Arc<Fit>> {
        let alignment = &self.setup.environment.alignment;
        let mut hasher = new_hasher();
        (factor, last, self.recipe.from.max(series.iter().map(|series| series.dates[0]).min().unwrap_or(last)))
            .hash(&mut hasher);
        (self.recipe.tail_probability.to_bits(), alignment.proxies.get(factor.source().key())).hash(&mut hasher);
        alignment.calendar.as_ref().map(|_| &self.calendar).hash(&mut hasher);
        for series in series {
            series.hash_until(last, &mut hasher);
        }
        self.setup.keepers.fits.get_or_make(hasher.finish(), || self.fit_afresh(factor, last, daily))
    }

    /// The envelope is estimated on the factor's own dates, so that days with no trade do not narrow it.
    fn fit_afresh(&self, factor: &Factor, last: Date, daily: &[f64]) -> Result<Fit> {
        let environment = &self.setup.environment;
        let span = Span { from: last, to: last, depth: usize::MAX };
        let history =
            History::new(&environment.market, &environment.alignment, std::slice::from_ref(factor), &[], span)?;
        let end = history.market_day(last)?;
        let start = history.dates().partition_point(|&date| date < self.recipe.from);
        let first = history.first_common_day(&[0]).max(start).min(end);
        if end - first < LEAST_MOVES {
            return Err(too_few_moves(factor, end - first));
        }
        let convention = Convention { returns: Returns::Log, ..Convention::actual(1) };
        let moves = history.moves(&[0], Window { end, today: end, moves: end - first, convention })?;
        // Borrowed years say nothing of what the factor itself can do.
        let own_start = environment.market.levels(factor).map_or(last, |series| series.dates[0]);
        let mut warnings = Warnings::default();
        history.audit(&[0], first, end, &mut warnings);
        Ok(Fit {
            envelope: Envelope::estimate(moves.of(0), self.recipe.tail_probability, factor.is_price()),
            filter: Filter::fit(daily),
            is_short: last.days_since(history.dates()[first].max(own_start)) < LONG_HISTORY_DAYS,
            warnings,
        })
    }
}

pub(super) fn too_few_moves(factor: &Factor, count: usize) -> Error {
    let message = message!(
        too_few_moves_for_envelope,
        "{name} has {count} daily moves in the range, and {needed} are needed; load more, or use `proxies`",
        "{name} tem {count} variações diárias no período, e são necessárias {needed}; carregue mais dados, ou use \
         `proxies`",
        name = factor.source(),
        count,
        needed = LEAST_MOVES,
    );
    Error::new(Code::InsufficientHistory, message)
}
