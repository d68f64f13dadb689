//! Which paths move each of a book's factors.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexMap;

use super::generated::BookPaths;
use super::source::{Columns, Source};
use super::{Path, Paths, Scenarios, given};
use crate::error::{Code, Error, Result, Warnings, some_of};
use crate::instruments::{Book, Bucket, Exposure, HORIZON};
use crate::market::{Factor, FactorId, Moves};
use crate::message;
use crate::risk::{PricedBook, shocks};

/// An exposure that will be revalued under the shocks of some day.
#[derive(Clone, Copy)]
pub struct Shocked<'a> {
    /// The place of its position in the book.
    pub position: usize,
    pub bucket: Bucket,
    pub day: usize,
    pub exposure: &'a Exposure,
}

#[derive(Clone)]
pub struct Binding {
    /// By factor; `None` for one that no scenario moves.
    sources: Vec<Option<Source>>,
    /// By factor, the last day whose shock is read.
    last_days: Vec<usize>,
    /// Each factor's path in the neutral scenario.
    neutral: Vec<Option<Path>>,
    ids: Ids,
    /// Where only some of the scenarios are in play: their places among all.
    selection: Option<Vec<usize>>,
    pub scenarios: usize,
}

#[derive(Clone)]
enum Ids {
    Listed(Arc<[String]>),
    Generated(Arc<BookPaths>),
}

impl Binding {
    pub fn new(
        book: &Book,
        priced_book: &PricedBook,
        scenarios: &Scenarios,
        shocked: &[Shocked],
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let mut last_days = vec![0; priced_book.factor_count()];
        // In the order of the positions, which is that of their warnings.
        let mut used = Vec::new();
        for item in shocked {
            for (factor, _) in item.exposure.sensitivities() {
                if last_days[factor] == 0 {
                    used.push(factor);
                }
                last_days[factor] = last_days[factor].max(item.day);
            }
        }

        let mut sources = vec![None; last_days.len()];
        let mut failures = BTreeMap::new();
        let (ids, count, neutral_paths) = match scenarios {
            Scenarios::Given(set) => {
                for &factor in &used {
                    sources[factor] = set.source_of(priced_book.origin(factor), book, priced_book, warnings)?;
                }
                (Ids::Listed(set.ids.clone()), set.ids.len(), &set.neutral)
            }
            Scenarios::Generated(generator) => {
                let bound = generator.bind(book, priced_book, &used, shocked, warnings)?;
                for (factor, source) in bound.sources {
                    sources[factor] = Some(source);
                }
                failures = bound.failures;
                (Ids::Generated(bound.paths.clone()), bound.paths.count(), generator.neutral())
            }
        };

        let mut neutral = vec![None; last_days.len()];
        for &id in used.iter().filter(|_| !neutral_paths.is_empty()) {
            let factor = priced_book.origin(id);
            let is_given = |name: &_| neutral_paths.contains_key(name);
            let names = given::names_for(factor, &book.securities, is_given, &mut Warnings::default());
            let add = |a: Path, b: Path| std::array::from_fn(|day| a[day] + b[day]);
            neutral[id] = names.iter().map(|name| neutral_paths[name]).reduce(add);
            for &shock in neutral[id].iter().flatten() {
                shocks::check_size(factor, shock).map_err(|error| error.at("scenario_set"))?;
            }
        }
        let binding = Self { sources, last_days, neutral, ids, selection: None, scenarios: count };
        if used.iter().any(|&factor| !binding.has_paths(factor)) {
            binding.check_unshocked(book, priced_book, shocked, failures, warnings)?;
        }
        Ok(binding)
    }

    /// One scenario, from each factor's path in it.
    pub fn of_paths(id: &str, paths: &[Option<Path>]) -> Self {
        Self {
            sources: paths.iter().map(|path| path.map(|path| Source::Stored(Paths::new(path.into()).into()))).collect(),
            last_days: vec![HORIZON; paths.len()],
            neutral: vec![None; paths.len()],
            ids: Ids::Listed([id.into()].into()),
            selection: None,
            scenarios: 1,
        }
    }

    /// Refuses a main risk that nothing moves, and warns of a minor one. `failures` say why paths could not be made.
    fn check_unshocked(
        &self,
        book: &Book,
        priced_book: &PricedBook,
        shocked: &[Shocked],
        mut failures: BTreeMap<FactorId, Error>,
        warnings: &mut Warnings,
    ) -> Result<()> {
        let mut missing = BTreeSet::new();
        let mut first_to_blame = None;
        let mut unshocked = BTreeSet::new();
        for item in shocked {
            let holding = &book.holdings[item.position];
            for (id, _) in item.exposure.sensitivities().into_iter().filter(|&(id, _)| !self.has_paths(id)) {
                if self.may_stay_unshocked(id, item.exposure, priced_book) {
                    unshocked.insert(priced_book.origin(id));
                } else if let Some(failure) = failures.remove(&id) {
                    return Err(book.blame(holding, failure));
                } else {
                    missing.insert(priced_book.origin(id));
                    first_to_blame = first_to_blame.or(Some(holding));
                }
            }
        }
        if let Some(holding) = first_to_blame {
            let message = message!(
                set_lacks_factors,
                "no scenario of the set moves {factors}; add that to the set, or name another series in `factor`",
                "nenhum cenário do conjunto aplica choque a {factors}; inclua isso no conjunto, ou indique outra série \
                 em `factor`",
                factors = some_of(missing),
            );
            return Err(book.blame(holding, Error::new(Code::MissingFactor, message)));
        }
        warn_of_unshocked(unshocked, warnings);
        Ok(())
    }

