//! Storing market data. Only what differs from the stored values is written, as a new version.

use cerne_engine::error::{Code, Error, Result, Warning, Warnings, require, some_of};
use cerne_engine::market::{Date, Market, Series, SeriesKind, Symbol};
use cerne_engine::message::Message;
use cerne_engine::securities::code::looks_like_option;
use cerne_engine::securities::credit::DURATION_SUFFIX;
use cerne_engine::{json, message};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::date_range::date_range;
use super::event_checks::{warn_of_replaced_payouts, warn_of_unseen_events};
use super::future_dates::{last_dates, warn_of_future_dates};
use super::market_data::{MarketData, no_such_series};
use crate::service::runtime::{Service, wait};
use crate::store::{Revision, SeriesChange, SeriesSummary, Version, apply_changes};

/// Series compared with the stored ones at a time, which bounds the memory of a large import.
const BATCH: usize = 500;

/// What a write did, counted in values. A date of a curve or of a surface counts as one.
#[derive(Default, Serialize, ToSchema)]
pub struct MarketReceipt {
    /// The version of the data after the write; the same as before if nothing changed.
    #[schema(value_type = i64)]
    pub data_version: Version,
    pub added: usize,
    /// Values that supersede different ones, which stay for replay.
    pub corrected: usize,
    pub unchanged: usize,
    pub withdrawn: usize,
    #[schema(value_type = Vec<Warning>)]
    pub warnings: Warnings,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Withdrawal {
    /// The first date to withdraw; by default the series' own.
    #[param(example = "2024-04-02")]
    from: Option<Date>,
    /// The last date to withdraw; by default the series' own.
    to: Option<Date>,
}

impl Service {
    pub async fn add_market_data(&self, body: String) -> Result<MarketReceipt> {
        self.off_thread(move |service| {
            let market = json::parse::<MarketData>(&body)?.check(|series| series)?;
            drop(body);
            require!(
                !market.is_empty(),
                "series",
                body_without_market_data,
                "the body has no market data; give `series`, `curves` or `surfaces`",
                "o corpo não traz dados de mercado; informe `series`, `curves` ou `surfaces`",
            );
            service.store_market(&market, "JSON", |receipt| receipt)
        })
        .await
    }

    /// `reply` makes the whole answer from the receipt.
    pub(super) fn store_market<R: Serialize>(
        &self,
        market: &Market,
        source: &str,
        reply: impl FnOnce(MarketReceipt) -> R,
    ) -> Result<R> {
        wait(async {
            let mut revision = self.revise(source).await?;
            let mut receipt = MarketReceipt::default();
            write_market(&mut revision, market, &mut receipt).await?;
            warn_of_future_dates(last_dates(market), self.today(), &mut receipt.warnings);
            self.commit(revision, |data_version| reply(MarketReceipt { data_version, ..receipt })).await
        })
    }

