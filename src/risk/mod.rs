//! Risk measures. Each is the same three steps: move the factors, revalue the book, summarise the P&L.

mod day;
mod progress;
pub mod var;

pub use self::day::{Day, Revaluation};
pub use self::progress::Progress;
use crate::error::{Result, Warnings};
use crate::instruments::Book;
use crate::market::{Alignment, History, Market, Span, Symbol};

/// What every calculation is given besides its book.
pub struct Setting {
    pub market: Market,
    pub alignment: Alignment,
    pub progress: Progress,
}

impl Setting {
    pub fn history(&self, book: &Book, benchmarks: &[Symbol], span: Span) -> Result<History<'_>> {
        History::new(&self.market, &self.alignment, &book.needs().factors, benchmarks, span)
    }
}

/// An amount over net assets, if they were given. There is no ratio unless they are positive, and a warning says so.
pub fn over_net_assets(amount: f64, net_assets: Option<f64>, warnings: &mut Warnings) -> Option<Option<f64>> {
    let net_assets = net_assets?;
    let ratio = Some(amount / net_assets).filter(|ratio| net_assets > 0.0 && ratio.is_finite());
    if ratio.is_none() {
        warnings.add("non_positive_net_assets", format!("net assets are {net_assets}, so no ratio to them is given"));
    }
    Some(ratio)
}
