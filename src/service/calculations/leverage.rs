//! `GET /leverage`: every stored fund against its limits, on one date.

use std::sync::Arc;
use std::time::Duration;

use cerne_engine::error::Result;
use cerne_engine::json::{self, Fields};
use cerne_engine::market::{Date, Name};
use cerne_engine::message;
use cerne_engine::risk::verdict::Verdict;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::{IntoParams, ToSchema};

use super::calculation::{Calculation, RunInfo, Subject, error_of_item};
use super::fund_breaches::{Breach, LookBack, Search};
use super::fund_list::{self, Cursor, Question, search_text};
use super::fund_state::FundState;
use super::scenario_choice::SetChoice;
use crate::service::runtime::{Inputs, Page, Service, Turn, VersionedData};
use crate::store::FundLine;

/// Prometheus gives up on a scrape after ten seconds.
const WAIT_FOR_COUNTS: Duration = Duration::from_secs(5);

#[serde_with::skip_serializing_none]
#[derive(Serialize, Deserialize, ToSchema, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct AllFunds {
    /// By default, each fund's latest date of data.
    #[param(example = "2002-09-30")]
    as_of: Option<Date>,
    /// `default` if omitted.
    scenario_set: Option<Name>,
    /// Also give the VaR of the funds that have no `var_limit`.
    var: Option<bool>,
    /// Only the funds with this verdict, or with any of several that have commas between them.
    verdict: Option<String>,
    /// Only the funds whose id or name has this in it. Case, accents and punctuation do not count.
    search: Option<String>,
    /// Up to 1,000; by default every fund.
    limit: Option<u32>,
    /// The `next` of the page before.
    after: Option<String>,
    /// Also give the deadlines of the listed funds' breaches, as `GET /breaches` does. The printed report then has them.
    deadlines: Option<bool>,
    /// `false` stores no run.
    #[serde(skip_serializing)]
    record: Option<bool>,
}

/// The request as it is stored: the funds that the caller may see are part of it.
#[derive(Serialize, Deserialize)]
pub struct FundsRequest {
    query: AllFunds,
    portfolios: Option<Vec<Name>>,
    /// The limit on each fund's paths, which a job does not have.
    max_paths: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    record: Option<bool>,
}

/// The counts of verdicts and failures are of all the funds, whatever the filter and the page.
#[derive(Serialize, ToSchema)]
pub struct FundsReport {
    /// How many funds are over a limit.
    breaches: usize,
    /// How many are neither over a limit nor proved to be within them all.
    #[schema(required = false)]
    undetermined: usize,
    /// How many funds have an error.
    failures: usize,
    /// How many portfolios have only ever had net assets. They are neither measured nor listed.
    #[schema(required = false)]
    without_holdings: usize,
    /// How many funds there are.
    #[schema(required = false)]
    total: usize,
    /// How many of them pass `verdict` and `search`, on all pages.
    #[schema(required = false)]
    matching: usize,
    /// Breaches first, then nearest to a limit first, then those with no limit, then those that failed.
    #[schema(value_type = Vec<FundState>)]
    funds: Vec<Arc<RawValue>>,
    /// With `deadlines=true`: the breaches of the listed funds that are over a limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    deadlines: Option<Vec<Breach>>,
    /// Pass as `after` for the next page; absent on the last.
    #[serde(skip_serializing_if = "Option::is_none")]
    next: Option<String>,
    parameters: AllFunds,
    #[serde(flatten)]
    run_info: RunInfo,
}

pub struct FundCounts {
    pub by_verdict: [(Verdict, usize); 4],
    /// A verdict is of its fund's latest data, so only this shows that a feed has stopped.
    pub oldest_days: i32,
}

impl Service {
    /// The request for all the funds that the caller may see.
    pub fn funds_request(&self, query: AllFunds, is_job: bool) -> FundsRequest {
        FundsRequest {
            record: query.record,
            query,
            portfolios: self.caller.portfolios.clone(),
            max_paths: (!is_job).then_some(self.limits.max_poll_paths),
        }
    }

    /// How many of the caller's funds have each verdict. `None` if that takes over a few seconds; the list then goes on
    /// being refreshed in the background.
    pub async fn count_verdicts(&self) -> Result<Option<FundCounts>> {
        let mut scenario_set = None;
        let portfolios = self.caller.portfolios.clone();
        let max_paths = Some(self.limits.max_poll_paths);
        let data = VersionedData { inputs: Inputs::noting(), ..self.data_for(Turn::Background) };
        let ranking = data.run(move |data| {
            SetChoice::named(data, &mut scenario_set)?;
            fund_list::ranking(data, Question { as_of: None, scenario_set, var: false, portfolios, max_paths })
        });
        let Ok(ranking) = tokio::time::timeout(WAIT_FOR_COUNTS, ranking).await else { return Ok(None) };
        let Some(ranking) = ranking.map(Some).or_else(|error| error_of_item(error).map(|_| None))? else {
            return Ok(None);
        };
        let count = |verdict| (verdict, ranking.lines.iter().filter(|line| line.verdict == verdict).count());
        let by_verdict = [Verdict::Breached, Verdict::Undetermined, Verdict::Within, Verdict::Exempt].map(count);
        let oldest = ranking.lines.iter().filter_map(|line| line.as_of).min();
        Ok(Some(FundCounts { by_verdict, oldest_days: oldest.map_or(0, |oldest| self.today().days_since(oldest)) }))
    }
}

