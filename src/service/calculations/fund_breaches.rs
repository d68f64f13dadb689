//! One fund's breaches, found by measuring it on each business day.

use std::collections::BTreeMap;
use std::sync::Arc;

use cerne_engine::error::{Result, Warning, Warnings, require};
use cerne_engine::instruments::DataRequirements;
use cerne_engine::market::calendar::Calendar;
use cerne_engine::market::{Date, Name};
use cerne_engine::message;
use cerne_engine::risk::breaches::{BreachKind, Deadlines, Spell, spells};
use cerne_engine::risk::own_limits::{LimitResult, Measure};
use cerne_engine::risk::verdict::Verdict;
use indexmap::IndexSet;
use serde::Serialize;
use utoipa::ToSchema;

use super::calculation::error_of_item;
use super::fund_state::{FundState, Standing};
use super::fund_terms::FundTerms;
use super::fund_var::VarChoice;
use super::scenario_choice::SetChoice;
use crate::service::data::book_request::BookRequest;
use crate::service::runtime::VersionedData;

/// The start of a breach is sought this many business days back at most, which is three years.
const LONGEST_BREACH: usize = 756;

/// A breach is followed back through so many undetermined days in a row.
const LONGEST_DOUBT: usize = 63;

/// Earlier days are measured so many at a time.
const STEP: u32 = 8;

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
pub struct Breach {
    pub portfolio: Name,
    name: Option<String>,
    /// The limit's id: one of the snapshot's `limits`, or `margin`, or `var_limit`.
    limit: Name,
    measure: Measure,
    /// The first business day over the limit.
    pub since: Date,
    /// `true` where the search stopped at `since`, three years back. The breach and its deadlines are then older.
    began_earlier: Option<bool>,
    /// From `since` to the fund's `as_of`, or to the day before it was cured.
    business_days: u32,
    /// How many of those days were `undetermined`. Such a day does not cure a breach.
    undetermined_days: u32,
    kind: BreachKind,
    #[serde(flatten)]
    deadlines: Deadlines,
    /// The first business day back within the limit, which CVM is to be told of; absent while the breach lasts.
    pub cured_on: Option<Date>,
    /// The last day that was over the limit, which `value`, `max` and `subject` are of.
    last_breached: Date,
    value: Option<f64>,
    max: Option<f64>,
    subject: Option<String>,
    /// The last date on which the fund was measured.
    pub as_of: Date,
}

/// A fund that may be over a limit unseen.
#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
pub struct UndeterminedFund {
    portfolio: Name,
    name: Option<String>,
    #[schema(value_type = Vec<Warning>)]
    reasons: Warnings,
}

#[derive(Default)]
pub struct FundBreaches {
    pub breaches: Vec<Breach>,
    pub undetermined: Option<UndeterminedFund>,
    pub warnings: Warnings,
}

/// How far back to look.
#[derive(Clone, Copy)]
pub enum LookBack {
    From(Date),
    BusinessDays(u32),
}

/// What a fund is measured with.
pub struct Search<'a> {
    pub data: &'a VersionedData,
    pub set: &'a SetChoice,
    pub max_paths: Option<usize>,
}

/// Each day's limits.
type Days = BTreeMap<Date, Vec<LimitResult>>;

fn find<'a>(limits: &'a [LimitResult], id: &Name) -> Option<&'a LimitResult> {
    limits.iter().find(|limit| limit.id == *id)
}

/// A limit that a snapshot leaves out was not shown to be kept.
fn verdict_of(limits: &[LimitResult], id: &Name) -> Verdict {
    find(limits, id).map_or(Verdict::Undetermined, |limit| limit.verdict)
}

fn breached_ids(days: &Days) -> IndexSet<&Name> {
    days.values().flatten().filter(|limit| limit.verdict == Verdict::Breached).map(|limit| &limit.id).collect()
}

