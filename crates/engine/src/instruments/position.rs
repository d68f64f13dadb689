//! A position as users write it: labels that any position may have, and the terms of its type, in one flat object.

use std::any::TypeId;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value;
use serde_json::value::RawValue;
use smallvec::SmallVec;

use super::registry::{self, FIELDS};
use super::terms::{Field, TermList, TermValues};
use super::{CloseOut, PositionType, Size};
use crate::error::Error;
use crate::json::Map;
use crate::market::Symbol;
use crate::message::{all_of, parsing};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Position {
    pub id: Option<String>,
    pub tags: Map<String, String>,
    /// `None` leaves it to the security master.
    pub kind: Option<PositionType>,
    pub terms: TermValues,
    pub value: Option<f64>,
    pub cleared: Option<bool>,
    pub close_out: Option<CloseOut>,
    pub long_short: Option<bool>,
}

const SHARED_FIELDS: [&str; 7] = ["id", "tags", "type", "value", "cleared", "close_out", "long_short"];

impl Position {
    pub fn new(kind: Option<PositionType>, terms: impl TermList) -> Self {
        Self { kind, terms: terms.write(), ..Self::default() }
    }

    /// Every symbol that it names, any of which the security master may know.
    pub fn symbols(&self) -> impl Iterator<Item = Symbol> {
        let is_symbol = |name| registry::field(name).is_some_and(|field| field.rust_type == TypeId::of::<Symbol>());
        let values = self.terms.iter().filter(move |(name, value)| value.is_string() && is_symbol(name));
        values.filter_map(|(_, value)| value.as_str().map(Symbol::known))
    }

    pub(super) fn symbol(&self) -> Option<Symbol> {
        self.terms.raw("symbol")?.as_str().map(Symbol::known)
    }

    pub(super) fn size(&self) -> Option<Size> {
        let number = |name| self.terms.raw(name).and_then(Value::as_f64);
        number("quantity").map(Size::Quantity).or(number("notional").map(Size::Notional))
    }

    /// What it is said to be worth: its `value`, or the amount of cash or of what has no model.
    pub fn reported_value(&self) -> Option<f64> {
        let is_an_amount = matches!(self.kind, Some(PositionType::Cash | PositionType::Unmodelled));
        self.value.or(self.size().filter(|_| is_an_amount).map(Size::amount))
    }

    /// What to call it in a refusal, before it is known to be valid.
    pub(super) fn given_name(&self) -> Option<&str> {
        let mut names = ["symbol", "contract", "underlying", "bond", "fund"].into_iter();
        self.id.as_deref().or_else(|| names.find_map(|name| self.terms.raw(name)?.as_str()))
    }
}

impl Serialize for Position {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(None)?;
        if let Some(id) = &self.id {
            object.serialize_entry("id", id)?;
        }
        if !self.tags.is_empty() {
            object.serialize_entry("tags", &self.tags)?;
        }
        if let Some(kind) = &self.kind {
            object.serialize_entry("type", kind)?;
        }
        let mut terms: SmallVec<[_; 12]> = self.terms.iter().collect();
        terms.sort_by_key(|(name, _)| registry::place_of(name));
        for (name, value) in terms {
            object.serialize_entry(name, value)?;
        }
        if let Some(value) = &self.value {
            object.serialize_entry("value", value)?;
        }
        if let Some(cleared) = &self.cleared {
            object.serialize_entry("cleared", cleared)?;
        }
        if let Some(close_out) = &self.close_out {
            object.serialize_entry("close_out", close_out)?;
        }
        if let Some(long_short) = &self.long_short {
            object.serialize_entry("long_short", long_short)?;
        }
        object.end()
    }
}

impl<'de> Deserialize<'de> for Position {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(PositionVisitor)
    }
}

struct PositionVisitor;

