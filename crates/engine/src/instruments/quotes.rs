//! The market as an instrument sees it on one date.

use super::exposure::Term;
use crate::error::{Code, Error, Result, Warnings};
use crate::market::calendar::Calendar;
use crate::market::{
    Curve, CurveName, Date, DayCount, Event, Factor, FactorId, Factors, Market, Series, SeriesKind, Source, Symbol,
    warn_of_frozen,
};
use crate::message;
use crate::message::{Argument, ToArgument};

pub struct Quotes<'a> {
    pub(super) market: &'a Market,
    factors: &'a Factors,
    /// Terms are counted from this date.
    pub date: Date,
    /// No price or curve later than this is seen.
    pub market_date: Date,
    /// The valuation date that the market's prices belong to. It stays behind when only time moves on.
    pub marked_on: Date,
    /// Nothing later is seen of what is otherwise known ahead of the prices, such as a VNA or a dividend.
    pub(super) known_until: Date,
    /// The date of the snapshot that the position being priced comes from.
    pub quoted_on: Option<Date>,
    /// Whether any market data was read.
    pub consulted: bool,
    /// Each series or curve whose value came from before the market date, with that value's date.
    pub late: Vec<(Argument, Date)>,
    pub warnings: Warnings,
    /// Where the last date was found. Most series have it in the same place, and need no search.
    found: usize,
}

impl<'a> Quotes<'a> {
    /// A weekend or holiday is valued as the business day before it.
    pub fn new(market: &'a Market, factors: &'a Factors, as_of: Date, market_date: Date) -> Self {
        let date =
            if as_of == market_date { as_of } else { Calendar::known_on(as_of).on_or_before(as_of).max(market_date) };
        Self {
            market,
            factors,
            date,
            market_date,
            marked_on: date,
            known_until: Date::MAX,
            quoted_on: None,
            consulted: false,
            late: Vec::new(),
            warnings: Warnings::default(),
            found: 0,
        }
    }

    /// The market on the date of the position's own prices and yields, if that is past.
    pub(super) fn when_quoted(&self) -> Option<Self> {
        self.quoted_on.filter(|&date| date < self.date).map(|date| self.back_on(date))
    }

    /// The market as it was on an earlier date.
    pub(super) fn back_on(&self, date: Date) -> Self {
        Self::new(self.market, self.factors, date, Calendar::known_on(date).on_or_before(date))
    }

    /// The same market, with time moved on to a later date.
    pub fn on(&self, date: Date) -> Self {
        Self { date, late: Vec::new(), warnings: Warnings::default(), ..*self }
    }

    /// The same market, for looking at later dates with only what is known today.
    pub fn without_foresight(&self) -> Self {
        Self { known_until: self.date, ..self.on(self.date) }
    }

    /// Business days to a date, by the holidays known today.
    pub(super) fn days_to(&self, date: Date) -> f64 {
        DayCount::Business252.days(self.date, date).into()
    }

    pub(super) fn factor(&self, factor: &Factor) -> Result<FactorId> {
        self.factors.id(factor).ok_or_else(|| Error::internal(format!("the factor {factor} was not declared")))
    }

    /// How a curve's vertices move its rate at a term.
    pub(super) fn term(&self, curve: &CurveName, days: f64) -> Result<Term> {
        Ok(Term::among_vertices(self.factor(&Factor::Vertex(curve.clone(), 0))?, days))
    }

    pub(super) fn price(&mut self, symbol: &Symbol) -> Result<f64> {
        self.market.check_has_levels(symbol)?;
        let series = self.look_up(symbol, SeriesKind::Price, self.market_date)?;
        if let Some(since) = series.frozen_since(self.found) {
            warn_of_frozen(Source::Series(symbol), since, series.dates[self.found], &mut self.warnings);
        }
        Ok(series.values[self.found])
    }

    /// Today's price over that of an earlier date, if the series has both.
    pub(super) fn growth_since(&mut self, symbol: &Symbol, since: Date) -> Option<f64> {
        let series = self.market.series_of_kind(symbol, SeriesKind::Price).ok()?;
        let (_, then) = series.last_by(since)?;
        let (date, now) = series.last_by(self.market_date)?;
        self.note(Source::Series(symbol), date);
        Some(now / then)
    }

    /// The price of an earlier date, such as a fixing. One of the week before stands in, with a warning.
    pub(super) fn past_price(&mut self, symbol: &Symbol, date: Date) -> Result<f64> {
        let series = self.market.series_of_kind(symbol, SeriesKind::Price)?;
        let is_near = |&(own, _): &(Date, f64)| date <= self.market_date && date.days_since(own) <= 7;
        let Some((own, price)) = series.last_by(date).filter(is_near) else {
            let message = message!(
                fixing_missing,
                "it is fixed at the {symbol} of {date}, which is not known; load that date, or give the value in the \
                 position",
                "usa o {symbol} de {date}, que não é conhecido; carregue essa data ou informe o valor na posição",
                symbol,
                date,
            );
            return Err(Error::new(Code::InsufficientHistory, message));
        };
        if own < date {
            let message = message!(
                fixing_filled,
                "{symbol} has no value on {date}, so that of {own} is the fixing",
                "{symbol} não tem valor em {date}, e usou-se o de {own} como cotação de referência",
                symbol,
                date,
                own,
            );
            self.warnings.add("filled_prices", message);
        }
        self.consulted = true;
        Ok(price)
    }

