//! Portfolios, as dated snapshots with every version of each.

use cerne_engine::market::{Date, Name};
use chrono::{DateTime, Utc};
use serde::Serialize;
use sqlx::FromRow;
use utoipa::ToSchema;

use super::types::{Sql, ToSql};
use super::{ResourceState, Result, Revision, Store, Version};

/// One version of a portfolio's snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, ToSchema, FromRow)]
pub struct SnapshotVersion {
    #[sqlx(try_from = "Sql<Date>")]
    pub date: Date,
    /// The version of the data that stored it.
    #[schema(value_type = i64)]
    pub version: Version,
    pub stored_at: DateTime<Utc>,
}

#[derive(Serialize, ToSchema, FromRow)]
pub struct PortfolioSummary {
    #[sqlx(try_from = "Sql<Name>")]
    pub id: Name,
    /// The date of the first snapshot.
    #[sqlx(try_from = "Sql<Date>")]
    pub from: Date,
    /// The date of the last snapshot.
    #[sqlx(try_from = "Sql<Date>")]
    pub to: Date,
    /// How many dates have a snapshot.
    pub snapshots: i64,
}

pub struct NewSnapshot {
    pub portfolio: Name,
    pub date: Date,
    pub body: String,
    /// False for one that keeps the holdings of the snapshot before.
    pub has_holdings: bool,
}

impl Store {
    pub async fn list_portfolios(
        &self,
        among: Option<&[Name]>,
        after: &str,
        limit: i64,
    ) -> Result<Vec<PortfolioSummary>> {
        let sql = r#"SELECT portfolio AS id, min(date) AS "from", max(date) AS "to", count(*) AS snapshots
                     FROM standing_snapshots($4) WHERE portfolio > $1 AND ($3::text[] IS NULL OR portfolio = ANY($3))
                     GROUP BY portfolio ORDER BY portfolio LIMIT $2"#;
        Ok(sqlx::query_as(sql)
            .bind(after)
            .bind(limit)
            .bind(among.sql())
            .bind(Version::MAX)
            .fetch_all(&self.pool)
            .await?)
    }

    /// The portfolios that existed at a version: all of them, or those among some.
    pub async fn portfolio_ids(&self, among: Option<&[Name]>, version: Version) -> Result<Vec<Name>> {
        let sql = "SELECT DISTINCT portfolio FROM standing_snapshots($2) WHERE $1::text[] IS NULL OR portfolio = ANY($1) ORDER BY portfolio";
        let ids: Vec<Sql<Name>> = sqlx::query_scalar(sql).bind(among.sql()).bind(version).fetch_all(&self.pool).await?;
        Ok(ids.into_iter().map(Name::from).collect())
    }

    /// The same portfolios, each with whether it has ever had holdings.
    pub async fn portfolios_and_holdings(&self, among: Option<&[Name]>, version: Version) -> Result<Vec<(Name, bool)>> {
        // The index is skipped through from one portfolio to the next, so years of daily snapshots cost nothing.
        let sql = "WITH RECURSIVE stored (id) AS (
                       SELECT min(portfolio) FROM snapshots WHERE $1::text[] IS NULL
                       UNION ALL SELECT (SELECT min(portfolio) FROM snapshots WHERE portfolio > id) FROM stored WHERE id IS NOT NULL)
                   SELECT id, coalesce((SELECT true FROM standing_snapshots($2) WHERE portfolio = id AND has_holdings LIMIT 1), false)
                   FROM (SELECT id FROM stored UNION SELECT unnest($1)) AS wanted
                   WHERE (SELECT true FROM standing_snapshots($2) WHERE portfolio = id LIMIT 1)";
        let rows: Vec<(Sql<Name>, bool)> =
            sqlx::query_as(sql).bind(among.sql()).bind(version).fetch_all(&self.pool).await?;
        Ok(rows.into_iter().map(|(Sql(id), has_holdings)| (id, has_holdings)).collect())
    }

    /// The portfolios that were written to after a version, each with its latest.
    pub async fn portfolio_versions(&self, after: Version) -> Result<Vec<(Name, Version)>> {
        let sql = "SELECT portfolio, max(version) FROM snapshots WHERE version > $1 GROUP BY portfolio";
        let rows: Vec<(Sql<Name>, Version)> =
            sqlx::query_as(sql).persistent(false).bind(after).fetch_all(&self.pool).await?;
        Ok(rows.into_iter().map(|(Sql(id), version)| (id, version)).collect())
    }

    /// Every version of the snapshots that stand, or else of those that were withdrawn. Oldest first.
    pub async fn snapshot_versions(&self, portfolio: &Name, are_standing: bool) -> Result<Vec<SnapshotVersion>> {
        let sql = "SELECT date, version, created_at AS stored_at FROM snapshots JOIN revisions USING (version)
                   WHERE portfolio = $1 AND body IS NOT NULL
                     AND $2 = (date IN (SELECT date FROM standing_snapshots($3) WHERE portfolio = $1))
                   ORDER BY date, version";
        let query = sqlx::query_as(sql).bind(portfolio.sql()).bind(are_standing).bind(Version::MAX);
        Ok(query.fetch_all(&self.pool).await?)
    }

    /// The snapshots in force on any date from `from` to `to`, after those that the first takes its holdings and
    /// settings from. Oldest first, and as they stood at a version.
    pub async fn snapshots_behind(
        &self,
        portfolio: &Name,
        from: Date,
        to: Date,
        version: Version,
    ) -> Result<Vec<SnapshotVersion>> {
        let sql = "WITH standing AS NOT MATERIALIZED (SELECT date, version, has_holdings FROM standing_snapshots($4) WHERE portfolio = $1)
                   SELECT date, version, (SELECT created_at FROM revisions WHERE version = standing.version) AS stored_at FROM standing
                   WHERE date <= $3 AND date >= coalesce(
                       (SELECT date FROM standing WHERE date <= $2 AND has_holdings ORDER BY date DESC LIMIT 1),
                       (SELECT date FROM standing WHERE date <= $2 ORDER BY date DESC LIMIT 1), $2)
                   ORDER BY date";
        Ok(sqlx::query_as(sql)
            .bind(portfolio.sql())
            .bind(from.sql())
            .bind(to.sql())
            .bind(version)
            .fetch_all(&self.pool)
            .await?)
    }

    pub async fn snapshot_body(&self, portfolio: &Name, which: SnapshotVersion) -> Result<String> {
        let sql = "SELECT body::text FROM snapshots WHERE portfolio = $1 AND date = $2 AND version = $3";
        Ok(sqlx::query_scalar(sql)
            .bind(portfolio.sql())
            .bind(which.date.sql())
            .bind(which.version)
            .fetch_one(&self.pool)
            .await?)
    }
}

