//! The terms of a position. Each type declares its own with [`terms!`], and the JSON holds them flat.

use std::any::TypeId;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use utoipa::ToSchema;

use super::Instrument;
use crate::error::{Error, Result};
use crate::json;
use crate::message::parsing;
use crate::securities::Securities;

/// What a position type must say of itself, beside its [`Instrument`].
pub trait Terms: TermList {
    const CUSTODY: Custody;

    /// Checks the terms, and takes from the security master what they leave out.
    fn instrument(self, securities: &Securities) -> Result<Arc<dyn Instrument>>;
}

/// How a type stands to the clearing house.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Custody {
    /// The clearing house holds it and asks margin for it, unless the position says `cleared: false`.
    Cleared,
    /// An asset that may be pledged as collateral, and is otherwise outside.
    Pledgeable,
    /// Never in the clearing house.
    Outside,
}

/// The part of [`Terms`] that [`terms!`] writes.
pub trait TermList: ToSchema + 'static {
    fn fields() -> Vec<Field>;

    fn read(values: &TermValues) -> Result<Self>
    where
        Self: Sized;

    fn write(self) -> TermValues;
}

/// Declares a struct of terms. Every field becomes an `Option`, and its doc comment goes into the OpenAPI document.
macro_rules! terms {
    ($name:ident { $($(#[$doc:meta])* $field:ident: $type:ty,)+ }) => {
        #[derive(Default, utoipa::ToSchema)]
        pub struct $name {
            $($(#[$doc])* pub $field: Option<$type>,)+
        }

        impl $crate::instruments::terms::TermList for $name {
            fn fields() -> Vec<$crate::instruments::terms::Field> {
                vec![$($crate::instruments::terms::Field::of::<$type>(stringify!($field))),+]
            }

            fn read(values: &$crate::instruments::terms::TermValues) -> $crate::error::Result<Self> {
                Ok(Self { $($field: values.get(stringify!($field))?),+ })
            }

            fn write(self) -> $crate::instruments::terms::TermValues {
                let mut values = $crate::instruments::terms::TermValues::default();
                $(values.set(stringify!($field), self.$field);)+
                values
            }
        }
    };
}
pub(super) use terms;

/// One named term. A name has the same Rust type in every position type that takes it.
#[derive(Clone, Copy)]
pub struct Field {
    pub name: &'static str,
    pub rust_type: TypeId,
    /// Checks its JSON text, and gives the value in its one stored spelling.
    pub parse: fn(&str) -> Result<Value>,
}

impl Field {
    pub fn of<T: Serialize + DeserializeOwned + 'static>(name: &'static str) -> Self {
        Self { name, rust_type: TypeId::of::<T>(), parse: parse_as::<T> }
    }
}

fn parse_as<T: Serialize + DeserializeOwned>(text: &str) -> Result<Value> {
    let term: Option<T> = match serde_json::from_str(text) {
        Ok(term) => term,
        // The slower parser says where in a nested value the error is.
        Err(error) if error.is_data() => json::parse(text)?,
        Err(error) => return Err(parsing::explain(&error.to_string())),
    };
    serde_json::to_value(term).map_err(Error::internal)
}

/// The terms that one position gives, by name.
#[derive(Clone, Debug, Default)]
pub struct TermValues(Vec<(&'static str, Value)>);

impl TermValues {
    pub fn get<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        self.raw(name).map(T::deserialize).transpose().map_err(Error::internal)
    }

    pub fn raw(&self, name: &str) -> Option<&Value> {
        self.0.iter().find(|(own, _)| *own == name).map(|(_, value)| value)
    }

    /// `None` removes the term.
    pub fn set<T: Serialize>(&mut self, name: &'static str, value: Option<T>) {
        self.set_raw(name, serde_json::to_value(value).unwrap_or_default());
    }

    pub(super) fn set_raw(&mut self, name: &'static str, value: Value) {
        self.0.retain(|(own, _)| *own != name);
        if !value.is_null() {
            self.0.push((name, value));
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &(&'static str, Value)> {
        self.0.iter()
    }
}

/// The order in which terms were given means nothing.
impl PartialEq for TermValues {
    fn eq(&self, other: &Self) -> bool {
        self.0.len() == other.0.len() && self.iter().all(|(name, value)| other.raw(name) == Some(value))
    }
}
