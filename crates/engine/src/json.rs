//! Strict JSON reading: unknown and repeated fields are refused, and every error has a pointer.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::marker::PhantomData;

use rayon::prelude::*;
use serde::de::value::MapDeserializer;
use serde::de::{self, DeserializeOwned, Deserializer, MapAccess, Visitor};
use serde::{Deserialize, Serialize, Serializer};
use serde_json::value::RawValue;
use serde_path_to_error::Segment;

use crate::error::{Code, Error, Result, excerpt};
use crate::message;
use crate::message::{all_of, parsing};

/// The text of a JSON body, without the byte-order mark that Windows editors add.
pub fn text(body: Vec<u8>) -> Result<String> {
    let text = String::from_utf8(body).map_err(|error| {
        let message = message!(
            not_utf8,
            "the body is not UTF-8 at byte {at}; save it as UTF-8",
            "o corpo não é UTF-8 no byte {at}; salve-o como UTF-8",
            at = error.utf8_error().valid_up_to(),
        );
        Error::new(Code::MalformedJson, message)
    })?;
    match text.strip_prefix('\u{feff}') {
        Some(unmarked) => Ok(unmarked.to_owned()),
        None => Ok(text),
    }
}

/// The first string of a JSON text, as it is written there, that is longer than so many bytes.
pub fn string_over(text: &str, longest: usize) -> Option<&str> {
    let mut bytes = text.bytes().enumerate();
    loop {
        let (start, _) = bytes.find(|&(_, byte)| byte == b'"')?;
        let end = loop {
            match bytes.find(|&(_, byte)| byte == b'"' || byte == b'\\')? {
                (end, b'"') => break end,
                _ => _ = bytes.next(),
            }
        };
        if end - start - 1 > longest {
            return Some(&text[start + 1..end]);
        }
    }
}

/// How deep the arrays and objects of a text nest.
pub fn depth(text: &str) -> usize {
    let mut bytes = text.bytes();
    let mut depth = 0usize;
    let mut deepest = 0;
    while let Some(byte) = bytes.next() {
        match byte {
            b'[' | b'{' => {
                depth += 1;
                deepest = deepest.max(depth);
            }
            b']' | b'}' => depth = depth.saturating_sub(1),
            b'"' => {
                // Brackets in a string do not count, so skip to its closing quote, past any escaped character.
                while bytes.find(|&byte| byte == b'"' || byte == b'\\') == Some(b'\\') {
                    bytes.next();
                }
            }
            _ => {}
        }
    }
    deepest
}

pub fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    parse_borrowing(text).or_else(|error| with_whole_numbers(text).map_or(Err(error), |text| parse_borrowing(&text)))
}

/// Python and spreadsheets write a whole number as `2.0` or `1e5`, which an integer's field refuses. This gives the text
/// with such numbers as integers, if it has any.
fn with_whole_numbers(text: &str) -> Option<String> {
    let mut plain = String::with_capacity(text.len());
    let mut is_in_string = false;
    let mut rest = text;
    let mut has_changed = false;
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '\\' if is_in_string => 1 + rest[1..].chars().next().map_or(0, char::len_utf8),
            '0'..='9' if !is_in_string => {
                rest.find(|c| !matches!(c, '0'..='9' | '.' | 'e' | 'E' | '+' | '-')).unwrap_or(rest.len())
            }
            _ => first.len_utf8(),
        };
        let (token, after) = rest.split_at(length);
        is_in_string ^= token == "\"";
        let is_float = first.is_ascii_digit() && token.contains(['.', 'e', 'E']);
        match is_float.then(|| serde_json::from_str::<f64>(token).ok()).flatten() {
            // Past 2^53 a float no longer tells one integer from the next.
            Some(number) if number.fract() == 0.0 && number < 9e15 => {
                plain += &number.to_string();
                has_changed = true;
            }
            _ => plain += token,
        }
        rest = after;
    }
    has_changed.then_some(plain)
}

/// For a type that keeps parts of the text.
pub fn parse_borrowing<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T> {
    let error = match serde_json::from_str(text) {
        Ok(value) => return Ok(value),
        Err(error) => error,
    };
    if !error.is_data() {
        return Err(Error::new(Code::MalformedJson, parsing::malformed(&error)));
    }
    // Tracking the path is slow, so it is only done once there is an error to place.
    match serde_path_to_error::deserialize::<_, T>(&mut serde_json::Deserializer::from_str(text)) {
        Ok(_) => Err(parsing::explain(&error.to_string())),
        Err(tracked) => Err(placed(tracked)),
    }
}

