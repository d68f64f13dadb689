//! `cerne import`

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use cerne_engine::error::some_of;
use cerne_import::{Options, Source};
use indicatif::{ProgressBar, ProgressStyle};

use super::database::{DataChoice, DatabaseArgs};
use super::say;
use crate::limits::Limits;
use crate::service::Service;
use crate::service::files::FileReceipt;
use crate::store::Caller;

#[derive(clap::Args)]
pub struct ImportArgs {
    /// Each is stored whole or not at all, and one that fails stops no other
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    options: Options,
    /// Print each file's full account as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    choice: DataChoice,
    #[command(flatten)]
    database: DatabaseArgs,
    #[command(flatten)]
    limits: Limits,
}

pub async fn import(args: ImportArgs) -> Result<()> {
    let database = args.database.open(args.choice.data(), false).await?;
    let service = Service::new(database.store.clone(), args.limits, 0, Caller::trusted("command line"));
    let style = ProgressStyle::with_template("{msg} {wide_bar} {bytes}/{total_bytes}")?;
    let mut failures = 0;
    for path in &args.files {
        let name = path.display().to_string();
        let bar = ProgressBar::new(0).with_style(style.clone()).with_message(name.clone());
        let imported = import_file(&service, path, args.options.clone(), bar.clone()).await;
        bar.finish_and_clear();
        match imported {
            Ok(receipt) if args.json => say(serde_json::to_string(&receipt)?),
            Ok(receipt) => summarise(&name, &receipt),
            Err(error) => {
                eprintln!("error: {error:#}");
                failures += 1;
            }
        }
    }
    database.store.close().await;
    ensure!(
        failures == 0,
        "{failures} of {} file(s) were not imported. A parameter such as `date_order` is the flag --date-order.",
        args.files.len()
    );
    Ok(())
}

async fn import_file(service: &Service, path: &Path, options: Options, bar: ProgressBar) -> Result<FileReceipt> {
    let name = path.display().to_string();
    let file = File::open(path).with_context(|| format!("{name}: cannot open it"))?;
    let progress = move |read, size| {
        bar.update(|state| {
            state.set_len(size);
            state.set_pos(read);
        });
    };
    Ok(service.refreshed().await?.import(vec![Source::new(name, file)?], options, progress).await?)
}

fn summarise(name: &str, receipt: &FileReceipt) {
    let FileReceipt { files, series_count, curves, surfaces, snapshot_count, market, .. } = receipt;
    let format = files.first().map_or("", |file| file.format);
    let with_surfaces = if surfaces.is_empty() { String::new() } else { format!(", {} surface(s)", surfaces.len()) };
    let note = if receipt.dry_run { " (dry run: nothing was stored)" } else { "" };
    say(format_args!(
        "{name}: {format}; {series_count} series, {} curve(s), {snapshot_count} snapshot(s){with_surfaces}{note}",
        curves.len()
    ));
    if series_count + curves.len() + surfaces.len() > 0 {
        say(format_args!(
            "  values: {} added, {} corrected, {} unchanged",
            market.added, market.corrected, market.unchanged
        ));
    }
    for file in &receipt.margin_files {
        say(format_args!("  B3's figures: {} envelope(s), {} margin(s)", file.envelopes, file.margins));
    }
    for file in files.iter().take(5) {
        say(format_args!(
            "  read: {}",
            some_of(file.columns.iter().map(|used| format!("{} as {}", used.column, used.read_as)))
        ));
        if !file.skipped.is_empty() {
            say(format_args!(
                "  skipped: {}",
                some_of(file.skipped.iter().map(|skipped| format!("{} × {}", skipped.count, skipped.what)))
            ));
        }
    }
    if receipt.dry_run {
        for row in &receipt.preview.values {
            say(format_args!("  {} {} {}", row.symbol, row.date, row.value));
        }
        for row in &receipt.preview.positions {
            let list = if row.collateral { " (collateral)" } else { "" };
            say(format_args!("  {} {}{list} {}", row.portfolio, row.date, serde_json::json!(row.position)));
        }
    }
    for warning in market.warnings.iter() {
        say(format_args!("  warning: {}", warning.message));
    }
}
