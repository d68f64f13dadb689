//! ANBIMA's daily files.

pub mod debentures;
pub mod federal_bonds;
pub mod positions;
pub mod vna;
