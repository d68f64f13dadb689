//! What a caller may attach to a request so that it is safe to race or to repeat.

use std::sync::Arc;

use cerne_engine::error::{Code, Error, Result, excerpt};
use cerne_engine::{json, message};
use serde::Serialize;

use super::service::Service;
use crate::store::{self, Answer, RequestKey, ResourceState, Revision, Version};

/// The copies of a resource that a conditional header names.
pub enum Copies {
    Any,
    /// Those that were read at these versions of the data.
    ReadAt(Vec<Version>),
}

/// `If-Match` and `If-None-Match`. A write tests them once it has its turn, so no other can come between.
#[derive(Default)]
pub struct Precondition {
    pub must_match: Option<Copies>,
    pub must_not_match: Option<Copies>,
}

impl Precondition {
    pub(in crate::service) fn check(&self, state: ResourceState) -> Result<()> {
        let is_current = |copies: &Copies| match copies {
            Copies::Any => state.exists,
            Copies::ReadAt(versions) => versions.iter().any(|&version| version >= state.changed_at),
        };
        let message = if self.must_match.as_ref().is_some_and(|copies| !is_current(copies)) {
            message!(
                if_match_failed,
                "it is not as `If-Match` says; read it again, and send the `ETag` of that reply",
                "não está como diz `If-Match`; leia-o de novo e envie a `ETag` dessa resposta",
            )
        } else if self.must_not_match.as_ref().is_some_and(is_current) {
            message!(
                if_none_match_failed,
                "it exists already, from version {version} of the data; read it, or leave out `If-None-Match`",
                "já existe, desde a versão {version} dos dados; leia-o, ou omita `If-None-Match`",
                version = state.changed_at,
            )
        } else {
            return Ok(());
        };
        Err(Error::new(Code::PreconditionFailed, message))
    }
}

impl Service {
    /// The same service, for a request with an `Idempotency-Key`. `request` is a digest of it.
    pub fn with_request_key(mut self, key: String, request: Vec<u8>) -> Self {
        self.request_key = Some(Arc::new(RequestKey { author: self.caller.name.clone(), key, request }));
        self
    }

    /// What the request's key was first answered with, if it has been used.
    pub async fn first_answer(&self) -> Result<Option<Answer>> {
        let Some(key) = &self.request_key else { return Ok(None) };
        match self.store.first_answer(key).await? {
            Some((request, _)) if request != key.request => Err(Error::invalid(message!(
                idempotency_key_reused,
                "the `Idempotency-Key` {key} was used for another request; give each request its own",
                "a `Idempotency-Key` {key} foi usada em outra requisição; dê uma a cada requisição",
                key = excerpt(&key.key),
            ))),
            found => Ok(found.map(|(_, answer)| answer)),
        }
    }

    /// Commits a POST's write. Its receipt is made from the version that is then in force.
    pub(in crate::service) async fn commit<R: Serialize>(
        &self,
        revision: Revision,
        receipt: impl FnOnce(Version) -> R,
    ) -> store::Result<R> {
        let receipt = receipt(revision.version_after());
        match &self.request_key {
            Some(key) => revision.commit_with(key, json::write(&receipt)?).await?,
            None => _ = revision.commit().await?,
        }
        Ok(receipt)
    }
}
