//! ANBIMA's files.

pub mod debentures;
pub mod federal_bonds;
pub mod indices;
pub mod positions;
pub mod redemptions;
pub mod term_structure;
pub mod vna;
