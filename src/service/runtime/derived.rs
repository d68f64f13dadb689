//! The series that follow from other data where they are not stored: `SYMBOL:vol` from a surface, and `SYMBOL:spread`
//! from a paper's quoted rates. Being made when they are read, they do not depend on the order of the imports.

use std::sync::Arc;

use cerne_engine::error::Result;
use cerne_engine::instruments::SpreadSource;
use cerne_engine::market::{Factor, Market, Series, SeriesKind, SurfaceName, Symbol};
use cerne_engine::risk::gaps::{SpreadClass, mean_spread};
use foldhash::HashSet;

use super::cache::Cache;
use crate::store::{Store, Version};

impl Cache {
    /// Adds what can be derived of some series, and the surfaces behind the volatilities among them.
    pub(super) fn derive(
        &self,
        store: &Store,
        symbols: &[&Symbol],
        version: Version,
        market: &mut Market,
    ) -> Result<()> {
        let is_factor = |symbol: &&Symbol| Factor::names_volatility(symbol) || Factor::names_credit_spread(symbol);
        let names: HashSet<&Symbol> = symbols.iter().copied().filter(is_factor).collect();
        for name in names {
            let factor = Factor::of_series(name.clone(), SeriesKind::Rate);
            let derived = if matches!(factor, Factor::Volatility(_)) {
                let surface = SurfaceName::known(factor.subject());
                self.load_surface(store, &surface, version, market)?;
                market.surfaces.get(&surface).map(|history| history.headline.clone())
            } else if market.series.contains_key(name) {
                None
            } else {
                self.spread_of(&Symbol::known(factor.subject()), store, version, market)?
            };
            if let Some(series) = derived {
                market.series.entry(name.clone()).or_insert(series);
            }
        }
        Ok(())
    }

    /// The mean spread of all the stored paper of one kind, if there is any.
    pub fn class_spread(&self, class: SpreadClass, store: &Store, version: Version) -> Result<Option<Arc<Series>>> {
        let read = || {
            let papers = self.stems_before(class.quotes_suffix(), store, version)?;
            let names: Vec<Symbol> = papers.iter().map(|paper| Factor::credit_spread_of(paper).name()).collect();
            let names: Vec<&Symbol> = names.iter().collect();
            let mut market = Market::default();
            self.load_series(store, &names, version, &mut market)?;
            self.derive(store, &names, version, &mut market)?;
            let spreads: Vec<&Series> =
                names.iter().filter_map(|&name| market.series.get(name)).map(Arc::as_ref).collect();
            Ok(mean_spread(&spreads).map(Arc::new))
        };
        self.class_spreads.try_get_with((class, version), read).map_err(Arc::unwrap_or_clone)
    }

    fn spread_of(
        &self,
        paper: &Symbol,
        store: &Store,
        version: Version,
        market: &mut Market,
    ) -> Result<Option<Arc<Series>>> {
        let sources = SpreadSource::all_for(paper);
        let needed: Vec<&Symbol> = sources.iter().flat_map(|source| [&source.rates, &source.durations]).collect();
        self.load_series(store, &needed, version, market)?;
        let Some(source) = sources.iter().find(|source| market.series.contains_key(&source.rates)) else {
            return Ok(None);
        };
        self.load_curves(store, &[&source.curve], version, market)?;
        let rates = &market.series[&source.rates];
        let Some((durations, curves)) = market.series.get(&source.durations).zip(market.curves.get(&source.curve))
        else {
            return Ok(None);
        };
        // Changed data is always a new value in memory.
        if let Some(((old_rates, old_durations, old_curves), spreads)) = self.spreads.get(paper)
            && Arc::ptr_eq(&old_rates, rates)
            && Arc::ptr_eq(&old_durations, durations)
            && Arc::ptr_eq(&old_curves, curves)
        {
            return Ok(Some(spreads));
        }
        let Some(spreads) = source.spreads(rates, durations, curves) else { return Ok(None) };
        let spreads = Arc::new(self.share_dates(spreads));
        self.spreads.insert(paper.clone(), ((rates.clone(), durations.clone(), curves.clone()), spreads.clone()));
        Ok(Some(spreads))
    }
}
