//! Undoing one revision by a new one, which puts back whatever stood before it.

use cerne_engine::market::{Date, Series, SeriesKind, Symbol};
use sqlx::{AssertSqlSafe, FromRow};

use super::{Result, Revision, SeriesChange, SeriesSummary, Version, apply_changes};

/// Series read at a time, which bounds the memory of reverting a large import.
const BATCH: usize = 500;

/// Something that a later revision has written again, or has built on.
#[derive(FromRow)]
pub struct Conflict {
    pub name: String,
    pub version: Version,
}

#[derive(Default)]
pub struct Reversal {
    /// Values, snapshots and other entries that are as they were before.
    pub restored: usize,
    /// If there is any, the revision must not be committed.
    pub conflicts: Vec<Conflict>,
}

/// A table in which a row of a later version takes the place of the earlier ones with its key.
struct Table {
    name: &'static str,
    key: &'static [&'static str],
    /// Each other column, and what it holds in a row that withdraws.
    columns: &'static [(&'static str, &'static str)],
    /// A row's content as text, which is null if it withdraws.
    content: &'static str,
}

const TABLES: [Table; 5] = [
    Table {
        name: "snapshots",
        key: &["portfolio", "date"],
        columns: &[("body", "NULL"), ("has_holdings", "false")],
        content: "body::text",
    },
    Table { name: "documents", key: &["kind", "name"], columns: &[("body", "NULL")], content: "body::text" },
    Table {
        name: "securities",
        key: &["symbol", "source", "from_date"],
        columns: &[("terms", "NULL")],
        content: "terms::text",
    },
    Table {
        name: "curves",
        key: &["name", "date"],
        columns: &[
            ("business_days", "'{}'"),
            ("rates", "'{}'"),
            ("basis", "'exponential_252'"),
            ("quoted_terms", "NULL"),
            ("quoted_rates", "NULL"),
        ],
        content: "CASE WHEN rates <> '{}' THEN (basis, business_days, rates, quoted_terms, quoted_rates)::text END",
    },
    Table {
        name: "surfaces",
        key: &["name", "date"],
        columns: &[("expiries", "'{}'"), ("deltas", "'{}'"), ("volatilities", "'{}'")],
        content: "CASE WHEN deltas <> '{}' THEN (expiries, deltas, volatilities)::text END",
    },
];

impl Table {
    fn written_key(&self) -> String {
        self.key.iter().map(|column| format!("written.{column}")).collect::<Vec<_>>().join(", ")
    }

    /// The rows that revision `$1` wrote, each with the row before it and the latest one, unless those two say the same.
    fn to_restore(&self) -> String {
        let Self { name, content, .. } = self;
        let rows = format!("SELECT *, {content} AS content FROM {name}");
        let same_key = format!("({}) = ({})", self.key.join(", "), self.written_key());
        format!(
            "FROM ({rows} WHERE version = $1) AS written
             LEFT JOIN LATERAL ({rows} WHERE {same_key} AND version < $1 ORDER BY version DESC LIMIT 1) AS before ON true
             CROSS JOIN LATERAL ({rows} WHERE {same_key} ORDER BY version DESC LIMIT 1) AS latest
             WHERE latest.content IS DISTINCT FROM before.content"
        )
    }

    fn conflicts(&self) -> String {
        format!(
            "SELECT concat_ws(' ', {}) AS name, latest.version {} AND latest.content IS DISTINCT FROM written.content ORDER BY 1",
            self.written_key(),
            self.to_restore()
        )
    }

    /// Writes them as revision `$2`.
    fn restore(&self) -> String {
        let columns: Vec<&str> = self.columns.iter().map(|(column, _)| *column).collect();
        let values: Vec<String> =
            self.columns.iter().map(|(column, withdrawn)| format!("coalesce(before.{column}, {withdrawn})")).collect();
        format!(
            "INSERT INTO {} ({}, version, {}) SELECT {}, $2, {} {}",
            self.name,
            self.key.join(", "),
            columns.join(", "),
            self.written_key(),
            values.join(", "),
            self.to_restore()
        )
    }
}

