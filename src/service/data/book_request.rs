//! The fields that every calculation shares: which book, and which data to see it through.

use cerne_engine::risk::gaps::check_benchmark;
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use cerne_engine::error::{Error, Result, require};
use cerne_engine::instruments::{Book, DataRequirements, MissingHistory, Position, amount};
use cerne_engine::json::Map;
use cerne_engine::market::last_by;
use cerne_engine::market::{Alignment, CurveMoves, CurveName, Date, Market, Name, SeriesKind, Source, Symbol};
use cerne_engine::message;
use cerne_engine::risk::gaps::Needs;
use cerne_engine::risk::{LOOK_BACK_DAYS, MarketEnvironment};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::gaps::{fill_gaps, measurable};
use super::invested_funds::Opener;
use super::market_data::MarketData;
use crate::service::runtime::VersionedData;

#[derive(Default, Deserialize, ToSchema)]
pub struct BookRequest {
    /// The book. Give this or `portfolio`.
    pub positions: Option<Vec<Position>>,
    /// Pledged assets. They are still the fund's, and count in every measure.
    pub collateral: Option<Vec<Position>>,
    /// The fund's net assets (PL), for ratios. With `portfolio`, it replaces the snapshot's.
    pub net_assets: Option<f64>,
    /// A stored portfolio, which means its snapshot in force on the date.
    pub portfolio: Option<Name>,
    /// Replaces those symbols for this request alone.
    pub market: Option<MarketData>,
    /// A series whose dates are the calendar; by default, every weekday on which any of the book's factors has a value.
    pub calendar: Option<Symbol>,
    /// How many dates old a value may be before the request is refused; 60 by default.
    pub max_stale_days: Option<usize>,
    /// For a factor with a short history, another whose moves stand in before it starts.
    #[schema(value_type = Option<BTreeMap<String, Symbol>>)]
    pub proxies: Option<Map<Symbol, Symbol>>,
    pub curve_moves: Option<CurveMoves>,
    /// By default the snapshot's, and `refuse` for given positions.
    pub missing_history: Option<MissingHistory>,
    /// `false` skips storing the run.
    #[expect(dead_code, reason = "declared here, and read for every calculation alike")]
    record: Option<bool>,
    /// `market`, once it is checked.
    #[serde(skip)]
    given: Market,
    /// The date whose terms given positions take, where it is not the last one measured.
    #[serde(skip)]
    pub bought_on: Option<Date>,
    /// An earlier date whose snapshot is measured, in place of the one in force.
    #[serde(skip)]
    pub held_on: Option<Date>,
}

#[derive(Default, Deserialize, ToSchema)]
pub struct WhatIfTrades {
    /// Trades to try: the book is measured again with these added.
    what_if: Option<Vec<Position>>,
}

#[derive(Default, Deserialize, ToSchema)]
pub struct AsOf {
    /// Nothing later than this reaches a figure. By default, the latest date of the data used.
    pub as_of: Option<Date>,
}

/// The shared parameters as they were used.
#[serde_with::skip_serializing_none]
#[derive(Clone, Serialize, ToSchema)]
#[schema(as = Basis)]
pub struct BookParameters {
    pub as_of: Date,
    pub portfolio: Option<Name>,
    pub snapshot_date: Option<Date>,
    pub net_assets: Option<f64>,
    pub calendar: Option<Symbol>,
    pub max_stale_days: usize,
    /// Always given.
    pub curve_moves: Option<CurveMoves>,
    /// Absent where it is `refuse` by default.
    pub missing_history: Option<MissingHistory>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    #[schema(value_type = BTreeMap<String, Symbol>)]
    pub proxies: BTreeMap<Symbol, Symbol>,
}

/// A book on one date with the data to measure it.
#[derive(Clone)]
pub struct LoadedBook {
    pub book: Arc<Book>,
    pub environment: MarketEnvironment,
    pub parameters: BookParameters,
}

impl LoadedBook {
    /// The book after some trades, whose data was loaded with its own.
    pub fn with_trades(&mut self, data: &VersionedData, trades: &Book) -> Result<Arc<Book>> {
        let traded = Arc::new(self.book.with(trades));
        data.limits().check_positions(traded.holdings.len())?;
        let dates = self.dates();
        fill_gaps(data, traded, &mut self.environment, dates)
    }

