//! A date after today is most often a mistyped year. It is stored, with a warning, and counts once it has come.

use cerne_engine::error::{Warnings, some_of};
use cerne_engine::market::{Date, Market};
use cerne_engine::message;

/// `dated` names each thing that is being stored, with its last date.
pub(super) fn warn_of_future_dates<'a>(
    dated: impl IntoIterator<Item = (&'a str, Date)>,
    today: Date,
    warnings: &mut Warnings,
) {
    let mut late: Vec<(&str, Date)> = dated.into_iter().filter(|&(_, date)| date > today).collect();
    late.sort_unstable();
    if !late.is_empty() {
        let message = message!(
            dated_after_today,
            "{names}: dated after today ({today}), so no figure takes it as the latest until then; if the date is wrong, withdraw it",
            "{names}: data posterior a hoje ({today}), e nenhum cálculo a toma como a mais recente até lá; se estiver errada, retire-a",
            names = some_of(late.into_iter().map(|(name, date)| format!("{name} {date}"))),
            today,
        );
        warnings.add("future_date", message);
    }
}

/// Splits and dividends are left out, since they are announced ahead.
pub(super) fn last_dates(market: &Market) -> impl Iterator<Item = (&str, Date)> {
    let series = market
        .series
        .iter()
        .filter(|(name, _)| name.event_of().is_none())
        .map(|(name, series)| (&**name, &series.dates[..]));
    let curves = market.curves.iter().map(|(name, history)| (&**name, &history.dates[..]));
    let surfaces = market.surfaces.iter().map(|(name, history)| (&**name, history.dates()));
    series.chain(curves).chain(surfaces).filter_map(|(name, dates)| Some((name, *dates.last()?)))
}
