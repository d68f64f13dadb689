//! B3's own formats.

pub mod bulletin;
pub mod cotahist;
pub mod envelopes;
pub mod events;
mod fixed_width;
pub mod index_year;
pub mod indicators;
pub mod instruments;
mod listed_option;
pub mod margins;
pub mod premiums;
pub mod price_report;
mod semicolons;
pub mod share_options;
pub mod surfaces;
pub mod taxa_swap;
