//! What explains a VaR: its parts by position, by factor and by group, and the worst scenarios.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::attribution::{Attribution, Part};
use super::diagonal::Diagonal;
use super::estimate::{Estimate, Want};
use super::figures::{Contribution, DataSpan, FactorContribution, Group, Scenario, Share};
use super::model::{Method, Summary};
use super::monte_carlo::{self, MonteCarlo};
use super::{Model, VarFigures};
use crate::error::{Code, Result, Warnings, excerpt, some_of};
use crate::instruments::Book;
use crate::market::Window;
use crate::math::tail::{Sample, Weight};
use crate::math::{ranking, total};
use crate::message;
use crate::message::ToArgument;
use crate::risk::gaps::{Coverage, Reach};
use crate::risk::{PricedBook, Progress, Revaluation, over_net_assets};

/// How much explanation is wanted.
pub struct Breakdown {
    pub group_by: Option<String>,
    pub worst_count: usize,
    /// Whether the figure is split by position and by factor.
    pub contributions: bool,
    /// Whether each position and group is also measured alone.
    pub standalone: bool,
}

impl Breakdown {
    fn needs_attribution(&self) -> bool {
        self.contributions || self.group_by.is_some()
    }
}

pub(super) fn break_down(
    book: &Book,
    priced: &PricedBook,
    model: &Model,
    wanted: &Breakdown,
    progress: &Progress,
    warnings: &mut Warnings,
) -> Result<VarFigures> {
    let mut explanation = match &model.method {
        Method::Sample { summary, .. } => Explanation::of_sample(priced, model, summary, wanted)?,
        Method::MonteCarlo(method) => Explanation::of_monte_carlo(priced, model, method, wanted, progress)?,
        Method::Diagonal(method) => Explanation::of_diagonal(priced, model, method)?,
    };
    let window = model.window_ending(priced.index);
    explanation.estimate = explanation.estimate.of_book(priced, window);
    explanation.attribution.add_carry();
    warnings.extend(explanation.estimate.warnings.clone());

    if !wanted.standalone {
        explanation.standalone_var = None;
    }
    let mut contributions = if wanted.contributions { explanation.by_position(book, progress)? } else { Vec::new() };
    let groups = match &wanted.group_by {
        Some(tag) => Some(explanation.by_group(book, tag, progress, warnings)?),
        None => None,
    };
    if wanted.standalone {
        warn_of_missing_standalone(&contributions, groups.as_deref().unwrap_or_default(), warnings);
    }
    let look_through = explanation.fold_quotas(book, &mut contributions)?;

    let estimate = &explanation.estimate;
    let first_date = priced.history.dates()[priced.index - model.depth()];
    Ok(VarFigures {
        var: estimate.var,
        expected_shortfall: estimate.es,
        var_ratio: over_net_assets(estimate.var, book.net_assets, warnings),
        market_value: priced.market_value(),
        market_date: priced.market_date(),
        data_span: DataSpan { from: first_date, to: priced.market_date(), moves: model.window },
        fit: estimate.fit.clone(),
        coverage: Coverage::of(book, priced, Reach::Since(first_date)),
        contributions,
        look_through,
        factor_contributions: if wanted.contributions { explanation.by_factor(window) } else { Vec::new() },
        groups,
        worst_scenarios: explanation.worst_scenarios(model, wanted.worst_count),
        drawn: (priced.factors_moving_in(window).len(), priced.own_terms.count()),
    })
}

/// Gives the VaR of some positions alone, under the same scenarios as the whole book's.
type StandaloneVar<'a> = Box<dyn Fn(&[usize]) -> Result<f64> + Sync + 'a>;

/// What a breakdown is made from. Each family of methods reaches it in its own way.
struct Explanation<'a> {
    priced: &'a PricedBook<'a>,
    estimate: Estimate,
    /// The book's loss in each scenario.
    losses: Vec<f64>,
    attribution: Attribution<'a>,
    standalone_var: Option<StandaloneVar<'a>>,
}

