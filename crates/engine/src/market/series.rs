//! The dated values of one price or rate.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::moves::DailyMoves;
use super::overnight::OvernightRates;
use super::repeats::Repeats;
use super::{Date, Event, Factor, Symbol};
use crate::error::{Error, Result};
use crate::message;

/// Prices move by return; rates, which are annual fractions, by absolute change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SeriesKind {
    #[default]
    Price,
    Rate,
}

pub const HIGHEST_VOLATILITY: f64 = 5.0;

pub fn check_volatility(value: f64) -> Result<f64> {
    if (1e-6..=HIGHEST_VOLATILITY).contains(&value) {
        return Ok(value);
    }
    Err(Error::invalid(message!(
        volatility_value_out_of_range,
        "the volatility {value} is not above 0 and up to {highest}; write 35% as 0.35",
        "a volatilidade {value} deve ser maior que 0 e no máximo {highest}; escreva 35% como 0.35",
        value,
        highest = HIGHEST_VOLATILITY,
    )))
}

impl SeriesKind {
    /// A volatility or a credit spread always moves by absolute change, whatever kind it was sent as.
    pub fn for_symbol(self, symbol: &Symbol) -> Self {
        if Factor::names_volatility(symbol) || Factor::names_credit_spread(symbol) { Self::Rate } else { self }
    }

    /// Refuses what cannot be a value of this symbol's series.
    pub fn check_for(self, symbol: &Symbol, value: f64) -> Result<f64> {
        if symbol.event_of().is_some() && (self == Self::Rate || !(1e-6..=1e6).contains(&value)) {
            return Err(Error::invalid(message!(
                not_a_split_or_dividend,
                "{value} is no split or dividend; give the new shares for each old one, or the cash for each",
                "{value} não é um desdobramento nem um provento; informe as ações novas por ação antiga, \
                 ou o valor por ação",
                value,
            )));
        }
        if Factor::names_volatility(symbol) {
            return check_volatility(value);
        }
        self.for_symbol(symbol).check(value)
    }

    /// Refuses what cannot be a value of this kind. The bounds on prices keep every later product finite.
    pub fn check(self, value: f64) -> Result<f64> {
        let message = match self {
            Self::Price if value <= 0.0 => message!(
                series_price_not_positive,
                "the price {value} is not positive; correct it, or leave the date as a gap",
                "o preço {value} não é positivo; corrija-o ou deixe a data sem valor",
                value,
            ),
            Self::Price if !(1e-18..=1e18).contains(&value) => message!(
                series_price_out_of_range,
                "the price {value:e} is outside 1e-18 to 1e18; check its unit",
                "o preço {value:e} está fora do intervalo de 1e-18 a 1e18; confira a unidade",
                value,
            ),
            Self::Rate if !(value > -1.0 && value <= 1.0) => message!(
                rate_value_out_of_range,
                "the rate {value} is not between -1 and 1; rates are annual fractions, so write 11.75% as 0.1175",
                "a taxa {value} não está entre -1 e 1; as taxas são frações anuais, então escreva 11,75% como 0.1175",
                value,
            ),
            _ => return Ok(value),
        };
        Err(Error::invalid(message))
    }

    pub(super) fn change(self, from: f64, to: f64) -> f64 {
        match self {
            Self::Price => to / from - 1.0,
            Self::Rate => to - from,
        }
    }
}

impl fmt::Display for SeriesKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(if *self == Self::Price { "price" } else { "rate" })
    }
}

crate::text_arguments!(SeriesKind);

#[derive(Debug)]
pub struct Series {
    pub kind: SeriesKind,
    /// Ascending. Series on the same dates share them, which makes aligning them free.
    pub dates: Arc<[Date]>,
    pub values: Vec<f64>,
    /// With splits and dividends put back. Each adjusts the later levels, so no event changes an earlier figure.
    adjusted: Option<Vec<f64>>,
    /// In order of date.
    events: Vec<Event>,
    daily: OnceLock<DailyMoves>,
    digest: OnceLock<u64>,
    repeats: OnceLock<Repeats>,
    overnight: OnceLock<Box<OvernightRates>>,
}

impl Series {
    pub fn new(kind: SeriesKind, dates: Arc<[Date]>, values: Vec<f64>) -> Self {
        Self {
            kind,
            dates,
            values,
            adjusted: None,
            events: Vec::new(),
            daily: OnceLock::new(),
            digest: OnceLock::new(),
            repeats: OnceLock::new(),
            overnight: OnceLock::new(),
        }
    }

