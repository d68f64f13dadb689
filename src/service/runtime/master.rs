//! The security master as one calculation sees it.

use std::sync::Arc;

use cerne_engine::error::Result;
use cerne_engine::instruments::rolled;
use cerne_engine::market::{Date, Factor, Market, Symbol};
use cerne_engine::risk::MarketEnvironment;
use cerne_engine::securities::code::FuturesCode;
use cerne_engine::securities::{Master, Securities};
use foldhash::HashSet;

use super::blocking::wait;
use super::inputs::Input;
use super::versioned_data::VersionedData;
use crate::store::Version;

impl VersionedData {
    /// What the master says of some symbols on a date. The prices in `given` come before the stored ones.
    pub fn securities(&self, symbols: &[Symbol], on: Date, given: &Market) -> Result<Securities> {
        let last_price = |symbol: &Symbol| {
            let mut stored = Market::default();
            self.load([symbol], &mut stored)?;
            let series = given.series.get(symbol).or(stored.series.get(symbol));
            Ok(series.and_then(|series| series.dates.last().copied()))
        };
        self.master(symbols)?.select(symbols, on, last_price)
    }

    /// The master with every stored record that bears on these symbols.
    pub fn master(&self, symbols: &[Symbol]) -> Result<Master> {
        let mut master = Master::default();
        let Some(version) = self.master_version()? else {
            self.inputs.add([Input::AllSecurities]);
            return Ok(master);
        };
        let mut asked: HashSet<Symbol> = HashSet::default();
        let mut wanted = symbols.to_vec();
        while !wanted.is_empty() {
            wanted.retain(|symbol| asked.insert(symbol.clone()));
            self.inputs.add(wanted.iter().map(|symbol| Input::Market(symbol)));
            self.add_records(&wanted, version, &mut master)?;
            wanted = wanted.iter().flat_map(|symbol| master.related(symbol)).collect();
        }
        Ok(master)
    }

    /// The last version that changed the master, if anything is stored in it.
    fn master_version(&self) -> Result<Option<Version>> {
        let read = || wait(self.store().master_version(self.version));
        self.cache().master_versions.try_get_with(self.version, read).map_err(Arc::unwrap_or_clone)
    }

    fn add_records(&self, symbols: &[Symbol], version: Version, master: &mut Master) -> Result<()> {
        let cache = &self.cache().securities;
        let mut missing = Vec::new();
        for symbol in symbols {
            match cache.get(&(symbol.clone(), version)) {
                Some(records) if records.is_empty() => {}
                Some(records) => _ = master.stored.insert(symbol.clone(), records),
                None => missing.push(symbol),
            }
        }
        if missing.is_empty() {
            return Ok(());
        }
        let read = wait(self.store().master(&missing, version))?;
        for symbol in missing {
            // That a symbol has no record is worth remembering too.
            cache.insert((symbol.clone(), version), read.stored.get(symbol).cloned().unwrap_or_default());
        }
        master.stored.extend(read.stored);
        Ok(())
    }

    /// Finds, for each futures contract among the factors, the history from before it was listed.
    pub(super) fn load_earlier_histories(&self, factors: &[Factor], environment: &mut MarketEnvironment) -> Result<()> {
        let MarketEnvironment { market, alignment, .. } = environment;
        let mut codes: Vec<Symbol> = Vec::new();
        for factor in factors {
            if let Factor::Price(symbol) = factor
                && FuturesCode::parse(symbol).is_some()
                && !alignment.earlier.contains_key(symbol)
            {
                codes.push(symbol.clone());
            }
        }
        if codes.is_empty() {
            return Ok(());
        }
        codes.sort_unstable();
        codes.dedup();
        let securities = self.securities(&codes, Date::MAX, market)?;
        for contract in codes.iter().filter_map(|code| securities.get(code)) {
            let Some(root) = &contract.root else { continue };
            self.inputs.add([Input::Market(root)]);
            let mut related = self.cache().contracts_of(root);
            related.extend(contract.stand_ins.iter().cloned());
            self.load(&related, market)?;
            if let Some(history) = rolled::earlier_history(contract, market) {
                alignment.earlier.insert(contract.symbol.clone(), history);
            }
        }
        Ok(())
    }
}
