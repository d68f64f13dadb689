//! `POST /cvm-profile`: the risk fields of a fund's monthly report to CVM.

use std::collections::BTreeMap;

use cerne_engine::error::{Error, Result, require};
use cerne_engine::instruments::HORIZON;
use cerne_engine::json::Fields;
use cerne_engine::message;
use cerne_engine::risk::cvm::{Profile, Readings, Value};
use cerne_engine::risk::gaps::{Coverage, Needs};
use cerne_engine::risk::stress;
use cerne_engine::risk::var::{self, Model, ModelSpec};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::calculation::{Calculation, RunInfo, Subject};
use super::scenario_choice::{SetChoice, SetUsed};
use super::stress::StressOptions;
use crate::service::data::book_request::{AsOf, BookParameters, BookRequest, LoadedBook};
use crate::service::runtime::VersionedData;

#[derive(Deserialize, ToSchema)]
pub struct ProfileRequest {
    #[serde(flatten)]
    book: BookRequest,
    #[serde(flatten)]
    date: AsOf,
    #[serde(flatten)]
    set: SetChoice,
    #[serde(flatten)]
    choices: Choices,
}

#[derive(Serialize, Deserialize, ToSchema)]
struct Choices {
    #[serde(flatten)]
    options: ProfileOptions,
    #[serde(flatten)]
    readings: Readings,
}

#[serde_with::skip_serializing_none]
#[derive(Serialize, Deserialize, ToSchema)]
struct ProfileOptions {
    /// The VaR model, always at 95% and 21 days.
    model: Option<ModelSpec>,
    /// Which day of the set's paths is the "daily" stress; 1 by default.
    stress_day: Option<usize>,
    /// The administrator's own stress scenarios, as in `POST /stress`; by default the set's, with all factors moving.
    scenarios: Option<Vec<stress::StressScenario>>,
    /// For `scenarios`, as in `POST /stress`.
    propagate: Option<bool>,
}

#[derive(Serialize, ToSchema)]
pub struct ProfileReport {
    /// Under CVM's names and in its units: `PR_` fields are percentages of net assets, and `VL_` fields are in `notional_unit`.
    fields: BTreeMap<String, Value>,
    #[schema(required = false)]
    coverage: Coverage,
    parameters: ProfileParameters,
    #[serde(flatten)]
    run_info: RunInfo,
}

#[derive(Serialize, ToSchema)]
struct ProfileParameters {
    #[serde(flatten)]
    choices: Choices,
    #[serde(flatten)]
    set: SetUsed,
    #[serde(flatten)]
    book: BookParameters,
}

impl Calculation for ProfileRequest {
    type Report = ProfileReport;

    fn read(fields: &mut Fields) -> Result<Self> {
        Ok(Self {
            book: fields.take()?,
            date: fields.take()?,
            set: fields.take()?,
            choices: Choices { options: fields.take()?, readings: fields.take()? },
        })
    }

    fn run(mut self, data: &VersionedData, mut run_info: RunInfo) -> Result<(ProfileReport, Subject)> {
        let Choices { options, readings } = &mut self.choices;
        let stress_day = *options.stress_day.get_or_insert(1);
        require!(
            (1..=HORIZON).contains(&stress_day),
            "stress_day",
            stress_day_out_of_range,
            "`stress_day` is {stress_day}; give 1 to {last}",
            "`stress_day` é {stress_day}; informe de 1 a {last}",
            stress_day,
            last = HORIZON,
        );
        require!(
            readings.betas.0.values().all(|beta| beta.abs() <= 10.0),
            "betas",
            profile_beta_out_of_range,
            "a beta is beyond ±10; give ratios, such as 1.2",
            "há um beta além de ±10; informe razões, como 1.2",
        );
        let spec = options.model.take().unwrap_or_default();
        let model = Model::fixed_by("CVM", (0.95, 21), spec, &data.limits().models())?;
        let mut extra =
            StressOptions { scenarios: options.scenarios.clone(), propagate: options.propagate }.check(data)?;
        extra.quotes.extend(model.parameters.benchmark.clone());

        let loaded = self.book.load(data, self.date.as_of, extra)?;
        let book = loaded.measurable(&loaded.book, Needs::Moves(model.least_depth()));
        let LoadedBook { mut environment, parameters, .. } = loaded;
        let as_of = parameters.as_of;
        let Some(net_assets) = book.net_assets.filter(|&assets| assets >= 0.01) else {
            let message = message!(
                profile_without_net_assets,
                "the profile is in percentages of net assets; give positive `net_assets`",
                "o perfil mensal é em percentuais do PL; informe um `net_assets` positivo",
            );
            return Err(Error::invalid(message).at("net_assets"));
        };

        let model = var::resolve(model, &book, &environment, as_of)?;
        options.model = Some(model.parameters.clone());
        let warnings = &mut run_info.warnings;
        let mut profile = Profile { fields: BTreeMap::new(), net_assets };
        book.warn_of_age(as_of, warnings);
        let (estimate, coverage) = var::measure_total(&book, &environment, as_of, &model, warnings)?;
        profile.percent("PR_VAR_CARTEIRA", estimate.var);
        profile.text("MOD_VAR", model.family());
        let (set, set_used) = self.set.load(data, &book, &mut environment, as_of, warnings)?;
        if set_used.is_generated {
            let message = message!(
                profile_on_own_scenarios,
                "CVM asks for B3's stress scenarios by name, and `PR_VARIACAO_DIARIA_COTA` and `CENARIO_FPR_*` come from \
                 Cerne's own; upload B3's as a scenario set, and name it in `scenario_set`",
                "a CVM pede os cenários de estresse da B3, identificados, e `PR_VARIACAO_DIARIA_COTA` e `CENARIO_FPR_*` vêm \
                 dos cenários do Cerne; envie os da B3 como um conjunto de cenários e indique-o em `scenario_set`",
            );
            warnings.add("not_b3_scenarios", message);
        }
        let worst_of_set =
            profile.add_market_fields(&book, &environment, as_of, (&set, stress_day), readings, warnings)?;
        let worst_pnl = match options.scenarios.as_deref() {
            Some(own) => {
                stress::run(&book, &environment, as_of, Some(own), options.propagate == Some(true), warnings)?.worst.pnl
            }
            None => worst_of_set,
        };
        profile.percent("PR_VARIACAO_DIARIA_COTA_ESTRESSE", worst_pnl);

        let subject = Subject::of(&parameters);
        let parameters = ProfileParameters { choices: self.choices, set: set_used, book: parameters };
        Ok((ProfileReport { fields: profile.fields, coverage, parameters, run_info }, subject))
    }
}
