//! Importing files: all that they hold is stored in one revision, or none of it.

use std::pin::pin;
use std::time::Duration;

use cerne_engine::error::Result;
use cerne_engine::market::{CurveName, Date, Market, Name};
use cerne_engine::risk::Progress;
use cerne_engine::{json, message};
use cerne_import::{self as import, Bounds, Contents, Options, Reading, Source};
use serde::Serialize;
use utoipa::ToSchema;

use super::b3_margins::{ImportedMargins, write_margin_file};
use super::file_preview::FilePreview;
use super::file_values::{keep_stored_values, warn_of_holidays};
use super::fund_registry::write_registry;
use super::future_dates::{last_dates, warn_of_future_dates};
use super::imported_snapshots::ImportedSnapshot;
use super::market_writes::{MarketReceipt, write_market};
use super::security_writes::{convert_to_unit_prices, resolve_listed, write_file_entries};
use crate::service::runtime::{Service, wait};
use crate::store::{self, Document, SeriesSummary, SurfaceSummary};

/// The reply lists no more than this of each thing; the counts are of all.
const LISTED: usize = 1000;

#[derive(Serialize, ToSchema)]
pub struct FileReceipt {
    /// If true, nothing was stored.
    pub dry_run: bool,
    /// How each file or sheet was read, and what in it was skipped.
    pub files: Vec<Reading>,
    #[schema(required = false)]
    pub preview: FilePreview,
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
    /// How many funds CVM's registry files name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub registered_funds: Option<usize>,
    /// The dates of ANBIMA's redemption matrices.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub redemption_matrices: Vec<Date>,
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

impl Service {
    pub async fn import(
        &self,
        files: Vec<Source>,
        mut options: Options,
        progress: impl Fn(u64, u64) + Send + 'static,
    ) -> Result<FileReceipt> {
        self.with_data(move |data| {
            let service = &data.service;
            if let Some(name) = &options.description {
                options.fill_from(data.description(name)?);
            }
            let bounds = Bounds::new(service.limits.max_file_mb, service.limits.max_body_mb);
            let mut contents = import::read(files, &options, bounds.cancelled_by(data.progress.clone()), &progress)?;
            service.review(&mut contents);
            wait(unless_cancelled(service.store_contents(contents, &options), &data.progress))
        })
        .await
    }

    /// Leaves out what the caller may not store, and warns of doubtful dates.
    fn review(&self, contents: &mut Contents) {
        let Contents { market, snapshots, warnings, .. } = contents;
        // A key that is limited to some funds may send their daily report, but series are shared by all.
        if self.caller.portfolios.is_some() && !snapshots.is_empty() && market.series.keys().any(|name| name.is_quota())
        {
            market.series.retain(|name, _| !name.is_quota());
            let message = message!(
                quotas_need_unlimited_key,
                "this key is limited to some portfolios, so the quota series were not stored; send the file with one that is not",
                "esta chave é restrita a algumas carteiras, por isso as séries de cotas não foram armazenadas; envie o arquivo com uma sem restrição",
            );
            warnings.add("quotas_not_stored", message);
        }
        let of_snapshots = snapshots.keys().map(|(portfolio, date)| (&**portfolio, *date));
        warn_of_future_dates(last_dates(market).chain(of_snapshots), self.today(), warnings);
        warn_of_holidays(market, warnings);
    }

    async fn store_contents(&self, contents: Contents, options: &Options) -> store::Result<FileReceipt> {
        let Contents {
            files,
            mut market,
            mut snapshots,
            securities,
            unproved_units,
            fallbacks,
            margin_files,
            registry,
            redemptions,
            warnings,
        } = contents;
        let mut receipt = FileReceipt {
            dry_run: options.dry_run,
            files,
            preview: FilePreview::default(),
            series_count: market.series.len(),
            series: Vec::new(),
            curves: curve_spans(&market),
            surfaces: surface_spans(&market),
            margin_files: Vec::new(),
            security_count: securities.chunk_by(|a, b| a.symbol == b.symbol).count(),
            snapshot_count: snapshots.len(),
            registered_funds: Some(registry.len()).filter(|&count| count > 0),
            redemption_matrices: redemptions.keys().copied().collect(),
            snapshots: Vec::new(),
            market: MarketReceipt { warnings, ..MarketReceipt::default() },
        };
        let portfolios: Vec<Name> = snapshots.keys().map(|(portfolio, _)| portfolio.clone()).collect();
        let shares_nothing = market.is_empty()
            && securities.is_empty()
            && margin_files.is_empty()
            && registry.is_empty()
            && redemptions.is_empty();
        let mut revision = if shares_nothing && options.save_description.is_none() {
            self.revise_portfolios("file", &portfolios).await?
        } else {
            self.revise("file").await?
        };
        if let Some(name) = &options.save_description {
            let description = options.to_description(receipt.files.first().map_or(&[], |file| &file.titles));
            revision.put_document(Document::FileDescription, name, &json::write(&description)?).await?;
        }
        write_file_entries(&mut revision, securities).await?;
        convert_to_unit_prices(&mut revision, &unproved_units, &mut market).await?;
        keep_stored_values(&mut revision, &fallbacks, &mut market, &mut receipt.market.warnings).await?;
        receipt.series = series_summaries(&market);
        receipt.series.truncate(LISTED);
        write_market(&mut revision, &market, &mut receipt.market).await?;
        for file in margin_files {
            receipt.margin_files.push(write_margin_file(&mut revision, file).await?);
        }
        for (date, matrix) in &redemptions {
            revision.put_document(Document::RedemptionMatrix, &date.to_string(), &json::write(matrix)?).await?;
        }
        resolve_listed(&mut revision, &mut snapshots).await?;
        receipt.preview = FilePreview::of(&market, &snapshots);
        write_registry(&mut revision, registry, &self.limits).await?;
        receipt.snapshots =
            self.merge_snapshots(&mut revision, snapshots, LISTED, &mut receipt.market.warnings).await?;
        // A dry run does everything but commit, so that it shows exactly what would happen.
        if options.dry_run {
            receipt.market.data_version = revision.discard().await?;
            return Ok(receipt);
        }
        let with_version = |data_version| {
            receipt.market.data_version = data_version;
            receipt
        };
        self.commit(revision, with_version).await
    }
}

/// Drops a write, and so rolls it back, soon after its caller has gone.
async fn unless_cancelled<T>(write: impl Future<Output = store::Result<T>>, progress: &Progress) -> store::Result<T> {
    let mut write = pin!(write);
    loop {
        progress.check()?;
        if let Ok(outcome) = tokio::time::timeout(Duration::from_millis(100), &mut write).await {
            return outcome;
        }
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
