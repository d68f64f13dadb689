//! The codes by which Brazilian files name funds, bonds, tickers and indices.

use cerne_engine::instruments::BondKind;
use cerne_engine::market::{Name, Symbol};
use cerne_engine::securities::code;
use cerne_engine::securities::credit::CreditIndex;

use crate::table::key_of;

/// Each bond's Selic code, the start of its ISINs, and the key of its name in CVM's files.
const BONDS: [(BondKind, &str, &str, &str); 5] = [
    (BondKind::Ltn, "100000", "BRSTNCLTN", "letrasdotesouronacional"),
    (BondKind::Lft, "210100", "BRSTNCLF1", "letrasfinanceirasdotesouro"),
    (BondKind::NtnF, "950199", "BRSTNCNTF", "notasdotesouronacionalserief"),
    (BondKind::NtnB, "760199", "BRSTNCNTB", "notasdotesouronacionalserieb"),
    (BondKind::NtnC, "770100", "BRSTNCNTC", "notasdotesouronacionalseriec"),
];

/// A CNPJ as a portfolio's id: its 14 characters. `None` for the zeros or stars of a fund that has none.
pub fn cnpj(text: &str) -> Option<Name> {
    let code: String = text.chars().filter(char::is_ascii_alphanumeric).collect();
    let is_filler = code.bytes().all(|byte| byte == b'0') || code.bytes().all(|byte| byte == b'9');
    // A program that takes a CNPJ for a number drops its leading zeros, or rounds it to 1.23E+13.
    let is_whole = (8..=14).contains(&code.len()) && !text.contains('+');
    (is_whole && !is_filler).then(|| Name::known(&format!("{code:0>14}")))
}

/// A federal bond by whichever of the three is given; the others are empty.
pub fn bond_kind(selic_code: &str, isin: &str, name: &str) -> Option<BondKind> {
    let name = key_of(name);
    // A stripped coupon or principal has a Selic code of its own, and an ISIN that starts as its bond's does.
    let has_code = selic_code.len() == 6 && selic_code.parse::<u32>().is_ok_and(|code| code > 0);
    let named = BONDS
        .iter()
        .find(|&&(_, code, prefix, key)| code == selic_code || key == name || !has_code && isin.starts_with(prefix));
    named.map(|&(kind, ..)| kind)
}

pub fn is_foreign_isin(isin: &str) -> bool {
    matches!(isin.as_bytes(), [b'A'..=b'Z', b'A'..=b'Z', ..]) && !isin.starts_with("BR")
}

/// The first word that is spelt like a listed share, as in `AXIA/AXIA17/BRAXIAA07PC7`.
pub fn ticker_in(text: &str) -> Option<Symbol> {
    text.split(|c: char| !c.is_ascii_alphanumeric()).find(|word| code::is_listed_share(word)).map(Symbol::known)
}

/// What a paper's index code means for its risk.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Indexation {
    Known(CreditIndex),
    Currency,
    Unknown,
}

impl Indexation {
    pub fn of(code: &str) -> Self {
        match code.to_uppercase().as_str() {
            "PRE" => Self::Known(CreditIndex::Pre),
            "DI1" | "DI" | "CDI" | "SEL" => Self::Known(CreditIndex::DiSpread),
            // The IPCA's curve stands for every index of inflation.
            "IAP" | "ICA" | "IPC" | "IPCA" | "IGM" | "IGP" | "IGD" | "INP" => Self::Known(CreditIndex::Ipca),
            "DOL" | "PTX" | "USD" | "EUR" => Self::Currency,
            _ => Self::Unknown,
        }
    }
}
