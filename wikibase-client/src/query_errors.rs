//! The ways in which SPARQL endpoints say that a query has failed.

use crate::Error;
use crate::reply::{Reply, quoted};

const BLAZEGRAPH_TIMEOUT: &str = "TimeoutException";
/// It begins a line after the results so far. QLever's own message follows that line.
const QLEVER_ERROR: &str = "!!!!>># An error has occurred";
const ADVICE: &str = "narrow it, or add a LIMIT";

/// Whether an error status means that the query took too long, and so would again.
pub(crate) fn is_timeout(reply: &Reply) -> bool {
    match reply.status {
        504 => true,
        // Without an exception, it asks for a pause.
        429 => reply.exception().is_some(),
        500.. => String::from_utf8_lossy(&reply.body).contains(BLAZEGRAPH_TIMEOUT),
        _ => false,
    }
}

pub(crate) fn timeout(host: &str, reply: &Reply) -> Error {
    let detail = quoted(&reply.exception().unwrap_or_default());
    Error::new(format_args!("the query timed out at {host} (HTTP {}{detail}); {ADVICE}", reply.status))
}

/// Says why a reply of status 200 holds no results.
pub(crate) fn unreadable(host: &str, reply: &Reply, error: &serde_json::Error) -> Error {
    let text = String::from_utf8_lossy(&reply.body);
    let cause = if let Some((_, notice)) = text.rsplit_once(QLEVER_ERROR) {
        let message = notice.split_once('\n').map_or(notice, |(_, message)| message);
        format!("breaks off with an error{}", quoted(message))
    } else if text.contains(BLAZEGRAPH_TIMEOUT) {
        format!("breaks off, as the query timed out; {ADVICE}")
    } else if let Some(exception) = reply.exception() {
        format!("is an error{}", quoted(&exception))
    } else if reply.cut.is_some() || error.is_eof() {
        format!("breaks off before its end{}", quoted(reply.cut.as_deref().unwrap_or_default()))
    } else {
        format!("is no table of results: {error}")
    };
    Error::new(format_args!("the reply of {host} {cause}"))
}
