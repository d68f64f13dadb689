//! What has been written since a version of the data.

use sqlx::FromRow;

use super::{Result, Store, Version};

#[derive(FromRow)]
pub struct Change {
    /// `series`, `market` for a curve or a surface, `security`, `portfolio`, or a kind of document.
    pub kind: String,
    pub name: String,
    /// The last that wrote it.
    pub version: Version,
}

impl Store {
    pub async fn changes_since(&self, version: Version) -> Result<Vec<Change>> {
        let sql = "SELECT kind, name, max(version) AS version FROM (
                       SELECT 'series', symbol, version FROM series
                       UNION ALL SELECT 'market', name, version FROM curves
                       UNION ALL SELECT 'market', name, version FROM surfaces
                       UNION ALL SELECT 'security', symbol, version FROM securities
                       UNION ALL SELECT 'portfolio', portfolio, version FROM snapshots
                       UNION ALL SELECT kind, name, version FROM documents) AS written (kind, name, version)
                   WHERE version > $1 GROUP BY kind, name";
        // A plan made once for any version would expect a third of all rows, and scan the tables.
        Ok(sqlx::query_as(sql).persistent(false).bind(version).fetch_all(&self.pool).await?)
    }
}
