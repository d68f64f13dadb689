//! Which scenario set a close-out runs on: a stored one, one given in the request, or the plain recipe.

use std::collections::BTreeMap;

use cerne_engine::error::{Error, Result, Warnings};
use cerne_engine::instruments::Book;
use cerne_engine::market::{Date, Factor, Name};
use cerne_engine::risk::MarketEnvironment;
use cerne_engine::risk::gaps::hold_young_rates_still;
use cerne_engine::risk::scenarios::{self, Recipe, Scenarios};
use cerne_engine::securities::Securities;
use cerne_engine::{json, message};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use crate::service::data::generation::Generation;
use crate::service::data::scenario_set_data::{Definition, GeneratedSet, ScenarioSetData};
use crate::service::data::stored_sets::no_such_set;
use crate::service::runtime::VersionedData;
use crate::store::Version;

/// The set that is used when none is named. Until one is stored under this name, it is the plain recipe.
const DEFAULT: &str = "default";

#[derive(Clone, Default, Deserialize, ToSchema)]
pub struct SetChoice {
    /// The name of a stored set, or the set itself. If omitted, the one stored as `default`, or else scenarios generated
    /// from all history up to the date.
    #[schema(value_type = Option<NameOrSet>)]
    scenario_set: Option<Box<RawValue>>,
    /// In a history, a recipe reads nothing later than each date, whatever its own `as_of`.
    #[serde(skip)]
    is_for_history: bool,
}

/// The name of a stored scenario set, or the set itself.
#[derive(Deserialize, ToSchema)]
#[serde(untagged)]
#[schema(as = ScenarioSetChoice)]
enum NameOrSet {
    Name(Name),
    Set(ScenarioSetData),
}

/// The set that was used. One given in the request has no name or version.
#[serde_with::skip_serializing_none]
#[derive(Clone, Default, Serialize, ToSchema)]
pub struct SetUsed {
    scenario_set: Option<Name>,
    #[schema(value_type = Option<i64>)]
    scenario_set_version: Option<Version>,
    /// Each book adds prospective scenarios to a generated set's count.
    scenario_count: usize,
    scenarios_generated: Option<HowGenerated>,
    /// Whether Cerne made the scenarios, now or when release 0.1 stored them.
    #[serde(skip)]
    pub is_generated: bool,
}

/// The recipe's main settings, as they were used.
#[serde_with::skip_serializing_none]
#[derive(Clone, Serialize, ToSchema)]
struct HowGenerated {
    /// The last date of history.
    as_of: Date,
    from: Option<Date>,
    seed: Option<u64>,
    confidence: Option<f64>,
    /// The dates of B3's files whose envelopes stand in place of the estimates.
    b3_files: Vec<Date>,
}

impl SetChoice {
    /// Fills in the name, for the reply to repeat, and refuses one that does not exist.
    pub fn named(data: &VersionedData, name: &mut Option<Name>) -> Result<Self> {
        let name = name.get_or_insert_with(|| Name::known(DEFAULT));
        if &**name != DEFAULT && data.scenario_set(name, &[], &Securities::default())?.is_none() {
            return Err(no_such_set(name));
        }
        Self::of(name)
    }

    /// For a request that goes on without a close-out that fails, and so would pass over a misspelt name.
    pub fn check_exists(&self, data: &VersionedData) -> Result<()> {
        match self.parse().map_err(|error| error.at("scenario_set"))? {
            NameOrSet::Name(name) => Self::named(data, &mut Some(name)).map(drop),
            NameOrSet::Set(given) => given.check(&data.limits().models()).map(drop),
        }
        .map_err(|error| error.at("scenario_set"))
    }

    /// From a name, or from a set as a request gives it.
    pub fn of(choice: &impl Serialize) -> Result<Self> {
        let scenario_set = serde_json::value::to_raw_value(choice).map_err(Error::internal)?;
        Ok(Self { scenario_set: Some(scenario_set), is_for_history: false })
    }

    pub fn for_history(self) -> Self {
        Self { is_for_history: true, ..self }
    }

    /// The scenarios for a book. `environment` gains the curves that carry its futures.
    pub fn load(
        &self,
        data: &VersionedData,
        book: &Book,
        environment: &mut MarketEnvironment,
        as_of: Date,
        warnings: &mut Warnings,
    ) -> Result<(Scenarios, SetUsed)> {
        let factors = factors_of(book);
        load_carry_curves(data, &factors, &book.securities, environment)?;
        let loaded = self.load_for(data, &factors, &book.securities, environment, as_of, warnings);
        if matches!(loaded, Ok((Scenarios::Generated(_), _))) {
            hold_young_rates_still(environment, as_of);
        }
        loaded.map_err(|error| error.at("scenario_set"))
    }

