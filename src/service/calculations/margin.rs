//! `POST /margin`: the deepest overdraft while a book is closed out.

use cerne_engine::error::Result;
use cerne_engine::json::Fields;
use cerne_engine::risk::closeout::CashFlow;
use cerne_engine::risk::scenarios::Path;
use indexmap::IndexMap;
use serde::Serialize;
use utoipa::ToSchema;

use super::calculation::{Calculation, RunInfo, Subject};
use super::close_out::{CloseOutRequest, Details, Leverage};
use crate::service::runtime::VersionedData;

#[derive(Serialize, ToSchema)]
pub struct MarginReport {
    #[serde(flatten)]
    figures: Leverage,
    /// The id of the scenario behind the required margin.
    scenario: String,
    /// The id of the scenario behind the margin call.
    margin_call_scenario: String,
    /// Of `scenario`: each factor's cumulative shock on days 1 to 10.
    #[schema(value_type = BTreeMap<String, Vec<f64>>)]
    shocks: IndexMap<String, Path>,
    /// Of `scenario`.
    cash_flows: Vec<CashFlow>,
    #[serde(flatten)]
    details: Details,
}

pub(super) struct Margin(CloseOutRequest);

impl Calculation for Margin {
    type Report = MarginReport;

    fn read(fields: &mut Fields) -> Result<Self> {
        CloseOutRequest::read(fields).map(Self)
    }

    fn run(self, data: &VersionedData, mut run_info: RunInfo) -> Result<(MarginReport, Subject)> {
        let (mut result, parameters) = self.0.close_out(data, &mut run_info.warnings)?;
        let subject = Subject::of(&parameters.book);
        let details = result.take_details(parameters, |figures| figures.required_margin, run_info);
        let deepest = result.simulation.deepest;
        let report = MarginReport {
            figures: result.figures,
            scenario: deepest.id,
            margin_call_scenario: result.simulation.margin_call_scenario,
            shocks: deepest.shocks,
            cash_flows: deepest.ladder.cash_flows,
            details,
        };
        Ok((report, subject))
    }
}
