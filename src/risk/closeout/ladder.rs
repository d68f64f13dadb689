//! The daily cash flows of a close-out: for every scenario at once, and in detail for one.

use rayon::prelude::*;
use serde::Serialize;
use utoipa::ToSchema;

use super::Binding;
use super::plan::Plan;
use crate::error::{Error, Result};
use crate::instruments::{Bucket, Flow, HORIZON, Leg};
use crate::math::{share, total, vector};
use crate::risk::{HALF_A_CENT, Progress};

/// Scenarios revalued at a time: few enough for their ladders to stay in cache.
const BLOCK: usize = 512;

/// The scenarios that set each figure.
pub(super) struct Extremes {
    /// The lowest final balance. Ties go to the higher margin, and then to the first.
    pub worst: usize,
    pub worst_balance: f64,
    /// The deepest overdraft without collateral, and its size.
    pub deepest: usize,
    pub margin: f64,
    /// The deepest overdraft with collateral, and its size.
    pub call: (usize, f64),
}

/// By scenario.
struct Balances {
    last: Vec<f64>,
    /// The lowest running balance without collateral.
    lowest: Vec<f64>,
    collateral: Vec<f64>,
}

impl Plan {
    pub fn search(&self, binding: &Binding, cap: f64, progress: &Progress) -> Result<Extremes> {
        let count = binding.scenarios.div_ceil(BLOCK);
        let steps = progress.steps(count);
        let block = |at: usize| {
            steps.next().map(|()| self.balances(binding, at * BLOCK..binding.scenarios.min((at + 1) * BLOCK), cap))
        };
        let blocks: Vec<Balances> = progress
            .spend(self.work() * binding.scenarios as f64, || (0..count).into_par_iter().map(block).collect())?;
        let join = |part: fn(&Balances) -> &[f64]| blocks.iter().map(part).collect::<Vec<_>>().concat();
        let (last, lowest, collateral) =
            (join(|block| &block.last), join(|block| &block.lowest), join(|block| &block.collateral));
        if !(vector::sum(&last) + vector::sum(&lowest)).is_finite() {
            return Err(Error::not_applicable(
                "a scenario's cash flows are too large to represent; check the set's shocks",
            ));
        }
        // The first scenario that is within a tie of the least value.
        let least = |value: &dyn Fn(usize) -> f64| {
            let floor = (0..last.len()).map(value).fold(f64::INFINITY, f64::min);
            ((0..last.len()).find(|&scenario| value(scenario) <= floor + HALF_A_CENT).unwrap_or(0), floor)
        };
        let worst_balance = least(&|scenario| last[scenario]).1;
        let worst = least(&|scenario| {
            if last[scenario] <= worst_balance + HALF_A_CENT { lowest[scenario].min(0.0) } else { f64::INFINITY }
        })
        .0;
        let deepest = (0..last.len())
            .reduce(|deepest, other| if lowest[other] < lowest[deepest] { other } else { deepest })
            .unwrap_or(0);
        let (call, covered) = least(&|scenario| lowest[scenario] + collateral[scenario]);
        Ok(Extremes {
            worst,
            worst_balance,
            deepest,
            margin: overdraft(lowest[deepest]),
            call: (call, overdraft(covered)),
        })
    }

    /// Roughly how many multiplications one scenario takes.
    fn work(&self) -> f64 {
        total(self.netted.iter().flat_map(|flow| &flow.legs).map(|leg| if leg.is_linear() { 2.0 } else { 30.0 }))
    }

    fn balances(&self, binding: &Binding, scenarios: std::ops::Range<usize>, cap: f64) -> Balances {
        let count = scenarios.len();
        let mut ladder: [[Vec<f64>; HORIZON]; 3] = Default::default();
        for flows in self.netted.chunk_by(|a, b| a.shock_day == b.shock_day) {
            let moves = binding.moves(flows[0].shock_day, scenarios.clone());
            for flow in flows {
                let cell = &mut ladder[flow.bucket as usize][flow.day - 1];
                cell.resize(count, 0.0);
                cell.iter_mut().for_each(|sum| *sum += flow.amount);
                Leg::add_all_pnl(&flow.legs, &moves, cell);
            }
        }
        let [risk, liquidity, collateral] = &ladder;
        let sum = |days: &[Vec<f64>]| {
            let mut sum = vec![0.0; count];
            days.iter().for_each(|flows| vector::add_scaled(&mut sum, 1.0, flows));
            sum
        };
        let advanced: Vec<f64> = sum(liquidity).iter().map(|all| all.min(cap)).collect();
        let (mut paid, mut received, mut lowest) = (vec![0.0; count], vec![0.0; count], vec![f64::INFINITY; count]);
        for day in (0..HORIZON).filter(|&day| day == 0 || !risk[day].is_empty() || !liquidity[day].is_empty()) {
            vector::add_scaled(&mut paid, 1.0, &risk[day]);
            vector::add_scaled(&mut received, 1.0, &liquidity[day]);
            // Bringing the earliest receipts forward leaves in hand the greater of the advance and what has come in.
            for (((lowest, paid), received), advanced) in lowest.iter_mut().zip(&paid).zip(&received).zip(&advanced) {
                *lowest = lowest.min(paid + received.max(*advanced));
            }
        }
        let collateral = sum(collateral);
        Balances { last: sum(&[paid, received, collateral.clone()]), lowest, collateral }
    }

