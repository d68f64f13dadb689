//! What is doubtful in the models behind a figure.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Generator;
use super::model::{EnvelopeOrigin, FactorModel, PUBLISHED_DAYS};
use super::recipe::B3_CONFIDENCE;
use crate::error::{Code, Error, Result, Warnings, excerpt, some_of};
use crate::instruments::HORIZON;
use crate::market::{FRESH_DATES, Factor};
use crate::message;
use crate::message::Argument;
use crate::risk::scenarios::Envelope;

impl Generator {
    /// The last place in the calendar that any of the models reaches.
    pub(super) fn latest_place<'a>(&self, models: impl IntoIterator<Item = &'a Arc<FactorModel>>) -> usize {
        models.into_iter().filter_map(|model| Some(model.past()?.span().1)).max().unwrap_or(0)
    }

    /// Refuses a history that stopped long before the others.
    pub(super) fn check_fresh(&self, model: &FactorModel, latest: usize) -> Result<()> {
        let limit = self.setup.environment.alignment.max_stale_days;
        let Some((_, last)) = model.past().map(|past| past.span()).filter(|&(_, last)| last + limit < latest) else {
            return Ok(());
        };
        let message = message!(
            history_stopped_before_others,
            "{name}'s history stops on {last}, over {limit} dates before {date}; load newer data, or raise \
             `max_stale_days`",
            "o histórico de {name} para em {last}, mais de {limit} datas antes de {date}; carregue dados mais recentes ou \
             aumente `max_stale_days`",
            name = model.factor.source(),
            last = self.calendar[last],
            limit,
            date = self.calendar[latest],
        );
        Err(Error::new(Code::StaleMarketData, message))
    }

    pub(super) fn warn_of(&self, models: &[Arc<FactorModel>], warnings: &mut Warnings) {
        for history in models.iter().filter_map(|model| model.history.as_ref()) {
            warnings.extend(history.fit.warnings.clone());
        }
        self.warn_of_spans(models, warnings);
        self.warn_of_envelopes(models, warnings);
        if self.recipe.tail_probability > 1.001 * (1.0 - B3_CONFIDENCE) {
            let message = message!(
                envelopes_below_b3_confidence,
                "the envelopes are at {percent:.2}%, below B3's 99.96%, so the figures are lower than B3's would be",
                "os envelopes estão a {percent:.2}%, abaixo dos 99,96% da B3, e os números ficam menores que os dela",
                percent = 100.0 * (1.0 - self.recipe.tail_probability),
            );
            warnings.add("model_caveat", message);
        }
        for (index, (id, _)) in self.recipe.scenarios.iter().enumerate() {
            let is_cut = |model: &Arc<FactorModel>| {
                model.own_paths[index].iter().enumerate().any(|(day, &shock)| model.envelope.clamp(day, shock) != shock)
            };
            if models.iter().any(is_cut) {
                let message = message!(
                    scenario_cut_to_envelope,
                    "{id} passes an envelope and is cut to it; widen that in `envelopes`",
                    "{id} ultrapassa um envelope e é limitado a ele; amplie-o em `envelopes`",
                    id = excerpt(id),
                );
                warnings.add("clipped_scenario", message);
            }
        }
    }

    fn warn_of_spans(&self, models: &[Arc<FactorModel>], warnings: &mut Warnings) {
        let span = |model: &FactorModel| model.past().map(|past| past.span());
        let earliest = models.iter().filter_map(|model| span(model)).map(|(first, _)| first).min().unwrap_or(0);

        let is_short = |model: &FactorModel| model.history.as_ref().is_some_and(|history| history.fit.is_short);
        if let Some(names) = names_where(models, |model| is_short(model) && model.origin != EnvelopeOrigin::Given) {
            let message = message!(
                under_ten_years_of_history,
                "{names}: under ten years of history, which may hold no crisis; the envelopes of shares, indices, \
                 currencies, volatilities and credit spreads are held to their floors, and others have none",
                "{names}: menos de dez anos de histórico, talvez sem nenhuma crise; os envelopes de ações, índices, moedas, \
                 volatilidades e spreads de crédito respeitam os seus pisos, e os demais não têm piso",
                names,
            );
            warnings.add("short_history", message);
        }
        if let Some(names) =
            names_where(models, |model| span(model).is_some_and(|(first, _)| first > earliest + HORIZON))
        {
            let message = message!(
                factors_start_after_paths,
                "{names}: no history as far back as {date}, and so no move in the earliest historical paths; use `from` \
                 or `proxies`",
                "{names}: sem histórico desde {date}, e por isso sem variação nas primeiras trajetórias históricas; use \
                 `from` ou `proxies`",
                names,
                date = self.calendar[earliest],
            );
            warnings.add("short_history", message);
        }
        if let Some(names) =
            names_where(models, |model| model.past().is_some_and(|past| past.own_first > past.span().0))
        {
            let message = message!(
                earlier_paths_follow_index,
                "{names}: in the historical paths before its own prices, it moves as the Ibovespa times its beta",
                "{names}: nas trajetórias históricas anteriores aos seus preços, acompanha o Ibovespa vezes o seu beta",
                names,
            );
            warnings.add("proxy_used", message);
        }
        let is_behind =
            |model: &FactorModel| span(model).is_some_and(|(_, last)| last + FRESH_DATES + 1 < self.calendar.len());
        if let Some(names) = names_where(models, is_behind) {
            let message = message!(
                scenario_history_ends_early,
                "{names}: the history behind the scenarios ends over {limit} trading days before {date}",
                "{names}: o histórico que gera os cenários termina mais de {limit} pregões antes de {date}",
                names,
                limit = FRESH_DATES,
                date = self.setup.as_of,
            );
            warnings.add("stale_price", message);
        }
    }

    fn warn_of_envelopes(&self, models: &[Arc<FactorModel>], warnings: &mut Warnings) {
        let is_assumed = |model: &FactorModel| model.origin == EnvelopeOrigin::Assumed;
        let is_volatility = |model: &FactorModel| matches!(model.factor, Factor::Volatility(_));
        if let Some(names) = names_where(models, |model| is_assumed(model) && is_volatility(model)) {
            let message = message!(
                volatility_envelope_assumed,
                "{names}: too little history, so in two days it is taken to fall by 30% of its level or rise by 50%; \
                 store its series, or give it in `envelopes`",
                "{names}: histórico insuficiente; supõe-se que em dois dias caia 30% do seu nível ou suba 50%; grave a \
                 série ou informe `envelopes`",
                names,
            );
            warnings.add("assumed_envelope", message);
        }
        if let Some(names) = names_where(models, |model| is_assumed(model) && !is_volatility(model)) {
            let message = message!(
                spread_envelope_assumed,
                "{names}: too little history, so in two days it is taken to fall by 50 basis points or rise by 100; \
                 store its series, or give it in `envelopes`",
                "{names}: histórico insuficiente; supõe-se que em dois dias caia 50 pontos-base ou suba 100; grave a \
                 série ou informe `envelopes`",
                names,
            );
            warnings.add("assumed_envelope", message);
        }
        if let Some(names) = names_where(models, |model| model.history.is_none() && !is_assumed(model)) {
            let message = message!(
                envelope_without_history,
                "{names}: an envelope but under a year of history, so no tie to any other factor is known",
                "{names}: há envelope, mas menos de um ano de histórico, e não se conhece sua relação com outros fatores",
                names,
            );
            warnings.add("short_history", message);
        }
        for file in self.setup.published.iter().filter(|file| self.setup.as_of.days_since(file.date) > PUBLISHED_DAYS) {
            if let Some(names) = names_where(models, |model| model.origin == EnvelopeOrigin::Published(file.date)) {
                let message = message!(
                    published_envelopes_are_old,
                    "{names}: B3's envelopes are those of {date}, so the estimates stand where they are wider; import a \
                     newer file",
                    "{names}: os envelopes da B3 são os de {date}, e as estimativas valem onde são mais largas; importe um \
                     arquivo mais recente",
                    names,
                    date = file.date,
                );
                warnings.add("old_envelopes", message);
            }
        }
    }
}

