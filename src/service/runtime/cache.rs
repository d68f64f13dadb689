//! Decoded data kept in memory. Every entry is tied to the version that wrote it, so none can go stale.

use std::hash::Hash;
use std::sync::{Arc, Mutex, PoisonError, RwLock, RwLockReadGuard};

use cerne_engine::error::{Error, Result};
use cerne_engine::market::{
    CurveHistory, CurveName, Date, Market, Name, Series, SeriesKind, SurfaceHistory, SurfaceName, Symbol,
};
use cerne_engine::risk::closeout::Defaults;
use cerne_engine::risk::gaps::SpreadClass;
use cerne_engine::risk::scenarios::{Draws, FactorModel, Fit, Keeper, Keepers, Paths};
use cerne_engine::securities;
use cerne_engine::securities::code::FuturesCode;
use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};

use super::blocking::wait;
use super::histories::Histories;
use super::recent::{Recent, Record, of_type};
use crate::locked;
use crate::store::{Document, SnapshotVersion, Store, Version, apply_changes};

type Moka<K, V> = moka::sync::Cache<K, V, RandomState>;

/// By kind of credit and version of the data; `None` where no such paper is stored.
type ClassSpreads = Moka<(SpreadClass, Version), Option<Arc<Series>>>;

type DatedVersions = Arc<[(Date, Version)]>;

/// What an adjusted series is made from: its prices, its splits and its dividends.
type AdjustedFrom = [Option<Arc<Series>>; 3];

/// What a derived spread is made from: its rates, its durations and its curve.
pub(super) type SpreadFrom = (Arc<Series>, Arc<Series>, Arc<CurveHistory>);

pub struct Cache {
    catalogue: RwLock<Catalogue>,
    /// Held while the catalogue is read from the database, so that callers share one reading.
    catching_up: Mutex<()>,
    series: Moka<Symbol, (Version, Arc<Series>)>,
    adjusted: Moka<Symbol, (AdjustedFrom, Arc<Series>)>,
    curves: Histories<CurveHistory>,
    surfaces: Histories<SurfaceHistory>,
    /// The credit spreads that were worked out from quoted rates.
    pub(super) spreads: Moka<Symbol, (SpreadFrom, Arc<Series>)>,
    /// The mean spread of each kind of credit.
    pub(super) class_spreads: ClassSpreads,
    dates: Moka<Arc<[Date]>, Arc<[Date]>>,
    pub snapshots: RecordCache<(Name, SnapshotVersion)>,
    /// By portfolio, range of dates and version of the data.
    pub snapshot_versions: Moka<(Name, Date, Date, Version), Vec<SnapshotVersion>>,
    /// Each document's own version, by version of the data.
    pub document_versions: Moka<(Document, String, Version), Option<Version>>,
    /// The security master's own version, by version of the data.
    pub master_versions: Moka<Version, Option<Version>>,
    /// Each symbol's records, by version of the master.
    pub securities: Moka<(Symbol, Version), Arc<[securities::Record]>>,
    /// The dates that a kind of document has, each with its own version, by version of the data.
    pub document_dates: Moka<(Document, Version), DatedVersions>,
    /// What B3's margin files and ANBIMA's matrices held, by their own versions.
    pub dated_documents: RecordCache<(Document, Date, Version)>,
    /// CVM's registry of funds, by its own version.
    pub registries: RecordCache<Version>,
    pub scenario_sets: RecordCache<(Name, Version)>,
    /// What books share of generated scenarios.
    pub keepers: Keepers,
    pub scenario_paths: Moka<(Name, Version, Symbol), Arc<Paths>>,
    /// By their own version.
    pub close_out_defaults: Moka<Version, Arc<Defaults>>,
    /// The lists of all funds that are being polled.
    pub fund_lists: Recent,
    /// The last answer to each question that is read with `record=false`.
    pub answers: Moka<[u8; 32], KeptAnswer>,
    /// Those who ask one question at the same time take turns, so that only the first computes.
    pub turns: Moka<[u8; 32], Arc<tokio::sync::Mutex<()>>>,
    /// The ETag of each polled reply, by its request's fingerprint.
    pub(super) tags: Moka<[u8; 32], String>,
}

#[derive(Clone)]
pub struct KeptAnswer {
    pub result: Arc<str>,
    pub inputs: Arc<[i32]>,
    /// The latest version of the data for which it is known to stand.
    pub version: Version,
}

