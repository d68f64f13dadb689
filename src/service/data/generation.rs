//! The recipe of a generated scenario set, and the data that it is given to work from.

use std::collections::BTreeMap;
use std::sync::Arc;

use cerne_engine::error::{Result, Warnings, require, some_of};
use cerne_engine::instruments::DataRequirements;
use cerne_engine::json::{Fields, Map};
use cerne_engine::market::{CurveName, Date, Factor, Market, Symbol, last_by};
use cerne_engine::message;
use cerne_engine::risk::MarketEnvironment;
use cerne_engine::risk::scenarios::{self, Generator, Listing, Path, Recipe, Setup};
use cerne_engine::securities::Securities;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::book_request::BookRequest;
use crate::service::runtime::VersionedData;

#[derive(Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Generation {
    #[serde(flatten)]
    source: Source,
    #[serde(flatten)]
    pub recipe: Recipe,
}

#[serde_with::skip_serializing_none]
#[derive(Clone, Default, Serialize, Deserialize, ToSchema)]
struct Source {
    /// Limits the set to these series and curves. By default it serves any book.
    factors: Option<Vec<Symbol>>,
    /// The last date of history used; by default the date of each figure. A set that is stored with `factors` takes
    /// their latest date.
    as_of: Option<Date>,
    calendar: Option<Symbol>,
    max_stale_days: Option<usize>,
    #[schema(value_type = Option<BTreeMap<String, Symbol>>)]
    proxies: Option<Map<Symbol, Symbol>>,
}

/// What the scenarios of some factors are made from.
pub struct Inputs {
    environment: MarketEnvironment,
    securities: Arc<Securities>,
}

impl Generation {
    pub fn of(recipe: Recipe) -> Self {
        Self { source: Source::default(), recipe: recipe.with_defaults() }
    }

    pub(super) fn parse(text: &str) -> Result<Self> {
        let mut fields = Fields::parse(text)?;
        let read = fields.take().and_then(|source| Ok(Self { source, ..Self::of(fields.take()?) }));
        let generation = fields.finish(read)?;
        require!(
            generation.source.factors.as_ref().is_none_or(|factors| !factors.is_empty()),
            "factors",
            generation_without_factors,
            "`factors` is empty; name the series and curves to shock, or leave it out to serve any book",
            "`factors` está vazio; indique as séries e curvas que receberão choques, ou omita o campo para atender a \
             qualquer carteira",
        );
        Ok(generation)
    }

    pub fn as_of(&self) -> Option<Date> {
        self.source.as_of
    }

    pub fn factors(&self) -> Option<&[Symbol]> {
        self.source.factors.as_deref()
    }

    /// Adds, to what a calculation has loaded, the series and curves that its factors are tied to.
    pub fn inputs(
        &self,
        data: &VersionedData,
        loaded: &MarketEnvironment,
        factors: &[Factor],
        securities: &Securities,
    ) -> Result<Inputs> {
        let Source { calendar, max_stale_days, proxies, .. } = self.source.clone();
        let mut all_proxies = loaded.alignment.proxies.clone();
        all_proxies.extend(proxies.unwrap_or_default().0);
        let max_stale_days = max_stale_days.unwrap_or(loaded.alignment.max_stale_days);
        let mut request = BookRequest::of_alignment(loaded.market.clone(), calendar, max_stale_days, all_proxies);
        let related = scenarios::requirements(factors, securities);
        let mut environment = request.environment(data, [&related])?;
        environment.alignment.earlier.clone_from(&loaded.alignment.earlier);
        environment.alignment.borrowed.clone_from(&loaded.alignment.borrowed);
        let of_related = data.securities(&related.quotes, Date::MAX, &environment.market)?;
        Ok(Inputs { environment, securities: Arc::new(securities.with(&of_related)) })
    }

    pub fn generator(
        &self,
        data: &VersionedData,
        inputs: &Inputs,
        as_of: Date,
        neutral: BTreeMap<Symbol, Path>,
    ) -> Result<Generator> {
        let uses_b3 = self.recipe.b3_envelopes != Some(false);
        let setup = Setup {
            environment: inputs.environment.clone(),
            securities: inputs.securities.clone(),
            as_of,
            factors: self.source.factors.clone(),
            neutral,
            published: if uses_b3 { data.published_envelopes(as_of)? } else { Vec::new() },
            limits: data.limits().models(),
            keepers: data.cache().keepers.clone(),
        };
        Generator::new(&self.recipe, setup)
    }

