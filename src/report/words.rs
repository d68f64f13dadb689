//! What a reply's codes are called in a report. English shows the codes themselves, as requests write them.

use super::Locale;

/// A name such as `historical 97.5% 250d`: the method, the confidence and the window.
pub(super) fn model_name(name: &str, locale: Locale) -> String {
    match (locale, name.split_once(' ')) {
        (Locale::Portuguese, Some((method, terms))) => {
            format!("{} {}", method_in_portuguese(method), terms.replace('.', ","))
        }
        _ => name.into(),
    }
}

fn method_in_portuguese(method: &str) -> &str {
    match method {
        "parametric" => "paramétrico",
        "ewma" => "EWMA",
        "historical" => "histórico",
        "age_weighted" => "ponderado pela idade",
        "volatility_weighted" => "ponderado pela volatilidade",
        "monte_carlo" => "Monte Carlo",
        "diagonal" => "diagonal",
        "diagonal_simplified" => "diagonal simplificado",
        "evt" => "valores extremos",
        "cornish_fisher" => "Cornish-Fisher",
        "garch" => "GARCH",
        "garch_evt" => "GARCH com valores extremos",
        unknown => unknown,
    }
}

/// A zone of Basel's traffic light.
pub(super) fn zone(zone: &str, locale: Locale) -> &str {
    match (locale, zone) {
        (Locale::Portuguese, "green") => "verde",
        (Locale::Portuguese, "yellow") => "amarela",
        (Locale::Portuguese, "red") => "vermelha",
        _ => zone,
    }
}

/// The figure that a fund's limit is tested on.
pub(super) fn limit_basis(basis: &str, locale: Locale) -> &str {
    match (locale, basis) {
        (Locale::Portuguese, "rcf") => "RCF",
        (Locale::Portuguese, "margin") => "margem",
        _ => basis,
    }
}

pub(super) fn verdict(verdict: &str, locale: Locale) -> &str {
    match verdict {
        "breached" => locale.pick("BREACH", "DESENQUADRADO"),
        "within" => locale.pick("within", "enquadrado"),
        "exempt" => locale.pick("exempt", "isento"),
        _ => locale.pick("UNDETERMINED", "INDETERMINADO"),
    }
}

pub(super) fn measure(measure: &str, locale: Locale) -> &str {
    match (locale, measure) {
        (Locale::Portuguese, "var") => "VaR",
        (Locale::Portuguese, "stress") => "estresse",
        (Locale::Portuguese, "pvbp") => "PVBP",
        (Locale::Portuguese, "gross_exposure") => "exposição bruta",
        (Locale::Portuguese, "share") => "parcela",
        (Locale::Portuguese, "issuer_share") => "emissor",
        (Locale::Portuguese, "liquidity") => "liquidez",
        _ => measure,
    }
}

/// The id of a limit. Only those that the service and the dashboard give are translated.
pub(super) fn limit(id: &str, locale: Locale) -> &str {
    match (locale, id) {
        (Locale::Portuguese, "margin") => "margem",
        (Locale::Portuguese, "var_limit") => "VaR",
        (Locale::Portuguese, "art_44") => "artigo 44",
        (Locale::Portuguese, "equity") => "ações",
        (Locale::Portuguese, "foreign_equity") => "ações no exterior",
        (Locale::Portuguese, "currency") => "moedas",
        (Locale::Portuguese, "federal_bond") => "títulos públicos",
        (Locale::Portuguese, "credit") => "crédito privado",
        (Locale::Portuguese, "fund") => "cotas de fundos",
        _ => measure(id, locale),
    }
}

/// The scenarios of a stress limit that was set in the dashboard.
pub(super) fn scenario(id: &str, locale: Locale) -> &str {
    match id {
        "all_prices down" => locale.pick("prices down", "preços em baixa"),
        "all_prices up" => locale.pick("prices up", "preços em alta"),
        "all_rates down" => locale.pick("curves down", "curvas em baixa"),
        "all_rates up" => locale.pick("curves up", "curvas em alta"),
        _ => id,
    }
}

pub(super) fn breach_kind(kind: &str, locale: Locale) -> &str {
    match (locale, kind) {
        (Locale::Portuguese, "active") => "ativo",
        (Locale::Portuguese, "passive") => "passivo",
        (Locale::Portuguese, "unknown") => "indeterminado",
        _ => kind,
    }
}

/// The name of a key, or what stands for it on a service that has none.
pub(super) fn author(author: &str, locale: Locale) -> &str {
    match (locale, author) {
        (Locale::Portuguese, "(no key)") => "(sem chave)",
        _ => author,
    }
}

pub(super) fn diagnosis_in_portuguese(diagnosis: &str) -> &str {
    match diagnosis {
        "sound" => "Adequado: exceções em número esperado e sem agrupamento.",
        "too_loose" => "Frouxo: exceções demais, o VaR está baixo.",
        "too_tight" => "Conservador: exceções de menos, o VaR está alto sem necessidade.",
        "clustered" => "Agrupado: as exceções vêm juntas, o VaR demora a seguir a volatilidade.",
        unknown => unknown,
    }
}
