//! Laying what files say of portfolios over the snapshots that are stored.

use std::collections::BTreeMap;

use cerne_engine::error::{Error, Result, Warnings, some_of};
use cerne_engine::instruments::{Position, PositionType, WARNED_GAP, net_assets_gap};
use cerne_engine::market::{Date, Name};
use cerne_engine::message;
use cerne_engine::message::Message;
use cerne_import::{BLOCK_TAG, ReportedBy, SnapshotPart};
use serde::Serialize;
use utoipa::ToSchema;

use super::effect::Effect;
use super::snapshot::Snapshot;
use crate::service::runtime::Service;
use crate::store::Revision;

/// Snapshots compared with the stored ones at a time, which bounds the memory of a large import.
const BATCH: usize = 500;

/// So many funds that do not add up are each given their figures, and the rest are only named.
const DETAILED_GAPS: usize = 20;

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
pub struct ImportedSnapshot {
    portfolio: Name,
    date: Date,
    effect: Effect,
    /// With collateral, and with what earlier files gave for this date.
    positions: usize,
    /// How many of them have a value but no model.
    unmodelled: usize,
    net_assets: Option<f64>,
    /// Of a fund from a custodian's or CVM's file: what its holdings add up to, which should be its net assets.
    holdings_value: Option<f64>,
}

impl Service {
    /// Stores the parts, and gives an account of the first `listed` of them.
    pub(super) async fn merge_snapshots(
        &self,
        revision: &mut Revision,
        parts: BTreeMap<(Name, Date), SnapshotPart>,
        listed: usize,
        warnings: &mut Warnings,
    ) -> Result<Vec<ImportedSnapshot>> {
        let mut accounts = Vec::new();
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
                let lost_collateral = gives_holdings && earlier.had_collateral && snapshot.holdings.collateral.is_empty()
// A custodian's file says what is pledged, so none means none.
&& snapshot.holdings.source != Some(ReportedBy::Custodian);
                incomplete.note(&imported, lost_collateral);
                if accounts.len() < listed {
                    accounts.push(imported);
                }
            }
            revision.add_snapshots(&changed).await?;
        }
        incomplete.warn(warnings);
        Ok(accounts)
    }
}

impl ImportedSnapshot {
    fn of(portfolio: Name, date: Date, effect: Effect, snapshot: &Snapshot) -> Self {
        let holdings = &snapshot.holdings;
        let unmodelled = holdings.positions.iter().filter(|position| position.kind == Some(PositionType::Unmodelled));
        let values = holdings.positions.iter().chain(&holdings.collateral).filter_map(Position::reported_value);
        Self {
            portfolio,
            date,
            effect,
            positions: holdings.positions.len() + holdings.collateral.len(),
            unmodelled: unmodelled.count(),
            net_assets: holdings.net_assets,
            holdings_value: holdings.source.map(|_| to_the_cent(values.sum())),
        }
    }
}

fn to_the_cent(money: f64) -> f64 {
    (100.0 * money).round() / 100.0 + 0.0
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
    /// Each with how far its holdings are from its net assets.
    not_adding_up: Vec<(Name, Message)>,
}

impl IncompleteFunds {
    fn note(&mut self, imported: &ImportedSnapshot, lost_collateral: bool) {
        if imported.unmodelled > 0 {
            self.unmodelled.push(imported.portfolio.clone());
        }
        if lost_collateral {
            self.lost_collateral.push(imported.portfolio.clone());
        }
        if let Some((holdings, net_assets)) = imported.holdings_value.zip(imported.net_assets)
            && let Some(gap) = net_assets_gap(holdings, net_assets, WARNED_GAP)
        {
            self.not_adding_up.push((imported.portfolio.clone(), gap));
        }
        if imported.net_assets.is_none() {
            self.no_net_assets.push(imported.portfolio.clone());
        }
    }

    fn warn(mut self, warnings: &mut Warnings) {
        let others = self.not_adding_up.split_off(DETAILED_GAPS.min(self.not_adding_up.len()));
        for (fund, gap) in self.not_adding_up {
            warnings.add("holdings_differ_from_net_assets", gap.about(fund));
        }
        if !others.is_empty() {
            let message = message!(
                more_funds_miss_net_assets,
                "{funds}: their holdings do not add up to their net assets either",
                "{funds}: os seus ativos também não somam o PL",
                funds = some_of(others.into_iter().map(|(fund, _)| fund)),
            );
            warnings.add("holdings_differ_from_net_assets", message);
        }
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
        holdings.source = None;
        holdings.same_holdings = Some(true);
    }
    holdings.name = part.name.or(holdings.name.take());
    holdings.net_assets = part.net_assets.or(holdings.net_assets);
    if let Some((positions, collateral)) = part.book {
        holdings.positions = positions;
        holdings.collateral = collateral;
        holdings.source = part.source;
        holdings.same_holdings = None;
    }
    if !part.blocks.is_empty() {
        let block = |position: &Position| position.tags.0.get(BLOCK_TAG).cloned();
        // Only the report's other blocks stay: holdings from any other source would be counted twice.
        holdings.positions.retain(|position| block(position).is_some_and(|block| !part.blocks.contains_key(&block)));
        holdings.positions.extend(part.blocks.into_values().flatten());
        holdings.positions.sort_by_cached_key(block);
        holdings.collateral.clear();
        holdings.source = Some(ReportedBy::Cvm);
        holdings.same_holdings = None;
    }
    snapshot
}
