//! Files, and the archives that wrap them. Nothing expands past the limit.

use std::io::{self, BufReader, Cursor, Read, Seek, Write};

use cerne_engine::error::{Code, Error, Result};
use cerne_engine::message;
use cerne_engine::risk::Progress;
use flate2::read::MultiGzDecoder;
use tempfile::SpooledTempFile;
use zip::ZipArchive;
use zip::result::ZipError;

use crate::budget::Budget;
use crate::errors::{invalid, unreadable};

/// B3 sends a zip inside a zip; nobody needs more.
const DEEPEST: usize = 3;

const MOST_MEMBERS: usize = 10_000;

/// What a workbook's reader may keep for one XML tag.
const BYTES_PER_TAG: usize = 64;

trait Content: Read + Seek + Send {}
impl<T: Read + Seek + Send> Content for T {}

pub struct Source {
    /// Empty for a raw body.
    pub name: String,
    pub(crate) size: u64,
    content: Box<dyn Content>,
}

/// The sizes past which a file is refused, in megabytes.
pub struct Bounds {
    expanded_mb: usize,
    table_mb: usize,
    /// What the archives of this import may still expand to.
    bytes_left: u64,
    /// Stops the import once it is cancelled.
    pub(crate) progress: Progress,
}

impl Bounds {
    pub fn new(expanded_mb: usize, table_mb: usize) -> Self {
        Self {
            expanded_mb,
            table_mb,
            bytes_left: (expanded_mb as u64).saturating_mul(1 << 20),
            progress: Progress::default(),
        }
    }

    pub fn cancelled_by(self, progress: Progress) -> Self {
        Self { progress, ..self }
    }

    /// For all that the files hold, which is kept until it is stored.
    pub(crate) fn budget_for_contents(&self) -> Budget {
        Budget::new(self.expanded_mb, "max-file-mb", self.progress.clone())
    }

    /// For the cells of one table. A usual cell takes two and a half times its bytes in the file.
    pub(crate) fn budget_for_table(&self) -> Budget {
        Budget::new(self.table_mb.saturating_mul(5).div_ceil(2), "max-body-mb", self.progress.clone())
    }

    /// A table is held whole in memory, so it has a lower limit.
    pub(crate) fn check_table(&self, bytes: u64) -> Result<()> {
        let size = bytes >> 20;
        if size < self.table_mb as u64 {
            return Ok(());
        }
        let message = message!(
            table_too_large,
            "a table of {size} MB is over the limit of {limit} MB; split it, or raise --max-body-mb",
            "uma tabela de {size} MB passa do limite de {limit} MB; divida-a, ou aumente --max-body-mb",
            size,
            limit = self.table_mb,
        );
        Err(Error::new(Code::TooLarge, message))
    }

    fn check_expansion(&self, bytes: u64) -> Result<()> {
        if bytes <= self.bytes_left {
            return Ok(());
        }
        let message = message!(
            archive_too_large,
            "the archive expands past the limit of {limit} MB; split it, or raise --max-file-mb",
            "descompactado, o arquivo passa do limite de {limit} MB; divida-o, ou aumente --max-file-mb",
            limit = self.expanded_mb,
        );
        Err(Error::new(Code::TooLarge, message))
    }

    /// The size that an archive declares may be false, so the bytes are counted too.
    fn expand(&mut self, name: String, reader: impl Read) -> Result<Source> {
        let mut spool = SpooledTempFile::new(16 << 20);
        let mut writer = io::BufWriter::with_capacity(1 << 18, &mut spool);
        let mut reader = reader.take(self.bytes_left.saturating_add(1));
        let mut size = 0;
        while let count @ 1.. = io::copy(&mut reader.by_ref().take(1 << 22), &mut writer).map_err(unreadable)? {
            self.progress.check()?;
            size += count;
        }
        writer.flush().map_err(unreadable)?;
        drop(writer);
        self.check_expansion(size)?;
        self.bytes_left -= size;
        Source::new(name, spool)
    }
}

impl Source {
    pub fn new(name: String, mut content: impl Read + Seek + Send + 'static) -> Result<Self> {
        let size = content.seek(io::SeekFrom::End(0)).map_err(unreadable)?;
        content.rewind().map_err(unreadable)?;
        Ok(Self { name, size, content: Box::new(content) })
    }

    pub fn of_bytes(name: &str, bytes: Vec<u8>) -> Self {
        Self { name: name.into(), size: bytes.len() as u64, content: Box::new(Cursor::new(bytes)) }
    }

    pub(crate) fn stream<'a>(self, bounds: &Bounds, progress: &'a dyn Fn(u64, u64)) -> Stream<'a> {
        BufReader::with_capacity(
            1 << 16,
            Counted { source: self, bytes_read: 0, progress, work: bounds.progress.clone() },
        )
    }

    /// So many bytes from a place in the file, which is then left at its start.
    fn peek(&mut self, at: u64, count: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.content.seek(io::SeekFrom::Start(at)).map_err(unreadable)?;
        (&mut self.content).take(count).read_to_end(&mut bytes).map_err(unreadable)?;
        self.content.rewind().map_err(unreadable)?;
        Ok(bytes)
    }
}

pub(crate) type Stream<'a> = BufReader<Counted<'a>>;

