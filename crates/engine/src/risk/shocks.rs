//! The names by which users shock factors: `PETR4`, a whole curve `PRE`, a vertex `PRE:252`, `PETR4:vol`, or a
//! spread `CSNA11:spread`.

use crate::error::{Error, Result, Warnings};
use crate::instruments::any_credit_spread;
use crate::market::{Factor, HIGHEST_VOLATILITY, Symbol};
use crate::message;
use crate::securities::Securities;

/// The names, among those that were given a shock, that move a factor. A curve's shock and a vertex's add up.
pub fn names_for(
    factor: &Factor,
    securities: &Securities,
    is_given: impl Fn(&Symbol) -> bool,
    warnings: &mut Warnings,
) -> Vec<Symbol> {
    let own = factor.source().key().clone();
    match factor {
        Factor::Vertex(..) => [own, factor.name()].into_iter().filter(is_given).collect(),
        _ if is_given(&own) => vec![own],
        Factor::Price(_) => {
            let Some(proxy) = securities.stand_ins(&own).iter().find(|name| is_given(name)) else { return Vec::new() };
            warn_of_proxy(&own, proxy, warnings);
            vec![proxy.clone()]
        }
        Factor::CreditSpread(_) => [any_credit_spread().name()].into_iter().filter(is_given).collect(),
        Factor::Spread(_) | Factor::Volatility(_) => Vec::new(),
    }
}

pub(super) fn warn_of_proxy(symbol: &Symbol, proxy: &Symbol, warnings: &mut Warnings) {
    let message = message!(
        shock_taken_from_proxy,
        "{symbol} has no shock of its own, and moves with {proxy}",
        "{symbol} não tem choque próprio e acompanha {proxy}",
        symbol,
        proxy,
    );
    warnings.add("proxy_used", message);
}

/// Refuses a term that is no vertex, which would otherwise move nothing.
pub fn check_name(name: &Symbol) -> Result<()> {
    Factor::parse(name).map(drop)
}

/// Refuses a shock that is surely a percentage.
pub fn check_size(factor: &Factor, shock: f64) -> Result<f64> {
    let range = match factor {
        Factor::Price(_) => -1.0..=100.0,
        Factor::Volatility(_) => -HIGHEST_VOLATILITY..=HIGHEST_VOLATILITY,
        Factor::Vertex(..) | Factor::Spread(_) | Factor::CreditSpread(_) => -0.9..=0.9,
    };
    if range.contains(&shock) {
        return Ok(shock);
    }
    let example = match factor {
        Factor::Price(_) => message!(price_shock_example, "-0.2 for a fall of 20%", "-0.2 para uma queda de 20%"),
        Factor::Volatility(_) => message!(volatility_shock_example, "0.1 for ten points", "0.1 para dez pontos"),
        Factor::Vertex(..) | Factor::Spread(_) | Factor::CreditSpread(_) => {
            message!(rate_shock_example, "0.03 for 300 basis points", "0.03 para 300 pontos-base")
        }
    };
    Err(Error::invalid(message!(
        shock_out_of_range,
        "the shock to {factor} is {shock}; give a fraction from {least} to {most}, such as {example}",
        "o choque em {factor} é {shock}; informe uma fração de {least} a {most}, como {example}",
        factor,
        shock,
        least = range.start(),
        most = range.end(),
        example,
    )))
}
