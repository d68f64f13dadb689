//! `/jobs` and `/batches`

use axum::Json;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use utoipa_axum::routes;
use uuid::Uuid;

use super::Routes;
use super::extract::{JsonText, Path, Query};
use super::problem::Result;
use crate::service::Service;
use crate::service::batches::BatchRequest;
use crate::service::jobs::{Job, JobFilter, JobList};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(start_batch))
        .routes(routes!(list_jobs))
        .routes(routes!(get_job, cancel_job))
        .routes(routes!(retry_job))
}

pub fn accepted(job: Job) -> Response {
    (StatusCode::ACCEPTED, [(header::LOCATION, format!("/jobs/{}", job.summary.id))], Json(job)).into_response()
}

/// Run one calculation over many portfolios
///
/// As a job, on the data as it stands now. Each portfolio gets its own run, or its own error.
#[utoipa::path(post, path = "/batches", tag = "jobs",
    request_body(content = BatchRequest, example = json!({"kind": "capital_risk", "request": {"as_of": "2002-09-30"}})),
    responses((status = ACCEPTED, description = "The job, which `Location` names.", body = Job)))]
async fn start_batch(service: Service, JsonText(body): JsonText) -> Result<Response> {
    Ok(accepted(service.submit_batch(body).await?))
}

/// List the jobs
///
/// Newest first. A key that is limited to some portfolios sees only its own.
#[utoipa::path(get, path = "/jobs", tag = "jobs", params(JobFilter),
    responses((status = OK, description = "One page.", body = JobList)))]
async fn list_jobs(service: Service, Query(filter): Query<JobFilter>) -> Result<Json<JobList>> {
    Ok(Json(service.list_jobs(filter).await?))
}

/// Follow a job
///
/// Its status and progress, and its run or error once it is over.
#[utoipa::path(get, path = "/jobs/{id}", tag = "jobs",
    params(("id" = Uuid, Path, example = "0193e0c4-5f00-7000-8000-000000000000")),
    responses((status = OK, description = "The job.", body = Job)))]
async fn get_job(service: Service, Path(id): Path<Uuid>) -> Result<Json<Job>> {
    Ok(Json(service.job(id).await?))
}

/// Cancel a job
///
/// Work in hand stops. What has finished keeps its run.
#[utoipa::path(delete, path = "/jobs/{id}", tag = "jobs",
    params(("id" = Uuid, Path, example = "0193e0c4-5f00-7000-8000-000000000000")),
    responses((status = OK, description = "The job.", body = Job)))]
async fn cancel_job(service: Service, Path(id): Path<Uuid>) -> Result<Json<Job>> {
    Ok(Json(service.cancel_job(id).await?))
}

/// Retry a job
///
/// Queues what failed or was cancelled again, on the data as it stands now. Work that a crash or an outage
/// interrupts is retried without being asked.
#[utoipa::path(post, path = "/jobs/{id}/retry", tag = "jobs",
    params(("id" = Uuid, Path, example = "0193e0c4-5f00-7000-8000-000000000000")),
    responses((status = ACCEPTED, description = "The job.", body = Job),
        (status = CONFLICT, description = "It is still running, or there is nothing to retry.", body = super::problem::Problem, content_type = "application/problem+json")))]
async fn retry_job(service: Service, Path(id): Path<Uuid>) -> Result<Response> {
    Ok(accepted(service.retry_job(id).await?))
}