/// The version at which each series, curve and surface last changed, complete up to `version`.
#[derive(Default)]
struct Catalogue {
    version: Version,
    series: HashMap<Symbol, Version>,
    curves: HashMap<CurveName, Version>,
    surfaces: HashMap<SurfaceName, Version>,
    /// The version at which the catalogue was begun. Earlier writes to portfolios are not listed, as they may be millions.
    first_version: Option<Version>,
    portfolios: HashMap<Name, Version>,
    /// By root, the series that are spelt like futures contracts.
    contracts: HashMap<Symbol, HashSet<Symbol>>,
    /// The symbols that have ever had a split or a dividend.
    with_events: HashSet<Symbol>,
}

/// Keeps records of one type without naming that type.
pub struct RecordCache<K>(Moka<K, Arc<dyn Record>>);

impl<K: Eq + Hash + Send + Sync + 'static> RecordCache<K> {
    fn new(megabytes: u64) -> Self {
        Self(sized(megabytes, |record| record.bytes()))
    }

    /// Callers that miss the same key together share one `read`.
    pub fn get_or_read<T: Record>(&self, key: K, read: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let read_shared = || read().map(|record| Arc::new(record) as Arc<dyn Record>);
        let record: Arc<dyn Record> = self.0.try_get_with(key, read_shared).map_err(Arc::unwrap_or_clone)?;
        of_type(record).ok_or_else(|| Error::internal("one cache was given records of two types"))
    }
}

struct ByHash<T>(Moka<u64, Arc<T>>);

impl<T: Send + Sync + 'static> Keeper<T> for ByHash<T> {
    fn get(&self, key: u64) -> Option<Arc<T>> {
        self.0.get(&key)
    }

    fn insert(&self, key: u64, value: Arc<T>) {
        self.0.insert(key, value);
    }
}

fn sized<K, V>(megabytes: u64, bytes: fn(&V) -> usize) -> Moka<K, V>
where
    K: Eq + Hash + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    let kilobytes = move |_: &K, value: &V| u32::try_from(bytes(value) / 1024 + 1).unwrap_or(u32::MAX);
    moka::sync::Cache::builder()
        .max_capacity(megabytes * 1024)
        .weigher(kilobytes)
        .build_with_hasher(RandomState::default())
}

impl Cache {
    pub fn new(megabytes: u64) -> Self {
        Self {
            catalogue: RwLock::default(),
            catching_up: Mutex::default(),
            series: sized(megabytes / 4, |(_, series)| 20 * series.values.len()),
            adjusted: sized(megabytes / 8, |(_, series)| 28 * series.values.len()),
            curves: Histories(sized(megabytes / 16, |(_, history)| {
                history.curves.iter().map(|curve| 300 + 20 * curve.points().len()).sum()
            })),
            surfaces: Histories(sized(megabytes / 32, |(_, history)| {
                let smiles = history.surfaces.iter().flat_map(|surface| surface.smiles());
                smiles.map(|smile| 60 + 24 * smile.points().len()).sum()
            })),
            spreads: sized(megabytes / 32, |(_, series)| 20 * series.values.len()),
            class_spreads: sized(2, |series| series.as_ref().map_or(0, |series| 20 * series.values.len())),
            dates: sized(8, |dates| 4 * dates.len()),
            snapshots: RecordCache::new(megabytes / 8),
            snapshot_versions: sized(96, |versions| 32 * versions.len()),
            document_versions: sized(1, |_| 0),
            master_versions: sized(1, |_| 0),
            securities: sized(megabytes / 16, |records| 400 * records.len()),
            document_dates: sized(4, |dates| 16 * dates.len()),
            dated_documents: RecordCache::new(megabytes / 32),
            registries: RecordCache::new(32),
            scenario_sets: RecordCache::new(32),
            keepers: Keepers {
                fits: Arc::new(ByHash(sized(megabytes / 32, |_| size_of::<Fit>() + 1024))),
                models: Arc::new(ByHash(sized(megabytes / 4, |model: &Arc<FactorModel>| model.bytes()))),
                draws: Arc::new(ByHash(sized(4, |draws: &Arc<Draws>| draws.bytes()))),
            },
            scenario_paths: sized(megabytes / 4, |paths| 8 * paths.shocks.len()),
            close_out_defaults: sized(1, |_| 100_000),
            fund_lists: Recent::new(megabytes / 8),
            answers: sized(megabytes / 64, |answer| answer.result.len() + 4 * answer.inputs.len()),
            turns: sized(4, |_| 0),
            tags: sized(16, |_| 0),
        }
    }

