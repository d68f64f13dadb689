//! What a Parquet file will take once it is decoded. The library allocates whatever a header declares, and does not
//! show the headers of pages, so they are read here first. They are in Thrift's compact protocol.

use std::io::{self, Read};

use cerne_engine::error::Result;
use flate2::read::MultiGzDecoder;

use crate::budget::Budget;
use crate::errors::unreadable;

/// The fields of a page's header that matter, each as the id of its parent and its own, from `parquet.thrift`.
const EXPANDED_SIZE: (u64, u64) = (0, 2);
const STORED_SIZE: (u64, u64) = (0, 3);
const DICTIONARY_VALUES: (u64, u64) = (7, 1);
const LEVEL_SIZES: [(u64, u64); 2] = [(8, 5), (8, 6)];

/// The most that the library keeps for a value of a dictionary, and for a byte of the footer.
const VALUE_BYTES: usize = 32;

/// Shows that the footer's lists are as long as they say.
pub(super) fn check_footer(file: &[u8], budget: &mut Budget) -> Result<()> {
    let footer = file.strip_suffix(b"PAR1").and_then(|file| {
        let (rest, &length) = file.split_last_chunk()?;
        rest.get(rest.len().checked_sub(u32::from_le_bytes(length) as usize)?..)
    });
    let mut footer = footer.ok_or_else(|| unreadable("there is no footer"))?;
    budget.take(VALUE_BYTES * footer.len())?;
    walk_struct(&mut footer, 0, 0, &mut |_, _| {}).ok_or_else(|| unreadable("the footer is damaged"))
}

pub(super) fn check_pages(mut pages: &[u8], is_gzip: bool, budget: &mut Budget) -> Result<()> {
    while !pages.is_empty() {
        let mut expanded = 0;
        let mut stored = 0;
        let mut values = 0;
        let mut levels = 0usize;
        let mut note = |field, number: usize| match field {
            EXPANDED_SIZE => expanded = number,
            STORED_SIZE => stored = number,
            DICTIONARY_VALUES => values = number,
            _ if LEVEL_SIZES.contains(&field) => levels = levels.saturating_add(number),
            _ => {}
        };
        let page = walk_struct(&mut pages, 0, 0, &mut note).and_then(|()| pages.split_off(..stored));
        let page = page.ok_or_else(|| unreadable("a page is damaged"))?;
        budget.take(expanded.saturating_add(values.saturating_mul(VALUE_BYTES)))?;
        // Of the compressions, only gzip can expand past the size that was declared.
        if is_gzip {
            let mut content = MultiGzDecoder::new(page.get(levels..).unwrap_or_default()).take(expanded as u64 + 1);
            if io::copy(&mut content, &mut io::sink()).is_ok_and(|size| size > expanded as u64) {
                return Err(unreadable("a page is larger than it says"));
            }
        }
    }
    Ok(())
}

type Note<'a> = dyn FnMut((u64, u64), usize) + 'a;

/// Passes over one struct, and tells `note` of each whole number in it.
fn walk_struct(bytes: &mut &[u8], parent: u64, depth: usize, note: &mut Note) -> Option<()> {
    let mut id = 0u64;
    while let head @ 1.. = *bytes.split_off_first()? {
        id = if head >> 4 == 0 { varint(bytes)? / 2 } else { id.checked_add(u64::from(head >> 4))? };
        // A field's two kinds of boolean have their value in the type.
        if !matches!(head & 15, 1 | 2) {
            walk_value(bytes, head & 15, (parent, id), depth, note)?;
        }
    }
    Some(())
}

fn walk_value(bytes: &mut &[u8], kind: u8, field: (u64, u64), depth: usize, note: &mut Note) -> Option<()> {
    const BYTE: u8 = 3;
    const SHORT: u8 = 4;
    const LONG: u8 = 6;
    const DOUBLE: u8 = 7;
    const BINARY: u8 = 8;
    const LIST: u8 = 9;
    const STRUCT: u8 = 12;
    match kind {
        _ if depth > 12 => return None,
        1..=BYTE => _ = bytes.split_off_first()?,
        SHORT..=LONG => note(field, usize::try_from(varint(bytes)? / 2).ok()?),
        DOUBLE => _ = bytes.split_off(..8)?,
        BINARY => {
            let length = usize::try_from(varint(bytes)?).ok()?;
            bytes.split_off(..length)?;
        }
        LIST => {
            let head = *bytes.split_off_first()?;
            let count = if head >> 4 == 15 { varint(bytes)? } else { u64::from(head >> 4) };
            for _ in 0..count {
                walk_value(bytes, head & 15, (u64::MAX, u64::MAX), depth + 1, note)?;
            }
        }
        STRUCT => walk_struct(bytes, if depth == 0 { field.1 } else { u64::MAX }, depth + 1, note)?,
        _ => return None,
    }
    Some(())
}

/// Seven bits to a byte, lowest first. A signed number is doubled.
fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 127) << shift;
        if byte < 128 {
            return Some(number);
        }
    }
    None
}
