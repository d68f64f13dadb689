//! A book by issuer (CVM Resolution 175, Annex I, article 44).

use indexmap::IndexMap;

use super::{Unplaced, lines};
use crate::instruments::{Book, Claim};
use crate::risk::PricedBook;
use crate::securities::{Issuer, IssuerKind};

pub struct IssuerExposure {
    pub name: String,
    /// Net, and without its sign.
    pub money: f64,
    pub kind: Option<IssuerKind>,
}

impl IssuerExposure {
    /// The least and the most that article 44 could allow it. They differ only while its kind is not known.
    pub fn caps(&self) -> (f64, f64) {
        match self.kind {
            Some(IssuerKind::Bank) => (0.2, 0.2),
            Some(IssuerKind::ListedCompany) => (0.1, 0.1),
            Some(IssuerKind::Other | IssuerKind::Union | IssuerKind::Fund) => (0.05, 0.05),
            None => (0.05, 0.2),
        }
    }
}

/// Each issuer, and the holdings whose issuer is not known.
pub fn by_issuer(book: &Book, priced_book: &PricedBook) -> (Vec<IssuerExposure>, Unplaced) {
    let securities = &book.securities;
    let mut held: Vec<(Issuer, f64)> = Vec::new();
    let mut unplaced = Unplaced::default();
    for (holding, priced) in lines(book, priced_book) {
        let issuer = match holding.claim() {
            Claim::Cash | Claim::FederalBond | Claim::Repo(_) | Claim::OnRate | Claim::OnCurrency => None,
            Claim::Asset(symbol) | Claim::LockedAsset(symbol) | Claim::PendingTrade(symbol, _) => {
                securities.issuer(symbol, holding.isin(), false)
            }
            Claim::OnPrice => holding.symbol.as_ref().and_then(|symbol| {
                // An option on a future is finally on that future's underlying.
                securities.issuer(securities.underlying(securities.underlying(symbol)), None, false)
            }),
            Claim::Debt { symbol: Some(symbol), issuer: name, .. } => {
                securities.issuer(symbol, None, true).map(|listed| Issuer { name: name.or(listed.name), ..listed })
            }
            Claim::Debt { issuer: name @ Some(_), .. } => Some(Issuer::of_paper(name, holding.isin())),
            // What the fund owes is no claim on anyone.
            Claim::Debt { .. } if priced.value <= 0.0 => None,
            Claim::FundQuota if holding.is_looked_through() => None,
            // A fund is no issuer, but one that is not looked through may hold any.
            Claim::Debt { .. } | Claim::FundQuota | Claim::Unknown => {
                unplaced.add(holding, priced);
                None
            }
        };
        held.extend(issuer.map(|issuer| (issuer, holding.exposure(priced).unwrap_or_default())));
    }

    let groups = groups_of(&held);
    let mut members: IndexMap<usize, Vec<&(Issuer, f64)>> = IndexMap::new();
    for (group, line) in groups.into_iter().zip(&held) {
        members.entry(group).or_default().push(line);
    }
    let exposure_of = |lines: Vec<&(Issuer, f64)>| {
        let issuers = || lines.iter().map(|(issuer, _)| issuer);
        let name = issuers().find_map(|issuer| issuer.name).or_else(|| issuers().find_map(|issuer| issuer.code));
        let kind = issuers().find_map(|issuer| issuer.kind).or_else(|| issuers().find_map(|issuer| issuer.likely_kind));
        let money: f64 = lines.iter().map(|(_, money)| money).sum();
        IssuerExposure { name: name.unwrap_or_default().into(), money: money.abs(), kind }
    };
    (members.into_values().map(exposure_of).collect(), unplaced)
}

/// A number for each line, which is the same for lines that share a name or a code, directly or through other lines.
fn groups_of(held: &[(Issuer, f64)]) -> Vec<usize> {
    let mut leaders: Vec<usize> = (0..held.len()).collect();
    let leader_of = |leaders: &[usize], mut line: usize| {
        while leaders[line] != line {
            line = leaders[line];
        }
        line
    };
    let mut first_with: IndexMap<String, usize> = IndexMap::new();
    for (line, (issuer, _)) in held.iter().enumerate() {
        for label in issuer.name.into_iter().chain(issuer.code) {
            let first = *first_with.entry(plain(label)).or_insert(line);
            let (own, other) = (leader_of(&leaders, line), leader_of(&leaders, first));
            leaders[own.max(other)] = own.min(other);
        }
    }
    (0..held.len()).map(|line| leader_of(&leaders, line)).collect()
}

/// Files differ in case and punctuation, as in `Vale S.A.` and `VALE S/A`.
fn plain(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_uppercase).collect()
}
