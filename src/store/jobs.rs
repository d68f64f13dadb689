//! What jobs have been asked and how far they are. Claiming, waking and retrying are the queue's business.

use cerne_engine::error::Error;
use cerne_engine::market::Name;
use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use sqlx::types::Json;
use sqlx::{AssertSqlSafe, FromRow, PgConnection};
use utoipa::ToSchema;
use uuid::Uuid;

use super::types::{Sql, ToSql};
use super::{Answer, NewRun, RequestKey, Result, RunKind, Store, Version};

/// The queue's name for a [`Task`].
pub const TASK: &str = "calculate";

/// A batch has `failed` once all its calculations are over and any of them has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum JobStatus {
    Queued,
    Running,
    Succeeded,
    Failed,
    Cancelled,
}

#[derive(FromRow)]
pub struct StoredJob {
    pub id: Uuid,
    pub created_at: DateTime<Utc>,
    pub author: String,
    /// The portfolios that the author may see; `None` for all.
    #[sqlx(try_from = "Sql<Option<Vec<Name>>>")]
    pub visible: Option<Vec<Name>>,
    #[sqlx(try_from = "Sql<RunKind>")]
    pub kind: RunKind,
    pub request: String,
    pub data_version: Version,
}

#[derive(Serialize, ToSchema, FromRow)]
pub struct JobSummary {
    pub id: Uuid,
    created_at: DateTime<Utc>,
    author: String,
    #[sqlx(try_from = "Sql<RunKind>")]
    kind: RunKind,
    #[sqlx(try_from = "Sql<JobStatus>")]
    pub status: JobStatus,
    /// From 0 to 1.
    progress: f64,
    /// How many calculations the job has.
    total: i64,
    succeeded: i64,
    failed: i64,
}

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema, FromRow)]
pub struct JobItem {
    #[sqlx(try_from = "Sql<Option<Name>>")]
    pub portfolio: Option<Name>,
    #[sqlx(try_from = "Sql<JobStatus>")]
    status: JobStatus,
    pub run_id: Option<Uuid>,
    #[schema(value_type = Option<Error>)]
    pub error: Option<Json<Box<RawValue>>>,
}

/// One calculation of a job, as the queue carries it.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Task {
    job: Uuid,
    /// Its number among the job's calculations, from 1.
    place: i32,
    /// The job's round when it was queued.
    #[serde(default)]
    round: i32,
}

pub enum Retry {
    Queued,
    StillRunning,
    NothingFailed,
}

/// A task that a worker has just taken.
#[derive(FromRow)]
pub struct Started {
    #[sqlx(flatten)]
    pub job: StoredJob,
    #[sqlx(try_from = "Sql<Option<Name>>")]
    pub portfolio: Option<Name>,
    pub attempts: i32,
}

impl Store {
    /// `portfolios` are those of a batch, or a single `None`.
    pub async fn add_job(&self, job: &StoredJob, portfolios: &[Option<Name>], key: Option<&RequestKey>) -> Result<()> {
        let mut transaction = self.pool.begin().await?;
        if let Some(key) = key {
            key.record(&mut transaction, Answer::Job(job.id)).await?;
        }
        let sql = "WITH job AS (INSERT INTO jobs VALUES ($1, $2, $3, $4, $5, $6, $7))
                   INSERT INTO job_items (job, place, portfolio)
                   SELECT $1, place, portfolio FROM unnest($8::text[]) WITH ORDINALITY AS item (portfolio, place)";
        sqlx::query(sql)
            .bind(job.id)
            .bind(job.created_at)
            .bind(&job.author)
            .bind(job.visible.sql())
            .bind(job.kind.sql())
            .bind(&job.request)
            .bind(job.data_version)
            .bind(portfolios.sql())
            .execute(&mut *transaction)
            .await?;
        self.enqueue(&mut transaction, job.id).await?;
        Ok(transaction.commit().await?)
    }

    /// Queues again what failed or was cancelled, on a version of the data.
    pub async fn retry_job(&self, id: Uuid, version: Version, key: Option<&RequestKey>) -> Result<Retry> {
        let mut transaction = self.pool.begin().await?;
        // This locks the job, so that of two retries the second finds it running.
        let next_round = "UPDATE jobs SET data_version = $2, round = round + 1 WHERE id = $1";
        sqlx::query(next_round).bind(id).bind(version).execute(&mut *transaction).await?;
        let unfinished = "SELECT EXISTS (SELECT FROM job_items WHERE job = $1 AND status IN ('queued', 'running'))";
        if sqlx::query_scalar(unfinished).bind(id).fetch_one(&mut *transaction).await? {
            return Ok(Retry::StillRunning);
        }
        let sql = "UPDATE job_items SET status = 'queued', progress = 0, attempts = 0, error = NULL
                   WHERE job = $1 AND status IN ('failed', 'cancelled')";
        if sqlx::query(sql).bind(id).execute(&mut *transaction).await?.rows_affected() == 0 {
            return Ok(Retry::NothingFailed);
        }
        if let Some(key) = key {
            key.record(&mut transaction, Answer::Job(id)).await?;
        }
        self.enqueue(&mut transaction, id).await?;
        transaction.commit().await?;
        Ok(Retry::Queued)
    }

