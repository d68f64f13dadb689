//! A portfolio's snapshot: its form, its checks, and which one is in force on a date.

use std::sync::{Arc, Mutex};

use cerne_engine::error::{Error, Result, excerpt, require};
use cerne_engine::instruments::{Book, Holding, List, MissingHistory, Position, amount};
use cerne_engine::json::{self, Fields};
use cerne_engine::market::{Date, Market, Name, Symbol};
use cerne_engine::message;
use cerne_engine::risk::closeout::FundRules;
use cerne_engine::risk::var::{Model, ModelSpec};
use cerne_import::{ReportedBy, is_of_futures_block};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::policy::Policy;
use crate::limits::Limits;
use crate::locked;
use crate::service::runtime::access::no_such_portfolio;
use crate::service::runtime::{Input, Record, VersionedData, wait};
use crate::store::{NewSnapshot, SnapshotVersion};

/// A portfolio at the close of one date. It is in force until the next snapshot.
#[derive(Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Snapshot {
    #[serde(flatten)]
    pub holdings: Holdings,
    #[serde(flatten)]
    pub rules: FundRules,
    #[serde(flatten)]
    pub policy: Policy,
}

#[serde_with::skip_serializing_none]
#[derive(Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Holdings {
    /// What people call the fund.
    pub name: Option<String>,
    /// Required, unless `same_holdings` is set.
    #[serde(default)]
    pub positions: Vec<Position>,
    /// `true` keeps all that is in force on its date, so that only what is given changes.
    pub same_holdings: Option<bool>,
    /// Pledged assets, which are not listed again in `positions`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub collateral: Vec<Position>,
    /// The fund's net assets (PL).
    pub net_assets: Option<f64>,
    /// The model of the VaR that the fund's risk routes give; by default historical, one day at 99%.
    pub var_model: Option<ModelSpec>,
    /// A cap on that VaR, as a fraction of net assets.
    pub var_limit: Option<f64>,
    /// Set when the holdings are a whole fund, as its custodian or CVM reported it. They are then checked against its
    /// net assets.
    pub source: Option<ReportedBy>,
    /// `proxy` by default where there is a `source`, and otherwise `refuse`.
    pub missing_history: Option<MissingHistory>,
}

impl Snapshot {
    pub(super) fn parse(body: &str) -> Result<Self> {
        let mut fields = Fields::parse(body)?;
        let has_holdings = fields.peek("positions").is_some() || fields.peek("same_holdings") == Some("true");
        let read =
            fields.take().and_then(|holdings| Ok(Self { holdings, rules: fields.take()?, policy: fields.take()? }));
        let snapshot = fields.finish(read)?;
        require!(
            has_holdings,
            "positions",
            snapshot_without_positions,
            "`positions` is missing; add it, or set `same_holdings` to keep the last snapshot's",
            "falta `positions`; inclua o campo, ou use `same_holdings` para manter as últimas posições armazenadas",
        );
        Ok(snapshot)
    }

    pub(super) fn has_holdings(&self) -> bool {
        self.holdings.same_holdings != Some(true)
    }

    /// All but the positions and collateral, with an earlier snapshot's for whatever this one does not give.
    pub(super) fn settings_over(&self, earlier: &Self) -> Self {
        let own = &self.holdings;
        let old = &earlier.holdings;
        let holdings = Holdings {
            name: own.name.clone().or_else(|| old.name.clone()),
            same_holdings: own.same_holdings,
            net_assets: own.net_assets.or(old.net_assets),
            var_model: own.var_model.clone().or_else(|| old.var_model.clone()),
            var_limit: own.var_limit.or(old.var_limit),
            missing_history: own.missing_history.or(old.missing_history),
            ..Holdings::default()
        };
        Self { holdings, rules: self.rules.or(earlier.rules), policy: self.policy.or(&earlier.policy) }
    }

    /// A snapshot of the same date, with the settings that this one gives.
    pub(super) fn amending(&self, stored: &Self) -> Self {
        let mut amended = self.settings_over(stored);
        amended.holdings.same_holdings = stored.holdings.same_holdings;
        amended.take_holdings_of(stored);
        amended
    }

    fn take_holdings_of(&mut self, other: &Self) {
        self.holdings.positions.clone_from(&other.holdings.positions);
        self.holdings.collateral.clone_from(&other.holdings.collateral);
        self.holdings.source = other.holdings.source;
    }

