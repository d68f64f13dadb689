//! A year of an index's closes: a row for each day of the month, and a column for each month.

use cerne_engine::error::Result;
use cerne_engine::market::{Date, SeriesKind, Symbol};
use cerne_engine::message;

use crate::contents::Collector;
use crate::errors::{ambiguous, invalid};
use crate::formats::Format;
use crate::options::Decimal;
use crate::table::{Body, Header, Numbers, Role, Row, Table, month, words_of};

pub const FORMAT: Format = Format::Table { read };

pub fn recognises(table: &Table) -> bool {
    table.under(is_header).is_some()
}

fn is_header(header: &Header) -> bool {
    let mut months = header.keys.iter().skip(1).filter(|key| !key.is_empty()).peekable();
    ["dia", "day"].contains(&header.key(0)) && months.peek().is_some() && months.all(|key| month(key).is_some())
}

fn read(table: &Table, collector: &mut Collector) -> Option<Result<()>> {
    Some(read_year(&table.under(is_header)?, collector))
}

fn read_year(body: &Body, collector: &mut Collector) -> Result<()> {
    collector.reading.format = "index year";
    let title = body.titles.last().map(|row| words_of(&row.get(0).text())).unwrap_or_default();
    let Some((year, name)) =
        title.split_last().and_then(|(year, name)| Some((year.parse::<i32>().ok()?, name.concat())))
    else {
        return Err(invalid(message!(
            index_year_missing,
            "the table has days and months but no year; keep B3's title above it, such as `IBOVESPA - 2024`",
            "a tabela tem dias e meses, mas não o ano; mantenha acima dela o título da B3, como `IBOVESPA - 2024`",
        )));
    };
    let in_title = if name == "ibovespa" { Some(Symbol::known("IBOV")) } else { name.parse().ok() };
    let symbol = collector.options.symbol.clone().or(in_title).ok_or_else(|| {
        ambiguous(message!(
            index_unnamed,
            "the title does not name the index; pass `symbol`",
            "o título não diz o índice; informe `symbol`"
        ))
    })?;

    let day_of = |row: &Row| row.get(0).text().parse::<u32>().ok();
    let rows = body.data(collector, |row| day_of(row).is_some())?;
    let mut roles = vec![(0, Role::name("day"))];
    for (column, month) in body.header.keys.iter().enumerate().filter_map(|(column, key)| Some((column, month(key)?))) {
        roles.push((column, Role::name(&symbol)));
        let usual = if body.header.key(0) == "dia" { Decimal::Comma } else { Decimal::Point };
        let closes = Numbers::expecting(usual, &rows, column, collector);
        for row in &rows {
            let Some(close) = closes.get(body, row)? else { continue };
            let date = day_of(row).and_then(|day| Date::new(year, month, day)).ok_or_else(|| {
                invalid(message!(
                    no_such_day_in_month,
                    "this month has no such day; get the file again",
                    "este mês não tem tal dia; obtenha o arquivo de novo"
                ))
            });
            date.and_then(|date| collector.value(&symbol, SeriesKind::Price, date, close, row.line))
                .map_err(body.at(row, column))?;
        }
    }
    body.report(collector, roles);
    Ok(())
}
