//! Scenario sets: joint ten-day paths of cumulative shocks.

mod binding;
mod envelope;
mod generated;
mod given;
mod kinship;
mod source;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use self::binding::{Binding, Shocked};
pub use self::envelope::{Envelope, PublishedEnvelope, PublishedEnvelopes};
pub(super) use self::generated::LEAST_MOVES;
pub use self::generated::{Composition, Draws, FactorModel, Fit, Generator, Keeper, Keepers, Listing, Recipe, Setup};
pub use self::given::names_wanted;
pub use self::kinship::requirements;
use super::shocks;
use crate::error::{Error, Result, excerpt, require};
use crate::instruments::HORIZON;
use crate::json::Map;
use crate::limits::{ModelLimits, at_most};
use crate::market::{Factor, HIGHEST_VOLATILITY, Symbol};
use crate::message;
use crate::message::Message;
use crate::securities::Securities;

/// A factor's cumulative shock on days 1 to 10.
pub type Path = [f64; HORIZON];

/// Each factor's cumulative shocks from day 1. A list shorter than ten repeats its last value.
pub type Shocks = Map<Symbol, Vec<f64>>;

#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, expecting = "a scenario, as an object with `id` and `shocks`")]
pub struct Scenario {
    /// By default its number.
    pub id: Option<String>,
    /// Cumulative shocks from day 1, by factor; a list shorter than ten repeats its last value. An absent factor is unshocked.
    #[schema(value_type = BTreeMap<String, Vec<f64>>)]
    pub shocks: Shocks,
}

/// One factor's shocks: every scenario of day 1, then of day 2, and so on.
#[derive(Debug)]
pub struct Paths {
    pub shocks: Vec<f64>,
    /// The extremes that the shocks reach.
    pub envelope: Envelope,
}

impl Paths {
    pub fn new(shocks: Vec<f64>) -> Self {
        let count = shocks.len() / HORIZON;
        let mut envelope = Envelope { down: Vec::with_capacity(HORIZON), up: Vec::with_capacity(HORIZON) };
        for day in 0..HORIZON {
            let of_day = &shocks[day * count..(day + 1) * count];
            envelope.down.push(of_day.iter().copied().reduce(f64::min).unwrap_or(0.0));
            envelope.up.push(of_day.iter().copied().reduce(f64::max).unwrap_or(0.0));
        }
        Self { shocks, envelope }
    }

    /// Every scenario's shock on a day from 1 to 10.
    pub fn day(&self, day: usize) -> &[f64] {
        let count = self.shocks.len() / HORIZON;
        &self.shocks[(day - 1) * count..day * count]
    }

    /// One scenario's shocks on all ten days.
    pub fn of(&self, scenario: usize) -> Path {
        std::array::from_fn(|day| self.day(day + 1)[scenario])
    }
}

/// What a close-out runs on.
pub enum Scenarios {
    Given(ScenarioSet),
    Generated(Box<Generator>),
}

impl Scenarios {
    /// A factor's envelope, or `None` if no scenario moves it.
    pub fn envelope_of(&self, factor: &Factor, securities: &Securities) -> Result<Option<Envelope>> {
        match self {
            Self::Given(set) => set.envelope_of(factor, securities),
            Self::Generated(generator) => generator.envelope_of(factor),
        }
    }
}

/// A set, or the part of a stored one that a book depends on.
#[derive(Clone, Default)]
pub struct ScenarioSet {
    pub ids: Arc<[String]>,
    pub paths: BTreeMap<Symbol, Arc<Paths>>,
    /// The shocks of the scenario that marks to market, which carry the roll-down of futures.
    pub neutral: BTreeMap<Symbol, Path>,
}

