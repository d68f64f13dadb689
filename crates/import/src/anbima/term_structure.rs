//! ANBIMA's term structure (ETTJ): the real and the nominal curve that it fits to federal bonds.

use cerne_engine::error::Result;
use cerne_engine::market::{Curve, CurveName};
use cerne_engine::message;

use crate::contents::Collector;
use crate::errors::{ambiguous, invalid, on_line};
use crate::formats::Format;
use crate::options::{DateOrder, Decimal};
use crate::table::{Body, Dates, Numbers, Table, looks_like_date, looks_like_number};

pub const FORMAT: Format = Format::Table { read };

/// The nominal curve is the Treasury's and not that of DI1 futures, so it does not take the place of `PRE`.
const COLUMNS: [(&str, &str); 3] = [("vertices", "business_days"), ("ettjipca", "IPCA"), ("ettjpref", "PRE-ANBIMA")];

fn read(table: &Table, collector: &mut Collector) -> Option<Result<()>> {
    let (body, columns) = table.with_columns(COLUMNS)?;
    Some(read_curves(&body, columns, collector))
}

fn read_curves(body: &Body, [terms, real, nominal]: [usize; 3], collector: &mut Collector) -> Result<()> {
    collector.reading.format = "anbima term structure";
    let in_file = body.titles.iter().find_map(|row| Some((row, row.cells.iter().position(looks_like_date)?)));
    let date = match (in_file, collector.options.date) {
        (Some((row, column)), _) => {
            Dates::decide(body, &[row], column, Some(DateOrder::Dmy), collector)?.required(body, row)?
        }
        (None, Some(date)) => date,
        (None, None) => {
            return Err(ambiguous(message!(
                term_structure_undated,
                "the term structure has lost the line with its date; pass `date`",
                "a estrutura a termo perdeu a linha com a sua data; informe `date`",
            )));
        }
    };
    // Other tables follow, each under a title.
    let end = body.rows.iter().find(|row| !looks_like_number(row.get(terms)) && !looks_like_number(row.get(real)));
    let rows = body.data(collector, |row| end.is_none_or(|end| row.line < end.line))?;
    body.report(collector, body.roles(&COLUMNS));

    let rates = [real, nominal].map(|column| Numbers::expecting(Decimal::Comma, &rows, column, collector));
    let terms = Numbers::expecting(collector.reading.decimal.unwrap_or(Decimal::Comma), &rows, terms, collector);
    for (rates, (_, name)) in rates.into_iter().zip(&COLUMNS[1..]) {
        let mut points = Vec::new();
        for row in &rows {
            let term = terms.required(body, row)?;
            if term.fract() != 0.0 {
                return Err(body.at(row, terms.column)(invalid(message!(
                    vertex_not_whole,
                    "the vertex is not a whole number of business days; get the file again",
                    "o vértice não é um número inteiro de dias úteis; obtenha o arquivo de novo",
                ))));
            }
            points.extend(rates.percent(body, row)?.map(|rate| (term as u32, rate)));
        }
        if !points.is_empty() {
            collector.curve(&CurveName::known(name), date, Curve::new(points).map_err(on_line(rows[0].line))?);
        }
    }
    Ok(())
}
