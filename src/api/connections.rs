//! Accepting connections. One that does not send a request's headers in time is closed, as is one that stays idle.

use std::pin::pin;
use std::time::Duration;

use axum::Router;
use axum::serve::Listener;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;

/// Serves until `stop`, and then until the requests in flight are answered.
pub async fn serve(mut listener: TcpListener, router: Router, header_time: Duration, stop: impl Future<Output = ()>) {
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(header_time);
    let connections = GracefulShutdown::new();
    let mut stop = pin!(stop);
    loop {
        // This way of accepting waits and tries again when the process is out of file descriptors.
        let (socket, _) = tokio::select! {
            accepted = Listener::accept(&mut listener) => accepted,
            () = &mut stop => break,
        };
        _ = socket.set_nodelay(true);
        tokio::spawn(
            connections.watch(http.serve_connection(TokioIo::new(socket), TowerToHyperService::new(router.clone()))),
        );
    }
    drop(listener);
    connections.shutdown().await;
}
