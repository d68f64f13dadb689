//! Generating the scenarios of one book.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexmap::IndexSet;
use rayon::prelude::*;

use super::caveats::warn_of_flat_envelopes;
use super::model::FactorModel;
use super::prospective::Prospective;
use super::stakes::{Link, Stakes};
use super::{BookPaths, Generator, Subject};
use crate::error::{Code, Error, Result, Warnings};
use crate::instruments::Book;
use crate::market::{CurveName, Factor, FactorId};
use crate::math::share;
use crate::risk::PricedBook;
use crate::risk::scenarios::Shocked;
use crate::risk::scenarios::kinship::{self, CarryRate, Kinship};
use crate::risk::scenarios::source::Source;

pub(in crate::risk::scenarios) struct Bound {
    pub paths: Arc<BookPaths>,
    pub sources: Vec<(FactorId, Source)>,
    /// Why a factor that the set is for has no paths.
    pub failures: BTreeMap<FactorId, Error>,
}

/// A model that a book needs.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Need {
    Subject(Subject),
    /// A curve at a term, whose business days are given by their bits.
    Term(CurveName, u64),
}

/// One of the book's factors, by places among the needs.
struct Wanted {
    factor: FactorId,
    main: usize,
    carry: Vec<(usize, CarryRate)>,
}

impl Generator {
    pub(in crate::risk::scenarios) fn bind(
        &self,
        book: &Book,
        priced_book: &PricedBook,
        factors: &[FactorId],
        shocked: &[Shocked],
        warnings: &mut Warnings,
    ) -> Result<Bound> {
        let (needs, wanted) = self.needs_of(book, priced_book, factors, warnings);
        self.spend(needs.len(), || {
            let mut outcomes = self.models_for(&needs);
            self.assume_missing(&needs, &wanted, shocked, &mut outcomes)?;
            if let Some(error) =
                outcomes.iter().filter_map(|outcome| outcome.as_ref().err()).find(|error| !is_lack_of_data(error))
            {
                return Err(Error { pointer: None, ..error.clone() });
            }

            // The models that could be made are numbered afresh.
            let mut models = Vec::with_capacity(outcomes.len());
            let mut places = Vec::with_capacity(outcomes.len());
            for outcome in outcomes {
                places.push(outcome.map(|model| {
                    models.push(model);
                    models.len() - 1
                }));
            }
            let mut links = BTreeMap::new();
            let mut failures = BTreeMap::new();
            for Wanted { factor, main, carry } in wanted {
                let mut link = match &places[main] {
                    &Ok(model) => Link { model, carry: Vec::new() },
                    Err(error) => {
                        failures.insert(factor, error.clone());
                        continue;
                    }
                };
                for (need, rate) in carry {
                    match places[need] {
                        Ok(model) => link.carry.push((model, rate)),
                        Err(_) => kinship::warn_of_still_carry(&rate.curve, warnings),
                    }
                }
                links.insert(factor, link);
            }
            self.warn_of(&models, warnings);
            let closed_late = shocked.iter().filter(|item| item.day > 2).flat_map(|item| item.exposure.sensitivities());
            warn_of_flat_envelopes(
                closed_late.filter_map(|(factor, _)| Some(&*models[links.get(&factor)?.model])),
                warnings,
            );

            let stakes = Stakes::new(&models, &links, shocked, priced_book.factor_count());
            let prospective = Prospective::new(self, &models, stakes)?;
            let paths = BookPaths::new(self, models, prospective).map_err(|error| Error { pointer: None, ..error })?;
            let paths = Arc::new(paths);
            let generated = |model| Source::Generated(paths.clone(), model);
            let source_of = |link: Link| {
                generated(link.model)
                    .carried(link.carry.into_iter().map(|(model, rate)| (generated(model), rate)).collect())
            };
            let sources = links.into_iter().map(|(factor, link)| (factor, source_of(link))).collect();
            Ok(Bound { paths, sources, failures })
        })
    }

