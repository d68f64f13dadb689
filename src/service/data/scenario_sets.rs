//! `/scenario-sets`: each is written as a version, and read back a page at a time.

use std::collections::BTreeMap;

use cerne_engine::error::{Result, Warning, Warnings, require};
use cerne_engine::json::{self, Map};
use cerne_engine::market::{Market, Name, Symbol};
use cerne_engine::risk::scenarios::{Listing, Scenario};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::effect::Effect;
pub use super::scenario_set_data::ScenarioSetData;
use super::scenario_set_data::{Definition, GeneratedSet};
use super::stored_sets::{Description, StoredSet, no_such_set};
use crate::service::runtime::conditions::Precondition;
use crate::service::runtime::{Page, Service, VersionedData, wait};
use crate::store::{Document, Version};

#[derive(Serialize, ToSchema)]
pub struct ScenarioSetReceipt {
    name: Name,
    pub effect: Effect,
    /// The version of the data after the write.
    #[schema(value_type = i64)]
    data_version: Version,
    #[serde(flatten)]
    description: Description,
    #[schema(value_type = Vec<Warning>)]
    warnings: Warnings,
}

#[derive(Serialize, ToSchema)]
pub struct ScenarioSetList {
    scenario_sets: Vec<ScenarioSetVersions>,
}

#[derive(Serialize, ToSchema)]
struct ScenarioSetVersions {
    name: Name,
    /// The versions of the data that stored it, oldest first.
    #[schema(value_type = Vec<i64>)]
    versions: Vec<Version>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ScenarioPage {
    /// The `next` of the page before.
    after: Option<usize>,
    /// Up to 1,000 scenarios; 100 by default.
    #[param(example = 2)]
    limit: Option<u32>,
    /// For a generated set: the series and curves to show, separated by commas. By default, its own `factors`.
    factors: Option<String>,
    /// The set as it stood at this version of the data.
    #[param(value_type = Option<i64>)]
    version: Option<Version>,
}

#[derive(Serialize, ToSchema)]
pub struct StoredScenarioSet {
    name: Name,
    /// The version of the data that stored it.
    #[schema(value_type = i64)]
    version: Version,
    #[serde(flatten)]
    description: Description,
    scenarios: Vec<Scenario>,
    /// Pass as `after` for the next page; absent on the last.
    #[serde(skip_serializing_if = "Option::is_none")]
    next: Option<usize>,
    #[serde(skip_serializing_if = "Warnings::is_empty")]
    #[schema(value_type = Vec<Warning>, required = false)]
    warnings: Warnings,
}

impl GeneratedSet {
    /// Checks the set against the data, and describes it.
    fn settle(&mut self, data: &VersionedData, warnings: &mut Warnings) -> Result<Description> {
        self.generation.check_names(data, &Market::default(), warnings)?;
        let names = self.generation.factors().unwrap_or_default();
        let (listing, as_of) = self.generation.list(data, names, warnings)?;
        if !names.is_empty() {
            self.generation.fix_date(as_of);
        }
        Ok(self.description(&listing))
    }

    fn description(&self, listing: &Listing) -> Description {
        let envelopes = listing.envelopes();
        Description {
            count: self.generation.recipe.count.unwrap_or_default(),
            composition: (!envelopes.is_empty()).then(|| listing.composition()),
            envelopes,
            neutral: self.neutral.clone(),
            generated: Some(self.generation.clone()),
        }
    }
}

impl ScenarioPage {
    /// The places of the page's scenarios among so many, and the `after` of the next page.
    fn indices(&self, count: usize) -> Result<(Vec<usize>, Option<usize>)> {
        let page = Page::new(self.limit, 100)?;
        let fetched = (self.after.unwrap_or(0)..count).take(page.rows_to_fetch() as usize).collect();
        Ok(page.cut(fetched, |last| last + 1))
    }

