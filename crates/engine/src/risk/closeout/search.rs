//! The scenarios that set a close-out's figures, found from the balances of all of them.

use std::ops::Range;

use rayon::prelude::*;

use super::Binding;
use super::floor::Floors;
use super::ladder::overdraft;
use super::plan::Plan;
use crate::error::{Error, Result};
use crate::instruments::{Exposure, HORIZON};
use crate::market::Moves;
use crate::math::{total, vector};
use crate::message;
use crate::risk::{HALF_A_CENT, Progress};

/// Scenarios are revalued a block at a time. A day of a block has about so many shocks, which stay in the processor's cache.
const SHOCKS_IN_A_BLOCK: usize = 40_000;

/// The scenarios that set each figure.
#[derive(Debug, PartialEq)]
pub(super) struct Extremes {
    /// The scenario with the lowest final balance. Ties go to the higher margin, and then to the first.
    pub worst: usize,
    pub worst_balance: f64,
    /// The scenario with the deepest overdraft without collateral. That overdraft is the required margin.
    pub deepest: usize,
    pub margin: f64,
    /// The scenario with the deepest overdraft with collateral. That overdraft is the margin call.
    pub margin_call_scenario: usize,
    pub margin_call: f64,
}

/// Three balances of each scenario. None of them falls when a flow rises.
struct Balances {
    /// The balance on the last day.
    last: Vec<f64>,
    /// The lowest running balance without collateral.
    lowest: Vec<f64>,
    /// The lowest running balance with collateral.
    lowest_with_collateral: Vec<f64>,
}

impl Balances {
    fn each(&self) -> [&[f64]; 3] {
        [&self.last, &self.lowest, &self.lowest_with_collateral]
    }

    /// `scenario_at` tells which of the set's scenarios is at each index.
    fn extremes(&self, scenario_at: impl Fn(usize) -> usize) -> Extremes {
        let [worst_balance, lowest, lowest_with_collateral] = self.each().map(vector::least);
        // Only the scenarios that tie for the worst final balance compete on their overdrafts.
        let losses: Vec<f64> = self.last.iter().map(|balance| -balance).collect();
        let tied = vector::at_least(&losses, -(worst_balance + HALF_A_CENT));
        let overdrafts: Vec<f64> = tied.iter().map(|&at| self.lowest[at].min(0.0)).collect();
        let worst = tied.get(first_up_to(&overdrafts, vector::least(&overdrafts) + HALF_A_CENT));
        Extremes {
            worst: scenario_at(worst.copied().unwrap_or(0)),
            worst_balance,
            deepest: scenario_at(first_up_to(&self.lowest, lowest)),
            margin: overdraft(lowest),
            margin_call_scenario: scenario_at(first_up_to(
                &self.lowest_with_collateral,
                lowest_with_collateral + HALF_A_CENT,
            )),
            margin_call: overdraft(lowest_with_collateral),
        }
    }
}

/// The first index whose value is not above `ceiling`.
fn first_up_to(values: &[f64], ceiling: f64) -> usize {
    vector::first_at_most(values, ceiling).unwrap_or(0)
}

vector::vectorised! {
    /// Bringing the earliest receipts forward leaves in hand the greater of the advance and what has come in.
    fn lower_to_balance(lowest: &mut [f64], paid: &[f64], received: &[f64], advanced: &[f64]) {
        for (((lowest, paid), received), advanced) in lowest.iter_mut().zip(paid).zip(received).zip(advanced) {
            *lowest = lowest.min(paid + received.max(*advanced));
        }
    }
}

/// Adds, in each scenario, the P&L of the netted flow with an index.
type Revalue<'a> = &'a (dyn Fn(usize, &Moves, &mut [f64]) + Sync);

impl Plan {
    pub fn search(&self, binding: &Binding, liquidity_cap: f64, progress: &Progress) -> Result<Extremes> {
        progress.spend(self.work() * binding.scenarios as f64, || {
            if let Some(candidates) = self.candidates(binding, liquidity_cap, progress)? {
                let balances = self.exact_balances(&binding.select(&candidates), liquidity_cap, progress)?;
                Ok(balances.extremes(|index| candidates[index]))
            } else {
                let balances = self.exact_balances(binding, liquidity_cap, progress)?;
                Ok(balances.extremes(|scenario| scenario))
            }
        })
    }

    /// Roughly how many multiplications one scenario takes.
    fn work(&self) -> f64 {
        let exposures = self.netted.iter().flat_map(|flow| &flow.exposures);
        total(exposures.map(|exposure| if exposure.is_linear() { 2.0 } else { 30.0 }))
    }

