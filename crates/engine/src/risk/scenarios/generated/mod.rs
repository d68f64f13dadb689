//! Scenarios made from history, for whichever factors a book has.
//!
//! A [`Recipe`] says how. Each factor gets a model that depends on no other factor of the book: its envelope, its past
//! and its simulation. Books [share](sharing) those models, and only the prospective scenarios are made for each.

mod book;
mod book_paths;
mod caveats;
mod curve_shapes;
mod drivers;
mod fit;
mod floors;
mod model;
mod past;
mod prospective;
mod recipe;
mod regression;
mod sharing;
mod simulation;
mod stakes;
mod subjects;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use foldhash::HashMap;

pub(super) use self::book_paths::BookPaths;
pub use self::book_paths::{Composition, Listing};
pub use self::fit::Fit;
pub(in crate::risk) use self::fit::LEAST_MOVES;
pub use self::model::FactorModel;
use self::recipe::CheckedRecipe;
pub use self::recipe::Recipe;
pub use self::sharing::{Keeper, Keepers};
pub use self::simulation::Draws;
use self::subjects::Subject;
use super::{Path, PublishedEnvelopes, check_size};
use crate::error::Result;
use crate::limits::ModelLimits;
use crate::market::{Date, Factor, SeriesKind, Symbol, calendar};
use crate::risk::MarketEnvironment;
use crate::securities::Securities;

/// Without `from`, history goes back 36 years, which leaves room for it among 10,000 paths.
const LONGEST_HISTORY_DAYS: i32 = 13_149;

/// Roughly how many multiplications a model takes for each day of the calendar.
const WORK_PER_DAY: f64 = 100.0;

/// A day of a model takes a fifth of the memory of a stored path, in which `--max-scenario-paths` counts.
const DAYS_PER_PATH: usize = 5;

/// What a generator is given besides its recipe.
pub struct Setup {
    pub environment: MarketEnvironment,
    pub securities: Arc<Securities>,
    /// Nothing later than this is read.
    pub as_of: Date,
    /// The only series and curves that it may move, besides volatilities and credit spreads; by default any.
    pub factors: Option<Vec<Symbol>>,
    /// The paths of the scenario that marks to market.
    pub neutral: BTreeMap<Symbol, Path>,
    /// Where two give a shock for one day, the later in the list stands.
    pub published: Vec<PublishedEnvelopes>,
    pub limits: ModelLimits,
    pub keepers: Keepers,
}

pub struct Generator {
    setup: Setup,
    recipe: CheckedRecipe,
    /// The dates that every path is laid on. They come from no factor, so that no factor changes another's paths.
    calendar: Cow<'static, [Date]>,
    setting_key: u64,
    models: Mutex<HashMap<Subject, Result<Arc<FactorModel>>>>,
}

impl Generator {
    pub fn new(recipe: &Recipe, mut setup: Setup) -> Result<Self> {
        let as_of = setup.as_of;
        let from = recipe.from.unwrap_or(as_of.plus_days(-LONGEST_HISTORY_DAYS));
        let calendar: Cow<[Date]> = match &setup.environment.alignment.calendar {
            Some(symbol) => {
                let dates = &setup.environment.market.series(symbol).map_err(|error| error.at("calendar"))?.dates;
                dates.iter().copied().filter(|date| date.is_weekday() && (from..=as_of).contains(date)).collect()
            }
            None => calendar::trading_days(from, as_of).into(),
        };
        if let Some(factors) = &mut setup.factors {
            factors.sort_unstable();
        }
        drop_borrowed_pasts(&mut setup.environment, as_of);
        let setting_key = sharing::key_of_setting(recipe, &setup, &calendar)?;
        let recipe = CheckedRecipe::new(recipe, from, &setup)?;
        Ok(Self { setup, recipe, calendar, setting_key, models: Mutex::default() })
    }

    /// The dates of B3's files that it reads.
    pub fn published_dates(&self) -> Vec<Date> {
        self.setup.published.iter().map(|file| file.date).collect()
    }

    pub(super) fn neutral(&self) -> &BTreeMap<Symbol, Path> {
        &self.setup.neutral
    }

    /// Declares the making of so many models, and runs it if that is allowed.
    fn spend<T: Send>(&self, models: usize, task: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let days = self.calendar.len();
        check_size(days / DAYS_PER_PATH, models, &self.setup.limits)?;
        self.setup.environment.progress.spend(WORK_PER_DAY * (days * models) as f64, task)
    }

    /// Whether the set may move a series or a curve.
    fn may_move(&self, name: &Symbol) -> bool {
        self.setup.factors.as_ref().is_none_or(|factors| factors.binary_search(name).is_ok())
    }
}

/// A series with a year of its own keeps its own envelope, which a lender's calmer past would narrow. So does any rate,
/// whose borrowed past is only a constant.
fn drop_borrowed_pasts(environment: &mut MarketEnvironment, as_of: Date) {
    let MarketEnvironment { market, alignment, .. } = environment;
    alignment.earlier.retain(|symbol, (_, lent)| {
        let is_long = market.series.get(symbol).and_then(|series| series.place_by(as_of)) >= Some(LEAST_MOVES);
        lent.kind == SeriesKind::Price && !(is_long && alignment.borrowed.contains_key(&Factor::Price(symbol.clone())))
    });
}
