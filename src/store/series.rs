//! Series, stored as the points that each revision changed.

use std::fmt::Write;

use cerne_engine::market::{Date, Series, SeriesKind, Symbol};
use foldhash::HashMap;
use futures_util::TryStreamExt;
use serde::Serialize;
use sqlx::{FromRow, PgExecutor};
use utoipa::ToSchema;

use super::types::{Sql, ToSql};
use super::{Result, Revision, Store, Version};

/// A series is packed after so many writes, which for daily closes is once a month.
const LOOSE_ROWS: i32 = 21;

/// A row of so many points is left as it is.
const FULL_ROW: i32 = 252;

/// A series as it stands.
#[derive(Clone, Debug, Serialize, ToSchema, FromRow)]
pub struct SeriesSummary {
    #[sqlx(try_from = "Sql<Symbol>")]
    pub symbol: Symbol,
    #[sqlx(try_from = "Sql<SeriesKind>")]
    pub kind: SeriesKind,
    /// The first date.
    #[sqlx(rename = "first_date", try_from = "Sql<Date>")]
    pub from: Date,
    /// The last date.
    #[sqlx(rename = "last_date", try_from = "Sql<Date>")]
    pub to: Date,
    pub count: i64,
    pub last_value: f64,
}

impl SeriesSummary {
    pub fn of(symbol: &Symbol, series: &Series) -> Option<Self> {
        let from = *series.dates.first()?;
        let (to, last_value) = series.points().next_back()?;
        Some(Self { symbol: symbol.clone(), kind: series.kind, from, to, count: series.dates.len() as i64, last_value })
    }
}

/// New values for some dates; `None` withdraws one.
#[derive(Clone, Debug, FromRow)]
pub struct SeriesChange {
    #[sqlx(try_from = "Sql<Symbol>")]
    pub symbol: Symbol,
    #[sqlx(try_from = "Sql<SeriesKind>")]
    pub kind: SeriesKind,
    #[sqlx(try_from = "Sql<Vec<Date>>")]
    pub dates: Vec<Date>,
    pub levels: Vec<Option<f64>>,
}

/// The series after some changes, oldest first; `None` if it has no value left.
pub fn apply_changes(before: Option<&Series>, changes: &[SeriesChange]) -> Option<Series> {
    let kind = match changes.last() {
        Some(change) => change.kind,
        None => before?.kind,
    };
    let mut points: Vec<(Date, Option<f64>)> = Vec::new();
    if let Some(series) = before {
        points.extend(series.points().map(|(date, value)| (date, Some(value))));
    }
    for change in changes {
        points.extend(change.dates.iter().copied().zip(change.levels.iter().copied()));
    }
    // The sort is stable, so the last point of each date is the newest.
    points.sort_by_key(|&(date, _)| date);
    let mut dates = Vec::new();
    let mut values = Vec::new();
    for same_date in points.chunk_by(|a, b| a.0 == b.0) {
        if let Some(&(date, Some(value))) = same_date.last() {
            dates.push(date);
            values.push(value);
        }
    }
    if dates.is_empty() {
        return None;
    }
    Some(Series::new(kind, dates.into(), values))
}

/// One revision's change, or several that were packed.
#[derive(FromRow)]
struct StoredChanges {
    version: Version,
    #[sqlx(flatten)]
    points: SeriesChange,
    /// How many versions before `version` each point was written. They never rise.
    ages: Option<Vec<i32>>,
}

impl StoredChanges {
    fn unpack(self, into: &mut Vec<(Version, SeriesChange)>) {
        let Some(ages) = self.ages else { return into.push((self.version, self.points)) };
        let SeriesChange { symbol, kind, dates, levels } = self.points;
        let mut start = 0;
        for of_one_age in ages.chunk_by(PartialEq::eq) {
            let span = start..start + of_one_age.len();
            start = span.end;
            let change = SeriesChange {
                symbol: symbol.clone(),
                kind,
                dates: dates[span.clone()].into(),
                levels: levels[span].into(),
            };
            into.push((self.version - Version::from(of_one_age[0]), change));
        }
    }
}

