//! What is derived from the list of position types in `mod.rs`: the enum, and a table of each type's terms.

use std::sync::{Arc, LazyLock};

use foldhash::HashMap;
use utoipa::openapi::{RefOr, Schema};

use super::terms::{Custody, Field, TermValues, Terms};
use super::{Instrument, PositionType};
use crate::error::Result;
use crate::securities::Securities;

/// Takes `Variant => module::Terms` for each type, and declares the module, the variant and its [`TypeInfo`].
macro_rules! position_types {
    ($($variant:ident => $module:ident :: $terms:ident,)+) => {
        $(mod $module;)+
        $(pub use self::$module::$terms;)+

        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        #[derive(serde::Serialize, serde::Deserialize, utoipa::ToSchema)]
        #[serde(rename_all = "snake_case")]
        pub enum PositionType {
            $($variant),+
        }

        fn all_types() -> Vec<registry::TypeInfo> {
            vec![$(registry::TypeInfo::of::<$terms>(PositionType::$variant)),+]
        }
    };
}
pub(super) use position_types;

/// The named schemas that another refers to.
pub(super) type Schemas = Vec<(String, RefOr<Schema>)>;

pub(super) struct TypeInfo {
    pub kind: PositionType,
    pub custody: Custody,
    pub fields: Vec<Field>,
    pub instrument: fn(&TermValues, &Securities) -> Result<Arc<dyn Instrument>>,
    pub schema: fn() -> RefOr<Schema>,
    pub add_schemas: fn(&mut Schemas),
}

impl TypeInfo {
    pub fn of<T: Terms>(kind: PositionType) -> Self {
        Self {
            kind,
            custody: T::CUSTODY,
            fields: T::fields(),
            instrument: |values, securities| T::read(values)?.instrument(securities),
            schema: T::schema,
            add_schemas: T::schemas,
        }
    }

    pub fn takes(&self, name: &str) -> bool {
        self.fields.iter().any(|field| field.name == name)
    }
}

/// In the order of the enum.
pub(super) static TYPES: LazyLock<Vec<TypeInfo>> = LazyLock::new(super::all_types);

/// The terms of all types, each once. Positions are written in this order.
pub(super) static FIELDS: LazyLock<Vec<Field>> = LazyLock::new(|| {
    let mut fields: Vec<Field> = Vec::new();
    for field in TYPES.iter().flat_map(|info| &info.fields) {
        if fields.iter().all(|known| known.name != field.name) {
            fields.push(*field);
        }
    }
    fields
});

/// A term's place in [`FIELDS`].
pub(super) fn place_of(name: &str) -> Option<usize> {
    static PLACES: LazyLock<HashMap<&str, usize>> =
        LazyLock::new(|| FIELDS.iter().map(|field| field.name).zip(0..).collect());
    PLACES.get(name).copied()
}

pub(super) fn field(name: &str) -> Option<&'static Field> {
    place_of(name).map(|place| &FIELDS[place])
}

impl PositionType {
    pub(super) fn info(self) -> &'static TypeInfo {
        &TYPES[self as usize]
    }
}

impl std::fmt::Display for PositionType {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&crate::json::name_of(self))
    }
}

crate::text_arguments!(PositionType);

#[cfg(test)]
mod tests {
    use super::*;

    /// A position is parsed before its type is known, which the master may only settle later.
    #[test]
    fn a_term_has_one_form_in_every_type() {
        for info in TYPES.iter() {
            for own in &info.fields {
                assert_eq!(field(own.name).unwrap().rust_type, own.rust_type, "`{}` of `{}`", own.name, info.kind);
            }
        }
    }
}
