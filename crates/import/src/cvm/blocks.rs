//! CVM's report of holdings (CDA) comes as one file to a block, and each replaces only itself.

use std::collections::BTreeMap;

use cerne_engine::error::Result;
use cerne_engine::instruments::Position;
use cerne_engine::market::{Date, Name};
use cerne_engine::message;

use super::holdings::Columns;
use super::{Report, net_assets};
use crate::contents::{Collector, reported_twice};
use crate::errors::on_line;
use crate::reading::{SkipReason, skip_reason};
use crate::table::{Header, Role};

/// The tag that says which block a position came from, so that the same block can replace it.
pub const BLOCK_TAG: &str = "cda_block";

/// The one file of ETFs, or of structured funds, which stands for all the numbered blocks.
const WHOLE: &str = "whole";

const NUMBERED: [&str; 8] = ["1", "2", "3", "4", "5", "6", "7", "8"];

/// Blocks share columns, so each is told by one that none above it has.
const MARKS: [(&str, &[&str]); 9] = [
    (WHOLE, &["vlpatrimliq"]),
    ("7", &["cdpais", "dsativoexterior"]),
    ("6", &["titulocetip"]),
    ("5", &["graurisco", "tituloposfx"]),
    ("3", &["cdswap"]),
    ("2", &["cnpjfundoclassecota", "cnpjfundocota", "nmfundoclassesubclassecota", "nmfundocota"]),
    ("1", &["cdselic", "tptitpub"]),
    ("4", &["cdativo"]),
    ("8", &["dsativo"]),
];

const CLOSED: SkipReason =
    skip_reason!(skipped_closed_holding, "holding that was closed in the month", "posição encerrada no mês");

/// Whether a position is from a block that would list the fund's futures. Cash and fees are there too, so no fund lacks one.
pub fn is_of_futures_block(position: &Position) -> bool {
    position.tags.0.get(BLOCK_TAG).is_some_and(|block| ["8", WHOLE, "confidential"].contains(&block.as_str()))
}

fn block_of(header: &Header) -> &'static str {
    match MARKS.iter().find(|(_, keys)| header.has(keys)) {
        Some((block, _)) => block,
        // What a manager keeps confidential is given as one total for each kind of investment.
        None if !header.has(&["qtposfinal"]) => "confidential",
        None => "other",
    }
}

pub(super) fn read(report: &Report, value_column: usize, collector: &mut Collector) -> Result<()> {
    let Report { body, rows, .. } = report;
    collector.reading.format = "cvm holdings";
    body.report(collector, roles(report));
    let block = block_of(&body.header);
    let columns = Columns::new(report, value_column, block == "1", collector)?;

    // Each fund's first line and its positions. The block is replaced even if all that it lists was closed.
    let mut funds: BTreeMap<(Name, Date), (usize, Vec<Position>)> = BTreeMap::new();
    for row in rows {
        report.snapshot(row, collector)?;
        let (_, positions) = funds.entry(report.fund_and_date(row)?).or_insert((row.line, Vec::new()));
        let lines = columns.lines(report, row, collector.options.quoted_in)?;
        if lines.is_empty() {
            collector.skip(CLOSED, row.line);
            continue;
        }
        for line in lines {
            let (mut position, _) = line.into_position().map_err(body.at(row, value_column))?;
            position.tags.0.insert(BLOCK_TAG.into(), block.into());
            position.tags.0.insert("tp_aplic".into(), report.text(row, &["tpaplic"]).unwrap_or_default());
            collector.budget.take_position(&position)?;
            positions.push(position);
        }
        collector.reading.values += 1;
    }

    for ((fund, date), (line, positions)) in funds {
        let blocks = &mut collector.snapshots.entry((fund.clone(), date)).or_default().blocks;
        if blocks.get(block).is_some_and(|earlier| *earlier != positions) && collector.options.duplicates.is_none() {
            return Err(on_line(line)(reported_twice(date)).about(fund));
        }
        if block == WHOLE {
            blocks.extend(NUMBERED.map(|number| (number.into(), Vec::new())));
        }
        blocks.insert(block.into(), positions);
    }
    match body.header.find(&["vlpatrimliq"]) {
        Some(column) => net_assets::read_amounts(report, column, collector),
        None => Ok(()),
    }
}

fn roles(report: &Report) -> Vec<(usize, Role)> {
    let mut roles = report.roles(&[("denomsocial", "name"), ("dtcomptc", "date"), ("vlpatrimliq", "net_assets")]);
    if let Some(column) = report.body.header.find(&["tpaplic"]) {
        roles.push((column, Role::Phrase(message!(role_type_and_side, "type and side", "tipo e lado"))));
    }
    roles.extend(report.body.roles(&[
        ("tpativo", "type"),
        ("qtposfinal", "quantity"),
        ("vlmercposfinal", "value"),
        ("cdativo", "symbol"),
        ("dsativo", "description"),
        ("tptitpub", "bond"),
        ("cdselic", "bond"),
        ("cnpjfundoclassecota", "fund"),
        ("cnpjfundocota", "fund"),
        ("emissor", "issuer"),
        ("dtvenc", "maturity"),
        ("dtfimvigencia", "maturity"),
        ("tituloposfx", "index"),
        ("cdindexadorposfx", "index"),
        ("prindexadorposfx", "coupon"),
    ]));
    roles
}
