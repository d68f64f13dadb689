//! Dates, series, curves and surfaces, and their alignment into the moves that every risk measure starts from.

mod alignment;
mod audit;
mod basis;
pub mod calendar;
mod column;
mod curve;
mod date;
mod event;
mod factor;
mod history;
mod moves;
mod names;
mod overnight;
mod quality;
mod repeats;
mod series;
mod surface;
mod term_moves;
mod timeline;

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

pub use self::alignment::{Alignment, Borrowed, Span};
pub use self::audit::{FRESH_DATES, warn_of_frozen};
pub use self::basis::{CurveBasis, DayCount, annual_rate, check_linear_rate, daily_rate};
pub use self::curve::{Curve, CurveHistory, LONGEST_TERM, VERTICES};
pub use self::date::Date;
pub use self::event::Event;
pub use self::factor::{Factor, FactorId, Factors, Source};
pub use self::history::{History, Window};
pub use self::moves::{Convention, Moves, RateChanges, Returns};
pub use self::names::{CurveName, Name, SurfaceName, Symbol};
pub use self::quality::Quality;
pub use self::series::{HIGHEST_VOLATILITY, Series, SeriesKind, check_volatility};
pub use self::surface::{Smile, Surface, SurfaceHistory, SurfacePoint};
pub use self::term_moves::CurveMoves;
use crate::error::{Code, Error, Result};
use crate::message;

/// The market data that one calculation may see. A series and a curve may have the same name.
#[derive(Clone, Default)]
pub struct Market {
    pub series: HashMap<Symbol, Arc<Series>>,
    pub curves: HashMap<CurveName, Arc<CurveHistory>>,
    pub surfaces: HashMap<SurfaceName, Arc<SurfaceHistory>>,
    /// Series that are another's, borrowed for their moves. Their levels are no prices.
    pub without_levels: HashSet<Symbol>,
}

impl Market {
    pub fn is_empty(&self) -> bool {
        self.series.is_empty() && self.curves.is_empty() && self.surfaces.is_empty()
    }

    /// The surfaces that move a volatility, which they do unless it has a stored series of its own.
    pub fn surfaces_behind(&self, factor: &Factor) -> Option<&SurfaceHistory> {
        let Factor::Volatility(symbol) = factor else { return None };
        if self.surfaces.is_empty() {
            return None;
        }
        let history = self.surfaces.get(&SurfaceName::known(factor.subject()))?;
        if Arc::ptr_eq(self.series.get(symbol)?, &history.headline) { Some(history) } else { None }
    }

    pub fn series(&self, symbol: &Symbol) -> Result<&Series> {
        self.series.get(symbol).map(Arc::as_ref).ok_or_else(|| not_loaded(symbol))
    }

    pub fn check_has_levels(&self, symbol: &Symbol) -> Result<()> {
        if self.without_levels.contains(symbol) { Err(not_loaded(symbol)) } else { Ok(()) }
    }

    pub fn series_of_kind(&self, symbol: &Symbol, kind: SeriesKind) -> Result<&Series> {
        let series = self.series(symbol)?;
        if series.kind == kind {
            return Ok(series);
        }
        Err(Error::invalid(match kind {
            SeriesKind::Price => message!(
                price_series_needed,
                "{symbol} is a rate series where a price series is needed; name another",
                "{symbol} é uma série de taxas, e aqui é preciso uma de preços; indique outra",
                symbol,
            ),
            SeriesKind::Rate => message!(
                rate_series_needed,
                "{symbol} is a price series where a rate series is needed; name another",
                "{symbol} é uma série de preços, e aqui é preciso uma de taxas; indique outra",
                symbol,
            ),
        }))
    }

    pub fn curve(&self, name: &CurveName) -> Result<&CurveHistory> {
        if let Some(history) = self.curves.get(name) {
            return Ok(history);
        }
        let message = message!(
            curve_not_loaded,
            "there is no curve {name}; load it with POST /market-data, or name another in `curve`",
            "não há a curva {name}; carregue-a com POST /market-data ou indique outra em `curve`",
            name,
        );
        Err(Error::new(Code::UnknownSymbol, message))
    }

    /// The dates of a series or a curve.
    pub fn dates(&self, source: Source) -> Option<&[Date]> {
        match source {
            Source::Series(symbol) => Some(&self.series.get(symbol)?.dates),
            Source::Curve(name) => Some(&self.curves.get(name)?.dates),
        }
    }

    /// The history of a risk factor's level.
    pub fn levels(&self, factor: &Factor) -> Result<&Series> {
        match factor {
            Factor::Price(symbol) => self.series_of_kind(symbol, SeriesKind::Price),
            Factor::Spread(symbol) | Factor::Volatility(symbol) | Factor::CreditSpread(symbol) => {
                self.series_of_kind(symbol, SeriesKind::Rate)
            }
            Factor::Vertex(curve, vertex) => Ok(&self.curve(curve)?.vertices[*vertex]),
        }
    }
}

/// The last of some ascending dates that is on or before one.
pub fn last_by(dates: &[Date], until: Date) -> Option<Date> {
    dates[..dates.partition_point(|&date| date <= until)].last().copied()
}

fn not_loaded(symbol: &Symbol) -> Error {
    let message = message!(
        series_not_loaded,
        "there is no series {symbol}; check the spelling, or load it with POST /market-data",
        "não há a série {symbol}; confira a grafia ou carregue-a com POST /market-data",
        symbol,
    );
    Error::new(Code::UnknownSymbol, message)
}
