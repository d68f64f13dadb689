//! When each holding becomes cash.

use foldhash::HashMap;
use indexmap::{IndexMap, IndexSet};
use serde::Serialize;
use utoipa::ToSchema;

use super::Assumptions;
use super::volume::{DATES, mean_volume};
use crate::error::{Result, Warnings, some_of};
use crate::instruments::{Book, Claim, Due, Holding, Pays, Priced};
use crate::market::{Name, Symbol};
use crate::math::share;
use crate::message;
use crate::risk::PricedBook;

/// B3 settles shares in two business days.
const USUAL_LAG: u32 = 2;

/// For the funds that a book holds quotas of: the business days from a request to its payment.
pub type RedemptionTerms = HashMap<Name, u32>;

/// How a position becomes cash. A derivative or a short is `none`: its risk is in the margin call.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = LiquidityBasis)]
pub enum Basis {
    Cash,
    Volume,
    /// All at once after some days, as a federal bond or a fund's quota does.
    Term,
    Payments,
    None,
    Unknown,
}

pub(super) struct Source {
    pub value: f64,
    pub basis: Basis,
    pub mean_volume: Option<f64>,
    dues: Vec<Due>,
    sale: Option<Sale>,
    /// The part of it that is not required as collateral.
    free_share: f64,
}

/// A position's part in the selling of one symbol.
struct Sale {
    money: f64,
    per_day: f64,
    lag: u32,
}

impl Source {
    fn new(value: f64, basis: Basis) -> Self {
        Self { value, basis, mean_volume: None, dues: Vec::new(), sale: None, free_share: 1.0 }
    }

    fn after(days: u32, value: f64, basis: Basis) -> Self {
        Self { dues: vec![Due { days: days.into(), amount: value }], ..Self::new(value, basis) }
    }

    pub fn raised_by(&self, day: u32) -> f64 {
        let paid: f64 = self.dues.iter().filter(|due| due.days.round() <= day.into()).map(|due| due.amount).sum();
        // Selling starts today, so the first day's sales are paid on the day of the lag.
        let sold = self
            .sale
            .as_ref()
            .map_or(0.0, |sale| sale.money.min(sale.per_day * f64::from((day + 1).saturating_sub(sale.lag))));
        self.free_share * paid + sold
    }

    pub fn locked(&self) -> f64 {
        (1.0 - self.free_share) * self.value
    }

    pub fn unknown(&self) -> f64 {
        if self.basis == Basis::Unknown { self.free_share * self.value.max(0.0) } else { 0.0 }
    }
}

/// The symbol that a holding would sell in its market.
fn sold_symbol(holding: &Holding) -> Option<&Symbol> {
    match holding.claim() {
        Claim::Asset(symbol) | Claim::PendingTrade(symbol, _) if holding.held_by.is_none() => Some(symbol),
        _ => None,
    }
}

/// The series that a ladder reads besides the book's own.
pub fn volume_series(book: &Book) -> Vec<Symbol> {
    book.holdings.iter().filter_map(sold_symbol).map(Symbol::volume).collect()
}

/// One for each of the book's own holdings. An investor cannot sell what is under a quota, and can only redeem it.
pub(super) fn sources_of(
    book: &Book,
    priced_book: &PricedBook,
    assumptions: &Assumptions,
    doubts: &mut Warnings,
) -> Result<Vec<Source>> {
    let mut values: Vec<f64> = priced_book.positions.iter().map(|priced| priced.value).collect();
    book.add_what_is_under(&mut values, |value| value);
    let own = book
        .holdings
        .iter()
        .zip(&priced_book.positions)
        .zip(values)
        .filter(|((holding, _), _)| holding.held_by.is_none());
    let mut sources = Vec::new();
    for ((holding, priced), value) in own {
        let mut source = without_selling(book, priced_book, (holding, priced), value, assumptions)
            .map_err(|error| book.blame(holding, error))?;
        if holding.is_collateral() {
            source.free_share = 1.0 - assumptions.margin.locked_share;
        }
        sources.push(source);
    }
    add_sales(book, priced_book, assumptions.participation, &mut sources, doubts);
    Ok(sources)
}

