//! How much of a book is in one class, under one tag, or with one issuer. A derivative counts at its notional, longs and
//! shorts net, and the funds that are looked through count by what they hold.

mod issuers;

use std::collections::BTreeMap;
use std::mem::discriminant;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use self::issuers::{IssuerExposure, by_issuer};
use super::PricedBook;
use crate::instruments::{Book, Claim, Holding, Priced};
use crate::market::Symbol;
use crate::math::total;
use crate::securities::{AssetClass, Securities};

/// The security master's classes, and four more. `rate` takes in `federal_bond` and `credit`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum HoldingClass {
    Equity,
    ForeignEquity,
    Currency,
    Commodity,
    Crypto,
    Rate,
    Other,
    Cash,
    FederalBond,
    Credit,
    Fund,
}

impl HoldingClass {
    /// `None` for a holding with no model.
    fn of(holding: &Holding, securities: &Securities) -> Option<Self> {
        let of_symbol = |symbol: &Symbol| match securities.class(symbol) {
            AssetClass::Equity => Self::Equity,
            AssetClass::ForeignEquity => Self::ForeignEquity,
            AssetClass::Currency => Self::Currency,
            AssetClass::Commodity => Self::Commodity,
            AssetClass::Crypto => Self::Crypto,
            AssetClass::Rate => Self::Rate,
            AssetClass::Other => Self::Other,
        };
        Some(match holding.claim() {
            Claim::Cash | Claim::Repo(_) => Self::Cash,
            Claim::FederalBond => Self::FederalBond,
            Claim::Debt { .. } => Self::Credit,
            Claim::FundQuota => Self::Fund,
            Claim::OnRate => Self::Rate,
            Claim::OnCurrency => Self::Currency,
            Claim::Asset(symbol) | Claim::LockedAsset(symbol) | Claim::PendingTrade(symbol, _) => of_symbol(symbol),
            Claim::OnPrice => of_symbol(holding.symbol.as_ref()?),
            Claim::Unknown => holding.quota_of().map(|_| Self::Fund)?,
        })
    }

    fn takes_in(self, other: Self) -> bool {
        self == other || self == Self::Rate && matches!(other, Self::FederalBond | Self::Credit)
    }
}

/// The holdings that may or may not belong to what is measured.
#[derive(Default)]
pub struct Unplaced {
    /// Infinite if one is a derivative of unknown size.
    pub money: f64,
    pub labels: Vec<String>,
}

impl Unplaced {
    fn add(&mut self, holding: &Holding, priced: &Priced) {
        let money = holding.exposure(priced).map_or(f64::INFINITY, f64::abs);
        if money > 0.0 {
            self.money += money;
            self.labels.push(holding.label());
        }
    }
}

fn lines<'a>(book: &'a Book, priced_book: &'a PricedBook) -> impl Iterator<Item = (&'a Holding, &'a Priced)> {
    book.holdings.iter().zip(&priced_book.positions).filter(|(holding, _)| holding.is_alive(priced_book.date))
}

/// The net money in a class.
pub fn in_class(book: &Book, priced_book: &PricedBook, class: HoldingClass) -> (f64, Unplaced) {
    if class == HoldingClass::Fund {
        return in_funds(book, priced_book);
    }
    let mut money = 0.0;
    let mut unplaced = Unplaced::default();
    for (holding, priced) in lines(book, priced_book) {
        match HoldingClass::of(holding, &book.securities) {
            Some(own) if class.takes_in(own) => money += holding.exposure(priced).unwrap_or_default(),
            // A fund that is not looked through may hold anything.
            Some(HoldingClass::Fund) | None => unplaced.add(holding, priced),
            Some(_) => {}
        }
    }
    (money.abs(), unplaced)
}

/// The book's own quotas, listed or not, and whether or not they are looked through.
fn in_funds(book: &Book, priced_book: &PricedBook) -> (f64, Unplaced) {
    let mut values: Vec<f64> = priced_book.positions.iter().map(|priced| priced.value).collect();
    book.add_what_is_under(&mut values, |value| value);
    let mut money = 0.0;
    let mut unplaced = Unplaced::default();
    for ((holding, priced), value) in book.holdings.iter().zip(&priced_book.positions).zip(values) {
        match holding.claim() {
            _ if holding.held_by.is_some() => {}
            _ if holding.quota_of().is_some() => money += value,
            Claim::Asset(symbol) | Claim::LockedAsset(symbol) if book.securities.is_fund(symbol, holding.isin()) => {
                money += value
            }
            Claim::Unknown => unplaced.add(holding, priced),
            _ => {}
        }
    }
    (money.abs(), unplaced)
}

/// Longs plus shorts. The lines of one instrument are netted first, so that a sale reduces it.
pub fn gross_exposure(book: &Book, priced_book: &PricedBook) -> f64 {
    let mut by_instrument = IndexMap::<_, (f64, f64)>::new();
    for (place, (holding, priced)) in lines(book, priced_book).enumerate() {
        // Holdings with no model may have one description and nothing else in common.
        let alone = holding.as_unmodelled().map(|_| place);
        let name = (holding.instrument.name(), discriminant(&holding.kind), holding.fund(), alone);
        let (exposure, value) = by_instrument.entry(name).or_default();
        *exposure += holding.exposure(priced).unwrap_or_default();
        *value += priced.value;
    }
    total(by_instrument.values().map(|(exposure, value)| exposure.abs().max(value.abs())))
}

/// Each value that a tag has, with the net money under it. A tagged quota of the book's own takes all that is under it.
pub fn by_tag<'a>(book: &'a Book, priced_book: &PricedBook, tag: &str) -> Vec<(&'a str, f64)> {
    let money_of = |(holding, priced): (&Holding, &Priced)| holding.exposure(priced).unwrap_or(priced.value);
    let own: Vec<f64> = book.holdings.iter().zip(&priced_book.positions).map(money_of).collect();
    let mut with_under = own.clone();
    book.add_what_is_under(&mut with_under, |money| money);

    let value_of = |holding: &'a Holding| holding.tags.get(tag).map(String::as_str);
    // `Oil` and `oil` are one group.
    let values: BTreeMap<String, &str> =
        book.holdings.iter().filter_map(value_of).map(|value| (value.to_lowercase(), value)).collect();
    let money_under = |lowercase: &str| {
        let is_member =
            |place: usize| value_of(&book.holdings[place]).is_some_and(|own| own.to_lowercase() == lowercase);
        let mut members: Vec<f64> =
            (0..own.len()).map(|place| if is_member(place) { own[place] } else { 0.0 }).collect();
        book.add_what_is_under(&mut members, |money| money);
        let own_places = (0..own.len()).filter(|&place| book.holdings[place].held_by.is_none());
        total(own_places.map(|place| if is_member(place) { with_under[place] } else { members[place] })).abs()
    };
    values.into_iter().map(|(lowercase, value)| (value, money_under(&lowercase))).collect()
}

/// The holdings that lack a tag and could have it. Cash needs none, and a fund that is looked through has its holdings'.
pub fn without_tag(book: &Book, priced_book: &PricedBook, tag: &str) -> Unplaced {
    let mut unplaced = Unplaced::default();
    for (holding, priced) in lines(book, priced_book).filter(|(holding, _)| !holding.tags.contains_key(tag)) {
        if HoldingClass::of(holding, &book.securities) != Some(HoldingClass::Cash) {
            unplaced.add(holding, priced);
        }
    }
    unplaced
}
