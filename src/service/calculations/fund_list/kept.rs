//! One list in memory, and the bringing of it up to a version of the data.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Instant;

use cerne_engine::error::Result;
use cerne_engine::market::Name;
use foldhash::{HashMap, HashSet};
use tokio::sync::Semaphore;

use super::lines::Question;
use super::order::Ranking;
use super::sharing::{self, Sharing};
use crate::locked;
use crate::service::runtime::{Changes, Record, VersionedData, wait, wait_for_turn};
use crate::store::{FundLine, Version};

/// Funds measured at a time. Those of a refresh that is cancelled are kept up to its last part.
const PART: usize = 2000;

pub(super) struct KeptList {
    pub id: [u8; 32],
    pub question: Question,
    /// Held while the list is brought up to date, so that all who ask meanwhile share that work.
    turn: Arc<Semaphore>,
    lines: Mutex<Lines>,
    ranking: Mutex<Option<Arc<Ranking>>>,
    bytes: AtomicUsize,
    activity: Mutex<Activity>,
}

#[derive(Default)]
pub(super) struct Activity {
    pub times_asked: usize,
    pub last_asked: Option<Instant>,
    /// The lines that other processes do not have yet, and since when the oldest has waited.
    pub unsaved: BTreeMap<Name, Arc<FundLine>>,
    pub unsaved_since: Option<Instant>,
}

/// What is known on one version of the data. A fund with holdings and no line is still to be measured.
#[derive(Default)]
struct Lines {
    version: Option<Version>,
    /// Each portfolio, and whether it has ever had holdings.
    portfolios: BTreeMap<Name, bool>,
    standing: HashMap<Name, Arc<FundLine>>,
    /// The inputs of every line that has stood.
    inputs: HashSet<i32>,
}

impl Record for KeptList {
    fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }
}

impl KeptList {
    pub fn new(id: [u8; 32], question: Question) -> Self {
        Self {
            id,
            question,
            turn: Arc::new(Semaphore::new(1)),
            lines: Mutex::default(),
            ranking: Mutex::default(),
            bytes: AtomicUsize::new(0),
            activity: Mutex::default(),
        }
    }

    pub fn activity(&self) -> MutexGuard<'_, Activity> {
        locked(&self.activity)
    }

    pub fn note_asked(&self) {
        let mut activity = self.activity();
        activity.times_asked += 1;
        activity.last_asked = Some(Instant::now());
    }

    /// The ranking, if it is of a version or a later one.
    pub fn ranking_by(&self, version: Version) -> Option<Arc<Ranking>> {
        locked(&self.ranking).clone().filter(|ranking| ranking.version >= version)
    }

    pub fn current(&self, data: &VersionedData) -> Result<Arc<Ranking>> {
        if let Some(ranking) = self.ranking_by(data.version) {
            return Ok(ranking);
        }
        let _turn = wait_for_turn(self.turn.clone(), &data.progress)?;
        if let Some(ranking) = self.ranking_by(data.version) {
            return Ok(ranking);
        }
        let lines = &mut *locked(&self.lines);
        // A refresh that was cancelled may have left the lines on a later version than this request's.
        let data =
            &VersionedData { version: lines.version.map_or(data.version, |own| own.max(data.version)), ..data.clone() };
        let previous = lines.version;
        lines.advance(data, self.question.portfolios.as_deref())?;
        self.fill(lines, data, previous.unwrap_or(0))?;

        let standing: Vec<_> = lines.standing.values().cloned().collect();
        self.bytes
            .store(standing.iter().map(|line| 400 + line.state.get().len() + 4 * line.inputs.len()).sum(), Relaxed);
        let without_holdings = lines.portfolios.len() - standing.len();
        let ranking =
            Arc::new(Ranking::new(data.version, standing, without_holdings, lines.inputs.iter().copied().collect()));
        *locked(&self.ranking) = Some(ranking.clone());
        Ok(ranking)
    }

    /// Gives a line to each fund that lacks one. Only saved lines of versions after `previous` can be of use.
    fn fill(&self, lines: &mut Lines, data: &VersionedData, previous: Version) -> Result<()> {
        // A limited key's lines would be of no use to others, and are few.
        let is_shared = self.question.portfolios.is_none();
        if is_shared {
            lines.add(sharing::saved_lines(data, &self.id, &lines.lacking(), previous)?);
            if let Some(sharing) = Sharing::offer(data, self.id, &self.question, &lines.lacking())? {
                sharing.gather(data, &self.question, |part| lines.add(part))?;
            }
        }
        for part in lines.lacking().chunks(PART) {
            let measured = self.question.measure(data, part)?;
            if is_shared {
                let mut activity = self.activity();
                activity.unsaved.extend(measured.iter().map(|line| (line.portfolio.clone(), line.clone())));
                activity.unsaved_since.get_or_insert_with(Instant::now);
            }
            lines.add(measured);
        }
        Ok(())
    }
}

impl Lines {
    /// Moves on to the data's version, and drops the lines that a write has touched.
    fn advance(&mut self, data: &VersionedData, visible: Option<&[Name]>) -> Result<()> {
        let store = data.store();
        let Some(version) = self.version else {
            self.portfolios = wait(store.portfolios_and_holdings(visible, data.version))?.into_iter().collect();
            self.version = Some(data.version);
            return Ok(());
        };
        let mut changes = wait(async { Ok(Changes::since(store, version).await?) })?;
        changes.portfolios.retain(|id| visible.is_none_or(|visible| visible.contains(id)));
        if !changes.portfolios.is_empty() {
            let standing = wait(store.portfolios_and_holdings(Some(&changes.portfolios), data.version))?;
            changes.portfolios.iter().for_each(|id| _ = self.portfolios.remove(id));
            self.portfolios.extend(standing);
        }
        // Each line's own portfolio is among its inputs, so one that is withdrawn loses its line here.
        self.standing.retain(|_, line| !changes.touch(&line.inputs, version));
        self.version = Some(data.version);
        Ok(())
    }

    /// In order.
    fn lacking(&self) -> Vec<Name> {
        let funds =
            self.portfolios.iter().filter(|&(id, &has_holdings)| has_holdings && !self.standing.contains_key(id));
        funds.map(|(id, _)| id.clone()).collect()
    }

    fn add(&mut self, lines: Vec<Arc<FundLine>>) {
        for line in lines {
            self.inputs.extend(&line.inputs);
            self.standing.insert(line.portfolio.clone(), line);
        }
    }
}