/// The snapshots written since revision `$1` that have no holdings of their own, and take those that it stored.
const HEIRS: &str = "
    SELECT concat_ws(' ', heir.portfolio, heir.date) AS name, heir.version
    FROM standing_snapshots($2) AS written JOIN standing_snapshots($2) AS heir USING (portfolio)
    WHERE written.version = $1 AND written.has_holdings AND heir.version > $1 AND heir.date > written.date
      AND NOT EXISTS (SELECT FROM standing_snapshots($2) AS nearer WHERE nearer.portfolio = heir.portfolio
                      AND nearer.has_holdings AND nearer.date > written.date AND nearer.date <= heir.date)
    ORDER BY 1";

/// A scenario set's shocks are stored under its own version, so one that is restored needs them again.
const RESTORE_SHOCKS: &str = "
    INSERT INTO scenario_paths SELECT scenario_set, $2, factor, shocks FROM documents AS restored JOIN scenario_paths AS old
    ON scenario_set = name AND old.version = (SELECT max(version) FROM documents WHERE (kind, name) = (restored.kind, restored.name) AND version < $1)
    WHERE kind = 'scenario_set' AND restored.version = $2";

impl Revision {
    /// What is already as it was before is left alone, so a revert can be repeated, or follow that of a later revision.
    pub async fn revert(&mut self, reverted: Version) -> Result<Reversal> {
        let heirs = sqlx::query_as(HEIRS).bind(reverted).bind(self.version);
        let mut reversal = Reversal { restored: 0, conflicts: heirs.fetch_all(&mut *self.transaction).await? };
        for table in &TABLES {
            let conflicts = sqlx::query_as(AssertSqlSafe(table.conflicts())).bind(reverted);
            reversal.conflicts.extend(conflicts.fetch_all(&mut *self.transaction).await?);
            reversal.restored +=
                self.write(sqlx::query(AssertSqlSafe(table.restore())).bind(reverted).bind(self.version)).await?;
        }
        self.write(sqlx::query(RESTORE_SHOCKS).bind(reverted).bind(self.version)).await?;

        for symbols in self.series_written_in(reverted).await?.chunks(BATCH) {
            let histories = self.series_histories(symbols).await?;
            let undone = histories
                .chunk_by(|a, b| a.1.symbol == b.1.symbol)
                .filter_map(|history| undo(history, reverted, &mut reversal));
            let changes: Vec<_> = undone.collect();
            self.change_series(&changes).await?;
        }
        Ok(reversal)
    }
}

/// The change that takes one series' dates back to their values before a revision, and its summary then.
fn undo(
    history: &[(Version, SeriesChange)],
    reverted: Version,
    reversal: &mut Reversal,
) -> Option<(SeriesChange, Option<SeriesSummary>)> {
    let place = history.iter().position(|(version, _)| *version == reverted)?;
    let changes: Vec<SeriesChange> = history.iter().map(|(_, change)| change.clone()).collect();
    let before = apply_changes(None, &changes[..place]);
    let latest = apply_changes(None, &changes);
    let written = &changes[place];
    let value_on = |series: &Option<Series>, date: Date| series.as_ref()?.on(date);
    let kind_of = |series: &Option<Series>| -> Option<SeriesKind> { series.as_ref().map(|series| series.kind) };
    let symbol: &Symbol = &written.symbol;

    let kind = kind_of(&latest).unwrap_or(written.kind);
    let mut change = SeriesChange { symbol: symbol.clone(), kind, dates: Vec::new(), levels: Vec::new() };
    for (&date, &level) in written.dates.iter().zip(&written.levels) {
        let old = value_on(&before, date);
        if value_on(&latest, date) == old {
            continue;
        }
        // A series that was emptied may since have been filled with values of the other kind.
        let is_of_other_kind = old.is_some() && kind_of(&before) != Some(kind);
        if value_on(&latest, date) != level || is_of_other_kind {
            let last = history.iter().rfind(|(_, later)| is_of_other_kind || later.dates.contains(&date))?;
            reversal.conflicts.push(Conflict { name: format!("{symbol} {date}"), version: last.0 });
            return None;
        }
        change.dates.push(date);
        change.levels.push(old);
    }
    reversal.restored += change.dates.len();
    let after = apply_changes(latest.as_ref(), std::slice::from_ref(&change));
    let summary = after.and_then(|series| SeriesSummary::of(symbol, &series));
    (!change.dates.is_empty()).then_some((change, summary))
}
