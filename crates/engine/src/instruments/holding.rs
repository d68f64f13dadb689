//! One position, resolved against the security master and checked.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::terms::Custody;
use super::{
    Accrual, Claim, CloseOut, FundQuota, Instrument, InvestedFund, Notional, Position, PositionType, Priced, Quotes,
    Size, Unmodelled, amount,
};
use crate::error::{Error, Result, excerpt, require};
use crate::market::{Date, Name, Symbol};
use crate::message;
use crate::message::Message;
use crate::securities::{Master, Securities, SecurityType, code};

/// The field of a request that a position is listed in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum List {
    Positions,
    Collateral,
    WhatIf,
    /// The short position that turns a book into its difference from a benchmark.
    Benchmark,
}

impl List {
    pub fn name(self) -> &'static str {
        match self {
            Self::Positions => "positions",
            Self::Collateral => "collateral",
            Self::WhatIf => "what_if",
            Self::Benchmark => "relative_to",
        }
    }

    /// Whether a request adds it to a book, so that it has no snapshot's date.
    pub(super) fn is_added(self) -> bool {
        matches!(self, Self::WhatIf | Self::Benchmark)
    }
}

/// A position with its labels and its place in the request.
#[derive(Clone, Debug)]
pub struct Holding {
    pub id: Option<String>,
    pub tags: BTreeMap<String, String>,
    pub instrument: Arc<dyn Instrument>,
    pub kind: PositionType,
    /// What it is a position in, which stored close-out defaults know it by.
    pub symbol: Option<Symbol>,
    /// Of a futures contract, or an option on one: its root, such as `WIN`.
    pub root: Option<Symbol>,
    pub size: Option<Size>,
    pub cleared: bool,
    pub close_out: CloseOut,
    pub is_long_short: bool,
    /// What it was reported to be worth on its snapshot's date.
    pub value: Option<f64>,
    /// For a holding that is there by look-through: the fund that has it. Its terms are for the whole of that fund.
    pub held_by: Option<Arc<InvestedFund>>,
    pub(super) doubt: Option<Doubt>,
    pub(super) list: List,
    pub(super) index: usize,
}

/// Why a position that is taken as `spot` may be something else.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Doubt {
    /// It states no type and the master does not know it, so only its spelling can tell.
    Unknown,
    /// It states no type, and names a futures root. Series of currencies and coins go by the same names.
    Root,
    /// It says `spot`, and the master has it as a derivative.
    Overruled,
}

impl Holding {
    /// Resolves each position of one list of a request.
    pub fn resolve_all(list: List, positions: &[Position], securities: &Securities) -> Result<Vec<Self>> {
        let mut holdings = Vec::with_capacity(positions.len());
        for (index, position) in positions.iter().enumerate() {
            let holding = Self::new(position, list, index, securities);
            holdings.push(holding.map_err(|error| placed(error, position, list, index))?);
        }
        Ok(holdings)
    }

    /// The same for a file's positions. One whose terms are not all known is kept with its value.
    pub fn resolve_reported(list: List, positions: &[Position], securities: &Securities) -> Result<Vec<Self>> {
        let mut holdings = Vec::with_capacity(positions.len());
        for (index, position) in positions.iter().enumerate() {
            holdings.push(match (Self::new(position, list, index, securities), position.value) {
                (Ok(holding), _) => holding,
                (Err(error), Some(value)) => {
                    let cause = unknown_option(position, securities).unwrap_or(error.message);
                    Self::kept_with_value(position, list, index, value, cause)?
                }
                (Err(error), None) => return Err(placed(error, position, list, index)),
            });
        }
        Ok(holdings)
    }

    fn kept_with_value(position: &Position, list: List, index: usize, value: f64, cause: Message) -> Result<Self> {
        let is_cleared = position.kind.is_some_and(|kind| kind.info().custody == Custody::Cleared);
        let unmodelled = Unmodelled {
            description: position.given_name().unwrap_or("?").into(),
            value: amount(value, "value")?,
            affects_margin: is_cleared || list == List::Collateral,
            exposure: (!is_cleared).then_some(value),
            cause: Some(cause),
            original: None,
        };
        Ok(Self::of_unmodelled(unmodelled, position.id.clone(), position.tags.0.clone(), list, index))
    }

