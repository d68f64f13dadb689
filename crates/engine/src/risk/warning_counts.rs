//! Warnings raised day after day, gathered into a few.

use indexmap::IndexMap;

use crate::error::{Warning, Warnings};
use crate::market::Date;
use crate::message;

/// The most warnings of one code that are listed. The rest are only counted.
const LISTED: usize = 20;

/// Each distinct warning, with the dates on which it was raised.
#[derive(Default)]
pub struct WarningCounts(IndexMap<Warning, Occurrences>);

struct Occurrences {
    first: Date,
    days: usize,
}

impl WarningCounts {
    pub fn add(&mut self, date: Date, warnings: &Warnings) {
        for warning in warnings.iter() {
            let occurrences = self.0.entry(warning.clone()).or_insert(Occurrences { first: date, days: 0 });
            occurrences.days += 1;
        }
    }

    pub fn finish(self) -> Warnings {
        let mut warnings = Warnings::default();
        let mut count_by_code = IndexMap::<&str, usize>::new();
        for (warning, Occurrences { first, days }) in self.0 {
            let count = count_by_code.entry(warning.code).or_default();
            *count += 1;
            if *count <= LISTED {
                let message = message!(
                    warning_on_days,
                    "{warning} (on {days} day(s), from {first})",
                    "{warning} (a partir de {first}; total de dias: {days})",
                    warning = warning.message,
                    days,
                    first,
                );
                warnings.add(warning.code, message);
            }
        }
        for (code, count) in count_by_code {
            if count > LISTED {
                let message = message!(
                    more_warnings_of_kind,
                    "and {more} more of this kind",
                    "e mais {more} deste tipo",
                    more = count - LISTED,
                );
                warnings.add(code, message);
            }
        }
        warnings
    }
}