    /// The same with more data.
    pub fn with_data(&self, data: &VersionedData, extra: &DataRequirements) -> Result<Cow<'_, Self>> {
        if extra.series().next().is_none() && extra.curves().next().is_none() {
            return Ok(Cow::Borrowed(self));
        }
        let mut widened = self.clone();
        data.load_for(extra, &mut widened.environment)?;
        Ok(Cow::Owned(widened))
    }

    /// The same with more positions, and their data.
    pub fn plus(&self, data: &VersionedData, added: &Book) -> Result<Self> {
        let mut widened = self.with_data(data, &added.requirements())?.into_owned();
        widened.book = widened.with_trades(data, added)?;
        Ok(widened)
    }

    /// The book less its net assets held in a benchmark, which must have so many daily moves of its own.
    pub fn relative_to(&self, data: &VersionedData, benchmark: &Symbol, moves: usize) -> Result<Self> {
        let Some(net_assets) = self.book.net_assets.filter(|&net_assets| net_assets > 0.0) else {
            let message = message!(
                benchmark_without_net_assets,
                "`relative_to` sets the book against its net assets held in {benchmark}; give positive `net_assets`",
                "`relative_to` compara a carteira com o seu PL aplicado em {benchmark}; informe `net_assets` positivo",
                benchmark,
            );
            return Err(Error::invalid(message).at("relative_to"));
        };
        // An overnight rate only accrues, and so has no risk to take away.
        if ["CDI", "SELIC"].contains(&&**benchmark) {
            return Ok(self.clone());
        }
        let quotes = DataRequirements { quotes: vec![benchmark.clone()], ..DataRequirements::default() };
        let loaded = self.with_data(data, &quotes)?;
        let market = &loaded.environment.market;
        // A misspelt benchmark must not borrow the Ibovespa's moves.
        let is_stored =
            market.check_has_levels(benchmark).and_then(|()| market.series_of_kind(benchmark, SeriesKind::Price));
        is_stored.map_err(|error| error.at("relative_to"))?;
        let securities = data.securities(&quotes.quotes, self.parameters.as_of, market)?;
        let relative = loaded.plus(data, &Book::short_of(benchmark, net_assets, securities)?)?;
        check_benchmark(benchmark, &relative.environment, self.parameters.as_of, moves)
            .map_err(|error| error.at("relative_to"))?;
        Ok(relative)
    }

    /// Its own book or the traded one, with only the value of whatever lacks what a figure needs.
    pub fn measurable(&self, book: &Arc<Book>, needs: Needs) -> Arc<Book> {
        measurable(book.clone(), &self.environment, self.dates(), needs)
    }

    fn dates(&self) -> (Date, Date) {
        (self.parameters.as_of, self.parameters.as_of)
    }
}

impl BookRequest {
    /// A stored portfolio, with every other field at its default.
    pub fn of_portfolio(portfolio: &Name) -> Self {
        Self { portfolio: Some(portfolio.clone()), ..Self::default() }
    }

    /// Given positions, with every other field at its default.
    pub fn of_positions(positions: Vec<Position>, collateral: Vec<Position>) -> Self {
        Self { positions: Some(positions), collateral: Some(collateral), ..Self::default() }
    }

    /// No book: only data that is already loaded, and the rules by which histories are aligned.
    pub(super) fn of_alignment(
        given: Market,
        calendar: Option<Symbol>,
        max_stale_days: usize,
        proxies: BTreeMap<Symbol, Symbol>,
    ) -> Self {
        Self { given, calendar, max_stale_days: Some(max_stale_days), proxies: Some(Map(proxies)), ..Self::default() }
    }

    /// The book on one date. `extra` is the data that the calculation needs besides the book's.
    pub fn load(&mut self, data: &VersionedData, as_of: Option<Date>, extra: DataRequirements) -> Result<LoadedBook> {
        let on = as_of.unwrap_or(data.today());
        let held_on = self.held_on.unwrap_or(on);
        let book = self.books(data, held_on, held_on)?.remove(0);
        let requirements = book.requirements();
        let mut environment = self.environment(data, [&requirements, &extra])?;
        let as_of = match as_of {
            Some(as_of) => as_of,
            None => {
                let market = &environment.market;
                // A stored date after today is not the latest. One that the request itself gives is meant.
                let given_series = self.given.series.values().filter_map(|series| series.dates.last());
                let given_curves = self.given.curves.values().filter_map(|history| history.dates.last());
                let until = given_series.chain(given_curves).copied().fold(on, Date::max);
                let market_date =
                    match latest_date(market, &requirements, until).or_else(|| latest_date(market, &extra, until)) {
                        Some(date) => Some(date),
                        None => latest_date_of_stand_ins(data, &book, market.clone(), until)?,
                    };
                // A snapshot newer than the prices is still the book that its owner means.
                let of_funds = book.funds.iter().filter_map(|fund| fund.snapshot_date).max();
                market_date.max(book.dated).max(of_funds).unwrap_or(data.today())
            }
        };
        let parameters = self.parameters(&environment, &book, as_of);
        let book = fill_gaps(data, book, &mut environment, (as_of, as_of))?;
        Ok(LoadedBook { book, environment, parameters })
    }