impl Search<'_> {
    fn choice(&self) -> VarChoice {
        VarChoice { max_paths: self.max_paths, ..VarChoice::default() }
    }

    /// The breaches that are open on `as_of`, or were cured within the look-back.
    pub fn breaches_of(&self, portfolio: &Name, as_of: Option<Date>, look_back: LookBack) -> Result<FundBreaches> {
        let latest = FundState::new(self.data, portfolio, as_of, self.set, self.choice())?;
        let mut found = FundBreaches::default();
        let Some(first_snapshot) =
            self.data.first_snapshot(portfolio)?.filter(|&first| as_of.is_none_or(|as_of| first <= as_of))
        else {
            return Ok(found);
        };
        let FundState { name, as_of, standing, .. } = latest;
        if standing.verdict == Verdict::Undetermined {
            found.undetermined =
                Some(UndeterminedFund { portfolio: portfolio.clone(), name: name.clone(), reasons: standing.reasons });
        }
        let Some(as_of) = as_of else { return Ok(found) };

        let calendar = Calendar::known_on(as_of);
        let from = match look_back {
            LookBack::From(date) => {
                require!(
                    calendar.business_days(date.max(first_snapshot), as_of) as usize <= LONGEST_BREACH,
                    "from",
                    breaches_from_too_early,
                    "{date} to {as_of} is over three years; give a later `from`, or an earlier `as_of`",
                    "de {date} a {as_of} são mais de três anos; informe um `from` posterior, ou um `as_of` anterior",
                    date,
                    as_of,
                );
                date
            }
            LookBack::BusinessDays(count) => calendar.go_back(as_of, count),
        };
        // A snapshot of a weekend is measured on its own date, as the only day that it has had.
        let last = if calendar.on_or_before(as_of) < first_snapshot { as_of } else { calendar.on_or_before(as_of) };
        let mut days = Days::from([(last, standing.all_limits)]);
        // A cure on `from` shows only against the day before.
        let mut wanted = calendar.business_days(from, last) + 1;
        let mut stopped_at = None;
        while let Some((&earliest, _)) = days.first_key_value() {
            let earlier = (1..=wanted).map(|count| calendar.go_back(earliest, count));
            let room = LONGEST_BREACH + 2 - days.len();
            let dates: Vec<Date> =
                earlier.take_while(|&date| date >= first_snapshot && date < earliest).take(room).collect();
            let states = FundState::on_each(self.data, portfolio, &dates, self.set, self.choice())?;
            days.extend(dates.iter().copied().zip(states.into_iter().map(|state| state.standing.all_limits)));
            if dates.len() < room.min(wanted as usize) || !may_start_earlier(&days, from) {
                break;
            }
            if days.len() > LONGEST_BREACH + 1 {
                let message = message!(
                    breach_older_than_search,
                    "{portfolio}: a breach goes back over three years, and began before its `since`",
                    "{portfolio}: um desenquadramento tem mais de três anos, e começou antes de `since`",
                    portfolio,
                );
                found.warnings.add("breach_began_earlier", message);
                stopped_at = days.keys().next().copied();
                break;
            }
            wanted = STEP;
        }

        for id in breached_ids(&days) {
            let all = spells(days.iter().map(|(&date, limits)| (date, verdict_of(limits, id))));
            for spell in all.into_iter().filter(|spell| spell.cured_on.is_none_or(|cured| cured >= from)) {
                let began_earlier = (stopped_at == Some(spell.since)).then_some(true);
                let kind = match began_earlier {
                    Some(_) => BreachKind::Unknown,
                    None => self.kind_of(portfolio, id, spell.since, first_snapshot)?,
                };
                let limit = find(&days[&spell.last_breached], id);
                found.breaches.extend(limit.map(|limit| Breach {
                    began_earlier,
                    ..Breach::new((portfolio, &name, as_of), limit, &spell, kind)
                }));
            }
        }
        Ok(found)
    }

    /// Measures the positions of the day before on the breach's first day, under that day's net assets and limits.
    fn kind_of(&self, portfolio: &Name, id: &Name, since: Date, first_snapshot: Date) -> Result<BreachKind> {
        let day_before = Calendar::known_on(since).on_or_before(since.plus_days(-1));
        if day_before < first_snapshot {
            return Ok(BreachKind::Unknown);
        }
        let terms = FundTerms::stored(self.data, portfolio, since)?;
        let mut request = BookRequest::of_portfolio(portfolio);
        request.held_on = Some(day_before);
        request.net_assets = terms.net_assets;
        let mut loaded = match request.load(self.data, Some(since), DataRequirements::default()) {
            Ok(loaded) => loaded,
            Err(error) => return error_of_item(error).map(|_| BreachKind::Unknown),
        };
        // Those positions need not add up to the net assets of another day.
        Arc::make_mut(&mut loaded.book).reported_value = None;
        let standing = Standing::of(self.data, Ok(&loaded), &terms, self.set, self.choice())?;
        Ok(match verdict_of(&standing.all_limits, id) {
            Verdict::Breached => BreachKind::Passive,
            Verdict::Within | Verdict::Exempt => BreachKind::Active,
            Verdict::Undetermined => BreachKind::Unknown,
        })
    }
}

/// Whether the days before these could hold the start of a breach that is to be listed.
fn may_start_earlier(days: &Days, from: Date) -> bool {
    breached_ids(days).into_iter().any(|id| {
        let verdicts = || days.iter().map(|(&date, limits)| (date, verdict_of(limits, id)));
        let in_doubt = verdicts().take_while(|&(_, verdict)| verdict == Verdict::Undetermined).count();
        let opens_breached = verdicts().nth(in_doubt).is_some_and(|(_, verdict)| verdict == Verdict::Breached);
        let is_listed =
            spells(verdicts()).first().is_some_and(|spell| spell.cured_on.is_none_or(|cured| cured >= from));
        opens_breached && is_listed && in_doubt < LONGEST_DOUBT
    })
}

impl Breach {
    fn new(
        (portfolio, name, as_of): (&Name, &Option<String>, Date),
        limit: &LimitResult,
        spell: &Spell,
        kind: BreachKind,
    ) -> Self {
        Self {
            portfolio: portfolio.clone(),
            name: name.clone(),
            limit: limit.id.clone(),
            measure: limit.measure,
            since: spell.since,
            began_earlier: None,
            business_days: spell.business_days,
            undetermined_days: spell.undetermined_days,
            kind,
            deadlines: spell.deadlines(kind),
            cured_on: spell.cured_on,
            last_breached: spell.last_breached,
            value: limit.value,
            max: limit.max,
            subject: limit.subject.clone(),
            as_of,
        }
    }
}