/// Each symbol's changes after its own version and up to `until`, with their versions, oldest first.
async fn histories(
    database: impl PgExecutor<'_>,
    since: &[(Symbol, Version)],
    until: Version,
) -> Result<HashMap<Symbol, Vec<(Version, SeriesChange)>>> {
    let (symbols, versions): (Vec<_>, Vec<_>) = since.iter().cloned().unzip();
    let mut rows = sqlx::query_as::<_, StoredChanges>(
        "SELECT symbol, version, kind, dates, levels, ages FROM unnest($1::text[], $2::bigint[]) AS wanted (name, since)
         JOIN series_changes ON symbol = name AND version > since AND version - coalesce(ages[1], 0) <= $3",
    )
    .bind(symbols.sql())
    .bind(versions)
    .bind(until)
    .fetch(database);
    let mut histories: HashMap<Symbol, Vec<_>> = HashMap::default();
    while let Some(row) = rows.try_next().await? {
        let history = histories.entry(row.points.symbol.clone()).or_default();
        row.unpack(history);
    }
    for (symbol, since) in since {
        let Some(history) = histories.get_mut(symbol) else { continue };
        history.retain(|(version, _)| version > since && *version <= until);
        history.sort_by_key(|(version, _)| *version);
    }
    Ok(histories)
}

type Changes = HashMap<Symbol, Vec<SeriesChange>>;

async fn changes(database: impl PgExecutor<'_>, since: &[(Symbol, Version)], until: Version) -> Result<Changes> {
    let histories = histories(database, since, until).await?.into_iter();
    Ok(histories.map(|(symbol, history)| (symbol, history.into_iter().map(|(_, change)| change).collect())).collect())
}

impl Store {
    /// Each symbol's changes after its own version and up to `until`, oldest first.
    pub async fn series_changes(&self, since: &[(Symbol, Version)], until: Version) -> Result<Changes> {
        changes(&self.pool, since, until).await
    }

    /// The series that changed after a version, each with its latest.
    pub async fn series_versions(&self, after: Version) -> Result<Vec<(Symbol, Version)>> {
        let sql = "SELECT symbol, version FROM series WHERE version > $1";
        let rows: Vec<(Sql<Symbol>, Version)> = sqlx::query_as(sql).bind(after).fetch_all(&self.pool).await?;
        Ok(rows.into_iter().map(|(Sql(name), version)| (name, version)).collect())
    }

    /// The last date of any series, but for those that run past today. Splits and dividends do not count, since they may be announced ahead.
    pub async fn newest_date(&self, today: Date) -> Result<Option<Date>> {
        let sql = "SELECT max(last_date) FROM series WHERE symbol !~ ':(SPLIT|DIVIDEND)$' AND last_date <= $1";
        let newest: Option<Sql<Date>> = sqlx::query_scalar(sql).bind(today.sql()).fetch_one(&self.pool).await?;
        Ok(newest.map(Date::from))
    }

    pub async fn list_series(&self, prefix: &str, after: &str, limit: i64) -> Result<Vec<SeriesSummary>> {
        let sql =
            "SELECT * FROM series WHERE count > 0 AND starts_with(symbol, $1) AND symbol > $2 ORDER BY symbol LIMIT $3";
        Ok(sqlx::query_as(sql).bind(prefix).bind(after).bind(limit).fetch_all(&self.pool).await?)
    }
}

impl Revision {
    pub async fn series_summaries(&mut self, symbols: &[&Symbol]) -> Result<HashMap<Symbol, SeriesSummary>> {
        let sql = "SELECT * FROM series WHERE count > 0 AND symbol = ANY($1)";
        let summaries: Vec<SeriesSummary> =
            sqlx::query_as(sql).bind(symbols.sql()).fetch_all(&mut *self.transaction).await?;
        Ok(summaries.into_iter().map(|summary| (summary.symbol.clone(), summary)).collect())
    }

    pub async fn series(&mut self, symbols: &[&Symbol]) -> Result<HashMap<Symbol, Series>> {
        let from_the_start: Vec<_> = symbols.iter().map(|&symbol| (symbol.clone(), 0)).collect();
        let changes = changes(&mut *self.transaction, &from_the_start, self.version).await?;
        let mut found = HashMap::default();
        for (symbol, changes) in changes {
            if let Some(series) = apply_changes(None, &changes) {
                found.insert(symbol, series);
            }
        }
        Ok(found)
    }

    pub(super) async fn series_written_in(&mut self, version: Version) -> Result<Vec<Symbol>> {
        let sql = "SELECT symbol FROM series_changes WHERE version >= $1 AND (version = $1 OR version - $1 = ANY(ages)) ORDER BY symbol";
        let symbols: Vec<Sql<Symbol>> = sqlx::query_scalar(sql).bind(version).fetch_all(&mut *self.transaction).await?;
        Ok(symbols.into_iter().map(Symbol::from).collect())
    }

    /// Every change of some series, in order of symbol and version.
    pub(super) async fn series_histories(&mut self, symbols: &[Symbol]) -> Result<Vec<(Version, SeriesChange)>> {
        let from_the_start: Vec<_> = symbols.iter().map(|symbol| (symbol.clone(), 0)).collect();
        let mut all = histories(&mut *self.transaction, &from_the_start, self.version).await?;
        Ok(symbols.iter().filter_map(|symbol| all.remove(symbol)).flatten().collect())
    }

