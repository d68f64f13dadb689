//! A factor's model: its envelope, and what its paths are made from.

use std::sync::{Arc, PoisonError};

use super::fit::{Fit, too_few_moves};
use super::floors::floor;
use super::past::Past;
use super::simulation::Simulation;
use super::{Generator, Subject};
use crate::error::{Code, Result};
use crate::instruments::{HORIZON, Term};
use crate::market::{Borrowed, Convention, CurveName, Date, Factor, History, Symbol, Window};
use crate::risk::scenarios::kinship::SHARE_INDEX;
use crate::risk::scenarios::{Envelope, Path, PublishedEnvelope};
use crate::securities::AssetClass;

/// B3's envelopes are taken to have lapsed after so many days, and then only widen the estimates.
pub(super) const PUBLISHED_DAYS: i32 = 31;

pub struct FactorModel {
    /// What scenarios call it.
    pub(super) name: String,
    /// Whose history it has. A term between vertices has the vertex before it.
    pub(super) factor: Factor,
    pub(super) envelope: Envelope,
    pub(super) origin: EnvelopeOrigin,
    /// Its path in each of the recipe's own scenarios, before the envelope cuts it.
    pub(super) own_paths: Vec<Path>,
    /// Whether all of its history is another's, and so shows a tie that is not real.
    pub(super) is_borrowed: bool,
    pub(super) history: Option<ModelHistory>,
    /// What it is kept under, if books share it.
    pub(super) key: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum EnvelopeOrigin {
    Estimated,
    /// From B3's file of a date, on one side at least.
    Published(Date),
    Given,
    /// The default of a volatility or a credit spread with no history.
    Assumed,
}

pub(super) struct ModelHistory {
    pub past: Past,
    pub simulation: Simulation,
    pub fit: Arc<Fit>,
}

/// A factor's moves on the set's calendar.
struct Laid {
    first: usize,
    daily: Vec<f64>,
    level: f64,
    fit: Arc<Fit>,
}

impl FactorModel {
    pub(super) fn past(&self) -> Option<&Past> {
        self.history.as_ref().map(|history| &history.past)
    }

    /// About how much memory it takes, once it has its paths.
    pub fn bytes(&self) -> usize {
        let of_history = self.history.as_ref().map_or(0, |history| history.past.bytes() + history.simulation.bytes());
        size_of::<Self>() + size_of_val(&self.own_paths[..]) + of_history
    }
}

impl Generator {
    pub(super) fn model(&self, subject: &Subject) -> Result<Arc<FactorModel>> {
        let known = || self.models.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(model) = known().get(subject) {
            return model.clone();
        }
        // The lock is not held meanwhile, since one model asks for another.
        let key = self.key_of_model(subject);
        let build = || Ok(FactorModel { key, ..self.build_model(subject)? });
        let model = match key {
            Some(key) => self.setup.keepers.models.get_or_make(key, build),
            None => build().map(Arc::new),
        };
        known().entry(subject.clone()).or_insert(model).clone()
    }

    fn build_model(&self, subject: &Subject) -> Result<FactorModel> {
        let factor = &subject.factor;
        let laid = self.lay(factor);
        let estimate = laid.as_ref().ok().map(|laid| {
            let least = floor(factor, laid.level, &self.setup.securities)
                .filter(|_| laid.fit.is_short || self.is_borrowed(factor));
            least.map_or_else(|| laid.fit.envelope.clone(), |least| least.widened(&laid.fit.envelope))
        });
        let (envelope, origin) = match (self.envelope_in_place_of(estimate.as_ref(), subject)?, estimate, &laid) {
            (_, _, Err(error)) if !matches!(error.code, Code::InsufficientHistory | Code::UnknownSymbol) => {
                return Err(error.clone());
            }
            (Some(replacement), ..) => replacement,
            (None, Some(estimate), _) => (estimate, EnvelopeOrigin::Estimated),
            (None, None, _) => return Err(laid.err().unwrap_or_else(|| too_few_moves(factor, 0))),
        };
        let history = laid.ok().map(|laid| self.history_of(factor, laid, &envelope)).transpose()?;
        Ok(FactorModel { history, ..self.without_history(subject, envelope, origin) })
    }

    fn without_history(&self, subject: &Subject, envelope: Envelope, origin: EnvelopeOrigin) -> FactorModel {
        let own_paths = self.recipe.paths_for(&subject.names, &subject.factor);
        let name = subject.names[0].to_string();
        FactorModel {
            name,
            factor: subject.factor.clone(),
            envelope,
            origin,
            own_paths,
            is_borrowed: self.is_borrowed(&subject.factor),
            history: None,
            key: None,
        }
    }

    pub(super) fn is_borrowed(&self, factor: &Factor) -> bool {
        self.setup.environment.alignment.borrowing_of(factor) == Some(Borrowed::All)
    }

    /// The model of a volatility or a credit spread whose history does not serve. `level` is where it now stands.
    pub(super) fn assumed_model(&self, subject: &Subject, level: f64) -> Result<Option<FactorModel>> {
        let given =
            self.recipe.envelope_for(&subject.names, &subject.factor)?.map(|given| (given, EnvelopeOrigin::Given));
        let assumed = || Some((floor(&subject.factor, level, &self.setup.securities)?, EnvelopeOrigin::Assumed));
        Ok(given.or_else(assumed).map(|(envelope, origin)| self.without_history(subject, envelope, origin)))
    }

