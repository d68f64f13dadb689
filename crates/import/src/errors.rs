//! The refusals that every reader makes.

use std::fmt::Display;

use cerne_engine::error::{Code, Error};
use cerne_engine::message;
use cerne_engine::message::Message;

pub fn invalid(message: Message) -> Error {
    Error::new(Code::InvalidFile, message)
}

/// For a file that could be read in more than one way. The message names the parameter that settles it.
pub fn ambiguous(message: Message) -> Error {
    Error::new(Code::AmbiguousFile, message)
}

/// For a library's failure to decode. Its own words are in English alone, so they go to the log.
pub fn unreadable(cause: impl Display) -> Error {
    tracing::info!(%cause, "a file could not be decoded");
    invalid(message!(
        file_damaged,
        "the file is damaged or cut short; get it again",
        "o arquivo está danificado ou truncado; obtenha-o de novo",
    ))
}

/// Places any error on a line of the file.
pub fn on_line(line: usize) -> impl Fn(Error) -> Error {
    move |error| {
        let code =
            if matches!(error.code, Code::AmbiguousFile | Code::TooLarge) { error.code } else { Code::InvalidFile };
        let place = message!(file_line, "line {line}", "linha {line}", line);
        Error { code, pointer: None, ..error.about(place).on_line(line) }
    }
}

pub fn side_by_side() -> Error {
    invalid(message!(
        tables_side_by_side,
        "the sheet has several tables side by side; put them one under the other, with one header",
        "a aba tem várias tabelas lado a lado; coloque-as uma sob a outra, com um só cabeçalho",
    ))
}
