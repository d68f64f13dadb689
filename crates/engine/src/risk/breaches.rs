//! Runs of days over a limit, and what CVM Resolution 175 asks for by when.

use serde::Serialize;
use utoipa::ToSchema;

use super::verdict::Verdict;
use crate::market::Date;
use crate::market::calendar::Calendar;

/// Annex I, article 46, §§1 and 2.
const DAYS_TO_ACTION_PLAN: u32 = 10;

/// The general part, article 90, §1.
const DAYS_TO_EXPLANATION: u32 = 15;

/// A breach is `passive` if the positions of the business day before would have breached too, and `active` if they would
/// not. It is `unknown` if there were none, or they could not be measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum BreachKind {
    Active,
    Passive,
    Unknown,
}

/// Consecutive business days on which a fund was not shown to be back within a limit.
#[derive(Debug, PartialEq)]
pub struct Spell {
    pub since: Date,
    pub last_breached: Date,
    pub cured_on: Option<Date>,
    pub business_days: u32,
    pub undetermined_days: u32,
}

#[serde_with::skip_serializing_none]
#[derive(Debug, PartialEq, Serialize, ToSchema)]
pub struct Deadlines {
    /// The administrator tells the manager and CVM: the next business day (Annex I, article 25, II).
    pub tell_cvm_by: Date,
    /// The manager sends an action plan: the business day after the tenth. Absent if it was cured in time.
    pub action_plan_by: Option<Date>,
    /// The manager explains a passive breach: the end of the fifteenth. Absent if it is active, or was cured in time.
    pub explain_by: Option<Date>,
}

/// The spells among one limit's verdicts on consecutive business days. An undetermined day neither starts nor cures one.
pub fn spells(verdicts: impl IntoIterator<Item = (Date, Verdict)>) -> Vec<Spell> {
    let mut spells: Vec<Spell> = Vec::new();
    for (date, verdict) in verdicts {
        match (verdict, spells.last_mut().filter(|spell| spell.cured_on.is_none())) {
            (Verdict::Breached, None) => spells.push(Spell {
                since: date,
                last_breached: date,
                cured_on: None,
                business_days: 1,
                undetermined_days: 0,
            }),
            (Verdict::Breached, Some(open)) => {
                open.business_days += 1;
                open.last_breached = date;
            }
            (Verdict::Undetermined, Some(open)) => {
                open.business_days += 1;
                open.undetermined_days += 1;
            }
            (Verdict::Within | Verdict::Exempt, Some(open)) => open.cured_on = Some(date),
            (Verdict::Undetermined | Verdict::Within | Verdict::Exempt, None) => {}
        }
    }
    spells
}

impl Spell {
    pub fn deadlines(&self, kind: BreachKind) -> Deadlines {
        let after = |days: u32| Calendar::known_on(self.last_breached).advance(self.since, days);
        let may_last = |days: u32| self.cured_on.is_none() || self.business_days >= days;
        Deadlines {
            tell_cvm_by: after(1),
            action_plan_by: may_last(DAYS_TO_ACTION_PLAN).then(|| after(DAYS_TO_ACTION_PLAN)),
            explain_by: (kind != BreachKind::Active && may_last(DAYS_TO_EXPLANATION))
                .then(|| after(DAYS_TO_EXPLANATION - 1)),
        }
    }
}
