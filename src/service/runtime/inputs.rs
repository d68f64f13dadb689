//! What a calculation read, and whether any of it has been written since.
//!
//! Each thing is known by a hash of its name, which is the same in every process. Two names with one hash, or a name that
//! a series and a curve share, can only make a figure be computed again; never make a stale one pass for current.

use std::sync::{Arc, Mutex, MutexGuard};

use cerne_engine::error::Result;
use cerne_engine::market::{Factor, Name, Symbol};
use cerne_engine::securities::code::FuturesCode;
use foldhash::HashMap;

use crate::locked;
use crate::store::{Change, Document, Store, Version};

#[derive(Clone, Copy)]
pub enum Input<'a> {
    /// The series, the curve, the surface and the master's entries of one name, stored or not, with the series that
    /// belong to it: its events, its volatility, its quoted rates, and a root's contracts.
    Market(&'a str),
    Portfolio(&'a str),
    Document(Document, &'a str),
    /// Which dates there are of a kind of document, and what they say.
    AllDocuments(Document),
    AllPortfolios,
    AllSecurities,
    /// The quoted rates of all paper.
    AllCredit,
}

impl Input<'_> {
    fn hash(self) -> i32 {
        match self {
            Self::Market(name) => hash("market", name),
            Self::Portfolio(id) => hash("portfolio", id),
            Self::Document(document, name) => hash(document.kind(), name),
            Self::AllDocuments(document) => hash("all", document.kind()),
            Self::AllPortfolios => hash("all", "portfolio"),
            Self::AllSecurities => hash("all", "security"),
            Self::AllCredit => hash("all", "credit"),
        }
    }
}

/// FNV-1a, since the hashes are stored, and a library's may change.
fn hash(kind: &str, name: &str) -> i32 {
    let bytes = kind.bytes().chain([0]).chain(name.bytes());
    bytes.fold(0x811c_9dc5u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)).cast_signed()
}

/// The inputs of one calculation. Its clones share one list, and the default keeps none.
#[derive(Clone, Default)]
pub struct Inputs(Option<Arc<Mutex<Noted>>>);

#[derive(Default)]
struct Noted {
    hashes: Vec<i32>,
    /// Of the newest figures that were taken over from another calculation.
    version: Version,
}

impl Inputs {
    pub fn noting() -> Self {
        Self(Some(Arc::default()))
    }

    /// Whether the answer is to be used again. Only such a calculation takes over the figures of others.
    pub fn are_noted(&self) -> bool {
        self.0.is_some()
    }

    fn noted(&self) -> Option<MutexGuard<'_, Noted>> {
        self.0.as_deref().map(locked)
    }

    pub fn add<'a>(&self, inputs: impl IntoIterator<Item = Input<'a>>) {
        if let Some(mut noted) = self.noted() {
            noted.hashes.extend(inputs.into_iter().map(Input::hash));
        }
    }

    /// A volatility or a spread that is not stored follows from its subject's surface, or from its rates and a curve.
    pub fn add_series(&self, symbols: &[&Symbol]) {
        let Some(mut noted) = self.noted() else { return };
        for &symbol in symbols {
            noted.hashes.push(Input::Market(symbol).hash());
            if Factor::names_volatility(symbol) || Factor::names_credit_spread(symbol) {
                noted.hashes.extend(stem(symbol).map(|subject| Input::Market(subject).hash()));
            }
            if Factor::names_credit_spread(symbol) {
                noted.hashes.extend(CURVES_UNDER_CREDIT.map(Input::hash));
            }
        }
    }

    pub fn add_all_credit(&self) {
        self.add(CURVES_UNDER_CREDIT.into_iter().chain([Input::AllCredit]));
    }

    /// For figures that another calculation made on a version of the data.
    pub fn take_over(&self, hashes: &[i32], version: Version) {
        if let Some(mut noted) = self.noted() {
            noted.hashes.extend(hashes);
            noted.version = noted.version.max(version);
        }
    }

    /// The version that the answer is of: the request's own, unless newer figures were taken over.
    pub fn version_from(&self, own: Version) -> Version {
        self.noted().map_or(own, |noted| noted.version.max(own))
    }

    /// Each once.
    pub fn hashes(&self) -> Vec<i32> {
        let Some(mut noted) = self.noted() else { return Vec::new() };
        noted.hashes.sort_unstable();
        noted.hashes.dedup();
        noted.hashes.clone()
    }
}

const CURVES_UNDER_CREDIT: [Input; 2] = [Input::Market("PRE"), Input::Market("IPCA")];

/// `PETR4` for `PETR4:SPLIT`.
fn stem(series: &str) -> Option<&str> {
    series.rsplit_once(':').map(|(stem, _)| stem)
}

/// All that was written after some version.
#[derive(Default)]
pub struct Changes {
    /// By hash, the last version that wrote each input.
    latest: HashMap<i32, Version>,
    pub portfolios: Vec<Name>,
}

impl Changes {
    pub async fn since(store: &Store, version: Version) -> Result<Self> {
        let mut changes = Self::default();
        for Change { kind, name, version } in store.changes_since(version).await? {
            let hashes = match kind.as_str() {
                "series" => inputs_of_series(&Symbol::known(&name)),
                "market" => vec![Input::Market(&name).hash()],
                "security" => vec![Input::Market(&name).hash(), Input::AllSecurities.hash()],
                "portfolio" => {
                    changes.portfolios.push(Name::known(&name));
                    vec![Input::Portfolio(&name).hash(), Input::AllPortfolios.hash()]
                }
                document => vec![hash(document, &name), hash("all", document)],
            };
            for hash in hashes {
                changes.latest.entry(hash).and_modify(|latest| *latest = version.max(*latest)).or_insert(version);
            }
        }
        Ok(changes)
    }

    /// Whether any of some inputs was written after a version, which is no earlier than the one that these are since.
    pub fn touch(&self, inputs: &[i32], after: Version) -> bool {
        inputs.iter().any(|hash| self.latest.get(hash).is_some_and(|&latest| latest > after))
    }
}

fn inputs_of_series(symbol: &Symbol) -> Vec<i32> {
    let mut inputs = vec![Input::Market(symbol)];
    inputs.extend(FuturesCode::parse(symbol).filter(|code| code.month.is_some()).map(|code| Input::Market(code.root)));
    if let Some(stem) = stem(symbol).filter(|_| !symbol.is_volume() && !symbol.is_quota()) {
        inputs.push(Input::Market(stem));
        inputs.extend(symbol.event_of().is_none().then_some(Input::AllCredit));
    }
    inputs.into_iter().map(Input::hash).collect()
}
