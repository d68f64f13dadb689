//! How the engine's small types are stored.

use chrono::NaiveDate;
use sqlx::encode::IsNull;
use sqlx::error::BoxDynError;
use sqlx::postgres::{PgArgumentBuffer, PgHasArrayType, PgTypeInfo, PgValueRef};
use sqlx::{Decode, Encode, Postgres, Type};

use super::{JobStatus, Role, RunKind};
use crate::json;
use crate::market::{Date, Name, SeriesKind, Symbol};

macro_rules! stored_as {
    ($($type:ty => $sql:ty, $write:expr, $read:expr;)+) => {$(
        impl Type<Postgres> for $type {
            fn type_info() -> PgTypeInfo {
                <$sql as Type<Postgres>>::type_info()
            }
        }

        impl PgHasArrayType for $type {
            fn array_type_info() -> PgTypeInfo {
                <$sql>::array_type_info()
            }
        }

        impl Encode<'_, Postgres> for $type {
            fn encode_by_ref(&self, buffer: &mut PgArgumentBuffer) -> Result<IsNull, BoxDynError> {
                let write: fn(&Self) -> $sql = $write;
                Encode::<Postgres>::encode(write(self), buffer)
            }
        }

        impl Decode<'_, Postgres> for $type {
            fn decode(value: PgValueRef) -> Result<Self, BoxDynError> {
                let read: fn($sql) -> crate::error::Result<Self> = $read;
                Ok(read(Decode::<Postgres>::decode(value)?)?)
            }
        }
    )+};
}

stored_as! {
    Date => NaiveDate, |&date| date.into(), |date| Ok(date.into());
    Symbol => String, ToString::to_string, |text| Ok(Self::known(&text));
    Name => String, ToString::to_string, |text| Ok(Self::known(&text));
    SeriesKind => String, json::name_of, |text| json::variant(&text);
    RunKind => String, json::name_of, |text| json::variant(&text);
    JobStatus => String, json::name_of, |text| json::variant(&text);
    Role => String, json::name_of, |text| json::variant(&text);
}
