//! Value at risk and expected shortfall. The methods differ in the moves they use and in how they summarise losses.

mod attribution;
mod cornish_fisher;
mod diagonal;
mod estimate;
mod evt;
mod garch;
mod historical;
mod model;
mod monte_carlo;
mod parametric;
mod report;
mod volatility_weighted;

use std::rc::Rc;

pub use self::estimate::Estimate;
use self::estimate::Want;
pub use self::model::{Confidence, Model, ModelSpec};
use self::model::{Method, Summary};
pub use self::report::{Breakdown, VarFigures, measure, measure_after, measure_total};
use super::{Day, Progress, Revaluation};
use crate::error::{Result, Warnings, require};
use crate::limits::Limits;
use crate::market::{FactorId, Moves, Window};

impl Model {
    /// The factors whose history the model reads: the book's, and a benchmark.
    pub fn factors(&self, day: &Day) -> Result<Vec<FactorId>> {
        let benchmark = if let Method::Diagonal(method) = &self.method { Some(method.factor(day)?) } else { None };
        Ok(day.factors.iter().copied().chain(benchmark).collect())
    }

    /// A model whose confidence and horizon a regulator sets.
    pub fn fixed_by(
        authority: &str,
        (confidence, days): (f64, usize),
        spec: ModelSpec,
        limits: &Limits,
    ) -> Result<Self> {
        let agrees =
            spec.confidence.is_none_or(|own| own == confidence) && spec.horizon_days.is_none_or(|own| own == days);
        require!(
            agrees,
            "model",
            "{authority} fixes `confidence` at {confidence} and `horizon_days` at {days}; remove them from `model`"
        );
        Self::new(ModelSpec { confidence: Some(confidence), horizon_days: Some(days), ..spec }, limits)
            .map_err(|fault| fault.at("model"))
    }

    /// Roughly how many multiplications one estimate takes for a book of so many positions.
    pub fn work(&self, positions: usize) -> f64 {
        let (positions, window) = (positions.max(1) as f64, self.window as f64);
        match &self.method {
            Method::MonteCarlo(method) => method.paths as f64 * positions * (40.0 + positions.min(window) / 4.0),
            Method::Sample { summary: Summary::Garch(_), .. } => window * (positions + 1000.0),
            _ => window * (4.0 * positions + 20.0),
        }
    }

    /// Warns where the model leaves out part of this book's risk.
    pub fn check_suits(&self, day: &Day, warnings: &mut Warnings) {
        if self.revaluation() == Revaluation::Linear && day.legs.iter().any(|leg| leg.as_option().is_some()) {
            warnings.add(
                "model_caveat",
                "a linear method misses the convexity of the book's options; use `historical` or `monte_carlo`",
            );
        }
        if matches!(self.method, Method::Diagonal(_))
            && day.factors.iter().any(|&factor| day.history.factors[factor].is_rate())
        {
            warnings.add(
                "model_caveat",
                "the diagonal methods take the terms of a curve to move independently; use `parametric`",
            );
        }
    }

    /// The historical moves that the model draws on.
    fn moves<'h>(&self, day: &Day<'h>, window: Window) -> Result<Moves<'h>> {
        let moves = day.history.moves(&day.factors, window)?;
        Ok(match self.method {
            Method::Sample { volatility_decay: Some(decay), .. } => volatility_weighted::rescale(&moves, decay),
            _ => moves,
        })
    }

    fn summarise(&self, summary: &Summary, losses: &[f64], want: Want) -> Result<Estimate> {
        summary.apply(losses, self.confidence.tail(), want)?.scaled(self.time_scale).checked()
    }
}

impl Summary {
    fn apply(&self, losses: &[f64], p: f64, want: Want) -> Result<Estimate> {
        match self {
            Self::Parametric(parametric) => Ok(parametric.summarise(losses, want)),
            Self::Quantile(quantile) => Ok(historical::equally_likely(losses, p, *quantile)),
            Self::AgeWeighted(probabilities) => Ok(historical::age_weighted(losses, probabilities, p)),
            Self::Evt { tail_size } => evt::summarise(losses, p, *tail_size),
            Self::CornishFisher => cornish_fisher::summarise(losses, p, want),
            Self::Garch(tail) => garch::summarise(losses, |standardised| tail.apply(standardised, p, want)),
        }
    }
}

/// Estimates one day's risk under many models, revaluing the book once for all that share their scenarios.
pub struct Estimator<'d, 'h> {
    day: &'d Day<'h>,
    progress: &'d Progress,
    revalued: Vec<Revalued>,
}

struct Revalued {
    window: Window,
    revaluation: Revaluation,
    volatility_decay: Option<f64>,
    losses: Rc<Vec<f64>>,
}

impl<'d, 'h> Estimator<'d, 'h> {
    pub fn new(day: &'d Day<'h>, progress: &'d Progress) -> Self {
        Self { day, progress, revalued: Vec::new() }
    }

    /// The estimate from the window that ends on the history's date `end`: the day itself, or a period of stress.
    pub fn estimate(&mut self, model: &Model, end: usize) -> Result<Estimate> {
        let (day, window) = (self.day, Window { end, ..model.window_ending(self.day.index) });
        match &model.method {
            Method::Sample { summary, volatility_decay } => {
                let losses = self.losses(model, window, *volatility_decay)?;
                model.summarise(summary, &losses[losses.len() - window.moves..], Want::Figures)
            }
            Method::MonteCarlo(method) => {
                let paths = method.paths(model, day, &model.moves(day, window)?);
                paths.summarise(&paths.losses(&[], self.progress)?).checked()
            }
            Method::Diagonal(method) => method.regress(model, day, window)?.of_book(),
        }
    }

    /// Losses that end with the window's. A longer window serves a shorter one, unless its moves were rescaled.
    fn losses(&mut self, model: &Model, window: Window, volatility_decay: Option<f64>) -> Result<Rc<Vec<f64>>> {
        let day = self.day;
        let revaluation =
            if day.legs.iter().all(|leg| leg.is_linear()) { Revaluation::Full } else { model.revaluation() };
        let serves = |done: &&Revalued| {
            let long_enough =
                done.window.moves == window.moves || done.window.moves > window.moves && volatility_decay.is_none();
            let same_moves =
                Window { moves: window.moves, ..done.window } == window && done.volatility_decay == volatility_decay;
            long_enough && same_moves && done.revaluation == revaluation
        };
        if let Some(done) = self.revalued.iter().find(serves) {
            return Ok(done.losses.clone());
        }
        let losses = Rc::new(day.losses(&revaluation.legs(&day.legs), &model.moves(day, window)?)?);
        self.revalued.push(Revalued { window, revaluation, volatility_decay, losses: losses.clone() });
        Ok(losses)
    }
}
