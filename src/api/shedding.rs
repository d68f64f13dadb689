//! Refuses work that the service has no room for. A request takes a place only once it has arrived whole, so one that
//! stalls holds none.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use cerne_engine::error::{Code, Error};
use cerne_engine::message;
use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter};
use tokio::sync::{AcquireError, OwnedSemaphorePermit, Semaphore};

use super::body::{Received, SizeLimit};
use super::problem::Result;
use super::requests::route_of;
use crate::limits::Limits;
use crate::service::{Service, Shares};

/// How long a request may wait for room.
const PATIENCE: Duration = Duration::from_secs(5);

/// Large bodies have places of their own, so that they can fill neither the memory nor the places of small ones.
pub struct Room {
    rate: DefaultKeyedRateLimiter<String>,
    small: Places,
    large: Places,
    /// What each key's bodies may take on disk until they are answered.
    megabytes: Shares,
}

/// One key may have half of them.
struct Places {
    all: Arc<Semaphore>,
    shares: Shares,
}

impl Places {
    fn new(count: u16) -> Self {
        Self { all: Arc::new(Semaphore::new(count.into())), shares: Shares::of(usize::from(count) / 2) }
    }

    async fn take(&self, key: Option<&str>) -> Result<Vec<OwnedSemaphorePermit>, AcquireError> {
        let mut permits = Vec::new();
        for places in key.map(|key| self.shares.for_key(key)).into_iter().chain([self.all.clone()]) {
            permits.push(places.acquire_owned().await?);
        }
        Ok(permits)
    }
}

impl Room {
    pub fn new(limits: &Limits) -> Arc<Self> {
        let largest_mb = limits.max_file_mb.max(limits.max_body_mb).min(1 << 30);
        Arc::new(Self {
            rate: RateLimiter::keyed(Quota::per_second(limits.max_requests_per_second)),
            small: Places::new(limits.max_in_flight),
            large: Places::new(limits.max_large_bodies),
            megabytes: Shares::of(usize::from(limits.max_large_bodies).div_ceil(2) * largest_mb),
        })
    }
}

pub async fn make_room(State(room): State<Arc<Room>>, mut request: Request, next: Next) -> Result<Response> {
    let Some(service) = request.extensions().get::<Service>().cloned() else { return Ok(next.run(request).await) };
    if room.rate.check_key(&service.caller_name().into()).is_err() {
        let message = message!(
            key_over_rate_limit,
            "this key is over {limit} requests a second; slow down, or start the service with a higher --max-requests-per-second",
            "esta chave passou de {limit} requisições por segundo; reduza o ritmo, ou inicie o serviço com um --max-requests-per-second maior",
            limit = service.limits.max_requests_per_second.get(),
        );
        return Err(Error::new(Code::RateLimited, message).into());
    }
    let limit = SizeLimit::of_route(route_of(&request), &service.limits);
    let time = Duration::from_secs(service.limits.max_read_seconds.into());
    let body = std::mem::take(request.body_mut());
    let mut held_megabytes = Vec::new();
    let megabytes = (room.megabytes.for_key(service.caller_name()), &mut held_megabytes);
    let received = Received::of(body, request.headers(), limit, time, megabytes).await?;

    let places = if received.is_large() { &room.large } else { &room.small };
    let Ok(Ok(_place)) = tokio::time::timeout(PATIENCE, places.take(service.key_name())).await else {
        let message = message!(
            service_full,
            "the service is full; send the request again shortly",
            "o serviço está sobrecarregado; envie a requisição de novo em instantes",
        );
        return Err(Error::new(Code::Overloaded, message).into());
    };
    received.hand_over(&mut request, limit).await?;
    Ok(next.run(request).await)
}
