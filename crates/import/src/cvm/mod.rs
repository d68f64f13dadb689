//! CVM's open data on funds: holdings (CDA), net assets and the registry. Each fund is a portfolio named by its CNPJ's digits.

mod blocks;
mod holdings;
mod net_assets;
mod registry;

use cerne_engine::error::{Result, excerpt};
use cerne_engine::market::{Date, Name, Symbol};
use cerne_engine::message;

pub use self::blocks::{BLOCK_TAG, is_of_futures_block};
pub use self::registry::Registration;
use crate::contents::{Collector, SnapshotPart};
use crate::errors::invalid;
use crate::formats::Format;
use crate::options::DateOrder;
use crate::reported::cnpj;
use crate::table::{Body, Dates, Role, Row, Table, key_of, on_one_line};

pub const FORMAT: Format = Format::Table { read };
pub const REGISTRY: Format = Format::Table { read: registry::read };

const FUND: &[&str] = &["cnpjfundoclasse", "cnpjfundo"];
const DATE: &[&str] = &["dtcomptc"];

fn read(table: &Table, collector: &mut Collector) -> Option<Result<()>> {
    let body = table.under(|header| header.has(FUND) && header.has(DATE))?;
    let fund_column = body.header.find(FUND)?;
    let date_column = body.header.find(DATE)?;
    Some(read_report(&body, fund_column, date_column, collector))
}

fn read_report(body: &Body, fund_column: usize, date_column: usize, collector: &mut Collector) -> Result<()> {
    let rows = body.data(collector, |row| row.filled() > 1)?;
    let dates = Dates::decide(body, &rows, date_column, Some(DateOrder::Dmy), collector)?;
    let report = Report { body, rows, fund_column, dates };
    if let Some(column) = body.header.find(&["vlmercposfinal"]) {
        blocks::read(&report, column, collector)
    } else if let Some(column) = body.header.find(&["vlpatrimliq"]) {
        net_assets::read(&report, column, collector)
    } else {
        Err(invalid(message!(
            cvm_file_unknown,
            "this file of CVM's has neither holdings nor net assets; send a CDA block or the daily report",
            "este arquivo da CVM não traz carteira nem PL; envie um bloco do CDA ou o informe diário",
        )))
    }
}

fn fund_in(body: &Body, row: &Row, column: usize) -> Result<Name> {
    let text = row.get(column).text();
    cnpj(&text).ok_or_else(|| {
        body.at(row, column)(invalid(message!(
            not_a_cnpj,
            "{text} is not a CNPJ; correct it",
            "{text} não é um CNPJ; corrija-o",
            text = excerpt(&text),
        )))
    })
}

/// The series of a class's quota, or of one of its subclasses'.
fn quota_series(fund: &Name, subclass: Option<&str>) -> Symbol {
    match subclass {
        Some(subclass) => {
            Symbol::quota_of(&format!("{fund}-{}", key_of(subclass).chars().take(30).collect::<String>()))
        }
        None => Symbol::quota_of(fund),
    }
}

/// A table whose rows each belong to a fund and a date.
struct Report<'t> {
    body: &'t Body<'t>,
    rows: Vec<&'t Row>,
    fund_column: usize,
    dates: Dates,
}

impl Report<'_> {
    fn fund_and_date(&self, row: &Row) -> Result<(Name, Date)> {
        Ok((fund_in(self.body, row, self.fund_column)?, self.dates.required(self.body, row)?))
    }

    /// The first of these columns that has something in the row.
    fn text(&self, row: &Row, keys: &[&str]) -> Option<String> {
        for key in keys {
            if let Some(column) = self.body.header.find(&[key])
                && !row.get(column).is_blank()
            {
                return Some(on_one_line(&row.get(column).text()));
            }
        }
        None
    }

    /// The snapshot that a row belongs to, which takes the fund's name from it.
    fn snapshot<'c>(&self, row: &Row, collector: &'c mut Collector) -> Result<&'c mut SnapshotPart> {
        let part = collector.snapshots.entry(self.fund_and_date(row)?).or_default();
        if let Some(name) = self.text(row, &["denomsocial"]) {
            part.name = Some(name);
        }
        Ok(part)
    }

    /// The roles of the fund's columns, then of those with these keys.
    fn roles(&self, others: &[(&str, &str)]) -> Vec<(usize, Role)> {
        let mut roles: Vec<(&str, &str)> = FUND.iter().map(|key| (*key, "portfolio")).collect();
        roles.extend(others);
        self.body.roles(&roles)
    }
}
