//! What an import may take in memory. A small file can decode to far more than its size, so that is counted too.

use std::io::{self, BufRead, Read};

use cerne_engine::error::{Code, Error, Result};
use cerne_engine::instruments::Position;
use cerne_engine::message;
use cerne_engine::risk::Progress;

/// A row of 26,000 series is a quarter of this.
const LONGEST_RECORD: usize = 2 << 20;

/// Roughly what a position takes beside its texts, and what its tags take if it has any.
const POSITION_BYTES: usize = 600;
const TAGS_BYTES: usize = 550;

#[derive(Clone)]
pub struct Budget {
    bytes_left: usize,
    megabytes: usize,
    /// The flag that raises it.
    flag: &'static str,
    progress: Progress,
}

impl Budget {
    pub fn new(megabytes: usize, flag: &'static str, progress: Progress) -> Self {
        Self { bytes_left: megabytes.saturating_mul(1 << 20), megabytes, flag, progress }
    }

    /// Fails if there is not so much left, or if the import was cancelled.
    pub fn take(&mut self, bytes: usize) -> Result<()> {
        self.progress.check()?;
        self.bytes_left = self.bytes_left.checked_sub(bytes).ok_or_else(|| {
            let message = message!(
                decoded_too_large,
                "once decoded, the file takes over {megabytes} MB of memory; split it, remove long notes, or raise --{flag}",
                "depois de decodificado, o arquivo ocupa mais de {megabytes} MB de memória; divida-o, remova notas longas, ou aumente --{flag}",
                megabytes = self.megabytes,
                flag = self.flag,
            );
            Error::new(Code::TooLarge, message)
        })?;
        Ok(())
    }

    pub fn take_position(&mut self, position: &Position) -> Result<()> {
        let terms = position.terms.iter().filter_map(|(_, value)| value.as_str());
        let tags = position.tags.0.iter().map(|(name, value)| 50 + name.len() + value.len());
        let texts: usize = terms.chain(position.id.as_deref()).map(str::len).chain(tags).sum();
        self.take(POSITION_BYTES + texts + if position.tags.is_empty() { 0 } else { TAGS_BYTES })
    }
}

/// A reader that gives a parser only so much for each record, since a parser holds a record whole.
pub struct Rationed<R> {
    pub inner: R,
    taken: usize,
}

impl<R> Rationed<R> {
    pub fn new(inner: R) -> Self {
        Self { inner, taken: 0 }
    }

    /// Starts the next record, unless the last was cut off for its length.
    pub fn renew(&mut self) -> Result<()> {
        if std::mem::take(&mut self.taken) <= LONGEST_RECORD {
            return Ok(());
        }
        let message = message!(
            record_too_long,
            "one row or value is over the limit of {megabytes} MB; check the file's line breaks and quotation marks",
            "uma linha ou um valor passa do limite de {megabytes} MB; confira as quebras de linha e as aspas do arquivo",
            megabytes = LONGEST_RECORD >> 20,
        );
        Err(Error::new(Code::TooLarge, message))
    }
}

impl<R: BufRead> BufRead for Rationed<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.taken > LONGEST_RECORD { Err(io::ErrorKind::FileTooLarge.into()) } else { self.inner.fill_buf() }
    }

    fn consume(&mut self, count: usize) {
        self.taken += count;
        self.inner.consume(count);
    }
}

impl<R: BufRead> Read for Rationed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
