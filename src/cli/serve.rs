//! `cerne serve` and `cerne demo`.

use std::net::SocketAddr;
use std::time::Duration;

use anyhow::{Context, Result};
use axum::serve::ListenerExt;
use tokio::net::TcpListener;

use super::database::{Data, DatabaseArgs};
use super::{say, stop_signal};
use crate::api;
use crate::limits::Limits;
use crate::service::{FIRST_REQUEST, Service};
use crate::store::RunKind;

/// How long requests in flight have to finish after a signal to stop.
const GRACE: Duration = Duration::from_secs(25);

#[derive(clap::Args)]
pub struct ServeArgs {
    /// The address to listen on
    #[arg(long, env = "CERNE_LISTEN", default_value = "127.0.0.1:8080", value_name = "ADDRESS")]
    listen: String,
    /// Memory for decoded market data and portfolios, in megabytes
    #[arg(long, env = "CERNE_CACHE_MB", default_value_t = 1024, value_name = "MB")]
    cache_mb: u32,
    #[command(flatten)]
    database: DatabaseArgs,
    #[command(flatten)]
    limits: Limits,
}

pub async fn serve(args: ServeArgs, data: Data) -> Result<()> {
    let listener = TcpListener::bind(&args.listen).await;
    let listener = listener
        .with_context(|| format!("cannot listen on {}; pass another --listen, such as 127.0.0.1:8081", args.listen))?;
    let address = listener.local_addr()?;
    let database = args.database.open(data, true).await?;
    let service = Service::new(database.store.clone(), args.limits, args.cache_mb.into());
    if data == Data::Sample {
        service.load_sample().await?;
        show_first_result(&service, address).await?;
    }

    let (stopped, stopped_too) = (stop_signal()?, stop_signal()?);
    say(format_args!("Cerne is listening on http://{address} (the API is described at /docs). Ctrl-C stops it."));
    let listener = listener.tap_io(|connection| _ = connection.set_nodelay(true));
    tokio::select! {
        served = axum::serve(listener, api::router(service)).with_graceful_shutdown(stopped) => {
            served?;
            database.store.close().await;
        }
        () = async { stopped_too.await; tokio::time::sleep(GRACE).await } => tracing::warn!("stopping with requests unanswered"),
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
