//! The risk fields of CVM's monthly profile (Perfil Mensal), under CVM's names and in its units.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::scenarios::{Binding, Scenarios, Shocked};
use super::{MarketEnvironment, PricedBook};
use crate::error::{Result, Warnings};
use crate::instruments::{Book, Bucket, Exposure, Holding, Notional, Priced, Trade};
use crate::json::Map;
use crate::market::{Date, Factor, FactorId, Moves, Symbol};
use crate::math::{ranking, total};
use crate::securities::{AssetClass, Currency, Securities, Security};

/// CVM's primitive risk factors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = CvmFactor)]
pub enum Class {
    Ibovespa,
    Juros,
    Cupom,
    Dolar,
    Outro,
}

/// Each class with its suffix in the field names, and its name as a value.
const CLASSES: [(Class, &str, &str); 5] = [
    (Class::Ibovespa, "IBOVESPA", "IBOVESPA"),
    (Class::Juros, "JUROS", "JUROS-PRE"),
    (Class::Cupom, "CUPOM", "CUPOM CAMBIAL"),
    (Class::Dolar, "DOLAR", "DOLAR"),
    (Class::Outro, "OUTRO", "Outros"),
];

/// "A fall of 1% in the annual rate": one percentage `point` (the default), or a hundredth of the rate, `relative`.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum RateFall {
    #[default]
    Point,
    Relative,
}

/// The result under stress: the `worst` factor's alone (the default), or the `sum` of every factor's worst.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum StressTotal {
    #[default]
    Worst,
    Sum,
}

/// Whose notionals count: all `derivatives` (the default), or only those traded `over_the_counter`, as CVM's form has it:
/// swaps, NDFs, flexible options and whatever is marked `cleared: false`.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum NotionalScope {
    #[default]
    Derivatives,
    OverTheCounter,
}

/// The unit of notionals: `money` (the default), or the `percent` of net assets that CVM's form asks for.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum NotionalUnit {
    #[default]
    Money,
    Percent,
}

/// An option's notional: its `delta` equivalent (the default), or that of its whole `underlying`.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum OptionNotional {
    #[default]
    Delta,
    Underlying,
}

/// Who is long in rates: the holder of the `pu` (the default), or the one who gains when the `rate` rises.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum RateSide {
    #[default]
    Pu,
    Rate,
}

/// The readings chosen where CVM's wording allows more than one.
#[derive(Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Readings {
    rate_fall: RateFall,
    stress_total: StressTotal,
    notional_scope: NotionalScope,
    notional_unit: NotionalUnit,
    option_notional: OptionNotional,
    rate_side: RateSide,
    /// The class of a series or curve, in place of the usual one. A price goes by its class in the security master;
    /// `PRE` and LFT spreads are `juros`, and `DOC`, `DDI` and `CUPOM` are `cupom`.
    #[schema(value_type = BTreeMap<String, Class>)]
    classes: Map<Symbol, Class>,
    /// How far each share falls when the index falls 1%; 1 for those not listed.
    #[schema(value_type = BTreeMap<String, f64>)]
    pub betas: Map<Symbol, f64>,
}

/// A number, or the name of a factor, a model or a scenario.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
#[schema(as = CvmValue)]
pub enum Value {
    Number(f64),
    Text(String),
}

/// `PR_` fields are percentages of net assets, and `VL_` fields are money.
pub struct Profile {
    pub fields: BTreeMap<String, Value>,
    pub net_assets: f64,
}

impl Profile {
    /// Sets a field to an amount, as a percentage of net assets.
    pub fn percent(&mut self, field: &str, amount: f64) {
        self.fields.insert(field.into(), Value::Number(100.0 * amount / self.net_assets + 0.0));
    }

    pub fn text(&mut self, field: &str, text: impl Into<String>) {
        self.fields.insert(field.into(), Value::Text(text.into()));
    }

