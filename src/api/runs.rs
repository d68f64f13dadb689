//! `/runs` and `/revisions`: the audit trail

use axum::Json;
use axum::http::HeaderMap;
use axum::response::{IntoResponse, Response};
use utoipa_axum::routes;
use uuid::Uuid;

use super::Routes;
use super::extract::{Path, Query, as_preferred, prefers_job};
use super::problem::Result;
use crate::service::Service;
use crate::service::replay::Replay;
use crate::service::revisions::{RevisionFilter, RevisionList};
use crate::service::runs::{Run, RunList};
use crate::service::withdrawals::RevertReceipt;
use crate::store::RunFilter;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_runs))
        .routes(routes!(get_run))
        .routes(routes!(replay_run))
        .routes(routes!(list_revisions))
        .routes(routes!(revert_revision))
}

/// List the stored runs
///
/// Newest first, without their requests and results.
#[utoipa::path(get, path = "/runs", tag = "runs", params(RunFilter),
    responses((status = OK, description = "One page.", body = RunList)))]
async fn list_runs(service: Service, Query(filter): Query<RunFilter>) -> Result<Json<RunList>> {
    Ok(Json(service.list_runs(filter).await?))
}

/// Read a run
///
/// The request and the reply exactly as they were, with the versions of the data and the engine behind them. The
/// reply's sentences are in the language now asked for.
#[utoipa::path(get, path = "/runs/{id}", tag = "runs",
    params(("id" = Uuid, Path, description = "A reply's `run_id`.", example = "0193e0c4-5f00-7000-8000-000000000000")),
    responses((status = OK, description = "The run.", body = Run)))]
async fn get_run(service: Service, Path(id): Path<Uuid>) -> Result<Json<Run>> {
    Ok(Json(service.run(id).await?))
}

/// Replay a run
///
/// Computes it again on the data as it was then, whatever has been corrected since, and compares the two replies.
#[utoipa::path(post, path = "/runs/{id}/replay", tag = "runs",
    params(("id" = Uuid, Path, description = "A reply's `run_id`.", example = "0193e0c4-5f00-7000-8000-000000000000")),
    responses((status = OK, description = "The comparison.", body = Replay)))]
async fn replay_run(service: Service, Path(id): Path<Uuid>, headers: HeaderMap) -> Result<Response> {
    if prefers_job(&headers) {
        return Ok(as_preferred(service.submit_replay(id).await?));
    }
    Ok(Json(service.replay(id).await?).into_response())
}

/// List the writes
///
/// Who made each version of the data, and when. A key that is limited to some portfolios sees only its own.
#[utoipa::path(get, path = "/revisions", tag = "runs", params(RevisionFilter),
    responses((status = OK, description = "One page.", body = RevisionList)))]
async fn list_revisions(service: Service, Query(filter): Query<RevisionFilter>) -> Result<Json<RevisionList>> {
    Ok(Json(service.list_revisions(filter).await?))
}

/// Revert a write
///
/// Puts back, as a new version, all that stood before one import or other write. It does so whole or not at all. A key
/// that is limited to some portfolios can revert only its own.
#[utoipa::path(post, path = "/revisions/{version}/revert", tag = "runs",
    params(("version" = i64, Path, description = "A receipt's `data_version`.", example = 3)),
    responses((status = OK, description = "What was put back.", body = RevertReceipt),
        (status = CONFLICT, description = "Later writes have changed or built on it.", body = super::problem::Problem, content_type = "application/problem+json")))]
async fn revert_revision(service: Service, Path(version): Path<i64>) -> Result<Json<RevertReceipt>> {
    Ok(Json(service.revert(version).await?))
}