pub fn write(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(Error::internal)
}

/// For `serialize_with`: writes a list of large items on several threads.
pub fn in_parallel<S: Serializer>(items: &[impl Serialize + Sync], serializer: S) -> Result<S::Ok, S::Error> {
    let written: Result<Vec<_>, _> = items.par_iter().map(serde_json::value::to_raw_value).collect();
    written.map_err(serde::ser::Error::custom)?.serialize(serializer)
}

/// A parser's error, with its path in words and as a pointer.
fn placed(tracked: serde_path_to_error::Error<serde_json::Error>) -> Error {
    let path = tracked.path();
    let mut error = parsing::explain(&tracked.inner().to_string());
    if path.iter().len() > 0 {
        error = error.about(path.to_string());
    }
    for segment in path.iter().rev() {
        error = match segment {
            Segment::Seq { index } => error.at(index),
            Segment::Map { key } | Segment::Enum { variant: key } => error.at(key),
            Segment::Unknown => error,
        };
    }
    error
}

type Object<'a> = MapDeserializer<'a, std::vec::IntoIter<(&'static str, &'a RawValue)>, serde_json::Error>;

/// A body whose top-level fields belong to several structs. Unlike serde's `flatten`, this keeps each error's path.
pub struct Fields<'a> {
    given: BTreeMap<String, &'a RawValue>,
    known: Vec<&'static str>,
}

impl<'a> Fields<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let Map(given) = parse_borrowing(text)?;
        Ok(Self { given, known: Vec::new() })
    }

    /// A field's JSON text, whichever struct it belongs to.
    pub fn peek(&self, name: &str) -> Option<&'a str> {
        self.given.get(name).map(|value| value.get())
    }

    /// Reads the fields that `T` declares.
    pub fn take<T: DeserializeOwned>(&mut self) -> Result<T> {
        let names = field_names::<T>();
        for name in names {
            if !self.known.contains(name) {
                self.known.push(name);
            }
        }
        match T::deserialize(self.only(names)) {
            Ok(value) => Ok(value),
            // As in `parse`, the path is tracked only once there is an error to place.
            Err(_) => {
                let mut fields = Vec::new();
                for (&name, value) in names.iter().filter_map(|name| Some((name, *self.given.get(*name)?))) {
                    let plain = with_whole_numbers(value.get()).and_then(|text| RawValue::from_string(text).ok());
                    fields.push((name, plain.map_or(Cow::Borrowed(value), Cow::Owned)));
                }
                let object: Object = MapDeserializer::new(
                    fields.iter().map(|(name, value)| (*name, &**value)).collect::<Vec<_>>().into_iter(),
                );
                serde_path_to_error::deserialize(object).map_err(placed)
            }
        }
    }

    /// The named fields, as an object of their own.
    fn only(&self, names: &[&'static str]) -> Object<'a> {
        let mut fields = Vec::new();
        for &name in names {
            if let Some(&value) = self.given.get(name) {
                fields.push((name, value));
            }
        }
        MapDeserializer::new(fields.into_iter())
    }

    /// Refuses a field that no struct has taken, and otherwise passes on what was read.
    pub fn finish<T>(self, read: Result<T>) -> Result<T> {
        match self.unknown_to_report(read.as_ref().err()) {
            Some(unknown) => Err(self.refuse(unknown)),
            None => read,
        }
    }

    /// An error met while reading is reported ahead of an unknown field, with one exception: a field that seems
    /// missing is most often misspelt, and the misspelling is the better thing to report.
    fn unknown_to_report(&self, error: Option<&Error>) -> Option<&str> {
        let mut unknown = self.given.keys().map(String::as_str).filter(|name| !self.known.contains(name));
        let Some(error) = error else { return unknown.next() };
        let is_missing_field = error.message.id() == "missing_field" && !error.message.has_subject();
        if !is_missing_field {
            return None;
        }
        unknown.find(|name| nearest(name, &self.known).is_some_and(|meant| !self.given.contains_key(meant)))
    }

    fn refuse(&self, unknown: &str) -> Error {
        let field = excerpt(unknown);
        let message = match nearest(unknown, &self.known) {
            Some(meant) => message!(
                misspelt_field,
                "unknown field {field}; did you mean `{meant}`?",
                "campo desconhecido {field}; você quis dizer `{meant}`?",
                field,
                meant,
            ),
            None => message!(
                unknown_field,
                "unknown field {field}; the fields are {fields}",
                "campo desconhecido {field}; os campos são {fields}",
                field,
                fields = all_of(&self.known),
            ),
        };
        Error::invalid(message).at(unknown)
    }
}

/// The choice that a word is most likely a misspelling of: the nearest, if it is within two edits.
fn nearest(word: &str, choices: &[&'static str]) -> Option<&'static str> {
    if word.len() >= 64 {
        return None;
    }
    let (edits, choice) = choices.iter().map(|&choice| (strsim::damerau_levenshtein(word, choice), choice)).min()?;
    if edits <= 2 { Some(choice) } else { None }
}

/// The field names that a struct announces to its deserializer.
fn field_names<T: DeserializeOwned>() -> &'static [&'static str] {
    struct Listener<'a>(&'a mut &'static [&'static str]);

    impl<'de> Deserializer<'de> for Listener<'_> {
        type Error = de::value::Error;

        fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Self::Error> {
            Err(de::Error::custom("only the names are wanted"))
        }

        fn deserialize_struct<V: Visitor<'de>>(
            self,
            _: &'static str,
            fields: &'static [&'static str],
            visitor: V,
        ) -> Result<V::Value, Self::Error> {
            *self.0 = fields;
            self.deserialize_any(visitor)
        }

        serde::forward_to_deserialize_any! {
            bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
            unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
        }
    }

    let mut names: &[&str] = &[];
    let _ = T::deserialize(Listener(&mut names));
    names
}

