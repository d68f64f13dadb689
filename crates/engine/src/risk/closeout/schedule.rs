//! On which days each line of a book is closed. The plan is the same in every scenario.

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};
use utoipa::ToSchema;

use super::hedges::{self, Leg};
use crate::instruments::{HORIZON, Trade, Tranches};
use crate::market::Source;

/// With `hedged` (the default), lines of one instrument are netted, and futures that hedge each other are closed
/// together. With `independent`, each line is closed at its own pace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = CloseOutStrategy)]
pub enum Strategy {
    #[default]
    Hedged,
    Independent,
}

/// A position that has something to trade.
pub(super) struct Line<'a> {
    pub position: usize,
    pub trade: Trade,
    /// Signed, and in a unit that all the lines of its instrument share.
    pub size: f64,
    pub start_day: usize,
    /// The share of it that can be closed in a day.
    pub pace: f64,
    pub settlement_lag: Option<usize>,
    pub future: Option<FutureRisk<'a>>,
}

#[derive(Clone, Copy)]
pub(super) struct FutureRisk<'a> {
    /// The underlying or the curve that mainly moves it.
    pub source: Source<'a>,
    /// Its P&L for a unit move of that.
    pub exposure: f64,
    pub expiry_day: Option<usize>,
}

/// How the lines of one instrument are closed.
pub(super) struct Schedule {
    /// Places in the list of lines.
    pub lines: SmallVec<[usize; 2]>,
    pub net_size: f64,
    pub start_day: usize,
    pace: f64,
    pub settlement_lag: Option<usize>,
    pub tranches: Tranches,
}

impl Schedule {
    /// Lines with different terms take the most cautious of each.
    fn new(members: SmallVec<[usize; 2]>, all: &[Line]) -> Self {
        let lines = || members.iter().map(|&member| &all[member]);
        let net_size: f64 = lines().map(|line| line.size).sum();
        let start_day = lines().map(|line| line.start_day).max().unwrap_or_default();
        let limited = lines().filter(|line| line.pace.is_finite() && line.size != 0.0);
        let pace = limited.map(|line| line.pace * (line.size / net_size).abs()).fold(f64::INFINITY, f64::min);
        let settlement_lag = lines().filter_map(|line| line.settlement_lag).max();
        Self { lines: members, net_size, start_day, pace, settlement_lag, tranches: at_own_pace(start_day, pace) }
    }

    /// Whether the last day has to take more than the daily limit.
    pub fn overruns(&self) -> bool {
        self.tranches.last().is_some_and(|&(day, share)| day == HORIZON && share > self.pace + hedges::ROUNDING)
    }

    fn as_leg(&self, all: &[Line]) -> Leg {
        let risks = || self.lines.iter().filter_map(|&line| all[line].future);
        Leg {
            exposure: risks().map(|risk| risk.exposure).sum(),
            start_day: self.start_day,
            pace: self.pace,
            expiry_day: risks().find_map(|risk| risk.expiry_day),
        }
    }
}

fn at_own_pace(start_day: usize, pace: f64) -> Tranches {
    let mut tranches = Tranches::new();
    let mut left = 1.0;
    for day in start_day..HORIZON {
        if left > pace + hedges::ROUNDING {
            tranches.push((day, pace));
            left -= pace;
        }
    }
    tranches.push((start_day + tranches.len(), left));
    tranches
}

pub(super) fn schedules(lines: &[Line], strategy: Strategy) -> Vec<Schedule> {
    let mut instruments: Vec<SmallVec<[usize; 2]>> = Vec::with_capacity(lines.len());
    let mut places: HashMap<&Trade, usize> = HashMap::default();
    for (index, line) in lines.iter().enumerate() {
        let nets = strategy == Strategy::Hedged && line.trade != Trade::OverTheCounter;
        let place = if nets { *places.entry(&line.trade).or_insert(instruments.len()) } else { instruments.len() };
        match instruments.get_mut(place) {
            Some(members) => members.push(index),
            None => instruments.push(smallvec![index]),
        }
    }
    let mut schedules = Vec::with_capacity(lines.len());
    for members in instruments {
        let is_long = |&member: &usize| lines[member].size > 0.0;
        let offsets = members.iter().any(is_long) && !members.iter().all(is_long);
        if offsets || members.iter().any(|&member| lines[member].pace.is_finite()) {
            schedules.push(Schedule::new(members, lines));
        } else {
            // With nothing to offset and no limit to share, each line keeps its own days.
            schedules.extend(members.into_iter().map(|member| Schedule::new(smallvec![member], lines)));
        }
    }
    if strategy == Strategy::Hedged {
        keep_hedges(&mut schedules, lines);
    }
    schedules
}

/// Gives the futures on each underlying or curve one plan between them.
fn keep_hedges(schedules: &mut [Schedule], lines: &[Line]) {
    let source_of = |schedule: &Schedule| lines[schedule.lines[0]].future.map(|future| future.source);
    let mut futures: Vec<&mut Schedule> =
        schedules.iter_mut().filter(|schedule| source_of(schedule).is_some()).collect();
    futures.sort_by_key(|schedule| source_of(schedule));
    for family in futures.chunk_by_mut(|a, b| source_of(a) == source_of(b)) {
        // Positions that are closed in step keep their hedge as it is.
        if family.iter().all(|schedule| schedule.tranches == family[0].tranches) {
            continue;
        }
        let legs: Vec<Leg> = family.iter().map(|schedule| schedule.as_leg(lines)).collect();
        for (schedule, tranches) in family.iter_mut().zip(hedges::close_together(&legs)) {
            schedule.tranches = tranches;
        }
    }
}
