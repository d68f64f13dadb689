//! Prospective scenarios: moves that history need not have shown, out to the envelopes.
//!
//! Each takes a few drivers to their envelopes, and every factor follows by its regression on them. A driver is one of
//! the book's largest factors, a curve's level, slope or curvature, or the book's own P&L.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rayon::prelude::*;
use smallvec::{SmallVec, smallvec};

use super::Generator;
use super::curve_shapes::SHAPE_NAMES;
use super::drivers::{Driver, largest, representatives};
use super::model::FactorModel;
use super::stakes::Stakes;
use crate::error::Result;
use crate::market::{CurveName, Factor};
use crate::math::share;
use crate::risk::scenarios::Path;

/// So many of the largest factors go to their envelopes one by one, and so many in pairs.
const ALONE: usize = 24;
const IN_PAIRS: usize = 8;

/// Factors whose two-day moves have a correlation under this can hit their adverse envelopes at once.
const TIGHT: f64 = 0.8;

/// A reversal runs to one side up to this day, by which most positions are closed, and then to the other.
const REVERSAL_DAY: usize = 2;

const SIDES: [(bool, &str); 2] = [(false, "down"), (true, "up")];

#[derive(Default)]
pub(super) struct Prospective {
    scenarios: Vec<Scenario>,
    /// By model, its beta on each driver.
    betas: Vec<Vec<f64>>,
    /// By model: for a volatility, the model of its underlying.
    underlyings: Vec<Option<usize>>,
}

#[derive(Clone)]
struct Scenario {
    id: String,
    /// Some drivers, each with what its betas are multiplied by on each day.
    weights: SmallVec<[(usize, Path); 2]>,
    /// Which way volatilities and credit spreads go, where they do not follow by regression.
    premiums: Option<Premiums>,
    /// A model that goes to a side of its envelope, up if `true`, whatever the drivers do.
    forced: Option<(usize, bool)>,
}

#[derive(Clone, Copy)]
struct Premiums {
    rise: bool,
    /// An underlying whose volatility goes the other way.
    except: Option<usize>,
}

/// Volatilities and credit spreads are prices of risk. They jump together, and history often does not show it.
fn is_premium(model: &FactorModel) -> bool {
    matches!(model.factor, Factor::Volatility(_) | Factor::CreditSpread(_))
}

impl Prospective {
    pub fn new(generator: &Generator, models: &[Arc<FactorModel>], stakes: Stakes) -> Result<Self> {
        let mut alone = BTreeSet::new();
        let mut pairs = BTreeSet::new();
        for view in &stakes.views {
            alone.extend(largest(view.iter().copied().enumerate(), ALONE));
            let in_pairs = largest(
                representatives(models, view).into_iter().filter(|&(model, _)| !is_premium(&models[model])),
                IN_PAIRS,
            );
            for (at, &one) in in_pairs.iter().enumerate() {
                pairs.extend(in_pairs[..at].iter().map(|&other| (one.min(other), one.max(other))));
            }
            alone.extend(in_pairs);
        }

        let tail_probability = generator.recipe.tail_probability;
        let mut drivers: Vec<Driver> = alone.iter().map(|&model| Driver::of_model(models, model)).collect();
        let driver_of: BTreeMap<usize, usize> = alone.iter().copied().zip(0..).collect();
        let mut shapes = Vec::new();
        for curve in models.iter().filter_map(|model| model.factor.curve()).collect::<BTreeSet<_>>() {
            let Some(of_curve) = generator.shapes_of(curve)? else { continue };
            shapes.push((curve, drivers.len()..drivers.len() + of_curve.scores.len()));
            drivers
                .extend(of_curve.scores.iter().map(|score| Driver::of_shape(of_curve.first, score, tail_probability)));
        }
        let first_of_book = drivers.len();
        if models.len() > 1 {
            drivers.extend(stakes.views.iter().filter_map(|view| Driver::of_book(models, view, tail_probability)));
        }

        let betas_of = |model: usize| drivers.iter().map(|driver| driver.beta_of(models, model)).collect();
        let betas = (0..models.len()).into_par_iter().with_min_len(16).map(betas_of).collect();
        let mut builder = Builder {
            prospective: Self { scenarios: Vec::new(), betas, underlyings: stakes.underlyings },
            has_premiums: models.iter().any(|model| is_premium(model)),
            drivers: &drivers,
            models,
        };
        for (&model, &driver) in &driver_of {
            builder.add_alone(model, driver);
        }
        for (curve, of_curve) in shapes {
            builder.add_shapes(curve, &of_curve.collect::<Vec<_>>());
        }
        for (one, other) in pairs {
            builder.add_pair([one, other], [driver_of[&one], driver_of[&other]]);
        }
        for (view, driver) in (first_of_book..drivers.len()).enumerate() {
            builder.add_book(view, driver);
        }
        builder.add_premiums_alone();
        Ok(builder.prospective)
    }

