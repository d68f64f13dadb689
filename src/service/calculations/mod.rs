//! One file for each kind of calculation. `kinds.rs` lists them, and only `answers.rs`, `batches.rs` and `replay.rs`
//! read that list.

mod answers;
pub mod backtests;
pub mod batches;
pub mod breaches;
mod calculation;
pub mod capital;
pub mod capital_risk;
pub mod close_out;
mod corrections;
pub mod cvm;
mod envelope_comparison;
pub mod evaluation;
mod fund_breaches;
pub mod fund_history;
mod fund_list;
mod fund_state;
mod fund_terms;
mod fund_var;
mod kinds;
pub mod leverage;
pub mod limits;
pub mod liquidity;
pub mod margin;
pub mod margin_backtest;
pub mod margin_comparison;
mod own_limits;
pub mod pnl;
pub mod replay;
mod scenario_choice;
pub mod stress;
pub mod valuation;
pub mod var;