    fn of_unmodelled(
        unmodelled: Unmodelled,
        id: Option<String>,
        tags: BTreeMap<String, String>,
        list: List,
        index: usize,
    ) -> Self {
        Self {
            id,
            tags,
            value: Some(unmodelled.value),
            instrument: Arc::new(unmodelled),
            kind: PositionType::Unmodelled,
            symbol: None,
            root: None,
            size: None,
            cleared: false,
            close_out: CloseOut::default(),
            is_long_short: false,
            held_by: None,
            doubt: None,
            list,
            index,
        }
    }

    /// The same holding with a value and no risk, because of what it lacks.
    pub fn set_aside(&self, value: f64, exposure: Option<f64>, cause: Message) -> Self {
        let affects_margin = self.may_count_in_margin();
        let unmodelled = Unmodelled {
            description: self.instrument.name(),
            value,
            affects_margin,
            exposure,
            cause: Some(cause),
            original: Some(self.instrument.clone()),
        };
        let holding = Self::of_unmodelled(unmodelled, self.id.clone(), self.tags.clone(), self.list, self.index);
        Self { held_by: self.held_by.clone(), ..holding }
    }

    /// Checks each position of a list that is about to be stored.
    pub fn check_all(list: List, positions: &[Position], securities: &Securities) -> Result<()> {
        for (index, position) in positions.iter().enumerate() {
            Self::check_for_storing(position, list, securities)
                .map_err(|error| placed(error, position, list, index))?;
        }
        Ok(())
    }

    /// Checks a file's position, by the built-in master alone.
    pub fn check(position: &Position, is_collateral: bool) -> Result<()> {
        let symbols: Vec<Symbol> = position.symbols().collect();
        let securities = Master::default().select(&symbols, Date::MAX, |_| Ok(None))?;
        Self::check_for_storing(position, if is_collateral { List::Collateral } else { List::Positions }, &securities)
    }

    /// What an untyped position is may change with the master, so it is enough that it could be `spot`.
    fn check_for_storing(position: &Position, list: List, securities: &Securities) -> Result<()> {
        let Err(error) = Self::new(position, list, 0, securities) else { return Ok(()) };
        if position.kind.is_none() && Self::new(position, list, 0, &Securities::default()).is_ok() {
            return Ok(());
        }
        Err(error)
    }

    fn new(position: &Position, list: List, index: usize, securities: &Securities) -> Result<Self> {
        let close_out = position.close_out.unwrap_or_default().checked().map_err(|error| error.at("close_out"))?;
        let (kind, doubt) = type_of(position, securities)?;
        let size = position.size();
        let checked = || {
            if list == List::Collateral {
                check_pledge(kind, size)?;
            }
            instrument(kind, position, securities)
        };
        let instrument = checked().map_err(|error| {
            if position.kind.is_some() || kind == PositionType::Spot {
                return error;
            }
            error.about(message!(
                typed_by_master,
                "it has no `type`, and the security master has it as `{kind}`",
                "não tem `type`, e consta como `{kind}` no cadastro de ativos",
                kind,
            ))
        })?;
        let symbol = instrument.subject();
        Ok(Self {
            id: position.id.clone(),
            tags: position.tags.0.clone(),
            root: symbol.as_ref().and_then(|symbol| securities.root(symbol)),
            symbol,
            instrument,
            kind,
            size,
            cleared: position.cleared != Some(false),
            close_out,
            is_long_short: position.long_short == Some(true),
            value: position.reported_value().map(|value| amount(value, "value")).transpose()?,
            held_by: None,
            doubt,
            list,
            index,
        })
    }

    /// Whether the clearing house holds positions of this kind, and this one does not say `cleared: false`.
    pub fn may_be_cleared(&self) -> bool {
        self.cleared && self.may_count_in_margin()
    }

    /// Whether a margin or a potential margin can depend on it.
    pub fn may_count_in_margin(&self) -> bool {
        self.is_collateral() || self.kind.info().custody == Custody::Cleared
    }

    /// Whether it is held as a share only because its code, which is spelt like a derivative's, is not understood.
    pub fn may_be_derivative(&self, date: Date) -> bool {
        match (self.doubt, &self.symbol) {
            (Some(Doubt::Unknown), Some(symbol)) => code::looks_like_derivative(symbol, date),
            (doubt, _) => doubt.is_some(),
        }
    }

    pub fn as_quota(&self) -> Option<&FundQuota> {
        (&*self.instrument as &dyn Any).downcast_ref()
    }

