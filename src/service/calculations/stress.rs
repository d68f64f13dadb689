//! `POST /stress`: a book under shocks and replays.

use std::sync::Arc;

use cerne_engine::error::{Result, Warnings, require};
use cerne_engine::instruments::{Book, DataRequirements};
use cerne_engine::json::Fields;
use cerne_engine::limits::at_most;
use cerne_engine::market::Factor;
use cerne_engine::risk::gaps::Needs;
use cerne_engine::risk::stress::{self, StressFigures, StressScenario};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::calculation::{Calculation, RunInfo, Subject};
use crate::service::data::book_request::{AsOf, BookParameters, BookRequest, LoadedBook};
use crate::service::runtime::VersionedData;

#[derive(Deserialize, ToSchema)]
pub struct StressRequest {
    #[serde(flatten)]
    book: BookRequest,
    #[serde(flatten)]
    date: AsOf,
    #[serde(flatten)]
    options: StressOptions,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub(super) struct StressOptions {
    /// By default, every named crisis that the book's history covers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scenarios: Option<Vec<StressScenario>>,
    /// Moves the factors that a scenario's shocks leave still, by their regression on the shocked ones over the last 250
    /// days; `false` by default.
    pub propagate: Option<bool>,
}

#[derive(Serialize, ToSchema)]
pub struct StressReport {
    #[serde(flatten)]
    figures: StressFigures,
    parameters: StressParameters,
    #[serde(flatten)]
    run_info: RunInfo,
}

#[derive(Serialize, ToSchema)]
struct StressParameters {
    #[serde(flatten)]
    options: StressOptions,
    #[serde(flatten)]
    book: BookParameters,
}

impl StressOptions {
    /// Given shocks move a holding that has no history, and a replay or a regression does not.
    fn needs(&self) -> Needs {
        let are_all_given =
            self.scenarios.as_ref().is_some_and(|scenarios| !scenarios.iter().any(StressScenario::is_replay));
        if are_all_given && self.propagate != Some(true) { Needs::Price } else { Needs::ANY_MOVES }
    }

    /// The book as it was measured, and its figures. The options gain their defaults.
    pub fn apply(&mut self, loaded: &LoadedBook, warnings: &mut Warnings) -> Result<(Arc<Book>, StressFigures)> {
        let book = loaded.measurable(&loaded.book, self.needs());
        let propagate = *self.propagate.get_or_insert(false);
        let scenarios = self.scenarios.as_deref();
        let figures = stress::run(&book, &loaded.environment, loaded.parameters.as_of, scenarios, propagate, warnings)?;
        Ok((book, figures))
    }

    /// The data that the scenarios need besides the book's.
    pub fn check(&self, data: &VersionedData) -> Result<DataRequirements> {
        let Some(scenarios) = &self.scenarios else { return Ok(DataRequirements::default()) };
        require!(
            !scenarios.is_empty(),
            "scenarios",
            stress_without_scenarios,
            "`scenarios` is empty; give at least one, or leave it out for the named crises",
            "`scenarios` está vazio; informe ao menos um cenário, ou omita o campo para usar as crises históricas",
        );
        at_most(scenarios.len(), data.limits().max_models, "`scenarios`", "max-models")
            .map_err(|error| error.at("scenarios"))?;
        let curves = scenarios.iter().filter_map(|scenario| Some(scenario.meeting_path.as_ref()?.curve()));
        let mut requirements = DataRequirements { minor_curves: curves.collect(), ..DataRequirements::default() };
        if self.propagate == Some(true) {
            // The shocked factors need not be in the book, and a name may be a series', a curve's or a vertex's.
            for name in scenarios.iter().flat_map(|scenario| &scenario.shocks).flat_map(|shocks| shocks.0.keys()) {
                let vertex = Factor::parse(name).ok().flatten();
                let curve = vertex.as_ref().and_then(Factor::curve).cloned();
                requirements.minor_curves.push(curve.unwrap_or_else(|| name.clone().into()));
                requirements.quotes.push(name.clone());
            }
        }
        Ok(requirements)
    }
}

impl Calculation for StressRequest {
    type Report = StressReport;

    fn read(fields: &mut Fields) -> Result<Self> {
        Ok(Self { book: fields.take()?, date: fields.take()?, options: fields.take()? })
    }

    fn run(mut self, data: &VersionedData, mut run_info: RunInfo) -> Result<(StressReport, Subject)> {
        let extra = self.options.check(data)?;
        let loaded = self.book.load(data, self.date.as_of, extra)?;
        let (_, figures) = self.options.apply(&loaded, &mut run_info.warnings)?;
        let parameters = loaded.parameters;
        let subject = Subject::of(&parameters);
        let parameters = StressParameters { options: self.options, book: parameters };
        Ok((StressReport { figures, parameters, run_info }, subject))
    }
}