    /// In a book of options, the few scenarios that could set a figure. A scenario cannot if floors under its balances
    /// are above those that another really has.
    fn candidates(&self, binding: &Binding, liquidity_cap: f64, progress: &Progress) -> Result<Option<Vec<usize>>> {
        let Some(floors) = Floors::new(&self.netted, binding) else { return Ok(None) };
        let floored =
            self.balances(binding, liquidity_cap, &|flow, moves, pnl| floors.add(flow, moves, pnl), progress)?;
        // The scenarios with the lowest floors are likely to be near the worst, so their true balances rule most out.
        let likely_worst = floored.each().map(|balances| first_up_to(balances, vector::least(balances)));
        let known = self.exact_balances(&binding.select(&likely_worst), liquidity_cap, progress)?;
        let ceilings = known.each().map(|balances| vector::least(balances) + HALF_A_CENT + floors.rounding);
        let could_set_a_figure =
            |&scenario: &usize| floored.each().iter().zip(ceilings).any(|(floor, ceiling)| floor[scenario] <= ceiling);
        let candidates: Vec<usize> = (0..binding.scenarios).filter(could_set_a_figure).collect();
        if candidates.is_empty() || candidates.len() > binding.scenarios / 2 {
            return Ok(None);
        }
        Ok(Some(candidates))
    }

    /// The balances by full revaluation.
    fn exact_balances(&self, binding: &Binding, liquidity_cap: f64, progress: &Progress) -> Result<Balances> {
        let revalue = |flow: usize, moves: &Moves, pnl: &mut [f64]| {
            Exposure::add_all_pnl(&self.netted[flow].exposures, moves, pnl)
        };
        self.balances(binding, liquidity_cap, &revalue, progress)
    }

    fn balances(
        &self,
        binding: &Binding,
        liquidity_cap: f64,
        revalue: Revalue,
        progress: &Progress,
    ) -> Result<Balances> {
        let block_size = (SHOCKS_IN_A_BLOCK / binding.factor_count().max(1)).clamp(512, 2048).next_multiple_of(64);
        let block_count = binding.scenarios.div_ceil(block_size);
        let counter = progress.steps(block_count);
        let balances_of_block = |block: usize| {
            counter.next()?;
            let scenarios = block * block_size..binding.scenarios.min((block + 1) * block_size);
            Ok(self.block_balances(binding, scenarios, liquidity_cap, revalue))
        };
        let blocks: Vec<Balances> = (0..block_count).into_par_iter().map(balances_of_block).collect::<Result<_>>()?;

        let empty = || Vec::with_capacity(binding.scenarios);
        let mut all = Balances { last: empty(), lowest: empty(), lowest_with_collateral: empty() };
        for block in blocks {
            all.last.extend(block.last);
            all.lowest.extend(block.lowest);
            all.lowest_with_collateral.extend(block.lowest_with_collateral);
        }
        if !(vector::sum(&all.last) + vector::sum(&all.lowest)).is_finite() {
            return Err(Error::not_applicable(message!(
                close_out_flows_too_large,
                "a scenario's cash flows are too large to represent; check the set's shocks",
                "os fluxos de caixa de um cenário são grandes demais para serem representados; confira os choques do \
                 conjunto",
            )));
        }
        Ok(all)
    }

    /// Each scenario's flow, by bucket and day. A day with no flow has an empty list.
    fn block_flows(&self, binding: &Binding, scenarios: Range<usize>, revalue: Revalue) -> [[Vec<f64>; HORIZON]; 3] {
        let mut ladder: [[Vec<f64>; HORIZON]; 3] = Default::default();
        let moves = binding.moves_by_day(self.last_shock_day(), scenarios.clone());
        for (index, flow) in self.netted.iter().enumerate() {
            let amounts = &mut ladder[flow.bucket as usize][flow.day - 1];
            amounts.resize(scenarios.len(), 0.0);
            let add_flow = |amounts: &mut [f64]| {
                vector::add_to_each(amounts, flow.amount);
                revalue(index, &moves[flow.shock_day], amounts);
            };
            let Some(exercise) = flow.exercise else {
                add_flow(amounts);
                continue;
            };
            let mut if_exercised = amounts.clone();
            add_flow(&mut if_exercised);
            for ((amount, changed), happens) in
                amounts.iter_mut().zip(if_exercised).zip(exercise.happens(&moves[exercise.day]))
            {
                if happens {
                    *amount = changed;
                }
            }
        }
        ladder
    }