    /// The books in force from `from` to `to`, and the data for all of them.
    pub fn load_range(
        &mut self,
        data: &VersionedData,
        from: Date,
        to: Date,
        extra: DataRequirements,
    ) -> Result<(Vec<Arc<Book>>, MarketEnvironment)> {
        // The first day's P&L belongs to the book of the date before, which may be some holidays away.
        let books = self.books(data, from.plus_days(-LOOK_BACK_DAYS), to)?;
        let mut requirements: Vec<DataRequirements> = books.iter().map(|book| book.requirements()).collect();
        requirements.push(extra);
        let mut environment = self.environment(data, &requirements)?;
        let filled = books.into_iter().map(|book| fill_gaps(data, book, &mut environment, (from, to)));
        Ok((filled.collect::<Result<_>>()?, environment))
    }

    /// The trades to try, if the request has any.
    pub fn trades(
        &mut self,
        data: &VersionedData,
        trades: &WhatIfTrades,
        as_of: Option<Date>,
    ) -> Result<Option<Arc<Book>>> {
        let Some(trades) = &trades.what_if else { return Ok(None) };
        self.check_market(data)?;
        let symbols: Vec<Symbol> = trades.iter().flat_map(Position::symbols).collect();
        let on = as_of.unwrap_or(data.today());
        let book = Book::of_trades(trades, data.securities(&symbols, on, &self.given)?)?;
        self.opener(data).on_date(Arc::new(book), on).map(Some)
    }

    /// The given book, or the snapshots in force from `from` to `to`. There is at least one.
    pub fn books(&mut self, data: &VersionedData, from: Date, to: Date) -> Result<Vec<Arc<Book>>> {
        self.check_market(data)?;
        match (&self.positions, &self.portfolio) {
            (Some(positions), None) => {
                let on = self.bought_on.unwrap_or(to);
                let book = Book { missing_history: self.missing_history, ..self.given_book(data, positions, on)? };
                Ok(vec![self.opener(data).on_date(Arc::new(book), on)?])
            }
            (None, Some(portfolio)) => {
                self.opener(data).over_range(&self.stored_books(data, portfolio, from, to)?, from, to)
            }
            (Some(_), Some(_)) => {
                let message = message!(
                    positions_and_portfolio,
                    "`positions` and `portfolio` are both given; keep one",
                    "foram informados `positions` e `portfolio`; mantenha só um",
                );
                Err(Error::invalid(message).at("portfolio"))
            }
            (None, None) => {
                let message = message!(
                    request_without_book,
                    "there is no book; give `positions`, or the id of a stored `portfolio`",
                    "não há carteira; informe `positions`, ou o id de uma carteira armazenada em `portfolio`",
                );
                Err(Error::invalid(message).at("positions"))
            }
        }
    }

    fn opener<'a>(&'a self, data: &'a VersionedData) -> Opener<'a> {
        Opener { data, given: &self.given, portfolio: self.portfolio.as_ref() }
    }

    /// The request's own prices bear on what a code is, so they are read before any position.
    fn check_market(&mut self, data: &VersionedData) -> Result<()> {
        if let Some(market) = self.market.take() {
            self.given = market.check(|series| data.cache().share_dates(series)).map_err(|error| error.at("market"))?;
        }
        Ok(())
    }

    fn given_book(&self, data: &VersionedData, positions: &[Position], on: Date) -> Result<Book> {
        let collateral = self.collateral.as_deref().unwrap_or_default();
        data.limits().check_positions(positions.len() + collateral.len())?;
        let symbols: Vec<Symbol> = positions.iter().chain(collateral).flat_map(Position::symbols).collect();
        Book::new(positions, collateral, self.net_assets, data.securities(&symbols, on, &self.given)?)
    }

