//! Versioned documents, and the shocks of scenario sets.

use cerne_engine::market::{Date, Name, Symbol};

use super::types::{Sql, ToSql};
use super::{ResourceState, Result, Revision, Store, Version};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Document {
    ScenarioSet,
    CloseOutDefaults,
    /// The day-two envelopes of B3's liquid factors. This and the next two are named by their dates.
    LiquidEnvelopes,
    /// The down envelopes that B3's collateral values imply.
    CollateralEnvelopes,
    /// B3's margin for one unit of each instrument.
    UnitMargins,
    /// CVM's registry of funds.
    FundRegistry,
    /// How to read one kind of file.
    FileDescription,
    /// ANBIMA's redemption matrix, which is named by its date.
    RedemptionMatrix,
}

impl Document {
    pub fn kind(self) -> &'static str {
        match self {
            Self::ScenarioSet => "scenario_set",
            Self::CloseOutDefaults => "close_out_defaults",
            Self::LiquidEnvelopes => "liquid_envelopes",
            Self::CollateralEnvelopes => "collateral_envelopes",
            Self::UnitMargins => "unit_margins",
            Self::FundRegistry => "fund_registry",
            Self::FileDescription => "file_description",
            Self::RedemptionMatrix => "redemption_matrix",
        }
    }
}

impl Store {
    /// The version of a document that stood at a version of the data.
    pub async fn document_version(&self, document: Document, name: &str, at: Version) -> Result<Option<Version>> {
        let sql = "SELECT max(version) FROM documents WHERE kind = $1 AND name = $2 AND version <= $3
                   HAVING max(version) = max(version) FILTER (WHERE body IS NOT NULL)";
        Ok(sqlx::query_scalar(sql).bind(document.kind()).bind(name).bind(at).fetch_optional(&self.pool).await?)
    }

    /// Whether it was ever stored, even if it has been withdrawn since.
    pub async fn has_had_document(&self, document: Document, name: &str) -> Result<bool> {
        let sql = "SELECT EXISTS (SELECT FROM documents WHERE kind = $1 AND name = $2)";
        Ok(sqlx::query_scalar(sql).bind(document.kind()).bind(name).fetch_one(&self.pool).await?)
    }

    pub async fn document(&self, document: Document, name: &str, version: Version) -> Result<String> {
        let sql = "SELECT body::text FROM documents WHERE kind = $1 AND name = $2 AND version = $3";
        Ok(sqlx::query_scalar(sql).bind(document.kind()).bind(name).bind(version).fetch_one(&self.pool).await?)
    }

    /// Each name with its versions, oldest first.
    pub async fn list_documents(&self, document: Document) -> Result<Vec<(Name, Vec<Version>)>> {
        let sql = "SELECT name, array_agg(version ORDER BY version) FILTER (WHERE body IS NOT NULL) FROM documents WHERE kind = $1 GROUP BY name
                   HAVING max(version) = max(version) FILTER (WHERE body IS NOT NULL) ORDER BY name";
        let rows: Vec<(Sql<Name>, Vec<Version>)> =
            sqlx::query_as(sql).bind(document.kind()).fetch_all(&self.pool).await?;
        Ok(rows.into_iter().map(|(Sql(name), versions)| (name, versions)).collect())
    }

    /// The documents that are named by dates, in order, each with the version that stood at a version of the data.
    pub async fn document_dates(&self, document: Document, at: Version) -> Result<Vec<(Date, Version)>> {
        let sql = "SELECT name::date, max(version) FROM documents WHERE kind = $1 AND version <= $2 GROUP BY name
                   HAVING max(version) = max(version) FILTER (WHERE body IS NOT NULL) ORDER BY 1";
        let rows: Vec<(Sql<Date>, Version)> =
            sqlx::query_as(sql).bind(document.kind()).bind(at).fetch_all(&self.pool).await?;
        Ok(rows.into_iter().map(|(Sql(date), version)| (date, version)).collect())
    }

    pub async fn scenario_shocks(&self, set: &Name, version: Version, factor: &Symbol) -> Result<Vec<f64>> {
        let sql = "SELECT shocks FROM scenario_paths WHERE scenario_set = $1 AND version = $2 AND factor = $3";
        let bytes: Vec<u8> =
            sqlx::query_scalar(sql).bind(set.sql()).bind(version).bind(factor.sql()).fetch_one(&self.pool).await?;
        let (shocks, _) = bytes.as_chunks::<8>();
        Ok(shocks.iter().map(|&shock| f64::from_le_bytes(shock)).collect())
    }
}

impl Revision {
    pub async fn latest_document(&mut self, document: Document, name: &str) -> Result<Option<String>> {
        let sql = "SELECT body::text FROM documents WHERE kind = $1 AND name = $2 ORDER BY version DESC LIMIT 1";
        let latest: Option<Option<String>> =
            sqlx::query_scalar(sql).bind(document.kind()).bind(name).fetch_optional(&mut *self.transaction).await?;
        Ok(latest.flatten())
    }

    pub async fn document_state(&mut self, document: Document, name: &str) -> Result<ResourceState> {
        let sql = "SELECT coalesce(max(version) = max(version) FILTER (WHERE body IS NOT NULL), false) AS exists,
                          coalesce(max(version), 0) AS changed_at FROM documents WHERE kind = $1 AND name = $2";
        Ok(sqlx::query_as(sql).bind(document.kind()).bind(name).fetch_one(&mut *self.transaction).await?)
    }

    pub async fn withdraw_document(&mut self, document: Document, name: &str) -> Result<usize> {
        self.write(
            sqlx::query("INSERT INTO documents VALUES ($1, $2, $3, NULL)")
                .bind(document.kind())
                .bind(name)
                .bind(self.version),
        )
        .await
    }

    /// Stores a document unless it is there already, and gives the body that it had before.
    pub async fn put_document(&mut self, document: Document, name: &str, body: &str) -> Result<Option<String>> {
        let before = self.latest_document(document, name).await?;
        if before.as_deref() != Some(body) {
            let insert = sqlx::query("INSERT INTO documents VALUES ($1, $2, $3, $4::json)");
            self.write(insert.bind(document.kind()).bind(name).bind(self.version).bind(body)).await?;
        }
        Ok(before)
    }

    pub async fn add_scenario_shocks(&mut self, set: &Name, factor: &Symbol, shocks: &[f64]) -> Result<()> {
        let bytes: Vec<u8> = shocks.iter().flat_map(|shock| shock.to_le_bytes()).collect();
        sqlx::query("INSERT INTO scenario_paths VALUES ($1, $2, $3, $4)")
            .bind(set.sql())
            .bind(self.version)
            .bind(factor.sql())
            .bind(bytes)
            .execute(&mut *self.transaction)
            .await?;
        Ok(())
    }
}
