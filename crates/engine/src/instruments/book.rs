//! A checked list of positions.

use std::sync::Arc;

use super::fields::amount;
use super::holding::{Doubt, List};
use super::{
    DataRequirements, Holding, InvestedFund, MissingHistory, Position, PositionType, Priced, Quotes, SpotTerms,
};
use crate::error::{Code, Error, Result, Warnings, some_of};
use crate::market::{Date, Symbol};
use crate::math::total;
use crate::message;
use crate::message::{Argument, all_of};
use crate::securities::{Securities, code};

/// Positions, then collateral: pledged assets are still the fund's, and count in every measure. After them come the
/// holdings of the funds that are looked through.
#[derive(Clone, Debug, Default)]
pub struct Book {
    pub holdings: Vec<Holding>,
    /// What the security master says of the symbols that the positions name.
    pub securities: Arc<Securities>,
    pub net_assets: Option<f64>,
    /// The date of the snapshot that gave the net assets. A later one that only inherits them does not renew them.
    pub net_assets_dated: Option<Date>,
    /// The date of the snapshot, for a stored book.
    pub dated: Option<Date>,
    /// The date that the positions age from, where it is not the snapshot's: that of an earlier one whose holdings
    /// still stand, or the start of a range over which given positions are followed.
    pub opened: Option<Date>,
    /// For a whole fund as a custodian or CVM reported it: what its holdings add up to, which should be its net assets.
    pub reported_value: Option<f64>,
    /// For a fund from CVM's report: whether the block that has its futures is missing. Their value is too small to show that.
    pub lacks_futures_block: bool,
    pub missing_history: Option<MissingHistory>,
    /// Those that are looked through. Each comes before any that it invests in.
    pub funds: Vec<Arc<InvestedFund>>,
    /// What every figure of the book must warn of.
    pub notes: Warnings,
}

impl Book {
    pub fn new(
        positions: &[Position],
        collateral: &[Position],
        net_assets: Option<f64>,
        securities: Securities,
    ) -> Result<Self> {
        let mut holdings = Holding::resolve_all(List::Positions, positions, &securities)?;
        holdings.extend(Holding::resolve_all(List::Collateral, collateral, &securities)?);
        let net_assets = net_assets.map(|value| amount(value, "net_assets")).transpose()?;
        Ok(Self { holdings, securities: Arc::new(securities), net_assets, ..Self::default() })
    }

    /// A whole fund, from a custodian's or CVM's file.
    pub fn reported(
        positions: &[Position],
        collateral: &[Position],
        net_assets: Option<f64>,
        securities: Securities,
    ) -> Result<Self> {
        let mut holdings = Holding::resolve_reported(List::Positions, positions, &securities)?;
        holdings.extend(Holding::resolve_reported(List::Collateral, collateral, &securities)?);
        let reported_value = Some(total(holdings.iter().filter_map(|holding| holding.value)));
        Ok(Self { holdings, reported_value, ..Self::new(&[], &[], net_assets, securities)? })
    }

    /// Trades to try, which are added to another book by [`Self::with`].
    pub fn of_trades(trades: &[Position], securities: Securities) -> Result<Self> {
        let holdings = Holding::resolve_all(List::WhatIf, trades, &securities)?;
        Ok(Self { holdings, securities: Arc::new(securities), ..Self::default() })
    }

    /// A short position in a benchmark, which is added to another book by [`Self::with`]. It is worth nothing, so that
    /// the book's value stays its own.
    pub fn short_of(benchmark: &Symbol, money: f64, securities: Securities) -> Result<Self> {
        let terms = SpotTerms { symbol: Some(benchmark.clone()), notional: Some(-money), ..SpotTerms::default() };
        let position = Position {
            id: Some("benchmark".into()),
            value: Some(0.0),
            ..Position::new(Some(PositionType::Spot), terms)
        };
        let holdings = Holding::resolve_all(List::Benchmark, &[position], &securities)?;
        Ok(Self { holdings, securities: Arc::new(securities), ..Self::default() })
    }