    /// Whether it is a quota whose fund's holdings are in the book.
    pub fn is_looked_through(&self) -> bool {
        self.as_quota().is_some_and(|quota| quota.looked_through.is_some())
    }

    /// The fund that it is a quota of, even if it has been kept with only its value.
    pub fn quota_of(&self) -> Option<&Name> {
        let original = self.as_unmodelled().and_then(|unmodelled| unmodelled.original.as_ref());
        let instrument: &dyn Any = &**original.unwrap_or(&self.instrument);
        instrument.downcast_ref::<FundQuota>().map(|quota| &quota.fund)
    }

    pub fn as_unmodelled(&self) -> Option<&Unmodelled> {
        (&*self.instrument as &dyn Any).downcast_ref()
    }

    /// What it is a claim on. One that is set aside keeps its own, unless it is a derivative, which then has no size.
    pub fn claim(&self) -> Claim<'_> {
        let original =
            self.as_unmodelled().and_then(|unmodelled| unmodelled.original.as_ref().zip(unmodelled.exposure));
        match original.map(|(instrument, _)| instrument.claim()) {
            Some(claim @ (Claim::Asset(_) | Claim::LockedAsset(_) | Claim::FederalBond | Claim::Debt { .. })) => claim,
            _ => self.instrument.claim(),
        }
    }

    /// Custodians' files give a position its ISIN for an id.
    pub fn isin(&self) -> Option<&str> {
        let is_isin =
            |id: &&str| id.len() == 12 && id.starts_with("BR") && id.bytes().all(|byte| byte.is_ascii_alphanumeric());
        self.id.as_deref().filter(is_isin)
    }

    pub fn is_benchmark(&self) -> bool {
        self.list == List::Benchmark
    }

    /// The money that it holds or is written on, with its sign: a derivative's notional, and anything else's value.
    /// `None` for an unmodelled derivative of unknown size.
    pub fn exposure(&self, priced: &Priced) -> Option<f64> {
        if let Some(unmodelled) = self.as_unmodelled() {
            return unmodelled.exposure.map(|exposure| self.share() * exposure);
        }
        Some(match (self.instrument.notional(priced), self.instrument.claim()) {
            (Some(Notional::Price(money) | Notional::Pu(money)), _) => money,
            (None, Claim::PendingTrade(..)) => priced.main_exposure(),
            (None, _) => priced.value,
        })
    }

    /// The invested fund that has it, if it is not the book's own.
    pub fn fund(&self) -> Option<Name> {
        self.held_by.as_ref().map(|fund| fund.id.clone())
    }

    /// The holding as its own fund has it.
    pub fn as_own(&self) -> Self {
        Self { held_by: None, ..self.clone() }
    }

    /// How much of it is the book's.
    pub fn share(&self) -> f64 {
        self.held_by.as_ref().map_or(1.0, |fund| fund.share)
    }

    /// The book's share of it.
    pub fn price(&self, quotes: &mut Quotes) -> Result<Priced> {
        Ok(self.share_of(self.price_whole(quotes)?))
    }

    pub(super) fn share_of(&self, whole: Priced) -> Priced {
        if self.held_by.is_some() { whole.scaled(self.share()) } else { whole }
    }

    pub(super) fn price_whole(&self, quotes: &mut Quotes) -> Result<Priced> {
        let mut priced = self.instrument.price(quotes)?;
        match (self.value, quotes.when_quoted()) {
            (Some(value), None) => priced.value = value,
            // One leg less another has no price to scale, so the gap between the report and the model is carried on.
            (Some(value), Some(mut then)) if priced.is_net => {
                priced.value += self.instrument.price(&mut then).map_or(0.0, |then| value - then.value);
            }
            _ => {}
        }
        Ok(priced)
    }

    /// The book's share of what it pays.
    pub fn income(&self, quotes: &mut Quotes, accrual: &Accrual) -> Result<f64> {
        Ok(self.share() * self.instrument.income(quotes, accrual)?)
    }

    /// How messages name the position: `positions[2] (PETR4)`.
    pub fn label(&self) -> String {
        let id = self.id.as_deref().map(|id| format!("{}, ", excerpt(id))).unwrap_or_default();
        let fund = self.held_by.as_ref().map(|fund| format!("{}: ", fund.id)).unwrap_or_default();
        format!("{fund}{}[{}] ({id}{})", self.list.name(), self.index, self.instrument.name())
    }

    /// Whether it had not expired by a date.
    pub fn is_alive(&self, date: Date) -> bool {
        self.instrument.last_day().is_none_or(|last| last >= date)
    }

    pub fn is_collateral(&self) -> bool {
        self.list == List::Collateral
    }
}

