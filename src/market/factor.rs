//! Risk factors: the things that scenarios move.

use std::fmt;

use foldhash::HashMap;

use super::Symbol;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Factor {
    /// Moves by return.
    Price(Symbol),
}

impl Factor {
    /// The series or curve that the factor's history comes from.
    pub fn source(&self) -> &Symbol {
        match self {
            Self::Price(symbol) => symbol,
        }
    }

    /// The factor of the same kind on another series or curve.
    pub fn with_source(&self, source: Symbol) -> Self {
        match self {
            Self::Price(_) => Self::Price(source),
        }
    }

    pub fn is_price(&self) -> bool {
        matches!(self, Self::Price(_))
    }
}

impl fmt::Display for Factor {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.source().fmt(f)
    }
}

crate::json::string_form!(@write Factor, "a series (PETR4), a curve's vertex (PRE:252) or a volatility (PETR4:vol)", |schema| schema);

/// A factor's place in its [`Factors`].
pub type FactorId = usize;

/// The factors of a book, sorted so that no figure depends on the order of its positions.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Factors {
    sorted: Vec<Factor>,
    ids: HashMap<Factor, FactorId>,
}

impl Factors {
    pub fn new(mut factors: Vec<Factor>) -> Self {
        factors.sort_unstable();
        factors.dedup();
        Self { ids: factors.iter().cloned().zip(0..).collect(), sorted: factors }
    }

    pub fn id(&self, factor: &Factor) -> Option<FactorId> {
        self.ids.get(factor).copied()
    }
}

impl std::ops::Deref for Factors {
    type Target = [Factor];

    fn deref(&self) -> &[Factor] {
        &self.sorted
    }
}