/// A JSON object that refuses a repeated key, where a plain map would silently keep the last value.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Map<K, V>(pub BTreeMap<K, V>);

impl<K, V> Map<K, V> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<K, V> Default for Map<K, V> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<'de, K: Deserialize<'de> + Ord + Display, V: Deserialize<'de>> Deserialize<'de> for Map<K, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Entries<K, V>(PhantomData<(K, V)>);

        impl<'de, K: Deserialize<'de> + Ord + Display, V: Deserialize<'de>> Visitor<'de> for Entries<K, V> {
            type Value = Map<K, V>;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a JSON object")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
                let mut map = BTreeMap::new();
                while let Some(key) = entries.next_key::<K>()? {
                    if map.contains_key(&key) {
                        return Err(parsing::through_serde(given_twice(&key)));
                    }
                    map.insert(key, entries.next_value()?);
                }
                Ok(Map(map))
            }
        }

        deserializer.deserialize_map(Entries(PhantomData))
    }
}

fn given_twice(key: impl Display) -> Error {
    Error::invalid(message!(
        given_twice,
        "`{key}` is given twice; keep one",
        "`{key}` aparece duas vezes; mantenha uma",
        key = key.to_string(),
    ))
}

/// Gives a type that has `FromStr` and `Display` its JSON form and its OpenAPI schema, as a string.
macro_rules! string_form {
    (@write $type:ty, $expecting:literal, $schema:expr) => {
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl utoipa::PartialSchema for $type {
            fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
                let string = utoipa::openapi::ObjectBuilder::new().schema_type(utoipa::openapi::Type::String);
                let refine: fn(utoipa::openapi::ObjectBuilder) -> utoipa::openapi::ObjectBuilder = $schema;
                refine(string.description(Some($expecting))).into()
            }
        }

        impl utoipa::ToSchema for $type {}

        $crate::text_arguments!($type);
    };
    ($type:ty, $expecting:literal, $schema:expr) => {
        $crate::json::string_form!(@write $type, $expecting, $schema);

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
                struct Text;
                impl serde::de::Visitor<'_> for Text {
                    type Value = $type;
                    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                        f.write_str($expecting)
                    }
                    fn visit_str<E: serde::de::Error>(self, text: &str) -> std::result::Result<$type, E> {
                        text.parse().map_err($crate::message::parsing::through_serde)
                    }
                }
                deserializer.deserialize_str(Text)
            }
        }
    };
}
pub(crate) use string_form;

/// The names of the optional fields of `$owner` that were given.
#[macro_export]
macro_rules! given {
    ($owner:expr, $($field:ident),+) => {
        [$((stringify!($field), $owner.$field.is_some())),+].into_iter().filter_map(|(name, given)| given.then_some(name))
    };
}
pub use given;

/// The JSON name of an enum's variant, for messages and SQL.
pub fn name_of(variant: &impl Serialize) -> String {
    match serde_json::to_value(variant) {
        Ok(serde_json::Value::String(name)) => name,
        _ => String::new(),
    }
}

/// The variant of an enum that has this JSON name.
pub fn variant<T: DeserializeOwned>(name: &str) -> Result<T> {
    T::deserialize(de::value::StrDeserializer::<de::value::Error>::new(name))
        .map_err(|error| parsing::explain(&error.to_string()))
}