/// Says so, if it is an option that has only a ticker, and the master lacks that.
fn unknown_option(position: &Position, securities: &Securities) -> Option<Message> {
    let is_bare = position.kind == Some(PositionType::Option) && position.terms.raw("strike").is_none();
    let symbol = position.symbol().filter(|symbol| is_bare && securities.get(symbol).is_none())?;
    Some(message!(
        option_not_in_master,
        "the security master has no terms for {symbol}; load B3's instruments file or COTAHIST",
        "o cadastro de ativos não tem os termos de {symbol}; carregue o cadastro de instrumentos da B3 ou o COTAHIST",
        symbol,
    ))
}

/// The position's own type, or else the master's.
fn type_of(position: &Position, securities: &Securities) -> Result<(PositionType, Option<Doubt>)> {
    if let Some(kind) = position.kind.filter(|&kind| kind != PositionType::Spot) {
        return Ok((kind, None));
    }
    let is_stated = position.kind.is_some();
    let security = position.symbol().and_then(|symbol| securities.get(&symbol));
    let is_root = security.is_some_and(|security| security.is_root());
    let spot = |doubt| Ok((PositionType::Spot, doubt));
    match security.and_then(|security| security.kind) {
        Some(SecurityType::Spot) => spot(None),
        None if is_stated || security.is_some_and(|security| security.class.is_some()) => spot(None),
        None => spot(Some(Doubt::Unknown)),
        // Credit can be held at its price alone, which has no multiplier or margin to miss.
        Some(SecurityType::Credit) if is_stated => spot(None),
        Some(_) if is_root && is_stated => spot(None),
        Some(_) if is_root => spot(Some(Doubt::Root)),
        Some(_) if is_stated => spot(Some(Doubt::Overruled)),
        Some(SecurityType::Future) => Ok((PositionType::Future, None)),
        Some(SecurityType::DiFuture) => Ok((PositionType::DiFuture, None)),
        Some(SecurityType::Option) => Ok((PositionType::Option, None)),
        Some(SecurityType::Credit) => Ok((PositionType::Credit, None)),
        Some(SecurityType::RateFuture) => Ok((PositionType::RateFuture, None)),
    }
}

/// Refuses any term that the type does not take.
fn instrument(kind: PositionType, position: &Position, securities: &Securities) -> Result<Arc<dyn Instrument>> {
    let info = kind.info();
    let instrument = (info.instrument)(&position.terms, securities);
    let stray = position.terms.iter().find(|(name, _)| !info.takes(name));
    let Some(&(field, _)) = stray else { return instrument };
    // A stray term of a spot position most often means that `type` was forgotten, which explains any other error.
    if instrument.is_err() && kind != PositionType::Spot {
        return instrument;
    }
    let message = message!(
        term_of_another_type,
        "a position of type `{kind}` has no `{field}`; remove it, or set `type`",
        "uma posição do tipo `{kind}` não tem `{field}`; remova o campo ou informe `type`",
        kind,
        field,
    );
    Err(Error::invalid(message).at(field))
}

fn check_pledge(kind: PositionType, size: Option<Size>) -> Result<()> {
    require!(
        kind.info().custody == Custody::Pledgeable,
        "type",
        type_not_pledgeable,
        "a `{kind}` cannot be pledged; list it in `positions`",
        "uma posição `{kind}` não pode ser dada em garantia; liste-a em `positions`",
        kind,
    );
    require!(
        size.is_none_or(|size| size.amount() >= 0.0),
        "quantity",
        negative_collateral,
        "collateral cannot be negative; list a short in `positions`",
        "a garantia não pode ser negativa; liste a posição vendida em `positions`",
    );
    Ok(())
}

/// Names the position in an error, and points to it.
fn placed(error: Error, position: &Position, list: List, index: usize) -> Error {
    let name = position.given_name().map(|name| format!(" ({})", excerpt(name))).unwrap_or_default();
    error.about(format!("{}[{index}]{name}", list.name())).at(index).at(list.name())
}