    pub fn flows_by_position(&self, binding: &Binding, scenario: usize) -> Vec<Buckets> {
        let moves: Vec<_> = (0..=self.last_shock_day()).map(|day| binding.moves(day, scenario..scenario + 1)).collect();
        let add = |mut buckets: Buckets, flow: &Flow| {
            let mut amount = [flow.amount];
            flow.legs.iter().for_each(|leg| leg.add_pnl(&moves[flow.shock_day], &mut amount));
            buckets.0[flow.bucket as usize][flow.day - 1] += amount[0];
            buckets
        };
        self.flows.iter().map(|flows| flows.iter().fold(Buckets::default(), add)).collect()
    }
}

fn overdraft(balance: f64) -> f64 {
    (0.0 - balance).max(0.0)
}

/// One position's flows in one scenario, by bucket and day.
#[derive(Clone, Copy, Default)]
pub(super) struct Buckets([[f64; HORIZON]; 3]);

impl Buckets {
    pub fn sum(&self) -> f64 {
        total(self.0.into_iter().flatten())
    }
}

#[derive(Clone, Serialize, ToSchema)]
pub struct Ladder {
    /// B3's GAR.
    collateral: f64,
    /// B3's RwC: minus the sum of the risk flows.
    risk_without_collateral: f64,
    /// B3's RL.
    liquidity_resource: f64,
    /// `GAR − RwC + RL`
    pub final_balance: f64,
    pub cash_flows: Vec<CashFlow>,
    /// The share of each day's liquidity that is brought forward.
    #[serde(skip)]
    advanced: [f64; HORIZON],
}

#[derive(Clone, Copy, Serialize, ToSchema)]
#[schema(as = DailyCashFlow)]
pub struct CashFlow {
    day: usize,
    risk: f64,
    /// After what is brought forward has moved to day 1.
    liquidity: f64,
    collateral: f64,
    /// The running balance.
    balance: f64,
    balance_without_collateral: f64,
}

impl Ladder {
    pub(super) fn new(positions: &[Buckets], cap: f64) -> Self {
        let of = |bucket: Bucket| -> [f64; HORIZON] {
            std::array::from_fn(|day| total(positions.iter().map(|flows| flows.0[bucket as usize][day])))
        };
        let (risk, mut liquidity, collateral) = (of(Bucket::Risk), of(Bucket::Liquidity), of(Bucket::Collateral));
        let (mut advanced, mut room) = ([0.0; HORIZON], cap);
        for day in 0..HORIZON {
            let brought = liquidity[day].min(room);
            (advanced[day], room) = (share(brought, liquidity[day]), room - brought);
            liquidity[day] -= brought;
            liquidity[0] += brought;
        }
        let flow = |day: usize| {
            let (without, pledged) = (total(risk[..=day].iter().chain(&liquidity[..=day]).copied()), collateral[0]);
            let (risk, liquidity, collateral) = (risk[day], liquidity[day], collateral[day]);
            CashFlow {
                day: day + 1,
                risk,
                liquidity,
                collateral,
                balance: without + pledged,
                balance_without_collateral: without,
            }
        };
        let cash_flows: Vec<CashFlow> = (0..HORIZON).map(flow).collect();
        let (collateral, risk_without_collateral, liquidity_resource) =
            (collateral[0], 0.0 - total(risk), total(liquidity));
        Self {
            collateral,
            risk_without_collateral,
            liquidity_resource,
            final_balance: cash_flows[HORIZON - 1].balance,
            cash_flows,
            advanced,
        }
    }

    fn deepest_day(&self) -> usize {
        let balance = |day: usize| self.cash_flows[day].balance_without_collateral;
        (1..HORIZON).fold(0, |deepest, day| if balance(day) < balance(deepest) { day } else { deepest })
    }

    pub(super) fn required_margin(&self) -> f64 {
        overdraft(self.cash_flows[self.deepest_day()].balance_without_collateral)
    }

    /// What a position has paid, net, by the day of the deepest overdraft.
    pub(super) fn share_of_margin(&self, Buckets([risk, liquidity, _]): &Buckets) -> f64 {
        let deepest = self.deepest_day();
        let in_hand =
            |day: usize| if day <= deepest { risk[day] + liquidity[day] } else { self.advanced[day] * liquidity[day] };
        if self.required_margin() > 0.0 { 0.0 - total((0..HORIZON).map(in_hand)) } else { 0.0 }
    }
}
