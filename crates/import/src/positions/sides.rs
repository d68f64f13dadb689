//! The many ways in which a sheet says that a position is long or short.

use super::vocabulary::{NO, YES};
use crate::table::titles::{LONG, SHORT};
use crate::table::{Cell, words_of};

/// Words that give the side wherever they stand in a cell, a title or a sheet's name.
const SHORT_WORDS: &[&str] = &[
    "venda",
    "vendido",
    "vendida",
    "vendidos",
    "vendidas",
    "vend",
    "vda",
    "short",
    "shorts",
    "sell",
    "sold",
    "curta",
    "descoberto",
    "descoberta",
    "tomador",
    "lancador",
    "passiva",
];
const LONG_WORDS: &[&str] = &[
    "compra",
    "comprado",
    "comprada",
    "comprados",
    "compradas",
    "compr",
    "cpa",
    "long",
    "longs",
    "buy",
    "bought",
    "longa",
    "doador",
    "ativa",
];

/// Whether a text says short, or long. `None` if it says neither or both, or is of a put or a call.
pub fn says_short(text: &str) -> Option<bool> {
    let words = words_of(text);
    let has = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
    let is_short = has(SHORT_WORDS);
    (is_short != has(LONG_WORDS) && !has(&["opcao", "opcoes"])).then_some(is_short)
}

/// Whether a cell of the column of sides says short. Under a title such as `Vendido?`, it is a yes or a no.
pub fn is_short(cell: &Cell, title: &str) -> Option<bool> {
    let key = cell.key();
    if let Some(title_says_short) = says_short(title)
        && (YES.contains(&key.as_str()) || NO.contains(&key.as_str()))
        && !cell.text().starts_with('-')
    {
        return Some(YES.contains(&key.as_str()) == title_says_short);
    }
    match cell.text().as_str() {
        "+" | "1" | "+1" => Some(false),
        "-1" => Some(true),
        _ if SHORT.contains(&key.as_str()) => Some(true),
        _ if LONG.contains(&key.as_str()) => Some(false),
        text => says_short(text),
    }
}
