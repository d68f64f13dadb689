//! Which of a set's paths move each of a book's factors.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use crate::error::{Code, Error, Result, Warnings, some_of};
use crate::instruments::{Book, Exposure, HORIZON};
use crate::market::{Factor, FactorId, Moves};
use crate::message;
use crate::risk::scenarios::{Path, Paths, ScenarioSet};
use crate::risk::{PricedBook, shocks};
use crate::securities::Securities;

#[derive(Clone)]
pub struct Binding {
    /// The paths of each factor; `None` for one that no scenario moves.
    paths: Vec<Option<Arc<Paths>>>,
    /// Each factor's path in the neutral scenario.
    neutral: Vec<Option<Path>>,
    ids: Arc<[String]>,
    pub scenarios: usize,
}

impl Binding {
    /// `exposures` are those that will be shocked, each with the place of its position.
    pub fn new<'l>(
        book: &Book,
        priced_book: &PricedBook,
        set: &ScenarioSet,
        exposures: impl Iterator<Item = (usize, &'l Exposure)>,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let factors = &priced_book.history.factors;
        let mut binding = Self {
            paths: vec![None; factors.len()],
            neutral: vec![None; factors.len()],
            ids: set.ids.clone(),
            scenarios: set.ids.len(),
        };
        let mut is_looked_up = vec![false; factors.len()];
        // The factors that the set must move and does not, each with the first position that depends on it.
        let mut missing = BTreeMap::new();
        let mut unshocked = BTreeSet::new();
        for (position, exposure) in exposures {
            let sensitivities = exposure.sensitivities();
            for &(id, _) in &sensitivities {
                if !is_looked_up[id] {
                    is_looked_up[id] = true;
                    binding.look_up(id, &factors[id], &book.securities, set, warnings)?;
                }
            }
            for &(id, _) in &sensitivities {
                if binding.has_paths(id) {
                    continue;
                }
                if binding.may_stay_unshocked(id, exposure, priced_book) {
                    unshocked.insert(id);
                } else {
                    missing.entry(id).or_insert(position);
                }
            }
        }
        if let Some(&first_position) = missing.values().min() {
            let message = message!(
                set_lacks_factors,
                "no scenario of the set moves {factors}; add that to the set, or name another series in `factor`",
                "nenhum cenário do conjunto aplica choque a {factors}; inclua isso no conjunto, ou indique outra série \
                 em `factor`",
                factors = some_of(missing.keys().map(|&id| &factors[id])),
            );
            return Err(book.blame(&book.holdings[first_position], Error::new(Code::MissingFactor, message)));
        }
        let (spreads_and_currencies, unshocked): (Vec<FactorId>, Vec<FactorId>) =
            unshocked.iter().partition(|&&id| matches!(factors[id], Factor::CreditSpread(_) | Factor::Price(_)));
        if !unshocked.is_empty() {
            let message = message!(
                set_leaves_factors_unshocked,
                "no scenario moves {factors}, so that volatility or rate risk is left out",
                "nenhum cenário aplica choque a {factors}, e esse risco de volatilidade ou de juros fica de fora",
                factors = some_of(unshocked.iter().map(|&id| &factors[id])),
            );
            warnings.add("factor_held_still", message);
        }
        if !spreads_and_currencies.is_empty() {
            let message = message!(
                set_leaves_spreads_unshocked,
                "no scenario moves {factors}, so that credit or currency risk is left out",
                "nenhum cenário aplica choque a {factors}, e esse risco de crédito ou de câmbio fica de fora",
                factors = some_of(spreads_and_currencies.iter().map(|&id| &factors[id])),
            );
            warnings.add("factor_held_still", message);
        }
        Ok(binding)
    }

    fn has_paths(&self, factor: FactorId) -> bool {
        self.paths[factor].is_some()
    }

    /// Whether a factor that the set does not move is a minor risk of the exposure, and so deserves only a warning.
    fn may_stay_unshocked(&self, factor: FactorId, exposure: &Exposure, priced_book: &PricedBook) -> bool {
        match &priced_book.history.factors[factor] {
            Factor::Price(_) => priced_book.history.is_minor(factor),
            Factor::Volatility(_) => true,
            Factor::CreditSpread(_) => true,
            // A spread with no history could not be in a set that is built from history.
            Factor::Spread(_) => !priced_book.factors.contains(&factor),
            // Rates matter little to an option or a forward, and a term still moves if one of its two vertices does.
            Factor::Vertex(..) => {
                exposure.as_option().is_some()
                    || priced_book.history.is_minor(factor)
                    || exposure.term().is_some_and(|term| self.has_paths(term.near) || self.has_paths(term.far))
            }
        }
    }

