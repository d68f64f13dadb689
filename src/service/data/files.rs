//! Importing files: all that they hold is stored in one revision, or none of it.

use std::collections::BTreeMap;

use cerne_engine::error::{Error, Result, Warnings, some_of};
use cerne_engine::instruments::{Position, PositionType};
use cerne_engine::market::{CurveName, Date, Market, Name};
use cerne_engine::message;
use cerne_import::{self as import, BLOCK_TAG, Bounds, Contents, Options, Reading, SnapshotPart, Source};
use serde::Serialize;
use utoipa::ToSchema;

use super::b3_margins::{ImportedMargins, write_margin_file};
use super::effect::Effect;
use super::market_writes::{MarketReceipt, write_market};
use super::security_writes::{convert_to_unit_prices, resolve_listed, write_file_entries};
use super::snapshot::Snapshot;
use crate::service::runtime::{Service, wait};
use crate::store::{Revision, SeriesSummary, SurfaceSummary};

/// The reply lists no more than this of each thing; the counts are of all.
const LISTED: usize = 1000;
/// Snapshots compared with the stored ones at a time, which bounds the memory of a large import.
const BATCH: usize = 2000;

#[derive(Serialize, ToSchema)]
pub struct FileReceipt {
    /// If true, nothing was stored.
    pub dry_run: bool,
    /// How each file was read, and what in it was skipped.
    pub files: Vec<Reading>,
    pub series_count: usize,
    /// What the files held for each symbol; the first 1,000.
    series: Vec<SeriesSummary>,
    pub curves: Vec<CurveSpan>,
    #[schema(required = false)]
    pub surfaces: Vec<SurfaceSummary>,
    /// B3's margin and envelope files.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub margin_files: Vec<ImportedMargins>,
    /// How many symbols the files describe to the security master.
    pub security_count: usize,
    pub snapshot_count: usize,
    /// The first 1,000.
    snapshots: Vec<ImportedSnapshot>,
    #[serde(flatten)]
    pub market: MarketReceipt,
}

#[derive(Serialize, ToSchema)]
pub struct CurveSpan {
    name: CurveName,
    from: Date,
    to: Date,
    count: usize,
}

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
struct ImportedSnapshot {
    portfolio: Name,
    date: Date,
    effect: Effect,
    /// With collateral, and with what earlier files gave for this date.
    positions: usize,
    /// How many of them have a value but no model.
    unmodelled: usize,
    net_assets: Option<f64>,
}

impl Service {
    pub async fn import(
        &self,
        files: Vec<Source>,
        options: Options,
        progress: impl Fn(u64, u64) + Send + 'static,
    ) -> Result<FileReceipt> {
        self.off_thread(move |service| {
            let bounds = Bounds::new(service.limits.max_file_mb, service.limits.max_body_mb);
            let contents = import::read(files, &options, bounds, &progress)?;
            let Contents { files, mut market, mut snapshots, securities, unproved_units, margin_files, warnings } =
                contents;
            let mut receipt = FileReceipt {
                dry_run: options.dry_run,
                files,
                series_count: market.series.len(),
                series: Vec::new(),
                curves: curve_spans(&market),
                surfaces: surface_spans(&market),
                margin_files: Vec::new(),
                security_count: securities.chunk_by(|a, b| a.symbol == b.symbol).count(),
                snapshot_count: snapshots.len(),
                snapshots: Vec::new(),
                market: MarketReceipt { warnings, ..MarketReceipt::default() },
            };
            wait(async {
                let portfolios: Vec<Name> = snapshots.keys().map(|(portfolio, _)| portfolio.clone()).collect();
                let mut revision = if market.is_empty() && securities.is_empty() && margin_files.is_empty() {
                    service.revise_portfolios("file", &portfolios).await?
                } else {
                    service.revise("file").await?
                };
                write_file_entries(&mut revision, securities).await?;
                convert_to_unit_prices(&mut revision, &unproved_units, &mut market).await?;
                receipt.series = series_summaries(&market);
                receipt.series.truncate(LISTED);
                write_market(&mut revision, &market, &mut receipt.market).await?;
                for file in margin_files {
                    receipt.margin_files.push(write_margin_file(&mut revision, file).await?);
                }
                resolve_listed(&mut revision, &mut snapshots).await?;
                service.merge_snapshots(&mut revision, snapshots, &mut receipt).await?;
                // A dry run does everything but commit, so that it shows exactly what would happen.
                receipt.market.data_version =
                    if options.dry_run { revision.discard().await? } else { revision.commit().await? };
                Ok(receipt)
            })
        })
        .await
    }