    fn stored_books(&self, data: &VersionedData, portfolio: &Name, from: Date, to: Date) -> Result<Vec<Arc<Book>>> {
        require!(
            self.collateral.is_none(),
            "collateral",
            collateral_with_portfolio,
            "a stored portfolio has its own collateral; remove `collateral`",
            "uma carteira armazenada já tem as suas garantias; remova `collateral`",
        );
        let net_assets = self.net_assets.map(|given| amount(given, "net_assets")).transpose()?;
        let mut books = Vec::new();
        for stored in data.snapshots(portfolio, from, to)? {
            let mut book = stored.book(data, &self.given)?;
            if net_assets.is_some() {
                // These are of no snapshot's date, so a P&L takes them as those at the start of its range.
                book = Arc::new(Book { net_assets, net_assets_dated: None, ..Book::clone(&book) });
            }
            if self.missing_history.is_some() {
                Arc::make_mut(&mut book).missing_history = self.missing_history;
            }
            books.push(book);
        }
        Ok(books)
    }

    /// The market data for all of `requirements`. It takes the request's `proxies`, so call it once.
    pub(super) fn environment<'a>(
        &mut self,
        data: &VersionedData,
        requirements: impl IntoIterator<Item = &'a DataRequirements>,
    ) -> Result<MarketEnvironment> {
        let max_stale_days = self.max_stale_days.unwrap_or(60);
        require!(
            max_stale_days <= 100_000,
            "max_stale_days",
            max_stale_days_too_large,
            "`max_stale_days` is {max_stale_days}; give at most 100000",
            "`max_stale_days` é {max_stale_days}; informe no máximo 100000",
            max_stale_days,
        );
        let alignment = Alignment {
            calendar: self.calendar.clone(),
            max_stale_days,
            curve_moves: self.curve_moves.unwrap_or(data.curve_moves),
            proxies: self.proxies.take().unwrap_or_default().0,
            earlier: BTreeMap::new(),
            borrowed: BTreeMap::new(),
            held_still: BTreeSet::new(),
        };

        self.check_market(data)?;
        let mut market = self.given.clone();
        data.load(alignment.calendar.iter().chain(alignment.proxies.values()), &mut market)?;
        // A proxy may name a curve as well as a series.
        let proxy_curves: Vec<CurveName> = alignment.proxies.values().cloned().map(CurveName::from).collect();
        data.load_curves(&proxy_curves, &mut market)?;
        let mut environment = MarketEnvironment { market, alignment, progress: data.progress.clone() };
        for needed in requirements {
            data.load_for(needed, &mut environment)?;
        }
        Ok(environment)
    }

    pub fn parameters(&self, environment: &MarketEnvironment, book: &Book, as_of: Date) -> BookParameters {
        let alignment = &environment.alignment;
        BookParameters {
            as_of,
            portfolio: self.portfolio.clone(),
            snapshot_date: book.dated,
            net_assets: book.net_assets,
            calendar: alignment.calendar.clone(),
            max_stale_days: alignment.max_stale_days,
            curve_moves: Some(alignment.curve_moves),
            missing_history: book.missing_history,
            proxies: alignment.proxies.clone(),
        }
    }
}

/// The last date of any of the factors, or failing them of whatever else is quoted.
fn latest_date(market: &Market, requirements: &DataRequirements, until: Date) -> Option<Date> {
    let last_date = |source| last_by(market.dates(source)?, until);
    let factors = requirements.factors.iter().map(|factor| factor.source());
    let of_factors = factors.chain(requirements.own_prices.iter().map(Source::Series)).filter_map(last_date).max();
    let series = requirements.quotes.iter().map(Source::Series);
    let curves = requirements.minor_curves.iter().map(Source::Curve);
    of_factors.or_else(|| series.chain(curves).filter_map(last_date).max())
}

/// Futures with no prices of their own are dated by the series that they move with.
fn latest_date_of_stand_ins(
    data: &VersionedData,
    book: &Book,
    mut market: Market,
    until: Date,
) -> Result<Option<Date>> {
    let symbols = book.holdings.iter().filter_map(|holding| holding.symbol.as_ref());
    let stand_ins: Vec<&Symbol> = symbols.flat_map(|symbol| book.securities.stand_ins(symbol)).collect();
    data.load(stand_ins.iter().copied(), &mut market)?;
    Ok(stand_ins.into_iter().filter_map(|name| last_by(&market.series.get(name)?.dates, until)).max())
}
