//! Who issued a security.

use super::{AssetClass, IssuerKind, Securities, Source, code};
use crate::market::Symbol;

/// The tickers' first letters of the banks that B3 lists.
const BANKS: [&str; 18] = [
    "ABCB", "BAZA", "BBAS", "BBDC", "BEES", "BGIP", "BMEB", "BMGB", "BMIN", "BNBR", "BPAC", "BPAN", "BPAR", "BRSR",
    "BSLI", "ITUB", "PINE", "SANB",
];

/// All that is known of one security's issuer.
#[derive(Default)]
pub struct Issuer<'a> {
    pub name: Option<&'a str>,
    /// The ticker's first four letters, or the whole of a symbol that is no ticker. A name that a user has entered
    /// stands alone, and has none.
    pub code: Option<&'a str>,
    /// As the master has it.
    pub kind: Option<IssuerKind>,
    /// As the ticker suggests it.
    pub likely_kind: Option<IssuerKind>,
}

impl Securities {
    /// `None` for what no company issues: an index, a currency, a commodity, a federal bond or a fund's quota.
    pub fn issuer<'a>(&'a self, symbol: &'a Symbol, is_credit: bool) -> Option<Issuer<'a>> {
        let security = self.get(symbol);
        let kind = security.and_then(|security| security.issuer_kind);
        let name = security.and_then(|security| security.issuer.as_deref());
        // An ISIN's seventh to ninth letters are `CTF` for a fund's quota, and an ETF has the index that it follows.
        let is_fund = security.is_some_and(|security| {
            security.isin.as_ref().and_then(|isin| isin.get(6..9)) == Some("CTF") || security.underlying.is_some()
        });
        let is_company = match (kind, self.class(symbol)) {
            (Some(kind), _) => !matches!(kind, IssuerKind::Union | IssuerKind::Fund),
            _ if is_credit => true,
            _ if is_fund || symbol.is_quota() || self.is_index(symbol) => false,
            (None, AssetClass::Equity | AssetClass::ForeignEquity | AssetClass::Other) => true,
            (None, AssetClass::Currency | AssetClass::Commodity | AssetClass::Crypto | AssetClass::Rate) => {
                name.is_some()
            }
        };
        if !is_company {
            return None;
        }
        let code = if code::is_listed_share(symbol) { &symbol[..4] } else { symbol };
        let is_users_name = name.is_some() && security.is_some_and(|security| security.sources.contains(&Source::User));
        let likely_kind = if BANKS.contains(&code) {
            Some(IssuerKind::Bank)
        } else {
            // A closed company can issue debentures, but not listed shares.
            (!is_credit && self.class(symbol).is_equity()).then_some(IssuerKind::ListedCompany)
        };
        Some(Issuer { name, code: (!is_users_name).then_some(code), kind, likely_kind })
    }
}
