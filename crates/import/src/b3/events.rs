//! A listed company's dividends and splits, in the JSON of B3's site: its supplement, or its history of cash payouts.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;

use cerne_engine::error::{Error, Result, excerpt, some_of};
use cerne_engine::market::calendar::Calendar;
use cerne_engine::market::{Date, SeriesKind, Symbol};
use cerne_engine::message;
use cerne_engine::securities::code;
use serde::Deserialize;

use crate::container::Stream;
use crate::contents::Collector;
use crate::errors::{ambiguous, invalid, on_line, unreadable};
use crate::formats::Format;
use crate::reading::{SkipReason, skip_reason};

pub const FORMAT: Format = Format::Stream { recognises, read };

/// The longest real history is a fiftieth of this.
const LARGEST: u64 = 8 << 20;

const OTHER_CLASS: SkipReason =
    skip_reason!(skipped_other_class, "event of another class of shares", "evento de outra classe de ações");
const OTHER_EVENT: SkipReason = skip_reason!(
    skipped_other_event,
    "subscription or other event that is no dividend or split",
    "subscrição ou outro evento que não é provento nem desdobramento"
);

/// Each class as the history names it, as characters 7 to 11 of its ISIN start, and as its ticker ends.
const CLASSES: [(&str, &str, &str); 8] = [
    ("ON", "ACNOR", "3"),
    ("PN", "ACNPR", "4"),
    ("PNA", "ACNPA", "5"),
    ("PNB", "ACNPB", "6"),
    ("PNC", "ACNPC", "7"),
    ("PND", "ACNPD", "8"),
    ("UNT", "CDA", "11"),
    ("CI", "CTF", "11"),
];

/// Either file: the supplement has the first four fields, and the history the last.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Company {
    code: Option<String>,
    cash_dividends: Option<Vec<Event>>,
    stock_dividends: Option<Vec<Event>>,
    subscriptions: Option<Vec<Event>>,
    results: Option<Vec<Event>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Event {
    #[serde(alias = "corporateAction")]
    label: String,
    /// The last day on which the share trades with the right.
    #[serde(alias = "lastDatePriorEx")]
    last_date_prior: String,
    #[serde(alias = "typeStock")]
    isin_code: String,
    asset_issued: Option<String>,
    #[serde(alias = "valueCash")]
    rate: Option<String>,
    /// How many shares `rate` is for.
    ratio: Option<String>,
    factor: Option<String>,
}

enum Effect {
    Cash(f64),
    /// New shares for each old one.
    Split(f64),
}

impl Event {
    /// How the ticker of its shares ends.
    fn class(&self) -> Option<&'static str> {
        let in_isin = self.isin_code.get(6..).unwrap_or_default();
        CLASSES
            .iter()
            .find(|(name, isin, _)| *name == self.isin_code || in_isin.starts_with(isin))
            .map(|&(.., class)| class)
    }

    fn ex_date(&self) -> Result<Date> {
        let parts: Vec<u16> = self.last_date_prior.split('/').map_while(|part| part.parse().ok()).collect();
        let date =
            if let [day, month, year] = parts[..] { Date::new(year.into(), month.into(), day.into()) } else { None };
        Ok(Calendar::trading().advance(date.ok_or_else(|| damaged(&self.last_date_prior))?.plus_days(1), 0))
    }

    fn effect(&self) -> Result<Option<Effect>> {
        if let Some(rate) = &self.rate {
            return Ok(Some(Effect::Cash(number(rate)? / self.ratio.as_deref().map_or(Ok(1.0), number)?)));
        }
        let gives_same_shares = self.asset_issued.as_ref().is_none_or(|issued| *issued == self.isin_code);
        let Some(factor) = self.factor.as_deref().filter(|_| gives_same_shares) else { return Ok(None) };
        Ok(match self.label.as_str() {
            "GRUPAMENTO" => Some(Effect::Split(number(factor)?)),
            // These give the percentage that is added.
            "DESDOBRAMENTO" | "BONIFICACAO" => Some(Effect::Split((100.0 + number(factor)?) / 100.0)),
            _ => None,
        })
    }
}

/// B3 writes `1.234,5`. A point anywhere else is another program's decimal mark, and dropping it would scale the number.
fn number(text: &str) -> Result<f64> {
    let whole = text.split(',').next().unwrap_or("");
    if whole.starts_with("0.") || whole.split('.').skip(1).any(|group| group.len() != 3) {
        return Err(damaged(text));
    }
    text.replace('.', "")
        .replace(',', ".")
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
        .ok_or_else(|| damaged(text))
}

fn damaged(text: &str) -> Error {
    invalid(message!(
        event_field_damaged,
        "an event has {text} for a date or a number; get the file again",
        "um evento traz {text} como data ou número; obtenha o arquivo de novo",
        text = excerpt(text),
    ))
}

