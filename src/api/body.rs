//! Receiving a request's whole body, within the limits on its size and its time, before the request takes a place.

use std::io::{self, Read, Seek, Write};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::Request;
use axum::http::{HeaderMap, header};
use cerne_engine::error::{Code, Error, excerpt};
use cerne_engine::message;
use flate2::read::MultiGzDecoder;
use futures_util::StreamExt;
use tempfile::SpooledTempFile;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::Instant;

use super::headers::declared_length;
use super::problem::Result;
use crate::limits::Limits;
use crate::locked;

/// A body past this size takes long enough to scan that it would hold up the other requests of its thread.
pub const LARGE_BYTES: usize = 1 << 20;

/// A body earns a second for so many bytes, so one that trickles in runs out of time.
const BYTES_PER_SECOND: usize = (1 << 20) / 10;

/// However much time a body has earned, it may not go longer than this without a new byte.
const STALL: Duration = Duration::from_secs(60);

/// The bodies that are arriving. Past the first few dozen, all but the smallest go to disk.
static ARRIVING: AtomicUsize = AtomicUsize::new(0);
const ARRIVING_IN_MEMORY: usize = 64;
const SMALLEST_BYTES: usize = 16 << 10;

struct Arriving;

impl Drop for Arriving {
    fn drop(&mut self) {
        ARRIVING.fetch_sub(1, Relaxed);
    }
}

#[derive(Clone, Copy)]
pub struct SizeLimit {
    megabytes: usize,
    flag: &'static str,
}

impl SizeLimit {
    pub fn of_route(route: &str, limits: &Limits) -> Self {
        match route {
            "/market-data/files" => Self { megabytes: limits.max_file_mb, flag: "max-file-mb" },
            _ => Self { megabytes: limits.max_body_mb, flag: "max-body-mb" },
        }
    }

    fn bytes(self) -> usize {
        self.megabytes.saturating_mul(1 << 20)
    }

    fn check(self, bytes: usize) -> Result<()> {
        if bytes <= self.bytes() {
            return Ok(());
        }
        let message = message!(
            body_too_large,
            "the body is over the limit of {megabytes} MB; split it, or start the service with a higher --{flag}",
            "o corpo passa do limite de {megabytes} MB; divida-o, ou inicie o serviço com um --{flag} maior",
            megabytes = self.megabytes,
            flag = self.flag,
        );
        Err(Error::new(Code::TooLarge, message).into())
    }
}

/// A whole body, in memory or on disk, and read from its start.
pub struct Received {
    pub content: SpooledTempFile,
    size: usize,
    is_gzip: bool,
}

/// How a layer hands a body to the route.
#[derive(Clone)]
struct Handed(Arc<Mutex<Option<Received>>>);

impl Received {
    /// It takes one of `megabytes` for each that it receives past the first, and adds them to `held`.
    pub async fn of(
        body: Body,
        headers: &HeaderMap,
        limit: SizeLimit,
        time: Duration,
        (megabytes, held): (Arc<Semaphore>, &mut Vec<OwnedSemaphorePermit>),
    ) -> Result<Self> {
        let is_gzip = is_gzip(headers)?;
        limit.check(declared_length(headers).unwrap_or(0))?;
        let has_memory = ARRIVING.fetch_add(1, Relaxed) < ARRIVING_IN_MEMORY;
        let _arriving = Arriving;
        let mut content = SpooledTempFile::new(if has_memory { 2 * LARGE_BYTES } else { SMALLEST_BYTES });
        let mut chunks = body.into_data_stream();
        let mut size = 0;
        let started = Instant::now();
        loop {
            let earned = Duration::from_secs((size / BYTES_PER_SECOND) as u64);
            let deadline = (started + time + earned).min(Instant::now() + STALL.max(time));
            let chunk = match tokio::time::timeout_at(deadline, chunks.next()).await.map_err(|_| too_slow(time))? {
                Some(chunk) => chunk.map_err(|_| cut_short())?,
                None => break,
            };
            size += chunk.len();
            limit.check(size)?;
            while held.len() < size >> 20 {
                held.push(megabytes.clone().try_acquire_owned().map_err(|_| too_much_in_transit())?);
            }
            content = append(content, chunk).await?;
        }
        content.rewind().map_err(cannot_spool)?;
        Ok(Self { content, size, is_gzip })
    }

    /// A compressed body may turn out to be of any size.
    pub fn is_large(&self) -> bool {
        self.size > LARGE_BYTES || self.is_gzip
    }

    /// Expands it if it is compressed, and leaves it on the request.
    pub async fn hand_over(mut self, request: &mut Request, limit: SizeLimit) -> Result<()> {
        if self.is_gzip {
            self = tokio::task::spawn_blocking(move || self.expanded(limit)).await.map_err(Error::internal)??;
        }
        request.extensions_mut().insert(Handed(Arc::new(Mutex::new(Some(self)))));
        Ok(())
    }