    /// The book after some trades.
    pub fn with(&self, trades: &Self) -> Self {
        let mut holdings = [&self.holdings[..], &trades.holdings].concat();
        holdings.sort_by_key(|holding| holding.held_by.is_some());
        Self {
            holdings,
            securities: Arc::new(self.securities.with(&trades.securities)),
            funds: [&self.funds[..], &trades.funds].concat(),
            notes: self.notes.clone(),
            ..*self
        }
    }

    pub fn requirements(&self) -> DataRequirements {
        let mut requirements = DataRequirements::default();
        for holding in &self.holdings {
            holding.instrument.requirements(&mut requirements);
        }
        requirements
    }

    pub fn price(&self, quotes: &mut Quotes) -> Result<Vec<Priced>> {
        if self.holdings.is_empty() && self.dated.is_some() {
            let message = message!(
                no_holdings,
                "the portfolio has no positions on this date; if only its net assets were imported, its risk is unknown, not zero",
                "a carteira não tem posições nesta data; se só o PL foi importado, seu risco é desconhecido, e não zero",
            );
            quotes.warnings.add("no_holdings", message);
        }
        quotes.warnings.extend(self.notes.clone());
        let mut priced = Vec::with_capacity(self.holdings.len());
        for holding in &self.holdings {
            priced
                .push(holding.share_of(self.price_whole(holding, quotes).map_err(|error| self.blame(holding, error))?));
        }
        self.warn_of_missing_schedules(&priced, &mut quotes.warnings);
        Ok(priced)
    }

    fn warn_of_missing_schedules(&self, priced: &[Priced], warnings: &mut Warnings) {
        let lacks_schedule = |priced: &Priced| priced.credit.as_ref().is_some_and(|credit| credit.par.is_none());
        let lacking = self.holdings.iter().zip(priced).filter(|(_, priced)| lacks_schedule(priced));
        let positions = some_of(lacking.map(|(holding, _)| holding.label()));
        if !positions.is_empty() {
            let message = message!(
                credit_as_one_payment,
                "{positions}: with no schedule, taken as one payment at its duration, or else at its maturity; give \
                 `face`, `last_payment` and `payments` to price it exactly",
                "{positions}: sem cronograma, tratado como um só pagamento na duration ou, sem ela, no vencimento; \
                 informe `face`, `last_payment` e `payments` para precificá-lo com exatidão",
                positions,
            );
            warnings.add("one_payment", message);
        }
    }

    /// A holding as its own fund has it, whatever share of that fund the book has.
    pub fn price_whole(&self, holding: &Holding, quotes: &mut Quotes) -> Result<Priced> {
        quotes.quoted_on = self.origin(holding);
        let Some(last) = holding.instrument.last_day().filter(|&last| last < quotes.date) else {
            return holding.price_whole(quotes);
        };
        if quotes.quoted_on.is_some_and(|origin| origin < quotes.date) {
            let message = message!(
                expired_position,
                "{position} has expired, and is left out",
                "{position} já venceu, e ficou de fora",
                position = holding.label(),
            );
            quotes.warnings.add("expired_position", message);
            return Ok(Priced::default());
        }
        let message = message!(
            expired_instrument,
            "it has expired by {date} (its last day was {last}); remove it, or choose an earlier date",
            "já venceu em {date} (seu último dia foi {last}); remova a posição ou escolha uma data anterior",
            date = quotes.date,
            last,
        );
        Err(Error::new(Code::ExpiredInstrument, message))
    }

