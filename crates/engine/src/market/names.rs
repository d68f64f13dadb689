//! Checked names: of series, of curves, and the names that users give to what they store.

use std::fmt;
use std::ops::Deref;
use std::str::FromStr;
use std::sync::Arc;

use super::factor::SUFFIXES;
use crate::error::{Error, excerpt};
use crate::json::string_form;
use crate::message;

/// The name of a series, in capitals: `petr4.sa` and `PETR4` are one symbol.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(Arc<str>);

const EVENTS: [&str; 2] = [":SPLIT", ":DIVIDEND"];
const VOLUME: &str = ":VOLUME";

impl Symbol {
    /// A symbol that is already in its stored form.
    pub fn known(text: &str) -> Self {
        Self(text.into())
    }

    /// The series of this symbol's splits and of its dividends.
    pub fn events(&self) -> [Self; 2] {
        EVENTS.map(|suffix| Self(format!("{self}{suffix}").into()))
    }

    /// The symbol whose splits or dividends this series holds.
    pub fn event_of(&self) -> Option<Self> {
        EVENTS.iter().find_map(|suffix| self.strip_suffix(suffix)).map(Self::known)
    }

    /// The series of a fund's quota.
    pub fn quota_of(fund: &str) -> Self {
        Self::known(&format!("{}:QUOTA", fund.to_uppercase()))
    }

    pub fn is_quota(&self) -> bool {
        self.ends_with(":QUOTA")
    }

    /// The series of the units that were traded each day.
    pub fn volume(&self) -> Self {
        Self([self, VOLUME].concat().into())
    }

    pub fn is_volume(&self) -> bool {
        self.ends_with(VOLUME)
    }

    pub fn is_dividends(&self) -> bool {
        self.ends_with(EVENTS[1])
    }
}

impl FromStr for Symbol {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        const LONGEST: usize = 64;
        let is_plain = |byte: u8| byte.is_ascii_uppercase() || byte.is_ascii_digit();
        if (1..=LONGEST).contains(&text.len()) && text.bytes().all(is_plain) {
            return Ok(Self::known(text));
        }
        let capitals = text.trim().to_uppercase();
        let (base, suffix) = split_suffix(&capitals);
        let base = base.trim_end_matches(".SA").trim_end().replace(".SA:", ":");
        if !is_printable(&base, LONGEST) {
            return Err(Error::invalid(message!(
                not_a_valid_symbol,
                "{text} is not a valid symbol; use 1 to {longest} printable characters with no space at either end",
                "{text} não é um código válido; use de 1 a {longest} caracteres imprimíveis, sem espaço nas pontas",
                text = excerpt(&base),
                longest = LONGEST,
            )));
        }
        Ok(Self(format!("{base}{suffix}").into()))
    }
}

/// Parts a factor's suffix, in its stored spelling, from what comes before it. The suffix is empty if there is none.
fn split_suffix(text: &str) -> (&str, &'static str) {
    if let Some(colon) = text.rfind(':') {
        for suffix in SUFFIXES {
            if text[colon..].eq_ignore_ascii_case(suffix) {
                return (&text[..colon], suffix);
            }
        }
    }
    (text, "")
}

/// The name of a curve. It is spelt as a symbol is, but the curve `IPCA` and the series `IPCA` are unrelated.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CurveName(Symbol);

impl CurveName {
    /// A name that is already in its stored form.
    pub fn known(text: &str) -> Self {
        Self(Symbol::known(text))
    }

    /// Its key among a request's shocks or proxies, which name series and curves alike. It is not for finding data.
    pub fn key(&self) -> &Symbol {
        &self.0
    }
}

/// For a field that may name either a series or a curve.
impl From<Symbol> for CurveName {
    fn from(key: Symbol) -> Self {
        Self(key)
    }
}

impl FromStr for CurveName {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        text.parse().map(Self)
    }
}

/// The name of a volatility surface, which is the symbol of its underlying.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SurfaceName(Symbol);

impl SurfaceName {
    /// A name that is already in its stored form.
    pub fn known(text: &str) -> Self {
        Self(Symbol::known(text))
    }

    pub fn underlying(&self) -> &Symbol {
        &self.0
    }
}

impl FromStr for SurfaceName {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        text.parse().map(Self)
    }
}

/// The id of a portfolio or the name of a stored set, kept exactly as written.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name(Arc<str>);

impl Name {
    /// A name that was checked when it was stored.
    pub fn known(text: &str) -> Self {
        Self(text.into())
    }
}

impl FromStr for Name {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        const LONGEST: usize = 128;
        if !is_printable(text, LONGEST) {
            return Err(Error::invalid(message!(
                not_a_valid_name,
                "{text} is not a valid name; use 1 to {longest} printable characters with no space at either end",
                "{text} não é um nome válido; use de 1 a {longest} caracteres imprimíveis, sem espaço nas pontas",
                text = excerpt(text),
                longest = LONGEST,
            )));
        }
        Ok(Self::known(text))
    }
}

fn is_printable(text: &str, longest: usize) -> bool {
    (1..=longest).contains(&text.chars().count()) && !text.contains(char::is_control) && text.trim() == text
}

macro_rules! text_like {
    ($($type:ty),+) => {$(
        impl Deref for $type {
            type Target = str;
            fn deref(&self) -> &str {
                &self.0
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str(self)
            }
        }
    )+};
}
text_like!(Symbol, CurveName, SurfaceName, Name);

string_form!(Symbol, "a symbol, such as PETR4", |schema| schema.min_length(Some(1)));
string_form!(CurveName, "a curve's name, such as PRE", |schema| schema.min_length(Some(1)));
string_form!(SurfaceName, "the symbol of a surface's underlying, such as PETR4", |schema| schema.min_length(Some(1)));
string_form!(Name, "a name of 1 to 128 characters", |schema| schema.min_length(Some(1)).max_length(Some(128)));

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn symbols_have_one_spelling() {
        for (given, stored) in [
            ("petr4.sa", "PETR4"),
            (" Vale3 ", "VALE3"),
            ("petr4.SA:VOL", "PETR4:vol"),
            ("csna11:Spread", "CSNA11:spread"),
            ("^bvsp", "^BVSP"),
        ] {
            assert_eq!(&*given.parse::<Symbol>().unwrap(), stored);
            assert_eq!(&*stored.parse::<Symbol>().unwrap(), stored);
        }
        assert!(["", " ", ".SA", "A\0B"].iter().all(|text| text.parse::<Symbol>().is_err()));
    }
}
