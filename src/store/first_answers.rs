//! The first answer to each request that came with an `Idempotency-Key`.

use cerne_engine::error::{Code, Error};
use cerne_engine::message;
use sqlx::PgConnection;
use uuid::Uuid;

use super::{Result, Store};

pub struct RequestKey {
    /// Each caller has keys of its own.
    pub author: String,
    pub key: String,
    /// A digest of the request.
    pub request: Vec<u8>,
}

pub enum Answer {
    Run(Uuid),
    Job(Uuid),
    /// Of a write, as JSON.
    Receipt(String),
}

impl RequestKey {
    /// Of two requests that race with one key, the second fails here, and so its transaction stores nothing.
    pub(super) async fn record(&self, connection: &mut PgConnection, answer: Answer) -> Result<()> {
        let (run, job, receipt) = match answer {
            Answer::Run(id) => (Some(id), None, None),
            Answer::Job(id) => (None, Some(id), None),
            Answer::Receipt(text) => (None, None, Some(text)),
        };
        let sql = "INSERT INTO first_answers (author, key, request, run, job, receipt) VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING";
        let query =
            sqlx::query(sql).bind(&self.author).bind(&self.key).bind(&self.request).bind(run).bind(job).bind(receipt);
        if query.execute(connection).await?.rows_affected() == 1 {
            return Ok(());
        }
        let message = message!(
            idempotency_key_just_used,
            "a request with this `Idempotency-Key` has just been answered; send it again for that answer",
            "uma requisição com esta `Idempotency-Key` acaba de ser respondida; reenvie-a para obter essa resposta",
        );
        Err(Error::new(Code::Conflict, message).into())
    }
}

impl Store {
    /// The digest of the request that first used a key, and its answer.
    pub async fn first_answer(&self, key: &RequestKey) -> Result<Option<(Vec<u8>, Answer)>> {
        type Row = (Vec<u8>, Option<Uuid>, Option<Uuid>, Option<String>);
        let sql = "SELECT request, run, job, receipt FROM first_answers WHERE author = $1 AND key = $2";
        let row: Option<Row> = sqlx::query_as(sql).bind(&key.author).bind(&key.key).fetch_optional(&self.pool).await?;
        Ok(row.and_then(|(request, run, job, receipt)| {
            Some((request, run.map(Answer::Run).or(job.map(Answer::Job)).or(receipt.map(Answer::Receipt))?))
        }))
    }
}
