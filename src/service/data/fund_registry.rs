//! CVM's registry of funds. It gives the name, the class and the investors of a fund whose snapshot does not.

use std::collections::BTreeMap;

use cerne_engine::error::{Error, Result};
use cerne_engine::json;
use cerne_engine::market::Name;
use cerne_engine::risk::closeout::FundRules;
use cerne_import::Registration;

use super::snapshot::Snapshot;
use crate::limits::Limits;
use crate::service::runtime::{Record, VersionedData, wait};
use crate::store::{Document, Revision};

const NAME: &str = "cvm";

struct Registry(BTreeMap<Name, Registration>);

impl Record for Registry {
    fn bytes(&self) -> usize {
        200 * self.0.len()
    }
}

/// Lays the files' funds over those already registered.
pub(super) async fn write_registry(
    revision: &mut Revision,
    funds: BTreeMap<Name, Registration>,
    limits: &Limits,
) -> Result<()> {
    if funds.is_empty() {
        return Ok(());
    }
    limits.check_texts(&json::write(&funds)?)?;
    let stored = revision.latest_document(Document::FundRegistry, NAME).await?;
    let mut registry: BTreeMap<Name, Registration> = stored.map_or(Ok(BTreeMap::new()), |body| json::parse(&body))?;
    for (fund, registration) in funds {
        let earlier = registry.remove(&fund);
        registry.insert(fund, registration.over(earlier));
    }
    revision.put_document(Document::FundRegistry, NAME, &json::write(&registry)?).await?;
    Ok(())
}

impl VersionedData {
    /// A snapshot's name and rules, with the registry's for those that it leaves out.
    pub fn name_and_rules(&self, portfolio: &Name, snapshot: &Snapshot) -> Result<(Option<String>, FundRules)> {
        let Registration { name, fund_class, investors, .. } = self.registration(portfolio)?;
        let registered = FundRules { fund_class, investors, ..FundRules::default() };
        Ok((snapshot.holdings.name.clone().or(name), snapshot.rules.or(registered)))
    }

    fn registration(&self, portfolio: &Name) -> Result<Registration> {
        let Some(version) = self.document_version(Document::FundRegistry, NAME)? else {
            return Ok(Registration::default());
        };
        let registry = self.cache().registries.get_or_read(version, || {
            let body = wait(self.store().document(Document::FundRegistry, NAME, version))?;
            json::parse(&body).map(Registry).map_err(Error::internal)
        })?;
        Ok(registry.0.get(portfolio).cloned().unwrap_or_default())
    }
}