    pub fn count(&self) -> usize {
        self.scenarios.len()
    }

    pub fn id(&self, scenario: usize) -> &str {
        &self.scenarios[scenario].id
    }

    /// A model's shock on a day that counts from 0.
    pub fn shock(&self, models: &[Arc<FactorModel>], model: usize, scenario: usize, day: usize) -> f64 {
        let Scenario { weights, premiums, forced, .. } = &self.scenarios[scenario];
        let envelope = &models[model].envelope;
        if let Some((_, is_up)) = forced.filter(|&(own, _)| own == model) {
            return envelope.side(is_up)[day];
        }
        let Some(premiums) = premiums.filter(|_| is_premium(&models[model])) else {
            let betas = &self.betas[model];
            // Adding zero turns -0.0 into 0.0.
            return envelope.clamp(day, weights.iter().map(|(driver, path)| betas[*driver] * path[day]).sum()) + 0.0;
        };
        let underlying = self.underlyings[model];
        let rises = premiums.rise != (underlying.is_some() && underlying == premiums.except);
        // A volatility goes as far toward its envelope as its underlying does toward its own.
        let reach = underlying.filter(|_| !weights.is_empty()).map_or(1.0, |underlying| {
            let shock = self.shock(models, underlying, scenario, 1);
            share(shock, models[underlying].envelope.side(shock > 0.0)[1])
        });
        reach * envelope.side(rises)[day] + 0.0
    }
}

struct Builder<'a> {
    prospective: Prospective,
    models: &'a [Arc<FactorModel>],
    drivers: &'a [Driver],
    has_premiums: bool,
}

