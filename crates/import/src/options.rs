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
    /// The column of values, by its title or by its number from 1: prices, rates, or what each position is worth
    #[arg(long)]
    pub column: Option<String>,
    /// The column of dates
    #[arg(long)]
    pub date_column: Option<String>,
    /// The column that names each row's series or position
    #[arg(long)]
    pub symbol_column: Option<String>,
    /// The column of the quantities held, which makes the table one of positions
    #[arg(long)]
    pub quantity_column: Option<String>,
    /// The column that says whether each position is long or short
    #[arg(long)]
    pub side_column: Option<String>,
    /// The column of each position's currency
    #[arg(long)]
    pub currency_column: Option<String>,
    /// Columns that do not matter, with commas between them
    #[arg(long)]
    pub ignore_columns: Option<String>,
    /// How to read 01/02/2024
    #[arg(long)]
    pub date_order: Option<DateOrder>,
    /// The decimal mark, which says how to read 1.234
    #[arg(long)]
    pub decimal: Option<Decimal>,
    /// `last` keeps the last of several values for one date, which are otherwise refused
    #[arg(long)]
    pub duplicates: Option<Duplicates>,
    /// The sheet of a workbook, several with commas between them, or `*` for all that are not hidden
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
    /// A saved description, which gives the parameters that are not given here
    #[arg(long)]
    pub description: Option<Name>,
    /// Saves these parameters under a name, once the import succeeds; not `portfolio`, `date` or `net_assets`
    #[arg(long)]
    pub save_description: Option<Name>,
    /// Shows what would be stored, and stores nothing
    #[arg(long)]
    #[serde(default, deserialize_with = "switch")]
    pub dry_run: bool,
}

/// Declares [`Description`] with those fields of [`Options`] that tell how a kind of file is laid out.
macro_rules! description {
    ($($field:ident: $type:ty),+ $(,)?) => {
        /// How to read one kind of file, in the parameters of an import.
        #[derive(Serialize, Deserialize, ToSchema)]
        #[schema(as = FileDescription)]
        pub struct Description {
            $(#[serde(skip_serializing_if = "Option::is_none")] $field: Option<$type>),+
        }

        impl Options {
            fn as_description(&self) -> Description {
                Description { $($field: self.$field.clone()),+ }
            }

            /// What the caller gave stands.
            pub fn fill_from(&mut self, saved: Description) {
                $(self.$field = self.$field.take().or(saved.$field);)+
            }
        }
    };
}

description! {
    symbol: Symbol,
    kind: SeriesKind,
    unit: Unit,
    column: String,
    date_column: String,
    symbol_column: String,
    quantity_column: String,
    side_column: String,
    currency_column: String,
    ignore_columns: String,
    sheet: String,
    date_order: DateOrder,
    decimal: Decimal,
    duplicates: Duplicates,
    quoted_in: QuotedIn,
}

impl Options {
    /// A column that was named by its number is saved by its title, in case tomorrow's file has it elsewhere.
    pub fn to_description(&self, titles: &[String]) -> Description {
        let by_title = |name: &str| {
            let title = titles.get(name.trim().parse::<usize>().ok()?.checked_sub(1)?)?;
            let is_unique = titles.iter().filter(|other| other.eq_ignore_ascii_case(title)).count() == 1;
            (is_unique && !title.is_empty() && !title.contains(',')).then(|| title.clone())
        };
        let mut saved = self.as_description();
        let Description {
            column,
            date_column,
            symbol_column,
            quantity_column,
            side_column,
            currency_column,
            ignore_columns,
            ..
        } = &mut saved;
        for names in [column, date_column, symbol_column, quantity_column, side_column, currency_column, ignore_columns]
            .into_iter()
            .flatten()
        {
            *names = names.split(',').map(|name| by_title(name).unwrap_or(name.into())).collect::<Vec<_>>().join(",");
        }
        saved
    }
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Duplicates {
    Last,
}
