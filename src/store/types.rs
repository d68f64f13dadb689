//! How small types are stored. The engine knows no SQL, so its values are bound with `.sql()` and read as [`Sql`].

use std::sync::Arc;

use cerne_engine::error::{Error, Result};
use cerne_engine::json;
use cerne_engine::market::{CurveBasis, CurveName, Date, Name, SeriesKind, SurfaceName, Symbol};
use cerne_engine::risk::verdict::Verdict;
use chrono::NaiveDate;
use serde_json::value::RawValue;
use sqlx::error::BoxDynError;
use sqlx::postgres::{PgTypeInfo, PgValueRef};
use sqlx::{Decode, Postgres, Type};

use super::{JobStatus, Role, RunKind};

pub(super) trait ToSql {
    type Column;

    fn sql(&self) -> Self::Column;
}

pub(super) trait FromSql: ToSql + Sized {
    fn from_sql(column: Self::Column) -> Result<Self>;
}

/// A value read from a column.
pub(super) struct Sql<T>(pub T);

impl<T: ToSql<Column: Type<Postgres>>> Type<Postgres> for Sql<T> {
    fn type_info() -> PgTypeInfo {
        T::Column::type_info()
    }
}

impl<'r, T: FromSql<Column: Decode<'r, Postgres>>> Decode<'r, Postgres> for Sql<T> {
    fn decode(value: PgValueRef<'r>) -> Result<Self, BoxDynError> {
        Ok(Self(T::from_sql(T::Column::decode(value)?)?))
    }
}

macro_rules! stored_as {
    ($($type:ty => $column:ty, $write:expr, $read:expr;)+) => {$(
        impl ToSql for $type {
            type Column = $column;

            fn sql(&self) -> $column {
                let write: fn(&Self) -> $column = $write;
                write(self)
            }
        }

        impl FromSql for $type {
            fn from_sql(column: $column) -> Result<Self> {
                let read: fn($column) -> Result<Self> = $read;
                read(column)
            }
        }

        fields!($type, Option<$type>, Vec<$type>, Option<Vec<$type>>);
    )+};
}

/// Lets a row's field be read with `#[sqlx(try_from = "Sql<…>")]`.
macro_rules! fields {
    ($($type:ty),+) => {$(
        impl From<Sql<$type>> for $type {
            fn from(Sql(value): Sql<$type>) -> Self {
                value
            }
        }
    )+};
}

stored_as! {
    Date => NaiveDate, |&date| date.into(), |date| Ok(date.into());
    Symbol => String, ToString::to_string, |text| Ok(Self::known(&text));
    CurveName => String, ToString::to_string, |text| Ok(Self::known(&text));
    SurfaceName => String, ToString::to_string, |text| Ok(Self::known(&text));
    CurveBasis => String, ToString::to_string, |text| text.parse();
    Name => String, ToString::to_string, |text| Ok(Self::known(&text));
    SeriesKind => String, json::name_of, |text| json::variant(&text);
    RunKind => String, json::name_of, |text| json::variant(&text);
    JobStatus => String, json::name_of, |text| json::variant(&text);
    Verdict => String, json::name_of, |text| json::variant(&text);
    Arc<RawValue> => String, ToString::to_string, |text| RawValue::from_string(text).map(Arc::from).map_err(Error::internal);
    Role => String, json::name_of, |text| json::variant(&text);
}

impl<T: ToSql + ?Sized> ToSql for &T {
    type Column = T::Column;

    fn sql(&self) -> Self::Column {
        T::sql(self)
    }
}

impl<T: ToSql> ToSql for Option<T> {
    type Column = Option<T::Column>;

    fn sql(&self) -> Self::Column {
        self.as_ref().map(T::sql)
    }
}

impl<T: ToSql> ToSql for [T] {
    type Column = Vec<T::Column>;

    fn sql(&self) -> Self::Column {
        self.iter().map(T::sql).collect()
    }
}

impl<T: ToSql> ToSql for Vec<T> {
    type Column = Vec<T::Column>;

    fn sql(&self) -> Self::Column {
        self.as_slice().sql()
    }
}

impl<T: FromSql> FromSql for Option<T> {
    fn from_sql(column: Self::Column) -> Result<Self> {
        column.map(T::from_sql).transpose()
    }
}

impl<T: FromSql> FromSql for Vec<T> {
    fn from_sql(column: Self::Column) -> Result<Self> {
        column.into_iter().map(T::from_sql).collect()
    }
}
