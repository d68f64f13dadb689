//! Reading an XML file one record at a time, so that its size does not matter. No entity or outside reference is ever
//! expanded: a file that declares one is refused.

mod decoding;
mod element;

use std::io::BufRead;

use cerne_engine::error::{Code, Error, Result, excerpt};
use cerne_engine::message;
use quick_xml::Reader;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, Event};

use self::decoding::Decoded;
pub use self::element::Element;
use crate::budget::Rationed;
use crate::errors::{invalid, on_line};

/// No layout goes half as deep.
const DEEPEST: usize = 40;

/// Enough for a fund of 30,000 lines.
const MOST_ELEMENTS: usize = 1_000_000;

const LONGEST_TEXT: usize = 2000;
const LONGEST_NAME: usize = 100;

/// The start of a file without the zero bytes of UTF-16, if it is XML.
pub fn markup_in(head: &[u8]) -> Option<String> {
    let ascii: String =
        head.iter().filter(|&&byte| byte != 0 && byte.is_ascii()).map(|&byte| char::from(byte)).collect();
    ascii.trim_start().starts_with('<').then_some(ascii)
}

pub struct Records {
    /// Whether an element is a record, by its name and by how many elements it is inside.
    pub is_record: fn(&str, usize) -> bool,
    /// What a refusal calls a record, which may be only half read.
    pub label: fn(&Element) -> Option<String>,
}

impl Records {
    pub fn for_each(&self, bytes: impl BufRead, mut visit: impl FnMut(&Element) -> Result<()>) -> Result<()> {
        let mut reader = Reader::from_reader(Rationed::new(Decoded::new(bytes).map_err(|_| malformed())?));
        reader.config_mut().expand_empty_elements = true;
        let mut tree = Tree::default();
        let mut buffer = Vec::new();
        loop {
            buffer.clear();
            let event = reader.read_event_into(&mut buffer).map_err(|_| malformed());
            let event = reader.get_mut().renew().and(event);
            let line = reader.get_ref().inner.line;
            if matches!(event, Ok(Event::Eof)) && tree.depth == 0 {
                return Ok(());
            }
            match event.and_then(|event| tree.take(event, line, self.is_record)) {
                Ok(None) => {}
                Ok(Some(record)) => visit(&record).map_err(|error| self.named(&record, error))?,
                Err(error) => return Err(self.named(&tree.unfinished(), on_line(line)(error))),
            }
        }
    }

    fn named(&self, record: &Element, error: Error) -> Error {
        match (self.label)(record) {
            Some(label) => error.about(label),
            None => error,
        }
    }
}

/// The record that is being read.
#[derive(Default)]
struct Tree {
    /// Its open elements, outermost first.
    open: Vec<Element>,
    elements: usize,
    /// Counts the open elements around the record too.
    depth: usize,
}

impl Tree {
    /// Gives the record once it is whole.
    fn take(&mut self, event: Event, line: usize, is_record: fn(&str, usize) -> bool) -> Result<Option<Element>> {
        match event {
            Event::Start(tag) => {
                let name = tag.local_name().into_inner();
                if !self.open.is_empty() || is_record(name, self.depth) {
                    self.open.push(Element { name: name.into(), line, ..Element::default() });
                    self.elements += 1;
                }
                self.depth += 1;
                if self.depth > DEEPEST || self.elements > MOST_ELEMENTS || name.len() > LONGEST_NAME {
                    return Err(too_large());
                }
            }
            Event::End(_) => {
                self.depth = self.depth.saturating_sub(1);
                match (self.open.pop(), self.open.last_mut()) {
                    (Some(closed), Some(parent)) => parent.children.push(closed),
                    (record, _) => {
                        self.elements = 0;
                        return Ok(record);
                    }
                }
            }
            Event::Text(text) => self.add_text(&text)?,
            Event::CData(text) => self.add_text(&text)?,
            Event::GeneralRef(reference) => self.add_text(&character(&reference)?)?,
            Event::DocType(_) => return Err(has_entities("<!DOCTYPE>")),
            Event::Eof => return Err(malformed()),
            _ => {}
        }
        Ok(None)
    }

    fn add_text(&mut self, text: &str) -> Result<()> {
        let Some(element) = self.open.last_mut().filter(|element| element.children.is_empty()) else { return Ok(()) };
        let text = if element.text.is_empty() { text.trim_start() } else { text };
        element.text.push_str(text);
        // Text counts against the same limit as the elements that would take as much memory.
        self.elements += text.len() / size_of::<Element>();
        if element.text.len() > LONGEST_TEXT { Err(too_large()) } else { Ok(()) }
    }

    fn unfinished(self) -> Element {
        let close = |inner, mut outer: Element| {
            outer.children.push(inner);
            outer
        };
        self.open.into_iter().rev().reduce(close).unwrap_or_default()
    }
}

/// What `&amp;` or `&#233;` stands for.
fn character(reference: &BytesRef) -> Result<String> {
    match reference.resolve_char_ref() {
        Ok(Some(character)) => Ok(character.into()),
        _ => {
            resolve_xml_entity(reference).map(String::from).ok_or_else(|| has_entities(&format!("&{};", &**reference)))
        }
    }
}

fn malformed() -> Error {
    invalid(message!(
        xml_malformed,
        "the XML is cut off or malformed here; get the file again",
        "o XML está truncado ou malformado neste ponto; obtenha o arquivo de novo",
    ))
}

fn has_entities(text: &str) -> Error {
    invalid(message!(
        xml_has_entities,
        "the XML has {text}, and entities and outside references are never expanded; send a file without them",
        "o XML contém {text}, e entidades e referências externas nunca são expandidas; envie um arquivo sem elas",
        text = excerpt(text),
    ))
}

fn too_large() -> Error {
    let message = message!(
        xml_record_too_large,
        "the XML is over a limit of {elements} elements to a fund, {depth} deep, or {length} bytes to a value; check the file",
        "o XML passa do limite de {elements} elementos por fundo, {depth} níveis ou {length} bytes por valor; verifique o arquivo",
        elements = MOST_ELEMENTS,
        depth = DEEPEST,
        length = LONGEST_TEXT,
    );
    Error::new(Code::TooLarge, message)
}