fn without_selling(
    book: &Book,
    priced_book: &PricedBook,
    (holding, priced): (&Holding, &Priced),
    value: f64,
    assumptions: &Assumptions,
) -> Result<Source> {
    if !holding.is_alive(priced_book.date) {
        return Ok(Source::new(value, Basis::None));
    }
    let in_master = |symbol: Option<&Symbol>| book.securities.get(symbol?)?.liquid_in_days;
    let as_it_pays = |payments: &dyn Pays| {
        let mut quotes = priced_book.quotes();
        quotes.quoted_on = book.origin(holding);
        Ok(match payments.dues(priced, &mut quotes)? {
            Some(dues) => Source { dues, ..Source::new(value, Basis::Payments) },
            None => Source::new(value, Basis::Unknown),
        })
    };
    let after = |days: u32| Source::after(days, value, Basis::Term);
    Ok(match holding.instrument.claim() {
        Claim::Cash => Source::after(0, value, Basis::Cash),
        Claim::FederalBond if value > 0.0 => after(in_master(holding.symbol.as_ref()).unwrap_or(1)),
        Claim::Debt { symbol, payments, .. } => {
            in_master(symbol).map_or_else(|| as_it_pays(payments), |days| Ok(after(days)))?
        }
        Claim::Repo(payments) | Claim::PendingTrade(_, payments) => as_it_pays(payments)?,
        Claim::FundQuota | Claim::Unknown => {
            match holding.quota_of().and_then(|fund| assumptions.redemption_terms.get(fund)) {
                Some(&days) => after(days),
                // A debt of no known date may fall due at once.
                None if value < 0.0 && !holding.as_unmodelled().is_some_and(|unmodelled| unmodelled.affects_margin) => {
                    after(0)
                }
                None => Source::new(value, Basis::Unknown),
            }
        }
        Claim::Asset(_)
        | Claim::LockedAsset(_)
        | Claim::FederalBond
        | Claim::OnPrice
        | Claim::OnRate
        | Claim::OnCurrency => Source::new(value, Basis::None),
    })
}

/// All the lines of one symbol share its volume, and its shorts take from what its longs can sell.
fn add_sales(book: &Book, priced_book: &PricedBook, participation: f64, sources: &mut [Source], doubts: &mut Warnings) {
    let mut by_symbol: IndexMap<&Symbol, Vec<(usize, f64)>> = IndexMap::new();
    for (place, source) in sources.iter().enumerate() {
        let holding = &book.holdings[place];
        if let Some(symbol) = sold_symbol(holding) {
            let money = holding.exposure(&priced_book.positions[place]).unwrap_or_default();
            by_symbol.entry(symbol).or_default().push((place, source.free_share * money));
        }
    }
    let mut young = Vec::new();
    for (symbol, lines) in by_symbol {
        let net: f64 = lines.iter().map(|(_, money)| money).sum();
        let long: f64 = lines.iter().map(|(_, money)| money.max(0.0)).sum();
        if net <= 0.0 {
            continue;
        }
        let security = book.securities.get(symbol);
        let volume = mean_volume(priced_book.history.market, symbol, priced_book.market_date());
        let price = lines.iter().find_map(|&(place, _)| unit_price(symbol, &priced_book.positions[place], priced_book));
        let pace = match (security.and_then(|security| security.liquid_in_days), volume.as_ref().zip(price)) {
            (Some(days), _) => Some((net, days, Basis::Term)),
            (None, Some((volume, price))) => {
                young.extend((volume.dates < DATES).then_some(symbol));
                let lag = security.and_then(|security| security.settlement_days).unwrap_or(USUAL_LAG);
                Some((participation * volume.units * price, lag, Basis::Volume))
            }
            (None, None) => None,
        };
        for (place, money) in lines.into_iter().filter(|&(_, money)| money > 0.0) {
            let source = &mut sources[place];
            let part = share(money, long);
            source.mean_volume = volume.as_ref().map(|volume| volume.units);
            source.basis = pace.map_or(Basis::Unknown, |(.., basis)| basis);
            source.sale = pace.map(|(per_day, lag, _)| Sale { money: part * net, per_day: part * per_day, lag });
        }
    }
    if !young.is_empty() {
        let message = message!(
            volume_of_few_days,
            "{symbols}: the mean volume rests on under 21 trading days; load earlier ones",
            "{symbols}: o volume médio vem de menos de 21 pregões; carregue os anteriores",
            symbols = some_of(young),
        );
        doubts.add("short_history", message);
    }
}

