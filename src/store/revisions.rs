//! Writes. Each is one numbered revision, with its author.

use chrono::{DateTime, Utc};
use serde::Serialize;
use sqlx::postgres::PgArguments;
use sqlx::query::Query;
use sqlx::{FromRow, Postgres, Transaction};
use utoipa::ToSchema;

use super::{Answer, RequestKey, Result, Store};

/// Numbers the states of the stored data: every write makes the next one.
pub type Version = i64;

#[derive(Serialize, ToSchema, FromRow)]
pub struct RevisionSummary {
    #[schema(value_type = i64)]
    pub version: Version,
    created_at: DateTime<Utc>,
    /// The kind of write, such as `snapshot` or `file`.
    source: String,
    /// The name of the key that made it.
    author: String,
}

/// What a conditional write needs to know of the thing that it would change.
#[derive(Clone, Copy, FromRow)]
pub struct ResourceState {
    pub exists: bool,
    /// The last version that wrote or withdrew it; 0 if none has.
    pub changed_at: Version,
}

/// One all-or-nothing write.
pub struct Revision {
    pub(super) transaction: Transaction<'static, Postgres>,
    pub(super) version: Version,
    pub(super) changed: bool,
}

impl Store {
    /// Starts the next revision. Writers take turns, so versions become visible in order; readers never wait.
    pub async fn revise(&self, source: &str, author: &str) -> Result<Revision> {
        let mut transaction = self.writers.begin().await?;
        sqlx::query("LOCK TABLE revisions IN SHARE ROW EXCLUSIVE MODE").execute(&mut *transaction).await?;
        let next = "INSERT INTO revisions (version, source, author) SELECT coalesce(max(version), 0) + 1, $1, $2 FROM revisions RETURNING version";
        let version = sqlx::query_scalar(next).bind(source).bind(author).fetch_one(&mut *transaction).await?;
        Ok(Revision { transaction, version, changed: false })
    }

    /// Newest first.
    pub async fn revisions(&self, before: Version, author: Option<&str>, limit: i64) -> Result<Vec<RevisionSummary>> {
        let sql = "SELECT * FROM revisions WHERE version < $1 AND ($2::text IS NULL OR author = $2) ORDER BY version DESC LIMIT $3";
        Ok(sqlx::query_as(sql).bind(before).bind(author).bind(limit).fetch_all(&self.pool).await?)
    }
}

impl Revision {
    /// Runs a statement that adds rows, and counts them.
    pub(super) async fn write(&mut self, query: Query<'_, Postgres, PgArguments>) -> Result<usize> {
        let rows = query.execute(&mut *self.transaction).await?.rows_affected();
        self.changed |= rows > 0;
        Ok(rows as usize)
    }

    /// The version that will be in force once it is committed.
    pub fn version_after(&self) -> Version {
        if self.changed { self.version } else { self.version - 1 }
    }

    /// `None` if there is no such revision.
    pub async fn author_of(&mut self, version: Version) -> Result<Option<String>> {
        let sql = "SELECT author FROM revisions WHERE version = $1 AND version < $2";
        Ok(sqlx::query_scalar(sql).bind(version).bind(self.version).fetch_optional(&mut *self.transaction).await?)
    }

    /// Commits it together with the answer that a repeat of its request is to get.
    pub async fn commit_with(mut self, key: &RequestKey, receipt: String) -> Result<()> {
        if !self.changed {
            sqlx::query("DELETE FROM revisions WHERE version = $1")
                .bind(self.version)
                .execute(&mut *self.transaction)
                .await?;
        }
        key.record(&mut self.transaction, Answer::Receipt(receipt)).await?;
        Ok(self.transaction.commit().await?)
    }

    /// The version now in force. A write that changed nothing leaves no trace.
    pub async fn commit(self) -> Result<Version> {
        if !self.changed {
            return self.discard().await;
        }
        self.transaction.commit().await?;
        Ok(self.version)
    }

    pub async fn discard(self) -> Result<Version> {
        self.transaction.rollback().await?;
        Ok(self.version - 1)
    }
}