impl<'a> Explanation<'a> {
    fn of_sample(priced: &'a PricedBook, model: &'a Model, summary: &'a Summary, wanted: &Breakdown) -> Result<Self> {
        let revaluation = model.revaluation();
        let moves = model.moves(priced, model.window_ending(priced.index))?;
        let losses = priced.losses_in_parallel(&revaluation.exposures(&priced.exposures), &moves)?;
        let estimate = model.summarise(summary, priced, &mut Sample::new(&losses), Want::Weights)?;

        let mut attribution = Attribution::new(priced, revaluation);
        if wanted.needs_attribution() {
            let scenarios = scenarios_of(&estimate.weights);
            attribution.add(0..priced.positions.len(), &moves.select(&scenarios), &estimate.weights);
        }

        let summary = summary.for_parts(&losses);
        let standalone_var = move |positions: &[usize]| {
            let exposures = priced.exposures_of(positions);
            let losses = priced.losses(&revaluation.exposures(&exposures), &moves)?;
            Ok(model.summarise(&summary, priced, &mut Sample::new(losses), Want::Figures)?.var)
        };
        Ok(Self { priced, estimate, losses, attribution, standalone_var: Some(Box::new(standalone_var)) })
    }

    fn of_monte_carlo(
        priced: &'a PricedBook,
        model: &Model,
        method: &'a MonteCarlo,
        wanted: &Breakdown,
        progress: &Progress,
    ) -> Result<Self> {
        let simulation = method.simulation(model, priced, &model.moves(priced, model.window_ending(priced.index))?);
        let (losses, kept_moves) = simulation.losses(simulation.standalone_paths(), wanted.worst_count, progress)?;
        let mut estimate = simulation.summarise(&losses).checked()?;
        estimate.fit.standard_error = Some(simulation.standard_error(&losses));
        estimate.fit.standalone_paths = Some(kept_moves.scenarios());

        // The moves on the tail's paths were not kept, so they are drawn again, a block at a time.
        let mut attribution = Attribution::new(priced, model.revaluation());
        let mut buffer = Vec::new();
        for weights in estimate.weights.chunks(monte_carlo::BLOCK).filter(|_| wanted.needs_attribution()) {
            progress.check()?;
            let moves = simulation.generator.moves(&scenarios_of(weights), &mut buffer);
            attribution.add(0..priced.positions.len(), &moves, weights);
        }

        let standalone_var = move |positions: &[usize]| {
            let losses = priced.losses(&priced.exposures_of(positions), &kept_moves)?;
            Ok(simulation.summarise(&losses).var)
        };
        Ok(Self { priced, estimate, losses, attribution, standalone_var: Some(Box::new(standalone_var)) })
    }

    fn of_diagonal(priced: &'a PricedBook, model: &Model, method: &'a Diagonal) -> Result<Self> {
        let regression = method.regress(model, priced, model.window_ending(priced.index))?;
        let estimate = regression.of_book()?;
        let losses = priced.losses(&Revaluation::Linear.exposures(&priced.exposures), &regression.moves)?;

        let mut attribution = Attribution::new(priced, Revaluation::Linear);
        regression.attribute(&mut attribution)?;

        let standalone_var = move |positions: &[usize]| regression.standalone_var(positions);
        Ok(Self { priced, estimate, losses, attribution, standalone_var: Some(Box::new(standalone_var)) })
    }

    fn by_position(&self, book: &Book, progress: &Progress) -> Result<Vec<Contribution>> {
        // With few scenarios, one position is too little work to hand to another thread.
        let least_per_thread = if self.losses.len() > 2000 { 4 } else { 64 };
        let holdings = book.holdings.par_iter().enumerate().with_min_len(least_per_thread);
        holdings
            .map(|(position, holding)| {
                let share = self.share_of(&[position], progress)?;
                Ok(Contribution {
                    fund: holding.fund(),
                    id: holding.id.clone(),
                    name: holding.instrument.name(),
                    share,
                })
            })
            .collect()
    }

    /// Gives each quota the figures of what is under it, and takes those lines out.
    fn fold_quotas(&self, book: &Book, lines: &mut Vec<Contribution>) -> Result<Vec<Contribution>> {
        if book.funds.is_empty() || lines.is_empty() {
            return Ok(Vec::new());
        }
        book.add_what_is_under(lines, |line| &mut line.share.market_value);
        book.add_what_is_under(lines, |line| &mut line.share.var);
        if self.estimate.es.is_some() {
            book.add_what_is_under(lines, |line| line.share.expected_shortfall.get_or_insert_default());
        }
        let rows_under = book.rows_under_sole_quotas();
        for (place, (line, holding)) in lines.iter_mut().zip(&book.holdings).enumerate() {
            if holding.is_looked_through() {
                line.share.standalone_var =
                    rows_under.get(&place).map(|rows| self.standalone(rows)).transpose()?.flatten();
            }
        }
        Ok(book.split_off_under(lines))
    }