    /// The user's envelope, or else B3's.
    fn envelope_in_place_of(
        &self,
        estimate: Option<&Envelope>,
        subject: &Subject,
    ) -> Result<Option<(Envelope, EnvelopeOrigin)>> {
        if let Some(given) = self.recipe.envelope_for(&subject.names, &subject.factor)? {
            return Ok(Some((given, EnvelopeOrigin::Given)));
        }
        let mut published = PublishedEnvelope::default();
        let mut dates = Vec::new();
        for file in &self.setup.published {
            if let Some(shocks) = subject.names.iter().find_map(|name| file.envelopes.get(name)) {
                published.down.extend(&shocks.down);
                published.up.extend(&shocks.up);
                dates.push(file.date);
            }
        }
        let Some(oldest) = dates.into_iter().min() else { return Ok(None) };
        let mut envelope = published.over(estimate, subject.factor.is_price());
        if let Some(estimate) = estimate.filter(|_| self.setup.as_of.days_since(oldest) > PUBLISHED_DAYS) {
            envelope = envelope.map(|envelope| envelope.widened(estimate));
        }
        Ok(envelope.map(|envelope| (envelope, EnvelopeOrigin::Published(oldest))))
    }

    fn lay(&self, factor: &Factor) -> Result<Laid> {
        let environment = &self.setup.environment;
        let series = environment.alignment.series_behind(&environment.market, factor)?;
        let begins = series.iter().map(|series| series.dates[0]).min().unwrap_or(Date::MAX);
        let (last, level) = series[0].last_by(self.setup.as_of).unwrap_or((Date::MIN, 0.0));
        let first = self.calendar.partition_point(|&date| date < begins);
        let end = self.calendar.partition_point(|&date| date <= last);
        if end < first + 2 {
            return Err(too_few_moves(factor, 0));
        }
        let history =
            History::on_dates(&environment.market, &environment.alignment, factor, &self.calendar[first..end])?;
        let daily = history.moves(&[0], whole_window(end - first))?.of(0).to_vec();
        let fit = self.fit(factor, &series, last, &daily)?;
        Ok(Laid { first, daily, level, fit })
    }

    fn history_of(&self, factor: &Factor, laid: Laid, envelope: &Envelope) -> Result<ModelHistory> {
        let Laid { first, daily, mut fit, .. } = laid;
        let mut past = Past::new(first, daily.iter().copied(), envelope, factor.is_price());
        if let Some(index) = self.index_for(factor)
            && let Some(of_index) = index.past()
            && (of_index.span().0 + HORIZON..=of_index.span().1).contains(&first)
        {
            past = past.lengthened(&daily, of_index, envelope);
        }
        if let Some(one_year) = factor.curve().map(Factor::one_year).filter(|one_year| one_year != factor)
            && let Some(history) = &self.model(&Subject::of(one_year))?.history
        {
            // A curve is simulated, and audited, as a whole.
            fit = history.fit.clone();
        }
        Ok(self.simulated(past, &daily, fit))
    }

    fn simulated(&self, past: Past, daily: &[f64], fit: Arc<Fit>) -> ModelHistory {
        let (first, last) = past.span();
        // Every book that has this factor has its historical paths, and simulated ones fill the rest of the count.
        let most_paths = self.recipe.count.saturating_sub(last - first);
        let simulation = Simulation::new(&fit.filter, daily, self.calendar.len() - 1 - last, most_paths);
        ModelHistory { past, simulation, fit }
    }

    /// The Ibovespa's model, for a factor that is a Brazilian share.
    pub(super) fn index_for(&self, factor: &Factor) -> Option<Arc<FactorModel>> {
        let Factor::Price(symbol) = factor else { return None };
        let securities = &self.setup.securities;
        if securities.class(symbol) != AssetClass::Equity || securities.is_index(symbol) {
            return None;
        }
        self.model(&self.subject_of_price(&Symbol::known(SHARE_INDEX), |_| true)?).ok()
    }

    /// The models of a curve at some terms, which are positive and ascending. Each has the curve's own past at that term,
    /// and an envelope between those of the vertices.
    pub(super) fn term_models(&self, curve: &CurveName, terms: &[f64]) -> Result<Vec<FactorModel>> {
        let one_year = self.model(&Subject::of(Factor::one_year(curve)))?;
        let mut columns = Vec::new();
        if let Some(past) = one_year.past() {
            let (first, last) = past.span();
            let environment = &self.setup.environment;
            let dates = &self.calendar[first..=last];
            let history = History::on_dates(&environment.market, &environment.alignment, &one_year.factor, dates)?;
            columns = history.term_moves(0, terms, whole_window(dates.len()))?;
        }

        let mut columns = columns.into_iter();
        let mut models = Vec::with_capacity(terms.len());
        for &days in terms {
            let term = Term::among_vertices(0, days);
            let near = self.model(&Subject::of(Factor::Vertex(curve.clone(), term.near)))?;
            let far = self.model(&Subject::of(Factor::Vertex(curve.clone(), term.far)))?;
            let envelope = near.envelope.toward(&far.envelope, term.weight);
            let between = |(near, far): (&Path, &Path)| {
                std::array::from_fn(|day| near[day] + term.weight * (far[day] - near[day]))
            };
            let history = columns.next().zip(one_year.history.as_ref()).map(|(daily, of_curve)| {
                let past = Past::new(of_curve.past.span().0, daily.iter().copied(), &envelope, false);
                self.simulated(past, &daily, of_curve.fit.clone())
            });
            models.push(FactorModel {
                name: format!("{curve}:{days}"),
                factor: near.factor.clone(),
                origin: near.origin,
                is_borrowed: near.is_borrowed,
                own_paths: near.own_paths.iter().zip(&far.own_paths).map(between).collect(),
                envelope,
                history,
                key: None,
            });
        }
        Ok(models)
    }
}

/// Every daily move between so many dates.
fn whole_window(dates: usize) -> Window {
    Window { end: dates - 1, today: dates - 1, moves: dates - 1, convention: Convention::actual(1) }
}