    async fn merge_snapshots(
        &self,
        revision: &mut Revision,
        parts: BTreeMap<(Name, Date), SnapshotPart>,
        receipt: &mut FileReceipt,
    ) -> Result<()> {
        let mut incomplete = IncompleteFunds::default();
        let mut parts = parts.into_iter().peekable();
        while parts.peek().is_some() {
            let (keys, batch): (Vec<(Name, Date)>, Vec<SnapshotPart>) = parts.by_ref().take(BATCH).unzip();
            let all_in_force = revision.snapshots_in_force(&keys).await?;
            let mut changed = Vec::new();
            for (((portfolio, date), part), in_force) in keys.into_iter().zip(batch).zip(all_in_force) {
                let gives_holdings = part.book.is_some() || !part.blocks.is_empty();
                let earlier = Earlier::read(revision, &portfolio, date, in_force, gives_holdings).await?;
                let snapshot = merged(earlier.snapshot, earlier.same_day_body.is_some(), part);
                // A pointer would be into a JSON body, and a file has none.
                let new = snapshot
                    .check(&portfolio, date, &self.limits)
                    .map_err(|error| Error { pointer: None, ..error.about(&portfolio) })?;
                let effect = Effect::of(earlier.same_day_body.as_deref(), &new.body);
                if effect != Effect::Unchanged {
                    changed.push(new);
                }

                let imported = ImportedSnapshot::of(portfolio, date, effect, &snapshot);
                let lost_collateral =
                    gives_holdings && earlier.had_collateral && snapshot.holdings.collateral.is_empty();
                incomplete.note(&imported, lost_collateral);
                if receipt.snapshots.len() < LISTED {
                    receipt.snapshots.push(imported);
                }
            }
            revision.add_snapshots(&changed).await?;
        }
        incomplete.warn(&mut receipt.market.warnings);
        Ok(())
    }
}

/// In order of symbol.
fn series_summaries(market: &Market) -> Vec<SeriesSummary> {
    let mut summaries: Vec<SeriesSummary> =
        market.series.iter().filter_map(|(symbol, series)| SeriesSummary::of(symbol, series)).collect();
    summaries.sort_unstable_by(|a, b| a.symbol.cmp(&b.symbol));
    summaries
}

/// In order of name.
fn curve_spans(market: &Market) -> Vec<CurveSpan> {
    let mut spans = Vec::new();
    for (name, history) in &market.curves {
        let dates = &history.dates;
        spans.push(CurveSpan { name: name.clone(), from: dates[0], to: dates[dates.len() - 1], count: dates.len() });
    }
    spans.sort_unstable_by(|a, b| a.name.cmp(&b.name));
    spans
}

/// In order of name.
fn surface_spans(market: &Market) -> Vec<SurfaceSummary> {
    let mut spans = Vec::new();
    for (name, history) in &market.surfaces {
        let dates = history.dates();
        spans.push(SurfaceSummary {
            name: name.clone(),
            from: dates[0],
            to: dates[dates.len() - 1],
            count: dates.len() as i64,
        });
    }
    spans.sort_unstable_by(|a, b| a.name.cmp(&b.name));
    spans
}

impl ImportedSnapshot {
    fn of(portfolio: Name, date: Date, effect: Effect, snapshot: &Snapshot) -> Self {
        let holdings = &snapshot.holdings;
        let unmodelled = holdings.positions.iter().filter(|position| position.kind == Some(PositionType::Unmodelled));
        Self {
            portfolio,
            date,
            effect,
            positions: holdings.positions.len() + holdings.collateral.len(),
            unmodelled: unmodelled.count(),
            net_assets: holdings.net_assets,
        }
    }
}

/// What was stored for a fund before a file gave it a date.
struct Earlier {
    /// What the file's part is laid over.
    snapshot: Snapshot,
    /// The stored snapshot of that very date, which the file corrects.
    same_day_body: Option<String>,
    had_collateral: bool,
}

