//! The stored entries of the security master.

use std::sync::Arc;

use cerne_engine::error::Error;
use cerne_engine::json;
use cerne_engine::market::{Date, Symbol};
use cerne_engine::securities::{Entry, Master, Record, Source};
use sqlx::PgExecutor;

use super::types::{Sql, ToSql};
use super::{Result, Revision, Store, Version};

/// How many symbols or entries go into one statement.
const BATCH: usize = 10_000;

impl Store {
    /// The last version, up to `at`, that changed the master.
    pub async fn master_version(&self, at: Version) -> Result<Option<Version>> {
        let sql = "SELECT max(version) FROM securities WHERE version <= $1";
        Ok(sqlx::query_scalar(sql).bind(at).fetch_one(&self.pool).await?)
    }

    /// The master at a version, as far as these symbols' own records go.
    pub async fn master(&self, symbols: &[&Symbol], at: Version) -> Result<Master> {
        let mut master = Master::default();
        for batch in symbols.chunks(BATCH) {
            add_records(&self.pool, batch, at, &mut master).await?;
        }
        Ok(master)
    }

    /// The symbols that any record, up to a version, has had as derivatives of an underlying.
    pub async fn derivatives_of(&self, underlying: &Symbol, at: Version) -> Result<Vec<Symbol>> {
        // The search of the text spares parsing the terms of every other security.
        let sql = "SELECT DISTINCT symbol FROM securities
                   WHERE version <= $2 AND strpos(terms::text, to_json($1)::text) > 0 AND terms->>'underlying' = $1
                   ORDER BY symbol";
        let rows: Vec<Sql<Symbol>> =
            sqlx::query_scalar(sql).bind(underlying.sql()).bind(at).fetch_all(&self.pool).await?;
        Ok(rows.into_iter().map(|Sql(symbol)| symbol).collect())
    }

    /// In order, the symbols after `after` that have a record at a version.
    pub async fn security_symbols(&self, after: &str, at: Version, limit: i64) -> Result<Vec<Symbol>> {
        let sql = "SELECT DISTINCT symbol FROM (
                       SELECT DISTINCT ON (symbol, source, from_date) symbol, terms IS NOT NULL AS stands
                       FROM securities WHERE symbol > $1 AND version <= $2
                       ORDER BY symbol, source, from_date, version DESC) AS latest
                   WHERE stands ORDER BY symbol LIMIT $3";
        let rows: Vec<Sql<Symbol>> =
            sqlx::query_scalar(sql).bind(after).bind(at).bind(limit).fetch_all(&self.pool).await?;
        Ok(rows.into_iter().map(|Sql(symbol)| symbol).collect())
    }
}

impl Revision {
    /// The master as this write has left it so far, as far as these symbols' own records go.
    pub async fn master(&mut self, symbols: &[&Symbol]) -> Result<Master> {
        let mut master = Master::default();
        for batch in symbols.chunks(BATCH) {
            add_records(&mut *self.transaction, batch, self.version, &mut master).await?;
        }
        Ok(master)
    }

    /// Each entry replaces the source's own of the same symbol and date, of which a write may give one.
    pub async fn put_securities(&mut self, source: Source, entries: &[Entry]) -> Result<()> {
        for batch in entries.chunks(BATCH) {
            let terms = batch.iter().map(|entry| json::write(entry).map(Some)).collect::<Result<_, Error>>()?;
            self.add_security_rows(source, batch, terms).await?;
        }
        Ok(())
    }

    pub async fn withdraw_securities(&mut self, source: Source, entries: &[Entry]) -> Result<()> {
        self.add_security_rows(source, entries, vec![None; entries.len()]).await
    }

    async fn add_security_rows(&mut self, source: Source, entries: &[Entry], terms: Vec<Option<String>>) -> Result<()> {
        let symbols: Vec<&Symbol> = entries.iter().map(|entry| &entry.symbol).collect();
        let dates: Vec<Date> = entries.iter().map(|entry| entry.from.unwrap_or(Date::MIN)).collect();
        let sql = "INSERT INTO securities (source, version, symbol, from_date, terms)
                   SELECT $1, $2, symbol, from_date, terms::json
                   FROM unnest($3::text[], $4::date[], $5::text[]) AS given (symbol, from_date, terms)";
        let query = sqlx::query(sql).bind(json::name_of(&source)).bind(self.version);
        self.write(query.bind(symbols.sql()).bind(dates.sql()).bind(terms)).await?;
        Ok(())
    }
}

async fn add_records(
    database: impl PgExecutor<'_>,
    symbols: &[&Symbol],
    at: Version,
    master: &mut Master,
) -> Result<()> {
    let sql = "SELECT DISTINCT ON (symbol, source, from_date) source, terms::text FROM securities
               WHERE symbol = ANY($1) AND version <= $2 ORDER BY symbol, source, from_date, version DESC";
    let rows: Vec<(String, Option<String>)> =
        sqlx::query_as(sql).bind(symbols.sql()).bind(at).fetch_all(database).await?;
    let mut records = Vec::with_capacity(rows.len());
    for (source, terms) in rows {
        if let Some(terms) = terms {
            let entry = serde_json::from_str(&terms).map_err(Error::internal)?;
            records.push(Record { source: json::variant(&source)?, entry });
        }
    }
    for own in records.chunk_by(|a, b| a.entry.symbol == b.entry.symbol) {
        master.stored.insert(own[0].entry.symbol.clone(), Arc::from(own));
    }
    Ok(())
}
