//! Putting jobs in the queue, and following them.

use cerne_engine::error::{Code, Error, Result};
use cerne_engine::market::Name;
use cerne_engine::message;
use chrono::Utc;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::page::Page;
use super::service::Service;
use crate::store::{JobItem, JobSummary, Retry, RunKind, StoredJob};

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
pub struct Job {
    #[serde(flatten)]
    pub summary: JobSummary,
    /// Of a single calculation that has succeeded, for `GET /runs/{id}`.
    run_id: Option<Uuid>,
    /// Of a single calculation that has failed.
    #[schema(value_type = Option<Error>)]
    error: Option<Box<RawValue>>,
    /// Of a batch: each portfolio's run or error.
    items: Option<Vec<JobItem>>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct JobFilter {
    /// The `next` of the page before.
    after: Option<Uuid>,
    /// Up to 1,000; 100 by default.
    #[param(example = 20)]
    limit: Option<u32>,
}

#[derive(Serialize, ToSchema)]
pub struct JobList {
    /// Newest first.
    jobs: Vec<JobSummary>,
    /// Pass as `after` for the next page; absent on the last.
    #[serde(skip_serializing_if = "Option::is_none")]
    next: Option<Uuid>,
}

impl Service {
    /// Queues one calculation for each of `portfolios`. A job that is not a batch has a single `None`.
    pub(in crate::service) async fn add_job(
        &self,
        kind: RunKind,
        request: String,
        portfolios: &[Option<Name>],
    ) -> Result<Job> {
        self.limits.check_batch(portfolios.len())?;
        let backlog = self.store.backlog().await? as usize;
        if backlog + portfolios.len() > self.limits.max_queued {
            let message = message!(
                job_queue_full,
                "the queue of jobs is full; send it again when some have finished",
                "a fila de jobs está cheia; reenvie quando alguns tiverem terminado",
            );
            return Err(Error::new(Code::Overloaded, message));
        }
        let job = StoredJob {
            id: Uuid::now_v7(),
            created_at: Utc::now(),
            author: self.caller.name.clone(),
            visible: self.caller.portfolios.clone(),
            kind,
            request,
            data_version: self.data_version(),
        };
        self.store.add_job(&job, portfolios, self.request_key.as_deref()).await?;
        self.job(job.id).await
    }

    /// Refuses a job that does not exist or that the caller may not see.
    async fn job_summary(&self, id: Uuid) -> Result<JobSummary> {
        let found = self.store.jobs((id, id), self.caller.own_work_only(), 1).await?.pop();
        found.ok_or_else(|| {
            Error::not_found(message!(
                no_such_job,
                "there is no job {id}; GET /jobs lists those stored",
                "não existe o job {id}; GET /jobs lista os armazenados",
                id = id.to_string(),
            ))
        })
    }

    pub async fn job(&self, id: Uuid) -> Result<Job> {
        let summary = self.job_summary(id).await?;
        let mut items = self.store.job_items(id).await?;
        // Only a batch's items name a portfolio.
        Ok(match items.pop_if(|item| item.portfolio.is_none()) {
            Some(only) => Job { summary, run_id: only.run_id, error: only.error.map(|error| error.0), items: None },
            None => Job { summary, run_id: None, error: None, items: Some(items) },
        })
    }

    pub async fn list_jobs(&self, filter: JobFilter) -> Result<JobList> {
        let page = Page::new(filter.limit, 100)?;
        // Ids grow with time, so the next page starts just below the cursor.
        let newest = match filter.after {
            Some(after) => Uuid::from_u128(after.as_u128().saturating_sub(1)),
            None => Uuid::max(),
        };
        let rows = self.store.jobs((Uuid::nil(), newest), self.caller.own_work_only(), page.rows_to_fetch()).await?;
        let (jobs, next) = page.cut(rows, |last| last.id);
        Ok(JobList { jobs, next })
    }

    pub async fn cancel_job(&self, id: Uuid) -> Result<Job> {
        self.job_summary(id).await?;
        self.store.cancel_job(id).await?;
        self.job(id).await
    }

    pub async fn retry_job(&self, id: Uuid) -> Result<Job> {
        self.job_summary(id).await?;
        let message = match self.store.retry_job(id, self.data_version(), self.request_key.as_deref()).await? {
            Retry::Queued => return self.job(id).await,
            Retry::StillRunning => message!(
                retry_while_running,
                "job {id} is still running; retry it when it is over, or cancel it first",
                "o job {id} ainda está em execução; repita-o quando terminar, ou cancele-o antes",
                id = id.to_string(),
            ),
            Retry::NothingFailed => message!(
                nothing_to_retry,
                "nothing in job {id} has failed or was cancelled; send a new request to run it again",
                "nada no job {id} falhou ou foi cancelado; envie uma nova requisição para executá-lo de novo",
                id = id.to_string(),
            ),
        };
        Err(Error::new(Code::Conflict, message))
    }
}
