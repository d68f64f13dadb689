//! Value at risk and expected shortfall. The methods differ in the moves they use and in how they summarise losses.
//!
//! A request's `spec` is checked by `parameters` into a `model`. Then `measure` gives one day's figures with their
//! `breakdown`, or an `estimator` gives the totals of many models. Each method has a file of its own.
//!
//! Throughout, `p` is the probability of a loss beyond VaR (one less the confidence), and `es` is expected shortfall.

mod attribution;
mod breakdown;
mod caveats;
mod cornish_fisher;
mod diagonal;
mod estimate;
mod estimator;
mod evt;
mod figures;
mod garch;
mod historical;
mod measure;
mod model;
mod monte_carlo;
mod parameters;
mod parametric;
mod recommended;
mod screen;
mod spec;
mod volatility_weighted;

pub use self::breakdown::Breakdown;
pub use self::estimate::Estimate;
pub use self::estimator::Estimator;
pub use self::figures::VarFigures;
pub use self::measure::{measure, measure_after, measure_total, resolve, yearly_volatility};
pub use self::model::{Confidence, Model};
pub use self::screen::Screen;
pub use self::spec::{MethodName, ModelSpec};
