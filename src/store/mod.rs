//! All the SQL, and the private PostgreSQL cluster.

mod changes;
pub mod cluster;
mod connection;
mod curves;
mod data_version;
mod documents;
mod error;
mod first_answers;
mod fund_lines;
mod jobs;
mod keys;
mod reverts;
mod revisions;
mod runs;
mod securities;
mod series;
mod snapshots;
mod surfaces;
mod types;

use std::time::Duration;

use anyhow::Context;
use graphile_worker::WorkerUtils;
use sqlx::postgres::PgConnectOptions;
use sqlx::{AssertSqlSafe, Connection, PgPool};

pub use self::changes::Change;
use self::connection::{CANNOT_CONNECT, Connector};
pub use self::curves::CurveSummary;
pub use self::data_version::{DataVersion, PollResult, VersionPoller};
pub use self::documents::Document;
pub use self::error::Result;
pub use self::first_answers::{Answer, RequestKey};
pub use self::fund_lines::{FUNDS_TASK, FundLine, FundsTask};
pub use self::jobs::{JobItem, JobStatus, JobSummary, Retry, Started, StoredJob, TASK, Task};
pub use self::keys::{Caller, Key, Role};
pub use self::revisions::{ResourceState, Revision, RevisionSummary, Version};
pub use self::runs::{NewRun, Reusable, RunFilter, RunKind, RunSummary, StoredRun};
pub use self::series::{SeriesChange, SeriesSummary, apply_changes};
pub use self::snapshots::{NewSnapshot, PortfolioSummary, SnapshotVersion};
pub use self::surfaces::SurfaceSummary;

/// The schema of users' own data.
pub const SCHEMA: &str = "cerne";
/// How long to wait for a connection.
const PATIENCE: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct Store {
    connector: Connector,
    pool: PgPool,
    /// Writers wait for each other, and must not hold the readers' connections while they do.
    writers: PgPool,
}

impl Store {
    /// Connects and migrates. Everything lives in `schema`, which is what keeps the sample apart from real data.
    pub async fn open(database: &PgConnectOptions, schema: &'static str) -> anyhow::Result<Self> {
        let connector = Connector::new(database, schema);
        connector.require_own_sessions().await?;
        let store = Self { pool: connector.pool(12, PATIENCE), writers: connector.pool(2, 12 * PATIENCE), connector };
        // The keys are in the users' schema, whichever one holds the data.
        if schema != SCHEMA {
            migrate(&Connector::new(database, SCHEMA), None).await?;
        }
        let queue = WorkerUtils::new(store.pool.clone(), store.queue_schema().as_str());
        migrate(&store.connector, Some(queue)).await?;
        Ok(store)
    }

    pub async fn close(&self) {
        tokio::join!(self.pool.close(), self.writers.close());
    }

    pub fn queue_schema(&self) -> String {
        format!("{}_queue", self.connector.schema)
    }

    /// Connections for a worker to claim tasks and show that it is alive, however busy the others are.
    pub fn queue_pool(&self) -> PgPool {
        self.connector.pool(4, PATIENCE)
    }
}

async fn migrate(connector: &Connector, queue: Option<WorkerUtils>) -> anyhow::Result<()> {
    let schema = connector.schema;
    let mut connection = connector.connect().await.context(CANNOT_CONNECT)?;
    // The lock lets replicas start together; it ends with the connection.
    sqlx::query("SELECT pg_advisory_lock(hashtext('cerne migrations'))").execute(&mut connection).await?;
    let exists =
        sqlx::query("SELECT FROM pg_namespace WHERE nspname = $1").bind(schema).fetch_optional(&mut connection).await?;
    if exists.is_none() {
        let created = sqlx::query(AssertSqlSafe(format!("CREATE SCHEMA {schema}"))).execute(&mut connection).await;
        created
            .with_context(|| format!("cannot create the schema {schema}; grant this user CREATE on the database"))?;
    }
    sqlx::migrate!()
        .run(&mut connection)
        .await
        .context("cannot migrate the database; was it last used by a newer release?")?;
    if let Some(queue) = queue {
        queue.migrate().await.context("cannot set up the job queue; grant this user CREATE on the database")?;
    }
    Ok(connection.close().await?)
}
