//! Reads files of market data.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::error::{Code, Error, Result, excerpt};
use crate::market::{Date, Market, Series, SeriesKind, Symbol};

/// Plain CSV of prices: wide (`date,PETR4,VALE3`) or long (`date,symbol,value`, in any order).
pub fn read_csv(file: &[u8]) -> Result<Market> {
    let in_file = |fault: Error| Error { code: Code::InvalidFile, ..fault };
    let unreadable = |fault: csv::Error| {
        let line = fault.position().map_or(1, |position| position.line() as usize);
        in_file(Error::invalid(fault.to_string())).on_line(line)
    };
    let mut reader = csv::ReaderBuilder::new().trim(csv::Trim::All).from_reader(file);
    let header = reader.headers().map_err(unreadable)?.clone();
    let column = |name: &str| header.iter().position(|title| title.eq_ignore_ascii_case(name));
    let date =
        column("date").ok_or_else(|| in_file(Error::invalid("there is no `date` column; add a header")).on_line(1))?;
    let long = column("symbol").zip(["value", "price", "close"].into_iter().find_map(column));

    let mut points: BTreeMap<Symbol, Vec<(Date, f64)>> = BTreeMap::new();
    for row in reader.records() {
        let row = row.map_err(unreadable)?;
        let cells: Vec<(&str, &str)> = match long {
            Some((symbol, value)) => vec![(&row[symbol], &row[value])],
            None => header.iter().zip(&row).enumerate().filter(|(at, _)| *at != date).map(|(_, cell)| cell).collect(),
        };
        let mut read = |(symbol, cell): (&str, &str)| {
            let value =
                cell.parse().map_err(|_| Error::invalid(format!("{} is not a number; correct it", excerpt(cell))));
            let value = value.and_then(|value| SeriesKind::Price.check(value)).map_err(|fault| fault.about(symbol))?;
            points.entry(symbol.parse()?).or_default().push((row[date].parse()?, value));
            Ok(())
        };
        let line = row.position().map_or(1, |position| position.line() as usize);
        cells
            .into_iter()
            .filter(|(_, cell)| !cell.is_empty())
            .try_for_each(&mut read)
            .map_err(|fault| in_file(fault).on_line(line))?;
    }
    if points.is_empty() {
        return Err(in_file(Error::invalid("the file has no values; add rows under the header")));
    }
    let mut market = Market::default();
    for (symbol, points) in points {
        let series = Series::from_points(SeriesKind::Price, points).map_err(|fault| in_file(fault.about(&symbol)))?;
        market.series.insert(symbol, Arc::new(series));
    }
    Ok(market)
}

pub fn read_scenarios(_: &[u8]) -> Result<(Vec<crate::risk::scenarios::Scenario>, crate::risk::scenarios::Shocks)> {
    Err(Error::new(Code::UnsupportedMediaType, "send the set as application/json"))
}
