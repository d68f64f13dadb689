//! Which funds a calculation may look through, and which it did.
//!
//! A run shows what is in the funds under its book, so it is for those who may see them all. Its replay opens the same
//! funds and no others, whoever asks.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard};

use cerne_engine::error::Result;
use cerne_engine::json;
use cerne_engine::market::Name;
use serde::{Deserialize, Serialize, Serializer};

use crate::locked;

/// Its clones share one list.
#[derive(Clone, Default)]
pub struct OpenedFunds {
    opened: Arc<Mutex<BTreeSet<Name>>>,
    /// `None` for any that the caller sees.
    allowed: Option<Arc<BTreeSet<Name>>>,
}

impl OpenedFunds {
    /// Those that a stored reply names.
    pub fn named_in(reply: &str) -> Result<BTreeSet<Name>> {
        #[derive(Deserialize)]
        struct Reply {
            #[serde(default)]
            looked_through: BTreeSet<Name>,
        }

        json::parse::<Reply>(reply).map(|reply| reply.looked_through)
    }

    pub fn only(funds: BTreeSet<Name>) -> Self {
        Self { allowed: Some(Arc::new(funds)), ..Self::default() }
    }

    /// An empty list for a part of the calculation, which may open the same funds.
    pub fn for_part(&self) -> Self {
        Self { allowed: self.allowed.clone(), ..Self::default() }
    }

    pub fn names(&self) -> Vec<Name> {
        self.list().iter().cloned().collect()
    }

    pub fn allows(&self, fund: &Name) -> bool {
        self.allowed.as_ref().is_none_or(|allowed| allowed.contains(fund))
    }

    pub fn add(&self, fund: &Name) {
        self.list().insert(fund.clone());
    }

    pub fn is_empty(&self) -> bool {
        self.list().is_empty()
    }

    fn list(&self) -> MutexGuard<'_, BTreeSet<Name>> {
        locked(&self.opened)
    }
}

impl Serialize for OpenedFunds {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.list().serialize(serializer)
    }
}