impl Builder<'_> {
    /// Adds a scenario, or in a book with volatilities or spreads one for each way that those can go.
    fn add(&mut self, id: String, weights: SmallVec<[(usize, Path); 2]>) {
        if !self.has_premiums {
            self.prospective.scenarios.push(Scenario { id, weights, premiums: None, forced: None });
            return;
        }
        for (rise, side) in SIDES {
            let id = format!("{id}, volatilities and spreads {side}");
            let premiums = Some(Premiums { rise, except: None });
            self.prospective.scenarios.push(Scenario { id, weights: weights.clone(), premiums, forced: None });
        }
    }

    fn has_options(&self, model: usize) -> bool {
        self.prospective.underlyings.contains(&Some(model))
    }

    fn add_alone(&mut self, model: usize, driver: usize) {
        let name = &self.models[model].name;
        for (is_up, side) in SIDES {
            let path = self.drivers[driver].path(is_up);
            let id = format!("{name} {side}");
            if is_premium(&self.models[model]) {
                self.prospective.scenarios.push(Scenario {
                    id,
                    weights: smallvec![(driver, path)],
                    premiums: None,
                    forced: None,
                });
                continue;
            }
            self.add(id, smallvec![(driver, path)]);
            let opposite = self.drivers[driver].path(!is_up);
            let reversed = std::array::from_fn(|day| if day < REVERSAL_DAY { path[day] } else { opposite[day] });
            self.add(format!("{name} {side} then {}", SIDES[usize::from(!is_up)].1), smallvec![(driver, reversed)]);
            // A spread of options can lose most on the way.
            if self.has_options(model) {
                self.add(format!("{name} half way {side}"), smallvec![(driver, path.map(|shock| shock / 2.0))]);
            }
        }
    }

    /// Every combination of a curve's shapes. Those that move together share one envelope's worth between them.
    fn add_shapes(&mut self, curve: &CurveName, drivers: &[usize]) {
        for combination in 1..3usize.pow(drivers.len() as u32) {
            // Each shape is still, down or up, by its digit in base three.
            let sides = (0..drivers.len()).map(|shape| (shape, combination / 3usize.pow(shape as u32) % 3));
            let moving: Vec<(usize, usize)> =
                sides.filter_map(|(shape, digit)| Some((shape, digit.checked_sub(1)?))).collect();
            let scale = (moving.len() as f64).sqrt().recip();
            let weight = |&(shape, side): &(usize, usize)| {
                (drivers[shape], self.drivers[drivers[shape]].path(side == 1).map(|shock| scale * shock))
            };
            let names: Vec<&str> = moving.iter().map(|&(shape, side)| SHAPE_NAMES[shape][side]).collect();
            self.add(format!("{curve} {}", names.join(" and ")), moving.iter().map(weight).collect());
        }
    }

    fn add_pair(&mut self, [one, other]: [usize; 2], [first, second]: [usize; 2]) {
        let other_on_one = self.prospective.betas[other][first];
        let one_on_other = self.prospective.betas[one][second];
        let squared_correlation = other_on_one * one_on_other;
        if squared_correlation >= TIGHT * TIGHT {
            if self.models[one].is_borrowed || self.models[other].is_borrowed {
                self.add_apart(one, first, other);
            }
            return;
        }
        for ((one_is_up, one_side), (other_is_up, other_side)) in
            SIDES.into_iter().flat_map(|one| SIDES.map(|other| (one, other)))
        {
            // The weights under which the regression on both gives each its own envelope.
            let one_path = self.drivers[first].path(one_is_up);
            let other_path = self.drivers[second].path(other_is_up);
            let weight = |own: Path, beta: f64, partner: Path| {
                std::array::from_fn(|day| (own[day] - beta * partner[day]) / (1.0 - squared_correlation))
            };
            let weights: SmallVec<_> = smallvec![
                (first, weight(one_path, one_on_other, other_path)),
                (second, weight(other_path, other_on_one, one_path)),
            ];
            let name = &self.models[other].name;
            let id = format!("{} {one_side} and {name} {other_side}", self.models[one].name);
            if self.has_options(one) && self.has_options(other) {
                for (rise, side) in SIDES {
                    let id = format!("{id}, volatilities and spreads {side} except {name}'s");
                    let premiums = Some(Premiums { rise, except: Some(other) });
                    self.prospective.scenarios.push(Scenario { id, weights: weights.clone(), premiums, forced: None });
                }
            }
            self.add(id, weights);
        }
    }

    /// Two factors that only seem tied, since one has borrowed its history, go to opposite envelopes.
    fn add_apart(&mut self, one: usize, driver: usize, other: usize) {
        for ((is_up, side), (_, opposite)) in SIDES.into_iter().zip(SIDES.into_iter().rev()) {
            let id = format!("{} {side} and {} {opposite}", self.models[one].name, self.models[other].name);
            let before = self.prospective.scenarios.len();
            self.add(id, smallvec![(driver, self.drivers[driver].path(is_up))]);
            for scenario in &mut self.prospective.scenarios[before..] {
                scenario.forced = Some((other, !is_up));
            }
        }
    }

    fn add_book(&mut self, view: usize, driver: usize) {
        let id = if view == 0 { "against the book".into() } else { format!("against the book {}", view + 1) };
        self.add(id, smallvec![(driver, self.drivers[driver].path(false))]);
    }

    fn add_premiums_alone(&mut self) {
        if self.has_premiums {
            self.add("prices still".into(), SmallVec::new());
        }
    }
}
