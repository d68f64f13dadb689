//! `/market-data/files` and `/market-data/descriptions`

use std::fmt::Display;
use std::io::Read;

use axum::Json;
use axum::body::Body;
use axum::extract::multipart::Field;
use axum::extract::{DefaultBodyLimit, FromRequest, Multipart, Request};
use cerne_engine::error::{Error, excerpt};
use cerne_engine::market::Name;
use cerne_engine::message;
use cerne_import::{Options, Source};
use futures_util::{StreamExt, stream};
use tempfile::SpooledTempFile;
use utoipa_axum::routes;

use super::Routes;
use super::body::{Received, append};
use super::extract::{Path, Query};
use super::headers::media_type;
use super::problem::Result;
use crate::service::Service;
use crate::service::descriptions::DescriptionList;
use crate::service::files::FileReceipt;
use crate::service::withdrawals::WithdrawalReceipt;

const MAX_PARTS: usize = 1000;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(import_files))
        .layer(DefaultBodyLimit::disable())
        .routes(routes!(list_descriptions))
        .routes(routes!(withdraw_description))
}

/// Import files
///
/// Prices, rates, curves or positions, as B3, ANBIMA, the Treasury, BCB, CVM, a vendor or a spreadsheet wrote them,
/// also inside zip or gzip. Send one file as the raw body, or several as multipart. The format is told from the
/// content. All or nothing; the reply says what was read, from which columns, and what was skipped.
#[utoipa::path(post, path = "/market-data/files", tag = "market data", params(Options),
    request_body(content(
        (Upload = "application/octet-stream", example = "Data;EXAMPLE\n15/04/2024;37,90\n16/04/2024;38,20\n"),
        (Uploads = "multipart/form-data"))),
    responses((status = OK, description = "What was read and stored.", body = FileReceipt)))]
async fn import_files(service: Service, Query(options): Query<Options>, request: Request) -> Result<Json<FileReceipt>> {
    let content = Received::take(&request).content;
    let files = if media_type(request.headers()) == "multipart/form-data" {
        spool_parts(request.map(|_| as_body(content))).await?
    } else {
        vec![Source::new(String::new(), content)?]
    };
    Ok(Json(service.import(files, options, |_, _| {}).await?))
}

/// List the saved descriptions of files
///
/// An import saves its parameters with `save_description`, and a later one uses them with `description`.
#[utoipa::path(get, path = "/market-data/descriptions", tag = "market data",
    responses((status = OK, description = "All of them.", body = DescriptionList,
        example = json!({"descriptions": [{"name": "broker", "parameters": {"quantity_column": "Net"}}]}))))]
async fn list_descriptions(service: Service) -> Result<Json<DescriptionList>> {
    Ok(Json(service.list_descriptions().await?))
}

/// Withdraw a saved description
///
/// What was imported with it stays.
#[utoipa::path(delete, path = "/market-data/descriptions/{name}", tag = "market data", params(("name" = Name, Path, example = "example")),
    responses((status = OK, description = "What was withdrawn.", body = WithdrawalReceipt)))]
async fn withdraw_description(service: Service, Path(name): Path<Name>) -> Result<Json<WithdrawalReceipt>> {
    Ok(Json(service.withdraw_description(name).await?))
}

fn as_body(mut content: SpooledTempFile) -> Body {
    let next_chunk = move || {
        let mut chunk = Vec::new();
        let count = tokio::task::block_in_place(|| content.by_ref().take(1 << 18).read_to_end(&mut chunk));
        count.map(|count| (count > 0).then_some(chunk)).transpose()
    };
    // The parser takes all the chunks that are ready, which would be the whole file if each did not wait its turn.
    // The first does not wait: the parser calls a body incomplete if its start and its end come in the same retry.
    let in_turn = |(index, chunk)| async move {
        if index > 0 {
            tokio::task::yield_now().await;
        }
        chunk
    };
    Body::from_stream(stream::iter(std::iter::from_fn(next_chunk).enumerate()).then(in_turn))
}

async fn spool_parts(request: Request) -> Result<Vec<Source>> {
    let mut parts = Multipart::from_request(request, &()).await.map_err(|error| unreadable(&error))?;
    let mut files = Vec::new();
    while let Some(part) = parts.next_field().await.map_err(|error| unreadable(&error))? {
        let field = part.name().unwrap_or_default();
        let is_file = part.file_name().is_some() || field.starts_with("file");
        if !is_file || files.len() == MAX_PARTS {
            let message = message!(
                part_is_no_file,
                "the part {field} is no file, or one too many; put options in the query",
                "a parte {field} não é um arquivo, ou passa do número permitido; ponha as opções nos parâmetros da URL",
                field = excerpt(field),
            );
            return Err(Error::invalid(message).into());
        }
        let name = part.file_name().unwrap_or_default().to_owned();
        files.push(spool(name, part).await?);
    }
    Ok(files)
}

fn unreadable(cause: &dyn Display) -> Error {
    Error::invalid(message!(
        unreadable_multipart,
        "the multipart body cannot be read ({cause}); send it again",
        "não foi possível ler o corpo multipart ({cause}); envie-o de novo",
        cause = cause.to_string(),
    ))
}

/// Large files go to disk, since a year of COTAHIST is bigger than the service should ever be.
async fn spool(name: String, mut part: Field<'_>) -> Result<Source> {
    let mut file = SpooledTempFile::new(256 << 10);
    while let Some(chunk) = part.chunk().await.map_err(|error| unreadable(&error))? {
        file = append(file, chunk).await?;
    }
    Ok(Source::new(name, file)?)
}

/// A file's bytes.
#[derive(utoipa::ToSchema)]
#[schema(value_type = String, format = Binary)]
#[expect(dead_code, reason = "it only describes the body")]
pub struct Upload(Vec<u8>);

#[derive(utoipa::ToSchema)]
#[expect(dead_code, reason = "it only describes the body")]
struct Uploads {
    file: Vec<Upload>,
}