    /// Adds those of the series that exist and that `market` lacks, as they stood at a version.
    pub fn load(&self, store: &Store, symbols: &[&Symbol], version: Version, market: &mut Market) -> Result<()> {
        self.catch_up(store, version)?;
        let lacking: Vec<&Symbol> =
            symbols.iter().copied().filter(|symbol| !market.series.contains_key(symbol)).collect();
        self.load_series(store, &lacking, version, market)?;
        let events = self.event_series_of(&lacking);
        self.load_series(store, &events.iter().collect::<Vec<_>>(), version, market)?;
        self.adjust(market);
        Ok(())
    }

    /// The stored series that are spelt like a root's contracts. Some may be newer than the caller's version.
    pub fn contracts_of(&self, root: &Symbol) -> Vec<Symbol> {
        self.catalogue().contracts.get(root).into_iter().flatten().cloned().collect()
    }

    /// What comes before a suffix in the names of the stored series, in order. Some may be newer than `version`.
    pub(super) fn stems_before(&self, suffix: &str, store: &Store, version: Version) -> Result<Vec<Symbol>> {
        self.catch_up(store, version)?;
        let mut stems: Vec<Symbol> =
            self.catalogue().series.keys().filter_map(|name| name.strip_suffix(suffix)).map(Symbol::known).collect();
        stems.sort_unstable();
        Ok(stems)
    }

    /// The earliest version at which a portfolio is known to have stood as it does at `version`. What is kept under that
    /// one outlasts writes to everything else.
    pub fn earliest_alike(&self, portfolio: &Name, store: &Store, version: Version) -> Result<Version> {
        self.catch_up(store, version)?;
        let catalogue = self.catalogue();
        let last_written = catalogue.portfolios.get(portfolio).copied().or(catalogue.first_version);
        Ok(last_written.map_or(version, |last| last.min(version)))
    }

    /// Makes series with the same dates share one copy of them.
    pub fn share_dates(&self, mut series: Series) -> Series {
        series.dates = self.dates.get_with(series.dates.clone(), || series.dates.clone());
        series
    }

    fn catalogue(&self) -> RwLockReadGuard<'_, Catalogue> {
        self.catalogue.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Brings the catalogue up to a version.
    fn catch_up(&self, store: &Store, version: Version) -> Result<()> {
        if self.catalogue().version >= version {
            return Ok(());
        }
        let _alone = locked(&self.catching_up);
        let known = self.catalogue().version;
        if known >= version {
            return Ok(());
        }
        let portfolios = wait(store.portfolio_versions(if known == 0 { version } else { known }))?;
        let series = wait(store.series_versions(known))?;
        let curves = wait(store.curve_versions(known))?;
        let surfaces = wait(store.surface_versions(known))?;
        let catalogue = &mut *self.catalogue.write().unwrap_or_else(PoisonError::into_inner);
        catalogue.with_events.extend(series.iter().filter_map(|(symbol, _)| symbol.event_of()));
        for (symbol, _) in &series {
            if let Some(code) = FuturesCode::parse(symbol).filter(|code| code.month.is_some()) {
                catalogue.contracts.entry(Symbol::known(code.root)).or_default().insert(symbol.clone());
            }
        }
        catalogue.series.extend(series);
        catalogue.curves.extend(curves);
        catalogue.surfaces.extend(surfaces);
        catalogue.portfolios.extend(portfolios);
        catalogue.first_version.get_or_insert(version);
        catalogue.version = version;
        Ok(())
    }

    /// The names of the series of splits and dividends, for those of the symbols that have any.
    fn event_series_of(&self, symbols: &[&Symbol]) -> Vec<Symbol> {
        let catalogue = self.catalogue();
        let mut events = Vec::new();
        for &symbol in symbols {
            if catalogue.with_events.contains(symbol) {
                events.extend(symbol.events());
            }
        }
        events
    }

    pub(super) fn load_series(
        &self,
        store: &Store,
        symbols: &[&Symbol],
        version: Version,
        market: &mut Market,
    ) -> Result<()> {
        /// A series that has to be read, with the older copy that its changes apply to.
        struct Outdated<'a> {
            symbol: &'a Symbol,
            latest: Version,
            /// 0 where there is no copy.
            copy_version: Version,
            copy: Option<Arc<Series>>,
        }