    /// How many shares each one of a snapshot has since become.
    pub fn split_ratio(&self, symbol: &Symbol) -> f64 {
        let (shares, _) = self.proceeds_since_quoted(symbol);
        shares
    }

    /// The shares that each one of a snapshot has since become, and the dividends that it has had.
    pub(super) fn proceeds_since_quoted(&self, symbol: &Symbol) -> (f64, f64) {
        Event::proceeds(self.quoted_on.map_or(&[], |held_on| self.events(symbol, held_on, self.market_date)))
    }

    /// The dividends that one of today's shares has up to a later date.
    pub(super) fn dividends_until(&self, symbol: &Symbol, until: Date) -> f64 {
        let priced_on = self.market.series.get(symbol).and_then(|series| series.last_by(self.market_date));
        let Some((priced_on, _)) = priced_on else { return 0.0 };
        let (_, cash) = Event::proceeds(self.events(symbol, priced_on, until.min(self.known_until)));
        cash
    }

    pub(super) fn events(&self, symbol: &Symbol, after: Date, until: Date) -> &'a [Event] {
        self.market.series.get(symbol).map_or(&[], |series| series.events_since(after, until))
    }

    /// How far a factor that moves by absolute change has moved since a date, or since it began if that is later.
    pub(super) fn change_since(&self, factor: &Factor, since: Option<Date>) -> f64 {
        let Some(since) = since.filter(|&date| date < self.market_date) else { return 0.0 };
        let Ok(series) = self.market.levels(factor) else { return 0.0 };
        let Some((_, now)) = series.last_by(self.market_date) else { return 0.0 };
        now - series.last_by(since).map_or(series.values[0], |(_, then)| then)
    }

    /// An index such as a VNA, which is known for the valuation date itself.
    pub(super) fn accrued(&mut self, symbol: &Symbol) -> Result<f64> {
        self.value(symbol, SeriesKind::Price, self.date.min(self.known_until))
    }

    /// Whether a series has a value by now.
    pub(super) fn has_begun(&self, symbol: &Symbol) -> bool {
        self.market.series.get(symbol).is_some_and(|series| series.dates[0] <= self.market_date)
    }

    /// The last value of a series by now, if it has one, with its date. Nothing is noted of its age.
    pub(super) fn last_value(&self, symbol: &Symbol) -> Option<(Date, f64)> {
        self.market.series.get(symbol)?.last_by(self.market_date)
    }

    /// A stored figure that is no traded price, such as a percentage of par, if there is one by now.
    pub(super) fn stored(&mut self, symbol: &Symbol, kind: SeriesKind) -> Result<Option<f64>> {
        if !self.has_begun(symbol) {
            return Ok(None);
        }
        self.value(symbol, kind, self.market_date).map(Some)
    }

    /// A stored yield, if there is one by now.
    pub(super) fn stored_rate(&mut self, symbol: &Symbol) -> Result<Option<f64>> {
        self.stored(symbol, SeriesKind::Rate)
    }

    /// Portfolio currency per unit of a foreign one, or one for a domestic position.
    pub(super) fn exchange_rate(&mut self, currency: Option<&Factor>) -> Result<f64> {
        currency.and_then(Factor::series).map_or(Ok(1.0), |series| self.price(series))
    }

    pub fn curve(&mut self, name: &CurveName) -> Result<&'a Curve> {
        let history = self.market.curve(name)?;
        let source = Source::Curve(name);
        let (date, curve) = history.last_by(self.market_date).ok_or_else(|| self.too_early(source, &history.dates))?;
        self.note(source, date);
        Ok(curve)
    }

    pub(super) fn warn_of_paid_flows(&mut self) {
        let message = message!(
            flows_already_paid,
            "flows that fell due before the valuation date are left out",
            "os fluxos vencidos antes da data de avaliação ficaram de fora",
        );
        self.warnings.add("paid_flows", message);
    }

    fn value(&mut self, symbol: &Symbol, kind: SeriesKind, by: Date) -> Result<f64> {
        Ok(self.look_up(symbol, kind, by)?.values[self.found])
    }

    /// A series, with `found` set to the place of its last value by a date.
    fn look_up(&mut self, symbol: &Symbol, kind: SeriesKind, by: Date) -> Result<&'a Series> {
        let series = self.market.series_of_kind(symbol, kind)?;
        let source = Source::Series(symbol);
        if series.dates.get(self.found) != Some(&by) {
            self.found = series.place_by(by).ok_or_else(|| self.too_early(source, &series.dates))?;
        }
        self.note(source, series.dates[self.found]);
        Ok(series)
    }

    /// Notes that data of a date was read, so that its age is checked.
    pub(super) fn note(&mut self, source: impl ToArgument, date: Date) {
        self.consulted = true;
        if date < self.market_date {
            self.late.push((source.to_argument(), date));
        }
    }

    fn too_early(&self, source: Source, dates: &[Date]) -> Error {
        let message = message!(
            no_value_yet,
            "{symbol} has no value on or before {date} (it starts on {start}); load one, or choose a later date",
            "{symbol} não tem valor até {date} (começa em {start}); carregue um ou escolha uma data posterior",
            symbol = source,
            date = self.market_date,
            start = dates.first().copied().unwrap_or(Date::MAX),
        );
        Error::new(Code::InsufficientHistory, message)
    }
}
