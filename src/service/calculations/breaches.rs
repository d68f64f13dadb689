//! `GET /breaches`: which funds are or were over a limit, since when, and what is due to CVM.

use std::cmp::Reverse;

use cerne_engine::error::{Result, Warnings, require};
use cerne_engine::json::Fields;
use cerne_engine::market::{Date, Name};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::calculation::{Calculation, RunInfo, Subject};
use super::fund_breaches::{Breach, FundBreaches, LookBack, Search, UndeterminedFund};
use super::fund_state::WORK_PER_STATE;
use super::scenario_choice::SetChoice;
use crate::service::runtime::{Input, Service, VersionedData, in_lanes, wait};

/// By default a cure is sought so many business days back, and less where the funds times the days would pass the next.
const USUAL_LOOK_BACK: usize = 63;
const USUAL_FUND_DAYS: usize = 2000;

#[serde_with::skip_serializing_none]
#[derive(Serialize, Deserialize, ToSchema, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct BreachQuery {
    /// By default, each fund's latest date of data.
    #[param(example = "2002-09-30")]
    as_of: Option<Date>,
    /// By default, every fund.
    #[param(example = "demo-short-dollar")]
    portfolio: Option<Name>,
    /// Also list the breaches that were cured on this date or later; by default, within `look_back_days`.
    from: Option<Date>,
    /// `default` if omitted. A generated set uses, on each date, only what was known then.
    scenario_set: Option<Name>,
    /// `false` stores no run.
    #[serde(skip_serializing)]
    record: Option<bool>,
}

/// The request as it is stored: the funds that the caller may see are part of it.
#[derive(Serialize, Deserialize)]
pub struct BreachesRequest {
    query: BreachQuery,
    portfolios: Option<Vec<Name>>,
    max_paths: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    record: Option<bool>,
}

#[derive(Serialize, ToSchema)]
pub struct BreachesReport {
    /// Those that last come first, the oldest ahead; then those that were cured, the latest ahead.
    breaches: Vec<Breach>,
    /// The funds whose verdict is `undetermined`. They may be over a limit and yet not be listed.
    undetermined: Vec<UndeterminedFund>,
    /// Without `from`: how many business days back a cure was sought. It is 63, and fewer for over 31 funds.
    #[serde(skip_serializing_if = "Option::is_none")]
    look_back_days: Option<u32>,
    parameters: BreachQuery,
    #[serde(flatten)]
    run_info: RunInfo,
}

impl Service {
    pub fn breaches_request(&self, query: BreachQuery, is_job: bool) -> BreachesRequest {
        let is_poll_of_all = !is_job && query.portfolio.is_none();
        BreachesRequest {
            record: query.record,
            query,
            portfolios: self.caller.portfolios.clone(),
            max_paths: is_poll_of_all.then_some(self.limits.max_poll_paths),
        }
    }
}

impl Calculation for BreachesRequest {
    type Report = BreachesReport;

    const RUNS_IN_BATCHES: bool = false;

    fn read(fields: &mut Fields) -> Result<Self> {
        fields.take()
    }

    fn run(self, data: &VersionedData, mut run_info: RunInfo) -> Result<(BreachesReport, Subject)> {
        let Self { mut query, portfolios, max_paths, .. } = self;
        let set = SetChoice::named(data, &mut query.scenario_set)?.for_history();
        if let Some((from, as_of)) = query.from.zip(query.as_of) {
            require!(
                from <= as_of,
                "from",
                breaches_from_after_as_of,
                "`from` ({from}) is after `as_of` ({as_of}); swap them",
                "`from` ({from}) é posterior a `as_of` ({as_of}); inverta as datas",
                from,
                as_of,
            );
        }
        let funds = match &query.portfolio {
            Some(portfolio) => {
                data.snapshot(portfolio, query.as_of.unwrap_or(data.today())).map(|_| vec![portfolio.clone()])?
            }
            None => funds_with_holdings(data, portfolios.as_deref())?,
        };
        let look_back_days = (USUAL_FUND_DAYS / funds.len().max(1)).min(USUAL_LOOK_BACK) as u32;
        let look_back = query.from.map_or(LookBack::BusinessDays(look_back_days), LookBack::From);
        let search = Search { data, set: &set, max_paths };
        let (breaches, undetermined) = search.among(&funds, query.as_of, look_back, &mut run_info.warnings)?;

        let latest = breaches.iter().map(|breach| breach.as_of).max();
        let subject =
            Subject { portfolio: query.portfolio.clone(), as_of: query.as_of.or(latest).unwrap_or(data.today()) };
        let look_back_days = query.from.is_none().then_some(look_back_days);
        Ok((BreachesReport { breaches, undetermined, look_back_days, parameters: query, run_info }, subject))
    }
}

fn funds_with_holdings(data: &VersionedData, visible: Option<&[Name]>) -> Result<Vec<Name>> {
    match visible {
        Some(visible) => data.inputs.add(visible.iter().map(|id| Input::Portfolio(id))),
        None => data.inputs.add([Input::AllPortfolios]),
    }
    let portfolios = wait(data.store().portfolios_and_holdings(visible, data.version))?;
    Ok(portfolios.into_iter().filter_map(|(id, has_holdings)| has_holdings.then_some(id)).collect())
}

impl Search<'_> {
    /// The breaches of some funds in the order of the reply, and those of the funds that are undetermined.
    pub fn among(
        &self,
        funds: &[Name],
        as_of: Option<Date>,
        look_back: LookBack,
        warnings: &mut Warnings,
    ) -> Result<(Vec<Breach>, Vec<UndeterminedFund>)> {
        let progress = &self.data.progress;
        let steps = progress.steps(funds.len());
        let of_fund = |fund: &Name| steps.next().and_then(|()| self.breaches_of(fund, as_of, look_back));
        let found: Vec<FundBreaches> =
            progress.spend(WORK_PER_STATE * funds.len() as f64, || in_lanes(funds, of_fund))?;
        // If it is the whole search that is over `--max-work`, its last days must not pass for undetermined ones.
        progress.spend(0.0, || Ok(()))?;
        let mut breaches = Vec::new();
        let mut undetermined = Vec::new();
        for fund in found {
            breaches.extend(fund.breaches);
            undetermined.extend(fund.undetermined);
            warnings.extend(fund.warnings);
        }
        breaches.sort_by_key(|breach| (breach.cured_on.map(Reverse), breach.since));
        Ok((breaches, undetermined))
    }
}
