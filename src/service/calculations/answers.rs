//! What every request for a calculation goes through: compute on one version of the data, and record the run.

use std::sync::Arc;

use cerne_engine::error::{Error, Result, Warnings};
use cerne_engine::json::{self, Fields};
use serde::Serialize;
use serde_json::{Map, Value};
use uuid::Uuid;

use super::kinds::Kind;
use crate::service::runtime::{Changes, ENGINE_VERSION, Inputs, KeptAnswer, Service, Turn, VersionedData};
use crate::store::{NewRun, Reusable, RunKind, RunSummary, Version};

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
        data_version: data.inputs.version_from(data.version),
        engine_version: ENGINE_VERSION.into(),
        author: data.service.caller.name.clone(),
    };
    let run = NewRun { summary, request, result: outcome.result, reusable: None };
    Ok(Computed { run, is_recorded: outcome.is_recorded })
}

impl Service {
    /// Answers a request with its report as JSON. The run is durable before the answer is given.
    pub async fn calculate(&self, kind: RunKind, request: String) -> Result<String> {
        let Computed { run, is_recorded } = self.with_data(move |data| new_run(data, kind, request)).await?;
        if is_recorded {
            self.store.add_run(&run, self.request_key.as_deref()).await?;
        }
        Ok(run.result)
    }

    /// The same for a route that is read and polled. Its answer is given again until something that it read changes.
    pub async fn look_up(&self, kind: RunKind, request: &impl Serialize) -> Result<String> {
        let request = json::write(request)?;
        let question = self.question(&format!("{kind:?} {request}"));
        let turn = self.cache().turns.get_with(question, Arc::default);
        let _alone = turn.lock().await;
        let is_recorded = Fields::parse(&request)?.peek("record") != Some("false");
        let standing =
            if is_recorded { self.standing_run(&question).await? } else { self.standing_answer(question).await? };
        if let Some(result) = standing {
            return Ok(result);
        }

        let inputs = Inputs::noting();
        let data = self.data_for(if matches!(kind, RunKind::Leverage | RunKind::Breaches) {
            Turn::Poll
        } else {
            Turn::Request
        });
        let data = VersionedData { inputs: inputs.clone(), ..data };
        let run = data.run(move |data| new_run(data, kind, request)).await?.run;
        if !is_recorded {
            let kept = KeptAnswer {
                result: run.result.as_str().into(),
                inputs: inputs.hashes().into(),
                version: run.summary.data_version,
            };
            self.cache().answers.insert(question, kept);
            return Ok(run.result);
        }
        let run = NewRun { reusable: Some(Reusable { question, inputs: inputs.hashes() }), ..run };
        match self.store.add_run(&run, self.request_key.as_deref()).await {
            Ok(()) => Ok(run.result),
            // A route that is only read goes on answering when nothing more can be stored.
            Err(error) if error.is_full_disk() => without_run(&run.result, error.into()),
            Err(error) => Err(error.into()),
        }
    }

    async fn standing_run(&self, question: &[u8; 32]) -> Result<Option<String>> {
        let Some((id, version, inputs)) = self.store.last_answer(question).await? else { return Ok(None) };
        if !self.still_stands(&inputs, version).await? {
            return Ok(None);
        }
        Ok(self.store.run(id, &self.caller).await?.map(|run| run.result))
    }

    async fn standing_answer(&self, question: [u8; 32]) -> Result<Option<String>> {
        let Some(kept) = self.cache().answers.get(&question) else { return Ok(None) };
        if !self.still_stands(&kept.inputs, kept.version).await? {
            return Ok(None);
        }
        let result = kept.result.to_string();
        if kept.version < self.data_version() {
            self.cache().answers.insert(question, KeptAnswer { version: self.data_version(), ..kept });
        }
        Ok(Some(result))
    }

    /// An answer of a later version than the request's is as current as can be.
    async fn still_stands(&self, inputs: &[i32], version: Version) -> Result<bool> {
        Ok(version >= self.data_version() || !Changes::since(&self.store, version).await?.touch(inputs, version))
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
