//! A fund's own limits, as its administrator writes them.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::error::{Error, Result, excerpt, require};
use crate::json::{self, given};
use crate::limits::ModelLimits;
use crate::market::Name;
use crate::message;
use crate::risk::concentration::HoldingClass;
use crate::risk::liquidity;
use crate::risk::stress::StressScenario;
use crate::risk::var::{Model, ModelSpec};

/// The ids of the two limits that a snapshot sets with fields of their own.
pub const MARGIN_ID: &str = "margin";
pub const VAR_LIMIT_ID: &str = "var_limit";

const MOST_LIMITS: usize = 50;
const MOST_SCENARIOS: usize = 50;

/// What a limit caps, as a share of net assets. `margin` is only in replies: a snapshot sets it with `margin_limit`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Measure {
    Var,
    Stress,
    Pvbp,
    GrossExposure,
    Share,
    IssuerShare,
    Liquidity,
    Margin,
}

/// `art_44` is CVM 175's caps by kind of issuer: 20% for a bank, 10% for a listed company and 5% for any other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub enum Preset {
    #[serde(rename = "art_44")]
    Article44,
}

/// One of a fund's own limits. A field that its measure does not use is refused.
#[serde_with::skip_serializing_none]
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, expecting = "a limit, as an object with `id`, `measure` and `max`")]
pub struct OwnLimit {
    /// Its breaches are followed by this from one snapshot to the next.
    pub id: Name,
    pub measure: Measure,
    /// A fraction of net assets. Required, unless there is a `preset`.
    pub max: Option<f64>,
    /// For `var`; by default historical, one day at 99%.
    pub model: Option<ModelSpec>,
    /// For `stress`; by default the named crises.
    pub scenarios: Option<Vec<StressScenario>>,
    /// For `stress`, as in `POST /stress`.
    pub propagate: Option<bool>,
    /// For `share`. Give this or `tag`.
    pub class: Option<HoldingClass>,
    /// For `share`: a tag's name. With no `value`, the largest of its groups is tested.
    pub tag: Option<String>,
    pub value: Option<String>,
    /// For `issuer_share`, in place of `max`.
    pub preset: Option<Preset>,
    /// For `liquidity`, as in `POST /liquidity`. The largest shortfall on these days is tested.
    pub days: Option<Vec<u32>>,
    pub redemptions: Option<Vec<f64>>,
    pub participation: Option<f64>,
}

impl Measure {
    fn fields(self) -> &'static [&'static str] {
        match self {
            Self::Var => &["model"],
            Self::Stress => &["scenarios", "propagate"],
            Self::Share => &["class", "tag", "value"],
            Self::IssuerShare => &["preset"],
            Self::Liquidity => &["days", "redemptions", "participation"],
            Self::Pvbp | Self::GrossExposure | Self::Margin => &[],
        }
    }

    /// A higher `max` is a percentage that was meant as a fraction.
    fn highest(self) -> f64 {
        match self {
            Self::Pvbp => 0.01,
            Self::GrossExposure => 9.99,
            _ => 1.0,
        }
    }
}

/// Checks the `limits` of a snapshot or a request.
pub fn check(own_limits: &[OwnLimit], limits: &ModelLimits) -> Result<()> {
    require!(
        own_limits.len() <= MOST_LIMITS,
        "limits",
        too_many_own_limits,
        "there are {count} limits; give at most {most}",
        "há {count} limites; informe no máximo {most}",
        count = own_limits.len(),
        most = MOST_LIMITS,
    );
    let mut ids = BTreeSet::from([MARGIN_ID, VAR_LIMIT_ID]);
    for (place, own) in own_limits.iter().enumerate() {
        let mut checked = || {
            require!(
                ids.insert(&own.id),
                "id",
                own_limit_id_taken,
                "the id {id} is taken; give each limit its own, other than `margin` and `var_limit`",
                "o id {id} já está em uso; dê a cada limite um id próprio, diferente de `margin` e `var_limit`",
                id = excerpt(&own.id),
            );
            own.check(limits)
        };
        checked().map_err(|error| error.about(format!("limits[{place}]")).at(place).at("limits"))?;
    }
    Ok(())
}

