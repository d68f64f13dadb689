//! What every request for a calculation goes through: compute on one version of the data, and record the run.

use cerne_engine::error::{Error, Result, Warnings};
use cerne_engine::json;
use serde::Serialize;
use serde_json::{Map, Value};
use uuid::Uuid;

use super::kinds::Kind;
use crate::service::runtime::{ENGINE_VERSION, Service, VersionedData};
use crate::store::{NewRun, RunKind, RunSummary};

/// A run that is not yet stored.
pub struct Computed {
    pub run: NewRun,
    /// False where the request has `record: false`.
    is_recorded: bool,
}

pub fn new_run(data: &VersionedData, kind: RunKind, request: String) -> Result<Computed> {
    let id = Uuid::now_v7();
    let outcome = Kind::of(kind).compute(data, &request, id)?;
    let summary = RunSummary {
        id,
        created_at: data.now,
        kind,
        portfolio: outcome.subject.portfolio,
        as_of: outcome.subject.as_of,
        data_version: data.version,
        engine_version: ENGINE_VERSION.into(),
        author: data.service.caller.name.clone(),
    };
    let run = NewRun { summary, request, result: outcome.result, fingerprint: None };
    Ok(Computed { run, is_recorded: outcome.is_recorded })
}

impl Service {
    /// Answers a request with its report as JSON. The run is durable before the answer is given.
    pub async fn calculate(&self, kind: RunKind, request: String) -> Result<String> {
        self.answer(kind, request, None).await
    }

    /// The same for a route that is read and polled: one run is stored for each caller and version of the data.
    pub async fn look_up(&self, kind: RunKind, request: &impl Serialize) -> Result<String> {
        let request = json::write(request)?;
        let fingerprint = self.fingerprint(&format!("{kind:?} {request}"));
        match self.store.result_with(&fingerprint).await? {
            Some(result) => Ok(result),
            None => self.answer(kind, request, Some(fingerprint)).await,
        }
    }

    async fn answer(&self, kind: RunKind, request: String, fingerprint: Option<[u8; 32]>) -> Result<String> {
        let computed = self.with_data(move |data| new_run(data, kind, request)).await?;
        let run = NewRun { fingerprint, ..computed.run };
        if !computed.is_recorded {
            return Ok(run.result);
        }
        match self.store.add_run(&run, self.request_key.as_deref()).await {
            Ok(()) => Ok(run.result),
            // A route that is only read goes on answering when nothing more can be stored.
            Err(error) if error.is_full_disk() && fingerprint.is_some() => without_run(&run.result, error.into()),
            Err(error) => Err(error.into()),
        }
    }
}

/// A reply whose run could not be stored, with the cause in place of its `run_id`.
fn without_run(reply: &str, cause: Error) -> Result<String> {
    let mut reply: Map<String, Value> = json::parse(reply)?;
    reply.remove("run_id");
    let mut added = Warnings::default();
    added.add("not_recorded", cause.message);
    if let Some(Value::Array(warnings)) = reply.get_mut("warnings") {
        warnings.extend(json::parse::<Vec<Value>>(&json::write(&added)?)?);
    }
    json::write(&reply)
}