    fn has_paths(&self, factor: FactorId) -> bool {
        self.sources[factor].is_some()
    }

    /// Whether a factor that nothing moves is a minor risk of the exposure, and so deserves only a warning.
    fn may_stay_unshocked(&self, factor: FactorId, exposure: &Exposure, priced_book: &PricedBook) -> bool {
        let is_minor = priced_book.history.is_minor(priced_book.origin_id(factor));
        match priced_book.origin(factor) {
            Factor::Price(_) => is_minor,
            Factor::Volatility(_) | Factor::CreditSpread(_) => true,
            // A spread with no history could not be in a set that is built from history.
            Factor::Spread(_) => !priced_book.factors.contains(&factor),
            // Rates matter little to an option or a forward, and a term still moves if one of its two vertices does.
            Factor::Vertex(..) => {
                exposure.as_option().is_some()
                    || is_minor
                    || exposure.term().is_some_and(|term| self.has_paths(term.near) || self.has_paths(term.far))
            }
        }
    }

    /// The same factors under the neutral scenario alone.
    pub fn neutral(&self) -> Self {
        Self::of_paths("neutral", &self.neutral)
    }

    /// The same factors under some of the scenarios.
    pub fn select(&self, scenarios: &[usize]) -> Self {
        Self { selection: Some(scenarios.to_vec()), scenarios: scenarios.len(), ..self.clone() }
    }

    pub fn id(&self, scenario: usize) -> String {
        let scenario = self.selection.as_ref().map_or(scenario, |selection| selection[scenario]);
        match &self.ids {
            Ids::Listed(ids) => ids[scenario].clone(),
            Ids::Generated(paths) => paths.id(scenario),
        }
    }

    pub fn factor_count(&self) -> usize {
        self.sources.len()
    }

    /// Bounds on a factor's shocks on a day.
    pub fn range(&self, factor: FactorId, day: usize) -> (f64, f64) {
        match &self.sources[factor] {
            Some(source) if day > 0 => source.range(day),
            _ => (0.0, 0.0),
        }
    }

    /// The shocks of some scenarios on each day from 0, which has none, to the last.
    pub fn moves_by_day(&self, last_day: usize, scenarios: Range<usize>) -> Vec<Moves<'_>> {
        let mut moves = vec![Moves::unshocked(self.sources.len(), scenarios.len()); last_day + 1];
        for (factor, source) in self.sources.iter().enumerate() {
            let Some(source) = source else { continue };
            let last_day = last_day.min(self.last_days[factor]);
            if let (Source::Stored(paths), None) = (source, &self.selection) {
                (1..=last_day).for_each(|day| moves[day].set(factor, &paths.day(day)[scenarios.clone()]));
                continue;
            }
            let columns = self.columns(source, scenarios.clone(), last_day);
            for (of_day, column) in moves[1..].iter_mut().zip(columns) {
                of_day.set(factor, column);
            }
        }
        moves
    }

    fn columns<'a>(&self, source: &'a Source, scenarios: Range<usize>, last_day: usize) -> Columns<'a> {
        let Some(selection) = &self.selection else { return source.shocks(scenarios, last_day) };
        let mut columns: Columns = (0..last_day).map(|_| Vec::with_capacity(scenarios.len()).into()).collect();
        for &scenario in &selection[scenarios] {
            for (column, shock) in columns.iter_mut().zip(source.shocks(scenario..scenario + 1, last_day)) {
                column.to_mut().push(shock[0]);
            }
        }
        columns
    }

    /// The path of each factor that moves in a scenario. A term between vertices is named by its business days.
    pub fn shocks(&self, scenario: usize, priced_book: &PricedBook) -> IndexMap<String, Path> {
        let mut shocks = IndexMap::new();
        for (factor, source) in self.sources.iter().enumerate() {
            let Some(source) = source else { continue };
            let columns = self.columns(source, scenario..scenario + 1, HORIZON);
            let path: Path = std::array::from_fn(|day| columns[day][0]);
            if path.iter().any(|&shock| shock != 0.0) {
                let origin = priced_book.origin(factor);
                let name = match priced_book.own_terms.term(factor) {
                    Some(term) => format!("{}:{}", origin.source(), term.days),
                    None => origin.to_string(),
                };
                shocks.insert(name, path);
            }
        }
        shocks
    }
}

fn warn_of_unshocked(unshocked: BTreeSet<&Factor>, warnings: &mut Warnings) {
    let (spreads_and_currencies, unshocked): (Vec<&Factor>, Vec<&Factor>) =
        unshocked.into_iter().partition(|factor| matches!(factor, Factor::CreditSpread(_) | Factor::Price(_)));
    if !unshocked.is_empty() {
        let message = message!(
            set_leaves_factors_unshocked,
            "no scenario moves {factors}, so that volatility or rate risk is left out",
            "nenhum cenário aplica choque a {factors}, e esse risco de volatilidade ou de juros fica de fora",
            factors = some_of(unshocked),
        );
        warnings.add("factor_held_still", message);
    }
    if !spreads_and_currencies.is_empty() {
        let message = message!(
            set_leaves_spreads_unshocked,
            "no scenario moves {factors}, so that credit or currency risk is left out",
            "nenhum cenário aplica choque a {factors}, e esse risco de crédito ou de câmbio fica de fora",
            factors = some_of(spreads_and_currencies),
        );
        warnings.add("factor_held_still", message);
    }
}