impl Earlier {
    /// `in_force` is the date and the body of the last snapshot on or before `date`.
    async fn read(
        revision: &mut Revision,
        portfolio: &Name,
        date: Date,
        in_force: Option<(Date, String)>,
        file_gives_holdings: bool,
    ) -> Result<Self> {
        let mut snapshot = Snapshot::default();
        let mut same_day_body = None;
        if let Some((stored_date, body)) = in_force {
            snapshot = Snapshot::parse(&body)?;
            if stored_date == date {
                same_day_body = Some(body);
            }
        }
        let mut had_collateral = !snapshot.holdings.collateral.is_empty();
        if file_gives_holdings && !snapshot.has_holdings() {
            // A snapshot with holdings inherits nothing when it is read, so it takes the settings now.
            let net_assets = snapshot.holdings.net_assets;
            snapshot = Snapshot::default();
            for body in revision.bodies_behind(portfolio, date).await? {
                let next = Snapshot::parse(&body)?;
                had_collateral |= !next.holdings.collateral.is_empty();
                snapshot = next.settings_over(&snapshot);
            }
            snapshot.holdings.net_assets = net_assets;
        } else if !file_gives_holdings && same_day_body.is_none() {
            // A new date without holdings inherits everything when it is read.
            snapshot = Snapshot::default();
        }
        Ok(Self { snapshot, same_day_body, had_collateral })
    }
}

/// The funds that the receipt warns of, once for each date.
#[derive(Default)]
struct IncompleteFunds {
    unmodelled: Vec<Name>,
    lost_collateral: Vec<Name>,
    no_net_assets: Vec<Name>,
}

impl IncompleteFunds {
    fn note(&mut self, imported: &ImportedSnapshot, lost_collateral: bool) {
        if imported.unmodelled > 0 {
            self.unmodelled.push(imported.portfolio.clone());
        }
        if lost_collateral {
            self.lost_collateral.push(imported.portfolio.clone());
        }
        if imported.net_assets.is_none() {
            self.no_net_assets.push(imported.portfolio.clone());
        }
    }

    fn warn(self, warnings: &mut Warnings) {
        if !self.unmodelled.is_empty() {
            let message = message!(
                imported_unmodelled_holdings,
                "{funds}: some holdings have no model; they are kept with their values",
                "{funds}: alguns ativos não têm modelo; eles são mantidos com os seus valores",
                funds = some_of(self.unmodelled),
            );
            warnings.add("unmodelled_holding", message);
        }
        if !self.lost_collateral.is_empty() {
            let message = message!(
                imported_without_collateral,
                "{funds}: the file lists no collateral, so what was pledged before is gone; mark it in a `collateral` column",
                "{funds}: o arquivo não lista garantias, então as depositadas antes deixam de constar; marque-as em uma coluna `collateral`",
                funds = some_of(self.lost_collateral),
            );
            warnings.add("no_collateral", message);
        }
        if !self.no_net_assets.is_empty() {
            let message = message!(
                imported_without_net_assets,
                "{funds}: there are no net assets for the date, so there will be no ratios",
                "{funds}: não há PL para a data, então não haverá percentuais do PL",
                funds = some_of(self.no_net_assets),
            );
            warnings.add("no_net_assets", message);
        }
    }
}

/// What a file gives, laid over the snapshot in force. The fund's name and rules carry on to a new date, and its
/// holdings do not.
fn merged(mut snapshot: Snapshot, is_same_day: bool, part: SnapshotPart) -> Snapshot {
    let holdings = &mut snapshot.holdings;
    if !is_same_day {
        holdings.positions.clear();
        holdings.collateral.clear();
        holdings.net_assets = None;
        holdings.same_holdings = Some(true);
    }
    holdings.name = part.name.or(holdings.name.take());
    holdings.net_assets = part.net_assets.or(holdings.net_assets);
    if let Some((positions, collateral)) = part.book {
        holdings.positions = positions;
        holdings.collateral = collateral;
        holdings.same_holdings = None;
    }
    if !part.blocks.is_empty() {
        let block = |position: &Position| position.tags.0.get(BLOCK_TAG).cloned();
        // Only the report's other blocks stay: holdings from any other source would be counted twice.
        holdings.positions.retain(|position| block(position).is_some_and(|block| !part.blocks.contains_key(&block)));
        holdings.positions.extend(part.blocks.into_values().flatten());
        holdings.positions.sort_by_cached_key(block);
        holdings.collateral.clear();
        holdings.same_holdings = None;
    }
    snapshot
}
