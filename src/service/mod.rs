//! Loads the data that a request needs, runs the engine off the async threads, and records the result.
//!
//! There are three rooms, and each imports only those after it: `calculations`, `data`, `runtime`. Each adds its own
//! methods to [`Service`]. The routes and the command line see only what is listed here.

mod calculations;
mod data;
mod runtime;

pub use self::calculations::{
    backtests, batches, breaches, capital, capital_risk, close_out, cvm, evaluation, fund_history, leverage, limits,
    liquidity, margin, margin_backtest, margin_comparison, pnl, replay, stress, valuation, var,
};
pub use self::data::market_writes::{MarketReceipt, Withdrawal};
pub use self::data::sample::{FIRST_BACKTEST, FIRST_REQUEST, POSITION_FILE};
pub use self::data::{
    close_out_defaults, curves, descriptions, files, implied_surfaces, market_data, pasted_book, portfolios, quality,
    revisions, runs, scenario_sets, securities, security_writes, surfaces, withdrawals,
};
pub use self::runtime::{Service, Shares, access, conditions, jobs};
