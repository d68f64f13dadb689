//! Calculations as jobs: one alone, or one for each portfolio of a batch.

use std::collections::HashSet;

use cerne_engine::error::{Error, Result, excerpt, require};
use cerne_engine::json::{self, Fields, Map};
use cerne_engine::market::Name;
use cerne_engine::message;
use serde::Deserialize;
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::answers::new_run;
use super::fund_list::measure_for_others;
use super::kinds::Kind;
use super::replay::replay_as_run;
use crate::service::runtime::access::no_such_portfolio;
use crate::service::runtime::jobs::Job;
use crate::service::runtime::{Service, VersionedData};
use crate::store::{NewRun, RunKind, StoredJob};

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, expecting = "a batch, as an object")]
pub struct BatchRequest {
    /// Any calculation that takes a `portfolio`.
    kind: RunKind,
    /// By default, all that the key may see.
    portfolios: Option<Vec<Name>>,
    /// That calculation's request, without `portfolio`.
    #[schema(value_type = Option<Object>)]
    request: Option<Box<RawValue>>,
}

/// A batch whose request is known to be readable.
struct Batch {
    kind: RunKind,
    portfolios: Option<Vec<Name>>,
    request: String,
}

impl Batch {
    fn read(body: &str) -> Result<Self> {
        let BatchRequest { kind, portfolios, request } = json::parse(body)?;
        require!(
            Kind::of(kind).runs_in_batches,
            "kind",
            kind_not_for_batches,
            "`{kind}` cannot be run in a batch; choose a kind that takes `portfolio`, such as `var` or `capital_risk`",
            "`{kind}` não pode ser executado em lote; escolha um tipo que aceite `portfolio`, como `var` ou `capital_risk`",
            kind = json::name_of(&kind),
        );
        let request = request.as_deref().map_or("{}", RawValue::get).to_owned();
        let example = request_for(&Name::known("any"), &request).map_err(|error| error.at("request"))?;
        check_request(kind, &example).map_err(|error| error.at("request"))?;
        Ok(Self { kind, portfolios, request })
    }
}

/// A batch's request for one of its portfolios.
fn request_for(portfolio: &Name, request: &str) -> Result<String> {
    let mut fields = json::parse_borrowing::<Map<String, &RawValue>>(request)?.0;
    for field in ["portfolio", "positions"] {
        require!(
            !fields.contains_key(field),
            field,
            batch_with_own_book,
            "a batch takes its books from `portfolios`; remove `{field}`",
            "um lote usa as carteiras de `portfolios`; remova `{field}`",
            field,
        );
    }
    let portfolio = serde_json::value::to_raw_value(portfolio).map_err(Error::internal)?;
    fields.insert("portfolio".into(), &portfolio);
    json::write(&fields)
}

/// Refuses now what would only fail later. Gives the portfolio that the request names.
fn check_request(kind: RunKind, request: &str) -> Result<Option<Name>> {
    let fields = Fields::parse(request)?;
    let portfolio = fields.peek("portfolio");
    let is_recorded = Kind::of(kind).check(fields)?;
    require!(
        is_recorded,
        "record",
        job_without_record,
        "a job's result is its run; remove `record`",
        "o resultado de um job é a sua execução registrada; remova `record`",
    );
    match portfolio {
        Some(portfolio) => json::parse(portfolio),
        None => Ok(None),
    }
}

fn calculate_job(data: &VersionedData, job: StoredJob, portfolio: Option<Name>) -> Result<NewRun> {
    if job.kind == RunKind::Replay {
        return replay_as_run(data, job.request);
    }
    let request = match portfolio {
        Some(portfolio) => request_for(&portfolio, &job.request)?,
        None => job.request,
    };
    Ok(new_run(data, job.kind, request)?.run)
}

impl Service {
    /// Does up to `concurrency` of the jobs' calculations at a time, until `stop`.
    pub async fn work(self, concurrency: usize, stop: impl Future<Output = ()> + Send + 'static) {
        self.run_worker(calculate_job, measure_for_others, concurrency, stop).await;
    }

    pub async fn submit(&self, kind: RunKind, request: String) -> Result<Job> {
        let check = move |_: &Self| {
            let portfolio = check_request(kind, &request)?;
            Ok((portfolio, request))
        };
        let (portfolio, request) = self.off_thread(check).await?;
        if let Some(portfolio) = portfolio {
            self.check_portfolios(&[portfolio]).await?;
        }
        self.add_job(kind, request, &[None]).await
    }

    pub async fn submit_batch(&self, body: String) -> Result<Job> {
        let batch = self.off_thread(move |_| Batch::read(&body)).await?;
        let portfolios = match batch.portfolios {
            Some(named) => {
                self.check_portfolios(&named).await.map_err(|error| error.at("portfolios"))?;
                named
            }
            None => self.store.portfolio_ids(self.caller.portfolios.as_deref(), self.data_version()).await?,
        };
        require!(
            !portfolios.is_empty(),
            "portfolios",
            batch_without_portfolios,
            "there is no portfolio to run; store a snapshot, or name one",
            "não há carteira para calcular; armazene a posição de uma carteira, ou indique uma",
        );
        let items: Vec<Option<Name>> = portfolios.into_iter().map(Some).collect();
        self.add_job(batch.kind, batch.request, &items).await
    }

    /// Each portfolio must be stored, visible to the caller, and named once.
    async fn check_portfolios(&self, named: &[Name]) -> Result<()> {
        self.limits.check_batch(named.len())?;
        let stored = self.store.portfolio_ids(Some(named), self.data_version()).await?;
        let stored: HashSet<Name> = stored.into_iter().collect();
        let mut seen = HashSet::new();
        for portfolio in named {
            if !stored.contains(portfolio) || !self.caller.sees(portfolio) {
                return Err(no_such_portfolio(portfolio));
            }
            if !seen.insert(portfolio) {
                return Err(Error::invalid(message!(
                    portfolio_listed_twice,
                    "{portfolio} is listed twice; keep one",
                    "{portfolio} aparece duas vezes; mantenha uma",
                    portfolio = excerpt(portfolio),
                )));
            }
        }
        Ok(())
    }
}
