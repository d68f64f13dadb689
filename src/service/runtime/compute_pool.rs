//! Keeps heavy work from holding up small requests: it runs in a few slots, each with threads of its own.

use std::pin::pin;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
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

/// The operations that make a calculation heavy: about a hundredth of a second's worth.
const HEAVY: u64 = 50_000_000;

/// What a heavy calculation does when too many are waiting already.
#[derive(Clone, Copy)]
pub(super) enum WhenFull {
    /// For a request, whose caller can send it again.
    Refuse,
    /// For a job.
    Wait,
}

pub(super) struct ComputePool {
    limits: Arc<Limits>,
    /// A place for each request that is running or waiting for a slot.
    queue: Arc<Semaphore>,
    free_slots: Arc<Semaphore>,
    idle_threads: Mutex<Vec<ThreadPool>>,
    /// The part of `queue` and of `free_slots` that each key may have.
    queue_shares: Shares,
    slot_shares: Shares,
}

impl ComputePool {
    pub fn new(limits: Arc<Limits>) -> Arc<Self> {
        let slots = usize::from(limits.max_heavy);
        let queue = Arc::new(Semaphore::new(slots + usize::from(limits.max_waiting)));
        let free_slots = Arc::new(Semaphore::new(slots));
        let queue_shares = Shares::of(queue.available_permits().div_ceil(2));
        let slot_shares = Shares::of(slots - 1);
        Arc::new(Self { limits, queue, free_slots, idle_threads: Mutex::default(), queue_shares, slot_shares })
    }

    /// What one calculation declares its work to. `key` names a caller who must leave room for others.
    pub fn progress(self: &Arc<Self>, when_full: WhenFull, key: Option<&str>) -> Progress {
        Progress::under(Permit {
            pool: self.clone(),
            when_full,
            key: key.map(String::from),
            spent: AtomicU64::new(0),
            is_running: AtomicBool::new(false),
            slot: OnceLock::new(),
        })
    }

    /// How many slots are taken.
    pub fn busy(&self) -> usize {
        usize::from(self.limits.max_heavy) - self.free_slots.available_permits()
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

    fn take_slot(self: &Arc<Self>, when_full: WhenFull, key: Option<&str>, progress: &Progress) -> Result<Slot> {
        let mut permits = Vec::new();
        if matches!(when_full, WhenFull::Refuse) {
            for queue in key.map(|key| self.queue_shares.for_key(key)).into_iter().chain([self.queue.clone()]) {
                permits.push(queue.try_acquire_owned().map_err(|_| too_many_waiting())?);
            }
        }
        for slots in key.map(|key| self.slot_shares.for_key(key)).into_iter().chain([self.free_slots.clone()]) {
            permits.push(wait_for_turn(slots, progress)?);
        }
        let idle = self.idle_threads.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let threads = match idle {
            Some(threads) => threads,
            None => new_threads()?,
        };
        Ok(Slot { pool: self.clone(), threads: Some(threads), _permits: permits })
    }
}

/// The wait is in short spells, so that it ends soon after the caller goes away.
fn wait_for_turn(slots: Arc<Semaphore>, progress: &Progress) -> Result<OwnedSemaphorePermit> {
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
fn new_threads() -> Result<ThreadPool> {
    let runtime = Handle::current();
    let spawn = |worker: rayon::ThreadBuilder| {
        let runtime = runtime.clone();
        let run = move || {
            let _inside = runtime.enter();
            worker.run();
        };
        std::thread::Builder::new().name("heavy".into()).stack_size(8 << 20).spawn(run).map(drop)
    };
    ThreadPoolBuilder::new().spawn_handler(spawn).build().map_err(Error::internal)
}

struct Slot {
    pool: Arc<ComputePool>,
    /// `None` only once they have gone back to the pool.
    threads: Option<ThreadPool>,
    _permits: Vec<OwnedSemaphorePermit>,
}

impl Drop for Slot {
    fn drop(&mut self) {
        if let Some(threads) = self.threads.take() {
            self.pool.idle_threads.lock().unwrap_or_else(PoisonError::into_inner).push(threads);
        }
    }
}

/// One calculation's use of the pool. Once its work adds up to heavy it takes a slot, and keeps it to the end.
struct Permit {
    pool: Arc<ComputePool>,
    when_full: WhenFull,
    key: Option<String>,
    /// The operations declared so far.
    spent: AtomicU64,
    is_running: AtomicBool,
    slot: OnceLock<Slot>,
}

impl Permit {
    fn run_outermost(&self, spent: u64, progress: &Progress, task: &mut (dyn FnMut() + Send)) -> Result<()> {
        if spent >= HEAVY && self.slot.get().is_none() {
            _ = self.slot.set(self.pool.take_slot(self.when_full, self.key.as_deref(), progress)?);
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
