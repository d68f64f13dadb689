//! Computing a stored run again, on the data as it was then.

use std::collections::HashSet;

use cerne_engine::error::{Result, Warning, Warnings};
use cerne_engine::json;
use cerne_engine::market::CurveMoves;
use cerne_engine::risk::closeout::Strategy;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;
use uuid::Uuid;

use super::corrections::{OldRun, is_release_0_1};
use super::kinds::Kind;
use crate::service::runtime::jobs::Job;
use crate::service::runtime::{ENGINE_VERSION, OpenedFunds, Service, VersionedData, wait};
use crate::store::{NewRun, RunKind, RunSummary, StoredRun, Version};

/// The most differences that a reply lists.
const LISTED: usize = 1000;

#[derive(Serialize, ToSchema)]
pub struct Replay {
    run_id: Uuid,
    /// Whether every figure of the stored reply came out the same, to the last bit. Wording is not compared.
    identical: bool,
    /// The first 1,000.
    differences: Vec<Difference>,
    /// For a run of an earlier release: what has since been corrected that bears on it, and can explain its differences.
    #[schema(value_type = Vec<Warning>)]
    corrections: Warnings,
    #[schema(value_type = i64)]
    data_version: Version,
    /// Of the engine that made the run.
    engine_version: String,
    /// Of the engine that replayed it.
    replayed_with: &'static str,
}

#[derive(Serialize, ToSchema)]
struct Difference {
    /// Where it is in the reply (RFC 6901).
    pointer: String,
    stored: Value,
    replayed: Value,
}

impl Service {
    pub async fn replay(&self, id: Uuid) -> Result<Replay> {
        self.with_data(move |data| replay(data, id)).await
    }

    /// Its outcome is stored as a run of the kind `replay`, whose request is the id of the run replayed.
    pub async fn submit_replay(&self, id: Uuid) -> Result<Job> {
        self.stored_run(id).await?;
        self.add_job(RunKind::Replay, json::write(&ReplayRequest { run_id: id })?, &[None]).await
    }
}

#[derive(Serialize, Deserialize)]
struct ReplayRequest {
    run_id: Uuid,
}

/// What a job that was asked for a replay stores.
pub(super) fn replay_as_run(data: &VersionedData, request: String) -> Result<NewRun> {
    let outcome = replay(data, json::parse::<ReplayRequest>(&request)?.run_id)?;
    let summary = RunSummary {
        id: Uuid::now_v7(),
        created_at: data.now,
        kind: RunKind::Replay,
        // With no portfolio, it is for its author and for keys that see everything.
        portfolio: None,
        as_of: data.today(),
        data_version: outcome.data_version,
        engine_version: ENGINE_VERSION.into(),
        author: data.service.caller.name.clone(),
    };
    Ok(NewRun { summary, request, result: json::write(&outcome)?, reusable: None })
}

fn replay(now: &VersionedData, id: Uuid) -> Result<Replay> {
    let StoredRun { summary, request, result } = wait(async { Ok(now.service.stored_run(id).await?) })?;
    let is_old = is_release_0_1(&summary.engine_version);
    let opened_funds = OpenedFunds::only(OpenedFunds::named_in(&result)?);
    let mut then =
        VersionedData { version: summary.data_version, now: summary.created_at, opened_funds, ..now.clone() };
    if is_old {
        // A run is replayed with the parameters that it had, and release 0.1 knew no others.
        then.curve_moves = CurveMoves::Vertices;
        then.strategy = Strategy::Independent;
    }
    let replayed = Kind::of(summary.kind).compute(&then, &request, id)?.result;
    let mut differences = Vec::new();
    let mut corrections = Warnings::default();
    if replayed != result || is_old {
        let stored = json::parse(&result)?;
        compare("", &stored, &json::parse(&replayed)?, &mut differences);
        if is_old {
            let run = OldRun::read(&then, summary.kind, summary.as_of, &request, &stored)?;
            if !differences.is_empty() {
                run.explain_differences(&mut corrections);
            }
            run.note_curve_moves(&mut corrections);
        }
    }
    Ok(Replay {
        run_id: id,
        identical: differences.is_empty(),
        differences,
        corrections,
        data_version: summary.data_version,
        engine_version: summary.engine_version,
        replayed_with: ENGINE_VERSION,
    })
}

/// Compares what the stored reply has. Whatever a later release has added or reworded is no difference.
fn compare(pointer: &str, stored: &Value, replayed: &Value, found: &mut Vec<Difference>) {
    if stored == replayed || found.len() == LISTED {
        return;
    }
    match (stored, replayed) {
        (Value::Object(fields), Value::Object(_)) => {
            for (name, value) in fields {
                if is_prose(name, value, replayed) {
                    continue;
                }
                let escaped = name.replace('~', "~0").replace('/', "~1");
                compare(&format!("{pointer}/{escaped}"), value, &replayed[name], found);
            }
        }
        (Value::Array(stored), Value::Array(replayed))
            if (pointer.ends_with("/warnings") || pointer.ends_with("/reasons")) && are_warnings(stored) =>
        {
            compare_warnings(pointer, stored, replayed, found);
        }
        (Value::Array(stored), Value::Array(replayed)) if stored.len() == replayed.len() => {
            for (index, (stored, replayed)) in stored.iter().zip(replayed).enumerate() {
                compare(&format!("{pointer}/{index}"), stored, replayed, found);
            }
        }
        _ => found.push(Difference { pointer: pointer.into(), stored: stored.clone(), replayed: replayed.clone() }),
    }
}

/// Whether a field is a sentence, or the message that one is made from. The value's shape is tested too, because
/// users choose some of a reply's keys, and a figure may stand under any name.
fn is_prose(name: &str, value: &Value, replayed_parent: &Value) -> bool {
    if value.is_string() {
        let has_message = replayed_parent.get(format!("{name}_message")).is_some();
        // A limit's verdict is one word, and a backtest's is a sentence.
        let is_sentence = name == "verdict" && value.as_str().is_some_and(|text| text.contains(' '));
        return has_message || is_sentence || matches!(name, "detail" | "description");
    }
    let is_message = value["id"].is_string() && value["arguments"].is_object();
    is_message && (name == "message" || name.ends_with("_message"))
}

fn are_warnings(items: &[Value]) -> bool {
    items.iter().all(|item| item["code"].is_string())
}

/// Each stored warning's code must be raised again. A later release may warn of more, or in another order.
fn compare_warnings(pointer: &str, stored: &[Value], replayed: &[Value], found: &mut Vec<Difference>) {
    let raised: HashSet<&str> = replayed.iter().filter_map(|warning| warning["code"].as_str()).collect();
    for (index, warning) in stored.iter().enumerate() {
        if !warning["code"].as_str().is_some_and(|code| raised.contains(code)) {
            compare(&format!("{pointer}/{index}"), warning, &Value::Null, found);
        }
    }
}