        let catalogue = self.catalogue();
        let mut outdated = HashMap::default();
        market.series.reserve(symbols.len());
        for &symbol in symbols {
            let Some(&latest) = catalogue.series.get(symbol) else { continue };
            // What a request gave in place of the stored series stays.
            if market.series.contains_key(symbol) {
                continue;
            }
            match self.series.get(symbol) {
                Some((cached, series)) if cached <= version && cached == latest => {
                    market.series.insert(symbol.clone(), series);
                }
                Some((cached, series)) if cached <= version => {
                    outdated.insert(symbol, Outdated { symbol, latest, copy_version: cached, copy: Some(series) });
                }
                _ => {
                    outdated.insert(symbol, Outdated { symbol, latest, copy_version: 0, copy: None });
                }
            }
        }
        drop(catalogue);

        // Series are read in batches, so that a cold start holds few undecoded rows at a time.
        let outdated: Vec<Outdated> = outdated.into_values().collect();
        for batch in outdated.chunks(100) {
            let since: Vec<_> = batch.iter().map(|entry| (entry.symbol.clone(), entry.copy_version)).collect();
            let changes = wait(store.series_changes(&since, version))?;
            for entry in batch {
                let own_changes = changes.get(entry.symbol).map(Vec::as_slice).unwrap_or_default();
                let Some(series) = apply_changes(entry.copy.as_deref(), own_changes) else { continue };
                let series = Arc::new(self.share_dates(series));
                // Only a series' latest state is kept, so that a replay does not displace it.
                if entry.latest <= version {
                    self.series.insert(entry.symbol.clone(), (entry.latest, series.clone()));
                }
                market.series.insert(entry.symbol.clone(), series);
            }
        }
        Ok(())
    }

    /// Applies the splits and dividends in a market to their prices.
    fn adjust(&self, market: &mut Market) {
        let symbols: HashSet<Symbol> = market.series.keys().filter_map(Symbol::event_of).collect();
        for symbol in symbols {
            let [splits, dividends] = symbol.events().map(|name| market.series.get(&name).cloned());
            let Some(prices) = market.series.get_mut(&symbol) else { continue };
            if prices.kind != SeriesKind::Price || prices.is_adjusted() {
                continue;
            }
            let sources = [Some(prices.clone()), splits.clone(), dividends.clone()];
            if let Some((known_sources, adjusted)) = self.adjusted.get(&symbol)
                && are_same(&known_sources, &sources)
            {
                *prices = adjusted;
                continue;
            }
            *prices = Arc::new(prices.with_events(splits.as_deref(), dividends.as_deref()));
            self.adjusted.insert(symbol, (sources, prices.clone()));
        }
    }

    /// Adds those of the curves that exist and that `market` lacks, as they stood at a version.
    pub fn load_curves(
        &self,
        store: &Store,
        names: &[&CurveName],
        version: Version,
        market: &mut Market,
    ) -> Result<()> {
        self.catch_up(store, version)?;
        let catalogue = self.catalogue();
        let mut stored = HashMap::default();
        for &name in names {
            if let Some(&latest) = catalogue.curves.get(name) {
                stored.insert(name, latest);
            }
        }
        drop(catalogue);

        for (name, latest) in stored {
            if !market.curves.contains_key(name)
                && let Some(history) = self.curves.get(store, name, latest, version)?
            {
                market.curves.insert(name.clone(), history);
            }
        }
        Ok(())
    }

    /// Adds a surface, if it exists and `market` lacks it, as it stood at a version.
    pub fn load_surface(&self, store: &Store, name: &SurfaceName, version: Version, market: &mut Market) -> Result<()> {
        self.catch_up(store, version)?;
        let latest = self.catalogue().surfaces.get(name).copied();
        if let Some(latest) = latest.filter(|_| !market.surfaces.contains_key(name))
            && let Some(history) = self.surfaces.get(store, name, latest, version)?
        {
            market.surfaces.insert(name.clone(), history);
        }
        Ok(())
    }
}

/// Whether both are the very same series in memory. A changed series is always a new one.
fn are_same(known: &AdjustedFrom, wanted: &AdjustedFrom) -> bool {
    let address = |series: &Option<Arc<Series>>| series.as_ref().map(Arc::as_ptr);
    known.iter().map(address).eq(wanted.iter().map(address))
}