    /// An empty one for a request that has no body.
    pub fn take(request: &Request) -> Self {
        let handed = request.extensions().get::<Handed>();
        let received = handed.and_then(|handed| locked(&handed.0).take());
        received.unwrap_or_else(|| Self { content: SpooledTempFile::new(0), size: 0, is_gzip: false })
    }

    fn expanded(self, limit: SizeLimit) -> Result<Self> {
        let mut content = SpooledTempFile::new(2 * LARGE_BYTES);
        let mut expanding = MultiGzDecoder::new(self.content).take((limit.bytes() as u64).saturating_add(1));
        let size = io::copy(&mut expanding, &mut content).map_err(|error| match error.kind() {
            io::ErrorKind::StorageFull => cannot_spool(error),
            _ => not_gzip(),
        })? as usize;
        limit.check(size)?;
        content.rewind().map_err(cannot_spool)?;
        Ok(Self { content, size, is_gzip: false })
    }

    /// Runs what reads it, off the async threads if it is large.
    fn read<T>(&mut self, read: impl FnOnce(&mut SpooledTempFile) -> io::Result<T>) -> Result<T> {
        let read_and_rewind =
            |content: &mut SpooledTempFile| read(content).and_then(|outcome| content.rewind().map(|()| outcome));
        let outcome = if self.is_large() {
            tokio::task::block_in_place(|| read_and_rewind(&mut self.content))
        } else {
            read_and_rewind(&mut self.content)
        };
        Ok(outcome.map_err(Error::internal)?)
    }
}

/// Lets a layer read the body that the route is to get, if there is one.
pub fn peek_body(request: &Request, read: impl FnOnce(&mut SpooledTempFile) -> io::Result<()>) -> Result<()> {
    let Some(handed) = request.extensions().get::<Handed>() else { return Ok(()) };
    let mut received = locked(&handed.0);
    received.as_mut().map_or(Ok(()), |received| received.read(read))
}

pub fn whole_body(request: &Request) -> Result<Vec<u8>> {
    let mut received = Received::take(request);
    let mut bytes = Vec::with_capacity(received.size);
    received.read(|content| content.read_to_end(&mut bytes))?;
    Ok(bytes)
}

pub async fn append(mut file: SpooledTempFile, chunk: Bytes) -> Result<SpooledTempFile> {
    let is_on_disk = file.is_rolled();
    let write = move || -> Result<SpooledTempFile> {
        file.write_all(&chunk).map_err(cannot_spool)?;
        Ok(file)
    };
    if is_on_disk { tokio::task::spawn_blocking(write).await.map_err(Error::internal)? } else { write() }
}

fn is_gzip(headers: &HeaderMap) -> Result<bool> {
    let encoding = headers.get(header::CONTENT_ENCODING).map_or("identity", |value| value.to_str().unwrap_or("?"));
    match encoding.trim().to_ascii_lowercase().as_str() {
        "identity" => Ok(false),
        "gzip" | "x-gzip" => Ok(true),
        other => {
            let message = message!(
                unknown_content_encoding,
                "the body's encoding is {other}; send it as `gzip`, or not compressed",
                "a codificação do corpo é {other}; envie-o como `gzip`, ou sem compressão",
                other = excerpt(other),
            );
            Err(Error::new(Code::UnsupportedMediaType, message).into())
        }
    }
}

fn cannot_spool(error: io::Error) -> Error {
    if error.kind() != io::ErrorKind::StorageFull {
        return Error::internal(error);
    }
    let message = message!(
        temporary_disk_full,
        "the disk of the service's temporary folder is full; free some space, or set TMPDIR",
        "o disco da pasta temporária do serviço está cheio; libere espaço, ou defina TMPDIR",
    );
    Error::new(Code::Overloaded, message)
}

fn too_slow(time: Duration) -> Error {
    let message = message!(
        body_too_slow,
        "the body took over {seconds} seconds and ten for each megabyte, or stalled; send it again, or raise --max-read-seconds",
        "o corpo levou mais de {seconds} segundos e dez por megabyte, ou o envio parou; reenvie-o, ou aumente --max-read-seconds",
        seconds = time.as_secs(),
    );
    Error::new(Code::RequestTimeout, message)
}

fn too_much_in_transit() -> Error {
    let message = message!(
        too_much_in_transit,
        "this key's unanswered uploads are over its share of --max-large-bodies times --max-file-mb; send fewer at a time",
        "os envios ainda sem resposta desta chave passam da sua parte de --max-large-bodies vezes --max-file-mb; envie menos de cada vez",
    );
    Error::new(Code::RateLimited, message)
}

fn cut_short() -> Error {
    Error::invalid(message!(
        body_cut_short,
        "the body was cut short; send it again",
        "o corpo chegou incompleto; envie-o de novo"
    ))
}

fn not_gzip() -> Error {
    Error::invalid(message!(
        body_not_gzip,
        "the body is not whole gzip; compress it again, or leave out `Content-Encoding`",
        "o corpo não é um gzip íntegro; comprima-o de novo, ou omita `Content-Encoding`",
    ))
}
