//! What the readers of whole funds share. A custodian's or CVM's line becomes the most exact position that it allows,
//! and always keeps its value.

mod codes;
mod futures;
mod line;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub(crate) use self::codes::{bond_kind, cnpj, is_foreign_isin, ticker_in};
pub(crate) use self::futures::{Contract, FuturesLine};
pub(crate) use self::line::{Line, Paper};

/// Who reported a whole fund: its `custodian`, in ANBIMA's position file, or `cvm`, in its open data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ReportedBy {
    Custodian,
    Cvm,
}
