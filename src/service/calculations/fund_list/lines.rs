//! What a list asks of each fund, and the measuring of its lines.

use std::sync::Arc;

use cerne_engine::error::{Error, Result};
use cerne_engine::json;
use cerne_engine::market::{Date, Name};
use serde::{Deserialize, Serialize};
use serde_json::value::to_raw_value;
use sha2::{Digest, Sha256};

use crate::service::calculations::fund_state::{FundState, WORK_PER_STATE};
use crate::service::calculations::fund_var::VarChoice;
use crate::service::calculations::scenario_choice::SetChoice;
use crate::service::runtime::{ENGINE_VERSION, Inputs, VersionedData, in_lanes};
use crate::store::FundLine;

#[derive(Serialize, Deserialize)]
pub struct Question {
    pub as_of: Option<Date>,
    pub scenario_set: Option<Name>,
    /// Whether the VaR is wanted of a fund that has no limit on it.
    pub var: bool,
    /// Those that the caller sees, which are also the only ones that are looked through. `None` for all.
    pub portfolios: Option<Vec<Name>>,
    pub max_paths: Option<usize>,
}

impl Question {
    /// A digest of all but the stored data that a line depends on, which is the same in processes that would agree.
    pub fn id(&self, data: &VersionedData) -> Result<[u8; 32]> {
        let limits = data.limits();
        let sizes = [
            limits.max_positions,
            limits.max_text_bytes,
            limits.max_work,
            limits.max_paths,
            limits.max_window,
            limits.max_scenarios,
            limits.max_scenario_paths,
        ];
        Ok(Sha256::digest(format!("{ENGINE_VERSION} {} {sizes:?} {}", data.today(), json::write(self)?)).into())
    }

    /// In the order of `funds`.
    pub fn measure(&self, data: &VersionedData, funds: &[Name]) -> Result<Vec<Arc<FundLine>>> {
        let set = SetChoice::of(&self.scenario_set)?;
        let steps = data.progress.steps(funds.len());
        let line_of = |fund: &Name| steps.next().and_then(|()| self.line(data, fund, &set)).map(Arc::new);
        data.progress.spend(WORK_PER_STATE * funds.len() as f64, || in_lanes(funds, line_of))
    }

    fn line(&self, data: &VersionedData, portfolio: &Name, set: &SetChoice) -> Result<FundLine> {
        let own =
            VersionedData { inputs: Inputs::noting(), opened_funds: data.opened_funds.for_part(), ..data.clone() };
        let var = VarChoice { is_asked: self.var, max_paths: self.max_paths, with_traffic_light: false };
        let state = FundState::new(&own, portfolio, self.as_of, set, var)?;
        if state.standing.has_any_error() {
            // If it is the whole list that is over `--max-work`, that is no fault of this fund, and must not be kept as one.
            data.progress.spend(0.0, || Ok(()))?;
        }
        Ok(FundLine {
            portfolio: portfolio.clone(),
            version: data.version,
            inputs: own.inputs.hashes(),
            opened: own.opened_funds.names(),
            verdict: state.standing.verdict,
            urgency: state.standing.urgency(),
            has_error: state.standing.has_error(),
            as_of: state.as_of,
            search_text: format!(
                "{} {}",
                search_text(portfolio),
                search_text(state.name.as_deref().unwrap_or_default())
            ),
            state: to_raw_value(&state).map_err(Error::internal)?.into(),
        })
    }
}

/// Lower-case letters and digits, so that `ações` finds `ACOES`, and a CNPJ is found with its points or without.
pub fn search_text(text: &str) -> String {
    deunicode::deunicode(text).chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}
