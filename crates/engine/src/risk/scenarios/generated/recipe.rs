//! How a set is built from history.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Setup;
use crate::error::{Result, require, some_of};
use crate::json::Map;
use crate::market::{Date, Factor, Symbol};
use crate::risk::scenarios::{Envelope, Path, Scenario, check_count, checked, repeated_id};
use crate::risk::var::Confidence;

pub(super) const B3_CONFIDENCE: f64 = 0.9996;

/// How a set is built from history.
#[serde_with::skip_serializing_none]
#[derive(Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Recipe {
    /// The first date of history used; by default all of it, up to 36 years.
    pub from: Option<Date>,
    /// 0 by default.
    pub seed: Option<u64>,
    /// The historical and simulated paths and your own; 10,000 by default. Each book adds prospective ones.
    pub count: Option<usize>,
    /// Of each side of the envelopes; 0.9996 by default.
    pub confidence: Option<f64>,
    /// Whether the envelopes that were imported from B3's files replace the estimates; `true` by default.
    pub b3_envelopes: Option<bool>,
    /// Envelopes to use in place of any other, by series, curve, vertex, volatility or credit spread.
    #[schema(value_type = Option<BTreeMap<String, Envelope>>)]
    pub envelopes: Option<Map<Symbol, Envelope>>,
    /// Your own prospective paths. They too are held inside the envelopes.
    pub scenarios: Option<Vec<Scenario>>,
}

impl Recipe {
    pub fn with_defaults(self) -> Self {
        Self {
            seed: self.seed.or(Some(0)),
            count: self.count.or(Some(10_000)),
            confidence: self.confidence.or(Some(B3_CONFIDENCE)),
            b3_envelopes: self.b3_envelopes.or(Some(true)),
            ..self
        }
    }

    /// What its envelopes and its own scenarios name.
    pub fn names(&self) -> impl Iterator<Item = &Symbol> {
        let with_envelope = self.envelopes.iter().flat_map(|envelopes| envelopes.0.keys());
        with_envelope.chain(self.scenarios.iter().flatten().flat_map(|scenario| scenario.shocks.0.keys()))
    }
}

pub(super) struct CheckedRecipe {
    pub from: Date,
    pub seed: u64,
    pub count: usize,
    pub tail_probability: f64,
    envelopes: BTreeMap<Symbol, Envelope>,
    /// The user's own, each with its id.
    pub scenarios: Vec<(String, BTreeMap<Symbol, Path>)>,
}

impl CheckedRecipe {
    pub fn new(recipe: &Recipe, from: Date, setup: &Setup) -> Result<Self> {
        let count = recipe.count.unwrap_or_default();
        check_count(count, &setup.limits)?;
        let envelopes = recipe.envelopes.clone().unwrap_or_default().0;
        for (name, envelope) in &envelopes {
            // A bare name may yet turn out to be a rate, and is then checked again.
            let check = || envelope.checked(name, &Factor::parse(name)?.unwrap_or(Factor::Price(name.clone())));
            check().map_err(|error| error.at(name).at("envelopes"))?;
        }
        let mut scenarios: Vec<(String, _)> = Vec::new();
        for (index, scenario) in recipe.scenarios.iter().flatten().enumerate() {
            let id = scenario.id.clone().unwrap_or_else(|| format!("own {}", index + 1));
            if scenarios.iter().any(|(other, _)| *other == id) {
                return Err(repeated_id(&id));
            }
            let paths =
                checked(scenario.shocks.clone()).map_err(|error| error.at("shocks").at(index).at("scenarios"))?;
            scenarios.push((id, paths));
        }
        if let Some(factors) = &setup.factors {
            check_names(recipe, factors)?;
        }
        let tail_probability = Confidence::new(recipe.confidence.unwrap_or_default())?.tail();
        Ok(Self { from, seed: recipe.seed.unwrap_or_default(), count, tail_probability, envelopes, scenarios })
    }

    pub fn mentions(&self, name: &Symbol) -> bool {
        self.envelopes.contains_key(name) || self.scenarios.iter().any(|(_, paths)| paths.contains_key(name))
    }

    /// The user's envelope under the first of a factor's names that has one.
    pub fn envelope_for(&self, names: &[Symbol], factor: &Factor) -> Result<Option<Envelope>> {
        let given = names.iter().find_map(|name| self.envelopes.get_key_value(name));
        given
            .map(|(name, envelope)| envelope.checked(name, factor).map_err(|error| error.at(name).at("envelopes")))
            .transpose()
    }

    /// A factor's path in each of the user's scenarios. A curve's shock and a vertex's add up.
    pub fn paths_for(&self, names: &[Symbol], factor: &Factor) -> Vec<Path> {
        let most = if factor.curve().is_some() { names.len() } else { 1 };
        let path_in = |paths: &BTreeMap<Symbol, Path>| {
            let given = names.iter().filter_map(|name| paths.get(name)).take(most);
            given.fold(Path::default(), |sum, path| std::array::from_fn(|day| sum[day] + path[day]))
        };
        self.scenarios.iter().map(|(_, paths)| path_in(paths)).collect()
    }
}

/// Refuses an envelope or a shock for something that the set does not have.
fn check_names(recipe: &Recipe, factors: &[Symbol]) -> Result<()> {
    let is_in_set = |name: &Symbol| match Factor::parse(name) {
        Ok(Some(Factor::Vertex(curve, _))) => factors.contains(curve.key()),
        Ok(Some(_)) => true,
        _ => factors.contains(name),
    };
    let unknown = some_of(recipe.names().filter(|name| !is_in_set(name)));
    require!(
        unknown.is_empty(),
        "factors",
        not_among_set_factors,
        "{names}: not among the set's factors; add it there, or remove it",
        "{names}: não está entre os fatores do conjunto; inclua-o ali, ou remova-o",
        names = unknown,
    );
    Ok(())
}