impl ScenarioSet {
    pub fn new(scenarios: Vec<Scenario>, neutral: Shocks, limits: &ModelLimits) -> Result<Self> {
        let count = scenarios.len();
        require!(
            count > 0,
            "scenarios",
            scenario_set_without_scenarios,
            "`scenarios` is empty; give at least one",
            "`scenarios` está vazio; informe ao menos um cenário",
        );
        let names: BTreeSet<&Symbol> = scenarios.iter().flat_map(|scenario| scenario.shocks.0.keys()).collect();
        check_size(count, names.len(), limits)?;
        let mut columns: BTreeMap<Symbol, Vec<f64>> =
            names.into_iter().map(|name| (name.clone(), vec![0.0; count * HORIZON])).collect();
        let mut ids = Vec::with_capacity(count);
        let mut seen = BTreeSet::new();
        for (index, scenario) in scenarios.into_iter().enumerate() {
            let id = scenario.id.unwrap_or_else(|| (index + 1).to_string());
            let blame = |error: Error| error.about(scenario_label(&id)).at(index).at("scenarios");
            if !seen.insert(id.clone()) {
                let message = message!(
                    scenario_id_taken,
                    "another has this id; give each its own",
                    "outro cenário tem este id; dê um id próprio a cada um",
                );
                return Err(blame(Error::invalid(message).at("id")));
            }
            for (name, path) in checked(scenario.shocks).map_err(|error| blame(error.at("shocks")))? {
                if let Some(column) = columns.get_mut(&name) {
                    for (day, shock) in path.into_iter().enumerate() {
                        column[day * count + index] = shock;
                    }
                }
            }
            ids.push(id);
        }
        let paths = columns.into_iter().map(|(name, shocks)| (name, Arc::new(Paths::new(shocks)))).collect();
        let neutral = checked(neutral).map_err(|error| error.at("neutral"))?;
        Ok(Self { ids: ids.into(), paths, neutral })
    }
}

/// How messages name a scenario.
pub(super) fn scenario_label(id: &str) -> Message {
    message!(scenario_named, "scenario {id}", "cenário {id}", id = excerpt(id))
}

/// The error for an id that the request's `scenarios` has twice.
pub(super) fn repeated_id(id: &str) -> Error {
    let message = message!(
        scenario_id_repeated,
        "two scenarios have the id {id}; give each its own",
        "dois cenários têm o id {id}; dê um id próprio a cada um",
        id = excerpt(id),
    );
    Error::invalid(message).at("scenarios")
}

fn check_count(scenarios: usize, limits: &ModelLimits) -> Result<()> {
    let what = message!(scenarios_in_set, "scenarios", "cenários");
    at_most(scenarios, limits.max_scenarios, what, "max-scenarios")
}

fn check_size(scenarios: usize, factors: usize, limits: &ModelLimits) -> Result<()> {
    check_count(scenarios, limits)?;
    let what = message!(scenarios_times_factors, "scenarios × factors", "cenários × fatores");
    at_most(scenarios * factors, limits.max_scenario_paths, what, "max-scenario-paths")
}

/// Checks a user's shocks, and extends each list to all ten days.
pub fn checked(shocks: Shocks) -> Result<BTreeMap<Symbol, Path>> {
    let mut paths = BTreeMap::new();
    for (name, given) in shocks.0 {
        shocks::check_name(&name).map_err(|error| error.at(&name))?;
        let path = padded(&given, &name).map_err(|error| error.at(&name))?;
        paths.insert(name, path);
    }
    Ok(paths)
}

/// A path from a list of shocks whose last value repeats.
fn padded(shocks: &[f64], name: &Symbol) -> Result<Path> {
    if !(1..=HORIZON).contains(&shocks.len()) {
        return Err(Error::invalid(message!(
            path_length_out_of_range,
            "{name} has {count} shocks; give 1 to {most}, from day 1",
            "{name} tem {count} choques; informe de 1 a {most}, a partir do dia 1",
            name,
            count = shocks.len(),
            most = HORIZON,
        )));
    }
    let least = if Factor::names_volatility(name) { -HIGHEST_VOLATILITY } else { -1.0 };
    if let Some(shock) = shocks.iter().find(|shock| !(least..=100.0).contains(*shock)) {
        return Err(Error::invalid(message!(
            path_shock_out_of_range,
            "{name} has the shock {shock}; give a fraction from {least} to 100, such as -0.2 for −20%",
            "{name} tem o choque {shock}; informe uma fração de {least} a 100, como -0.2 para −20%",
            name,
            shock,
            least,
        )));
    }
    Ok(std::array::from_fn(|day| shocks[day.min(shocks.len() - 1)]))
}
