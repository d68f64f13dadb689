//! Keeps heavy work from holding up small requests: it runs in a few slots, each with threads of its own. Work that
//! nobody at a desk is waiting for has slots apart, whose threads give way to all others.

use std::pin::pin;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use cerne_engine::error::{Code, Error, Result};
use cerne_engine::limits::at_most;
use cerne_engine::message;
use cerne_engine::risk::{Progress, Scheduler};
use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::runtime::Handle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::shares::Shares;
use crate::limits::Limits;
use crate::locked;

/// The operations that make a calculation heavy: about a hundredth of a second's worth.
const HEAVY: u64 = 50_000_000;

/// How much of a core a background thread gives up; 10 leaves it a tenth beside a busy thread of the usual priority.
#[cfg(target_os = "linux")]
const BACKGROUND_NICENESS: i32 = 10;

/// Whom a calculation is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Turn {
    /// A caller who waits for it, and can send it again if too many are waiting already.
    Request,
    /// The same, for the list of all funds, which runs in the background.
    Poll,
    /// Nobody, so it is never refused: a job, or a refresh after a write.
    Background,
}

pub(super) struct ComputePool {
    limits: Arc<Limits>,
    /// A place for each request that is running or waiting for a slot, and the part of them that each key may have.
    queue: Arc<Semaphore>,
    queue_shares: Shares,
    foreground: Arc<Slots>,
    background: Arc<Slots>,
}

struct Slots {
    free: Arc<Semaphore>,
    /// The part of them that each key may have.
    shares: Shares,
    idle_threads: Mutex<Vec<ThreadPool>>,
}

impl ComputePool {
    pub fn new(limits: Arc<Limits>) -> Arc<Self> {
        let count = usize::from(limits.max_heavy);
        let queue = Arc::new(Semaphore::new(count + usize::from(limits.max_waiting)));
        let queue_shares = Shares::of(queue.available_permits().div_ceil(2));
        let slots = || {
            Arc::new(Slots {
                free: Arc::new(Semaphore::new(count)),
                shares: Shares::of(count - 1),
                idle_threads: Mutex::default(),
            })
        };
        Arc::new(Self { limits, queue, queue_shares, foreground: slots(), background: slots() })
    }

    /// What one calculation declares its work to. `key` names a caller who must leave room for others.
    pub fn progress(self: &Arc<Self>, turn: Turn, key: Option<&str>) -> Progress {
        Progress::under(Permit {
            pool: self.clone(),
            turn,
            key: key.filter(|_| turn != Turn::Background).map(String::from),
            spent: AtomicU64::new(0),
            is_running: AtomicBool::new(false),
            slot: OnceLock::new(),
        })
    }

    /// How many slots are taken.
    pub fn busy(&self) -> usize {
        2 * usize::from(self.limits.max_heavy)
            - self.foreground.free.available_permits()
            - self.background.free.available_permits()
    }

    fn check_work(&self, operations: f64) -> Result<()> {
        let billions = (operations / 1e9).ceil() as usize;
        // Every task passes here, so the message is built only for a refusal.
        if billions <= self.limits.max_work {
            return Ok(());
        }
        let what = message!(billions_of_operations, "billions of operations", "bilhões de operações");
        at_most(billions, self.limits.max_work, what, "max-work")
    }

    fn take_slot(&self, turn: Turn, key: Option<&str>, progress: &Progress) -> Result<Slot> {
        let mut permits = Vec::new();
        if turn != Turn::Background {
            for queue in key.map(|key| self.queue_shares.for_key(key)).into_iter().chain([self.queue.clone()]) {
                permits.push(queue.try_acquire_owned().map_err(|_| too_many_waiting())?);
            }
        }
        let slots = if turn == Turn::Request { &self.foreground } else { &self.background };
        for free in key.map(|key| slots.shares.for_key(key)).into_iter().chain([slots.free.clone()]) {
            permits.push(wait_for_turn(free, progress)?);
        }
        let idle = locked(&slots.idle_threads).pop();
        let threads = match idle {
            Some(threads) => threads,
            None => new_threads(turn)?,
        };
        Ok(Slot { slots: slots.clone(), threads: Some(threads), _permits: permits })
    }
}

