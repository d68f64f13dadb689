//! The scenarios of some factors, in order: prospective, historical, the recipe's own, and simulated.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::model::{FactorModel, ModelHistory};
use super::prospective::Prospective;
use super::simulation::Draws;
use super::{Generator, Subject};
use crate::error::{Result, Warnings, require};
use crate::instruments::HORIZON;
use crate::json::Map;
use crate::market::{Date, Factor, Symbol};
use crate::risk::rolling::in_order;
use crate::risk::scenarios::{Envelope, Scenario};

/// How many paths of each kind a generated set has.
#[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
pub struct Composition {
    historical: usize,
    /// The recipe's own `scenarios`. Each book adds more.
    prospective: usize,
    simulated: usize,
}

pub(in crate::risk::scenarios) struct BookPaths {
    models: Vec<Arc<FactorModel>>,
    prospective: Prospective,
    /// The place in the calendar from which the first historical path starts.
    first: usize,
    /// The date from which each starts.
    dates: Vec<Date>,
    own_ids: Vec<String>,
    simulated: usize,
    draws: Arc<Draws>,
}

impl BookPaths {
    pub(super) fn new(generator: &Generator, models: Vec<Arc<FactorModel>>, prospective: Prospective) -> Result<Self> {
        let recipe = &generator.recipe;
        let spans = || models.iter().filter_map(|model| Some(model.past()?.span()));
        let first = spans().map(|(first, _)| first).min().unwrap_or(0);
        let last = spans().map(|(_, last)| last).max().unwrap_or(0);
        let fixed = last - first + recipe.scenarios.len();
        require!(
            fixed <= recipe.count && recipe.count > 0,
            "count",
            scenario_count_too_small,
            "the history and the envelopes alone make {fixed} paths; raise `count` to that, or choose a later `from`",
            "só o histórico e os envelopes já somam {fixed} trajetórias; aumente `count` para esse número, ou escolha um \
             `from` posterior",
            fixed = fixed.max(1),
        );
        Ok(Self {
            prospective,
            first,
            dates: generator.calendar[first..last].to_vec(),
            own_ids: recipe.scenarios.iter().map(|(id, _)| id.clone()).collect(),
            simulated: recipe.count - fixed,
            draws: generator.draws()?,
            models,
        })
    }

    /// How many scenarios there are of each kind, in their order.
    fn counts(&self) -> [usize; 4] {
        [self.prospective.count(), self.dates.len(), self.own_ids.len(), self.simulated]
    }

    pub fn count(&self) -> usize {
        self.counts().iter().sum()
    }

    /// The part of some scenarios that is of each kind, counted from the start of that kind.
    fn split(&self, scenarios: Range<usize>) -> [Range<usize>; 4] {
        let mut before = 0;
        self.counts().map(|count| {
            let within = |scenario: usize| scenario.saturating_sub(before).min(count);
            let part = within(scenarios.start)..within(scenarios.end);
            before += count;
            part
        })
    }

    pub fn id(&self, scenario: usize) -> String {
        match self.split(scenario..scenario + 1).map(|mut part| part.next()) {
            [Some(at), ..] => self.prospective.id(at).into(),
            [_, Some(at), ..] => format!("history {}", self.dates[at]),
            [_, _, Some(at), _] => self.own_ids[at].clone(),
            [.., at] => format!("simulated {}", at.unwrap_or_default() + 1),
        }
    }

    pub fn envelope(&self, place: usize) -> &Envelope {
        &self.models[place].envelope
    }

    /// One factor's shocks in some scenarios, for each day from the first.
    pub fn shocks(&self, place: usize, scenarios: Range<usize>, last_day: usize) -> Vec<Vec<f64>> {
        let model = &self.models[place];
        let envelope = &model.envelope;
        let is_price = model.factor.is_price();
        let mut days: Vec<Vec<f64>> = (0..last_day).map(|_| Vec::with_capacity(scenarios.len())).collect();
        let stand_still = |days: &mut [Vec<f64>], count: usize| {
            for shocks in days {
                shocks.resize(shocks.len() + count, 0.0);
            }
        };
        let [prospective, historical, own, simulated] = self.split(scenarios);
        for (day, shocks) in days.iter_mut().enumerate() {
            shocks.extend(prospective.clone().map(|at| self.prospective.shock(&self.models, place, at, day)));
        }
        match model.past().filter(|_| !historical.is_empty()) {
            Some(past) => past.extend(&mut days, self.first + historical.start..self.first + historical.end, envelope),
            None => stand_still(&mut days, historical.len()),
        }
        for (day, shocks) in days.iter_mut().enumerate() {
            shocks.extend(model.own_paths[own.clone()].iter().map(|path| envelope.clamp(day, path[day])));
        }
        match model.history.as_ref().filter(|_| !simulated.is_empty()) {
            Some(ModelHistory { simulation, .. }) if model.key.is_some() => {
                simulation.extend_from_kept(&mut days, &self.draws, simulated, envelope, is_price)
            }
            Some(history) => history.simulation.extend(&mut days, &self.draws, simulated, envelope, is_price),
            None => stand_still(&mut days, simulated.len()),
        }
        days
    }
}

/// The part of a generated set that is the same for every book, for some factors that were asked for by name.
pub struct Listing {
    names: Vec<Symbol>,
    paths: BookPaths,
}

impl Generator {
    pub fn list(&self, factors: &[Factor], warnings: &mut Warnings) -> Result<Listing> {
        let model_of = |factor: &Factor| {
            self.setup.environment.progress.check()?;
            self.model(&self.subject_of(factor).unwrap_or_else(|| Subject::of(factor.clone())))
        };
        let models = self.spend(factors.len(), || in_order(factors.par_iter().map(model_of)))?;
        let latest = self.latest_place(&models);
        for model in &models {
            self.check_fresh(model, latest)?;
        }
        self.warn_of(&models, warnings);
        let paths = BookPaths::new(self, models, Prospective::default())?;
        Ok(Listing { names: factors.iter().map(Factor::name).collect(), paths })
    }

    pub(in crate::risk::scenarios) fn envelope_of(&self, factor: &Factor) -> Result<Option<Envelope>> {
        let model = self.subject_of(factor).map(|subject| self.model(&subject)).transpose()?;
        Ok(model.map(|model| model.envelope.clone()))
    }
}

impl Listing {
    pub fn composition(&self) -> Composition {
        let [_, historical, prospective, simulated] = self.paths.counts();
        Composition { historical, prospective, simulated }
    }

    pub fn envelopes(&self) -> BTreeMap<Symbol, Envelope> {
        self.names.iter().enumerate().map(|(place, name)| (name.clone(), self.paths.envelope(place).clone())).collect()
    }

    pub fn scenario(&self, index: usize) -> Scenario {
        let path_of = |place| self.paths.shocks(place, index..index + 1, HORIZON).concat();
        let shocks = self.names.iter().enumerate().map(|(place, name)| (name.clone(), path_of(place)));
        Scenario { id: Some(self.paths.id(index)), shocks: Map(shocks.collect()) }
    }
}
