//! What books share of their scenarios. Each part is kept under a hash of all that it is made from, so none can go stale,
//! and a book's figures are the same whether it made a part or found it.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::{Arc, LazyLock};

use foldhash::quality::RandomState;

use super::floors::floor;
use super::{Draws, FactorModel, Fit, Generator, Recipe, Setup, Subject};
use crate::error::Result;
use crate::json;
use crate::market::{Date, Factor};

/// Keeps values between calculations, or drops them as it likes.
pub trait Keeper<T>: Send + Sync {
    fn get(&self, key: u64) -> Option<Arc<T>>;

    fn insert(&self, key: u64, value: Arc<T>);
}

#[derive(Clone)]
pub struct Keepers {
    /// These are small and slow to make, and serve any date until their series changes.
    pub fits: Arc<dyn Keeper<Fit>>,
    /// These are large, and serve one date.
    pub models: Arc<dyn Keeper<FactorModel>>,
    pub draws: Arc<dyn Keeper<Draws>>,
}

impl<T> dyn Keeper<T> {
    pub(super) fn get_or_make(&self, key: u64, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        if let Some(kept) = self.get(key) {
            return Ok(kept);
        }
        let made = Arc::new(make()?);
        self.insert(key, made.clone());
        Ok(made)
    }
}

pub(super) fn new_hasher() -> impl Hasher {
    static HASHING: LazyLock<RandomState> = LazyLock::new(RandomState::default);
    HASHING.build_hasher()
}

/// A hash of what all the models of one generator are made from.
pub(super) fn key_of_setting(recipe: &Recipe, setup: &Setup, calendar: &[Date]) -> Result<u64> {
    let alignment = &setup.environment.alignment;
    let mut hasher = new_hasher();
    (json::write(recipe)?, setup.as_of, alignment.max_stale_days).hash(&mut hasher);
    // B3's own calendar follows from the recipe and the date.
    alignment.calendar.as_ref().map(|_| calendar).hash(&mut hasher);
    Ok(hasher.finish())
}

impl Generator {
    pub(super) fn draws(&self) -> Result<Arc<Draws>> {
        let (count, seed) = (self.recipe.count, self.recipe.seed);
        let mut hasher = new_hasher();
        (count, seed).hash(&mut hasher);
        self.setup.keepers.draws.get_or_make(hasher.finish(), || Ok(Draws::new(count, seed)))
    }

    /// A hash of all that a subject's model is made from. `None` if it has no history, and so is not worth keeping.
    pub(super) fn key_of_model(&self, subject: &Subject) -> Option<u64> {
        let factor = &subject.factor;
        let Setup { environment, securities, as_of, published, .. } = &self.setup;
        let alignment = &environment.alignment;
        let behind = alignment.series_behind(&environment.market, factor).ok()?;
        let (_, level) = behind[0].last_by(*as_of)?;

        let mut hasher = new_hasher();
        (self.setting_key, subject).hash(&mut hasher);
        for series in behind {
            series.digest().hash(&mut hasher);
        }
        // The warnings name the lender.
        let lender = factor.series().and_then(|symbol| alignment.earlier.get(symbol)).map(|(name, _)| name);
        (alignment.proxies.get(factor.source().key()), lender, self.is_borrowed(factor)).hash(&mut hasher);
        for shock in floor(factor, level, securities).iter().flat_map(|least| least.down.iter().chain(&least.up)) {
            shock.to_bits().hash(&mut hasher);
        }
        for file in published {
            if let Some(shocks) = subject.names.iter().find_map(|name| file.envelopes.get(name)) {
                (file.date, json::write(shocks).ok()?).hash(&mut hasher);
            }
        }
        // A young share takes its earlier moves from the index, and a vertex is simulated as its curve's one-year rate is.
        self.index_for(factor).map(|index| index.key).hash(&mut hasher);
        if let Some(one_year) = factor.curve().map(Factor::one_year).filter(|one_year| one_year != factor) {
            self.model(&Subject::of(one_year)).ok()?.key.hash(&mut hasher);
        }
        Some(hasher.finish())
    }
}
