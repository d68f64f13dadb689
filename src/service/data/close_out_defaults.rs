//! The stored close-out terms for positions that give none of their own.

use std::sync::Arc;

use cerne_engine::error::{Error, Result};
use cerne_engine::json;
use cerne_engine::risk::closeout::Defaults;
use serde::Serialize;
use utoipa::ToSchema;

use super::effect::Effect;
use crate::service::runtime::conditions::Precondition;
use crate::service::runtime::{Service, VersionedData, wait};
use crate::store::{Document, Version};

#[derive(Serialize, ToSchema)]
pub struct DefaultsReceipt {
    effect: Effect,
    /// The version of the data after the write.
    #[schema(value_type = i64)]
    data_version: Version,
}

impl VersionedData {
    pub fn close_out_defaults(&self) -> Result<Arc<Defaults>> {
        let Some(version) = self.document_version(Document::CloseOutDefaults, "")? else {
            return Ok(Arc::default());
        };
        let read = || {
            let body = wait(self.store().document(Document::CloseOutDefaults, "", version))?;
            serde_json::from_str(&body).map_err(Error::internal)
        };
        self.cache().close_out_defaults.try_get_with(version, read).map_err(Arc::unwrap_or_clone)
    }
}

impl Service {
    pub async fn put_close_out_defaults(&self, body: String, condition: Precondition) -> Result<DefaultsReceipt> {
        let stored_form = move |_: &Self| {
            let defaults: Defaults = json::parse(&body)?;
            defaults.check()?;
            json::write(&defaults)
        };
        let body = self.off_thread(stored_form).await?;
        let mut revision = self.revise("close-out defaults").await?;
        condition.check(revision.document_state(Document::CloseOutDefaults, "").await?)?;
        let before = revision.put_document(Document::CloseOutDefaults, "", &body).await?;
        Ok(DefaultsReceipt { effect: Effect::of(before, body), data_version: revision.commit().await? })
    }

    pub async fn close_out_defaults(&self, version: Option<Version>) -> Result<Defaults> {
        self.with_data(move |data| data.at_version(version)?.close_out_defaults().map(Arc::unwrap_or_clone)).await
    }
}