    fn by_group(&self, book: &Book, tag: &str, progress: &Progress, warnings: &mut Warnings) -> Result<Vec<Group>> {
        let mut members: BTreeMap<Option<&String>, Vec<usize>> = BTreeMap::new();
        for (position, holding) in book.holdings.iter().enumerate() {
            members.entry(holding.tags.get(tag)).or_default().push(position);
        }
        if let Some(untagged) = members.get(&None) {
            let message = message!(
                positions_lack_group_tag,
                "{count} position(s) lack the tag {tag}; they form the group with no `value`",
                "a tag {tag} falta em {count} posição(ões), que formam o grupo sem `value`",
                count = untagged.len(),
                tag = excerpt(tag),
            );
            warnings.add("untagged_positions", message);
        }
        let mut groups = Vec::new();
        for (value, positions) in members {
            groups.push(Group { value: value.cloned(), share: self.share_of(&positions, progress)? });
        }
        Ok(groups)
    }

    fn by_factor(&self, window: Window) -> Vec<FactorContribution> {
        let mut contributions = Vec::with_capacity(self.priced.factors.len());
        let parts = self.attribution.by_factor();
        let mut factors = self.priced.factors_moving_in(window);
        // A factor that does not move can still be credited with a position's carry.
        factors.extend(self.priced.carries.iter().map(|carry| carry.factor));
        factors.sort_unstable();
        factors.dedup();
        for factor in factors {
            let part = parts[factor];
            contributions.push(FactorContribution {
                factor: self.priced.history.factors[factor].clone(),
                var: part.var,
                expected_shortfall: self.expected_shortfall_of(part),
            });
        }
        contributions
    }

    fn worst_scenarios(&self, model: &Model, count: usize) -> Vec<Scenario> {
        let window = model.window_ending(self.priced.index);
        let carry = self.priced.carry();
        let mut worst = Vec::new();
        for (scenario, loss) in ranking::worst(&self.losses, count) {
            let pnl = carry - loss;
            if model.is_monte_carlo() {
                worst.push(Scenario { date: None, path: Some(scenario), pnl });
            } else {
                let date = self.priced.history.scenario_date(window, scenario);
                worst.push(Scenario { date: Some(date), path: None, pnl });
            }
        }
        worst
    }

    fn share_of(&self, positions: &[usize], progress: &Progress) -> Result<Share> {
        progress.check()?;
        let mut part = Part::default();
        for &position in positions {
            part += self.attribution.by_position[position];
        }
        let standalone_var = self.standalone(positions)?;
        let market_value = total(positions.iter().map(|&position| self.priced.positions[position].value));
        Ok(Share { market_value, var: part.var, expected_shortfall: self.expected_shortfall_of(part), standalone_var })
    }

    fn standalone(&self, positions: &[usize]) -> Result<Option<f64>> {
        let Some(standalone_var) = &self.standalone_var else { return Ok(None) };
        match standalone_var(positions) {
            Ok(var) => Ok(Some(var - self.priced.carry_of(positions))),
            Err(error) if error.code == Code::ModelNotApplicable => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// A part has an expected shortfall only where the whole book has one.
    fn expected_shortfall_of(&self, part: Part) -> Option<f64> {
        if self.estimate.es.is_some() { Some(part.es) } else { None }
    }
}

fn scenarios_of(weights: &[Weight]) -> Vec<usize> {
    weights.iter().map(|weight| weight.scenario).collect()
}

fn warn_of_missing_standalone(contributions: &[Contribution], groups: &[Group], warnings: &mut Warnings) {
    let mut names = Vec::new();
    for position in contributions {
        if position.share.standalone_var.is_none() {
            names.push(position.name.to_argument());
        }
    }
    for group in groups {
        if group.share.standalone_var.is_none() {
            names.push(match &group.value {
                Some(value) => value.to_argument(),
                None => message!(untagged_group, "the untagged group", "grupo sem tag").to_argument(),
            });
        }
    }
    if !names.is_empty() {
        let message = message!(
            no_standalone_var,
            "the model does not apply to {names} alone, so `standalone_var` is null there",
            "o modelo não se aplica isoladamente a {names}, e por isso `standalone_var` é nulo nesses casos",
            names = some_of(names),
        );
        warnings.add("no_standalone_var", message);
    }
}
