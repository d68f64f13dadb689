//! Checks a model's parameters, fills in the defaults, and refuses those that the method does not use.

use super::diagonal::Diagonal;
use super::evt::Tail;
use super::model::{Method, Summary};
use super::monte_carlo::MonteCarlo;
use super::parametric::Parametric;
use super::spec::{Covariance, Distribution, Mean, MethodName, Scaling};
use super::{Confidence, Model, ModelSpec, evt};
use crate::error::{Error, Result, require};
use crate::instruments::amount;
use crate::json::{self, given};
use crate::limits::{ModelLimits, at_most};
use crate::market::{Convention, RateChanges, Returns, Symbol};
use crate::math::age_weights;
use crate::math::distribution::tail_multiples;
use crate::math::tail::Quantile;
use crate::message;
use crate::message::ToArgument;
use crate::risk::Revaluation;

/// RiskMetrics' decay for daily volatility.
const VOLATILITY_DECAY: f64 = 0.94;

/// The decay of a scenario's probability with its age.
const AGE_DECAY: f64 = 0.98;

/// Moves each parameter from `given` to `used` as the method asks for it, so that none goes unread or unreported.
struct Reader {
    given: ModelSpec,
    used: ModelSpec,
}

/// A parameter as it was given, or else its default. Either way it is recorded as used.
macro_rules! read {
    ($reader:ident.$field:ident or $default:expr) => {{
        let value = $reader.given.$field.take().unwrap_or($default);
        $reader.used.$field = Some(value);
        value
    }};
}

impl Model {
    /// A model and its `relative_to`, which the caller must apply to the book.
    pub fn with_benchmark(mut spec: ModelSpec, limits: &ModelLimits) -> Result<(Self, Option<Symbol>)> {
        let relative_to = spec.relative_to.take();
        Ok((Self::new(spec, limits)?, relative_to))
    }

    pub fn new(spec: ModelSpec, limits: &ModelLimits) -> Result<Self> {
        require!(
            spec.relative_to.is_none(),
            "relative_to",
            relative_to_not_used_here,
            "`relative_to` is for POST /var and for a fund's `var_model` and `limits`; remove it, or add a short position in the benchmark",
            "`relative_to` vale para POST /var e para `var_model` e `limits` de um fundo; remova-o, ou inclua uma posição vendida no benchmark",
        );
        if spec.method == Some(MethodName::Recommended) {
            return Self::recommended(spec, limits);
        }
        let mut reader = Reader { given: spec, used: ModelSpec::default() };
        let name = read!(reader.method or MethodName::Historical);
        let confidence = Confidence::new(read!(reader.confidence or 0.99))?;
        let window = reader.window(name, limits)?;
        let horizon_days = reader.horizon_days()?;
        let scaling = reader.scaling(name)?;
        let convention = Convention {
            returns: reader.returns(name)?,
            rate_changes: read!(reader.rate_changes or RateChanges::Absolute),
            days: if scaling == Some(Scaling::Overlapping) { horizon_days } else { 1 },
        };
        reader.used.curve_moves = reader.given.curve_moves;
        let time_scale = if scaling == Some(Scaling::SqrtTime) { (horizon_days as f64).sqrt() } else { 1.0 };
        let method = reader.method(name, confidence.tail(), window, time_scale, limits)?;
        if method.revaluation() == Revaluation::Full {
            read!(reader.ageing or false);
        }
        let parameters = reader.finish(name)?;
        Ok(Self { parameters, confidence, window, horizon_days, convention, time_scale, method, limits: *limits })
    }

    /// A model whose confidence and horizon a regulator sets. An `authority` whose name differs between the languages
    /// is given as a message.
    pub fn fixed_by(
        authority: impl ToArgument,
        (confidence, days): (f64, usize),
        spec: ModelSpec,
        limits: &ModelLimits,
    ) -> Result<Self> {
        let confidence_agrees = spec.confidence.is_none_or(|given| given == confidence);
        let horizon_agrees = spec.horizon_days.is_none_or(|given| given == days);
        require!(
            confidence_agrees && horizon_agrees,
            "model",
            model_fixed_by_regulator,
            "{authority} fixes `confidence` at {confidence} and `horizon_days` at {days}; remove them from `model`",
            "{authority} fixa `confidence` em {confidence} e `horizon_days` em {days}; remova-os de `model`",
            authority,
            confidence,
            days,
        );
        let spec = ModelSpec { confidence: Some(confidence), horizon_days: Some(days), ..spec };
        Self::new(spec, limits).map_err(|error| error.at("model"))
    }

    /// The same model over one day, for comparing with a P&L in which no time passes.
    pub fn daily(&self) -> Result<Self> {
        let mut spec = self.parameters.clone();
        spec.horizon_days = Some(1);
        spec.ageing = None;
        if spec.scaling.is_some() {
            spec.scaling = Some(Scaling::SqrtTime);
        }
        Self::new(spec, &self.limits)
    }
}

