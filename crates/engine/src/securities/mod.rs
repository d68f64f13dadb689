//! The security master: what each symbol is. Nothing else in Cerne reads meaning into a ticker.
//!
//! A symbol's terms come in layers. B3's futures are built in ([`catalogue`]), imported files lie over them, and what
//! users enter lies over both. [`Master`] merges the layers for a date, and a book keeps the result as [`Securities`].

mod catalogue;
pub mod code;
pub mod credit;
mod entry;
mod expiry;
mod issuer;
mod master;

use std::ops::Deref;
use std::sync::Arc;

use foldhash::HashMap;
use serde::Serialize;
use utoipa::ToSchema;

pub use self::catalogue::built_in_symbols;
use self::code::FuturesCode;
pub use self::entry::{AssetClass, Currency, Entry, IssuerKind, Right, SecurityType, Style};
pub use self::expiry::ExpiryRule;
pub use self::issuer::Issuer;
pub use self::master::{Master, Record, Source};
use crate::market::{Date, Symbol};

/// A code that is still priced this many days after its expiry has been given to something else.
pub(crate) const DAYS_UNTIL_REUSE: i32 = 366;

/// The rate that a future on one trades.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RateContract {
    /// DI1.
    Di,
    /// DAP: the DI over the IPCA.
    IpcaCoupon,
    /// DDI: the DI over the dollar.
    DollarCoupon,
    /// FRC: the same, from the first DDI's expiry on.
    ForwardDollarCoupon,
}

/// What the master says of one symbol on one date.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct Security {
    #[serde(flatten)]
    pub terms: Entry,
    /// Of a dated futures code: the root that its terms come from, such as `WIN`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub root: Option<Symbol>,
    /// Where the terms come from. Each source lies over those before it.
    pub sources: Vec<Source>,
    /// Of a dated futures code: the first day of its month.
    #[serde(skip)]
    pub month: Option<Date>,
    /// Of a future with no moves of its own: what may move it instead, best first.
    #[serde(skip)]
    pub stand_ins: Vec<Symbol>,
    /// Of a dollar future: that none of its prices is stored, so that the spot and the curves have to give one.
    #[serde(skip)]
    pub lacks_prices: bool,
}

impl Deref for Security {
    type Target = Entry;

    fn deref(&self) -> &Entry {
        &self.terms
    }
}

impl Security {
    /// A future of any kind, dated or not.
    pub fn is_future(&self) -> bool {
        self.kind.is_some_and(SecurityType::is_future)
    }

    /// Of a dated future on a rate that has a model.
    pub fn rate_contract(&self) -> Option<RateContract> {
        let is_on_rate = matches!(self.kind, Some(SecurityType::DiFuture | SecurityType::RateFuture));
        self.root.as_deref().and_then(catalogue::rate_contract).filter(|_| is_on_rate)
    }

    /// Whether it is an index that grows by each day's DI.
    pub fn accrues_di(&self) -> bool {
        self.class == Some(AssetClass::Rate) && catalogue::DI_INDICES.contains(&&*self.symbol)
    }

    /// One dated contract of DOL or WDO.
    pub fn is_dollar_future(&self) -> bool {
        let is_contract = self.kind == Some(SecurityType::Future) && self.expiry.is_some();
        is_contract && self.currency_in_reais() == Some(Currency::USD)
    }

    /// A family of futures, such as `WIN`, as against one of its contracts.
    pub fn is_root(&self) -> bool {
        let names_a_day = self.month.is_some() || self.expiry.is_some();
        self.is_future() && !names_a_day && code::could_be_root(&self.symbol)
    }

    /// The currency that it is the price of in reais: `USD` for `USDBRL` and for `WDOF27`, and none for `EURUSD`.
    pub fn currency_in_reais(&self) -> Option<Currency> {
        self.base_currency.filter(|_| self.currency.is_none_or(|quoted_in| quoted_in == Currency::BRL))
    }

    /// Whether a date is so long after its expiry that the code must by then mean something else.
    pub fn is_long_expired_on(&self, date: Date) -> bool {
        self.expiry.or(self.month).is_some_and(|expiry| date.days_since(expiry) > DAYS_UNTIL_REUSE)
    }

    /// Whether it is one dated contract, and has not expired by a date.
    pub fn is_live_contract(&self, date: Date) -> bool {
        let last_day = self.expiry.or(self.month.map(expiry::last_day_of_month));
        self.is_future() && last_day.is_some_and(|last_day| last_day >= date)
    }
}

/// The master's word on each symbol of a book. A symbol that it does not know is absent.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Securities(HashMap<Symbol, Arc<Security>>);

impl Securities {
    pub fn get(&self, symbol: &Symbol) -> Option<&Security> {
        self.0.get(symbol).map(Arc::as_ref)
    }

    /// A price of no stated class is taken for a share's.
    pub fn class(&self, symbol: &Symbol) -> AssetClass {
        let unstated = if symbol.is_quota() { AssetClass::Other } else { AssetClass::Equity };
        self.get(symbol).and_then(|security| security.class).unwrap_or(unstated)
    }

    pub fn stand_ins(&self, symbol: &Symbol) -> &[Symbol] {
        self.get(symbol).map_or(&[], |security| &security.stand_ins)
    }

    /// The root of a futures contract. A contract that the master lacks has the root that it is spelt with.
    pub fn root(&self, symbol: &Symbol) -> Option<Symbol> {
        match self.get(symbol) {
            Some(security) => security.root.clone(),
            None if code::is_dated_future(symbol) => FuturesCode::parse(symbol).map(|code| Symbol::known(code.root)),
            None => None,
        }
    }

    /// What a position in a symbol is finally a position in: a future's underlying, or else the symbol itself.
    pub fn underlying<'a>(&'a self, symbol: &'a Symbol) -> &'a Symbol {
        let Some(security) = self.get(symbol) else { return symbol };
        security.underlying.as_ref().or(security.root.as_ref()).unwrap_or(symbol)
    }

    /// Whether a symbol is an index or a future on one. An ETF is neither.
    pub fn is_index(&self, symbol: &Symbol) -> bool {
        let is_future = self.get(symbol).is_some_and(Security::is_future);
        match self.get(symbol).and_then(|security| security.underlying.as_ref()) {
            Some(underlying) if is_future => catalogue::is_index(underlying),
            // Every future on shares names its share.
            None if is_future => self.get(symbol).and_then(|future| future.class).is_some_and(AssetClass::is_equity),
            _ => catalogue::is_index(symbol),
        }
    }

    /// Takes from another set the symbols that this one lacks.
    pub fn add_missing(&mut self, others: &Self) {
        for (symbol, security) in &others.0 {
            self.0.entry(symbol.clone()).or_insert_with(|| security.clone());
        }
    }

    /// Both sets. Where they differ, this one stands.
    pub fn with(&self, others: &Self) -> Self {
        let mut both = self.clone();
        both.add_missing(others);
        both
    }
}
