//! What was measured for a limit, before it is judged.

use super::exceeds;
use super::verdict::Verdict;
use crate::error::Warnings;

pub struct Finding {
    /// In money, and never negative.
    pub amount: f64,
    /// If not, the doubts say why, and the amount means nothing.
    pub is_measured: bool,
    /// The cap that applies, where the limit has no one `max`.
    pub max: Option<f64>,
    pub subject: Option<String>,
    /// What keeps an amount under the cap from proving that the fund is within it.
    pub doubts: Warnings,
    /// How much of the amount may be only a lack of data, and so proves no breach.
    pub unproved: f64,
}

impl Finding {
    pub fn new(amount: f64, doubts: Warnings) -> Self {
        Self { amount: amount.max(0.0) + 0.0, is_measured: true, max: None, subject: None, doubts, unproved: 0.0 }
    }

    /// The verdict under a cap, and the reasons if it is undetermined.
    pub fn judge(self, max: f64, net_assets: f64) -> (Verdict, Warnings) {
        let verdict = Verdict::of(exceeds(self.amount - self.unproved, max, net_assets), &self.doubts);
        (verdict, if verdict == Verdict::Undetermined { self.doubts } else { Warnings::default() })
    }
}
