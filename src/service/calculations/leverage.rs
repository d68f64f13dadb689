//! `GET /leverage`: every stored fund against its limits, on one date.

use cerne_engine::error::Result;
use cerne_engine::json::Fields;
use cerne_engine::market::{Date, Name};
use cerne_engine::message;
use cerne_engine::risk::verdict::Verdict;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::calculation::{Calculation, RunInfo, Subject};
use super::fund_state::{FundState, VarChoice};
use super::scenario_choice::SetChoice;
use crate::service::runtime::{Service, VersionedData, wait};

#[serde_with::skip_serializing_none]
#[derive(Serialize, Deserialize, ToSchema, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct AllFunds {
    /// By default, each fund's latest date of data.
    #[param(example = "2002-09-30")]
    as_of: Option<Date>,
    /// `default` if omitted.
    scenario_set: Option<Name>,
    /// Also give the VaR of the funds that have no `var_limit`.
    var: Option<bool>,
}

/// The request as it is stored: the funds that the caller may see are part of it.
#[derive(Serialize, Deserialize)]
pub struct FundsRequest {
    pub query: AllFunds,
    pub portfolios: Option<Vec<Name>>,
    /// The limit on each fund's paths, which a job does not have.
    pub max_paths: Option<usize>,
}

#[derive(Serialize, ToSchema)]
pub struct FundsReport {
    /// How many funds are over a limit.
    breaches: usize,
    /// How many are neither over a limit nor proved to be within them all.
    #[schema(required = false)]
    undetermined: usize,
    /// How many funds have an error.
    failures: usize,
    /// How many portfolios have only ever had net assets. They are neither measured nor listed.
    #[schema(required = false)]
    without_holdings: usize,
    /// Nearest to a limit first, then those with no limit, then those that failed.
    funds: Vec<FundState>,
    parameters: AllFunds,
    #[serde(flatten)]
    run_info: RunInfo,
}

impl Service {
    /// The request for all the funds that the caller may see.
    pub fn funds_request(&self, query: AllFunds, is_job: bool) -> FundsRequest {
        FundsRequest {
            query,
            portfolios: self.caller.portfolios.clone(),
            max_paths: (!is_job).then_some(self.limits.max_poll_paths),
        }
    }
}

impl Calculation for FundsRequest {
    type Report = FundsReport;

    const RUNS_IN_BATCHES: bool = false;

    fn read(fields: &mut Fields) -> Result<Self> {
        fields.take()
    }

    fn run(self, data: &VersionedData, mut run_info: RunInfo) -> Result<(FundsReport, Subject)> {
        let Self { mut query, portfolios, max_paths } = self;
        let set = SetChoice::named(data, &mut query.scenario_set)?;
        let var = VarChoice { is_asked: *query.var.get_or_insert(false), max_paths };
        let (ids, without_holdings) = wait(data.store().portfolios_with_holdings(portfolios.as_deref(), data.version))?;
        let wanted: Vec<_> = ids.iter().map(|id| (id, query.as_of)).collect();
        let mut funds = FundState::each(data, &wanted, &set, var)?;
        let is_breached = |fund: &FundState| fund.verdict == Verdict::Breached;
        funds.sort_by(|a, b| is_breached(b).cmp(&is_breached(a)).then(b.urgency().total_cmp(&a.urgency())));

        let breaches = FundState::count(&funds, Verdict::Breached);
        let undetermined = FundState::count(&funds, Verdict::Undetermined);
        let failures = funds.iter().filter(|fund| fund.has_error()).count();
        if failures > 0 {
            let message = message!(
                funds_not_measured,
                "{failures} fund(s) could not be measured in full; each has its error",
                "{failures} fundo(s) sem medição completa; cada um traz o seu erro",
                failures,
            );
            run_info.warnings.add("not_measured", message);
        }
        let latest = funds.iter().filter_map(|fund| fund.as_of).max();
        let subject = Subject { portfolio: None, as_of: latest.or(query.as_of).unwrap_or(data.today()) };
        Ok((
            FundsReport { breaches, undetermined, failures, without_holdings, funds, parameters: query, run_info },
            subject,
        ))
    }
}