    /// The same prices, with moves of `(price × split + dividend)/yesterday's price − 1` on each event's date.
    pub fn with_events(&self, splits: Option<&Self>, dividends: Option<&Self>) -> Self {
        // The adjusted level is the value of one first share, with every dividend reinvested.
        let mut adjusted = Vec::with_capacity(self.values.len());
        let mut shares = 1.0;
        let mut previous = self.dates[0];
        for (date, price) in self.points() {
            let ratio: f64 = splits.map_or(1.0, |splits| splits.between(previous, date).iter().product());
            let cash: f64 = dividends.map_or(0.0, |dividends| dividends.between(previous, date).iter().sum());
            shares *= ratio + cash / price;
            adjusted.push(shares * price);
            previous = date;
        }
        Self {
            adjusted: Some(adjusted),
            events: Event::all(splits, dividends),
            ..Self::new(self.kind, self.dates.clone(), self.values.clone())
        }
    }

    pub fn is_adjusted(&self) -> bool {
        self.adjusted.is_some()
    }

    /// The values after one date and up to another.
    fn between(&self, after: Date, until: Date) -> &[f64] {
        let from = self.dates.partition_point(|&date| date <= after);
        let to = self.dates.partition_point(|&date| date <= until);
        &self.values[from..to]
    }

    /// The events that a holder since a date has had, by the date of the last price that `until` sees.
    pub fn events_since(&self, held_on: Date, until: Date) -> &[Event] {
        if self.events.is_empty() {
            return &[];
        }
        let Some((priced_on, _)) = self.last_by(until) else { return &[] };
        let events = &self.events[self.events.partition_point(|event| event.date <= held_on)..];
        &events[..events.partition_point(|event| event.date <= priced_on)]
    }

    /// From points in any order. A date may be repeated only with the same value.
    pub fn from_points(kind: SeriesKind, mut points: Vec<(Date, f64)>) -> Result<Self> {
        points.sort_by_key(|&(date, _)| date);
        points.dedup();
        for &[(date, first), (next_date, second)] in points.array_windows() {
            if date == next_date {
                return Err(Error::invalid(message!(
                    series_date_with_two_values,
                    "{date} has two values, {first} and {second}; keep one",
                    "{date} tem dois valores, {first} e {second}; mantenha só um",
                    date,
                    first,
                    second,
                )));
            }
        }
        let (dates, values): (Vec<_>, _) = points.into_iter().unzip();
        Ok(Self::new(kind, dates.into(), values))
    }

    pub fn points(&self) -> impl DoubleEndedIterator<Item = (Date, f64)> {
        self.dates.iter().copied().zip(self.values.iter().copied())
    }

    /// The last value on or before a date, and its own date.
    pub fn last_by(&self, date: Date) -> Option<(Date, f64)> {
        self.place_by(date).map(|at| (self.dates[at], self.values[at]))
    }

    /// The place of the last value on or before a date.
    pub fn place_by(&self, date: Date) -> Option<usize> {
        self.dates.partition_point(|&own| own <= date).checked_sub(1)
    }

    pub fn on(&self, date: Date) -> Option<f64> {
        self.dates.binary_search(&date).ok().map(|at| self.values[at])
    }

    /// The first and last dates of the latest stretch between two dates in which the value repeats for too long.
    pub(super) fn frozen_between(&self, from: Date, to: Date) -> Option<(Date, Date)> {
        self.repeats.get_or_init(|| Repeats::of(&self.values)).latest(&self.dates, from, to)
    }

    /// The date since which the value at a place has stood, if it has repeated for too long.
    pub fn frozen_since(&self, place: usize) -> Option<Date> {
        // Nearly every price differs from the one before, which needs no search.
        if place == 0 || self.values[place] != self.values[place - 1] {
            return None;
        }
        let (since, until) = self.frozen_between(Date::MIN, self.dates[place])?;
        if until == self.dates[place] { Some(since) } else { None }
    }

    /// A series of annual rates as the rate of each business day.
    pub fn overnight_rates(&self) -> &OvernightRates {
        self.overnight.get_or_init(|| Box::new(OvernightRates::of(self)))
    }

    /// Hashes all that the moves up to a date depend on.
    pub fn hash_until(&self, date: Date, hasher: &mut impl Hasher) {
        let count = self.dates.partition_point(|&own| own <= date);
        self.dates[..count].hash(hasher);
        for level in &self.levels()[..count] {
            hasher.write_u64(level.to_bits());
        }
    }

    /// The same for the whole series, worked out once. It holds only within one process.
    pub fn digest(&self) -> u64 {
        *self.digest.get_or_init(|| {
            let mut hasher = DefaultHasher::new();
            (self.kind == SeriesKind::Price, self.events.len()).hash(&mut hasher);
            self.hash_until(Date::MAX, &mut hasher);
            hasher.finish()
        })
    }

    /// The levels that moves are taken from.
    pub(crate) fn levels(&self) -> &[f64] {
        self.adjusted.as_deref().unwrap_or(&self.values)
    }

    /// The move into each date, worked out once for as long as the series is cached.
    pub(super) fn daily(&self) -> &DailyMoves {
        self.daily.get_or_init(|| {
            let levels = self.levels();
            DailyMoves::new(levels.len(), 0, |date| self.kind.change(levels[date - 1], levels[date]))
        })
    }
}