/// A file that reports how much of it has been read.
pub(crate) struct Counted<'a> {
    source: Source,
    bytes_read: u64,
    progress: &'a dyn Fn(u64, u64),
    work: Progress,
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.work.check().map_err(io::Error::other)?;
        let count = self.source.content.read(buffer)?;
        self.bytes_read += count as u64;
        (self.progress)(self.bytes_read, self.source.size);
        Ok(count)
    }
}

type Visitor<'a> = dyn FnMut(Source, &Bounds) -> Result<()> + 'a;

/// Shows `visit` the file, or each file inside it.
pub(crate) fn open(source: Source, bounds: &mut Bounds, visit: &mut Visitor) -> Result<()> {
    open_within(source, 0, bounds, visit)
}

fn open_within(mut source: Source, depth: usize, bounds: &mut Bounds, visit: &mut Visitor) -> Result<()> {
    let head = source.peek(0, 64)?;
    if depth > DEEPEST {
        return Err(invalid(message!(
            archives_too_deep,
            "archives are nested more than {deepest} deep; unpack the outer ones",
            "há mais de {deepest} níveis de compactação; descompacte os mais externos",
            deepest = DEEPEST,
        )));
    }
    match head[..] {
        [0x1f, 0x8b, ..] => open_gzip(source, depth, bounds, visit),
        [b'P', b'K', 3 | 5, 4 | 6, ..] => open_zip(source, depth, bounds, visit),
        // B3's `.ex_` files are Windows programs with a zip at the end. The program is never run.
        [b'M', b'Z', ..] if head.contains(&0) => open_zip(source, depth, bounds, visit),
        _ => visit(source, bounds),
    }
}

fn open_gzip(mut source: Source, depth: usize, bounds: &mut Bounds, visit: &mut Visitor) -> Result<()> {
    // The last four bytes give the expanded size, modulo 4 GB. In a file that is cut short they are noise, so they are
    // believed only at a ratio that is high and that gzip can reach.
    let tail = source.peek(source.size.saturating_sub(4), 4)?;
    let declared = u64::from(tail.try_into().map_or(0, u32::from_le_bytes));
    if declared / 1100 <= source.size && declared / 50 >= source.size {
        bounds.check_expansion(declared)?;
    }
    let name = source.name.trim_end_matches(".gz").to_owned();
    let inner = bounds.expand(name, MultiGzDecoder::new(source.content))?;
    open_within(inner, depth + 1, bounds, visit)
}

fn open_zip(mut source: Source, depth: usize, bounds: &mut Bounds, visit: &mut Visitor) -> Result<()> {
    let mut archive = ZipArchive::new(&mut source.content).map_err(unreadable_zip)?;
    let mut members = Vec::new();
    let mut declared = 0u64;
    for index in 0..archive.len() {
        let member = archive.by_index_raw(index).map_err(unreadable_zip)?;
        let name = String::from_utf8_lossy(member.name_raw()).into_owned();
        declared = declared.saturating_add(member.size());
        // What a desktop adds to an archive is not the user's.
        let is_litter = name.split('/').any(|part| part == "__MACOSX" || part == ".DS_Store" || part == "Thumbs.db");
        if member.is_file() && !is_litter {
            members.push((name, index));
        }
    }
    bounds.check_expansion(declared)?;

    // An XLSX workbook is a zip too. It is read whole, once its true size is known to fit.
    if members.iter().any(|(name, _)| name.starts_with("xl/")) {
        let mut expanded = 0;
        let mut budget = bounds.budget_for_table();
        for (name, index) in members {
            let mut member = archive.by_index(index).map_err(unreadable_zip)?.take((bounds.table_mb as u64) << 20);
            let mut tags = TagCount(0);
            expanded += io::copy(&mut member, &mut tags).map_err(unreadable)?;
            bounds.check_table(expanded)?;
            // Sheets are read a cell at a time, but the shared strings and the styles are all held at once.
            budget.take(if name.starts_with("xl/worksheets/") { 0 } else { BYTES_PER_TAG * tags.0 })?;
        }
        source.content.rewind().map_err(unreadable)?;
        return visit(source, bounds);
    }

    if members.is_empty() || members.len() > MOST_MEMBERS {
        return Err(invalid(message!(
            archive_member_count,
            "the archive holds {count} files; send 1 to 10,000",
            "o arquivo compactado contém {count} arquivos; envie de 1 a 10.000",
            count = members.len(),
        )));
    }
    members.sort();
    for (name, index) in members {
        let inner = bounds.expand(name, archive.by_index(index).map_err(unreadable_zip)?)?;
        open_within(inner, depth + 1, bounds, visit)?;
    }
    Ok(())
}

/// Counts the XML tags that are written to it.
struct TagCount(usize);

impl Write for TagCount {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += bytes.iter().filter(|&&byte| byte == b'<').count();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn unreadable_zip(error: ZipError) -> Error {
    match error {
        ZipError::UnsupportedArchive(_) | ZipError::CompressionMethodNotSupported(_) => invalid(message!(
            archive_unsupported,
            "the archive has a password or an unusual compression; unpack it, and send what it holds",
            "o arquivo compactado tem senha ou uma compressão incomum; descompacte-o e envie o conteúdo",
        )),
        other => unreadable(other),
    }
}