impl Reader {
    fn window(&mut self, name: MethodName, limits: &ModelLimits) -> Result<usize> {
        let window = read!(self.window or 250);
        // One loss can be ranked, but a variance needs two.
        let least: usize = if matches!(name, MethodName::Historical | MethodName::AgeWeighted) { 1 } else { 2 };
        require!(
            window >= least,
            "window",
            model_window_too_short,
            "`window` is {window}; give at least {least}, or leave it out for 250",
            "`window` é {window}; informe ao menos {least}, ou omita o campo para usar 250",
            window,
            least,
        );
        at_most(window, limits.max_window, "`window`", "max-window").map_err(|error| error.at("window"))?;
        Ok(window)
    }

    fn horizon_days(&mut self) -> Result<usize> {
        let days = read!(self.horizon_days or 1);
        require!(
            (1..=1260).contains(&days),
            "horizon_days",
            model_horizon_out_of_range,
            "`horizon_days` is {days}; give 1 to 1260",
            "`horizon_days` é {days}; informe de 1 a 1260",
            days,
        );
        Ok(days)
    }

    /// `None` for Monte Carlo, which simulates the whole horizon.
    fn scaling(&mut self, name: MethodName) -> Result<Option<Scaling>> {
        if name == MethodName::MonteCarlo {
            return Ok(None);
        }
        let scaling = read!(self.scaling or Scaling::SqrtTime);
        let may_overlap = matches!(name, MethodName::Historical | MethodName::AgeWeighted | MethodName::Evt);
        require!(
            scaling != Scaling::Overlapping || may_overlap,
            "scaling",
            method_cannot_overlap,
            "`scaling: \"overlapping\"` is for historical, age_weighted and evt; use \"sqrt_time\" with {method}",
            "`scaling: \"overlapping\"` vale para historical, age_weighted e evt; use \"sqrt_time\" com {method}",
            method = json::name_of(&name),
        );
        Ok(Some(scaling))
    }

    fn returns(&mut self, name: MethodName) -> Result<Returns> {
        if name != MethodName::MonteCarlo {
            return Ok(read!(self.returns or Returns::Simple));
        }
        let returns = read!(self.returns or Returns::Log);
        require!(
            returns == Returns::Log,
            "returns",
            monte_carlo_draws_log_returns,
            "monte_carlo always draws log returns; remove `returns`",
            "monte_carlo sempre sorteia retornos logarítmicos; remova `returns`",
        );
        Ok(returns)
    }

    fn method(
        &mut self,
        name: MethodName,
        p: f64,
        window: usize,
        time_scale: f64,
        limits: &ModelLimits,
    ) -> Result<Method> {
        let sample = |summary| Method::Sample { summary, volatility_decay: None };
        let garch = |tail| sample(Summary::Garch(Box::new(tail)));
        Ok(match name {
            MethodName::Parametric => sample(Summary::Parametric(Parametric::Sample {
                multiples: tail_multiples(p, self.degrees_of_freedom()?),
                // The figure is later scaled by √h, which makes this h times the mean.
                mean_multiple: if self.uses_sample_mean() { time_scale } else { 0.0 },
            })),
            MethodName::Ewma => sample(Summary::Parametric(Parametric::Ewma {
                multiples: tail_multiples(p, self.degrees_of_freedom()?),
                weights: age_weights(window, self.decay(VOLATILITY_DECAY)?),
            })),
            MethodName::Historical => sample(Summary::Quantile(self.quantile())),
            MethodName::AgeWeighted => sample(Summary::AgeWeighted(age_weights(window, self.decay(AGE_DECAY)?))),
            MethodName::VolatilityWeighted => Method::Sample {
                summary: Summary::Quantile(self.quantile()),
                volatility_decay: Some(self.decay(VOLATILITY_DECAY)?),
            },
            MethodName::MonteCarlo => Method::MonteCarlo(self.monte_carlo(limits)?),
            MethodName::Diagonal | MethodName::DiagonalSimplified => Method::Diagonal(Diagonal {
                benchmark: self.benchmark()?,
                with_residuals: name == MethodName::Diagonal,
                multiples: tail_multiples(p, None),
            }),
            MethodName::Evt => sample(Summary::Evt(self.tail(window)?)),
            MethodName::CornishFisher => sample(Summary::CornishFisher { uses_sample_mean: self.uses_sample_mean() }),
            MethodName::Garch => garch(Summary::Quantile(self.quantile())),
            MethodName::GarchEvt | MethodName::Recommended => garch(Summary::Evt(Tail::Worst(self.tail_size(window)?))),
        })
    }

