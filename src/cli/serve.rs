//! `cerne serve` and `cerne demo`.

use std::net::SocketAddr;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use futures_util::FutureExt;
use tokio::net::TcpListener;

use super::database::Data;
use super::worker::WorkerArgs;
use super::{say, stop_signal};
use crate::api::{self, Access};
use crate::service::access::adopt_key;
use crate::service::{FIRST_BACKTEST, FIRST_REQUEST, Service};
use crate::store::RunKind;

/// How long requests in flight have to finish after a signal to stop.
const GRACE: Duration = Duration::from_secs(25);

#[derive(clap::Args)]
pub struct ServeArgs {
    /// The address to listen on
    #[arg(long, env = "CERNE_LISTEN", default_value = "127.0.0.1:8080", value_name = "ADDRESS")]
    listen: String,
    /// Delete runs and finished jobs after so many days [default: keep them for good]
    #[arg(long, env = "CERNE_KEEP_RUNS_DAYS", value_name = "DAYS", value_parser = clap::value_parser!(u16).range(1..))]
    keep_runs_days: Option<u16>,
    #[command(flatten)]
    worker: WorkerArgs,
    #[command(flatten)]
    access: Access,
    /// An admin's key to store at start, for a first deployment; prefer the variable, which `ps` does not show
    #[arg(long, env = "CERNE_ADMIN_KEY", hide_env_values = true, value_name = "KEY")]
    admin_key: Option<String>,
}

pub async fn serve(mut args: ServeArgs, data: Data) -> Result<()> {
    let cannot_listen = || format!("cannot listen on {}; pass another --listen, such as 127.0.0.1:8081", args.listen);
    let addresses: Vec<SocketAddr> = tokio::net::lookup_host(&args.listen).await.with_context(cannot_listen)?.collect();
    let (database, service) = args.worker.open(data, true).await?;
    if let Some(key) = args.admin_key
        && !key.is_empty()
    {
        adopt_key(&database.store, &key).await?;
    }
    args.access.is_loopback = addresses.iter().all(|address| address.ip().is_loopback());
    ensure!(
        args.access.is_loopback || args.access.allow_no_key || service.refreshed().await?.has_keys(),
        "{} is beyond loopback and no key exists; run `cerne keys create NAME --role admin`, set \
         CERNE_ADMIN_KEY, or pass --allow-no-key to let anyone in",
        args.listen
    );
    let listener = TcpListener::bind(&addresses[..]).await.with_context(cannot_listen)?;
    let address = listener.local_addr()?;
    if data == Data::Sample {
        if service.load_sample().await? {
            service.refreshed().await?.calculate(RunKind::Backtest, FIRST_BACKTEST.into()).await?;
        }
        show_first_result(&service.refreshed().await?, address).await?;
    }
    if let Some(days) = args.keep_runs_days {
        tokio::spawn(service.clone().keep_runs_for(days));
    }

    let stopped = stop_signal()?.shared();
    let worker = tokio::spawn(service.clone().work(args.worker.jobs.into(), stopped.clone()));
    let refresher = tokio::spawn(service.clone().keep_lists_current(stopped.clone()));
    say(format_args!(
        "Cerne is listening on http://{address} (open it for the dashboard, or /docs for the API). Ctrl-C stops it."
    ));
    let header_time = Duration::from_secs(service.limits.max_read_seconds.into());
    let server = api::serve(listener, api::router(service, args.access), header_time, stopped.clone());
    let served = async {
        // As a task, it hands each connection to its own thread instead of waking another.
        tokio::spawn(server).await?;
        worker.await?;
        refresher.await?;
        database.store.close().await;
        anyhow::Ok(())
    };
    let out_of_time = async {
        stopped.clone().await;
        tokio::time::sleep(GRACE).await;
    };
    tokio::select! {
        served = served => served?,
        () = out_of_time => tracing::warn!("stopping with requests unanswered"),
    }
    Ok(())
}

async fn show_first_result(service: &Service, address: SocketAddr) -> Result<()> {
    let reply: serde_json::Value = serde_json::from_str(&service.calculate(RunKind::Var, FIRST_REQUEST.into()).await?)?;
    let figure = |name: &str| reply[name].as_f64().with_context(|| format!("the first result has no {name}"));
    say(format_args!(
        "The sample is real USD/BRL closes (USDBRL) and synthetic shares and rates, kept apart from your own data.\n\n\
         Short US$10m on {}, one day at 99%: VaR R${:.2}, expected shortfall R${:.2}. To repeat it:\n\n  \
         curl http://{address}/var -H 'Content-Type: application/json' -d '{FIRST_REQUEST}'\n",
        reply["market_date"].as_str().unwrap_or_default(),
        figure("var")?,
        figure("expected_shortfall")?,
    ));
    Ok(())
}