/// Which of a list's funds are shown.
struct Selection {
    verdicts: Option<Vec<Verdict>>,
    search: String,
    after: Option<Cursor>,
    page: Option<Page>,
}

impl Selection {
    fn of(query: &AllFunds) -> Result<Self> {
        let verdicts = query.verdict.as_ref().map(|list| list.split(',').map(json::variant).collect::<Result<_>>());
        Ok(Self {
            verdicts: verdicts.transpose().map_err(|error| error.about("verdict"))?,
            search: search_text(query.search.as_deref().unwrap_or_default()),
            after: query.after.as_deref().map(str::parse).transpose()?,
            page: query.limit.map(|limit| Page::new(None, limit)).transpose()?,
        })
    }

    fn matches(&self, line: &FundLine) -> bool {
        self.verdicts.as_ref().is_none_or(|verdicts| verdicts.contains(&line.verdict))
            && line.search_text.contains(&self.search)
    }

    /// The page of some lines that are in order, and where the next starts.
    fn page_of<'l>(&self, mut lines: Vec<&'l FundLine>) -> (Vec<&'l FundLine>, Option<String>) {
        if let Some(after) = &self.after {
            lines.drain(..lines.partition_point(|line| Cursor::at(line) <= *after));
        }
        match &self.page {
            Some(page) => page.cut(lines, |last| Cursor::at(last).to_string()),
            None => (lines, None),
        }
    }
}

impl Calculation for FundsRequest {
    type Report = FundsReport;

    const RUNS_IN_BATCHES: bool = false;

    fn read(fields: &mut Fields) -> Result<Self> {
        let request: Self = fields.take()?;
        Selection::of(&request.query).map(|_| request)
    }

    fn run(self, data: &VersionedData, mut run_info: RunInfo) -> Result<(FundsReport, Subject)> {
        let Self { mut query, portfolios, max_paths, .. } = self;
        let selection = Selection::of(&query)?;
        let set = SetChoice::named(data, &mut query.scenario_set)?.for_history();
        let var = *query.var.get_or_insert(false);
        let question =
            Question { as_of: query.as_of, scenario_set: query.scenario_set.clone(), var, portfolios, max_paths };
        let ranking = fund_list::ranking(data, question)?;
        run_info.data_version = ranking.version;

        let lines = || ranking.lines.iter().map(Arc::as_ref);
        let count = |verdict| lines().filter(|line| line.verdict == verdict).count();
        let failures = lines().filter(|line| line.has_error).count();
        if failures > 0 {
            let message = message!(
                funds_not_measured,
                "{failures} fund(s) could not be measured in full; each has its error",
                "{failures} fundo(s) sem medição completa; cada um traz o seu erro",
                failures,
            );
            run_info.warnings.add("not_measured", message);
        }
        let matching: Vec<&FundLine> = lines().filter(|line| selection.matches(line)).collect();
        let matching_count = matching.len();
        let (shown, next) = selection.page_of(matching);
        // A replay opens only the funds that its run names, and the counts rest on every line.
        let behind_reply: Vec<&FundLine> = if run_info.run_id.is_some() { lines().collect() } else { shown.clone() };
        behind_reply.iter().flat_map(|line| &line.opened).for_each(|fund| run_info.looked_through.add(fund));

        let mut deadlines = None;
        if query.deadlines == Some(true) {
            let breached = shown.iter().filter(|line| line.verdict == Verdict::Breached);
            let funds: Vec<Name> = breached.map(|line| line.portfolio.clone()).collect();
            let search =
                Search { data: &VersionedData { version: ranking.version, ..data.clone() }, set: &set, max_paths };
            deadlines = Some(search.among(&funds, query.as_of, LookBack::BusinessDays(0), &mut run_info.warnings)?.0);
        }

        let latest = lines().filter_map(|line| line.as_of).max();
        let subject = Subject { portfolio: None, as_of: latest.or(query.as_of).unwrap_or(data.today()) };
        let report = FundsReport {
            breaches: count(Verdict::Breached),
            undetermined: count(Verdict::Undetermined),
            failures,
            without_holdings: ranking.without_holdings,
            total: ranking.lines.len(),
            matching: matching_count,
            funds: shown.iter().map(|line| line.state.clone()).collect(),
            deadlines,
            next,
            parameters: query,
            run_info,
        };
        Ok((report, subject))
    }
}
