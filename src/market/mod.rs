//! Dates, series and curves, and their alignment into the moves that every risk measure starts from.

pub mod calendar;
mod column;
mod date;
mod factor;
mod history;
mod moves;
mod names;
mod series;
mod timeline;

use std::sync::Arc;

use foldhash::HashMap;

pub use self::date::Date;
pub use self::factor::{Factor, FactorId, Factors};
pub use self::history::{Alignment, History, Span, Window};
pub use self::moves::{Convention, Moves, RateChanges, Returns};
pub use self::names::{Name, Symbol};
pub use self::series::{Series, SeriesKind};
use crate::error::{Code, Error, Result};

/// The market data that one calculation may see.
#[derive(Clone, Default)]
pub struct Market {
    pub series: HashMap<Symbol, Arc<Series>>,
}

impl Market {
    pub fn series(&self, symbol: &Symbol) -> Result<&Series> {
        self.series.get(symbol).map(Arc::as_ref).ok_or_else(|| {
            let remedy = "check the spelling, or load it with POST /market-data";
            Error::new(Code::UnknownSymbol, format!("there is no series {symbol}; {remedy}"))
        })
    }

    pub fn series_of_kind(&self, symbol: &Symbol, kind: SeriesKind) -> Result<&Series> {
        let series = self.series(symbol)?;
        if series.kind == kind {
            return Ok(series);
        }
        Err(Error::invalid(format!(
            "{symbol} is a {} series where a {kind} series is needed; name another",
            series.kind
        )))
    }

    /// The history of a risk factor's level.
    pub fn levels(&self, factor: &Factor) -> Result<&Series> {
        match factor {
            Factor::Price(symbol) => self.series_of_kind(symbol, SeriesKind::Price),
        }
    }
}
