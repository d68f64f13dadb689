//! All the SQL, and the private PostgreSQL cluster.

pub mod cluster;
mod curves;
mod documents;
mod runs;
mod series;
mod snapshots;
mod types;

use std::time::Duration;

use anyhow::Context;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, PgPool, Postgres, Transaction};

pub use self::curves::CurveSummary;
pub use self::documents::Document;
pub use self::runs::{RunFilter, RunKind, RunSummary, StoredRun};
pub use self::series::{SeriesChange, SeriesSummary, apply_changes};
pub use self::snapshots::{NewSnapshot, PortfolioSummary, SnapshotVersion};
use crate::error::{Code, Error, Result};

/// Numbers the states of the stored data: every write makes the next one.
pub type Version = i64;

#[derive(Clone)]
pub struct Store {
    pool: PgPool,
}

impl Store {
    /// Connects and migrates. Everything lives in `schema`, which is what keeps the sample apart from real data.
    pub async fn open(database: &PgConnectOptions, schema: &'static str) -> anyhow::Result<Self> {
        let options = database
            .clone()
            .options([("search_path", schema), ("client_min_messages", "warning")])
            .disable_statement_logging();
        let mut connection = options.connect().await.context("cannot connect to PostgreSQL; check DATABASE_URL")?;
        // The lock lets replicas start together; it ends with the connection.
        sqlx::query("SELECT pg_advisory_lock(hashtext('cerne migrations'))").execute(&mut connection).await?;
        let exists = sqlx::query("SELECT FROM pg_namespace WHERE nspname = $1")
            .bind(schema)
            .fetch_optional(&mut connection)
            .await?;
        if exists.is_none() {
            let created = sqlx::query(AssertSqlSafe(format!("CREATE SCHEMA {schema}"))).execute(&mut connection).await;
            created.with_context(|| {
                format!("cannot create the schema {schema}; create it for this user, or grant CREATE on the database")
            })?;
        }
        sqlx::migrate!()
            .run(&mut connection)
            .await
            .context("cannot migrate the database; was it last used by a newer release?")?;
        connection.close().await?;

        let pool =
            PgPoolOptions::new().max_connections(16).acquire_timeout(Duration::from_secs(5)).connect_lazy_with(options);
        Ok(Self { pool })
    }

    pub async fn close(&self) {
        self.pool.close().await;
    }

    pub async fn version(&self) -> Result<Version> {
        Ok(sqlx::query_scalar("SELECT coalesce(max(version), 0) FROM revisions").fetch_one(&self.pool).await?)
    }

    /// Starts the next revision. Writers take turns, so versions become visible in order; readers never wait.
    pub async fn revise(&self, source: &str) -> Result<Revision> {
        let mut transaction = self.pool.begin().await?;
        sqlx::query("LOCK TABLE revisions IN SHARE ROW EXCLUSIVE MODE").execute(&mut *transaction).await?;
        let next = "INSERT INTO revisions (version, source) SELECT coalesce(max(version), 0) + 1, $1 FROM revisions RETURNING version";
        let version = sqlx::query_scalar(next).bind(source).fetch_one(&mut *transaction).await?;
        Ok(Revision { transaction, version, changed: false })
    }
}

/// One all-or-nothing write.
pub struct Revision {
    transaction: Transaction<'static, Postgres>,
    version: Version,
    changed: bool,
}

impl Revision {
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

impl From<sqlx::Error> for Error {
    fn from(fault: sqlx::Error) -> Self {
        let unreachable = match &fault {
            // Connection faults, exhausted resources, and a server that is stopping or starting.
            sqlx::Error::Database(fault) => {
                fault.code().is_some_and(|code| ["08", "53", "57"].iter().any(|class| code.starts_with(class)))
            }
            sqlx::Error::Io(_) | sqlx::Error::Tls(_) | sqlx::Error::PoolTimedOut | sqlx::Error::PoolClosed => true,
            _ => false,
        };
        if !unreachable {
            return Self::internal(fault);
        }
        tracing::warn!(cause = %fault, "database unavailable");
        Self::new(Code::DatabaseUnavailable, "the database is not answering; send the request again shortly")
    }
}