    pub async fn withdraw_series(&self, symbol: Symbol, range: Withdrawal) -> Result<MarketReceipt> {
        let range = date_range(range.from, range.to)?;
        let mut revision = self.revise("withdrawal").await?;
        let stored = revision.series(&[&symbol]).await?.remove(&symbol).ok_or_else(|| no_such_series(&symbol))?;
        let dates: Vec<Date> = stored.dates.iter().copied().filter(|date| range.contains(date)).collect();
        let withdrawn = dates.len();
        if withdrawn > 0 {
            let change = SeriesChange { symbol, kind: stored.kind, levels: vec![None; withdrawn], dates };
            let after = summary_after(Some(&stored), &change);
            revision.change_series(&[(change, after)]).await?;
        }
        Ok(MarketReceipt { data_version: revision.commit().await?, withdrawn, ..MarketReceipt::default() })
    }
}

pub(super) async fn write_market(revision: &mut Revision, market: &Market, receipt: &mut MarketReceipt) -> Result<()> {
    write_series(revision, market, receipt).await?;
    warn_of_unseen_events(revision, market, &mut receipt.warnings).await?;
    write_curves_and_surfaces(revision, market, receipt).await
}

async fn write_series(revision: &mut Revision, market: &Market, receipt: &mut MarketReceipt) -> Result<()> {
    let mut symbols: Vec<&Symbol> = market.series.keys().collect();
    symbols.sort();
    let mut clashes = Vec::new();
    for batch in symbols.chunks(BATCH) {
        let summaries = revision.series_summaries(batch).await?;
        // The daily load only appends, and so needs none of the history.
        let mut overlapping = Vec::new();
        for &symbol in batch {
            if summaries.get(symbol).is_some_and(|stored| market.series[symbol].dates[0] <= stored.to) {
                overlapping.push(symbol);
            }
        }
        let histories = revision.series(&overlapping).await?;

        let mut changes = Vec::new();
        for &symbol in batch {
            let sent = &market.series[symbol];
            let summary = summaries.get(symbol);
            let history = histories.get(symbol);
            if let Some(summary) = summary {
                check_same_kind(sent, summary)?;
                clashes.extend(clash_of_levels(sent, summary, history));
            }
            if let Some(history) = history.filter(|_| symbol.event_of().is_some()) {
                warn_of_replaced_payouts(symbol, sent, history, &mut receipt.warnings);
            }
            let change = difference(symbol, sent, history, receipt);
            if change.dates.is_empty() {
                continue;
            }
            let mut after = summary_after(history, &change);
            // With no history read, the new summary covers only the appended values.
            if let (None, Some(before), Some(after)) = (history, summary, &mut after) {
                after.from = before.from;
                after.count += before.count;
            }
            changes.push((change, after));
        }
        revision.change_series(&changes).await?;
    }
    if !clashes.is_empty() {
        let message = message!(
            mixed_levels,
            "{clashes}. If one source is adjusted and the other not, keep to one; if it is a split, store the event",
            "{clashes}. Se uma fonte é ajustada e a outra não, use só uma; se houve desdobramento, armazene o evento",
            clashes = some_of(clashes),
        );
        receipt.warnings.add("mixed_levels", message);
    }
    warn_of_weekends(&symbols, market, &mut receipt.warnings);
    Ok(())
}

fn check_same_kind(sent: &Series, stored: &SeriesSummary) -> Result<()> {
    if sent.kind == stored.kind {
        return Ok(());
    }
    let message = message!(
        stored_series_of_other_kind,
        "{symbol} is stored as a {stored} series, not a {sent}; set `kind`, or use another symbol",
        "{symbol} está armazenada como série do tipo `{stored}`, e não `{sent}`; ajuste `kind`, ou use outro código",
        symbol = stored.symbol,
        stored = json::name_of(&stored.kind),
        sent = json::name_of(&sent.kind),
    );
    Err(Error::new(Code::Conflict, message))
}

fn warn_of_weekends(symbols: &[&Symbol], market: &Market, warnings: &mut Warnings) {
    let mut with_weekends = Vec::new();
    for &symbol in symbols {
        if symbol.event_of().is_none() && market.series[symbol].dates.iter().any(|date| !date.is_weekday()) {
            with_weekends.push(symbol);
        }
    }
    if !with_weekends.is_empty() {
        let message = message!(
            weekend_dates,
            "{symbols}: some values fall on weekends, which make no scenario; check the dates",
            "{symbols}: alguns valores caem em fins de semana, que não geram cenário; confira as datas",
            symbols = some_of(with_weekends),
        );
        warnings.add("weekend_dates", message);
    }
}

async fn write_curves_and_surfaces(
    revision: &mut Revision,
    market: &Market,
    receipt: &mut MarketReceipt,
) -> Result<()> {
    let mut count = |was_same: Option<bool>| match was_same {
        None => receipt.added += 1,
        Some(false) => receipt.corrected += 1,
        Some(true) => receipt.unchanged += 1,
    };
    for (name, history) in &market.curves {
        for (date, curve) in history.dated() {
            count(revision.put_curve(name, date, &curve).await?);
        }
    }
    for (name, history) in &market.surfaces {
        for (date, surface) in history.dated() {
            count(revision.put_surface(name, date, &surface).await?);
        }
    }
    Ok(())
}

/// How new prices disagree with the stored ones that will stand beside them, if they do.
fn clash_of_levels(sent: &Series, summary: &SeriesSummary, history: Option<&Series>) -> Option<Message> {
    // An option or a volume can double in a day, and a duration jumps on each payment.
    let may_jump =
        looks_like_option(&summary.symbol) || summary.symbol.is_volume() || summary.symbol.ends_with(DURATION_SUFFIX);
    if sent.kind != SeriesKind::Price || summary.symbol.event_of().is_some() || may_jump {
        return None;
    }
    let mut overlap = Vec::new();
    if let Some(history) = history {
        for (date, new) in sent.points() {
            if let Some(old) = history.on(date) {
                overlap.push(Overlap { date, old, new });
            }
        }
    }
    let replaces_every_value = overlap.len() as i64 == summary.count;
    if replaces_every_value {
        return None;
    }
    clash_in_overlap(&summary.symbol, &overlap).or_else(|| jump_at_either_end(sent, summary, history))
}

/// A date that has both a stored price and a new one.
struct Overlap {
    date: Date,
    old: f64,
    new: f64,
}

/// A correction changes a value or two, while a source that adjusts its prices differently changes most of them.
fn clash_in_overlap(symbol: &Symbol, overlap: &[Overlap]) -> Option<Message> {
    let tolerance = if overlap.len() < 3 { 0.1 } else { 0.005 };
    let differing: Vec<&Overlap> = overlap.iter().filter(|day| log_distance(day.old, day.new) > tolerance).collect();
    if 2 * differing.len() <= overlap.len() {
        return None;
    }
    let Overlap { date, old, new } = differing[0];
    Some(message!(
        level_differs_in_overlap,
        "{symbol} was {old} on {date} and is now {new}, while its other stored dates stay",
        "{symbol} era {old} em {date} e passa a {new}, enquanto as outras datas armazenadas não mudam",
        symbol,
        old,
        date,
        new,
    ))
}

/// Compares the first and last new prices with the stored ones just before and just after them.
fn jump_at_either_end(sent: &Series, summary: &SeriesSummary, history: Option<&Series>) -> Option<Message> {
    let (first_date, first_price) = sent.points().next()?;
    let (last_date, last_price) = sent.points().next_back()?;
    let before = match history {
        Some(history) => history.last_by(first_date.plus_days(-1)),
        None => Some((summary.to, summary.last_value)),
    };
    let after = history.and_then(|history| history.points().find(|(date, _)| *date > last_date));
    for (neighbour, new_date, new) in [(before, first_date, first_price), (after, last_date, last_price)] {
        if let Some((old_date, old)) = neighbour
            && log_distance(old, new) > 0.3
        {
            return Some(message!(
                level_jumps_beside_stored,
                "{symbol} is stored at {old} on {old_date} and comes at {new} on {new_date}",
                "{symbol} está armazenada a {old} em {old_date} e chega a {new} em {new_date}",
                symbol = summary.symbol,
                old,
                old_date,
                new,
                new_date,
            ));
        }
    }
    None
}

fn log_distance(old: f64, new: f64) -> f64 {
    (old / new).ln().abs()
}

/// The values that are new or that differ from the stored ones. It counts each value in the receipt.
fn difference(symbol: &Symbol, sent: &Series, stored: Option<&Series>, receipt: &mut MarketReceipt) -> SeriesChange {
    let mut change = SeriesChange { symbol: symbol.clone(), kind: sent.kind, dates: Vec::new(), levels: Vec::new() };
    for (date, value) in sent.points() {
        match stored.and_then(|stored| stored.on(date)) {
            Some(old) if old == value => {
                receipt.unchanged += 1;
                continue;
            }
            Some(_) => receipt.corrected += 1,
            None => receipt.added += 1,
        }
        change.dates.push(date);
        change.levels.push(Some(value));
    }
    change
}

fn summary_after(stored: Option<&Series>, change: &SeriesChange) -> Option<SeriesSummary> {
    SeriesSummary::of(&change.symbol, &apply_changes(stored, std::slice::from_ref(change))?)
}