    /// The paths of some series and curves, as far as they are the same for every book, and the date that they are as of.
    pub(super) fn list(
        &self,
        data: &VersionedData,
        names: &[Symbol],
        warnings: &mut Warnings,
    ) -> Result<(Listing, Date)> {
        let (loaded, factors) = load_named(data, names)?;
        let inputs = self.inputs(data, &loaded, &factors, &data.securities(names, Date::MAX, &loaded.market)?)?;
        let market = &inputs.environment.market;
        let latest = market.series.values().filter_map(|series| last_by(&series.dates, data.today())).max();
        let last_dates = factors.iter().filter_map(|factor| last_by(market.dates(factor.source())?, data.today()));
        let as_of = self.source.as_of.or(last_dates.max()).or(latest).unwrap_or(data.today());
        let listing = self.generator(data, &inputs, as_of, BTreeMap::new())?.list(&factors, warnings)?;
        Ok((listing, as_of))
    }

    /// Refuses a name in `factors` that has no data. An envelope needs none, but one with none may be misspelt.
    pub fn check_names(&self, data: &VersionedData, given: &Market, warnings: &mut Warnings) -> Result<()> {
        let overridden = self.recipe.names().filter(|name| matches!(Factor::parse(name), Ok(None)));
        let names: Vec<Symbol> = self.factors().unwrap_or_default().iter().chain(overridden).cloned().collect();
        let mut market = given.clone();
        let needed = as_series_and_curves(&names);
        data.load(needed.series(), &mut market)?;
        data.load_curves(needed.curves(), &mut market)?;
        let securities = data.securities(&names, Date::MAX, &market)?;
        let lacks_data = |name: &&Symbol| {
            !market.series.contains_key(*name) && !market.curves.contains_key(&CurveName::from((*name).clone()))
        };

        if let Some(name) = self.factors().unwrap_or_default().iter().find(lacks_data) {
            market.series(name).map_err(|error| error.at("factors"))?;
        }
        let mut unknown: Vec<&Symbol> = names.iter().filter(lacks_data).collect();
        // A future on a rate moves with its curve, so its own name takes no envelope.
        unknown.retain(|name| securities.get(name).is_none_or(|security| security.rate_contract().is_some()));
        unknown.sort_unstable();
        unknown.dedup();
        if !unknown.is_empty() {
            let message = message!(
                recipe_names_without_data,
                "{names}: named in the scenario set, but no series or curve is called that; check the spelling",
                "{names}: consta do conjunto de cenários, mas não há série nem curva com esse nome; confira a grafia",
                names = some_of(unknown),
            );
            warnings.add("unused_shock", message);
        }
        Ok(())
    }

    /// Holds a set with a list of factors at the date of their data, so that what its receipt shows stays true.
    pub(super) fn fix_date(&mut self, as_of: Date) {
        self.source.as_of = Some(as_of);
    }
}

/// The data of some names, and their factors. Each is loaded both as a series and as a curve, and what it is is then read
/// off the data.
pub fn load_named(data: &VersionedData, names: &[Symbol]) -> Result<(MarketEnvironment, Vec<Factor>)> {
    let environment = BookRequest::default().environment(data, [&as_series_and_curves(names)])?;
    let factors = factors_named(names, &environment.market);
    Ok((environment, factors))
}

fn as_series_and_curves(names: &[Symbol]) -> DataRequirements {
    DataRequirements {
        factors: names.iter().cloned().map(Factor::Price).collect(),
        minor_curves: names.iter().cloned().map(CurveName::from).collect(),
        ..DataRequirements::default()
    }
}

/// A curve's name stands for all of its vertices, and a series' name for one factor. A name that both have is the
/// curve's: a set has one list of names, in which the series' shocks would move the whole curve too.
fn factors_named(names: &[Symbol], market: &Market) -> Vec<Factor> {
    let mut factors = Vec::new();
    for name in names {
        let curve = CurveName::from(name.clone());
        match market.series.get(name) {
            _ if market.curves.contains_key(&curve) => factors.extend(Factor::vertices(&curve)),
            Some(series) => factors.push(Factor::of_series(name.clone(), series.kind)),
            None => factors.push(Factor::Price(name.clone())),
        }
    }
    factors
}
