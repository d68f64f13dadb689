//! One stored fund against its limits, date by date.

use cerne_engine::error::{Result, require};
use cerne_engine::instruments::DataRequirements;
use cerne_engine::json::Fields;
use cerne_engine::market::{Date, Name, calendar};
use cerne_engine::message;
use cerne_engine::risk::verdict::Verdict;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::calculation::{Calculation, RunInfo, Subject};
use super::fund_state::FundState;
use super::fund_var::VarChoice;
use super::scenario_choice::SetChoice;
use crate::service::data::book_request::BookRequest;
use crate::service::data::date_range::date_range;
use crate::service::runtime::VersionedData;

#[serde_with::skip_serializing_none]
#[derive(Serialize, Deserialize, ToSchema, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct FundDates {
    /// The first date; by default 30 days before `to`, or the first snapshot's if that is later.
    #[param(example = "2002-09-23")]
    from: Option<Date>,
    /// The last date; by default the fund's latest date of data.
    to: Option<Date>,
    /// `default` if omitted. A generated set uses, on each date, only what was known then.
    scenario_set: Option<Name>,
    /// `false` stores no run.
    #[serde(skip_serializing)]
    pub record: Option<bool>,
}

#[derive(Serialize, Deserialize)]
pub struct FundHistoryRequest {
    pub portfolio: Name,
    pub query: FundDates,
    pub var: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub record: Option<bool>,
}

#[derive(Serialize, ToSchema)]
pub struct FundHistory {
    /// On `to`.
    latest: FundState,
    /// How many of the dates were over a limit.
    breaches: usize,
    /// On how many it was neither over a limit nor proved to be within them all.
    #[schema(required = false)]
    undetermined: usize,
    /// Every business day and snapshot date of the range, oldest first.
    history: Vec<FundState>,
    parameters: FundDates,
    #[serde(flatten)]
    run_info: RunInfo,
}

impl Calculation for FundHistoryRequest {
    type Report = FundHistory;

    const RUNS_IN_BATCHES: bool = false;

    fn read(fields: &mut Fields) -> Result<Self> {
        fields.take()
    }

    fn run(self, data: &VersionedData, mut run_info: RunInfo) -> Result<(FundHistory, Subject)> {
        let Self { portfolio, mut query, var: is_asked, .. } = self;
        let var = VarChoice { is_asked, ..VarChoice::default() };
        let set = SetChoice::named(data, &mut query.scenario_set)?.for_history();
        let last = BookRequest::of_portfolio(&portfolio).load(data, query.to, DataRequirements::default())?;
        let to = last.parameters.as_of;
        let start = query.from.unwrap_or(to.plus_days(-30));
        date_range(Some(start), Some(to))?;
        require!(
            to.days_since(start) <= 1100,
            "from",
            fund_history_too_long,
            "{start} to {to} is over three years; ask for a shorter range",
            "de {start} a {to} são mais de três anos; peça um período menor",
            start,
            to,
        );
        let snapshots = data.snapshots(&portfolio, start, to)?;
        let snapshot_dates: Vec<Date> = snapshots.iter().map(|stored| stored.version.date).collect();
        let from = start.max(snapshot_dates[0]);
        query.from = Some(from);
        query.to = Some(to);

        let mut wanted = Vec::new();
        for days in 0..=to.days_since(from) {
            let date = from.plus_days(days);
            if calendar::is_business_day(date) || snapshot_dates.contains(&date) {
                wanted.push(date);
            }
        }
        let history = FundState::on_each(data, &portfolio, &wanted, &set, var)?;
        let failures = history.iter().filter(|state| state.standing.has_error()).count();
        if failures > 0 {
            let message = message!(
                fund_dates_not_measured,
                "{failures} date(s) could not be measured in full; each has its error",
                "datas sem medição completa: {failures}; cada uma traz o seu erro",
                failures,
            );
            run_info.warnings.add("not_measured", message);
        }
        let latest =
            FundState::new(data, &portfolio, Some(to), &set, VarChoice { with_traffic_light: is_asked, ..var })?;
        let breaches = FundState::count(&history, Verdict::Breached);
        let undetermined = FundState::count(&history, Verdict::Undetermined);
        let subject = Subject { portfolio: Some(portfolio), as_of: to };
        Ok((FundHistory { latest, breaches, undetermined, history, parameters: query, run_info }, subject))
    }
}
