//! `/runs`

use axum::Json;
use utoipa_axum::routes;
use uuid::Uuid;

use super::Routes;
use super::extract::{Path, Query};
use crate::error::Result;
use crate::service::Service;
use crate::service::runs::{Run, RunList};
use crate::store::RunFilter;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_runs)).routes(routes!(get_run))
}

/// List the stored runs
///
/// Newest first, without their requests and results.
#[utoipa::path(get, path = "/runs", tag = "runs", params(RunFilter),
    responses((status = OK, description = "One page.", body = RunList)))]
async fn list_runs(service: Service, Query(filter): Query<RunFilter>) -> Result<Json<RunList>> {
    service.list_runs(filter).await.map(Json)
}

/// Read a run
///
/// The request and the reply exactly as they were, with the versions of the data and the engine behind them.
#[utoipa::path(get, path = "/runs/{id}", tag = "runs",
    params(("id" = Uuid, Path, description = "A reply's `run_id`.", example = "0193e0c4-5f00-7000-8000-000000000000")),
    responses((status = OK, description = "The run.", body = Run)))]
async fn get_run(service: Service, Path(id): Path<Uuid>) -> Result<Json<Run>> {
    service.run(id).await.map(Json)
}
