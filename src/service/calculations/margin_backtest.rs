//! `POST /margin/backtest`: how often margin would have covered the close-out that followed.

use std::collections::BTreeMap;

use cerne_engine::error::Result;
use cerne_engine::instruments::DataRequirements;
use cerne_engine::json::Fields;
use cerne_engine::market::{Date, Factor};
use cerne_engine::risk::closeout::coverage::{CoverageFigures, Rebuild, Study};
use cerne_engine::risk::closeout::{Defaults, FundRules};
use cerne_engine::risk::gaps::{Coverage, Needs, Reach, hold_young_rates_still};
use cerne_engine::risk::scenarios::{Recipe, Scenarios};
use cerne_engine::securities::Securities;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::calculation::{Calculation, RunInfo, Subject};
use super::close_out::StrategyChoice;
use super::scenario_choice::{factors_of, load_carry_curves};
use crate::service::data::book_request::{BookParameters, BookRequest};
use crate::service::data::date_range::date_range;
use crate::service::data::gaps::all_measurable;
use crate::service::data::generation::Generation;
use crate::service::runtime::VersionedData;

#[derive(Deserialize, ToSchema)]
pub struct CoverageRequest {
    #[serde(flatten)]
    book: BookRequest,
    #[serde(flatten)]
    options: CoverageOptions,
    #[serde(flatten)]
    strategy: StrategyChoice,
}

#[derive(Serialize, Deserialize, ToSchema)]
struct CoverageOptions {
    /// The first date of default.
    from: Date,
    /// The last date of default.
    to: Date,
    /// How each set is built.
    #[serde(default)]
    generate: Recipe,
    #[serde(default)]
    rebuild: Rebuild,
    /// By default the latest snapshot's, or unlimited.
    #[serde(skip_serializing_if = "Option::is_none")]
    liquidity_cap: Option<f64>,
}

#[derive(Serialize, ToSchema)]
pub struct CoverageReport {
    #[serde(flatten)]
    figures: CoverageFigures,
    /// How much of the last book is measured, on the last date.
    #[serde(skip_serializing_if = "Option::is_none")]
    book_coverage: Option<Coverage>,
    parameters: CoverageParameters,
    #[serde(flatten)]
    run_info: RunInfo,
}

#[derive(Serialize, ToSchema)]
struct CoverageParameters {
    #[serde(flatten)]
    options: CoverageOptions,
    #[serde(flatten)]
    strategy: StrategyChoice,
    #[serde(flatten)]
    book: BookParameters,
    close_out_defaults: Defaults,
}

impl Calculation for CoverageRequest {
    type Report = CoverageReport;

    fn read(fields: &mut Fields) -> Result<Self> {
        Ok(Self { book: fields.take()?, options: fields.take()?, strategy: fields.take()? })
    }

    fn run(self, data: &VersionedData, mut run_info: RunInfo) -> Result<(CoverageReport, Subject)> {
        let Self { book: mut request, mut options, mut strategy } = self;
        let CoverageOptions { from, to, .. } = options;
        date_range(Some(from), Some(to))?;
        FundRules { liquidity_cap: options.liquidity_cap, ..FundRules::default() }.check()?;
        let (books, mut environment) = request.load_range(data, from, to, DataRequirements::default())?;
        let books = all_measurable(books, &environment, (from, to), Needs::ANY_MOVES);
        let books = all_measurable(books, &environment, (from, to), Needs::FOR_SCENARIOS);
        // The first set may be as of the end of the year before.
        hold_young_rates_still(&mut environment, from.plus_days(-366));
        if let Some(portfolio) = &request.portfolio {
            let stored_cap = data.snapshot(portfolio, to)?.snapshot.rules.liquidity_cap;
            options.liquidity_cap = options.liquidity_cap.or(stored_cap);
        }
        options.generate = options.generate.with_defaults();

        let factors: Vec<Factor> = books.iter().flat_map(|book| factors_of(book)).collect();
        let securities = books.iter().fold(Securities::default(), |earlier, book| book.securities.with(&earlier));
        load_carry_curves(data, &factors, &securities, &mut environment)?;
        let generation = Generation::of(options.generate.clone());
        let inputs = generation.inputs(data, &environment, &factors, &securities)?;
        let scenarios_as_of = |eve| {
            let generator = generation.generator(data, &inputs, eve, BTreeMap::new());
            Ok(Scenarios::Generated(Box::new(generator.map_err(|error| error.at("generate"))?)))
        };

        let defaults = data.close_out_defaults()?;
        let study = Study {
            scenarios_as_of: &scenarios_as_of,
            rebuild: options.rebuild,
            defaults: &defaults,
            strategy: strategy.settle(data),
            liquidity_cap: options.liquidity_cap,
        };
        let figures = study.run(&books, &environment, (from, to), &mut run_info.warnings)?;

        let last_book = &books[books.len() - 1];
        let parameters = CoverageParameters {
            options,
            strategy,
            book: request.parameters(&environment, last_book, to),
            close_out_defaults: defaults.for_book(last_book),
        };
        let subject = Subject::of(&parameters.book);
        let book_coverage = Coverage::on_date(last_book, &environment, to, Reach::CloseOut).ok();
        Ok((CoverageReport { figures, book_coverage, parameters, run_info }, subject))
    }
}
