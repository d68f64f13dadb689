//! The limits that cap a part of the book: a class, a tag or an issuer.

use super::{Measure, OwnLimit};
use crate::error::{Result, Warnings, excerpt, some_of};
use crate::instruments::Book;
use crate::market::Date;
use crate::message;
use crate::risk::concentration::{self, IssuerExposure, Unplaced};
use crate::risk::gaps::{Coverage, Reach};
use crate::risk::verdict::doubts_of_size;
use crate::risk::{Finding, MarketEnvironment, PricedBook, exceeds};

/// Measures a `gross_exposure`, a `share` or an `issuer_share`.
pub fn measure_share(
    limit: &OwnLimit,
    book: &Book,
    environment: &MarketEnvironment,
    (as_of, net_assets): (Date, f64),
    warnings: &mut Warnings,
) -> Result<Finding> {
    let history = environment.as_of(book, as_of)?;
    let priced_book = PricedBook::without_history(book, &history, as_of, warnings)?;
    let doubts = doubts_of_size(book, as_of, &Coverage::of(book, &priced_book, Reach::Today));
    if limit.measure == Measure::GrossExposure {
        return Ok(Finding::new(concentration::gross_exposure(book, &priced_book), doubts));
    }
    let mut finding = Finding::new(0.0, doubts);
    let max = limit.max.unwrap_or_default();
    let largest = |one: &(&str, f64), other: &(&str, f64)| one.1.total_cmp(&other.1);

    // `room` is how much more the fullest part could take.
    let (unplaced, room) = if limit.measure == Measure::IssuerShare {
        let (issuers, unplaced) = concentration::by_issuer(book, &priced_book);
        (unplaced, fullest_issuer(&issuers, limit.max, net_assets, &mut finding))
    } else if let Some(class) = limit.class {
        let (money, unplaced) = concentration::in_class(book, &priced_book, class);
        finding.amount = money;
        (unplaced, max * net_assets - money)
    } else {
        let tag = limit.tag.as_deref().unwrap_or_default();
        let mut groups = concentration::by_tag(book, &priced_book, tag);
        // A tag that marks only its members leaves the rest untagged on purpose.
        let marks_members = limit.value.is_some() && !groups.is_empty();
        let unplaced =
            if marks_members { Unplaced::default() } else { concentration::without_tag(book, &priced_book, tag) };
        let values = some_of(groups.iter().map(|(value, _)| excerpt(value)));
        groups.retain(|(value, _)| {
            limit.value.as_ref().is_none_or(|wanted| wanted.to_lowercase() == value.to_lowercase())
        });
        if let Some(wanted) = limit.value.as_deref().filter(|_| marks_members && groups.is_empty()) {
            let message = message!(
                tag_value_matches_nothing,
                "no position is tagged {wanted}, only {values}; if the fund holds any, check the spelling",
                "nenhuma posição tem a tag {wanted}, só {values}; se o fundo tem alguma, confira a grafia",
                wanted = excerpt(wanted),
                values,
            );
            warnings.add("untagged_positions", message);
        }
        if let Some((value, money)) = groups.into_iter().max_by(largest) {
            finding.amount = money;
            finding.subject = Some(value.into());
        }
        (unplaced, max * net_assets - finding.amount)
    };
    if exceeds(unplaced.money, 1.0, room) {
        add_doubt(limit, unplaced, &mut finding.doubts);
    }
    Ok(finding)
}

/// Puts in the finding the issuer that is furthest toward its cap, and gives the least room that any has under its own.
fn fullest_issuer(issuers: &[IssuerExposure], max: Option<f64>, net_assets: f64, finding: &mut Finding) -> f64 {
    let caps = |issuer: &IssuerExposure| max.map_or(issuer.caps(), |max| (max, max));
    // An issuer of unknown kind is held to the highest cap that it could have, and is in doubt above the lowest.
    let cap_of = |issuer: &IssuerExposure| match caps(issuer) {
        (least, most) if exceeds(issuer.money, least, net_assets) => most,
        (least, _) => least,
    };
    let fullness = |issuer: &&IssuerExposure| if max.is_some() { issuer.money } else { issuer.money / cap_of(issuer) };
    let (lowest_cap, _) = caps(&IssuerExposure { name: String::new(), money: 0.0, kind: None });
    finding.max = Some(lowest_cap);
    if let Some(issuer) = issuers.iter().max_by(|one, other| fullness(one).total_cmp(&fullness(other))) {
        finding.amount = issuer.money;
        finding.max = Some(cap_of(issuer));
        finding.subject = Some(issuer.name.clone());
    }
    let in_doubt = issuers.iter().filter(|issuer| cap_of(issuer) > caps(issuer).0);
    let names = some_of(in_doubt.map(|issuer| excerpt(&issuer.name)));
    if !names.is_empty() {
        let message = message!(
            issuer_kind_unknown,
            "{names}: over 5% of net assets, which only a bank or a listed company may be; give one of its papers an `issuer_kind` with POST /securities",
            "{names}: acima de 5% do PL, o que só é permitido a instituição financeira ou companhia aberta; informe `issuer_kind` de um de seus papéis com POST /securities",
            names,
        );
        finding.doubts.add("unknown_issuer", message);
    }
    issuers.iter().map(|issuer| cap_of(issuer) * net_assets - issuer.money).fold(lowest_cap * net_assets, f64::min)
}

fn add_doubt(limit: &OwnLimit, unplaced: Unplaced, doubts: &mut Warnings) {
    let positions = some_of(unplaced.labels);
    match &limit.tag {
        _ if limit.measure == Measure::IssuerShare => doubts.add(
            "unknown_issuer",
            message!(
                issuer_unknown,
                "{positions}: the issuer is not known, and that is enough to pass the limit; store each with its type and credit with its `issuer`, and import the funds that are held",
                "{positions}: o emissor é desconhecido, e isso basta para ultrapassar o limite; grave cada um com o seu tipo e o crédito com `issuer`, e importe os fundos investidos",
                positions,
            ),
        ),
        Some(tag) => doubts.add(
            "untagged_positions",
            message!(
                tag_missing_for_limit,
                "{positions}: without the tag {tag}, and enough to pass the limit; tag them",
                "{positions}: sem a tag {tag}, e em valor que basta para ultrapassar o limite; inclua a tag",
                positions,
                tag = excerpt(tag),
            ),
        ),
        None => doubts.add(
            "unknown_class",
            message!(
                class_unknown_for_limit,
                "{positions}: the class is not known, and that is enough to pass the limit; store each with its type, and import the funds that are held",
                "{positions}: a classe é desconhecida, e isso basta para ultrapassar o limite; grave cada um com o seu tipo, e importe os fundos investidos",
                positions,
            ),
        ),
    }
}
