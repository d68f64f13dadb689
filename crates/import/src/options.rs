//! What a caller can say about a file, where the file itself does not.

use cerne_engine::error::Error;
use cerne_engine::instruments::QuotedIn;
use cerne_engine::market::{Date, Name, SeriesKind, Symbol};
use cerne_engine::message;
use cerne_engine::message::parsing::through_serde;
use clap::ValueEnum;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

#[derive(Clone, Default, Deserialize, IntoParams, clap::Args)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Options {
    /// The symbol of a file that holds one series and does not name it
    #[arg(long)]
    pub symbol: Option<Symbol>,
    /// Whether a table's values are prices (the default) or rates
    #[arg(long, value_parser = cerne_engine::json::variant::<SeriesKind>)]
    pub kind: Option<SeriesKind>,
    /// The unit of rates, which are stored as annual fractions
    #[arg(long)]
    pub unit: Option<Unit>,
    /// The column of values, by its title or by its number from 1
    #[arg(long)]
    pub column: Option<String>,
    /// How to read 01/02/2024
    #[arg(long)]
    pub date_order: Option<DateOrder>,
    /// The decimal mark, which says how to read 1.234
    #[arg(long)]
    pub decimal: Option<Decimal>,
    /// `last` keeps the last of several values for one date, which are otherwise refused
    #[arg(long)]
    pub duplicates: Option<Duplicates>,
    /// The sheet of a workbook; by default the first with anything in it
    #[arg(long)]
    pub sheet: Option<String>,
    /// The portfolio of a table of positions that does not name it, or of a position file's one fund
    #[arg(long)]
    pub portfolio: Option<Name>,
    /// The date of a file that does not give it: a table of positions, or ANBIMA's debentures
    #[arg(long)]
    pub date: Option<Date>,
    /// The net assets to store with a table of positions
    #[arg(long, allow_negative_numbers = true)]
    pub net_assets: Option<f64>,
    /// What a bought DI1, DAP, DDI or FRC in a file of positions is: `rate` or `pu`
    #[arg(long, value_parser = cerne_engine::json::variant::<QuotedIn>)]
    pub quoted_in: Option<QuotedIn>,
    /// Shows what would be stored, and stores nothing
    #[arg(long)]
    #[serde(default, deserialize_with = "switch")]
    pub dry_run: bool,
}

/// `?dry_run`, `?dry_run=true` and `?dry_run=1` all turn it on.
fn switch<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<bool, D::Error> {
    match String::deserialize(deserializer)?.to_ascii_lowercase().as_str() {
        "" | "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        other => Err(through_serde(Error::invalid(message!(
            switch_not_boolean,
            "`{other}` is neither true nor false",
            "`{other}` não é true nem false",
            other,
        )))),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, ValueEnum)]
#[serde(rename_all = "snake_case")]
#[value(rename_all = "snake_case")]
pub enum Unit {
    Fraction,
    Percent,
    PercentPerDay,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum DateOrder {
    #[serde(alias = "day_first", alias = "DMY")]
    Dmy,
    #[serde(alias = "month_first", alias = "MDY")]
    Mdy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Decimal {
    #[serde(alias = ".", alias = "dot")]
    Point,
    #[serde(alias = ",")]
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema, ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Duplicates {
    Last,
}