impl<'de> Visitor<'de> for PositionVisitor {
    type Value = Position;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a position, as an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Position, A::Error> {
        let mut position = Position::default();
        let mut seen: SmallVec<[&str; 12]> = SmallVec::new();
        while let Some(FieldName(name)) = object.next_key()? {
            if seen.contains(&name) {
                return Err(de::Error::duplicate_field(name));
            }
            seen.push(name);
            match (name, registry::field(name)) {
                (_, Some(field)) => position.terms.set_raw(name, object.next_value_seed(*field)?),
                ("id", None) => position.id = object.next_value()?,
                ("tags", None) => position.tags = object.next_value()?,
                ("type", None) => position.kind = object.next_value()?,
                ("value", None) => position.value = object.next_value()?,
                ("cleared", None) => position.cleared = object.next_value()?,
                ("long_short", None) => position.long_short = object.next_value()?,
                (_, None) => position.close_out = object.next_value()?,
            }
        }
        Ok(position)
    }
}

/// One of [`SHARED_FIELDS`], or a term of some type.
struct FieldName(&'static str);

impl<'de> Deserialize<'de> for FieldName {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_str(FieldNameVisitor)
    }
}

struct FieldNameVisitor;

impl Visitor<'_> for FieldNameVisitor {
    type Value = FieldName;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a string")
    }

    fn visit_str<E: de::Error>(self, given: &str) -> Result<FieldName, E> {
        let names = || SHARED_FIELDS.into_iter().chain(FIELDS.iter().map(|field| field.name));
        let shared = || SHARED_FIELDS.into_iter().find(|name| *name == given);
        if let Some(name) = registry::field(given).map(|field| field.name).or_else(shared) {
            return Ok(FieldName(name));
        }
        let shown: String = given.chars().take(60).collect();
        let message = parsing::unknown_field(&format!("`{shown}`"), all_of(names().map(|name| format!("`{name}`"))));
        Err(parsing::through_serde(Error::invalid(message)))
    }
}

impl<'de> DeserializeSeed<'de> for Field {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        // Most terms are numbers or symbols, and a large book would spend a tenth of its time reading them twice.
        if self.rust_type == TypeId::of::<f64>() {
            return Option::<f64>::deserialize(deserializer).map(Value::from).map_err(overflow_as_bad_term);
        }
        if self.rust_type == TypeId::of::<Symbol>() {
            return Ok(Option::<Symbol>::deserialize(deserializer)?.as_deref().into());
        }
        let text = Box::<RawValue>::deserialize(deserializer)?;
        (self.parse)(text.get()).map_err(parsing::through_serde)
    }
}

/// The parser takes a number such as 1e999 for bad syntax, which would point to no term.
fn overflow_as_bad_term<E: de::Error>(error: E) -> E {
    let text = error.to_string();
    if text.starts_with("number out of range") { parsing::through_serde(parsing::explain(&text)) } else { error }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::json;

    #[test]
    fn a_position_has_one_stored_form() {
        let position: Position =
            json::parse(r#"{"quantity": 3, "rate": null, "symbol": "petr4.sa", "id": "a"}"#).unwrap();
        assert_eq!(json::write(&position).unwrap(), r#"{"id":"a","symbol":"PETR4","quantity":3.0}"#);
    }

    #[test]
    fn a_bad_term_is_pointed_to() {
        let cases = [
            (r#"[{"quantity": "3"}]"#, "/0/quantity"),
            (r#"[{"quantity": 1e999}]"#, "/0/quantity"),
            (r#"[{"qty": 3}]"#, "/0/qty"),
            (r#"[{}, {"flows": [{"amount": 1, "date": "soon"}]}]"#, "/1/flows/0/date"),
            (r#"[{"rate": 0.1, "rate": 0.2}]"#, "/0"),
        ];
        for (text, pointer) in cases {
            assert_eq!(json::parse::<Vec<Position>>(text).unwrap_err().pointer.as_deref(), Some(pointer), "{text}");
        }
    }
}