    /// Stores changes, each with the summary of its series afterwards.
    pub async fn change_series(&mut self, changes: &[(SeriesChange, Option<SeriesSummary>)]) -> Result<()> {
        if changes.is_empty() {
            return Ok(());
        }
        self.changed = true;
        let sql = "COPY series_changes (symbol, version, kind, dates, levels) FROM STDIN";
        let mut copy = self.transaction.copy_in_raw(sql).await?;
        for batch in changes.chunks(50) {
            let lines: String = batch.iter().map(|(change, _)| copy_line(change, self.version)).collect();
            copy.send(lines.into_bytes()).await?;
        }
        copy.finish().await?;
        let due = self.update_summaries(changes).await?;
        if due.is_empty() { Ok(()) } else { self.pack(&due).await }
    }

    /// Puts each series' small rows into one. Every point keeps its version, so no reader can tell.
    async fn pack(&mut self, symbols: &[String]) -> Result<()> {
        let sql = "WITH due AS (UPDATE series SET loose_rows = 0 WHERE symbol = ANY($1)),
                   small AS (DELETE FROM series_changes WHERE symbol = ANY($1) AND cardinality(dates) < $2 RETURNING *),
                   points AS (SELECT symbol, kind, date, level, version - coalesce(age, 0) AS written,
                                     max(version) OVER (PARTITION BY symbol, kind) AS newest
                              FROM small, unnest(dates, levels, ages) AS point (date, level, age))
                   INSERT INTO series_changes (symbol, version, kind, dates, levels, ages)
                   SELECT symbol, newest, kind, array_agg(date ORDER BY written, date), array_agg(level ORDER BY written, date),
                          array_agg((newest - written)::integer ORDER BY written, date)
                   FROM points GROUP BY symbol, kind, newest";
        sqlx::query(sql).bind(symbols).bind(FULL_ROW).execute(&mut *self.transaction).await?;
        Ok(())
    }

    /// A series with no value left keeps its row, with a count of zero, so that other processes see it change. This gives the
    /// symbols that are due to be packed.
    async fn update_summaries(&mut self, changes: &[(SeriesChange, Option<SeriesSummary>)]) -> Result<Vec<String>> {
        let mut symbols = Vec::new();
        let mut kinds = Vec::new();
        let mut counts = Vec::new();
        let mut first_dates = Vec::new();
        let mut last_dates = Vec::new();
        let mut last_values = Vec::new();
        for (change, summary) in changes {
            let summary = summary.as_ref();
            symbols.push(change.symbol.sql());
            kinds.push(change.kind.sql());
            counts.push(summary.map_or(0, |summary| summary.count));
            first_dates.push(summary.map(|summary| summary.from.sql()));
            last_dates.push(summary.map(|summary| summary.to.sql()));
            last_values.push(summary.map(|summary| summary.last_value));
        }
        let sql = "INSERT INTO series (version, symbol, kind, count, first_date, last_date, last_value)
                   SELECT $1, * FROM unnest($2::text[], $3::text[], $4::bigint[], $5::date[], $6::date[], $7::float8[])
                   ON CONFLICT (symbol) DO UPDATE SET version = excluded.version, kind = excluded.kind, count = excluded.count,
                       first_date = excluded.first_date, last_date = excluded.last_date, last_value = excluded.last_value,
                       loose_rows = series.loose_rows + 1
                   RETURNING symbol, loose_rows";
        let rows: Vec<(String, i32)> = sqlx::query_as(sql)
            .bind(self.version)
            .bind(symbols)
            .bind(kinds)
            .bind(counts)
            .bind(first_dates)
            .bind(last_dates)
            .bind(last_values)
            .fetch_all(&mut *self.transaction)
            .await?;
        Ok(rows.into_iter().filter(|&(_, loose)| loose >= LOOSE_ROWS).map(|(symbol, _)| symbol).collect())
    }
}

/// A row in COPY's text format. A symbol has no control characters, so only its backslashes need escaping.
fn copy_line(change: &SeriesChange, version: Version) -> String {
    let symbol = change.symbol.replace('\\', "\\\\");
    let mut line = format!("{symbol}\t{version}\t{}\t{{", change.kind);
    for date in &change.dates {
        _ = write!(line, "{date},");
    }
    line.pop(); // The last comma.
    line.push_str("}\t{");
    for level in &change.levels {
        match level {
            // Rust prints as many digits as it takes to read the same float back.
            Some(level) => _ = write!(line, "{level:e},"),
            None => line.push_str("NULL,"),
        }
    }
    line.pop();
    line + "}\n"
}