impl OwnLimit {
    fn check(&self, limits: &ModelLimits) -> Result<()> {
        let measure = json::name_of(&self.measure);
        let mut fields =
            given!(self, model, scenarios, propagate, class, tag, value, preset, days, redemptions, participation);
        if let Some(field) = fields.find(|field| !self.measure.fields().contains(field)) {
            let message = message!(
                own_limit_field_unused,
                "the measure `{measure}` has no `{field}`; remove it",
                "a medida `{measure}` não tem `{field}`; remova o campo",
                measure,
                field,
            );
            return Err(Error::invalid(message).at(field));
        }
        self.check_max()?;
        match self.measure {
            Measure::Var => Model::with_benchmark(self.model.clone().unwrap_or_default(), limits)
                .map(drop)
                .map_err(|error| error.at("model")),
            Measure::Stress => self.check_scenarios(),
            Measure::Share => {
                require!(
                    self.class.is_some() != self.tag.is_some() && (self.value.is_none() || self.tag.is_some()),
                    "class",
                    share_needs_class_or_tag,
                    "a `share` is of a `class`, or of a `tag` and perhaps its `value`; give one of the two",
                    "uma medida `share` é de uma `class`, ou de uma `tag` e, se quiser, do seu `value`; informe uma das duas",
                );
                Ok(())
            }
            Measure::Liquidity => liquidity::check(
                self.days.as_deref().unwrap_or(&liquidity::USUAL_DAYS),
                self.redemptions.as_deref(),
                self.participation.unwrap_or(liquidity::USUAL_PARTICIPATION),
            ),
            Measure::Pvbp | Measure::GrossExposure | Measure::IssuerShare => Ok(()),
            Measure::Margin => {
                let message = message!(
                    margin_is_no_own_limit,
                    "the margin limit is not one of `limits`; set `fund_class` or `margin_limit`",
                    "o limite de margem não entra em `limits`; defina `fund_class` ou `margin_limit`",
                );
                Err(Error::invalid(message).at("measure"))
            }
        }
    }

    fn check_max(&self) -> Result<()> {
        require!(
            self.max.is_some() != self.preset.is_some(),
            "max",
            own_limit_needs_max,
            "give `max`, as a fraction of net assets, or for `issuer_share` a `preset` in its place",
            "informe `max`, como fração do PL, ou, para `issuer_share`, um `preset` em seu lugar",
        );
        let max = self.max.unwrap_or(0.0);
        let highest = self.measure.highest();
        require!(
            (0.0..=highest).contains(&max),
            "max",
            own_limit_max_out_of_range,
            "`max` is {max}; give a fraction of net assets from 0 to {highest}, as 0.10 is for 10%",
            "`max` é {max}; informe uma fração do PL de 0 a {highest}, como 0.10 para 10%",
            max,
            highest,
        );
        Ok(())
    }

    fn check_scenarios(&self) -> Result<()> {
        let Some(scenarios) = &self.scenarios else { return Ok(()) };
        require!(
            (1..=MOST_SCENARIOS).contains(&scenarios.len()),
            "scenarios",
            own_limit_scenario_count,
            "there are {count} scenarios; give 1 to {most}, or leave them out for the named crises",
            "há {count} cenários; informe de 1 a {most}, ou omita o campo para usar as crises históricas",
            count = scenarios.len(),
            most = MOST_SCENARIOS,
        );
        let check = |(place, scenario): (usize, &StressScenario)| {
            scenario.check().map_err(|error| error.at(place).at("scenarios"))
        };
        scenarios.iter().enumerate().try_for_each(check)
    }
}