/// A user's list repeats its last value, which flatters whatever is closed after it ends.
pub(super) fn warn_of_flat_envelopes<'a>(closed_late: impl Iterator<Item = &'a FactorModel>, warnings: &mut Warnings) {
    let is_flat = |model: &&FactorModel| {
        let Envelope { down, up } = &model.envelope;
        model.origin == EnvelopeOrigin::Given && model.envelope.two_days() == (down[HORIZON - 1], up[HORIZON - 1])
    };
    let names: BTreeSet<_> = closed_late.filter(is_flat).map(|model| model.factor.source()).collect();
    if !names.is_empty() {
        let message = message!(
            given_envelope_is_flat,
            "{names}: the given envelope does not widen after day 2, and some positions are closed later; give all ten days",
            "{names}: o envelope informado não se alarga após o dia 2, e há posições encerradas depois; informe os dez dias",
            names = some_of(names),
        );
        warnings.add("assumed_envelope", message);
    }
}

/// The series and curves of the models that pass a test, if there are any.
fn names_where(models: &[Arc<FactorModel>], test: impl Fn(&FactorModel) -> bool) -> Option<Argument> {
    let names: BTreeSet<_> = models.iter().filter(|model| test(model)).map(|model| model.factor.source()).collect();
    if names.is_empty() { None } else { Some(some_of(names)) }
}