    fn block_balances(
        &self,
        binding: &Binding,
        scenarios: Range<usize>,
        liquidity_cap: f64,
        revalue: Revalue,
    ) -> Balances {
        let count = scenarios.len();
        let [risk, liquidity, collateral] = self.block_flows(binding, scenarios, revalue);
        let sum = |parts: &[&Vec<f64>]| {
            let mut sum = vec![0.0; count];
            for part in parts {
                vector::add_scaled(&mut sum, 1.0, part);
            }
            sum
        };
        let advanced: Vec<f64> = sum(&liquidity.each_ref()).iter().map(|all| all.min(liquidity_cap)).collect();
        let mut paid = vec![0.0; count];
        let mut received = vec![0.0; count];
        let mut lowest = vec![f64::INFINITY; count];
        for day in 0..HORIZON {
            if day > 0 && risk[day].is_empty() && liquidity[day].is_empty() {
                continue;
            }
            vector::add_scaled(&mut paid, 1.0, &risk[day]);
            vector::add_scaled(&mut received, 1.0, &liquidity[day]);
            lower_to_balance(&mut lowest, &paid, &received, &advanced);
        }
        let pledged = sum(&collateral.each_ref());
        Balances { last: sum(&[&paid, &received, &pledged]), lowest_with_collateral: sum(&[&lowest, &pledged]), lowest }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use serde_json::json;

    use super::*;
    use crate::error::Warnings;
    use crate::market::Symbol;
    use crate::math::seeded;
    use crate::risk::closeout::{Clearing, Defaults, Scope};
    use crate::risk::scenarios::{Paths, ScenarioSet, Scenarios};
    use crate::risk::{PricedBook, synthetic};

    #[test]
    fn no_balance_is_below_its_floor_and_the_candidates_set_the_same_figures() {
        const COUNT: usize = 3000;
        let environment = synthetic::environment(1);
        let today = *synthetic::dates().last().unwrap();
        let mut sifted = 0;
        for seed in 0..12 {
            let mut random = seeded(seed);
            // Coarse shocks, so that scenarios tie and fall on the edges of cells.
            let mut shocks = |name: String, step: f64| {
                let shocks = (0..COUNT * HORIZON).map(|_| step * f64::from(random.random_range(-8..=8)));
                (Symbol::known(&name), Paths::new(shocks.collect()).into())
            };
            let mut paths: Vec<_> = (0..synthetic::SHARES).map(|share| shocks(format!("S{share}"), 0.03)).collect();
            if seed % 2 == 0 {
                paths.push(shocks("S0:vol".into(), 0.04));
            }
            if seed % 3 == 0 {
                paths.push(shocks("PRE".into(), 0.004));
            }
            let ids = (0..COUNT).map(|id| id.to_string()).collect();
            let set = Scenarios::Given(ScenarioSet { ids, paths: paths.into_iter().collect(), neutral: [].into() });

            let option = |at: usize| {
                let right = ["call", "put"][at % 2];
                let expiry = ["2021-04-19", "2021-05-21", "2022-03-18"][at % 3];
                json!({
                    "type": "option", "underlying": format!("S{}", at % 5), "right": right, "expiry": expiry,
                    "style": if at.is_multiple_of(4) { "american" } else { "european" }, "on_future": at % 4 == 1,
                    "strike": random.random_range(40..60), "volatility": random.random_range(0.1..0.6),
                    "quantity": random.random_range(-900..900), "close_out": {"daily_limit": 600},
                })
            };
            let kind = if seed < 6 { "future" } else { "stock_loan" };
            let positions: Vec<_> =
                (0..24).map(option).chain(synthetic::shares(kind, seed).into_iter().take(seed as usize % 6)).collect();
            let book = synthetic::book(&positions, &[json!({"symbol": "S0", "quantity": 100})]);
            let warnings = &mut Warnings::default();
            let history = environment.as_of(&book, today).unwrap();
            let priced_book = PricedBook::without_history(&book, &history, today, warnings).unwrap();
            let defaults = &Defaults::default();
            let clearing = Clearing {
                scenarios: &set,
                defaults,
                strategy: Default::default(),
                liquidity_cap: None,
                lists_shocks: false,
            };
            let plan = Plan::new(&book, &priced_book, clearing, Scope::ClearingHouse, warnings).unwrap();
            let binding = plan.bind(&book, &priced_book, &set, warnings).unwrap();
            let progress = &environment.progress;

            let exact = plan.exact_balances(&binding, 1e4, progress).unwrap();
            let floors = Floors::new(&plan.netted, &binding).unwrap();
            let floored =
                plan.balances(&binding, 1e4, &|flow, moves, pnl| floors.add(flow, moves, pnl), progress).unwrap();
            for (floor, balance) in floored.each().concat().into_iter().zip(exact.each().concat()) {
                assert!(floor <= balance + floors.rounding);
            }
            assert_eq!(plan.search(&binding, 1e4, progress).unwrap(), exact.extremes(|scenario| scenario));
            if plan.candidates(&binding, 1e4, progress).unwrap().is_some() {
                sifted += 1;
            }
        }
        assert!(sifted >= 9, "only {sifted} of the books were sifted");
    }
}
