//! API keys. They are always in the schema `cerne`, so that one key guards both the sample and real data.

use cerne_engine::market::Name;
use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use sqlx::FromRow;

use super::types::{Sql, ToSql};
use super::{Result, Store};

/// Each role may do all that the one before it may.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum, utoipa::ToSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// Reads
    Reader,
    /// Also calculates
    Analyst,
    /// Also writes data
    Admin,
}

/// Whoever makes a request.
#[derive(Clone, Debug, FromRow)]
pub struct Caller {
    pub name: String,
    #[sqlx(try_from = "Sql<Role>")]
    pub role: Role,
    /// `None` for every portfolio.
    #[sqlx(try_from = "Sql<Option<Vec<Name>>>")]
    pub portfolios: Option<Vec<Name>>,
}

impl Caller {
    /// A caller who needs no key. The brackets keep its name apart from any key's name.
    pub fn trusted(how: &str) -> Self {
        Self { name: format!("({how})"), role: Role::Admin, portfolios: None }
    }

    pub fn sees(&self, portfolio: &Name) -> bool {
        self.portfolios.as_ref().is_none_or(|own| own.contains(portfolio))
    }

    /// The only author whose work a limited key may list, besides work on its portfolios.
    pub fn own_work_only(&self) -> Option<&str> {
        if self.portfolios.is_some() { Some(&self.name) } else { None }
    }
}

#[derive(FromRow)]
pub struct Key {
    #[sqlx(flatten)]
    pub holder: Caller,
    pub digest: Vec<u8>,
    pub created_at: DateTime<Utc>,
    pub revoked_at: Option<DateTime<Utc>>,
}

pub(super) const ALL_KEYS: &str = "SELECT * FROM cerne.api_keys ORDER BY name";

impl Store {
    pub async fn keys(&self) -> Result<Vec<Key>> {
        Ok(sqlx::query_as(ALL_KEYS).fetch_all(&self.pool).await?)
    }

    /// False if the name or the key has been used before.
    pub async fn add_key(&self, holder: &Caller, digest: &[u8]) -> Result<bool> {
        let sql = "INSERT INTO cerne.api_keys (name, digest, role, portfolios) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING";
        let query =
            sqlx::query(sql).bind(&holder.name).bind(digest).bind(holder.role.sql()).bind(holder.portfolios.sql());
        Ok(query.execute(&self.pool).await?.rows_affected() == 1)
    }

    /// False if there is no such key.
    pub async fn revoke_key(&self, name: &str) -> Result<bool> {
        let sql = "UPDATE cerne.api_keys SET revoked_at = coalesce(revoked_at, now()) WHERE name = $1";
        Ok(sqlx::query(sql).bind(name).execute(&self.pool).await?.rows_affected() == 1)
    }
}
