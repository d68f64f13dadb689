//! The order of a list of funds, and places in it.

use std::cmp::Reverse;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use cerne_engine::error::{Error, excerpt};
use cerne_engine::market::Name;
use cerne_engine::message;
use cerne_engine::risk::verdict::Verdict;

use crate::store::{FundLine, Version};

/// Every fund on one version of the data.
pub struct Ranking {
    pub version: Version,
    /// In the order of their [`Cursor`]s.
    pub lines: Vec<Arc<FundLine>>,
    pub without_holdings: usize,
    /// Those of all the lines, and maybe more.
    pub inputs: Vec<i32>,
}

impl Ranking {
    pub fn new(version: Version, mut lines: Vec<Arc<FundLine>>, without_holdings: usize, inputs: Vec<i32>) -> Self {
        lines.sort_by_cached_key(|line| Cursor::at(line));
        Self { version, lines, without_holdings, inputs }
    }
}

/// A place in the order: breaches first, then the nearest to a limit, then by id. It is not a fund's id alone, so a page
/// goes on from the same place although that fund has moved or gone.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Cursor {
    is_breached: Reverse<bool>,
    urgency: Reverse<u64>,
    portfolio: Name,
}

impl Cursor {
    pub fn at(line: &FundLine) -> Self {
        // These bits are in the order of the numbers.
        let bits = line.urgency.to_bits();
        let urgency = if line.urgency.is_sign_negative() { !bits } else { bits | 1 << 63 };
        Self {
            is_breached: Reverse(line.verdict == Verdict::Breached),
            urgency: Reverse(urgency),
            portfolio: line.portfolio.clone(),
        }
    }
}

/// All in hexadecimal digits, so that it goes into a URL as it is.
impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{:016x}{}", u8::from(self.is_breached.0), self.urgency.0, crate::hex(self.portfolio.as_bytes()))
    }
}

impl FromStr for Cursor {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let read = || {
            let byte_at = |at: usize| u8::from_str_radix(text.get(at..at + 2)?, 16).ok();
            let id: Vec<u8> = (17..text.len()).step_by(2).map(byte_at).collect::<Option<_>>()?;
            Some(Self {
                is_breached: Reverse(text.get(..1)?.parse::<u8>().ok()? == 1),
                urgency: Reverse(u64::from_str_radix(text.get(1..17)?, 16).ok()?),
                portfolio: str::from_utf8(&id).ok()?.parse().ok()?,
            })
        };
        read().ok_or_else(|| {
            Error::invalid(message!(
                not_a_place_in_the_list,
                "`after` is {text}, which is no place in the list; pass the `next` of the page before",
                "`after` é {text}, que não é uma posição na lista; informe o `next` da página anterior",
                text = excerpt(text),
            ))
        })
    }
}
