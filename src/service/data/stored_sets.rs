//! The stored form of a scenario set, and the reading of as much of one as a book needs.

use std::collections::BTreeMap;
use std::sync::Arc;

use cerne_engine::error::{Error, Result, excerpt};
use cerne_engine::market::{Date, Factor, Name, Symbol};
use cerne_engine::message;
use cerne_engine::risk::scenarios::{self, Composition, Envelope, Path, Paths, ScenarioSet};
use cerne_engine::securities::Securities;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use utoipa::ToSchema;

use super::generation::Generation;
use super::scenario_set_data::{Definition, GeneratedSet};
use crate::service::runtime::{Record, VersionedData, wait};
use crate::store::{Document, Version};

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum StoredSet {
    /// An uploaded set, or one that release 0.1 generated. Its shocks are stored beside it, by factor.
    WithPaths {
        description: Description,
        ids: Arc<[String]>,
        /// It makes a change in any shock a change of this document.
        digest: String,
    },
    Recipe(GeneratedSet),
}

impl Record for StoredSet {
    fn bytes(&self) -> usize {
        match self {
            Self::WithPaths { description, ids, .. } => 64 * ids.len() + 256 * description.envelopes.len(),
            Self::Recipe(GeneratedSet { generation, .. }) => {
                256 * generation.recipe.names().count() + 64 * generation.factors().map_or(0, <[_]>::len)
            }
        }
    }
}

/// What is known of a set without its shocks.
#[serde_with::skip_serializing_none]
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Description {
    pub(super) count: usize,
    /// The extremes that each factor reaches on days 1 to 10. A generated set gives those of its `factors`.
    #[schema(value_type = BTreeMap<String, Envelope>)]
    pub(super) envelopes: BTreeMap<Symbol, Envelope>,
    #[schema(value_type = BTreeMap<String, Vec<f64>>)]
    pub(super) neutral: BTreeMap<Symbol, Path>,
    /// For a generated set: how, with the defaults filled in.
    pub(super) generated: Option<Generation>,
    pub(super) composition: Option<Composition>,
}

impl Description {
    pub(super) fn of_given(set: &ScenarioSet) -> Self {
        Self {
            count: set.ids.len(),
            envelopes: set.paths.iter().map(|(name, paths)| (name.clone(), paths.envelope.clone())).collect(),
            neutral: set.neutral.clone(),
            generated: None,
            composition: None,
        }
    }
}

impl StoredSet {
    pub fn of_given(set: &ScenarioSet) -> Self {
        let mut digest = Sha256::new();
        for paths in set.paths.values() {
            let bytes: Vec<u8> = paths.shocks.iter().flat_map(|shock| shock.to_le_bytes()).collect();
            digest.update(bytes);
        }
        let digest = crate::hex(&digest.finalize());
        Self::WithPaths { description: Description::of_given(set), ids: set.ids.clone(), digest }
    }
}

/// The part of a stored set that moves a book's factors.
pub struct LoadedSet {
    pub definition: Definition,
    pub version: Version,
    /// For paths that release 0.1 generated: the last date of the data behind them.
    pub built_on: Option<Date>,
}

pub fn no_such_set(name: &Name) -> Error {
    Error::not_found(message!(
        no_such_scenario_set,
        "there is no scenario set {set}; store it with PUT /scenario-sets/{{name}}, or name another",
        "não existe o conjunto de cenários {set}; armazene-o com PUT /scenario-sets/{{name}}, ou indique outro",
        set = excerpt(name),
    ))
}

impl VersionedData {
    /// `None` if no set has the name.
    pub fn scenario_set(&self, name: &Name, factors: &[Factor], securities: &Securities) -> Result<Option<LoadedSet>> {
        let Some((version, stored)) = self.stored_set(name)? else { return Ok(None) };
        let (description, ids) = match &*stored {
            StoredSet::WithPaths { description, ids, .. } => (description, ids),
            StoredSet::Recipe(set) => {
                let definition = Definition::Generated(Box::new(set.clone()));
                return Ok(Some(LoadedSet { definition, version, built_on: None }));
            }
        };
        let mut set = ScenarioSet { ids: ids.clone(), paths: BTreeMap::new(), neutral: description.neutral.clone() };
        for shocked in scenarios::names_wanted(factors, securities, |name| description.envelopes.contains_key(name)) {
            let paths = self.scenario_paths(name, version, &shocked)?;
            set.paths.insert(shocked, paths);
        }
        let built_on = description.generated.as_ref().and_then(Generation::as_of);
        Ok(Some(LoadedSet { definition: Definition::Given(set), version, built_on }))
    }

    pub(super) fn stored_set(&self, name: &Name) -> Result<Option<(Version, Arc<StoredSet>)>> {
        let Some(version) = self.document_version(Document::ScenarioSet, name)? else { return Ok(None) };
        let stored = self.cache().scenario_sets.get_or_read((name.clone(), version), || {
            let body = wait(self.store().document(Document::ScenarioSet, name, version))?;
            serde_json::from_str::<StoredSet>(&body).map_err(Error::internal)
        })?;
        Ok(Some((version, stored)))
    }

    pub(super) fn scenario_paths(&self, set: &Name, version: Version, factor: &Symbol) -> Result<Arc<Paths>> {
        let key = (set.clone(), version, factor.clone());
        let read = || {
            let shocks = wait(self.store().scenario_shocks(set, version, factor))?;
            Ok(Arc::new(Paths::new(shocks)))
        };
        self.cache().scenario_paths.try_get_with(key, read).map_err(Arc::unwrap_or_clone)
    }
}
