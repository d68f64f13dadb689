//! Choosing the database: the one given, or a private one.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use sqlx::postgres::PgConnectOptions;

use super::{say, stop_signal};
use crate::store::Store;
use crate::store::cluster::{self, Cluster, Folder};

#[derive(clap::Args)]
pub struct ClusterArgs {
    /// Where the private PostgreSQL keeps its data [default: ~/.local/share/cerne; for root, /var/lib/cerne]
    #[arg(long, global = true, env = "CERNE_DATA_DIR", value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// The folder of initdb and postgres, or `download` for the pinned build [default: an installation, else the pinned build]
    #[arg(long, global = true, env = "CERNE_POSTGRES_BIN", value_name = "DIR")]
    postgres_bin: Option<PathBuf>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Database")]
pub struct DatabaseArgs {
    /// A PostgreSQL server to use in place of the private one
    #[arg(long, global = true, env = "DATABASE_URL", value_name = "URL", hide_env_values = true)]
    database_url: Option<String>,
    #[command(flatten)]
    cluster: ClusterArgs,
}

/// Whose data a command works on. Each has a schema of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Data {
    Own,
    Sample,
}

#[derive(clap::Args)]
pub struct DataChoice {
    /// Work on the data of `cerne demo`, which is apart from your own
    #[arg(long)]
    demo: bool,
}

impl DataChoice {
    pub fn data(&self) -> Data {
        if self.demo { Data::Sample } else { Data::Own }
    }
}

/// An open store, and the private cluster behind it if this process runs one.
pub struct Database {
    pub store: Store,
    _cluster: Option<Cluster>,
}

impl ClusterArgs {
    /// Only a command that runs a server makes its folder. To any other, a folder that is not there is a mistyped one.
    async fn start(&self, may_create: bool) -> Result<(Folder, Option<Cluster>)> {
        let path = match &self.data_dir {
            Some(path) => {
                ensure!(
                    may_create || path.is_dir(),
                    "there is no folder {}; check --data-dir, or make the folder to start a new database in it",
                    path.display()
                );
                path.clone()
            }
            None => cluster::default_folder()?,
        };
        let folder = Folder::open(&path)?;
        let cluster = Cluster::start(&folder, self.postgres_bin.as_deref()).await?;
        Ok((folder, cluster))
    }

    pub async fn run_alone(self) -> Result<()> {
        let (folder, cluster) = self.start(true).await?;
        let stopped = stop_signal()?;
        say(cluster::url(&folder)?);
        if cluster.is_some() {
            stopped.await;
        }
        Ok(())
    }
}

impl DatabaseArgs {
    /// With `exclusive`, a private cluster that another process runs is refused instead of shared.
    pub async fn open(&self, data: Data, exclusive: bool) -> Result<Database> {
        let url = self.database_url.as_deref().unwrap_or("");
        let mut private_cluster = None;
        let options: PgConnectOptions = if url.is_empty() {
            let (folder, cluster) = self.cluster.start(exclusive).await?;
            let path = folder.path().display();
            ensure!(
                cluster.is_some() || !exclusive,
                "another cerne is using {path}; stop it, or pass another --data-dir"
            );
            private_cluster = cluster;
            cluster::connect_options(&folder)
        } else {
            url.parse()
                .context("DATABASE_URL is not a PostgreSQL URL; write it as postgres://user:password@host/database")?
        };
        let store =
            Store::open(&options, if data == Data::Sample { "cerne_demo" } else { crate::store::SCHEMA }).await?;
        Ok(Database { store, _cluster: private_cluster })
    }
}
