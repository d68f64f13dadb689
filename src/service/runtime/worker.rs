//! Takes jobs from the queue and does them.

use std::fmt;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use cerne_engine::error::{Code, Error, Result};
use cerne_engine::market::Name;
use cerne_engine::message;
use cerne_engine::risk::Progress;
use futures_util::FutureExt;
use graphile_worker::{IntoTaskHandlerResult, TaskHandler, WorkerContext, WorkerOptions};
use tokio::time::sleep;

use super::compute_pool::Turn;
use super::service::Service;
use super::versioned_data::VersionedData;
use crate::store::{Caller, FUNDS_TASK, FundsTask, NewRun, Role, Started, StoredJob, TASK, Task};

const HEARTBEAT: Duration = Duration::from_secs(1);
/// A worker silent for this long is taken for dead, and its tasks go to the others. If it was only slow, work is
/// repeated but no result is.
const SILENCE: Duration = Duration::from_secs(8);
/// A calculation that keeps taking its worker down must not do so for ever.
const MOST_ATTEMPTS: i32 = 25;

/// Computes a job, or a batch's item for one portfolio. The room that knows the kinds of calculation supplies it.
type Calculate = fn(&VersionedData, StoredJob, Option<Name>) -> Result<NewRun>;

/// Measures some funds of a list and saves their lines. It comes from the same room.
type Measure = fn(&VersionedData, FundsTask) -> Result<()>;

impl Service {
    /// Does up to `concurrency` calculations at a time until `stop`, and outlasts the database's outages.
    pub(in crate::service) async fn run_worker(
        self,
        calculate: Calculate,
        measure: Measure,
        concurrency: usize,
        stop: impl Future<Output = ()> + Send + 'static,
    ) {
        let stop = stop.shared();
        while concurrency > 0 && stop.clone().now_or_never().is_none() {
            let options = WorkerOptions::default()
                .pg_pool(self.store.queue_pool())
                .schema(self.store.queue_schema().as_str())
                .concurrency(concurrency)
                .define_job::<Task>()
                .define_job::<FundsTask>()
                .add_extension(JobHandler { service: self.clone(), calculate, measure })
                .heartbeat_interval(HEARTBEAT)
                .sweep_interval(2 * HEARTBEAT)
                .sweep_threshold(SILENCE)
                .recovery_delay(Duration::ZERO)
                .shutdown_interrupted_job_retry_delay(Duration::ZERO)
                .listen_os_shutdown_signals(false)
                .shutdown_signal(stop.clone());
            if let Err(cause) = async { anyhow::Ok(options.init().await?.run().await?) }.await {
                tracing::warn!(%cause, "the job worker will start again");
                sleep(HEARTBEAT).await;
            }
        }
    }
}

#[derive(Clone)]
struct JobHandler {
    service: Service,
    calculate: Calculate,
    measure: Measure,
}

impl JobHandler {
    /// Attempts a task until its outcome is stored.
    async fn handle(&self, task: Task) -> Result<()> {
        loop {
            let attempted = self.attempt(task).await;
            let woken = self.service.store.wake_workers().await.map_err(Error::from);
            match attempted.and(woken) {
                // The queue could not record a failure either, so the handler waits for the database itself.
                Err(error) if error.code == Code::DatabaseUnavailable => {
                    while self.service.refreshed().await.is_err() {
                        sleep(HEARTBEAT).await;
                    }
                    sleep(HEARTBEAT).await;
                }
                ended => return ended,
            }
        }
    }

    async fn attempt(&self, task: Task) -> Result<()> {
        let store = &self.service.store;
        let Some(started) = store.start_task(task).await? else { return Ok(()) };
        let progress = self.service.compute_pool.progress(Turn::Background, None);
        let mut calculation = pin!(self.compute(started, progress.clone()));
        let outcome = loop {
            tokio::select! {
                outcome = &mut calculation => break outcome,
                () = sleep(Duration::from_millis(250)) => {
                    // The last hundredth is for storing the run.
                    let is_still_wanted = store.report_progress(task, 0.99 * progress.fraction()).await;
                    if let Ok(false) = is_still_wanted {
                        return Ok(());
                    }
                }
            }
        };
        match outcome {
            Err(error) if error.code == Code::DatabaseUnavailable => Err(error),
            outcome => Ok(store.finish_task(task, &outcome).await?),
        }
    }

    /// Computes as the job's author, on the data as it was when they asked.
    async fn compute(&self, started: Started, progress: Progress) -> Result<NewRun> {
        let service = self.service.refreshed().await?;
        let Started { job, portfolio, attempts } = started;
        if attempts > MOST_ATTEMPTS {
            let message = message!(
                job_interrupted_too_often,
                "it was interrupted {times} times; check the workers' memory, and retry the job",
                "o cálculo foi interrompido {times} vezes; verifique a memória dos workers e repita o job",
                times = MOST_ATTEMPTS,
            );
            return Err(Error::new(Code::Internal, message));
        }
        let author = Caller { name: job.author.clone(), role: Role::Analyst, portfolios: job.visible.clone() };
        let service = service.acting_for(Arc::new(author));
        let data = VersionedData { version: job.data_version, progress, ..service.data() };
        let calculate = self.calculate;
        data.run(move |data| calculate(data, job, portfolio)).await
    }
}

impl fmt::Debug for JobHandler {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("JobHandler")
    }
}

impl TaskHandler for Task {
    const IDENTIFIER: &'static str = TASK;

    async fn run(self, context: WorkerContext) -> impl IntoTaskHandlerResult {
        let handler = context.get_ext::<JobHandler>().cloned().ok_or("the worker has no job handler")?;
        handler.handle(self).await.map_err(|error| error.to_string())
    }
}

impl TaskHandler for FundsTask {
    const IDENTIFIER: &'static str = FUNDS_TASK;

    async fn run(self, context: WorkerContext) -> impl IntoTaskHandlerResult {
        let JobHandler { service, measure, .. } =
            context.get_ext::<JobHandler>().cloned().ok_or("the worker has no job handler")?;
        let measured = async {
            let data = service.refreshed().await?.data_for(Turn::Background).at_version(Some(self.version))?;
            data.run(move |data| measure(data, self)).await?;
            Ok::<_, Error>(service.store.wake_workers().await?)
        };
        // The process that is waiting for the lines measures them itself if they do not come.
        if let Err(cause) = measured.await {
            tracing::warn!(%cause, "some funds were left to the process that asked for them");
        }
        Ok::<_, String>(())
    }
}
