//! A VaR model as users write it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::market::{CurveMoves, RateChanges, Returns, Symbol};
use crate::math::tail::Quantile;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = Method)]
pub enum MethodName {
    Parametric,
    Ewma,
    Historical,
    AgeWeighted,
    VolatilityWeighted,
    MonteCarlo,
    Diagonal,
    DiagonalSimplified,
    Evt,
    CornishFisher,
    Garch,
    GarchEvt,
    Recommended,
}

/// How a longer horizon is reached: the one-day figure times `√h`, or overlapping `h`-day moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Scaling {
    SqrtTime,
    Overlapping,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Mean {
    Zero,
    Sample,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Distribution {
    Normal,
    StudentT,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Covariance {
    Sample,
    Ewma,
}

/// A VaR model. A parameter that the method does not use is refused; replies repeat all that it used.
#[serde_with::skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, expecting = "a model, as an object")]
#[schema(as = Model)]
pub struct ModelSpec {
    /// `historical` by default. `recommended` is the one to use without a study of your own; replies say what it became.
    pub method: Option<MethodName>,
    /// A fraction from 0.5 to below 1; 0.99 by default.
    pub confidence: Option<f64>,
    /// The number of moves; 250 by default.
    pub window: Option<usize>,
    /// In business days; 1 by default.
    pub horizon_days: Option<usize>,
    /// `sqrt_time` by default; `overlapping` is for `historical`, `age_weighted` and `evt`.
    pub scaling: Option<Scaling>,
    /// Lets the horizon's days pass, so that options decay and expire and payments accrue; `false` by default. It is
    /// not for the linear methods.
    pub ageing: Option<bool>,
    /// `simple` by default. Monte Carlo always draws log returns.
    pub returns: Option<Returns>,
    /// `absolute` by default.
    pub rate_changes: Option<RateChanges>,
    /// For this model alone; by default the request's.
    pub curve_moves: Option<CurveMoves>,
    /// For methods that rank equally likely losses; `linear` by default.
    pub quantile: Option<Quantile>,
    /// For `parametric`, `cornish_fisher` and `monte_carlo`; `zero` by default.
    pub mean: Option<Mean>,
    /// For `parametric`, `ewma` and `monte_carlo`; `normal` by default.
    pub distribution: Option<Distribution>,
    /// Of `student_t`, which is scaled to unit variance; over 2, and 5 by default.
    pub degrees_of_freedom: Option<f64>,
    /// The weight of a day against the next: 0.98 for `age_weighted`, otherwise 0.94.
    pub decay: Option<f64>,
    /// For `monte_carlo`; `sample` by default.
    pub covariance: Option<Covariance>,
    /// For `monte_carlo`; 10,000 by default.
    pub paths: Option<usize>,
    /// For `monte_carlo`; 0 by default. One seed gives one figure on any number of threads.
    pub seed: Option<u64>,
    /// The index that the diagonal methods regress on.
    pub benchmark: Option<Symbol>,
    /// How many of the worst losses the Pareto tail is fitted to; by default 5% of the window, and at least 25.
    pub tail_size: Option<usize>,
    /// For `evt`, in place of `tail_size`: the loss above which the tail is fitted, in the unit of `fit.threshold`.
    pub threshold: Option<f64>,
    /// A benchmark, such as `IBOV` or `CDI`. The figures are then of the book less its net assets held in that benchmark.
    /// It is for `POST /var` and for a fund's own VaR and limits.
    pub relative_to: Option<Symbol>,
}

impl ModelSpec {
    /// Another method on the same question. The parameters that belong to the first method are dropped.
    pub fn with_method(self, method: MethodName) -> Self {
        let Self { confidence, window, horizon_days, relative_to, .. } = self;
        let window = window.filter(|_| method != MethodName::Recommended);
        Self { method: Some(method), confidence, window, horizon_days, relative_to, ..Self::default() }
    }
}
