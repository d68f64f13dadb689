//! The record of every calculation: what was asked, of which data, and what was answered.

use cerne_engine::market::{Date, Name};
use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use sqlx::{FromRow, PgConnection};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::types::{Sql, ToSql};
use super::{Answer, Caller, RequestKey, Result, Store, Version};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum RunKind {
    Var,
    Backtest,
    Evaluation,
    CapitalRequirement,
    Valuation,
    Pnl,
    Stress,
    Margin,
    CapitalRisk,
    MarginBacktest,
    Leverage,
    FundHistory,
    CvmProfile,
    MarginComparison,
    /// The outcome of a replay that was asked for as a job.
    Replay,
    Limits,
    Liquidity,
    Breaches,
}

#[derive(Clone, Debug, Serialize, ToSchema, FromRow)]
pub struct RunSummary {
    pub id: Uuid,
    pub created_at: DateTime<Utc>,
    #[sqlx(try_from = "Sql<RunKind>")]
    pub kind: RunKind,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[sqlx(try_from = "Sql<Option<Name>>")]
    pub portfolio: Option<Name>,
    /// The date that the figures are for.
    #[sqlx(try_from = "Sql<Date>")]
    pub as_of: Date,
    /// The version of the stored data that the run saw.
    #[schema(value_type = i64)]
    pub data_version: Version,
    pub engine_version: String,
    /// The name of the key that asked for it.
    pub author: String,
}

#[derive(FromRow)]
pub struct StoredRun {
    #[sqlx(flatten)]
    pub summary: RunSummary,
    pub request: String,
    pub result: String,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct RunFilter {
    pub portfolio: Option<Name>,
    pub kind: Option<RunKind>,
    /// The earliest `as_of`.
    pub from: Option<Date>,
    /// The latest `as_of`.
    pub to: Option<Date>,
    /// The `next` of the page before.
    pub after: Option<Uuid>,
    /// Up to 1,000; 100 by default.
    #[param(example = 20)]
    pub limit: Option<u32>,
}

pub struct NewRun {
    pub summary: RunSummary,
    pub request: String,
    pub result: String,
    /// Of a run made by reading a route, so that polling stores it once.
    pub reusable: Option<Reusable>,
}

pub struct Reusable {
    /// A digest of the request, the caller and the day.
    pub question: [u8; 32],
    /// The hash of each thing that the run read.
    pub inputs: Vec<i32>,
}

impl NewRun {
    pub(super) async fn insert(&self, connection: &mut PgConnection) -> Result<()> {
        let sql = "INSERT INTO runs (id, created_at, kind, portfolio, as_of, data_version, engine_version, author, request, result, fingerprint, inputs)
                   VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)";
        let run = &self.summary;
        sqlx::query(sql)
            .bind(run.id)
            .bind(run.created_at)
            .bind(run.kind.sql())
            .bind(run.portfolio.sql())
            .bind(run.as_of.sql())
            .bind(run.data_version)
            .bind(&run.engine_version)
            .bind(&run.author)
            .bind(&self.request)
            .bind(&self.result)
            .bind(self.reusable.as_ref().map(|reusable| reusable.question))
            .bind(self.reusable.as_ref().map(|reusable| &reusable.inputs))
            .execute(connection)
            .await?;
        Ok(())
    }
}

impl Store {
    pub async fn add_run(&self, run: &NewRun, key: Option<&RequestKey>) -> Result<()> {
        let Some(key) = key else { return run.insert(&mut *self.pool.acquire().await?).await };
        let mut transaction = self.pool.begin().await?;
        key.record(&mut transaction, Answer::Run(run.summary.id)).await?;
        run.insert(&mut transaction).await?;
        Ok(transaction.commit().await?)
    }

    /// Deletes the runs and the finished jobs from before a time, a few at once so that no write waits long.
    pub async fn forget_runs(&self, before: DateTime<Utc>) -> Result<()> {
        sqlx::query("DELETE FROM first_answers WHERE created_at < $1").bind(before).execute(&self.pool).await?;
        let runs = "DELETE FROM runs WHERE id IN (SELECT id FROM runs WHERE created_at < $1 LIMIT 1000)";
        loop {
            let deleted = sqlx::query(runs).bind(before).execute(&self.pool).await?;
            if deleted.rows_affected() == 0 {
                break;
            }
        }
        let jobs = "DELETE FROM jobs WHERE created_at < $1
                    AND NOT EXISTS (SELECT FROM job_items WHERE job = id AND status IN ('queued', 'running'))";
        sqlx::query(jobs).bind(before).execute(&self.pool).await?;
        Ok(())
    }

    /// The last run that answered a question: its id, its version of the data, and its inputs.
    pub async fn last_answer(&self, question: &[u8]) -> Result<Option<(Uuid, Version, Vec<i32>)>> {
        let sql = "SELECT id, data_version, inputs FROM runs WHERE fingerprint = $1 AND inputs IS NOT NULL ORDER BY data_version DESC, id LIMIT 1";
        Ok(sqlx::query_as(sql).bind(question).fetch_optional(&self.pool).await?)
    }

    /// A limited key sees the runs of its portfolios, and its own.
    pub async fn run(&self, id: Uuid, caller: &Caller) -> Result<Option<StoredRun>> {
        let sql = "SELECT * FROM runs WHERE id = $1 AND ($2::text[] IS NULL OR portfolio = ANY($2) OR author = $3)";
        Ok(sqlx::query_as(sql)
            .bind(id)
            .bind(caller.portfolios.sql())
            .bind(&caller.name)
            .fetch_optional(&self.pool)
            .await?)
    }

    /// Newest first.
    pub async fn list_runs(&self, filter: &RunFilter, caller: &Caller, limit: i64) -> Result<Vec<RunSummary>> {
        let sql = "SELECT id, created_at, kind, portfolio, as_of, data_version, engine_version, author FROM runs
                   WHERE ($1::text IS NULL OR portfolio = $1) AND ($2::text IS NULL OR kind = $2)
                     AND as_of BETWEEN $3 AND $4 AND id < $5
                     AND ($7::text[] IS NULL OR portfolio = ANY($7) OR author = $8)
                   ORDER BY id DESC LIMIT $6";
        // The query is planned afresh each time, since the best index depends on which filters are given.
        let query = sqlx::query_as(sql)
            .persistent(false)
            .bind(filter.portfolio.sql())
            .bind(filter.kind.sql())
            .bind(filter.from.unwrap_or(Date::MIN).sql())
            .bind(filter.to.unwrap_or(Date::MAX).sql())
            .bind(filter.after.unwrap_or(Uuid::max()))
            .bind(limit)
            .bind(caller.portfolios.sql())
            .bind(&caller.name);
        Ok(query.fetch_all(&self.pool).await?)
    }
}
