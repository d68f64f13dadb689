//! The list of all funds, kept from one poll to the next. Each line knows what was read for it, and is measured again
//! only when some of that has been written.

mod kept;
mod lines;
mod order;
mod refresher;
mod sharing;

use std::sync::Arc;

use cerne_engine::error::Result;

use self::kept::KeptList;
pub use self::lines::{Question, search_text};
pub use self::order::{Cursor, Ranking};
pub use self::sharing::measure_for_others;
use crate::service::runtime::{Input, VersionedData, wait};

/// The funds in order, on the calculation's version of the data or a later one. A job or a replay measures them all.
pub fn ranking(data: &VersionedData, question: Question) -> Result<Arc<Ranking>> {
    if !data.inputs.are_noted() {
        let portfolios = wait(data.store().portfolios_and_holdings(question.portfolios.as_deref(), data.version))?;
        let count = portfolios.len();
        let funds: Vec<_> =
            portfolios.into_iter().filter_map(|(id, has_holdings)| has_holdings.then_some(id)).collect();
        let lines = question.measure(data, &funds)?;
        return Ok(Arc::new(Ranking::new(data.version, lines, count - funds.len(), Vec::new())));
    }
    match &question.portfolios {
        Some(visible) => data.inputs.add(visible.iter().map(|id| Input::Portfolio(id))),
        None => data.inputs.add([Input::AllPortfolios]),
    }
    let id = question.id(data)?;
    let list = data.cache().fund_lists.get_or_make(id, || KeptList::new(id, question));
    list.note_asked();
    let ranking = list.current(data)?;
    data.inputs.take_over(&ranking.inputs, ranking.version);
    Ok(ranking)
}
