//! Whether a fund's own VaR model has held over the last year.

use std::sync::Arc;

use super::forecast_days;
use super::traffic_light::{BASEL_DAYS, TrafficLight, Zone};
use crate::error::{Error, Result, Warnings};
use crate::instruments::Book;
use crate::market::{Date, Span};
use crate::message;
use crate::risk::MarketEnvironment;
use crate::risk::rolling::Step;
use crate::risk::var::Model;

/// The traffic light of a model on today's book, held through the last 250 days. It has fewer days where the history
/// is short, and is `None` where that leaves none.
pub fn traffic_light(
    book: &Arc<Book>,
    environment: &MarketEnvironment,
    as_of: Date,
    model: &Model,
    warnings: &mut Warnings,
) -> Result<Option<TrafficLight>> {
    let model = model.daily()?;
    let dates = environment.dates(book, Span { from: as_of, to: as_of, depth: BASEL_DAYS + model.depth() })?;
    let tested = dates.get(model.least_depth().max(dates.len().saturating_sub(BASEL_DAYS + 1))..).unwrap_or_default();
    let steps: Vec<Step> = tested.array_windows().map(|&[as_of, until]| Step { book: 0, as_of, until }).collect();
    if steps.is_empty() {
        return Ok(None);
    }
    // The book's own warnings come with its VaR.
    let days = forecast_days(
        std::slice::from_ref(book),
        environment,
        &steps,
        std::slice::from_ref(&model),
        &mut Warnings::default(),
    )?;
    let mut exceptions = 0;
    for day in &days {
        let forecast = day.forecasts[0].as_ref().map_err(|error| Error::clone(error))?;
        exceptions += usize::from(-day.pnl > forecast.var);
    }
    let light = TrafficLight::new(exceptions, days.len(), model.confidence.tail());
    if light.zone != Zone::Green {
        let message = message!(
            own_model_is_loose,
            "the loss passed this model's VaR on {exceptions} of the last {days} days, so the VaR is probably too low; backtest other models",
            "a perda superou o VaR deste modelo em {exceptions} dos últimos {days} dias, e o VaR provavelmente está baixo; faça o backtest de outros modelos",
            exceptions,
            days = light.days,
        );
        warnings.add("loose_model", message);
    }
    Ok(Some(light))
}
