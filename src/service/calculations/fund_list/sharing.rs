//! Splitting a refresh among processes. The one that needs the lines queues its funds in parts, takes parts back from one
//! end while workers take them from the other, and measures itself whatever does not come.

use std::sync::Arc;
use std::time::{Duration, Instant};

use cerne_engine::error::Result;
use cerne_engine::json;
use cerne_engine::market::Name;

use super::lines::Question;
use crate::service::runtime::{Changes, VersionedData, wait};
use crate::store::{FundLine, FundsTask, Version};

/// Funds in one task, which is well under a second's work.
const PART: usize = 200;

/// A worker that gives no line for this long is not waited for.
const PATIENCE: Duration = Duration::from_secs(5);

/// Those of some funds' saved lines that are newer than `after`, and stand on the data's version.
pub(super) fn saved_lines(
    data: &VersionedData,
    list: &[u8],
    funds: &[Name],
    after: Version,
) -> Result<Vec<Arc<FundLine>>> {
    if funds.is_empty() {
        return Ok(Vec::new());
    }
    let mut lines = wait(data.store().fund_lines(list, funds, after))?;
    // A line of another version stands if nothing that it read was written after the earlier of the two.
    let earlier = |line: &FundLine| line.version.min(data.version);
    if let Some(since) = lines.iter().filter(|line| line.version != data.version).map(earlier).min() {
        let changes = wait(async { Ok(Changes::since(data.store(), since).await?) })?;
        lines.retain(|line| line.version == data.version || !changes.touch(&line.inputs, earlier(line)));
    }
    Ok(lines.into_iter().map(Arc::new).collect())
}

pub(super) struct Sharing(Vec<FundsTask>);

impl Sharing {
    /// `None` if the funds are few, or no other process has a worker, or the queue cannot be written to.
    pub fn offer(data: &VersionedData, list: [u8; 32], question: &Question, funds: &[Name]) -> Result<Option<Self>> {
        if funds.len() <= PART || wait(data.store().live_workers())? <= i64::from(data.service.has_own_worker) {
            return Ok(None);
        }
        let question = json::write(question)?;
        let task_of = |part: &[Name]| FundsTask {
            list,
            question: question.clone(),
            version: data.version,
            portfolios: part.into(),
        };
        let tasks: Vec<FundsTask> = funds.chunks(PART).map(task_of).collect();
        let offered = tasks.iter().try_for_each(|task| wait(data.store().offer_funds(task)));
        Ok(offered.ok().map(|()| Self(tasks)))
    }

    /// Gives `keep` the lines as they come, which may not be all.
    pub fn gather(
        self,
        data: &VersionedData,
        question: &Question,
        mut keep: impl FnMut(Vec<Arc<FundLine>>),
    ) -> Result<()> {
        let mut awaited = Vec::new();
        for task in self.0.into_iter().rev() {
            if wait(data.store().take_back_funds(&task))? {
                let lines = question.measure(data, &task.portfolios)?;
                // Another replica may be waiting for them, and will measure them itself if they cannot be saved.
                _ = wait(data.store().save_fund_lines(&task.list, &lines));
                keep(lines);
            } else {
                awaited.push(task);
            }
        }

        let mut last_arrival = Instant::now();
        while let Some(task) = awaited.last() {
            data.progress.check()?;
            let lines = saved_lines(data, &task.list, &task.portfolios, data.version - 1)?;
            if lines.len() == task.portfolios.len() || last_arrival.elapsed() > PATIENCE {
                if !lines.is_empty() {
                    last_arrival = Instant::now();
                }
                keep(lines);
                awaited.pop();
            } else {
                std::thread::sleep(Duration::from_millis(20));
            }
        }
        Ok(())
    }
}

/// A worker's part. It leaves alone the task of a process with other limits or of another release, or of yesterday.
pub fn measure_for_others(data: &VersionedData, task: FundsTask) -> Result<()> {
    let question: Question = json::parse(&task.question)?;
    if question.id(data)? != task.list {
        return Ok(());
    }
    wait(data.store().save_fund_lines(&task.list, &question.measure(data, &task.portfolios)?))
}
