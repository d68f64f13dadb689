//! Writing to the security master: users' entries, and what imported files say.

use std::collections::BTreeMap;
use std::sync::Arc;

use cerne_engine::error::{Error, Result, require};
use cerne_engine::instruments::{Holding, List, PositionType};
use cerne_engine::market::{Date, Market, Name, Series, Symbol};
use cerne_engine::securities::Master;
use cerne_engine::securities::{Entry, Source};
use cerne_engine::{json, message};
use cerne_import::SnapshotPart;
use foldhash::HashSet;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::effect::Effect;
use crate::service::runtime::{Service, wait};
use crate::store::{self, Revision, Version};

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SecuritiesData {
    securities: Vec<Entry>,
}

/// Counts of entries.
#[derive(Default, Serialize, ToSchema)]
pub struct SecuritiesReceipt {
    created: usize,
    corrected: usize,
    unchanged: usize,
    withdrawn: usize,
    /// The version of the data after the write.
    #[schema(value_type = i64)]
    data_version: Version,
}

impl SecuritiesData {
    fn checked(mut self) -> Result<Vec<Entry>> {
        let mut seen = HashSet::default();
        for (index, entry) in self.securities.iter_mut().enumerate() {
            // The first date of all and no date are one key in the database.
            entry.from = entry.from.filter(|&from| from > Date::MIN);
            let is_first = seen.insert((entry.symbol.clone(), entry.from));
            check(entry, is_first).map_err(|error| error.about(&entry.symbol).at(index).at("securities"))?;
        }
        Ok(self.securities)
    }
}

fn check(entry: &Entry, is_first: bool) -> Result<()> {
    require!(
        is_first,
        "symbol",
        security_given_twice,
        "it is listed twice with the same `from`; keep one",
        "aparece duas vezes com o mesmo `from`; mantenha uma",
    );
    entry.check()
}

impl Service {
    pub async fn put_securities(&self, body: Vec<u8>) -> Result<SecuritiesReceipt> {
        self.off_thread(move |service| {
            let text = json::text(body)?;
            service.limits.check_texts(&text)?;
            let entries = json::parse::<SecuritiesData>(&text)?.checked()?;
            wait(async {
                let mut revision = service.revise("securities").await?;
                let symbols: Vec<&Symbol> = entries.iter().map(|entry| &entry.symbol).collect();
                let master = revision.master(&symbols).await?;
                let mut receipt = SecuritiesReceipt::default();
                let mut changed = Vec::new();
                for entry in entries {
                    let before = master.entries(&entry.symbol, Source::User).find(|stored| stored.from == entry.from);
                    let effect = Effect::of(before, &entry);
                    match effect {
                        Effect::Created => receipt.created += 1,
                        Effect::Corrected => receipt.corrected += 1,
                        Effect::Unchanged => receipt.unchanged += 1,
                    }
                    if effect != Effect::Unchanged {
                        changed.push(entry);
                    }
                }
                revision.put_securities(Source::User, &changed).await?;
                service.commit(revision, |data_version| SecuritiesReceipt { data_version, ..receipt }).await
            })
        })
        .await
    }

    pub async fn withdraw_security(&self, symbol: Symbol) -> Result<SecuritiesReceipt> {
        let mut revision = self.revise("securities").await?;
        let master = revision.master(&[&symbol]).await?;
        let entries: Vec<Entry> = master.entries(&symbol, Source::User).cloned().collect();
        if entries.is_empty() {
            return Err(Error::not_found(message!(
                no_posted_security,
                "nothing was posted for {symbol}; to change what a file or the catalogue says, POST the right terms",
                "nada foi cadastrado para {symbol}; para mudar o que um arquivo ou o catálogo diz, envie os termos certos por POST",
                symbol,
            )));
        }
        revision.withdraw_securities(Source::User, &entries).await?;
        let data_version = revision.commit().await?;
        Ok(SecuritiesReceipt { withdrawn: entries.len(), data_version, ..SecuritiesReceipt::default() })
    }
}

/// Stores those of the files' entries that say something new, so that a daily file adds only the day's listings.
pub(super) async fn write_file_entries(revision: &mut Revision, entries: Vec<Entry>) -> store::Result<()> {
    let symbols: Vec<&Symbol> = entries.iter().map(|entry| &entry.symbol).collect();
    let master = revision.master(&symbols).await?;
    revision.put_securities(Source::File, &master.new_from_files(entries)).await
}

/// Divides by the master's `price_factor` the prices, on the given dates, whose file did not show their unit.
pub(super) async fn convert_to_unit_prices(
    revision: &mut Revision,
    unproved: &BTreeMap<Symbol, Vec<Date>>,
    market: &mut Market,
) -> store::Result<()> {
    let master = revision.master(&unproved.keys().collect::<Vec<_>>()).await?;
    for (symbol, dates) in unproved {
        let Some(series) = market.series.get_mut(symbol) else { continue };
        let mut prices = series.values.to_vec();
        for (date, price) in series.dates.iter().zip(&mut prices) {
            if dates.binary_search(date).is_ok()
                && let Some(factor) = master.describe(symbol, *date).and_then(|security| security.price_factor)
            {
                *price /= factor;
            }
        }
        *series = Arc::new(Series::new(series.kind, series.dates.clone(), prices));
    }
    Ok(())
}

/// Models each of a sheet's unmodelled rows whose ticker the master knows as an option or as credit.
pub(super) async fn resolve_listed(
    revision: &mut Revision,
    snapshots: &mut BTreeMap<(Name, Date), SnapshotPart>,
) -> store::Result<()> {
    let rows = snapshots.values().flat_map(|part| &part.if_listed);
    let tickers: Vec<Symbol> = rows.flat_map(|(_, position)| position.symbols()).collect();
    let master = revision.master(&tickers.iter().collect::<Vec<_>>()).await?;
    for (&(_, date), part) in snapshots {
        model_listed(&master, date, part)?;
    }
    Ok(())
}

/// The same for one book.
pub(super) fn model_listed(master: &Master, date: Date, part: &mut SnapshotPart) -> Result<()> {
    let Some((positions, _)) = &mut part.book else { return Ok(()) };
    for (place, position) in part.if_listed.drain(..) {
        let securities = master.select(&position.symbols().collect::<Vec<_>>(), date, |_| Ok(None))?;
        let resolved = Holding::resolve_all(List::Positions, std::slice::from_ref(&position), &securities);
        let is_modelled = |holding: &Holding| {
            matches!(holding.kind, PositionType::Option | PositionType::Credit) && holding.is_alive(date)
        };
        if resolved.is_ok_and(|holdings| holdings.iter().all(is_modelled)) {
            positions[place] = position;
        }
    }
    Ok(())
}
