//! Funds' net assets and quotas, from the daily report or from the file that comes with the holdings.

use std::collections::BTreeMap;

use cerne_engine::error::Result;
use cerne_engine::market::{Date, Name, SeriesKind};
use cerne_engine::message;

use super::{Report, quota_series};
use crate::contents::Collector;
use crate::errors::ambiguous;
use crate::options::Decimal;
use crate::reading::{SkipReason, skip_reason};
use crate::table::Numbers;

const COLUMNS: [(&str, &str); 5] = [
    ("idsubclasse", "subclass"),
    ("denomsocial", "name"),
    ("dtcomptc", "date"),
    ("vlpatrimliq", "net_assets"),
    ("vlquota", "quota"),
];

const NO_QUOTA: SkipReason =
    skip_reason!(skipped_quota, "quota that is missing or not positive", "cota ausente ou não positiva");

/// A class's net assets by subclass, and under `None` its own.
type Subclasses = BTreeMap<Option<String>, f64>;

pub(super) fn read(report: &Report, column: usize, collector: &mut Collector) -> Result<()> {
    collector.reading.format = "cvm net assets";
    report.body.report(collector, report.roles(&COLUMNS));
    read_amounts(report, column, collector)?;
    if let Some(column) = report.body.header.find(&["vlquota"]) {
        read_quotas(report, column, collector)?;
    }
    // A row is one value, with or without its quota.
    collector.reading.values = report.rows.len();
    Ok(())
}

fn read_quotas(report: &Report, column: usize, collector: &mut Collector) -> Result<()> {
    let quotas = Numbers::expecting(Decimal::Point, &report.rows, column, collector);
    for row in &report.rows {
        let (fund, date) = report.fund_and_date(row)?;
        let series = quota_series(&fund, report.text(row, &["idsubclasse"]).as_deref());
        let quota = quotas.get(report.body, row)?;
        match quota.filter(|&quota| SeriesKind::Price.check_for(&series, quota).is_ok()) {
            Some(quota) => collector.value(&series, SeriesKind::Price, date, quota, row.line)?,
            None => collector.skip(NO_QUOTA, row.line),
        }
    }
    Ok(())
}

pub(super) fn read_amounts(report: &Report, column: usize, collector: &mut Collector) -> Result<()> {
    let amounts = Numbers::expecting(Decimal::Point, &report.rows, column, collector);
    let mut classes: BTreeMap<(Name, Date), Subclasses> = BTreeMap::new();
    for row in &report.rows {
        let amount = amounts.required(report.body, row)?;
        let subclasses = classes.entry(report.fund_and_date(row)?).or_default();
        let earlier = subclasses.insert(report.text(row, &["idsubclasse"]), amount);
        if earlier.is_some_and(|earlier| earlier != amount) && collector.options.duplicates.is_none() {
            return Err(report.body.at(row, column)(ambiguous(message!(
                fund_has_two_net_assets,
                "the fund has other net assets for this date above; remove one, or pass `duplicates=last`",
                "o fundo tem outro PL para esta data acima; remova um, ou informe `duplicates=last`",
            ))));
        }
        report.snapshot(row, collector)?.net_assets = Some(total(subclasses));
    }
    Ok(())
}

/// A class's own row stands; without one, its subclasses add up, to the cent.
fn total(subclasses: &Subclasses) -> f64 {
    match subclasses.get(&None) {
        Some(&own) => own,
        None => (100.0 * subclasses.values().sum::<f64>()).round() / 100.0,
    }
}
