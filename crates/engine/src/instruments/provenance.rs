//! How far a book's holdings can be trusted to be the fund's: their age, and whether they add up.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Book;
use crate::error::{Warnings, some_of};
use crate::market::Date;
use crate::message;
use crate::message::Message;

/// The tag that names what a file left open, and its reader had to choose.
pub const ASSUMED_TAG: &str = "assumed";

/// Holdings, and the market data behind a verdict, are old after so many days.
pub const OLD_DAYS: i32 = 31;

/// A reported fund is warned of when its holdings miss its net assets by this share.
pub const WARNED_GAP: f64 = 0.01;

/// What to do about a factor whose history is short, stale or absent: `refuse` the figure, or borrow a `proxy` from
/// its class and keep with only its value whatever still cannot be measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum MissingHistory {
    Refuse,
    Proxy,
}

#[derive(Clone, Copy, Debug)]
pub struct Provenance {
    /// The date of the holdings, for a stored book.
    pub held_on: Option<Date>,
    /// For a reported fund with net assets: what its holdings add up to, and those net assets.
    pub totals: Option<(f64, f64)>,
    pub lacks_futures_block: bool,
}

/// Says so, if holdings miss the net assets by more than a share of them.
pub fn net_assets_gap(holdings: f64, net_assets: f64, share: f64) -> Option<Message> {
    let gap = holdings - net_assets;
    (gap.abs() > share * net_assets.abs() + 0.005).then(|| {
        message!(
            holdings_miss_net_assets,
            "the holdings add up to {holdings:.2}, and the net assets are {net_assets:.2}, a gap of {gap:.2}; load the rest of \
             the fund's files, or newer ones",
            "os ativos somam {holdings:.2} e o PL é {net_assets:.2}, uma diferença de {gap:.2}; carregue os demais arquivos do \
             fundo, ou outros mais recentes",
            holdings,
            net_assets,
            gap,
        )
    })
}

impl Provenance {
    pub fn gap_over(&self, share: f64) -> Option<Message> {
        let (holdings, net_assets) = self.totals?;
        net_assets_gap(holdings, net_assets, share)
    }

    pub fn adds_up(&self) -> bool {
        self.gap_over(WARNED_GAP).is_none()
    }

    pub fn missing_block(&self) -> Option<Message> {
        self.lacks_futures_block.then(|| {
            message!(
                cvm_block_missing,
                "block 8 of CVM's report, which has the fund's futures, is missing; import it",
                "falta o bloco 8 do CDA, que traz os futuros do fundo; importe-o",
            )
        })
    }

    /// Says so, if the holdings are old on a date.
    pub fn age_on(&self, as_of: Date) -> Option<Message> {
        let date = self.held_on.filter(|&date| as_of.days_since(date) > OLD_DAYS)?;
        Some(message!(
            holdings_are_old,
            "the positions are those of {date}; store newer ones",
            "as posições são as de {date}; armazene posições mais recentes",
            date,
        ))
    }
}

impl Book {
    pub fn provenance(&self) -> Provenance {
        let totals = self.reported_value.zip(self.net_assets);
        Provenance {
            held_on: self.dated.map(|dated| self.opened.unwrap_or(dated)),
            totals,
            lacks_futures_block: self.lacks_futures_block,
        }
    }

    /// What a test finds in the book's own provenance and in that of each fund under it, which is then named.
    pub fn in_each_fund(&self, test: impl Fn(&Provenance) -> Option<Message>) -> Vec<Message> {
        let of_funds = self.funds.iter().filter_map(|fund| Some(test(&fund.provenance)?.about(&fund.id)));
        test(&self.provenance()).into_iter().chain(of_funds).collect()
    }

    pub fn warn_of_age(&self, as_of: Date, warnings: &mut Warnings) {
        let mut findings = self.in_each_fund(|provenance| provenance.age_on(as_of));
        if let Some(date) = self.dated.filter(|&date| self.opened.is_none() && as_of.days_since(date) > OLD_DAYS) {
            findings[0] = message!(
                snapshot_is_old,
                "the positions and net assets are those of {date}; store a newer snapshot",
                "as posições e o PL são os de {date}; armazene uma posição mais recente da carteira",
                date,
            );
        }
        for message in findings {
            warnings.add("old_snapshot", message);
        }
    }

    /// What every figure must say of the files behind the book.
    pub fn notes_on_files(&self) -> Warnings {
        let mut notes = Warnings::default();
        for message in self.in_each_fund(|provenance| provenance.gap_over(WARNED_GAP)) {
            notes.add("holdings_differ_from_net_assets", message);
        }
        for message in self.in_each_fund(Provenance::missing_block) {
            notes.add("missing_block", message);
        }
        let guessed = self.holdings.iter().filter_map(|holding| Some((holding, holding.tags.get(ASSUMED_TAG)?)));
        let positions = some_of(guessed.map(|(holding, what)| format!("{} ({what})", holding.instrument.name())));
        if (self.reported_value.is_some() || !self.funds.is_empty()) && !positions.is_empty() {
            let message = message!(
                terms_assumed_from_file,
                "{positions}: the file does not give this, so it was assumed; check it",
                "{positions}: o arquivo não traz essa informação, que foi presumida; confira-a",
                positions,
            );
            notes.add("assumed_terms", message);
        }
        notes
    }
}
