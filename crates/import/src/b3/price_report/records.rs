//! The XML of a price report, as one record for each instrument.

use std::io::BufRead;
use std::mem;

use cerne_engine::error::{Result, excerpt};
use cerne_engine::market::Date;
use cerne_engine::message;
use quick_xml::Reader;
use quick_xml::events::Event;

use crate::budget::{Budget, Rationed};
use crate::errors::{invalid, on_line, unreadable};

#[derive(Default)]
pub struct Record {
    pub line: usize,
    pub date: Option<Date>,
    pub ticker: String,
    pub close: Option<f64>,
    pub settlement: Option<f64>,
    /// As a fraction.
    pub settlement_rate: Option<f64>,
    /// The day's average, as it is quoted.
    pub average_price: Option<f64>,
    /// The money that the day's trades came to.
    pub turnover: Option<f64>,
    /// The units that they were for.
    pub quantity: Option<f64>,
}

#[derive(Clone, Copy)]
enum Field {
    Date,
    Ticker,
    Close,
    Settlement,
    SettlementRate,
    AveragePrice,
    Turnover,
    Quantity,
    RecordCount,
}

/// The parser remembers every open tag. A report has about ten.
const DEEPEST: usize = 40;

const RECORD_TAG: &str = "PricRpt";

const FIELDS: &[(&str, Field)] = &[
    ("Dt", Field::Date),
    ("TckrSymb", Field::Ticker),
    ("LastPric", Field::Close),
    ("AdjstdQt", Field::Settlement),
    ("AdjstdQtTax", Field::SettlementRate),
    ("TradAvrgPric", Field::AveragePrice),
    ("NtlFinVol", Field::Turnover),
    ("FinInstrmQty", Field::Quantity),
    ("TtlNbOfMsg", Field::RecordCount),
];

/// The report as far as it has been read.
#[derive(Default)]
struct Report {
    declared_count: Option<f64>,
    records: Vec<Record>,
    current: Record,
}

impl Report {
    fn set(&mut self, tag: &str, field: Field, text: &str) -> Result<()> {
        // The decimal point is moved on the digits, which adds no rounding.
        let number = |exponent: &str| match format!("{}{exponent}", text.trim()).parse::<f64>() {
            Ok(number) if number.is_finite() => Ok(Some(number)),
            _ => Err(invalid(message!(
                tag_not_a_number,
                "<{tag}> holds {text}; get the file again",
                "<{tag}> contém {text}; obtenha o arquivo de novo",
                tag,
                text = excerpt(text),
            ))),
        };
        match field {
            Field::Date => self.current.date = Some(text.trim().parse()?),
            Field::Ticker => self.current.ticker = text.trim().into(),
            Field::Close => self.current.close = number("")?,
            Field::Settlement => self.current.settlement = number("")?,
            Field::SettlementRate => self.current.settlement_rate = number("e-2")?,
            // These only prove the unit of a price, so a file is not refused for them.
            Field::AveragePrice => self.current.average_price = text.trim().parse().ok(),
            Field::Turnover => self.current.turnover = text.trim().parse().ok(),
            Field::Quantity => self.current.quantity = text.trim().parse().ok(),
            Field::RecordCount => self.declared_count = number("")?,
        }
        Ok(())
    }
}

pub fn read(reader: impl BufRead, budget: &mut Budget) -> Result<Vec<Record>> {
    let mut xml = Reader::from_reader(Rationed::new(reader));
    let mut buffer = Vec::new();
    let mut report = Report::default();
    let mut open_field = None;
    let mut open_tags = 0usize;
    let mut line = 1;
    loop {
        buffer.clear();
        let event = xml.read_event_into(&mut buffer).map_err(unreadable);
        match xml.get_mut().renew().and(event).map_err(on_line(line))? {
            Event::Start(tag) => {
                let name = tag.local_name().into_inner();
                open_tags += 1;
                if open_tags > DEEPEST {
                    return Err(on_line(line)(unreadable("the tags are nested too deep")));
                }
                open_field = FIELDS.iter().find(|(known, _)| *known == name);
                if name == RECORD_TAG {
                    report.current = Record { line, ..Record::default() };
                }
            }
            Event::Text(text) => {
                if let Some(&(tag, field)) = open_field {
                    report.set(tag, field, &text).map_err(on_line(line))?;
                }
                line += text.matches('\n').count();
            }
            Event::End(tag) => {
                open_tags = open_tags.saturating_sub(1);
                open_field = None;
                if tag.local_name().into_inner() == RECORD_TAG {
                    budget.take(2 * size_of::<Record>() + report.current.ticker.len())?;
                    report.records.push(mem::take(&mut report.current));
                }
            }
            Event::Eof => break,
            _ => {}
        }
    }

    if open_tags > 0 {
        return Err(on_line(line)(invalid(message!(
            price_report_cut_short,
            "the report ends before its closing tags, so it was cut short; get it again",
            "o boletim termina antes das tags de fechamento, portanto está truncado; obtenha-o de novo",
        ))));
    }
    if let Some(declared) = report.declared_count
        && declared != report.records.len() as f64
    {
        return Err(invalid(message!(
            price_report_count_differs,
            "the report declares {declared} records and has {records}; get it again",
            "o boletim declara {declared} registros e tem {records}; obtenha-o de novo",
            declared,
            records = report.records.len(),
        )));
    }
    Ok(report.records)
}
