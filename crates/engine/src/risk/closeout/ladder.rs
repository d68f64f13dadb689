//! The daily cash flows of a close-out in one scenario.

use serde::Serialize;
use utoipa::ToSchema;

use super::plan::Plan;
use crate::instruments::{Bucket, Flow, HORIZON};
use crate::market::Moves;
use crate::math::{share, total};

impl Plan {
    /// `moves` are those of one scenario, by day.
    pub fn flows_by_position(&self, moves: &[Moves]) -> Vec<Buckets> {
        let mut by_position = Vec::with_capacity(self.flows.len());
        for flows in &self.flows {
            let mut buckets = Buckets::default();
            for flow in flows {
                let mut amount = [flow.amount];
                for exposure in &flow.exposures {
                    exposure.add_pnl(&moves[flow.shock_day], &mut amount);
                }
                if flow.exercise.is_none_or(|exercise| exercise.happens(&moves[exercise.day]).eq([true])) {
                    buckets.add(flow, amount[0]);
                }
            }
            by_position.push(buckets);
        }
        by_position
    }
}

/// How far a balance is below zero.
pub(super) fn overdraft(balance: f64) -> f64 {
    (0.0 - balance).max(0.0)
}

/// One position's flows in one scenario, by bucket and day.
#[derive(Clone, Copy, Default)]
pub(super) struct Buckets([[f64; HORIZON]; 3]);

impl Buckets {
    /// Adds an amount to a flow's bucket and day.
    pub fn add(&mut self, flow: &Flow, amount: f64) {
        self.0[flow.bucket as usize][flow.day - 1] += amount;
    }

    pub fn sum(&self) -> f64 {
        total(self.0.into_iter().flatten())
    }
}

#[derive(Clone, Serialize, ToSchema)]
pub struct Ladder {
    /// B3's GAR.
    pub collateral: f64,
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
    pub(super) fn new(positions: &[Buckets], liquidity_cap: f64) -> Self {
        let daily_totals = |bucket: Bucket| -> [f64; HORIZON] {
            std::array::from_fn(|day| total(positions.iter().map(|flows| flows.0[bucket as usize][day])))
        };
        let risk = daily_totals(Bucket::Risk);
        let mut liquidity = daily_totals(Bucket::Liquidity);
        let collateral = daily_totals(Bucket::Collateral);

        // The clearing house brings receipts forward to day 1, the earliest first, until the cap is used up.
        let mut advanced = [0.0; HORIZON];
        let mut room = liquidity_cap;
        for day in 0..HORIZON {
            let brought = liquidity[day].min(room);
            advanced[day] = share(brought, liquidity[day]);
            room -= brought;
            liquidity[day] -= brought;
            liquidity[0] += brought;
        }

        // All collateral counts from day 1.
        let pledged = collateral[0];
        let mut cash_flows = Vec::with_capacity(HORIZON);
        for day in 0..HORIZON {
            let balance_without_collateral = total(risk[..=day].iter().chain(&liquidity[..=day]).copied());
            cash_flows.push(CashFlow {
                day: day + 1,
                risk: risk[day],
                liquidity: liquidity[day],
                collateral: collateral[day],
                balance: balance_without_collateral + pledged,
                balance_without_collateral,
            });
        }
        Self {
            collateral: pledged,
            risk_without_collateral: 0.0 - total(risk),
            liquidity_resource: total(liquidity),
            final_balance: cash_flows[HORIZON - 1].balance,
            cash_flows,
            advanced,
        }
    }

    /// The first day, counting from 0, with the lowest balance without collateral.
    fn deepest_day(&self) -> usize {
        let mut deepest = 0;
        for (day, flow) in self.cash_flows.iter().enumerate() {
            if flow.balance_without_collateral < self.cash_flows[deepest].balance_without_collateral {
                deepest = day;
            }
        }
        deepest
    }

    pub(super) fn required_margin(&self) -> f64 {
        overdraft(self.cash_flows[self.deepest_day()].balance_without_collateral)
    }

    pub(super) fn margin_call(&self) -> f64 {
        overdraft(self.cash_flows[self.deepest_day()].balance)
    }

    /// What a position has paid, net, by the day of the deepest overdraft.
    pub(super) fn share_of_margin(&self, position: &Buckets) -> f64 {
        let Buckets([risk, liquidity, _]) = position;
        let deepest = self.deepest_day();
        // Of the flows after that day, only the receipts that were brought forward are in hand.
        let in_hand =
            |day: usize| if day <= deepest { risk[day] + liquidity[day] } else { self.advanced[day] * liquidity[day] };
        if self.required_margin() > 0.0 { 0.0 - total((0..HORIZON).map(in_hand)) } else { 0.0 }
    }
}
