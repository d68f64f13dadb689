//! `cerne worker`, and the settings that it shares with `cerne serve`.

use anyhow::Result;

use super::database::{Data, Database, DatabaseArgs};
use super::{say, stop_signal};
use crate::limits::Limits;
use crate::service::Service;
use crate::store::Caller;

#[derive(clap::Args)]
pub struct WorkerArgs {
    /// How many jobs' calculations to run at a time; 0 leaves them to other processes
    #[arg(long, env = "CERNE_JOBS", default_value_t = 2, value_name = "COUNT")]
    pub jobs: u8,
    /// Memory for decoded market data and portfolios, in megabytes
    #[arg(long, env = "CERNE_CACHE_MB", default_value_t = 1024, value_name = "MB")]
    cache_mb: u32,
    #[command(flatten)]
    database: DatabaseArgs,
    #[command(flatten)]
    limits: Limits,
}

impl WorkerArgs {
    pub async fn open(&self, data: Data, exclusive: bool) -> Result<(Database, Service)> {
        let database = self.database.open(data, exclusive).await?;
        let mut service =
            Service::new(database.store.clone(), self.limits.clone(), self.cache_mb.into(), Caller::trusted("no key"));
        service.has_own_worker = self.jobs > 0;
        Ok((database, service))
    }
}

pub async fn work(args: WorkerArgs, data: Data) -> Result<()> {
    anyhow::ensure!(args.jobs > 0, "a worker with --jobs 0 would do nothing; give 1 or more");
    let (database, service) = args.open(data, false).await?;
    let stopped = stop_signal()?;
    say("Cerne is waiting for jobs. Ctrl-C stops it.");
    service.work(args.jobs.into(), stopped).await;
    database.store.close().await;
    Ok(())
}