    fn monte_carlo(&mut self, limits: &ModelLimits) -> Result<MonteCarlo> {
        let paths = read!(self.paths or 10_000);
        require!(
            paths >= 2,
            "paths",
            too_few_monte_carlo_paths,
            "`paths` is {paths}; give at least 2, or leave it out for 10,000",
            "`paths` é {paths}; informe ao menos 2, ou omita o campo para usar 10000",
            paths,
        );
        at_most(paths, limits.max_paths, "`paths`", "max-paths").map_err(|error| error.at("paths"))?;
        let covariance = read!(self.covariance or Covariance::Sample);
        let decay = match covariance {
            Covariance::Sample => None,
            Covariance::Ewma => Some(self.decay(VOLATILITY_DECAY)?),
        };
        Ok(MonteCarlo {
            paths,
            seed: read!(self.seed or 0),
            decay,
            uses_sample_mean: self.uses_sample_mean(),
            degrees_of_freedom: self.degrees_of_freedom()?,
            quantile: self.quantile(),
        })
    }

    fn benchmark(&mut self) -> Result<Symbol> {
        let Some(benchmark) = self.given.benchmark.take() else {
            let message = message!(
                diagonal_needs_benchmark,
                "the diagonal methods need `benchmark`; name an index, such as IBOV",
                "os métodos diagonais exigem `benchmark`; indique um índice, como o IBOV",
            );
            return Err(Error::invalid(message).at("benchmark"));
        };
        self.used.benchmark = Some(benchmark.clone());
        Ok(benchmark)
    }

    fn quantile(&mut self) -> Quantile {
        read!(self.quantile or Quantile::Linear)
    }

    fn uses_sample_mean(&mut self) -> bool {
        let mean = read!(self.mean or Mean::Zero);
        mean == Mean::Sample
    }

    fn decay(&mut self, default: f64) -> Result<f64> {
        let decay = read!(self.decay or default);
        require!(
            decay > 0.0 && decay <= 1.0,
            "decay",
            model_decay_out_of_range,
            "`decay` is {decay}; give a fraction above 0 and up to 1, such as {default}",
            "`decay` é {decay}; informe uma fração maior que 0 e de no máximo 1, como {default}",
            decay,
            default,
        );
        Ok(decay)
    }

    /// `None` for the normal distribution.
    fn degrees_of_freedom(&mut self) -> Result<Option<f64>> {
        let distribution = read!(self.distribution or Distribution::Normal);
        if distribution == Distribution::Normal {
            return Ok(None);
        }
        let degrees = read!(self.degrees_of_freedom or 5.0);
        require!(
            degrees > 2.0 && degrees <= 1e4,
            "degrees_of_freedom",
            degrees_of_freedom_out_of_range,
            "`degrees_of_freedom` is {degrees}; give more than 2, so that the variance is finite, and at most 10,000",
            "`degrees_of_freedom` é {degrees}; informe mais de 2, para que a variância seja finita, e no máximo 10000",
            degrees,
        );
        Ok(Some(degrees))
    }

    fn tail(&mut self, window: usize) -> Result<Tail> {
        let Some(threshold) = self.given.threshold.take() else { return self.tail_size(window).map(Tail::Worst) };
        require!(
            self.given.tail_size.is_none(),
            "threshold",
            threshold_and_tail_size,
            "`threshold` and `tail_size` each say where the tail starts; keep one",
            "`threshold` e `tail_size` dizem ambos onde a cauda começa; mantenha só um",
        );
        self.used.threshold = Some(amount(threshold, "threshold")?);
        Ok(Tail::Above(threshold))
    }

    fn tail_size(&mut self, window: usize) -> Result<usize> {
        let size = read!(self.tail_size or evt::default_tail_size(window));
        require!(
            size >= 2,
            "tail_size",
            tail_size_too_small,
            "`tail_size` is {size}; give at least 2, and 25 or more for a fit that can be trusted",
            "`tail_size` é {size}; informe ao menos 2, e 25 ou mais para um ajuste confiável",
            size,
        );
        Ok(size)
    }

    /// The parameters in use, unless one was given that the method never asked for.
    fn finish(self, name: MethodName) -> Result<ModelSpec> {
        let mut unused = given!(
            self.given,
            scaling,
            ageing,
            quantile,
            mean,
            distribution,
            degrees_of_freedom,
            decay,
            covariance,
            paths,
            seed,
            benchmark,
            tail_size,
            threshold
        );
        let Some(field) = unused.next() else { return Ok(self.used) };
        let method = json::name_of(&name);
        let enabling_setting = match field {
            "degrees_of_freedom" if self.used.distribution.is_some() => Some("distribution: \"student_t\""),
            "decay" if self.used.covariance.is_some() => Some("covariance: \"ewma\""),
            _ => None,
        };
        let message = match enabling_setting {
            Some(setting) => message!(
                model_parameter_needs_setting,
                "{method} does not use `{field}` here; remove it, or set `{setting}`",
                "{method} não usa `{field}` neste caso; remova o campo, ou defina `{setting}`",
                method,
                field,
                setting,
            ),
            None => message!(
                model_parameter_unused,
                "{method} does not use `{field}` here; remove it, or choose a method that does",
                "{method} não usa `{field}` neste caso; remova o campo, ou escolha um método que o use",
                method,
                field,
            ),
        };
        Err(Error::invalid(message).at(field))
    }
}
