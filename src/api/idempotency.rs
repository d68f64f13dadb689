//! `Idempotency-Key`: a POST that is repeated gets its first answer, and makes nothing new.

use std::io::{BufRead, BufReader, Read};

use axum::extract::Request;
use axum::http::{Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use cerne_engine::error::Error;
use cerne_engine::message;
use sha2::{Digest, Sha256};

use super::body::peek_body;
use super::extract::{JsonText, prefers_job};
use super::headers::multipart_boundary;
use super::jobs::accepted;
use super::problem::Result;
use crate::service::Service;
use crate::store::Answer;

const LONGEST_KEY: usize = 255;

pub async fn answer_once(mut request: Request, next: Next) -> Result<Response> {
    let given = request.headers().get("idempotency-key").filter(|_| request.method() == Method::POST);
    let Some((key, service)) = given.zip(request.extensions().get::<Service>()) else {
        return Ok(next.run(request).await);
    };
    let Some(key) = key.to_str().ok().filter(|key| (1..=LONGEST_KEY).contains(&key.len())) else {
        return Err(Error::invalid(message!(
            idempotency_key_invalid,
            "`Idempotency-Key` must be 1 to {longest} ASCII characters; use a UUID",
            "`Idempotency-Key` deve ter de 1 a {longest} caracteres ASCII; use um UUID",
            longest = LONGEST_KEY,
        ))
        .into());
    };
    let service = service.clone().with_request_key(key.into(), digest_of(&request)?);
    if let Some(first) = first_answer(&service).await? {
        return Ok(first);
    }
    request.extensions_mut().insert(service.clone());
    let response = next.run(request).await;
    // A request that raced this one may have been answered meanwhile.
    if response.status() == StatusCode::CONFLICT
        && let Some(first) = first_answer(&service).await?
    {
        return Ok(first);
    }
    Ok(response)
}

fn digest_of(request: &Request) -> Result<Vec<u8>> {
    let mut digest = Sha256::new().chain_update(format!("{} {}\n", request.uri(), prefers_job(request.headers())));
    // Clients draw a new boundary each time that they send the same parts, so its lines are left out.
    let delimiter = multipart_boundary(request.headers()).map(|boundary| format!("--{boundary}"));
    peek_body(request, |content| {
        let mut lines = BufReader::new(content);
        let mut line = Vec::new();
        while lines.by_ref().take(1 << 16).read_until(b'\n', &mut line)? > 0 {
            if !delimiter.as_ref().is_some_and(|delimiter| line.starts_with(delimiter.as_bytes())) {
                digest.update(&line);
            }
            line.clear();
        }
        Ok(())
    })?;
    Ok(digest.finalize().to_vec())
}

async fn first_answer(service: &Service) -> Result<Option<Response>> {
    let answer = match service.first_answer().await? {
        None => return Ok(None),
        Some(Answer::Run(id)) => JsonText(service.reply_of(id).await?).into_response(),
        Some(Answer::Job(id)) => accepted(service.job(id).await?),
        Some(Answer::Receipt(receipt)) => JsonText(receipt).into_response(),
    };
    Ok(Some(([("idempotent-replayed", "true")], answer).into_response()))
}
