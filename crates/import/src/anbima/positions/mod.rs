//! ANBIMA's position file (arquivo de posição), which custodians send each day: version 4.01, and 5.0 (ISO 20022).

mod derivatives;
mod securities;
mod v4;
mod v5;

use cerne_engine::error::{Result, excerpt};
use cerne_engine::market::{Date, Name};
use cerne_engine::message;

use crate::contents::{Collector, SnapshotPart, reported_twice};
use crate::errors::{ambiguous, on_line};
use crate::formats::Format;
use crate::reported::{Line, ReportedBy, cnpj};
use crate::table::{key_of, on_one_line};
use crate::xml::markup_in;

pub const VERSION_4: Format =
    Format::Stream { recognises: |head| mentions(head, &["arquivoposicao_4"]), read: v4::read };
pub const VERSION_5: Format =
    Format::Stream { recognises: |head| mentions(head, &["SchemaPosicaoAtivos", v5::RECORD]), read: v5::read };

fn mentions(head: &[u8], names: &[&str]) -> bool {
    markup_in(head).is_some_and(|markup| names.iter().any(|name| markup.contains(name)))
}

/// One fund on one date.
struct Fund {
    id: Option<Name>,
    name: Option<String>,
    date: Date,
    net_assets: f64,
    /// Each with its line in the file.
    lines: Vec<(usize, Line)>,
}

/// Its CNPJ. An offshore fund has none, and goes by its ISIN or else by its name.
fn fund_id(cnpj_text: &str, isin: &str, name: &str) -> Option<Name> {
    let is_isin =
        isin.len() == 12 && isin.bytes().all(|byte| byte.is_ascii_alphanumeric()) && !isin.contains("0000000");
    let by_name = || {
        let words: Vec<String> =
            name.split(|c: char| !c.is_alphanumeric()).map(key_of).filter(|word| !word.is_empty()).collect();
        words.join("-").parse().ok()
    };
    cnpj(cnpj_text).or_else(|| is_isin.then(|| Name::known(isin))).or_else(by_name)
}

fn fund_name(text: &str) -> Option<String> {
    Some(on_one_line(text)).filter(|name| !name.is_empty())
}

fn label(id: Option<Name>, name: Option<String>) -> Option<String> {
    match (id, name) {
        (Some(id), Some(name)) => Some(format!("{id} {}", excerpt(&name))),
        (id, name) => id.map(|id| id.to_string()).or(name),
    }
}

impl Fund {
    /// `line` is where it starts, and `funds_before` counts those that its file has already given.
    fn store(self, line: usize, funds_before: &mut usize, collector: &mut Collector) -> Result<()> {
        let given_id = collector.options.portfolio.clone();
        let Some(id) = given_id.clone().or(self.id).filter(|_| given_id.is_none() || *funds_before == 0) else {
            return Err(on_line(line)(ambiguous(message!(
                position_file_without_id,
                "each fund needs a CNPJ, an ISIN or a name, and each `carteira` a `codcart` that is no CPF; `portfolio` can name \
                 only a file's one fund",
                "cada fundo precisa de CNPJ, ISIN ou nome, e cada `carteira` de um `codcart` que não seja um CPF; `portfolio` só \
                 identifica o único fundo de um arquivo",
            ))));
        };
        *funds_before += 1;
        collector.budget.take(size_of::<SnapshotPart>() * 2 + self.name.as_ref().map_or(0, String::len))?;

        let mut positions = Vec::with_capacity(self.lines.len());
        let mut collateral = Vec::new();
        for (line, reported) in self.lines {
            let (position, is_collateral) = reported.into_position().map_err(on_line(line))?;
            collector.budget.take_position(&position)?;
            if is_collateral { &mut collateral } else { &mut positions }.push(position);
        }
        // The net assets are a value too, and the only one of a fund that holds nothing.
        collector.reading.values += 1 + positions.len() + collateral.len();
        let book = Some((positions, collateral));
        let part = collector.snapshots.entry((id, self.date)).or_default();
        if part.book.is_some() && part.book != book && collector.options.duplicates.is_none() {
            return Err(on_line(line)(reported_twice(self.date)));
        }
        *part = SnapshotPart {
            name: self.name,
            net_assets: Some(self.net_assets),
            book,
            source: Some(ReportedBy::Custodian),
            ..SnapshotPart::default()
        };
        Ok(())
    }
}