impl Revision {
    /// For each portfolio and date, the date and the body of the snapshot then in force.
    pub async fn snapshots_in_force(&mut self, keys: &[(Name, Date)]) -> Result<Vec<Option<(Date, String)>>> {
        let sql = "SELECT found.date, found.body::text FROM unnest($1::text[], $2::date[]) WITH ORDINALITY AS wanted (id, day, place)
                   LEFT JOIN LATERAL (SELECT date, body FROM standing_snapshots($3) WHERE portfolio = id AND date <= day
                                      ORDER BY date DESC LIMIT 1) AS found ON true ORDER BY place";
        let (portfolios, dates): (Vec<Name>, Vec<Date>) = keys.iter().cloned().unzip();
        let rows: Vec<(Option<Sql<Date>>, Option<String>)> = sqlx::query_as(sql)
            .bind(portfolios.sql())
            .bind(dates.sql())
            .bind(self.version)
            .fetch_all(&mut *self.transaction)
            .await?;
        Ok(rows.into_iter().map(|(date, body)| date.map(Date::from).zip(body)).collect())
    }

    /// The bodies from the last snapshot with holdings of its own up to a date, oldest first.
    pub async fn bodies_behind(&mut self, portfolio: &Name, date: Date) -> Result<Vec<String>> {
        let sql = "WITH standing AS (SELECT date, body, has_holdings FROM standing_snapshots($3) WHERE portfolio = $1 AND date <= $2)
                   SELECT body::text FROM standing
                   WHERE date >= (SELECT coalesce(max(date) FILTER (WHERE has_holdings), min(date)) FROM standing) ORDER BY date";
        Ok(sqlx::query_scalar(sql)
            .bind(portfolio.sql())
            .bind(date.sql())
            .bind(self.version)
            .fetch_all(&mut *self.transaction)
            .await?)
    }

    /// Of one date's snapshot, which has also changed if what it inherits has; or, with no date, of the whole portfolio.
    pub async fn snapshot_state(&mut self, portfolio: &Name, date: Option<Date>) -> Result<ResourceState> {
        let sql = "WITH standing AS (SELECT date, has_holdings FROM standing_snapshots($3) WHERE portfolio = $1)
                   SELECT EXISTS (SELECT FROM standing WHERE $2::date IS NULL OR date = $2) AS exists, coalesce(max(version), 0) AS changed_at
                   FROM snapshots WHERE portfolio = $1 AND ($2 IS NULL OR date BETWEEN
                       (SELECT coalesce(max(date), '-infinity') FROM standing WHERE has_holdings AND date <= $2) AND $2)";
        let query = sqlx::query_as(sql).bind(portfolio.sql()).bind(date.sql()).bind(self.version);
        Ok(query.fetch_one(&mut *self.transaction).await?)
    }

    /// Withdraws one date's snapshot, or with no date all of them, and counts them.
    pub async fn withdraw_snapshots(&mut self, portfolio: &Name, date: Option<Date>) -> Result<usize> {
        let sql = "INSERT INTO snapshots (portfolio, date, version, body, has_holdings)
                   SELECT portfolio, date, $3, NULL, false FROM standing_snapshots($3)
                   WHERE portfolio = $1 AND ($2::date IS NULL OR date = $2)";
        self.write(sqlx::query(sql).bind(portfolio.sql()).bind(date.sql()).bind(self.version)).await
    }

    pub async fn add_snapshots(&mut self, snapshots: &[NewSnapshot]) -> Result<()> {
        let sql = "INSERT INTO snapshots (portfolio, date, version, body, has_holdings)
                   SELECT id, day, $1, body::json, own FROM unnest($2::text[], $3::date[], $4::text[], $5::boolean[]) AS given (id, day, body, own)";
        let portfolios: Vec<&Name> = snapshots.iter().map(|snapshot| &snapshot.portfolio).collect();
        let dates: Vec<Date> = snapshots.iter().map(|snapshot| snapshot.date).collect();
        let bodies: Vec<&str> = snapshots.iter().map(|snapshot| snapshot.body.as_str()).collect();
        let has_holdings: Vec<bool> = snapshots.iter().map(|snapshot| snapshot.has_holdings).collect();
        let query = sqlx::query(sql).bind(self.version).bind(portfolios.sql()).bind(dates.sql());
        self.write(query.bind(bodies).bind(has_holdings)).await?;
        Ok(())
    }
}