fn recognises(head: &[u8]) -> bool {
    let has = |text: &[u8]| head.windows(text.len()).take(4000).any(|window| window == text);
    matches!(head.trim_ascii_start().first(), Some(b'[' | b'{'))
        && (has(b"\"stockDividends\"") || has(b"\"cashDividends\"") || has(b"\"lastDatePriorEx\""))
}

fn read(stream: &mut Stream, collector: &mut Collector) -> Result<()> {
    collector.reading.format = "corporate events";
    let mut bytes = Vec::new();
    stream.take(LARGEST).read_to_end(&mut bytes).map_err(unreadable)?;
    collector.budget.take(10 * bytes.len())?;
    let text = String::from_utf8_lossy(&bytes);
    let companies: Vec<Company> = if text.trim_start().starts_with('[') {
        serde_json::from_str(&text).map_err(unreadable)?
    } else {
        vec![serde_json::from_str(&text).map_err(unreadable)?]
    };
    companies.into_iter().try_for_each(|company| read_company(company, collector))
}

fn read_company(company: Company, collector: &mut Collector) -> Result<()> {
    let events: Vec<Event> = [company.cash_dividends, company.stock_dividends, company.subscriptions, company.results]
        .into_iter()
        .flatten()
        .flatten()
        .collect();
    let root = company.code.as_deref().map(str::trim);
    let given = collector.options.symbol.as_ref();
    check_symbol(given, root, &events)?;

    let mut splits: BTreeMap<(Symbol, Date), (f64, usize)> = BTreeMap::new();
    let mut left_out = Vec::new();
    for (event, line) in events.iter().zip(1..) {
        let share = match (given, root.zip(event.class())) {
            (Some(given), _) => Some(given.clone()).filter(|given| {
                !code::is_listed_share(given) || event.class().is_none_or(|class| given[4..] == *class)
            }),
            (None, Some((root, class))) => Some(format!("{root}{class}").parse()?),
            (None, None) => return Err(share_unnamed()),
        };
        let Some(share) = share else {
            collector.skip(OTHER_CLASS, line);
            continue;
        };
        let date = event.ex_date().map_err(on_line(line))?;
        let [split_series, dividend_series] = share.events();
        match event.effect().map_err(on_line(line))? {
            Some(Effect::Cash(cash)) => {
                collector.value(&dividend_series, SeriesKind::Price, date, cash, line).map_err(on_line(line))?
            }
            Some(Effect::Split(split)) => splits.entry((split_series, date)).or_insert((1.0, line)).0 *= split,
            None => {
                collector.skip(OTHER_EVENT, line);
                left_out.push(format!("{share} {date} {}", excerpt(&event.label)));
            }
        }
    }
    for ((series, date), (split, line)) in splits {
        collector.value(&series, SeriesKind::Price, date, split, line).map_err(on_line(line))?;
    }
    if !left_out.is_empty() {
        let warning = message!(
            events_not_stored,
            "{events}: neither a dividend nor a split, so a drop in the price on that date counts as a loss; store its value as a dividend if it matters",
            "{events}: não é provento nem desdobramento, e a queda do preço nessa data conta como perda; se importar, armazene o seu valor como provento",
            events = some_of(left_out),
        );
        collector.warnings.add("event_not_stored", warning);
    }
    Ok(())
}

/// A ticker picks its own class's events. Any other symbol takes them all, so they must be of one class.
fn check_symbol(given: Option<&Symbol>, root: Option<&str>, events: &[Event]) -> Result<()> {
    let Some(given) = given else { return Ok(()) };
    let classes: BTreeSet<&str> = events.iter().map(|event| event.isin_code.as_str()).collect();
    match root {
        _ if !code::is_listed_share(given) && classes.len() > 1 => Err(share_unnamed()),
        Some(root) if code::is_listed_share(given) && !given.starts_with(root) => Err(ambiguous(message!(
            events_of_other_company,
            "the events are of {root}, and `symbol` says {given}; leave `symbol` out",
            "os eventos são de {root}, e `symbol` diz {given}; omita `symbol`",
            root = excerpt(root),
            given,
        ))),
        _ => Ok(()),
    }
}

fn share_unnamed() -> Error {
    ambiguous(message!(
        events_without_ticker,
        "the file does not give the ticker of its events; pass it as `symbol`, such as ABEV3",
        "o arquivo não traz o código de negociação dos seus eventos; informe-o em `symbol`, como ABEV3",
    ))
}

#[cfg(test)]
mod tests {
    use super::number;

    #[test]
    fn a_point_is_read_only_between_thousands() {
        let read = ["0,35", "1.234,5", "9.900", "0.35", "0.350", "12.5"].map(|text| number(text).ok());
        assert_eq!(read, [Some(0.35), Some(1234.5), Some(9900.0), None, None, None]);
    }
}
