//! The sizes past which a request is refused before any work is done.

use std::num::NonZeroU32;

use cerne_engine::error::{Result, excerpt};
use cerne_engine::limits::{ModelLimits, at_most};
use cerne_engine::{json, message};
use clap::value_parser;

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Limits")]
pub struct Limits {
    /// Largest upload, and most that an archive may expand to or that all it holds may take in memory, in megabytes
    #[arg(long, env = "CERNE_MAX_FILE_MB", default_value_t = 1024)]
    pub max_file_mb: usize,
    /// Largest JSON body or table, in megabytes; once decoded, a table may take two and a half times as much
    #[arg(long, env = "CERNE_MAX_BODY_MB", default_value_t = 128)]
    pub max_body_mb: usize,
    /// Longest name, id, tag or other text, in bytes
    #[arg(long, env = "CERNE_MAX_TEXT_BYTES", default_value_t = 4096)]
    pub max_text_bytes: usize,
    /// Seconds in which a request's headers must arrive. Its body has as many, and ten more for each megabyte received
    #[arg(long, env = "CERNE_MAX_READ_SECONDS", default_value_t = 30, value_parser = value_parser!(u16).range(1..))]
    pub max_read_seconds: u16,
    /// Most positions in a book, with collateral and what-if trades
    #[arg(long, env = "CERNE_MAX_POSITIONS", default_value_t = 20_000)]
    pub max_positions: usize,
    /// Most Monte Carlo paths
    #[arg(long, env = "CERNE_MAX_PATHS", default_value_t = ModelLimits::default().max_paths)]
    pub max_paths: usize,
    /// Most Monte Carlo paths of one fund's `var_model` in the list of all funds, unless that is asked for as a job
    #[arg(long, env = "CERNE_MAX_POLL_PATHS", default_value_t = 100_000)]
    pub max_poll_paths: usize,
    /// Most models in one backtest, or scenarios in one stress test
    #[arg(long, env = "CERNE_MAX_MODELS", default_value_t = 200)]
    pub max_models: usize,
    /// Most observations in a series to evaluate
    #[arg(long, env = "CERNE_MAX_OBSERVATIONS", default_value_t = 1_000_000)]
    pub max_observations: usize,
    /// Most scenarios in a set
    #[arg(long, env = "CERNE_MAX_SCENARIOS", default_value_t = ModelLimits::default().max_scenarios)]
    pub max_scenarios: usize,
    /// Most scenarios times factors in a set; each takes 80 bytes
    #[arg(long, env = "CERNE_MAX_SCENARIO_PATHS", default_value_t = ModelLimits::default().max_scenario_paths)]
    pub max_scenario_paths: usize,
    /// Longest window, in daily moves
    #[arg(long, env = "CERNE_MAX_WINDOW", default_value_t = ModelLimits::default().max_window)]
    pub max_window: usize,
    /// Deepest nesting of a JSON body
    #[arg(long, env = "CERNE_MAX_DEPTH", default_value_t = 32, value_parser = value_parser!(u8).range(1..=100))]
    pub max_depth: u8,
    /// Most work in one calculation, in billions of operations; two cores do some ten billion a second
    #[arg(long, env = "CERNE_MAX_WORK", default_value_t = 10_000)]
    pub max_work: usize,
    /// Most calculations that jobs may have waiting, and so most portfolios in a batch
    #[arg(long, env = "CERNE_MAX_QUEUED", default_value_t = 200_000)]
    pub max_queued: usize,
    /// Most requests a second from one key to one replica; unchanged polls are not counted
    #[arg(long, env = "CERNE_MAX_REQUESTS_PER_SECOND", default_value = "10000")]
    pub max_requests_per_second: NonZeroU32,
    /// Most requests being served at a time; one key may have half of these, and half of the next
    #[arg(long, env = "CERNE_MAX_IN_FLIGHT", default_value_t = 128, value_parser = value_parser!(u16).range(1..=400))]
    pub max_in_flight: u16,
    /// Most requests with a body over a megabyte being served at a time, besides the others
    #[arg(long, env = "CERNE_MAX_LARGE_BODIES", default_value_t = 8, value_parser = value_parser!(u16).range(1..=64))]
    pub max_large_bodies: u16,
    /// Most heavy requests running at a time, and as many jobs and lists of funds in the background; one key leaves one of them to the others
    #[arg(long, env = "CERNE_MAX_HEAVY", default_value_t = 3, value_parser = value_parser!(u16).range(1..))]
    pub max_heavy: u16,
    /// Most heavy requests waiting for their turn
    #[arg(long, env = "CERNE_MAX_WAITING", default_value_t = 32)]
    pub max_waiting: u16,
}

impl Limits {
    /// The limits that the engine enforces.
    pub fn models(&self) -> ModelLimits {
        let Self { max_paths, max_window, max_scenarios, max_scenario_paths, .. } = *self;
        ModelLimits { max_paths, max_window, max_scenarios, max_scenario_paths }
    }

    /// Refuses a book of too many positions.
    pub fn check_positions(&self, count: usize) -> Result<()> {
        let what = message!(counted_positions, "positions", "posições");
        at_most(count, self.max_positions, what, "max-positions").map_err(|error| error.at("positions"))
    }

    /// Refuses JSON that has a text too long to repeat in replies.
    pub fn check_texts(&self, json: &str) -> Result<()> {
        let Some(text) = json::string_over(json, self.max_text_bytes) else { return Ok(()) };
        let what = message!(bytes_of_text, "bytes in the text {text}", "bytes no texto {text}", text = excerpt(text));
        at_most(text.len(), self.max_text_bytes, what, "max-text-bytes")
    }

    /// Refuses a batch of too many portfolios.
    pub fn check_batch(&self, count: usize) -> Result<()> {
        let what = message!(counted_portfolios, "portfolios", "carteiras");
        at_most(count, self.max_queued, what, "max-queued")
    }
}
