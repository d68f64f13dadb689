//! Volatility surfaces, a row for each date and version.

use std::ops::RangeInclusive;
use std::sync::Arc;

use cerne_engine::market::{Date, Smile, Surface, SurfaceName};
use serde::Serialize;
use sqlx::FromRow;
use utoipa::ToSchema;

use super::types::{Sql, ToSql};
use super::{Result, Revision, Store, Version};

#[derive(Serialize, ToSchema, FromRow)]
pub struct SurfaceSummary {
    #[sqlx(try_from = "Sql<SurfaceName>")]
    pub name: SurfaceName,
    /// The first date.
    #[sqlx(try_from = "Sql<Date>")]
    pub from: Date,
    /// The last date.
    #[sqlx(try_from = "Sql<Date>")]
    pub to: Date,
    /// How many dates it has.
    pub count: i64,
}

/// One date's surface. The three arrays have an item for each point, and an expiry's points are together.
#[derive(FromRow)]
struct SurfaceRow {
    #[sqlx(try_from = "Sql<Date>")]
    date: Date,
    #[sqlx(try_from = "Sql<Vec<Date>>")]
    expiries: Vec<Date>,
    deltas: Vec<f64>,
    volatilities: Vec<f64>,
}

impl SurfaceRow {
    fn of(date: Date, surface: &Surface) -> Self {
        let mut row = Self { date, expiries: Vec::new(), deltas: Vec::new(), volatilities: Vec::new() };
        for smile in surface.smiles() {
            for (delta, volatility) in smile.points() {
                row.expiries.push(smile.expiry);
                row.deltas.push(delta);
                row.volatilities.push(volatility);
            }
        }
        row
    }

    fn surface(self) -> Result<Option<Surface>> {
        if self.deltas.is_empty() {
            return Ok(None);
        }
        let mut points = self.deltas.into_iter().zip(self.volatilities);
        let mut smiles = Vec::new();
        for same in self.expiries.chunk_by(|one, next| one == next) {
            smiles.push(Smile::new(self.date, same[0], points.by_ref().take(same.len()).collect())?);
        }
        Ok(Some(Surface::new(smiles)?))
    }
}

impl Store {
    /// The surfaces that changed after a version, each with its latest.
    pub async fn surface_versions(&self, after: Version) -> Result<Vec<(SurfaceName, Version)>> {
        let sql = "SELECT name, max(version) FROM surfaces WHERE version > $1 GROUP BY name";
        let rows: Vec<(Sql<SurfaceName>, Version)> = sqlx::query_as(sql).bind(after).fetch_all(&self.pool).await?;
        Ok(rows.into_iter().map(|(Sql(name), version)| (name, version)).collect())
    }

    /// What was written to a surface after `since` and up to `until`, oldest version first. `None` withdraws a date.
    pub async fn surface_changes(
        &self,
        name: &SurfaceName,
        since: Version,
        until: Version,
    ) -> Result<Vec<(Date, Option<Arc<Surface>>)>> {
        let sql = "SELECT date, expiries, deltas, volatilities FROM surfaces
                   WHERE name = $1 AND version > $2 AND version <= $3 ORDER BY version";
        let rows: Vec<SurfaceRow> =
            sqlx::query_as(sql).bind(name.sql()).bind(since).bind(until).fetch_all(&self.pool).await?;
        rows.into_iter().map(|row| Ok((row.date, row.surface()?.map(Arc::new)))).collect()
    }

    pub async fn list_surfaces(&self) -> Result<Vec<SurfaceSummary>> {
        let sql = r#"SELECT name, min(date) AS "from", max(date) AS "to", count(*) AS count
                     FROM (SELECT DISTINCT ON (name, date) name, date, deltas <> '{}' AS stands FROM surfaces ORDER BY name, date, version DESC) AS latest
                     WHERE stands GROUP BY name ORDER BY name"#;
        Ok(sqlx::query_as(sql).fetch_all(&self.pool).await?)
    }
}

impl Revision {
    /// Withdraws the dates in a range, and counts them.
    pub async fn withdraw_surfaces(&mut self, name: &SurfaceName, dates: RangeInclusive<Date>) -> Result<usize> {
        let sql = "INSERT INTO surfaces (name, date, version, expiries, deltas, volatilities) SELECT $1, date, $4, '{}', '{}', '{}'
                   FROM (SELECT DISTINCT ON (date) date, deltas FROM surfaces WHERE name = $1 AND date BETWEEN $2 AND $3
                         ORDER BY date, version DESC) AS latest WHERE deltas <> '{}'";
        self.write(
            sqlx::query(sql).bind(name.sql()).bind(dates.start().sql()).bind(dates.end().sql()).bind(self.version),
        )
        .await
    }

    /// Stores a date's surface unless it is there already. `None` if the date is new, else whether it was the same.
    pub async fn put_surface(&mut self, name: &SurfaceName, date: Date, surface: &Surface) -> Result<Option<bool>> {
        let row = SurfaceRow::of(date, surface);
        let sql = "WITH stored AS (
                       SELECT expiries = $4 AND deltas = $5 AND volatilities = $6 AS same, deltas <> '{}' AS stands
                       FROM surfaces WHERE name = $1 AND date = $2 ORDER BY version DESC LIMIT 1
                   ), written AS (
                       INSERT INTO surfaces (name, date, version, expiries, deltas, volatilities)
                       SELECT $1, $2, $3, $4, $5, $6 WHERE NOT EXISTS (SELECT FROM stored WHERE same)
                   )
                   SELECT same FROM stored WHERE stands";
        let query = sqlx::query_scalar(sql).bind(name.sql()).bind(date.sql()).bind(self.version);
        let query = query.bind(row.expiries.sql()).bind(row.deltas).bind(row.volatilities);
        let same = query.fetch_optional(&mut *self.transaction).await?;
        self.changed |= same != Some(true);
        Ok(same)
    }
}