    /// Finds a factor's paths in the set. Those of a curve and of its vertex add up.
    fn look_up(
        &mut self,
        id: FactorId,
        factor: &Factor,
        securities: &Securities,
        set: &ScenarioSet,
        warnings: &mut Warnings,
    ) -> Result<()> {
        let names = shocks::names_for(factor, securities, |name| set.paths.contains_key(name), warnings);
        let add_paths = |a: Arc<Paths>, b: Arc<Paths>| {
            Arc::new(Paths::new(a.shocks.iter().zip(&b.shocks).map(|(a, b)| a + b).collect()))
        };
        self.paths[id] = names.iter().map(|name| set.paths[name].clone()).reduce(add_paths);

        let names =
            shocks::names_for(factor, securities, |name| set.neutral.contains_key(name), &mut Warnings::default());
        let add_path = |a: Path, b: Path| std::array::from_fn(|day| a[day] + b[day]);
        self.neutral[id] = names.iter().map(|name| set.neutral[name]).reduce(add_path);

        let extremes = self.paths[id].iter().flat_map(|paths| paths.envelope.down.iter().chain(&paths.envelope.up));
        for &shock in extremes.chain(self.neutral[id].iter().flatten()) {
            shocks::check_size(factor, shock).map_err(|error| error.at("scenario_set"))?;
        }
        Ok(())
    }

    /// The same factors under the neutral scenario alone.
    pub(super) fn neutral(&self) -> Self {
        let paths = self.neutral.iter().map(|path| path.map(|path| Arc::new(Paths::new(path.into())))).collect();
        Self { paths, neutral: Vec::new(), ids: ["neutral".into()].into(), scenarios: 1 }
    }

    /// The same factors under some of the scenarios.
    pub(super) fn select(&self, scenarios: &[usize]) -> Self {
        let select = |paths: &Arc<Paths>| {
            let mut shocks = Vec::with_capacity(HORIZON * scenarios.len());
            for day in 1..=HORIZON {
                let of_day = paths.day(day);
                shocks.extend(scenarios.iter().map(|&scenario| of_day[scenario]));
            }
            Arc::new(Paths::new(shocks))
        };
        let paths = self.paths.iter().map(|paths| paths.as_ref().map(select)).collect();
        Self { paths, neutral: Vec::new(), ids: Arc::default(), scenarios: scenarios.len() }
    }

    pub fn id(&self, scenario: usize) -> String {
        self.ids[scenario].clone()
    }

    pub(super) fn factor_count(&self) -> usize {
        self.paths.len()
    }

    /// The least and the greatest of a factor's shocks on a day.
    pub(super) fn range(&self, factor: FactorId, day: usize) -> (f64, f64) {
        match &self.paths[factor] {
            Some(paths) if day > 0 => (paths.envelope.down[day - 1], paths.envelope.up[day - 1]),
            _ => (0.0, 0.0),
        }
    }

    /// The shocks of a day, from 1 to 10, in some scenarios. Day 0 has none.
    pub fn moves(&self, day: usize, scenarios: Range<usize>) -> Moves<'_> {
        let mut moves = Moves::unshocked(self.paths.len(), scenarios.len());
        if day == 0 {
            return moves;
        }
        for (factor, paths) in self.paths.iter().enumerate() {
            if let Some(paths) = paths {
                moves.set(factor, &paths.day(day)[scenarios.clone()]);
            }
        }
        moves
    }

    /// The shocks of each day from 0 to the last, in some scenarios.
    pub(super) fn moves_by_day(&self, last_day: usize, scenarios: Range<usize>) -> Vec<Moves<'_>> {
        (0..=last_day).map(|day| self.moves(day, scenarios.clone())).collect()
    }

    /// The path of each factor that moves in a scenario.
    pub(super) fn shocks(&self, scenario: usize, factors: &[Factor]) -> BTreeMap<Factor, Path> {
        let mut shocks = BTreeMap::new();
        for (factor, paths) in factors.iter().zip(&self.paths) {
            let Some(paths) = paths else { continue };
            let path = paths.of(scenario);
            if path.iter().any(|&shock| shock != 0.0) {
                shocks.insert(factor.clone(), path);
            }
        }
        shocks
    }
}