/// The wait is in short spells, so that it ends soon after the caller goes away.
pub fn wait_for_turn(slots: Arc<Semaphore>, progress: &Progress) -> Result<OwnedSemaphorePermit> {
    let mut next_turn = pin!(slots.acquire_owned());
    loop {
        progress.check()?;
        let spell = async { tokio::time::timeout(Duration::from_millis(100), &mut next_turn).await };
        if let Ok(turn) = Handle::current().block_on(spell) {
            return turn.map_err(Error::internal);
        }
    }
}

fn too_many_waiting() -> Error {
    let message = message!(
        too_many_calculations_waiting,
        "too many large calculations are waiting; send it again shortly, or as a job with `Prefer: respond-async`",
        "há muitos cálculos pesados em espera; reenvie em instantes, ou como job, com `Prefer: respond-async`",
    );
    Error::new(Code::Overloaded, message)
}

/// The threads enter tokio's runtime, since a calculation over many funds loads data as it goes.
fn new_threads(turn: Turn) -> Result<ThreadPool> {
    let runtime = Handle::current();
    let spawn = |worker: rayon::ThreadBuilder| {
        let runtime = runtime.clone();
        let run = move || {
            if turn != Turn::Request {
                give_way();
            }
            let _inside = runtime.enter();
            worker.run();
        };
        std::thread::Builder::new().name("heavy".into()).stack_size(8 << 20).spawn(run).map(drop)
    };
    ThreadPoolBuilder::new().spawn_handler(spawn).build().map_err(Error::internal)
}

/// Only Linux gives each thread a priority of its own. A thread that is refused a lower one goes on as it is.
fn give_way() {
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(BACKGROUND_NICENESS);
}

struct Slot {
    slots: Arc<Slots>,
    /// `None` only once they have gone back to the pool.
    threads: Option<ThreadPool>,
    _permits: Vec<OwnedSemaphorePermit>,
}

impl Drop for Slot {
    fn drop(&mut self) {
        if let Some(threads) = self.threads.take() {
            locked(&self.slots.idle_threads).push(threads);
        }
    }
}

/// One calculation's use of the pool. Once its work adds up to heavy it takes a slot, and keeps it to the end.
struct Permit {
    pool: Arc<ComputePool>,
    turn: Turn,
    key: Option<String>,
    /// The operations declared so far.
    spent: AtomicU64,
    is_running: AtomicBool,
    slot: OnceLock<Slot>,
}

impl Permit {
    fn run_outermost(&self, spent: u64, progress: &Progress, task: &mut (dyn FnMut() + Send)) -> Result<()> {
        if spent >= HEAVY && self.slot.get().is_none() {
            _ = self.slot.set(self.pool.take_slot(self.turn, self.key.as_deref(), progress)?);
        }
        match self.slot.get().and_then(|slot| slot.threads.as_ref()) {
            Some(threads) => threads.install(task),
            None => task(),
        }
        Ok(())
    }
}

impl Scheduler for Permit {
    fn run(&self, work: f64, progress: &Progress, task: &mut (dyn FnMut() + Send)) -> Result<()> {
        // A stage that is refused by itself is not counted, so that it hides no other fund of a list.
        self.pool.check_work(work)?;
        let spent = self.spent.fetch_add(work as u64, Relaxed) + work as u64;
        self.pool.check_work(spent as f64)?;
        // A task inside another stays on the threads that it is on.
        if self.is_running.swap(true, Relaxed) {
            task();
            return Ok(());
        }
        let outcome = self.run_outermost(spent, progress, task);
        self.is_running.store(false, Relaxed);
        outcome
    }
}
