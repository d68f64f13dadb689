//! The command line.

mod database;
mod import;
mod keys;
mod serve;
mod worker;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use clap::{Parser, Subcommand};
use tokio::signal::unix::{SignalKind, signal};
use tracing_subscriber::EnvFilter;

use self::database::{ClusterArgs, Data, DataChoice};
use self::import::ImportArgs;
use self::keys::KeysArgs;
use self::serve::ServeArgs;
use self::worker::WorkerArgs;
use crate::service::POSITION_FILE;

#[derive(Parser)]
#[command(version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Serve your own data
    Serve(ServeArgs),
    /// Serve sample data, kept apart from your own, and print a first result
    Demo {
        /// Instead of serving, write a synthetic ANBIMA position file to try on the demo
        #[arg(long, value_name = "FILE")]
        write_positions: Option<PathBuf>,
        #[command(flatten)]
        args: ServeArgs,
    },
    /// Import files of prices, rates, curves or positions; it works while the service runs
    Import(Box<ImportArgs>),
    /// Do jobs for the services that share this database
    Worker {
        #[command(flatten)]
        choice: DataChoice,
        #[command(flatten)]
        args: WorkerArgs,
    },
    /// Create, list and revoke API keys; it works while the service runs
    Keys(KeysArgs),
    /// Print the private PostgreSQL's URL, and run it until stopped unless it is running already
    Database(ClusterArgs),
    /// Print the OpenAPI document
    Openapi,
}

/// Runs the `cerne` command with this process's arguments.
pub fn run() -> ExitCode {
    let Cli { command } = Cli::parse();
    let filter = EnvFilter::try_from_env("CERNE_LOG").unwrap_or_else(|_| EnvFilter::new("warn,cerne=info"));
    tracing_subscriber::fmt()
        .json()
        .flatten_event(true)
        .with_span_list(false)
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .init();
    let outcome = match tokio::runtime::Runtime::new() {
        Ok(runtime) => runtime.block_on(execute(command)),
        Err(error) => Err(error.into()),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

async fn execute(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Serve(args) => serve::serve(args, Data::Own).await,
        Command::Demo { write_positions: Some(file), .. } => {
            std::fs::write(&file, POSITION_FILE).with_context(|| format!("cannot write {}", file.display()))
        }
        Command::Demo { args, .. } => serve::serve(args, Data::Sample).await,
        Command::Import(args) => import::import(*args).await,
        Command::Worker { choice, args } => worker::work(args, choice.data()).await,
        Command::Keys(args) => keys::keys(args).await,
        Command::Database(args) => args.run_alone().await,
        Command::Openapi => {
            say(format_args!("{:#}", crate::api::document()));
            Ok(())
        }
    }
}

/// Prints a line. A closed pipe is no reason to stop serving.
fn say(line: impl std::fmt::Display) {
    use std::io::Write;
    _ = writeln!(std::io::stdout(), "{line}");
}

/// Resolves on Ctrl-C or SIGTERM. The handlers are in place from this call on.
fn stop_signal() -> anyhow::Result<impl Future<Output = ()> + Send + use<>> {
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}
