//! An XML file as UTF-8, whatever it was saved in, with a count of its lines.

use std::io::{self, BufRead, Read};

use encoding_rs::{Decoder, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub(super) struct Decoded<R> {
    bytes: R,
    /// `None` for UTF-8 or Windows' Western code page, which files declare too loosely to be believed.
    utf_16: Option<Decoder>,
    /// The start of a character that the last read cut in two.
    unfinished: Vec<u8>,
    text: String,
    consumed: usize,
    pub line: usize,
}

impl<R: BufRead> Decoded<R> {
    pub fn new(mut bytes: R) -> io::Result<Self> {
        let utf_16 = match bytes.fill_buf()? {
            [0xFF, 0xFE, ..] | [_, 0, ..] => Some(UTF_16LE.new_decoder()),
            [0xFE, 0xFF, ..] | [0, _, ..] => Some(UTF_16BE.new_decoder()),
            _ => None,
        };
        Ok(Self { bytes, utf_16, unfinished: Vec::new(), text: String::new(), consumed: 0, line: 1 })
    }

    /// Whether there was anything left to read.
    fn decode_more(&mut self) -> io::Result<bool> {
        self.text.clear();
        self.consumed = 0;
        let bytes = self.bytes.fill_buf()?;
        let count = bytes.len();
        if let Some(decoder) = &mut self.utf_16 {
            self.text.reserve(2 * count + 8);
            _ = decoder.decode_to_string(bytes, &mut self.text, false);
        } else {
            let joined = [&std::mem::take(&mut self.unfinished), bytes].concat();
            let mut chunks = joined.utf8_chunks().peekable();
            while let Some(chunk) = chunks.next() {
                self.text.push_str(chunk.valid());
                if chunks.peek().is_none() && count > 0 {
                    self.unfinished = chunk.invalid().to_vec();
                } else {
                    self.text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
                }
            }
        }
        self.bytes.consume(count);
        Ok(count > 0)
    }
}

impl<R: BufRead> BufRead for Decoded<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed == self.text.len() && self.decode_more()? {}
        Ok(&self.text.as_bytes()[self.consumed..])
    }

    fn consume(&mut self, count: usize) {
        self.line += self.text.as_bytes()[self.consumed..][..count].iter().filter(|&&byte| byte == b'\n').count();
        self.consumed += count;
    }
}

impl<R: BufRead> Read for Decoded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_encoding_reads_alike_wherever_a_read_ends() {
        let text = "<nome>AÇÕES\nCRÉDITO</nome>";
        let utf_16: Vec<u8> = "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect();
        for bytes in [text.as_bytes(), &WINDOWS_1252.encode(text).0, &utf_16] {
            for capacity in 2..12 {
                let mut decoded = Decoded::new(io::BufReader::with_capacity(capacity, bytes)).unwrap();
                assert_eq!(io::read_to_string(&mut decoded).unwrap(), text);
                assert_eq!(decoded.line, 2);
            }
        }
    }
}