    fn names(&self) -> Result<Option<Vec<Symbol>>> {
        let Some(list) = &self.factors else { return Ok(None) };
        let names: Result<Vec<Symbol>> = list.split(',').map(|name| name.trim().parse()).collect();
        names.map(Some).map_err(|error| error.at("factors"))
    }
}

impl Service {
    pub async fn put_scenario_set(
        &self,
        name: Name,
        read: impl FnOnce() -> Result<ScenarioSetData> + Send + 'static,
        condition: Precondition,
    ) -> Result<ScenarioSetReceipt> {
        self.with_data(move |data| {
            let mut warnings = Warnings::default();
            let (stored, description, paths) = match read()?.check(&data.limits().models())? {
                Definition::Given(set) => (StoredSet::of_given(&set), Description::of_given(&set), set.paths),
                Definition::Generated(mut set) => {
                    let description = set.settle(data, &mut warnings).map_err(|error| error.at("generate"))?;
                    (StoredSet::Recipe(*set), description, BTreeMap::new())
                }
            };
            let body = json::write(&stored)?;
            data.limits().check_texts(&body)?;
            wait(async {
                let mut revision = data.service.revise("scenario set").await?;
                condition.check(revision.document_state(Document::ScenarioSet, &name).await?)?;
                let before = revision.put_document(Document::ScenarioSet, &name, &body).await?;
                let effect = Effect::of(before, body);
                if effect != Effect::Unchanged {
                    for (factor, paths) in &paths {
                        revision.add_scenario_shocks(&name, factor, &paths.shocks).await?;
                    }
                }
                let data_version = revision.commit().await?;
                Ok(ScenarioSetReceipt { name, effect, data_version, description, warnings })
            })
        })
        .await
    }

    pub async fn list_scenario_sets(&self) -> Result<ScenarioSetList> {
        let stored = self.store.list_documents(Document::ScenarioSet).await?;
        let scenario_sets = stored.into_iter().map(|(name, versions)| ScenarioSetVersions { name, versions }).collect();
        Ok(ScenarioSetList { scenario_sets })
    }

    pub async fn scenario_set(&self, name: Name, query: ScenarioPage) -> Result<StoredScenarioSet> {
        self.with_data(move |data| {
            let data = data.at_version(query.version)?;
            let (version, stored) = data.stored_set(&name)?.ok_or_else(|| no_such_set(&name))?;
            let asked_for = query.names()?;
            let mut warnings = Warnings::default();
            let (description, scenarios, next) = match &*stored {
                StoredSet::Recipe(set) => {
                    let names = asked_for.as_deref().or(set.generation.factors()).unwrap_or_default();
                    let (listing, _) = set.generation.list(&data, names, &mut warnings)?;
                    let description = set.description(&listing);
                    let (indices, next) = query.indices(if names.is_empty() { 0 } else { description.count })?;
                    (description, indices.into_iter().map(|index| listing.scenario(index)).collect(), next)
                }
                StoredSet::WithPaths { description, ids, .. } => {
                    require!(
                        asked_for.is_none(),
                        "factors",
                        factors_of_stored_paths,
                        "this set has its own paths, and is shown whole; remove `factors`",
                        "este conjunto tem as suas próprias trajetórias e é exibido por inteiro; remova `factors`",
                    );
                    let (indices, next) = query.indices(ids.len())?;
                    let empty = |&index: &usize| Scenario { id: Some(ids[index].clone()), shocks: Map::default() };
                    let mut scenarios: Vec<Scenario> = indices.iter().map(empty).collect();
                    for factor in description.envelopes.keys() {
                        let paths = data.scenario_paths(&name, version, factor)?;
                        for (scenario, &index) in scenarios.iter_mut().zip(&indices) {
                            scenario.shocks.0.insert(factor.clone(), paths.of(index).into());
                        }
                    }
                    (description.clone(), scenarios, next)
                }
            };
            Ok(StoredScenarioSet { name, version, description, scenarios, next, warnings })
        })
        .await
    }
}
