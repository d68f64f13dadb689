//! The columns of a position's other fields, such as its strike or its maturity.

use cerne_engine::error::{Result, excerpt};
use cerne_engine::message;
use serde_json::Value;

use super::vocabulary::{Form, credit_index, word};
use crate::contents::Collector;
use crate::errors::ambiguous;
use crate::options::{DateOrder, Unit};
use crate::table::{Body, Dates, Numbers, Row};

pub enum Field {
    Text(usize),
    Currency(usize),
    Word(usize),
    Index(usize),
    Number(Numbers),
    /// With whether the caller said that they are in percent.
    Percent(Numbers, bool),
    Date(Dates),
}

impl Field {
    pub fn new(
        form: Form,
        body: &Body,
        rows: &[&Row],
        column: usize,
        order: Option<DateOrder>,
        collector: &mut Collector,
    ) -> Result<Self> {
        let unit = collector.options.unit;
        Ok(match form {
            Form::Text => Self::Text(column),
            Form::Currency => Self::Currency(column),
            Form::Word => Self::Word(column),
            Form::Index => Self::Index(column),
            Form::Fraction if unit.map_or(body.header.title(column).contains('%'), |unit| unit == Unit::Percent) => {
                Self::Percent(Numbers::of_measures(body, rows, column, collector)?, unit.is_some())
            }
            Form::Number | Form::Fraction => Self::Number(Numbers::of_measures(body, rows, column, collector)?),
            Form::Date => Self::Date(Dates::decide(body, rows, column, order, collector)?),
        })
    }

    pub fn value(&self, body: &Body, row: &Row) -> Result<Option<Value>> {
        Ok(match *self {
            Self::Text(column) | Self::Currency(column) | Self::Word(column) if row.get(column).is_blank() => None,
            Self::Text(column) => Some(row.get(column).text().as_str().into()),
            Self::Currency(column) => exchange_rate_series(&row.get(column).text()).map(Value::from),
            Self::Word(column) => Some(word(row.get(column)).into()),
            Self::Index(column) => credit_index(row.get(column)).map(Value::from),
            Self::Number(numbers) => numbers.get(body, row)?.map(Value::from),
            Self::Percent(numbers, is_stated) => {
                let value = numbers.percent(body, row)?;
                // Only an LFT's yield is under 1%; any other such number is a fraction that has lost its format.
                let is_lft = row.cells.iter().any(|cell| cell.key() == "lft" || cell.key().starts_with("tesouroselic"));
                if !is_stated
                    && !numbers.in_percent
                    && !is_lft
                    && value.is_some_and(|value| value > 0.0 && value < 0.01)
                {
                    return Err(body.at(row, numbers.column)(ambiguous(message!(
                        small_number_under_percent_title,
                        "{text} is under 1%, or else is a fraction; pass `unit=percent` or `unit=fraction`",
                        "{text} é menos de 1%, ou então é uma fração; informe `unit=percent` ou `unit=fraction`",
                        text = excerpt(&row.get(numbers.column).text()),
                    ))));
                }
                value.map(Value::from)
            }
            Self::Date(dates) => dates.get(body, row)?.map(|date| date.to_string().into()),
        })
    }
}

/// `USDBRL` for `USD`, and none for the real. Anything but a currency's code names the series itself.
fn exchange_rate_series(currency: &str) -> Option<String> {
    let code = currency.to_uppercase();
    match code.as_str() {
        "BRL" | "R$" | "REAL" => None,
        "US$" | "DOLAR" | "DÓLAR" => Some("USDBRL".into()),
        "EURO" => Some("EURBRL".into()),
        _ if code.len() == 3 => Some(format!("{code}BRL")),
        _ => Some(code),
    }
}
