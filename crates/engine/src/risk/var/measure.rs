//! One day's VaR: the book is priced, its history is checked, and the model is applied.

use super::breakdown::break_down;
use super::spec::MethodName;
use super::{Breakdown, Estimate, Estimator, Model, ModelSpec, VarFigures};
use crate::error::{Result, Warnings};
use crate::instruments::Book;
use crate::market::{Date, DayCount, History, Span};
use crate::message;
use crate::risk::gaps::{Coverage, Reach};
use crate::risk::{MarketEnvironment, PricedBook, Pricing, Progress, ratio_to_positive};

/// What a model is for a book on a date: `recommended` becomes a method and a window, and any other stays as it is.
pub fn resolve(model: Model, book: &Book, environment: &MarketEnvironment, as_of: Date) -> Result<Model> {
    if !model.is_recommended() {
        return Ok(model);
    }
    let history = history_for(book, environment, as_of, &model)?;
    let priced = PricedBook::new(book, &history, as_of, Pricing::FOR_SHOCKS, &mut Warnings::default())?;
    Ok(model.for_book(&priced)?.into_owned())
}

/// VaR with everything that explains it.
pub fn measure(
    book: &Book,
    environment: &MarketEnvironment,
    as_of: Date,
    model: &Model,
    wanted: &Breakdown,
    warnings: &mut Warnings,
) -> Result<VarFigures> {
    let positions = book.holdings.len();
    let measured_alone = if wanted.standalone { positions } else { 0 };
    let work = model.work(positions) + measured_alone as f64 * model.work(1).min(2e6);
    environment.progress.spend(work, || {
        let history = history_for(book, environment, as_of, model)?;
        let priced = price_and_check(book, environment, &history, as_of, model, warnings)?;
        break_down(book, &priced, model, wanted, &environment.progress, warnings)
    })
}

/// The totals alone, and how much of the book they cover.
pub fn measure_total(
    book: &Book,
    environment: &MarketEnvironment,
    as_of: Date,
    model: &Model,
    warnings: &mut Warnings,
) -> Result<(Estimate, Coverage)> {
    let history = history_for(book, environment, as_of, model)?;
    let priced = price_and_check(book, environment, &history, as_of, model, warnings)?;
    let estimate = estimate_total(&priced, model, &environment.progress, warnings)?;
    Ok((estimate, Coverage::of(book, &priced, Reach::Since(history.dates()[priced.index - model.depth()]))))
}

/// The standard deviation of a book's daily P&L over so many days, as a yearly share of its net assets. For a book that
/// is short its benchmark, that is the tracking error.
pub fn yearly_volatility(
    book: &Book,
    environment: &MarketEnvironment,
    as_of: Date,
    model: &Model,
) -> Result<Option<f64>> {
    let spec =
        ModelSpec { method: Some(MethodName::Parametric), window: Some(model.window.max(2)), ..ModelSpec::default() };
    let (estimate, _) =
        measure_total(book, environment, as_of, &Model::new(spec, &model.limits)?, &mut Warnings::default())?;
    let yearly = estimate.fit.volatility.map(|daily| daily * DayCount::Business252.days_per_year().sqrt());
    Ok(yearly.and_then(|money| ratio_to_positive(money, book.net_assets?)))
}

/// The totals of a book with trades added, and its market value. `before` is the figure without them.
pub fn measure_after(
    book: &Book,
    environment: &MarketEnvironment,
    as_of: Date,
    model: &Model,
    before: &VarFigures,
    warnings: &mut Warnings,
) -> Result<(Estimate, f64)> {
    let history = history_for(book, environment, as_of, model)?;
    let priced = price_and_check(book, environment, &history, as_of, model, warnings)?;
    let estimate = estimate_total(&priced, model, &environment.progress, warnings)?;

    let first_date = history.dates()[priced.index - model.depth()];
    if first_date != before.data_span.from || priced.market_date() != before.data_span.to {
        let message = message!(
            trades_change_window,
            "the trades bring other dates into the window, which is part of `change`; set `calendar` to prevent it",
            "as operações trazem outras datas para a janela, o que entra em `change`; \
             defina `calendar` para evitar isso",
        );
        warnings.add("scenarios_differ", message);
    }
    if estimate.fit.move_scale != before.fit.move_scale {
        let message = message!(
            trades_change_scaling,
            "with options the horizon scales every move and not the P&L, which is part of `change`; list the trades in \
             the book at size zero to prevent it",
            "com opções, o horizonte multiplica cada variação, e não o resultado, o que entra em `change`; inclua as \
             operações na carteira com quantidade zero para evitar isso",
        );
        warnings.add("scenarios_differ", message);
    }
    let has_new_factor =
        (priced.factors_moving_in(model.window_ending(priced.index)).len(), priced.own_terms.count()) != before.drawn;
    if model.is_monte_carlo() && has_new_factor {
        let message = message!(
            trades_change_draws,
            "a new factor changes the draws, so `change` holds sampling error; \
             list the trades in the book at size zero to prevent it",
            "um novo fator de risco muda os sorteios, e por isso `change` contém erro amostral; \
             inclua as operações na carteira com quantidade zero para evitar isso",
        );
        warnings.add("scenarios_differ", message);
    }
    Ok((estimate, priced.market_value()))
}

fn estimate_total(
    priced: &PricedBook,
    model: &Model,
    progress: &Progress,
    warnings: &mut Warnings,
) -> Result<Estimate> {
    let work = model.work(priced.positions.len());
    let estimate = progress.spend(work, || Estimator::new(priced, progress).estimate(model, priced.index))?;
    warnings.extend(estimate.warnings.clone());
    Ok(estimate)
}

fn history_for<'s>(book: &Book, environment: &'s MarketEnvironment, as_of: Date, model: &Model) -> Result<History<'s>> {
    let span = Span { from: as_of, to: as_of, depth: model.depth() };
    environment.history(book, model.parameters.benchmark.as_slice(), span)
}

/// The book on `as_of`, once its history is known to be long and fresh enough.
fn price_and_check<'h>(
    book: &Book,
    environment: &MarketEnvironment,
    history: &'h History,
    as_of: Date,
    model: &Model,
    warnings: &mut Warnings,
) -> Result<PricedBook<'h>> {
    let priced = PricedBook::new(book, history, as_of, model.pricing(&environment.alignment), warnings)?;
    let factors = model.factors(&priced)?;
    history.check_fresh(&factors, priced.index, warnings)?;
    history.cover(&factors, model.window_ending(priced.index))?;
    priced.check_current(warnings);
    priced.warn_of_unshocked(warnings);
    history.check_proxies(warnings);
    model.check_suits(&priced, warnings);
    let mut audited = priced.factors_moving_in(model.window_ending(priced.index));
    // A minor factor that is stale is no reason to refuse, but it must not pass for a calm one.
    history.warn_of_stale(&audited, priced.index, warnings);
    audited.extend(&factors[priced.factors.len()..]);
    history.audit(&audited, priced.index - model.depth(), priced.index, warnings);
    Ok(priced)
}