    pub fn load_for(
        &self,
        data: &VersionedData,
        factors: &[Factor],
        securities: &Securities,
        environment: &MarketEnvironment,
        date: Date,
        warnings: &mut Warnings,
    ) -> Result<(Scenarios, SetUsed)> {
        let mut used = SetUsed::default();
        let definition = match self.parse()? {
            NameOrSet::Set(given) => given.check(&data.limits().models())?,
            NameOrSet::Name(name) => match data.scenario_set(&name, factors, securities)? {
                Some(stored) => {
                    used.scenario_set = Some(name);
                    used.scenario_set_version = Some(stored.version);
                    if let Some(built_on) = stored.built_on {
                        used.is_generated = true;
                        warn_of_age(built_on, date, warnings);
                    }
                    stored.definition
                }
                None if &*name == DEFAULT => plain_recipe(warnings),
                None => return Err(no_such_set(&name)),
            },
        };
        let GeneratedSet { generation, neutral } = match definition {
            Definition::Given(set) => {
                used.scenario_count = set.ids.len();
                return Ok((Scenarios::Given(set), used));
            }
            Definition::Generated(set) => *set,
        };

        let mut as_of = generation.as_of().unwrap_or(date);
        if self.is_for_history {
            as_of = as_of.min(date);
        }
        warn_of_age(as_of, date, warnings);
        let is_stored = used.scenario_set.is_some();
        let make = |warnings: &mut Warnings| {
            if !is_stored {
                generation.check_names(data, &environment.market, warnings)?;
            }
            generation.generator(data, &generation.inputs(data, environment, factors, securities)?, as_of, neutral)
        };
        let generator = make(warnings)
            .map_err(|error| if is_stored { Error { pointer: None, ..error } } else { error.at("generate") })?;
        let Recipe { from, seed, count, confidence, .. } = generation.recipe;
        used.scenario_count = count.unwrap_or_default();
        used.scenarios_generated =
            Some(HowGenerated { as_of, from, seed, confidence, b3_files: generator.published_dates() });
        used.is_generated = true;
        Ok((Scenarios::Generated(Box::new(generator)), used))
    }

    /// The two forms are told apart by hand, since an untagged enum would hide where in the set an error is.
    fn parse(&self) -> Result<NameOrSet> {
        let Some(given) = &self.scenario_set else { return Ok(NameOrSet::Name(Name::known(DEFAULT))) };
        if given.get().starts_with('"') {
            json::parse(given.get()).map(NameOrSet::Name)
        } else {
            json::parse(given.get()).map(NameOrSet::Set)
        }
    }
}

/// Every factor that a scenario may have to move.
pub fn factors_of(book: &Book) -> Vec<Factor> {
    let requirements = book.requirements();
    [requirements.minor_factors(), requirements.factors].concat()
}

pub fn load_carry_curves(
    data: &VersionedData,
    factors: &[Factor],
    securities: &Securities,
    environment: &mut MarketEnvironment,
) -> Result<()> {
    data.load_curves(&scenarios::requirements(factors, securities).minor_curves, &mut environment.market)
}

fn plain_recipe(warnings: &mut Warnings) -> Definition {
    let message = message!(
        plain_recipe_used,
        "no scenario set is stored as `default`, so the scenarios are Cerne's own, generated from all history up to the date",
        "não há conjunto de cenários armazenado como `default`, por isso os cenários são os do Cerne, gerados de todo o \
         histórico até a data",
    );
    warnings.add("generated_scenarios", message);
    Definition::Generated(Box::new(GeneratedSet {
        generation: Generation::of(Recipe::default()),
        neutral: BTreeMap::new(),
    }))
}

fn warn_of_age(built_on: Date, as_of: Date, warnings: &mut Warnings) {
    if built_on > as_of {
        let message = message!(
            scenario_set_looks_ahead,
            "the scenario set was built on data up to {built_on}, after the date of these figures",
            "o conjunto de cenários foi gerado com dados até {built_on}, depois da data destes números",
            built_on,
        );
        warnings.add("look_ahead", message);
    }
    if as_of.days_since(built_on) > 366 {
        let message = message!(
            scenario_set_is_old,
            "the scenario set was built on data up to {built_on}; generate it again",
            "o conjunto de cenários foi gerado com dados até {built_on}; gere-o de novo",
            built_on,
        );
        warnings.add("old_scenario_set", message);
    }
}
