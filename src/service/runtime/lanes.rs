//! Many small calculations on every core, each on one thread from start to end.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use cerne_engine::error::{Error, Result};
use rayon::ThreadPoolBuilder;
use tokio::runtime::Handle;

/// The results in the order of the items. After one fails, no other is started.
///
/// A parallel iterator would not do: a thread that waits inside one item takes up another, which may then wait for a
/// lock or a cache entry that the first one holds.
pub fn in_lanes<Item: Sync, T: Send>(items: &[Item], calculate: impl Fn(&Item) -> Result<T> + Sync) -> Result<Vec<T>> {
    let lanes = rayon::current_num_threads();
    if items.len() < 2 * lanes {
        return items.iter().map(calculate).collect();
    }
    let runtime = Handle::current();
    let next = AtomicUsize::new(0);
    let take_turns = || {
        let _inside = runtime.enter();
        let mut done = Vec::new();
        loop {
            let place = next.fetch_add(1, Relaxed);
            let Some(item) = items.get(place) else { return Ok(done) };
            done.push((place, calculate(item).inspect_err(|_| next.store(items.len(), Relaxed))?));
        }
    };
    // The new threads have the priority of the one that starts them.
    let lane = || {
        ThreadPoolBuilder::new()
            .num_threads(1)
            .stack_size(8 << 20)
            .build()
            .map_err(Error::internal)?
            .install(take_turns)
    };
    let mut all = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..lanes).map(|_| scope.spawn(lane)).collect();
        let outcomes =
            threads.into_iter().map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        outcomes.collect::<Result<Vec<Vec<_>>>>()
    })?
    .into_iter()
    .flatten()
    .collect::<Vec<_>>();
    all.sort_unstable_by_key(|(place, _)| *place);
    Ok(all.into_iter().map(|(_, result)| result).collect())
}
