//! The lines of the lists of all funds, as processes share them, and the tasks by which they share the work.

use std::sync::Arc;

use cerne_engine::market::{Date, Name};
use cerne_engine::risk::verdict::Verdict;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use sqlx::{AssertSqlSafe, FromRow, QueryBuilder};

use super::types::{Sql, ToSql};
use super::{Result, Store, Version};

/// The queue's name for a [`FundsTask`].
pub const FUNDS_TASK: &str = "measure_funds";

/// So many lists are kept: the last that were saved to.
const KEPT_LISTS: i64 = 8;

/// Lines in one statement.
const BATCH: usize = 500;

/// One fund's figures in a list, with what it takes to sort them and to tell whether they still stand.
#[derive(FromRow)]
pub struct FundLine {
    #[sqlx(try_from = "Sql<Name>")]
    pub portfolio: Name,
    /// The version of the data that it was computed on.
    pub version: Version,
    /// The hash of each thing that was read for it.
    pub inputs: Vec<i32>,
    /// The funds that were looked through.
    #[sqlx(try_from = "Sql<Vec<Name>>")]
    pub opened: Vec<Name>,
    #[sqlx(try_from = "Sql<Verdict>")]
    pub verdict: Verdict,
    /// Higher for a fund that is nearer to a limit.
    pub urgency: f64,
    pub has_error: bool,
    #[sqlx(try_from = "Sql<Option<Date>>")]
    pub as_of: Option<Date>,
    /// Its id and its name, as a search is matched.
    pub search_text: String,
    /// As the reply has it.
    #[sqlx(try_from = "Sql<Arc<RawValue>>")]
    pub state: Arc<RawValue>,
}

/// Some of a list's funds, for any worker to measure.
#[derive(Serialize, Deserialize)]
pub struct FundsTask {
    pub list: [u8; 32],
    /// What the list asks of each fund, as JSON.
    pub question: String,
    pub version: Version,
    pub portfolios: Vec<Name>,
}

impl FundsTask {
    /// The same for two replicas that have the same funds to measure.
    fn key(&self) -> String {
        let first = self.portfolios.first().map_or("", |first| first);
        format!("{} {} {first}", crate::hex(&self.list), self.version)
    }
}

impl Store {
    /// Those of some funds' lines that were computed on a version after `after`.
    pub async fn fund_lines(&self, list: &[u8], portfolios: &[Name], after: Version) -> Result<Vec<FundLine>> {
        let sql = "SELECT * FROM fund_lines WHERE list = $1 AND portfolio = ANY($2) AND version > $3";
        Ok(sqlx::query_as(sql)
            .persistent(false)
            .bind(list)
            .bind(portfolios.sql())
            .bind(after)
            .fetch_all(&self.pool)
            .await?)
    }

    /// `lines` are in order of portfolio, so that two processes lock their rows in one order.
    pub async fn save_fund_lines(&self, list: &[u8], lines: &[Arc<FundLine>]) -> Result<()> {
        let touch = "INSERT INTO fund_lists VALUES ($1, now()) ON CONFLICT (id) DO UPDATE SET saved_at = now() RETURNING xmax = 0";
        let is_new = sqlx::query_scalar(touch).bind(list).fetch_one(&self.pool).await?;
        if is_new {
            let forget = "WITH old AS (DELETE FROM fund_lists WHERE id NOT IN (SELECT id FROM fund_lists ORDER BY saved_at DESC LIMIT $1) RETURNING id)
                          DELETE FROM fund_lines WHERE list IN (SELECT id FROM old)";
            sqlx::query(forget).bind(KEPT_LISTS).execute(&self.pool).await?;
        }
        for batch in lines.chunks(BATCH) {
            let mut insert = QueryBuilder::new("INSERT INTO fund_lines ");
            insert.push_values(batch, |mut row, line| {
                row.push_bind(list)
                    .push_bind(line.portfolio.sql())
                    .push_bind(line.version)
                    .push_bind(&line.inputs)
                    .push_bind(line.opened.sql())
                    .push_bind(line.verdict.sql())
                    .push_bind(line.urgency)
                    .push_bind(line.has_error)
                    .push_bind(line.as_of.sql())
                    .push_bind(&line.search_text)
                    .push_bind(line.state.get());
            });
            insert.push(
                " ON CONFLICT (list, portfolio) DO UPDATE SET (version, inputs, opened, verdict, urgency, has_error, as_of, search_text, state) =
                  (excluded.version, excluded.inputs, excluded.opened, excluded.verdict, excluded.urgency, excluded.has_error, excluded.as_of,
                   excluded.search_text, excluded.state) WHERE excluded.version > fund_lines.version",
            );
            insert.build().persistent(false).execute(&self.pool).await?;
        }
        Ok(())
    }

    /// How many workers have just shown that they are alive, in any process.
    pub async fn live_workers(&self) -> Result<i64> {
        let sql = format!(
            "SELECT count(*) FROM {}._private_workers WHERE last_heartbeat_at > now() - interval '3 seconds'",
            self.queue_schema()
        );
        Ok(sqlx::query_scalar(AssertSqlSafe(sql)).fetch_one(&self.pool).await?)
    }

    /// It goes behind every job, and is tried once: whoever queued it does what the workers do not.
    pub async fn offer_funds(&self, task: &FundsTask) -> Result<()> {
        let sql = format!(
            "SELECT FROM {}.add_job('{FUNDS_TASK}', $1::json, job_key => $2, job_key_mode => 'unsafe_dedupe', max_attempts => 1, priority => 2)",
            self.queue_schema()
        );
        sqlx::query(AssertSqlSafe(sql))
            .bind(cerne_engine::json::write(task)?)
            .bind(task.key())
            .execute(&self.pool)
            .await?;
        Ok(())
    }

    /// Takes a task back out of the queue. False if another process has it, or has done it.
    pub async fn take_back_funds(&self, task: &FundsTask) -> Result<bool> {
        let sql = format!("SELECT id IS NOT NULL AND locked_at IS NULL FROM {}.remove_job($1)", self.queue_schema());
        Ok(sqlx::query_scalar(AssertSqlSafe(sql)).bind(task.key()).fetch_one(&self.pool).await?)
    }
}
