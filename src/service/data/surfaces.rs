//! Volatility surfaces as users send and read them.

use std::sync::Arc;

use cerne_engine::error::{Error, Result, require};
use cerne_engine::json::Map;
use cerne_engine::market::{Date, Factor, Market, Smile, Surface, SurfaceHistory, SurfaceName};
use cerne_engine::message;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::service::runtime::Service;
use crate::store::{SurfaceSummary, Version};

/// The volatilities of one expiry.
#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, expecting = "a smile, as an object with `expiry`, `deltas` and `volatilities`")]
pub struct SmileData {
    expiry: Date,
    /// Those of calls on the forward, as fractions.
    deltas: Vec<f64>,
    /// Annual fractions, one for each delta.
    volatilities: Vec<f64>,
}

impl SmileData {
    pub(super) fn all_of(surface: &Surface) -> Vec<Self> {
        let of_smile = |smile: &Smile| {
            let (deltas, volatilities) = smile.points().unzip();
            Self { expiry: smile.expiry, deltas, volatilities }
        };
        surface.smiles().iter().map(of_smile).collect()
    }

    fn check(self, date: Date) -> Result<Smile> {
        require!(
            self.deltas.len() == self.volatilities.len(),
            "volatilities",
            deltas_and_volatilities_differ,
            "there are {deltas} deltas and {volatilities} volatilities; give one volatility for each",
            "há {deltas} deltas e {volatilities} volatilidades; informe uma volatilidade para cada delta",
            deltas = self.deltas.len(),
            volatilities = self.volatilities.len(),
        );
        Smile::new(date, self.expiry, self.deltas.into_iter().zip(self.volatilities).collect())
    }
}

pub(super) fn check_history(by_date: Map<Date, Vec<SmileData>>) -> Result<SurfaceHistory> {
    let mut surfaces = Vec::new();
    for (date, given) in by_date.0 {
        let smiles = given.into_iter().enumerate().map(|(at, smile)| smile.check(date).map_err(|error| error.at(at)));
        let surface = smiles.collect::<Result<_>>().and_then(Surface::new);
        surfaces.push((date, Arc::new(surface.map_err(|error| error.about(date).at(date))?)));
    }
    if surfaces.is_empty() {
        return Err(Error::invalid(message!(
            surface_without_dates,
            "the surface has no date; give at least one, or leave it out",
            "a superfície não tem nenhuma data; informe ao menos uma, ou omita-a",
        )));
    }
    Ok(SurfaceHistory::new(surfaces))
}

#[derive(Serialize, ToSchema)]
pub struct SurfaceList {
    surfaces: Vec<SurfaceSummary>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct SurfaceQuery {
    /// The last surface on or before this date; by default the latest.
    date: Option<Date>,
    /// The surface as it stood at this version of the data.
    #[param(value_type = Option<i64>)]
    version: Option<Version>,
}

#[derive(Serialize, ToSchema)]
pub struct SurfaceSmiles {
    name: SurfaceName,
    /// The surface's own date.
    date: Date,
    smiles: Vec<SmileData>,
}

impl Service {
    pub async fn list_surfaces(&self) -> Result<SurfaceList> {
        Ok(SurfaceList { surfaces: self.store.list_surfaces().await? })
    }

    pub async fn surface(&self, name: SurfaceName, query: SurfaceQuery) -> Result<SurfaceSmiles> {
        self.with_data(move |data| {
            let mut market = Market::default();
            data.at_version(query.version)?.load([&Factor::volatility_of(name.underlying()).name()], &mut market)?;
            let history = market.surfaces.get(&name);
            let Some((date, surface)) = history.and_then(|history| history.last_by(query.date.unwrap_or(data.today())))
            else {
                return Err(Error::not_found(message!(
                    no_such_surface,
                    "there is no surface of {name} by that date; GET /market-data/surfaces lists those stored",
                    "não há superfície de {name} até essa data; GET /market-data/surfaces lista as armazenadas",
                    name,
                )));
            };
            Ok(SurfaceSmiles { date, smiles: SmileData::all_of(surface), name })
        })
        .await
    }
}