    /// Warns of positions that are taken as `spot` and may be something else. An earlier date can only add to them.
    pub fn warn_of_doubtful_types(&self, date: Date, warnings: &mut Warnings) {
        let mut unknown: Vec<&Symbol> = Vec::new();
        let mut roots: Vec<&Symbol> = Vec::new();
        let mut overruled: Vec<&Symbol> = Vec::new();
        for holding in &self.holdings {
            match (holding.doubt, &holding.symbol) {
                (Some(Doubt::Unknown), Some(symbol)) if code::looks_like_derivative(symbol, date) => {
                    unknown.push(symbol)
                }
                (Some(Doubt::Root), Some(symbol)) => roots.push(symbol),
                (Some(Doubt::Overruled), Some(symbol)) => overruled.push(symbol),
                _ => {}
            }
        }
        if !unknown.is_empty() {
            let message = message!(
                unknown_derivative,
                "{symbols}: spelt like a derivative, but not in the security master, and so taken for a share; load B3's instruments file, add it with POST /securities, or give its `type`",
                "{symbols}: tem código de derivativo, mas não está no cadastro de ativos, e foi tratado como ação; carregue o cadastro de instrumentos da B3, inclua-o com POST /securities ou informe seu `type`",
                symbols = each_once(unknown),
            );
            warnings.add("unknown_derivative", message);
        }
        if !roots.is_empty() {
            let message = message!(
                root_taken_as_spot,
                "{symbols}: the root of a B3 future, taken as `spot` since it names no contract; give its `type`",
                "{symbols}: raiz de um futuro da B3, tratada como `spot` por não indicar um contrato; informe seu `type`",
                symbols = each_once(roots),
            );
            warnings.add("type_differs", message);
        }
        if !overruled.is_empty() {
            let message = message!(
                derivative_held_as_spot,
                "{symbols}: held as `spot`, with no multiplier or margin, but a derivative in the security master; remove `type`, or correct the master",
                "{symbols}: tratado como `spot`, sem multiplicador nem margem, mas é derivativo no cadastro de ativos; remova `type` ou corrija o cadastro",
                symbols = each_once(overruled),
            );
            warnings.add("type_differs", message);
        }
    }

    /// For figures that go by class: warns of derivatives that count as equities only because nothing is known of them.
    pub fn warn_of_unknown_classes(&self, warnings: &mut Warnings) {
        let mut unknown: Vec<&Symbol> = Vec::new();
        for holding in self.holdings.iter().filter(|holding| holding.doubt.is_none()) {
            let Some(symbol) = &holding.symbol else { continue };
            let has_class = self.securities.get(symbol).is_some_and(|security| security.class.is_some());
            if !has_class && code::is_dated_future(symbol) {
                unknown.push(symbol);
            }
        }
        if !unknown.is_empty() {
            let message = message!(
                future_of_unknown_class,
                "{symbols}: counted as an equity, since the security master has no `class` for it; give one with POST /securities",
                "{symbols}: contado como ação, pois não tem `class` no cadastro de ativos; informe-a com POST /securities",
                symbols = each_once(unknown),
            );
            warnings.add("unknown_derivative", message);
        }
    }

    /// The date that a position's quantities, prices and yields belong to, if it is not simply today.
    pub fn origin(&self, holding: &Holding) -> Option<Date> {
        match &holding.held_by {
            Some(fund) => fund.provenance.held_on,
            None if holding.list.is_added() => None,
            None => self.opened.or(self.dated),
        }
    }

    /// Warns when given prices or yields are about to be used unchanged on many dates.
    pub fn check_unquoted(&self, warnings: &mut Warnings) {
        let quoted =
            self.holdings.iter().filter(|holding| holding.instrument.is_quoted() && self.origin(holding).is_none());
        let positions = some_of(quoted.map(Holding::label));
        if !positions.is_empty() {
            let message = message!(
                quote_used_on_every_date,
                "{positions}: the given price or rate is used on every date; store a snapshot for it to age",
                "{positions}: o preço ou a taxa informados valem para todas as datas; grave a carteira para que evoluam",
                positions,
            );
            warnings.add("fixed_quote", message);
        }
    }

    /// Names the position in an error, and points to it if it is in the request.
    pub fn blame(&self, holding: &Holding, error: Error) -> Error {
        let error = error.about(holding.label());
        let is_stored = holding.held_by.is_some() || self.dated.is_some() && !holding.list.is_added();
        match holding.list {
            _ if is_stored => Error { pointer: None, ..error },
            List::Benchmark => Error { pointer: None, ..error }.at(holding.list.name()),
            list => error.at(holding.index).at(list.name()),
        }
    }
}

/// Every symbol is named, however many there are, since each needs its own remedy.
fn each_once(mut symbols: Vec<&Symbol>) -> Argument {
    symbols.sort_unstable();
    symbols.dedup();
    all_of(symbols)
}
