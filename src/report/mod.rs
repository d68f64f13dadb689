//! Results as documents for people. They are made from the stored JSON, so a run of any release can be shown.

mod backtest;
mod csv;
mod locale;

pub use self::backtest::{BacktestTable, backtest_csv};
pub use self::locale::Locale;

use serde_json::Value;

/// One value of a table. Only `Text` can hold what users wrote.
enum Cell {
    Empty,
    Text(String),
    Date(String),
    Number(f64),
}

impl Cell {
    fn text(value: &Value) -> Self {
        value.as_str().map_or(Self::Empty, |text| Self::Text(text.into()))
    }

    fn date(value: &Value) -> Self {
        value.as_str().map_or(Self::Empty, |date| Self::Date(date.into()))
    }

    fn number(value: &Value) -> Self {
        value.as_f64().map_or(Self::Empty, Self::Number)
    }
}

struct Table {
    header: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}
