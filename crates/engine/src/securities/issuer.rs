//! Who issued a security.

use super::{AssetClass, IssuerKind, Securities, Source, code};
use crate::market::Symbol;

/// The tickers' first letters of the banks that B3 lists.
const BANKS: [&str; 18] = [
    "ABCB", "BAZA", "BBAS", "BBDC", "BEES", "BGIP", "BMEB", "BMGB", "BMIN", "BNBR", "BPAC", "BPAN", "BPAR", "BRSR",
    "BSLI", "ITUB", "PINE", "SANB",
];

/// The largest issuers of bank paper, which custodians name by CNPJ: its first eight digits, and the bank's code.
const BANKS_BY_CNPJ: [(&str, &str); 8] = [
    ("00000000", "BBAS"),
    ("00360305", "CAIXA"),
    ("30306294", "BPAC"),
    ("58160789", "SAFRA"),
    ("60701190", "ITUB"),
    ("60746948", "BBDC"),
    ("60872504", "ITUB"),
    ("90400888", "SANB"),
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

impl<'a> Issuer<'a> {
    /// Of paper that has no ticker. An ISIN's third to sixth letters are the code that its issuer's tickers start with.
    pub fn of_paper(name: Option<&'a str>, isin: Option<&'a str>) -> Self {
        let digits: String = name.unwrap_or("").chars().filter(char::is_ascii_digit).collect();
        let bank = BANKS_BY_CNPJ.iter().find(|(root, _)| digits.len() == 14 && digits.starts_with(root));
        let code = bank.map(|&(_, code)| code).or_else(|| isin?.get(2..6));
        let is_bank = bank.is_some() || code.is_some_and(|code| BANKS.contains(&code));
        Self { name, code, kind: None, likely_kind: is_bank.then_some(IssuerKind::Bank) }
    }
}

impl Securities {
    /// Whether a symbol is a fund's quota, as an ETF or a real-estate fund is. `isin` is the position's own.
    pub fn is_fund(&self, symbol: &Symbol, isin: Option<&str>) -> bool {
        let security = self.get(symbol);
        if let Some(kind) = security.and_then(|security| security.issuer_kind) {
            return kind == IssuerKind::Fund;
        }
        // An ISIN's seventh to ninth letters are `CTF` for a fund's quota, and an ETF has the index that it follows.
        let isin = security.and_then(|security| security.isin.as_deref()).or(isin);
        let is_etf = security.is_some_and(|security| security.underlying.is_some());
        isin.and_then(|isin| isin.get(6..9)) == Some("CTF") || is_etf || symbol.is_quota()
    }

    /// `None` for what no company issues: an index, a currency, a commodity, a federal bond or a fund's quota.
    pub fn issuer<'a>(&'a self, symbol: &'a Symbol, isin: Option<&str>, is_credit: bool) -> Option<Issuer<'a>> {
        let security = self.get(symbol);
        let kind = security.and_then(|security| security.issuer_kind);
        let name = security.and_then(|security| security.issuer.as_deref());
        let is_company = match (kind, self.class(symbol)) {
            (Some(kind), _) => !matches!(kind, IssuerKind::Union | IssuerKind::Fund),
            _ if is_credit => true,
            _ if self.is_fund(symbol, isin) || self.is_index(symbol) => false,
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