    /// Someone is waiting for a single calculation, so it goes ahead of any batch.
    async fn enqueue(&self, connection: &mut PgConnection, job: Uuid) -> Result<()> {
        let sql = format!(
            "SELECT {}.add_job('{TASK}', json_build_object('job', job, 'place', place, 'round', round), priority => (portfolio IS NOT NULL)::int::smallint)
             FROM job_items JOIN jobs ON id = job WHERE job = $1 AND status = 'queued' ORDER BY place",
            self.queue_schema()
        );
        sqlx::query(AssertSqlSafe(sql)).bind(job).execute(connection).await?;
        Ok(())
    }

    /// The queue hands out one task for each notice or poll, so a long batch needs a notice as each task ends.
    pub async fn wake_workers(&self) -> Result<()> {
        sqlx::query(r#"NOTIFY "jobs:insert""#).execute(&self.pool).await?;
        Ok(())
    }

    pub async fn cancel_job(&self, id: Uuid) -> Result<()> {
        let sql = "UPDATE job_items SET status = 'cancelled' WHERE job = $1 AND status IN ('queued', 'running')";
        sqlx::query(sql).bind(id).execute(&self.pool).await?;
        Ok(())
    }

    /// Newest first, with ids from `least` to `most`.
    pub async fn jobs(&self, (least, most): (Uuid, Uuid), author: Option<&str>, limit: i64) -> Result<Vec<JobSummary>> {
        let sql = "SELECT id, created_at, author, kind, state.* FROM jobs, LATERAL (
                       SELECT CASE WHEN every(status = 'queued') THEN 'queued'
                                   WHEN bool_or(status IN ('queued', 'running')) THEN 'running'
                                   WHEN bool_or(status = 'cancelled') THEN 'cancelled'
                                   WHEN bool_or(status = 'failed') THEN 'failed' ELSE 'succeeded' END AS status,
                              avg(progress) AS progress, count(*) AS total,
                              count(run_id) AS succeeded, count(error) AS failed
                       FROM job_items WHERE job = id) AS state
                   WHERE id BETWEEN $1 AND $2 AND ($3::text IS NULL OR author = $3) ORDER BY id DESC LIMIT $4";
        Ok(sqlx::query_as(sql).bind(least).bind(most).bind(author).bind(limit).fetch_all(&self.pool).await?)
    }

    pub async fn job_items(&self, id: Uuid) -> Result<Vec<JobItem>> {
        let sql = "SELECT * FROM job_items WHERE job = $1 ORDER BY place";
        Ok(sqlx::query_as(sql).bind(id).fetch_all(&self.pool).await?)
    }

    /// How many calculations are queued or running.
    pub async fn backlog(&self) -> Result<i64> {
        let sql = "SELECT count(*) FROM job_items WHERE status IN ('queued', 'running')";
        Ok(sqlx::query_scalar(sql).fetch_one(&self.pool).await?)
    }

    /// `None` if it was cancelled, or finished on an earlier delivery.
    pub async fn start_task(&self, task: Task) -> Result<Option<Started>> {
        let sql = "UPDATE job_items SET status = 'running', attempts = attempts + 1 FROM jobs
                   WHERE id = job AND job = $1 AND place = $2 AND round = $3 AND status IN ('queued', 'running')
                   RETURNING jobs.*, portfolio, attempts";
        Ok(sqlx::query_as(sql).bind(task.job).bind(task.place).bind(task.round).fetch_optional(&self.pool).await?)
    }

    /// False once the result is no longer wanted.
    pub async fn report_progress(&self, task: Task, progress: f64) -> Result<bool> {
        let sql = "UPDATE job_items SET progress = greatest(progress, $3) FROM jobs
                   WHERE id = job AND job = $1 AND place = $2 AND round = $4 AND status = 'running'";
        let query = sqlx::query(sql).bind(task.job).bind(task.place).bind(progress).bind(task.round);
        Ok(query.execute(&self.pool).await?.rows_affected() == 1)
    }

    /// The run is stored only by the attempt that ends the task, so a task delivered twice has one result.
    pub async fn finish_task(&self, task: Task, outcome: &Result<NewRun, Error>) -> Result<()> {
        let mut transaction = self.pool.begin().await?;
        let sql = "UPDATE job_items SET status = $3, progress = 1, run_id = $4, error = $5::json FROM jobs
                   WHERE id = job AND job = $1 AND place = $2 AND round = $6 AND status = 'running'";
        let run = outcome.as_ref().ok();
        let error = match outcome {
            Ok(_) => None,
            Err(error) => Some(cerne_engine::json::write(error)?),
        };
        let status = if outcome.is_ok() { JobStatus::Succeeded } else { JobStatus::Failed };
        let ended = sqlx::query(sql)
            .bind(task.job)
            .bind(task.place)
            .bind(status.sql())
            .bind(run.map(|run| run.summary.id))
            .bind(error)
            .bind(task.round)
            .execute(&mut *transaction)
            .await?;
        if let Some(run) = run
            && ended.rows_affected() == 1
        {
            run.insert(&mut transaction).await?;
        }
        Ok(transaction.commit().await?)
    }
}
