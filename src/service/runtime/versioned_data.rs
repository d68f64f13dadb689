//! The stored data as one calculation sees it: frozen at a version, which is what makes a run repeatable.

use std::sync::Arc;

use cerne_engine::error::{Error, Result};
use cerne_engine::instruments::DataRequirements;
use cerne_engine::market::{CurveMoves, CurveName, Date, Market, Symbol};
use cerne_engine::message;
use cerne_engine::risk::closeout::Strategy;
use cerne_engine::risk::{MarketEnvironment, Progress};
use chrono::{DateTime, Utc};
use serde::de::DeserializeOwned;

use super::blocking::wait;
use super::cache::Cache;
use super::compute_pool::Turn;
use super::inputs::{Input, Inputs};
use super::opened_funds::OpenedFunds;
use super::recent::Record;
use super::service::Service;
use crate::limits::Limits;
use crate::store::{Document, Store, Version};

#[derive(Clone)]
pub struct VersionedData {
    pub service: Service,
    pub version: Version,
    /// When the calculation was asked for. A replay takes its run's.
    pub now: DateTime<Utc>,
    /// For a request that does not say. A replay takes that of its run's release.
    pub curve_moves: CurveMoves,
    /// Likewise.
    pub strategy: Strategy,
    pub progress: Progress,
    pub opened_funds: OpenedFunds,
    /// Whatever reads stored data notes it here.
    pub inputs: Inputs,
}

impl VersionedData {
    pub fn limits(&self) -> &Limits {
        &self.service.limits
    }

    pub fn store(&self) -> &Store {
        &self.service.store
    }

    pub fn cache(&self) -> &Cache {
        self.service.cache()
    }

    /// The date of `now`, in UTC. Nothing that is stored under a later one counts as the latest.
    pub fn today(&self) -> Date {
        self.now.date_naive().into()
    }

    /// The data as it stood at an earlier version, if one is asked for.
    pub fn at_version(&self, version: Option<Version>) -> Result<Self> {
        let version = version.unwrap_or(self.version);
        if !(0..=self.version).contains(&version) {
            return Err(Error::not_found(message!(
                no_such_data_version,
                "there is no version {version} of the data; the latest is {latest}",
                "não existe a versão {version} dos dados; a mais recente é a {latest}",
                version,
                latest = self.version,
            )));
        }
        Ok(Self { version, ..self.clone() })
    }

    /// Adds those of the series that are stored, or that follow from what is, and that `market` lacks.
    pub fn load<'a>(&self, symbols: impl IntoIterator<Item = &'a Symbol>, market: &mut Market) -> Result<()> {
        let symbols: Vec<&Symbol> = symbols.into_iter().collect();
        self.inputs.add_series(&symbols);
        self.cache().load(self.store(), &symbols, self.version, market)?;
        self.cache().derive(self.store(), &symbols, self.version, market)
    }

    /// Adds those of the curves that are stored and that `market` lacks.
    pub fn load_curves<'a>(&self, names: impl IntoIterator<Item = &'a CurveName>, market: &mut Market) -> Result<()> {
        let names: Vec<&CurveName> = names.into_iter().collect();
        self.inputs.add(names.iter().map(|name| Input::Market(name)));
        self.cache().load_curves(self.store(), &names, self.version, market)
    }

    /// Adds what a book needs, and for each of its futures contracts the history from before it was listed.
    pub fn load_for(&self, requirements: &DataRequirements, environment: &mut MarketEnvironment) -> Result<()> {
        self.load(requirements.series(), &mut environment.market)?;
        self.load_curves(requirements.curves(), &mut environment.market)?;
        self.load_earlier_histories(&requirements.factors, environment)
    }

    /// The version of a document that stands for this calculation, if there is one.
    pub fn document_version(&self, document: Document, name: &str) -> Result<Option<Version>> {
        self.inputs.add([Input::Document(document, name)]);
        let key = (document, name.to_owned(), self.version);
        let read = || wait(self.store().document_version(document, name, self.version));
        self.cache().document_versions.try_get_with(key, read).map_err(Arc::unwrap_or_clone)
    }

    /// The dates that a kind of document has, in order, each with its version.
    pub fn document_dates(&self, kind: Document) -> Result<Arc<[(Date, Version)]>> {
        self.inputs.add([Input::AllDocuments(kind)]);
        let read = || wait(self.store().document_dates(kind, self.version)).map(Arc::from);
        self.cache().document_dates.try_get_with((kind, self.version), read).map_err(Arc::unwrap_or_clone)
    }

    /// One of those documents.
    pub fn dated_document<T: Record + DeserializeOwned>(
        &self,
        kind: Document,
        date: Date,
        version: Version,
    ) -> Result<Arc<T>> {
        self.cache().dated_documents.get_or_read((kind, date, version), || {
            let body = wait(self.store().document(kind, &date.to_string(), version))?;
            serde_json::from_str(&body).map_err(Error::internal)
        })
    }

    /// Runs work on this data, off the async threads. The work is told to stop if the caller goes away.
    pub async fn run<T: Send + 'static>(self, work: impl FnOnce(&Self) -> Result<T> + Send + 'static) -> Result<T> {
        struct CancelOnDrop(Progress);

        impl Drop for CancelOnDrop {
            fn drop(&mut self) {
                self.0.cancel();
            }
        }

        let _guard = CancelOnDrop(self.progress.clone());
        self.service.clone().off_thread(move |_| work(&self)).await
    }
}

impl Service {
    /// The data as it stood when the request arrived.
    pub(in crate::service) fn data(&self) -> VersionedData {
        self.data_for(Turn::Request)
    }

    pub(in crate::service) fn data_for(&self, turn: Turn) -> VersionedData {
        VersionedData {
            service: self.clone(),
            version: self.data_version(),
            now: Utc::now(),
            curve_moves: CurveMoves::default(),
            strategy: Strategy::default(),
            progress: self.compute_pool.progress(turn, self.key_name()),
            inputs: Inputs::default(),
            opened_funds: OpenedFunds::default(),
        }
    }

    /// Runs work on that data, off the async threads.
    pub(in crate::service) async fn with_data<T: Send + 'static>(
        &self,
        work: impl FnOnce(&VersionedData) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.data().run(work).await
    }
}