    /// Checks all but the positions' own terms, and gives the snapshot in its stored form.
    pub(super) fn check(&self, portfolio: &Name, date: Date, limits: &Limits) -> Result<NewSnapshot> {
        let Holdings { positions, collateral, var_model, var_limit, .. } = &self.holdings;
        let count = positions.len() + collateral.len();
        limits.check_positions(count)?;
        require!(
            self.has_holdings() || count == 0 && self.holdings.source.is_none(),
            "same_holdings",
            same_holdings_with_positions,
            "`same_holdings` keeps the last snapshot's positions; remove it or them",
            "`same_holdings` mantém as últimas posições armazenadas; remova esse campo ou as posições",
        );
        self.rules.check()?;
        self.policy.check(limits)?;
        Model::with_benchmark(var_model.clone().unwrap_or_default(), &limits.models())
            .map_err(|error| error.at("var_model"))?;
        if let Some(limit) = *var_limit {
            require!(
                limit > 0.0 && limit <= 1.0,
                "var_limit",
                var_limit_out_of_range,
                "`var_limit` is {limit}; give a fraction up to 1, such as 0.02 for 2%",
                "`var_limit` é {limit}; informe uma fração até 1, como 0.02 para 2%",
                limit,
            );
        }
        self.holdings.net_assets.map(|value| amount(value, "net_assets")).transpose()?;
        let body = json::write(self)?;
        limits.check_texts(&body)?;
        Ok(NewSnapshot { portfolio: portfolio.clone(), date, body, has_holdings: self.has_holdings() })
    }

    pub(super) fn check_positions(&self, data: &VersionedData, date: Date) -> Result<()> {
        let securities = data.securities(&self.symbols(), date, &Market::default())?;
        if self.holdings.source.is_some() {
            return Book::reported(&self.holdings.positions, &self.holdings.collateral, None, securities).map(drop);
        }
        Holding::check_all(List::Positions, &self.holdings.positions, &securities)?;
        Holding::check_all(List::Collateral, &self.holdings.collateral, &securities)
    }

    fn symbols(&self) -> Vec<Symbol> {
        self.holdings.positions.iter().chain(&self.holdings.collateral).flat_map(Position::symbols).collect()
    }
}

pub struct StoredSnapshot {
    pub version: SnapshotVersion,
    pub snapshot: Snapshot,
    positions: Positions,
}

enum Positions {
    Own {
        symbols: Vec<Symbol>,
        /// The book as it was last resolved, which stands for as long as the master says the same of its symbols.
        book: Mutex<Option<Arc<Book>>>,
    },
    /// Those of an earlier snapshot, which go on ageing from their own date.
    Inherited { earlier: Arc<StoredSnapshot>, net_assets_dated: Option<Date> },
}

impl Record for StoredSnapshot {
    fn bytes(&self) -> usize {
        1000 * (self.snapshot.holdings.positions.len() + self.snapshot.holdings.collateral.len())
    }
}

impl StoredSnapshot {
    fn read(version: SnapshotVersion, body: &str) -> Result<Self> {
        let snapshot = Snapshot::parse(body).map_err(Error::internal)?;
        let positions = Positions::Own { symbols: snapshot.symbols(), book: Mutex::default() };
        Ok(Self { version, snapshot, positions })
    }

    /// This date with the settings in force and the holdings of an earlier snapshot.
    fn with_holdings_of(&self, earlier: &Arc<Self>, settings: &Snapshot, net_assets_dated: Option<Date>) -> Self {
        let mut snapshot = settings.clone();
        snapshot.take_holdings_of(&earlier.snapshot);
        Self {
            version: self.version,
            snapshot,
            positions: Positions::Inherited { earlier: earlier.clone(), net_assets_dated },
        }
    }

    /// Its positions, resolved against the security master. `given` is the request's own market data.
    pub(super) fn book(&self, data: &VersionedData, given: &Market) -> Result<Arc<Book>> {
        let Holdings { positions, collateral, net_assets, source, missing_history, .. } = &self.snapshot.holdings;
        let missing_history = missing_history.or(source.map(|_| MissingHistory::Proxy));
        let dated = Some(self.version.date);
        let (symbols, last_book) = match &self.positions {
            Positions::Own { symbols, book } => (symbols, book),
            &Positions::Inherited { ref earlier, net_assets_dated } => {
                let held = earlier.book(data, given)?;
                return Ok(Arc::new(Book {
                    net_assets: *net_assets,
                    net_assets_dated,
                    dated,
                    opened: held.dated,
                    missing_history,
                    ..Book::clone(&held)
                }));
            }
        };
        let securities = data.securities(symbols, self.version.date, given)?;
        let mut last_book = locked(last_book);
        if let Some(book) = last_book.as_ref().filter(|book| *book.securities == securities) {
            return Ok(book.clone());
        }
        // A pointer would be into the request, and these positions are not in it.
        let resolve = if source.is_some() { Book::reported } else { Book::new };
        let book = resolve(positions, collateral, *net_assets, securities)
            .map_err(|error| Error { pointer: None, ..error })?;
        let net_assets_dated = net_assets.and(dated);
        let lacks_futures_block = *source == Some(ReportedBy::Cvm) && !positions.iter().any(is_of_futures_block);
        Ok(last_book
            .insert(Arc::new(Book { dated, net_assets_dated, missing_history, lacks_futures_block, ..book }))
            .clone())
    }
}

