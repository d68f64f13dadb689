//! `GET /leverage`: every stored fund against its limits, on one date.

use cerne_engine::error::Result;
use cerne_engine::json::Fields;
use cerne_engine::market::{Date, Name};
use cerne_engine::message;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::calculation::{Calculation, RunInfo, Subject};
use super::fund_state::FundState;
use super::scenario_choice::SetChoice;
use crate::service::runtime::{VersionedData, wait};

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
    /// Also give each fund's VaR.
    var: Option<bool>,
}

/// The request as it is stored: the funds that the caller may see are part of it.
#[derive(Serialize, Deserialize)]
pub(super) struct FundsRequest {
    pub query: AllFunds,
    pub portfolios: Option<Vec<Name>>,
}

#[derive(Serialize, ToSchema)]
pub struct FundsReport {
    /// How many funds are over a limit.
    breaches: usize,
    /// How many funds have an error.
    failures: usize,
    /// Nearest to a limit first, then those with no limit, then those that failed.
    funds: Vec<FundState>,
    parameters: AllFunds,
    #[serde(flatten)]
    run_info: RunInfo,
}

impl Calculation for FundsRequest {
    type Report = FundsReport;

    const RUNS_IN_BATCHES: bool = false;

    fn read(fields: &mut Fields) -> Result<Self> {
        fields.take()
    }

    fn run(self, data: &VersionedData, mut run_info: RunInfo) -> Result<(FundsReport, Subject)> {
        let Self { mut query, portfolios } = self;
        let set = SetChoice::named(data, &mut query.scenario_set)?;
        let with_var = *query.var.get_or_insert(false);
        let ids = wait(data.store().portfolio_ids(portfolios.as_deref(), data.version))?;
        let wanted: Vec<_> = ids.iter().map(|id| (id, query.as_of)).collect();
        let mut funds = FundState::each(data, &wanted, &set, with_var)?;
        funds.sort_by(|a, b| b.is_breached().cmp(&a.is_breached()).then(b.urgency().total_cmp(&a.urgency())));

        let breaches = funds.iter().filter(|fund| fund.is_breached()).count();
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
        Ok((FundsReport { breaches, failures, funds, parameters: query, run_info }, subject))
    }
}
