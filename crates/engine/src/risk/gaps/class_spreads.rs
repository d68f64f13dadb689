//! The spread of a whole kind of credit, for paper that has no history of its own.

use std::collections::BTreeMap;

use crate::market::{Date, Factor, Series, SeriesKind, Symbol};
use crate::math::vector;

/// So large a share of the papers, at each end of a day's changes, is left out: a default is no move of the class.
const TRIMMED: f64 = 0.1;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum SpreadClass {
    /// Floaters and fixed rates.
    Di,
    Ipca,
}

impl SpreadClass {
    pub const ALL: [Self; 2] = [Self::Di, Self::Ipca];

    /// The code that stands for the class in a position's `factor`.
    pub fn code(self) -> &'static str {
        match self {
            Self::Di => "CREDIT",
            Self::Ipca => "CREDIT-IPCA",
        }
    }

    /// What ends the name of the series that such paper is quoted in.
    pub fn quotes_suffix(self) -> &'static str {
        match self {
            Self::Di => ":spread",
            Self::Ipca => ":REAL_YIELD",
        }
    }

    pub fn series(self) -> Symbol {
        Factor::credit_spread_of(&Symbol::known(self.code())).name()
    }
}

/// A series that moves each day by the trimmed mean of the papers' changes. `None` if none has two dates.
pub fn mean_spread(papers: &[&Series]) -> Option<Series> {
    let mut changes: BTreeMap<Date, Vec<f64>> = BTreeMap::new();
    for paper in papers {
        for (&date, [before, after]) in paper.dates[1..].iter().zip(paper.values.array_windows()) {
            changes.entry(date).or_default().push(after - before);
        }
    }
    let start = papers.iter().filter(|paper| paper.dates.len() > 1).map(|paper| paper.dates[0]).min()?;
    let mut level = vector::mean(&papers.iter().filter_map(|paper| paper.on(start)).collect::<Vec<_>>());
    let mut dates = vec![start];
    let mut values = vec![level];
    for (date, mut of_day) in changes {
        of_day.sort_by(f64::total_cmp);
        let cut = (TRIMMED * of_day.len() as f64) as usize;
        level += vector::mean(&of_day[cut..of_day.len() - cut]);
        dates.push(date);
        values.push(level);
    }
    Some(Series::new(SeriesKind::Rate, dates.into(), values))
}
