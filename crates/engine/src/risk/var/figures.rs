//! What a VaR calculation replies.

use serde::Serialize;
use utoipa::ToSchema;

use super::estimate::Fit;
use crate::market::{Date, Factor, Name};
use crate::risk::gaps::Coverage;

/// VaR and expected shortfall are in the portfolio's currency and positive for a loss.
#[derive(Serialize, ToSchema)]
pub struct VarFigures {
    pub var: f64,
    /// Null, with a warning, where the fitted tail has no mean.
    pub expected_shortfall: Option<f64>,
    /// VaR over net assets, if they were given; null, with a warning, unless they are positive.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<f64>)]
    pub var_ratio: Option<Option<f64>>,
    pub market_value: f64,
    /// The last date with data on or before `as_of`.
    pub market_date: Date,
    pub data_span: DataSpan,
    pub fit: Fit,
    pub coverage: Coverage,
    /// Positions in order, then collateral. They sum to the totals.
    pub contributions: Vec<Contribution>,
    /// What is under the quotas of stored funds, at the book's share. The quotas' own lines already count it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub look_through: Vec<Contribution>,
    /// The same totals by risk factor.
    pub factor_contributions: Vec<FactorContribution>,
    /// The same totals by the tag that `group_by` names.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub groups: Option<Vec<Group>>,
    /// Worst first, before the figure is scaled by `√h`.
    pub worst_scenarios: Vec<Scenario>,
    /// How many factors moved, and how many terms between vertices were factors of their own.
    #[serde(skip)]
    pub(super) drawn: (usize, usize),
}

/// The history behind a figure.
#[derive(Serialize, ToSchema)]
pub struct DataSpan {
    /// The date of the first level used.
    pub from: Date,
    pub to: Date,
    pub moves: usize,
}

/// A part of the book: its share of the totals, and its VaR if it were held alone.
#[derive(Serialize, ToSchema)]
pub struct Share {
    pub market_value: f64,
    pub var: f64,
    pub expected_shortfall: Option<f64>,
    /// Null, with a warning, where the model does not apply to this part alone. Null also for a quota that shares what
    /// is under it with another, and with `standalone: false`.
    pub standalone_var: Option<f64>,
}

#[derive(Serialize, ToSchema)]
pub struct Contribution {
    /// In `look_through`: the fund that holds it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fund: Option<Name>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    pub name: String,
    #[serde(flatten)]
    pub share: Share,
}

#[derive(Serialize, ToSchema)]
pub struct Group {
    /// The tag's value; absent for the positions that lack the tag.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<String>,
    #[serde(flatten)]
    pub share: Share,
}

#[derive(Serialize, ToSchema)]
pub struct FactorContribution {
    pub factor: Factor,
    pub var: f64,
    pub expected_shortfall: Option<f64>,
}

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
#[schema(as = WorstScenario)]
pub struct Scenario {
    /// The date on which a historical move ended.
    pub date: Option<Date>,
    /// The number of a Monte Carlo path.
    pub path: Option<usize>,
    pub pnl: f64,
}
