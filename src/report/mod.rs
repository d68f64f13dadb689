//! Results as documents for people. They are made from the stored JSON, so a run of any release can be shown.
//!
//! A run comes here with its sentences already in the reader's language. Titles and codes are translated here.

mod backtest;
mod csv;
mod html;
mod leverage;
mod limits;
mod table;
mod words;

use cerne_engine::error::{Error, Result};
use cerne_engine::message;
pub use cerne_engine::message::Locale;
use indexmap::IndexSet;
use maud::Markup;
use serde_json::Value;

pub use self::backtest::{BacktestTable, backtest_csv};
use self::table::{Cell, Column, Table};

pub struct Document {
    locale: Locale,
    title: String,
    summary: String,
    /// Each with its heading.
    sections: Vec<(String, Markup)>,
    /// Errors and warnings.
    notes: Vec<String>,
    /// The figures behind it, for a spreadsheet.
    data: Table,
}

impl Document {
    pub fn of(run: &Value, locale: Locale) -> Result<Self> {
        let reply = &run["result"];
        Ok(match text(&run["kind"]) {
            "backtest" => backtest::document(reply, locale),
            "leverage" => leverage::document(items(&reply["funds"]), reply, locale),
            "fund_history" => leverage::document(items(&reply["history"]), reply, locale),
            "breaches" => limits::document(reply, locale),
            "capital_risk" => leverage::document(&[leverage::state_of(reply)], reply, locale),
            kind => {
                return Err(Error::invalid(message!(
                    run_has_no_report,
                    "a `{kind}` run has no report, as backtests, leverage and breaches do; read it with GET /runs/{{id}}",
                    "uma execução `{kind}` não tem relatório, ao contrário de backtests, alavancagem e desenquadramentos; leia-a com GET /runs/{{id}}",
                    kind,
                )));
            }
        })
    }

    pub fn to_csv(&self) -> Result<String> {
        self.data.to_csv(self.locale)
    }
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or("")
}

/// The details of a result's errors, of the reasons for its verdict and of its warnings, each once.
fn notes_of(result: &Value) -> Vec<&str> {
    let mut notes = vec![&result["error"], &result["var_error"]];
    notes.extend(items(&result["reasons"]));
    notes.extend(items(&result["warnings"]));
    let details: IndexSet<&str> = notes.into_iter().filter_map(|note| note["detail"].as_str()).collect();
    details.into_iter().collect()
}
