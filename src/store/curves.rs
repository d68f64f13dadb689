//! Curves, a row for each date and version.

use std::ops::RangeInclusive;
use std::sync::Arc;

use cerne_engine::market::{Curve, CurveBasis, CurveName, Date};
use serde::Serialize;
use sqlx::FromRow;
use utoipa::ToSchema;

use super::types::{Sql, ToSql};
use super::{Result, Revision, Store, Version};

#[derive(Serialize, ToSchema, FromRow)]
pub struct CurveSummary {
    #[sqlx(try_from = "Sql<CurveName>")]
    name: CurveName,
    /// The first date.
    #[sqlx(try_from = "Sql<Date>")]
    from: Date,
    /// The last date.
    #[sqlx(try_from = "Sql<Date>")]
    to: Date,
    /// How many dates it has.
    count: i64,
}

/// One date's curve, as it was quoted.
#[derive(FromRow)]
struct CurveRow {
    #[sqlx(try_from = "Sql<Date>")]
    date: Date,
    #[sqlx(try_from = "Sql<CurveBasis>")]
    basis: CurveBasis,
    terms: Vec<i32>,
    rates: Vec<f64>,
}

impl Store {
    /// The curves that changed after a version, each with its latest.
    pub async fn curve_versions(&self, after: Version) -> Result<Vec<(CurveName, Version)>> {
        let sql = "SELECT name, max(version) FROM curves WHERE version > $1 GROUP BY name";
        let rows: Vec<(Sql<CurveName>, Version)> = sqlx::query_as(sql).bind(after).fetch_all(&self.pool).await?;
        Ok(rows.into_iter().map(|(Sql(name), version)| (name, version)).collect())
    }

    /// What was written to a curve after `since` and up to `until`, oldest version first. `None` withdraws a date.
    pub async fn curve_changes(
        &self,
        name: &CurveName,
        since: Version,
        until: Version,
    ) -> Result<Vec<(Date, Option<Arc<Curve>>)>> {
        let sql =
            "SELECT date, basis, coalesce(quoted_terms, business_days) AS terms, coalesce(quoted_rates, rates) AS rates
                   FROM curves WHERE name = $1 AND version > $2 AND version <= $3 ORDER BY version";
        let rows: Vec<CurveRow> =
            sqlx::query_as(sql).bind(name.sql()).bind(since).bind(until).fetch_all(&self.pool).await?;
        let mut curves = Vec::with_capacity(rows.len());
        for row in rows {
            let points: Vec<_> = row.terms.into_iter().map(i32::unsigned_abs).zip(row.rates).collect();
            let curve = (!points.is_empty()).then(|| Curve::with_basis(row.date, row.basis, points)).transpose()?;
            curves.push((row.date, curve.map(Arc::new)));
        }
        Ok(curves)
    }

    pub async fn list_curves(&self) -> Result<Vec<CurveSummary>> {
        let sql = r#"SELECT name, min(date) AS "from", max(date) AS "to", count(*) AS count
                     FROM (SELECT DISTINCT ON (name, date) name, date, rates <> '{}' AS stands FROM curves ORDER BY name, date, version DESC) AS latest
                     WHERE stands GROUP BY name ORDER BY name"#;
        Ok(sqlx::query_as(sql).fetch_all(&self.pool).await?)
    }
}

impl Revision {
    /// Withdraws the dates in a range, and counts them.
    pub async fn withdraw_curves(&mut self, name: &CurveName, dates: RangeInclusive<Date>) -> Result<usize> {
        let sql = "INSERT INTO curves (name, date, version, business_days, rates) SELECT $1, date, $4, '{}', '{}'
                   FROM (SELECT DISTINCT ON (date) date, rates FROM curves WHERE name = $1 AND date BETWEEN $2 AND $3
                         ORDER BY date, version DESC) AS latest WHERE rates <> '{}'";
        self.write(
            sqlx::query(sql).bind(name.sql()).bind(dates.start().sql()).bind(dates.end().sql()).bind(self.version),
        )
        .await
    }

    /// Stores a date's curve unless it is there already. `None` if the date is new, else whether it was the same.
    pub async fn put_curve(&mut self, name: &CurveName, date: Date, curve: &Curve) -> Result<Option<bool>> {
        let (business_days, rates) = columns(curve.points());
        let quoted = if curve.basis() == CurveBasis::STANDARD { None } else { Some(columns(curve.quoted_points())) };
        let (quoted_terms, quoted_rates) = quoted.unzip();
        let sql = "WITH stored AS (
                       SELECT basis = $6
                              AND coalesce(quoted_terms = $7, business_days = $4)
                              AND coalesce(quoted_rates = $8, rates = $5) AS same, rates <> '{}' AS stands
                       FROM curves WHERE name = $1 AND date = $2 ORDER BY version DESC LIMIT 1
                   ), written AS (
                       INSERT INTO curves (name, date, version, business_days, rates, basis, quoted_terms, quoted_rates)
                       SELECT $1, $2, $3, $4, $5, $6, $7, $8 WHERE NOT EXISTS (SELECT FROM stored WHERE same)
                   )
                   SELECT same FROM stored WHERE stands";
        let same = sqlx::query_scalar(sql)
            .bind(name.sql())
            .bind(date.sql())
            .bind(self.version)
            .bind(business_days)
            .bind(rates)
            .bind(curve.basis().sql())
            .bind(quoted_terms)
            .bind(quoted_rates)
            .fetch_optional(&mut *self.transaction)
            .await?;
        self.changed |= same != Some(true);
        Ok(same)
    }
}

/// A curve's terms and its rates, as two arrays.
fn columns(points: impl IntoIterator<Item = (u32, f64)>) -> (Vec<i32>, Vec<f64>) {
    points.into_iter().map(|(days, rate)| (days as i32, rate)).unzip()
}
