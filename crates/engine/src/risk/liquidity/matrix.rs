//! ANBIMA's matrix of the share of a fund's net assets that investors redeem, by class, kind of investor and term.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::error::{Error, Result};
use crate::risk::closeout::FundClass;
use crate::{json, message};

/// ANBIMA's classes. By default a fund has the one that is named as its `fund_class` is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum MatrixClass {
    FixedIncome,
    FixedIncomeDi,
    FixedIncomeCredit,
    Fx,
    Equity,
    Multimarket,
    PensionFixedIncome,
    PensionMultimarket,
}

/// ANBIMA's kinds of investor: Varejo, Private, PJ, EFPC, Institucionais and Outros.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum InvestorSegment {
    Retail,
    Private,
    Corporate,
    PensionFund,
    Institutional,
    Other,
}

/// How ANBIMA averaged past redemptions: plainly, which is the default, or with a decay of 0.94 or 0.97.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum MatrixMetric {
    #[default]
    Mean,
    #[serde(rename = "ewma_94")]
    Ewma94,
    #[serde(rename = "ewma_97")]
    Ewma97,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct MatrixRow {
    pub class: MatrixClass,
    pub segment: InvestorSegment,
    pub metric: MatrixMetric,
    /// In business days.
    pub term: u32,
    pub share: f64,
}

#[derive(Default, Serialize, Deserialize)]
pub struct RedemptionMatrix(pub Vec<MatrixRow>);

impl From<FundClass> for MatrixClass {
    fn from(class: FundClass) -> Self {
        match class {
            FundClass::FixedIncome => Self::FixedIncome,
            FundClass::Fx => Self::Fx,
            FundClass::Equity => Self::Equity,
            FundClass::Multimarket => Self::Multimarket,
        }
    }
}

impl RedemptionMatrix {
    /// The share that is redeemed by each day. A day between two of the matrix's terms takes the later one, and a fund
    /// of no stated segment takes the segment that redeems most.
    pub fn redemptions(
        &self,
        (class, segment, metric): (MatrixClass, Option<InvestorSegment>, MatrixMetric),
        days: &[u32],
    ) -> Result<Vec<f64>> {
        let is_wanted = |row: &&MatrixRow| {
            row.class == class && row.metric == metric && segment.is_none_or(|own| own == row.segment)
        };
        let rows: Vec<&MatrixRow> = self.0.iter().filter(is_wanted).collect();
        let Some(longest) = rows.iter().map(|row| row.term).max() else {
            return Err(Error::not_applicable(message!(
                matrix_lacks_fund,
                "ANBIMA's matrix has no row for {wanted}; choose another `matrix_class` or `investor_segment`, or give `redemptions`",
                "a matriz da ANBIMA não tem linha para {wanted}; escolha outro `matrix_class` ou `investor_segment`, ou informe `redemptions`",
                wanted =
                    [Some(json::name_of(&class)), segment.as_ref().map(json::name_of), Some(json::name_of(&metric))]
                        .into_iter()
                        .flatten()
                        .collect::<Vec<_>>()
                        .join(", "),
            )));
        };
        let share_by = |&day: &u32| {
            let Some(term) = rows.iter().map(|row| row.term).filter(|&term| term >= day).min() else {
                let message = message!(
                    day_beyond_matrix,
                    "ANBIMA's matrix ends at {longest} business days; remove {day} from `days`, or give `redemptions`",
                    "a matriz da ANBIMA vai até {longest} dias úteis; remova {day} de `days`, ou informe `redemptions`",
                    longest,
                    day,
                );
                return Err(Error::invalid(message).at("days"));
            };
            // What has been redeemed does not come back, and no more than all can be.
            Ok(rows.iter().filter(|row| row.term <= term).map(|row| row.share).fold(0.0, f64::max).min(1.0))
        };
        days.iter().map(share_by).collect()
    }
}