impl VersionedData {
    /// The snapshot in force on a date.
    pub fn snapshot(&self, portfolio: &Name, on: Date) -> Result<Arc<StoredSnapshot>> {
        self.snapshots(portfolio, on, on)?.pop().ok_or_else(|| no_such_portfolio(portfolio))
    }

    /// The snapshots in force on any date from `from` to `to`, oldest first. There is at least one.
    pub fn snapshots(&self, portfolio: &Name, from: Date, to: Date) -> Result<Vec<Arc<StoredSnapshot>>> {
        self.service.check_sees(portfolio)?;
        let versions = self.snapshot_versions(portfolio, from, to)?;
        // The snapshots before the one in force on `from` are read only for what later ones inherit from them.
        let first_in_force = versions.partition_point(|version| version.date <= from).saturating_sub(1);

        let mut in_force = Vec::new();
        let mut last_with_holdings = None;
        let mut settings = Snapshot::default();
        let mut net_assets_dated = None;
        for (index, version) in versions.into_iter().enumerate() {
            let stored = self.stored_snapshot(portfolio, version)?;
            let has_holdings = stored.snapshot.has_holdings();
            if has_holdings {
                last_with_holdings = Some(stored.clone());
                settings = Snapshot::default();
                net_assets_dated = None;
            }
            if stored.snapshot.holdings.net_assets.is_some() {
                net_assets_dated = Some(version.date);
            }
            settings = stored.snapshot.settings_over(&settings);
            if index < first_in_force {
                continue;
            }
            match &last_with_holdings {
                Some(earlier) if !has_holdings => {
                    in_force.push(Arc::new(stored.with_holdings_of(earlier, &settings, net_assets_dated)))
                }
                _ => in_force.push(stored),
            }
        }
        Ok(in_force)
    }

    /// The versions that those snapshots are made from, oldest first.
    pub(super) fn versions_in_force(&self, portfolio: &Name, from: Date, to: Date) -> Result<Vec<SnapshotVersion>> {
        self.inputs.add([Input::Portfolio(portfolio)]);
        let version = self.cache().earliest_alike(portfolio, self.store(), self.version)?;
        let key = (portfolio.clone(), from, to, version);
        let read = || wait(self.store().snapshots_behind(portfolio, from, to, version));
        self.cache().snapshot_versions.try_get_with(key, read).map_err(Arc::unwrap_or_clone)
    }

    /// The date of a portfolio's first snapshot, if it has any.
    pub fn first_snapshot(&self, portfolio: &Name) -> Result<Option<Date>> {
        Ok(self.versions_in_force(portfolio, Date::MIN, Date::MAX)?.first().map(|version| version.date))
    }

    /// The same, of which there must be at least one.
    fn snapshot_versions(&self, portfolio: &Name, from: Date, to: Date) -> Result<Vec<SnapshotVersion>> {
        let versions = self.versions_in_force(portfolio, from, to)?;
        if !versions.is_empty() {
            return Ok(versions);
        }
        let later = wait(self.store().snapshots_behind(portfolio, to, Date::MAX, self.version))?;
        let Some(first) = later.first() else { return Err(no_such_portfolio(portfolio)) };
        Err(Error::not_found(message!(
            before_first_snapshot,
            "portfolio {portfolio} has no snapshot on or before {date}; its first is on {first}",
            "a carteira {portfolio} não tem posição em {date} nem antes; a primeira é de {first}",
            portfolio = excerpt(portfolio),
            date = to,
            first = first.date,
        )))
    }

    fn stored_snapshot(&self, portfolio: &Name, version: SnapshotVersion) -> Result<Arc<StoredSnapshot>> {
        self.cache().snapshots.get_or_read((portfolio.clone(), version), || {
            let body = wait(self.store().snapshot_body(portfolio, version))?;
            StoredSnapshot::read(version, &body)
        })
    }
}
