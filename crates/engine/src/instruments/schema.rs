//! The OpenAPI schema of a position: one flat object, gathered from the terms of every type.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use utoipa::openapi::{RefOr, Schema};
use utoipa::{PartialSchema, ToSchema};

use super::registry::{Schemas, TYPES};
use super::{CloseOut, Position, PositionType};

/// One line of a book. `type` decides which other fields apply; the rest are refused. Sizes are signed.
#[derive(ToSchema, serde::Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(dead_code, reason = "only its schema is used")]
struct SharedFields {
    /// Your own label, repeated in replies.
    id: Option<String>,
    /// Labels to group by, such as `{"desk": "equities"}`.
    #[serde(default)]
    tags: BTreeMap<String, String>,
    /// By default what the security master says of `symbol`, or else `spot`.
    #[serde(rename = "type")]
    kind: Option<PositionType>,
    /// What it is worth on the snapshot's date, as a custodian reports it. It then stands in place of the model's value.
    value: Option<f64>,
    /// `false` keeps it out of margin and capital risk, as for a dollar NDF.
    cleared: Option<bool>,
    close_out: Option<CloseOut>,
    /// `true` marks an equity position of a long and short strategy, which a multimarket class's margin limit leaves out.
    long_short: Option<bool>,
}

/// A term's schema, and the types that take it, by what each says of it.
struct Term {
    schema: RefOr<Schema>,
    meanings: IndexMap<String, Vec<String>>,
}

impl PartialSchema for Position {
    fn schema() -> RefOr<Schema> {
        let mut terms: IndexMap<String, Term> = IndexMap::new();
        for info in TYPES.iter() {
            let RefOr::T(Schema::Object(object)) = (info.schema)() else { continue };
            for (name, mut schema) in object.properties {
                let meaning = description(&mut schema).map(std::mem::take).unwrap_or_default();
                let term = terms.entry(name).or_insert(Term { schema, meanings: IndexMap::new() });
                term.meanings.entry(meaning).or_default().push(format!("`{}`", info.kind));
            }
        }
        let mut position = SharedFields::schema();
        if let RefOr::T(Schema::Object(object)) = &mut position {
            object.properties.extend(terms.into_iter().map(|(name, term)| (name, term.described())));
        }
        position
    }
}

impl ToSchema for Position {
    fn schemas(schemas: &mut Schemas) {
        SharedFields::schemas(schemas);
        for info in TYPES.iter() {
            (info.add_schemas)(schemas);
        }
    }
}

impl Term {
    fn described(mut self) -> RefOr<Schema> {
        let sentence = |(meaning, types): (&String, &Vec<String>)| format!("For {}. {meaning}", types.join(", "));
        let sentences: Vec<String> = self.meanings.iter().map(sentence).collect();
        if let Some(text) = description(&mut self.schema) {
            *text = sentences.iter().map(|sentence| sentence.trim_end()).collect::<Vec<_>>().join("\n\n");
        }
        self.schema
    }
}

/// Where a field's doc comment is. An optional reference keeps it on the reference, inside a `oneOf`.
fn description(schema: &mut RefOr<Schema>) -> Option<&mut String> {
    match schema {
        RefOr::Ref(reference) => Some(&mut reference.description),
        RefOr::T(Schema::Object(object)) => Some(object.description.get_or_insert_default()),
        RefOr::T(Schema::Array(array)) => Some(array.description.get_or_insert_default()),
        RefOr::T(Schema::OneOf(choices)) => {
            choices.items.iter_mut().find(|choice| matches!(choice, RefOr::Ref(_))).and_then(description)
        }
        RefOr::T(_) => None,
    }
}
