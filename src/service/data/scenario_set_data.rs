//! A scenario set as users give it: its scenarios, or how to generate them from history.

use std::collections::BTreeMap;

use cerne_engine::error::{Error, Result};
use cerne_engine::json::{self, Map};
use cerne_engine::limits::ModelLimits;
use cerne_engine::market::Symbol;
use cerne_engine::message;
use cerne_engine::risk::scenarios::{self, Path, Scenario, ScenarioSet, Shocks};
use cerne_import as import;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::generation::Generation;
use crate::limits::Limits;

/// Give `scenarios`, or `generate` to build them from stored history.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, expecting = "a scenario set, as an object with `scenarios` or `generate`")]
pub struct ScenarioSetData {
    pub scenarios: Option<Vec<Scenario>>,
    /// The paths of the scenario that marks to market; zero by default.
    #[schema(value_type = Option<BTreeMap<String, Vec<f64>>>)]
    pub neutral: Option<Shocks>,
    #[schema(value_type = Option<Generation>)]
    pub generate: Option<Box<serde_json::value::RawValue>>,
}

/// A set whose form has been checked.
pub enum Definition {
    Given(ScenarioSet),
    Generated(Box<GeneratedSet>),
}

/// All that is kept of a generated set. Its paths are made for each book.
#[derive(Clone, Serialize, Deserialize)]
pub struct GeneratedSet {
    pub generation: Generation,
    pub neutral: BTreeMap<Symbol, Path>,
}

impl ScenarioSetData {
    /// Reads JSON, or a table in which the scenario named `neutral` is the one that marks to market.
    pub fn read(body: Vec<u8>, is_json: bool, limits: &Limits) -> Result<Self> {
        if is_json {
            return json::parse(&json::text(body)?);
        }
        let mut scenarios = Vec::new();
        let mut neutral = None;
        for (id, rows) in import::read_scenarios(body, import::Bounds::new(limits.max_file_mb, limits.max_body_mb))? {
            let shocks = Map(rows.into_iter().collect());
            if id == "neutral" {
                neutral = Some(shocks);
            } else {
                scenarios.push(Scenario { id: Some(id), shocks });
            }
        }
        Ok(Self { scenarios: Some(scenarios), neutral, generate: None })
    }

    pub(in crate::service) fn check(self, limits: &ModelLimits) -> Result<Definition> {
        let neutral = self.neutral.unwrap_or_default();
        match (self.scenarios, self.generate) {
            (Some(scenarios), None) => ScenarioSet::new(scenarios, neutral, limits).map(Definition::Given),
            (None, Some(generate)) => {
                let generation = Generation::parse(generate.get()).map_err(|error| error.at("generate"))?;
                let neutral = scenarios::checked(neutral).map_err(|error| error.at("neutral"))?;
                Ok(Definition::Generated(Box::new(GeneratedSet { generation, neutral })))
            }
            _ => {
                let message = message!(
                    set_needs_scenarios_or_generate,
                    "a set needs `scenarios` or `generate`; give one of them",
                    "um conjunto de cenários precisa de `scenarios` ou de `generate`; informe só um deles",
                );
                Err(Error::invalid(message).at("scenarios"))
            }
        }
    }
}
