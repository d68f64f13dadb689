//! `POST /var`: a book's risk on one date, and what a trade would do to it.

use cerne_engine::error::{Result, Warnings, require};
use cerne_engine::instruments::Book;
use cerne_engine::json::Fields;
use cerne_engine::risk::gaps::Needs;
use cerne_engine::risk::over_net_assets;
use cerne_engine::risk::var::{self, Breakdown, Model, ModelSpec, VarFigures};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::calculation::{Calculation, RunInfo, Subject};
use crate::service::data::book_request::{AsOf, BookParameters, BookRequest, LoadedBook, WhatIfTrades};
use crate::service::runtime::VersionedData;

#[derive(Deserialize, ToSchema)]
pub struct VarRequest {
    #[serde(flatten)]
    book: BookRequest,
    #[serde(flatten)]
    date: AsOf,
    #[serde(flatten)]
    model: ModelSpec,
    #[serde(flatten)]
    trades: WhatIfTrades,
    #[serde(flatten)]
    options: VarOptions,
}

#[derive(Deserialize, ToSchema)]
struct VarOptions {
    /// A tag by whose values the contributions are summed.
    group_by: Option<String>,
    /// How many of the worst scenarios to list; 10 by default. The window's length lists them all.
    worst_count: Option<usize>,
    /// `false` leaves `contributions` and `factor_contributions` empty, which is quicker.
    contributions: Option<bool>,
    /// `false` leaves each `standalone_var` null, which is quicker.
    standalone: Option<bool>,
}

#[derive(Serialize, ToSchema)]
pub struct VarReport {
    #[serde(flatten)]
    figures: VarFigures,
    /// With `relative_to`: the standard deviation of the daily P&L against the benchmark over the window, times √252, as
    /// a share of net assets.
    #[serde(skip_serializing_if = "Option::is_none")]
    tracking_error: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    what_if: Option<WhatIf>,
    parameters: VarParameters,
    #[serde(flatten)]
    run_info: RunInfo,
}

#[derive(Serialize, ToSchema)]
struct VarParameters {
    #[serde(flatten)]
    model: ModelSpec,
    #[serde(flatten)]
    book: BookParameters,
    #[serde(skip_serializing_if = "Option::is_none")]
    group_by: Option<String>,
    worst_count: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    contributions: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    standalone: Option<bool>,
}

/// The book after the trades: exactly what a request for it would give.
#[derive(Serialize, ToSchema)]
#[schema(as = VarWhatIf)]
struct WhatIf {
    var: f64,
    /// VaR after the trades less VaR before.
    change: f64,
    expected_shortfall: Option<f64>,
    market_value: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<f64>)]
    var_ratio: Option<Option<f64>>,
}

impl Calculation for VarRequest {
    type Report = VarReport;

    fn read(fields: &mut Fields) -> Result<Self> {
        Ok(Self {
            book: fields.take()?,
            date: fields.take()?,
            model: fields.take()?,
            trades: fields.take()?,
            options: fields.take()?,
        })
    }

    fn run(mut self, data: &VersionedData, mut run_info: RunInfo) -> Result<(VarReport, Subject)> {
        let VarOptions { group_by, worst_count, contributions, standalone } = self.options;
        let (model, relative_to) = Model::with_benchmark(self.model, &data.limits().models())?;
        let worst_count = worst_count.unwrap_or(10);
        let most = data.limits().max_window;
        require!(
            worst_count <= most,
            "worst_count",
            worst_count_too_large,
            "`worst_count` is {worst_count}; give at most {most}",
            "`worst_count` é {worst_count}; informe no máximo {most}",
            worst_count,
            most,
        );
        let trades = self.book.trades(data, &self.trades, self.date.as_of)?;
        let mut extra = trades.as_deref().map(Book::requirements).unwrap_or_default();
        extra.quotes.extend(model.parameters.benchmark.clone());
        let mut loaded = self.book.load(data, self.date.as_of, extra)?;
        if let Some(benchmark) = &relative_to {
            loaded = loaded.relative_to(data, benchmark, model.least_depth())?;
        }
        let traded = trades.map(|trades| loaded.with_trades(data, &trades)).transpose()?;
        let needs = Needs::Moves(model.least_depth());
        let traded = traded.map(|traded| loaded.measurable(&traded, needs));
        loaded.book = loaded.measurable(&loaded.book, needs);

        let breakdown = Breakdown {
            group_by,
            worst_count,
            contributions: contributions != Some(false),
            standalone: standalone != Some(false),
        };
        let warnings = &mut run_info.warnings;
        let as_of = loaded.parameters.as_of;
        loaded.book.warn_of_age(as_of, warnings);
        let resolved = var::resolve(model.clone(), &loaded.book, &loaded.environment, as_of)?;
        let figures = var::measure(&loaded.book, &loaded.environment, as_of, &resolved, &breakdown, warnings)?;
        let mut tracking_error = None;
        if relative_to.is_some() {
            tracking_error = var::yearly_volatility(&loaded.book, &loaded.environment, as_of, &resolved)?;
        }
        let what_if = match &traded {
            Some(traded) => Some(WhatIf::measure(&loaded, traded, model, &figures, warnings)?),
            None => None,
        };

        let subject = Subject::of(&loaded.parameters);
        let parameters = VarParameters {
            // The request's one `curve_moves` is repeated with the book's parameters.
            model: ModelSpec { curve_moves: None, relative_to, ..resolved.parameters },
            book: loaded.parameters,
            group_by: breakdown.group_by,
            worst_count,
            contributions,
            standalone,
        };
        Ok((VarReport { figures, tracking_error, what_if, parameters, run_info }, subject))
    }
}

impl WhatIf {
    fn measure(
        loaded: &LoadedBook,
        traded: &Book,
        model: Model,
        before: &VarFigures,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let as_of = loaded.parameters.as_of;
        let model = var::resolve(model, traded, &loaded.environment, as_of)?;
        let mut trade_warnings = Warnings::default();
        let (after, market_value) =
            var::measure_after(traded, &loaded.environment, as_of, &model, before, &mut trade_warnings)?;
        warnings.extend_about("what_if", &trade_warnings);
        Ok(Self {
            var: after.var,
            change: after.var - before.var,
            expected_shortfall: after.es,
            market_value,
            var_ratio: over_net_assets(after.var, loaded.book.net_assets, warnings),
        })
    }
}