    /// Adds the fields that need no history, and gives the P&L of the set's worst joint scenario.
    pub fn add_market_fields(
        &mut self,
        book: &Book,
        environment: &MarketEnvironment,
        as_of: Date,
        (scenarios, stress_day): (&Scenarios, usize),
        readings: &Readings,
        warnings: &mut Warnings,
    ) -> Result<f64> {
        let history = environment.as_of(book, as_of)?;
        let priced_book = PricedBook::without_history(book, &history, as_of, warnings)?;
        book.warn_of_unknown_classes(warnings);
        let classes: Vec<Class> =
            history.factors.iter().map(|factor| readings.class_of(factor, &book.securities)).collect();
        self.add_sensitivities(&priced_book, &classes, readings)?;
        self.add_notionals(book, &priced_book, &classes, readings);

        let mut shocked = Vec::new();
        for (position, priced) in priced_book.positions.iter().enumerate() {
            let on_stress_day = |exposure| Shocked { position, bucket: Bucket::Risk, day: stress_day, exposure };
            shocked.extend(priced.exposures.iter().map(on_stress_day));
        }
        let binding = Binding::new(book, &priced_book, scenarios, &shocked, warnings)?;
        let joint = binding.moves_by_day(stress_day, 0..binding.scenarios).swap_remove(stress_day);
        self.add_stress_by_class(&priced_book, &classes, &joint, &binding, readings)?;
        let (_, loss) = worst_scenario(&priced_book, &joint)?;
        Ok(-loss)
    }

    /// The worst scenario for each class of factor when that class moves alone, and the result under stress.
    fn add_stress_by_class(
        &mut self,
        priced_book: &PricedBook,
        classes: &[Class],
        joint: &Moves,
        binding: &Binding,
        readings: &Readings,
    ) -> Result<()> {
        let mut losses = Vec::new();
        for (class, suffix, name) in CLASSES {
            let mut alone = joint.clone();
            for other in priced_book.all_factors().filter(|&id| classes[id] != class) {
                alone.unshock(other);
            }
            if alone.moving().next().is_some() {
                let (scenario, loss) = worst_scenario(priced_book, &alone)?;
                self.text(&format!("CENARIO_FPR_{suffix}"), binding.id(scenario));
                losses.push((loss, name));
            }
        }
        let greatest = losses.iter().copied().max_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((_, name)) = greatest {
            self.text("FPR", name);
        }
        let loss = match readings.stress_total {
            StressTotal::Worst => greatest.map_or(0.0, |(loss, _)| loss),
            StressTotal::Sum => total(losses.iter().map(|(loss, _)| *loss)),
        };
        self.percent("PR_VARIACAO_DIARIA_COTA", -loss);
        Ok(())
    }

    /// The P&L for a fall of 1% in rates, the dollar and shares, and in the other series or curve that matters most.
    fn add_sensitivities(&mut self, priced_book: &PricedBook, classes: &[Class], readings: &Readings) -> Result<()> {
        let factors = &priced_book.history.factors;
        // A volatility is no price or annual rate, and an LFT's spread is not the rate that it follows.
        let of_class = |class: Class| -> Vec<FactorId> {
            let ids = priced_book.factors_where(|factor| !factor.is_optional());
            ids.into_iter().filter(|&id| classes[id] == class).collect()
        };
        for (class, suffix) in
            [(Class::Juros, "TAXA_ANUAL"), (Class::Dolar, "TAXA_CAMBIO"), (Class::Ibovespa, "IBOVESPA")]
        {
            let pnl = readings.pnl_under_fall(priced_book, &of_class(class))?;
            self.percent(&format!("PR_VARIACAO_DIARIA_PL_{suffix}"), pnl);
        }
        let others = [of_class(Class::Cupom), of_class(Class::Outro)].concat();
        let mut effects = Vec::new();
        for ids in others.chunk_by(|&a, &b| factors[a].source() == factors[b].source()) {
            effects.push((factors[ids[0]].source(), readings.pnl_under_fall(priced_book, ids)?));
        }
        if let Some((name, pnl)) = effects.into_iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) {
            self.text("FATOR_RISCO_OUTRO", name.to_string());
            self.percent("PR_VARIACAO_DIARIA_OUTRO", pnl);
        }
        Ok(())
    }

    /// The long and short notionals of the derivatives in each class, and the class with the most of both.
    fn add_notionals(&mut self, book: &Book, priced_book: &PricedBook, classes: &[Class], readings: &Readings) {
        let quotes = priced_book.quotes();
        let is_over_the_counter = |holding: &Holding| {
            let cleared = holding.instrument.as_cleared();
            !holding.cleared || cleared.is_some_and(|cleared| cleared.trade(&quotes) == Trade::OverTheCounter)
        };
        let notionals: Vec<(Class, f64)> = book
            .holdings
            .iter()
            .zip(&priced_book.positions)
            .filter(|(holding, _)| {
                readings.notional_scope == NotionalScope::Derivatives || is_over_the_counter(holding)
            })
            .filter_map(|(holding, priced)| readings.class_and_notional(holding, priced, classes))
            .collect();
        let mut largest_gross = 0.0;
        for (class, suffix, name) in CLASSES {
            let mut long = 0.0;
            let mut short = 0.0;
            for &(own_class, notional) in &notionals {
                if own_class == class {
                    long += notional.max(0.0);
                    short += (-notional).max(0.0);
                }
            }
            for (side, amount) in [("LONG", long), ("SHORT", short)] {
                let field = format!("VL_FATOR_RISCO_NOCIONAL_{side}_{suffix}");
                match readings.notional_unit {
                    NotionalUnit::Money => _ = self.fields.insert(field, Value::Number(amount)),
                    NotionalUnit::Percent => self.percent(&field, amount),
                }
            }
            if long + short > largest_gross {
                largest_gross = long + short;
                self.text("FATOR_RISCO_NOCIONAL", name);
            }
        }
    }
}

