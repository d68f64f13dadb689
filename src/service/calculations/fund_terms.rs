//! What a fund is held to: its snapshot's class, limits and model, under any that a request gives.

use cerne_engine::error::Result;
use cerne_engine::market::{Date, Name};
use cerne_engine::risk::closeout::FundRules;
use cerne_engine::risk::var::ModelSpec;

use crate::service::data::book_request::BookParameters;
use crate::service::data::policy::Policy;
use crate::service::runtime::VersionedData;

#[derive(Clone, Default)]
pub struct FundTerms {
    pub name: Option<String>,
    pub snapshot_date: Option<Date>,
    pub net_assets: Option<f64>,
    pub rules: FundRules,
    pub policy: Policy,
    pub var_model: Option<ModelSpec>,
    pub var_limit: Option<f64>,
}

impl FundTerms {
    pub fn stored(data: &VersionedData, portfolio: &Name, on: Date) -> Result<Self> {
        let stored = data.snapshot(portfolio, on)?;
        let snapshot = &stored.snapshot;
        let (name, rules) = data.name_and_rules(portfolio, snapshot)?;
        Ok(Self {
            // An earlier release stored names of any length, and a history repeats the name on each date.
            name: name.map(|name| name[..name.floor_char_boundary(data.limits().max_text_bytes)].into()),
            snapshot_date: Some(stored.version.date),
            net_assets: snapshot.holdings.net_assets,
            rules,
            policy: snapshot.policy.clone(),
            var_model: snapshot.holdings.var_model.clone(),
            var_limit: snapshot.holdings.var_limit,
        })
    }

    /// A request's own, over those of the portfolio that it names.
    pub fn of_request(data: &VersionedData, book: &BookParameters, rules: FundRules, policy: &Policy) -> Result<Self> {
        rules.check()?;
        policy.check(data.limits())?;
        let stored = match &book.portfolio {
            Some(portfolio) => Self::stored(data, portfolio, book.as_of)?,
            None => Self::default(),
        };
        Ok(Self { rules: rules.or(stored.rules), policy: policy.or(&stored.policy), ..stored })
    }
}
