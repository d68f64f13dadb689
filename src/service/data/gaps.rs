//! Loading what a book may borrow from, and filling its gaps.

use std::sync::Arc;

use cerne_engine::error::Result;
use cerne_engine::instruments::{Book, MissingHistory};
use cerne_engine::market::{Date, Market};
use cerne_engine::risk::MarketEnvironment;
use cerne_engine::risk::gaps::{self, Needs, SpreadClass};

use crate::service::runtime::VersionedData;

/// The book as it can be priced over some dates, with all that its figures must warn of. `environment` has its data,
/// and gains what is borrowed.
pub fn fill_gaps(
    data: &VersionedData,
    mut book: Arc<Book>,
    environment: &mut MarketEnvironment,
    dates: (Date, Date),
) -> Result<Arc<Book>> {
    let mut notes = book.notes_on_files();
    if book.missing_history == Some(MissingHistory::Proxy) {
        let lenders = load_lenders(data, &book, &environment.market)?;
        notes.extend(gaps::borrow(&book, environment, &lenders, dates)?);
    }
    if !notes.is_empty() {
        Arc::make_mut(&mut book).notes.extend(notes);
    }
    Ok(measurable(book, environment, dates, Needs::Price))
}

/// The book with only the value of whatever lacks what a figure needs.
pub fn measurable(book: Arc<Book>, environment: &MarketEnvironment, dates: (Date, Date), needs: Needs) -> Arc<Book> {
    gaps::set_aside(&book, environment, dates, needs).map_or(book, Arc::new)
}

pub fn all_measurable(
    books: Vec<Arc<Book>>,
    environment: &MarketEnvironment,
    dates: (Date, Date),
    needs: Needs,
) -> Vec<Arc<Book>> {
    let (from, to) = dates;
    let in_its_time = |(place, book): (usize, Arc<Book>)| {
        // Only the first stands for dates before its own.
        let start = book.dated.filter(|_| place > 0).unwrap_or(from).max(from);
        measurable(book, environment, (start.min(to), to), needs)
    };
    books.into_iter().enumerate().map(in_its_time).collect()
}

fn load_lenders(data: &VersionedData, book: &Book, loaded: &Market) -> Result<Market> {
    let wanted = gaps::lenders_for(&book.requirements(), &book.securities);
    let mut lenders = loaded.clone();
    data.load(wanted.series(), &mut lenders)?;
    data.load_curves(wanted.curves(), &mut lenders)?;
    for class in SpreadClass::ALL {
        let name = class.series();
        if wanted.quotes.contains(&name) && !lenders.series.contains_key(&name) {
            data.inputs.add_all_credit();
            let spreads = data.cache().class_spread(class, data.store(), data.version)?;
            lenders.series.extend(spreads.map(|spreads| (name, spreads)));
        }
    }
    Ok(lenders)
}