/// What one unit fetches, in the portfolio's currency.
fn unit_price(symbol: &Symbol, priced: &Priced, priced_book: &PricedBook) -> Option<f64> {
    let market = priced_book.history.market;
    let last = |symbol: &Symbol| {
        market.check_has_levels(symbol).ok()?;
        Some(market.series.get(symbol)?.last_by(priced_book.market_date())?.1)
    };
    let exchange_rate = match priced.exposures.first()?.currency() {
        Some(currency) => last(priced_book.origin(currency).series()?)?,
        None => 1.0,
    };
    Some(exchange_rate * priced.price.or_else(|| last(symbol))?)
}

/// What it would take to buy back the shares and bonds that are short with no loan. No margin call covers them.
pub(super) fn uncovered_shorts(book: &Book, sources: &[Source]) -> f64 {
    let mut net_values: IndexMap<String, f64> = IndexMap::new();
    for (holding, source) in book.holdings.iter().zip(sources) {
        let is_security = matches!(holding.instrument.claim(), Claim::Asset(_) | Claim::FederalBond);
        if is_security && !holding.may_count_in_margin() {
            *net_values.entry(holding.instrument.name()).or_default() += source.value;
        }
    }
    net_values.values().map(|value| (-value).max(0.0)).sum()
}

/// What to load or to state, for the shares and the quotas whose liquidity is not known.
pub(super) fn gaps_of(book: &Book, sources: &[Source]) -> Warnings {
    let unknown = || {
        book.holdings
            .iter()
            .zip(sources)
            .filter(|(_, source)| source.basis == Basis::Unknown)
            .map(|(holding, _)| holding)
    };
    let mut gaps = Warnings::default();
    let symbols = some_of(unknown().filter_map(sold_symbol).collect::<IndexSet<_>>());
    if !symbols.is_empty() {
        let message = message!(
            no_volume_stored,
            "{symbols}: no recent volume and price are stored, so nothing of it counts as liquid; import B3's COTAHIST or the series SYMBOL:volume, or give `liquid_in_days` with POST /securities",
            "{symbols}: não há volume e preço recentes, e nada disso conta como líquido; importe o COTAHIST da B3 ou a série CÓDIGO:volume, ou informe `liquid_in_days` com POST /securities",
            symbols,
        );
        gaps.add("no_volume", message);
    }
    let funds = some_of(unknown().filter_map(Holding::quota_of).collect::<IndexSet<_>>());
    if !funds.is_empty() {
        let message = message!(
            no_redemption_term_stored,
            "{funds}: its redemption term is not known, so its quotas never count as liquid; set `redemption_days` on that fund's snapshot, or give `liquid_in_days` for FUND:QUOTA with POST /securities",
            "{funds}: o prazo de resgate é desconhecido, e suas cotas nunca contam como líquidas; defina `redemption_days` na carteira desse fundo, ou informe `liquid_in_days` de FUNDO:QUOTA com POST /securities",
            funds,
        );
        gaps.add("no_redemption_term", message);
    }
    gaps
}