/// The scenario in which the book loses most, and that loss.
fn worst_scenario(priced_book: &PricedBook, moves: &Moves) -> Result<(usize, f64)> {
    let losses = priced_book.losses(&priced_book.exposures, moves)?;
    Ok(ranking::worst(&losses, 1)[0])
}

impl Readings {
    /// The book's P&L when some factors fall by 1%.
    fn pnl_under_fall(&self, priced_book: &PricedBook, falling: &[FactorId]) -> Result<f64> {
        let history = priced_book.history;
        let mut moves = Moves::unshocked(history.factors.len(), 1);
        for &id in falling {
            let scale = match &history.factors[id] {
                Factor::Price(symbol) => self.betas.0.get(symbol).copied().unwrap_or(1.0),
                rate if self.rate_fall == RateFall::Relative => {
                    history.market.levels(rate)?.last_by(priced_book.market_date()).map_or(0.0, |(_, level)| level)
                }
                _ => 1.0,
            };
            moves.set(id, vec![-0.01 * scale]);
        }
        Ok(-priced_book.losses(&priced_book.exposures, &moves)?[0])
    }

    /// The class that the request gives a factor, or else its usual one. A volatility goes with its underlying.
    fn class_of(&self, factor: &Factor, securities: &Securities) -> Class {
        let name = Symbol::known(factor.subject());
        match self.classes.0.get(&name) {
            Some(&class) => class,
            None => usual_class(factor, &name, securities),
        }
    }

    /// For a derivative: the class of its main factor, and that notional.
    fn class_and_notional(&self, holding: &Holding, priced: &Priced, classes: &[Class]) -> Option<(Class, f64)> {
        let notional = self.notional(holding, priced)?;
        let main_exposure = priced.exposures.first()?;
        let main_factor = match (holding.instrument.notional(priced)?, main_exposure.term()) {
            // A PU is a position in its curve, even if it is in dollars.
            (Notional::Pu(_), Some(term)) => term.near,
            _ => main_exposure.sensitivities().first()?.0,
        };
        Some((classes[main_factor], notional))
    }

    /// A derivative's notional, positive if it is long; `None` for any other holding.
    fn notional(&self, holding: &Holding, priced: &Priced) -> Option<f64> {
        if self.option_notional == OptionNotional::Underlying
            && let Some(Exposure::Option(option)) = priced.exposures.first()
        {
            return Some(option.units * option.terms.sign * option.terms.spot);
        }
        match (holding.instrument.notional(priced)?, self.rate_side) {
            (Notional::Price(amount), _) | (Notional::Pu(amount), RateSide::Pu) => Some(amount),
            (Notional::Pu(amount), RateSide::Rate) => Some(-amount),
        }
    }
}

/// The class of a factor whose series or curve is `name`.
fn usual_class(factor: &Factor, name: &Symbol, securities: &Securities) -> Class {
    match factor {
        Factor::Spread(_) => Class::Juros,
        Factor::CreditSpread(_) => Class::Outro,
        Factor::Vertex(..) => match &**name {
            "PRE" => Class::Juros,
            "DOC" | "DDI" | "CUPOM" => Class::Cupom,
            _ => Class::Outro,
        },
        Factor::Price(_) | Factor::Volatility(_) => {
            if securities.get(name).and_then(Security::currency_in_reais) == Some(Currency::USD) {
                Class::Dolar
            } else if securities.class(name) == AssetClass::Equity {
                Class::Ibovespa
            } else {
                Class::Outro
            }
        }
    }
}
