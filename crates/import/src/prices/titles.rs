//! What the title of a column of numbers says that it holds.

use cerne_engine::error::{Error, Result};
use cerne_engine::message;

use crate::errors::ambiguous;
use crate::table::survey::{Survey, is_ticker};
use crate::table::titles::BARS;
use crate::table::{Header, words_of};

/// The best source of moves, since it allows for splits and dividends.
const ADJUSTED: &[&str] = &[
    "adjclose",
    "adjustedclose",
    "closeadj",
    "closeadjusted",
    "adjusted",
    "priceadjusted",
    "adjustedprice",
    "fechamentoajustado",
    "fechajustado",
    "precoajustado",
    "ajustado",
    "cotacaoajustada",
];

/// In order of preference. Beside one of these, other numbers are the day's details.
const CLOSES: &[&str] = &[
    "ajuste",
    "precodeajuste",
    "settlement",
    "close",
    "closelast",
    "closeprice",
    "priceclose",
    "closingprice",
    "fechamento",
    "precodefechamento",
    "precofechamento",
    "ultimo",
    "ultimopreco",
    "last",
    "lastprice",
    "pxlast",
    "cotacaovenda",
];

/// In order of preference. Beside one of these, another column may as well be the one that was meant.
const VAGUE: &[&str] =
    &["price", "preco", "cotacao", "venda", "value", "valor", "valvalor", "pu", "spot", "cota", "rate", "taxa"];

/// How the titles start of what was traded, in units, money or deals.
const ACTIVITY: &[&str] = &[
    "volume",
    "pxvolume",
    "qnegs",
    "qtitulos",
    "tickvol",
    "negocios",
    "nnegocios",
    "trades",
    "quantidade",
    "qtd",
    "quantity",
];

/// How the titles start of other details, which are never the series itself.
const DETAILS: &[&str] = &[
    "open",
    "high",
    "low",
    "pxopen",
    "pxhigh",
    "pxlow",
    "abertura",
    "maxim",
    "minim",
    "medi",
    "average",
    "vwap",
    "bid",
    "ask",
    "compra",
    "cotacaocompra",
    "paridade",
    "varia",
    "change",
    "retorno",
    "return",
    "oscilacao",
    "dividend",
    "stocksplit",
    "capitalgain",
    "spread",
    "patrimonio",
    "cotistas",
    "unnamed",
];
const SHORT_DETAILS: &[&str] = &["var", "pl"];

/// The titles of row numbers, and of the parts of a date.
const COUNTERS: &[&str] = &["id", "unnamed", "year", "month", "day", "ano", "mes", "dia"];

fn values() -> impl Iterator<Item = &'static str> {
    ADJUSTED.iter().chain(CLOSES).chain(VAGUE).copied()
}

pub fn is_value(key: &str) -> bool {
    values().any(|known| known == key)
}

pub fn is_activity(key: &str) -> bool {
    key == "vol" || ACTIVITY.iter().any(|start| key.starts_with(start))
}

pub fn is_counter(key: &str) -> bool {
    COUNTERS.contains(&key)
}

/// Whether it names something of a share that could be mistaken for its price.
pub fn is_other_figure(key: &str) -> bool {
    is_activity(key)
        || ["dividend", "provento", "jcp", "stocksplit", "retorno", "return", "varia"]
            .iter()
            .any(|start| key.starts_with(start))
}

pub fn is_detail(key: &str) -> bool {
    // Some sources adjust each of a bar's fields, as in `adjOpen`.
    let key = key.strip_prefix("adj").unwrap_or(key);
    is_activity(key)
        || SHORT_DETAILS.contains(&key)
        || is_counter(key)
        || DETAILS.iter().any(|start| key.starts_with(start))
}

/// Whether it names a field of a day's trading, where another title would name a series.
pub fn is_field(key: &str) -> bool {
    is_value(key) || is_detail(key)
}

fn says_adjusted(title: &str) -> bool {
    let words = words_of(title).concat();
    let is_denied = ["unadj", "naoajust", "semajust", "notadj"].iter().any(|denial| words.contains(denial));
    (words.contains("adj") || words.contains("ajust")) && !is_denied
}

/// Of one series' columns of numbers, that whose title marks it as the values. No other may have as good a claim.
pub fn choose(header: &Header, survey: &Survey, columns: &[usize]) -> Result<Option<usize>> {
    let best = values().find_map(|key| columns.iter().copied().find(|&column| header.key(column) == key));
    let Some(best) = best else { return Ok(None) };
    let is_vague = VAGUE.contains(&header.key(best)) && !header.has(BARS);
    let is_rival = |&other: &usize| {
        let key = header.key(other);
        // pandas tells a repeated title by a number after it.
        let has_same_title = key.trim_end_matches(|c: char| c.is_ascii_digit()) == header.key(best);
        let is_better = says_adjusted(header.title(other)) && !says_adjusted(header.title(best));
        let is_row_number = key.is_empty() && other == 0;
        has_same_title
            || !is_field(key) && is_ticker(header.title(other))
            || !is_detail(key) && !is_row_number && (is_better || is_vague)
    };
    let mut rivals: Vec<usize> =
        columns.iter().copied().filter(is_rival).filter(|&other| !survey.are_same(other, best)).collect();
    if rivals.is_empty() {
        return Ok(Some(best));
    }
    rivals.push(best);
    rivals.sort_unstable();
    Err(unclear_values(header, &rivals))
}

pub fn unclear_values(header: &Header, columns: &[usize]) -> Error {
    ambiguous(message!(
        unclear_value_column,
        "the values could be in any of: {columns}; pass one as `column`",
        "os valores podem estar em qualquer destas colunas: {columns}; informe uma em `column`",
        columns = header.list(columns),
    ))
}

pub fn is_no_price(header: &Header, column: usize) -> Error {
    ambiguous(message!(
        column_says_no_price,
        "going by column {column}, these are volumes, returns or payouts, and not prices; if they are prices, name the values with `column`",
        "a julgar pela coluna {column}, são volumes, retornos ou proventos, e não preços; se forem preços, indique os valores com `column`",
        column = header.list(&[column]),
    ))
}
