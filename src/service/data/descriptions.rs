//! Saved descriptions of files, so that tomorrow's file is read as today's was.

use cerne_engine::error::{Error, Result, excerpt};
use cerne_engine::market::Name;
use cerne_engine::message;
use cerne_import::Description;
use serde::Serialize;
use utoipa::ToSchema;

use super::withdrawals::WithdrawalReceipt;
use crate::service::runtime::{Service, VersionedData, wait};
use crate::store::Document;

#[derive(Serialize, ToSchema)]
pub struct DescriptionList {
    descriptions: Vec<NamedDescription>,
}

#[derive(Serialize, ToSchema)]
struct NamedDescription {
    name: Name,
    parameters: Description,
}

impl VersionedData {
    pub(super) fn description(&self, name: &Name) -> Result<Description> {
        self.description_if_any(name)?.ok_or_else(|| no_such_description(name))
    }

    fn description_if_any(&self, name: &Name) -> Result<Option<Description>> {
        let Some(version) = self.document_version(Document::FileDescription, name)? else { return Ok(None) };
        let body = wait(self.store().document(Document::FileDescription, name, version))?;
        serde_json::from_str(&body).map_err(Error::internal)
    }
}

impl Service {
    pub async fn list_descriptions(&self) -> Result<DescriptionList> {
        let names = self.store.list_documents(Document::FileDescription).await?;
        self.with_data(move |data| {
            let mut descriptions = Vec::new();
            for (name, _) in names {
                descriptions
                    .extend(data.description_if_any(&name)?.map(|parameters| NamedDescription { name, parameters }));
            }
            Ok(DescriptionList { descriptions })
        })
        .await
    }

    pub async fn withdraw_description(&self, name: Name) -> Result<WithdrawalReceipt> {
        let mut revision = self.revise("withdrawal").await?;
        if !revision.document_state(Document::FileDescription, &name).await?.exists {
            return Err(no_such_description(&name));
        }
        let withdrawn = revision.withdraw_document(Document::FileDescription, &name).await?;
        Ok(WithdrawalReceipt { withdrawn, data_version: revision.commit().await? })
    }
}

fn no_such_description(name: &Name) -> Error {
    Error::not_found(message!(
        no_such_description,
        "there is no description {name}; GET /market-data/descriptions lists them, and `save_description` saves one",
        "não há a descrição {name}; GET /market-data/descriptions as lista, e `save_description` salva uma",
        name = excerpt(name),
    ))
}
