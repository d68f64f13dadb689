//! `POST /capital-risk`: what a fund has lost at the end of its worst close-out.

use cerne_engine::error::Result;
use cerne_engine::json::Fields;
use cerne_engine::risk::closeout::Case;
use serde::Serialize;
use utoipa::ToSchema;

use super::calculation::{Calculation, RunInfo, Subject};
use super::close_out::{CloseOutRequest, Details, Leverage};
use crate::service::runtime::VersionedData;

#[derive(Serialize, ToSchema)]
pub struct CapitalRiskReport {
    #[serde(flatten)]
    figures: Leverage,
    /// The final balance in the worst scenario, with the fund's share of that of each fund in `look_through`.
    core0: f64,
    /// The same in the neutral scenario.
    mtm: f64,
    /// The id of the worst scenario: that of the lowest final balance.
    scenario: String,
    stressed: Case,
    neutral: Case,
    #[serde(flatten)]
    details: Details,
}

pub(super) struct CapitalRisk(CloseOutRequest);

impl Calculation for CapitalRisk {
    type Report = CapitalRiskReport;

    fn read(fields: &mut Fields) -> Result<Self> {
        CloseOutRequest::read(fields).map(Self)
    }

    fn run(self, data: &VersionedData, mut run_info: RunInfo) -> Result<(CapitalRiskReport, Subject)> {
        let (mut result, parameters) = self.0.close_out(data, &mut run_info.warnings)?;
        let subject = Subject::of(&parameters.book);
        let core0 = result.simulation.core0();
        let mtm = result.simulation.mtm();
        let details = result.take_details(parameters, |figures| figures.rcf, run_info);
        let stressed = result.simulation.worst;
        let neutral = result.simulation.neutral;
        let report = CapitalRiskReport {
            figures: result.figures,
            core0,
            mtm,
            scenario: stressed.id.clone(),
            stressed,
            neutral,
            details,
        };
        Ok((report, subject))
    }
}