    /// In order of factor, so that no figure depends on the order of the positions.
    fn needs_of(
        &self,
        book: &Book,
        priced_book: &PricedBook,
        factors: &[FactorId],
        warnings: &mut Warnings,
    ) -> (IndexSet<Need>, Vec<Wanted>) {
        let mut factors = factors.to_vec();
        factors.sort_unstable();
        let mut needs = IndexSet::new();
        let mut wanted = Vec::with_capacity(factors.len());
        for factor in factors {
            let origin = priced_book.origin(factor);
            let Some(subject) = self.subject_of(origin) else { continue };
            let mut carry = Vec::new();
            if let Factor::Price(symbol) = origin
                && subject.factor != *origin
                && Kinship::of(symbol, &book.securities).underlying.contains(subject.factor.source().key())
            {
                for rate in kinship::carry_of(symbol, book, priced_book, warnings) {
                    if self.may_move(rate.curve.key()) {
                        carry.push((needs.insert_full(Need::Term(rate.curve.clone(), rate.days.to_bits())).0, rate));
                    } else {
                        kinship::warn_of_still_carry(&rate.curve, warnings);
                    }
                }
            }
            let need = match origin.curve().zip(priced_book.own_terms.term(factor)) {
                Some((curve, term)) => Need::Term(curve.clone(), term.days.to_bits()),
                None => Need::Subject(subject),
            };
            wanted.push(Wanted { factor, main: needs.insert_full(need).0, carry });
        }
        (needs, wanted)
    }

    fn models_for(&self, needs: &IndexSet<Need>) -> Vec<Result<Arc<FactorModel>>> {
        let mut terms: BTreeMap<&CurveName, Vec<f64>> = BTreeMap::new();
        for need in needs {
            if let Need::Term(curve, days) = need {
                terms.entry(curve).or_default().push(f64::from_bits(*days));
            }
        }
        // The terms of a curve are read in one pass over its history.
        let mut at_terms = BTreeMap::new();
        for (curve, mut days) in terms {
            days.sort_unstable_by(f64::total_cmp);
            let models =
                self.term_models(curve, &days).map(|models| models.into_iter().map(Arc::new).collect::<Vec<_>>());
            for (at, days) in days.iter().enumerate() {
                at_terms.insert(
                    (curve, days.to_bits()),
                    models.as_ref().map(|models| models[at].clone()).map_err(Clone::clone),
                );
            }
        }
        let model_of = |at: usize| match &needs[at] {
            Need::Subject(subject) => self.setup.environment.progress.check().and_then(|()| self.model(subject)),
            Need::Term(curve, days) => at_terms[&(curve, *days)].clone(),
        };
        let outcomes: Vec<_> = (0..needs.len()).into_par_iter().map(model_of).collect();
        let latest = self.latest_place(outcomes.iter().flatten());
        let if_fresh = |model: Arc<FactorModel>| self.check_fresh(&model, latest).map(|()| model);
        outcomes.into_iter().map(|outcome| outcome.and_then(if_fresh)).collect()
    }

    /// Gives its default envelope to each volatility and credit spread whose history does not serve.
    fn assume_missing(
        &self,
        needs: &IndexSet<Need>,
        wanted: &[Wanted],
        shocked: &[Shocked],
        outcomes: &mut [Result<Arc<FactorModel>>],
    ) -> Result<()> {
        // A volatility's level is the mean of its options', by the money that each is on.
        let mut sums = vec![(0.0, 0.0); needs.len()];
        for option in shocked.iter().filter_map(|item| item.exposure.as_option()) {
            if let Ok(at) = wanted.binary_search_by_key(&option.volatility, |wanted| wanted.factor) {
                let (weighted, weights) = &mut sums[wanted[at].main];
                let weight = (option.units * option.terms.spot).abs();
                *weighted += weight * option.terms.volatility;
                *weights += weight;
            }
        }
        for ((need, outcome), (weighted, weights)) in needs.iter().zip(outcomes).zip(sums) {
            if let Need::Subject(subject) = need
                && matches!(subject.factor, Factor::Volatility(_) | Factor::CreditSpread(_))
                && outcome.as_ref().is_err_and(is_lack_of_data)
                && let Some(model) = self.assumed_model(subject, share(weighted, weights))?
            {
                *outcome = Ok(Arc::new(model));
            }
        }
        Ok(())
    }
}

fn is_lack_of_data(error: &Error) -> bool {
    matches!(error.code, Code::UnknownSymbol | Code::InsufficientHistory | Code::StaleMarketData)
}
