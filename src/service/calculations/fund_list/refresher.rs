//! Keeps the lists that are being polled up to date in the background, so that a poll after a write only reads.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use cerne_engine::error::Result;

use super::kept::KeptList;
use crate::service::runtime::{Service, Turn};
use crate::store::{Caller, Role};

const TICK: Duration = Duration::from_millis(250);

/// A list is kept up to date for this long after it was last asked for. So many are, at most.
const WATCHED_FOR: Duration = Duration::from_secs(15 * 60);
const MOST_WATCHED: usize = 16;

/// Lines wait this long to be saved, so that a burst of writes saves each once.
const SAVE_AFTER: Duration = Duration::from_secs(3);

impl Service {
    pub async fn keep_lists_current(mut self, stop: impl Future<Output = ()>) {
        let mut stop = pin!(stop);
        loop {
            let tick = async {
                tokio::time::sleep(TICK).await;
                self = self.latest_seen().await;
                self.save_lists(SAVE_AFTER).await;
                self.refresh_lists().await;
            };
            tokio::select! {
                () = tick => {}
                () = &mut stop => break,
            }
        }
        self.save_lists(Duration::ZERO).await;
    }

    async fn refresh_lists(&self) {
        let mut lists: Vec<Arc<KeptList>> = self.cache().fund_lists.all();
        lists.retain(|list| {
            let activity = list.activity();
            // A past date is most often asked for once.
            let is_polled = list.question.as_of.is_none() || activity.times_asked > 1;
            is_polled && activity.last_asked.is_some_and(|time| time.elapsed() < WATCHED_FOR)
        });
        for list in lists.into_iter().take(MOST_WATCHED) {
            if let Err(cause) = self.refresh(&list).await {
                // The next poll does the work, gets the error if it is still there, and has the list watched again.
                tracing::debug!(%cause, "a list of funds was not refreshed");
                list.activity().last_asked = None;
            }
        }
    }

    async fn refresh(&self, list: &Arc<KeptList>) -> Result<()> {
        let caller =
            Caller { name: self.caller.name.clone(), role: Role::Reader, portfolios: list.question.portfolios.clone() };
        let service = self.refreshed().await?.acting_for(Arc::new(caller));
        let data = service.data_for(Turn::Background);
        // A restore leaves the list behind in the old cache, and a new day makes another list.
        let is_live = std::ptr::eq(service.cache(), self.cache()) && list.question.id(&data)? == list.id;
        if !is_live || list.ranking_by(data.version).is_some() {
            return Ok(());
        }
        let list = list.clone();
        data.run(move |data| list.current(data).map(drop)).await
    }

    async fn save_lists(&self, age: Duration) {
        for list in self.cache().fund_lists.all::<KeptList>() {
            let lines: Vec<_> = {
                let mut activity = list.activity();
                if activity.unsaved_since.take_if(|since| since.elapsed() >= age).is_none() {
                    continue;
                }
                std::mem::take(&mut activity.unsaved).into_values().collect()
            };
            // Lines of a database that has since been restored would pass for those of its new versions.
            let is_same_database = self.refreshed().await.is_ok_and(|now| std::ptr::eq(now.cache(), self.cache()));
            if is_same_database && let Err(cause) = self.store.save_fund_lines(&list.id, &lines).await {
                tracing::debug!(cause = %cerne_engine::error::Error::from(cause), "a list of funds was not saved");
            }
        }
    }
}
