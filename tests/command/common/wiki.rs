//! A Wikibase on loopback, which answers as the real ones are documented to.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use serde_json::{Map, Value, json};

#[derive(Clone, Debug)]
pub struct Request {
    pub path: String,
    pub parameters: HashMap<String, String>,
    pub user_agent: String,
    /// The request line and the headers.
    pub head: String,
}

pub struct Reply(pub u16, pub Vec<(&'static str, String)>, pub String);

impl Reply {
    pub fn json(body: impl ToString) -> Self {
        Self(200, vec![("Content-Type", "application/json".into())], body.to_string())
    }

    pub fn text(kind: &str, body: &str) -> Self {
        Self(200, vec![("Content-Type", kind.into())], body.into())
    }
}

pub struct Wiki {
    pub url: String,
    log: Arc<Mutex<Vec<Request>>>,
}

impl Wiki {
    /// `special` sees each request first, with the number of those before it.
    pub fn start(
        entities: &[&str],
        special: impl Fn(&Request, usize) -> Option<Reply> + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (url, log) =
            (format!("http://{}", listener.local_addr().unwrap()), Arc::<Mutex<Vec<Request>>>::default());
        let entities: HashMap<String, String> = entities
            .iter()
            .map(|text| (text.split(' ').next().unwrap().to_owned(), text.to_string()))
            .collect();
        let (own_url, seen) = (url.clone(), log.clone());
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let Some(request) = read(&stream) else { continue };
                let number = seen.lock().unwrap().len();
                seen.lock().unwrap().push(request.clone());
                let Reply(status, headers, body) =
                    special(&request, number).unwrap_or_else(|| answer(&request, &entities, &own_url));
                let headers: String =
                    headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
                _ = write!(
                    stream,
                    "HTTP/1.1 {status} X\r\n{headers}Content-Length: {}\r\nConnection: close\r\n\r\n{body}",
                    body.len()
                );
            }
        });
        Self { url, log }
    }

    pub fn with(entities: &[&str]) -> Self {
        Self::start(entities, |_, _| None)
    }

    pub fn requests(&self) -> Vec<Request> {
        self.log.lock().unwrap().clone()
    }

    /// The `ids` of each request for whole entities.
    pub fn batches(&self) -> Vec<String> {
        self.requests()
            .into_iter()
            .filter(|request| !request.parameters.contains_key("props"))
            .filter_map(|mut request| request.parameters.remove("ids"))
            .collect()
    }
}

pub fn read(stream: &TcpStream) -> Option<Request> {
    let mut reader = BufReader::new(stream);
    let lines: Vec<String> =
        reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let header = |name: &str| {
        lines
            .iter()
            .filter_map(|line| line.split_once(": "))
            .find(|(own, _)| own.eq_ignore_ascii_case(name))
            .map(|(_, value)| value.to_owned())
    };
    let mut body = vec![0; header("content-length").map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut body).ok()?;
    let target = lines.first()?.split(' ').nth(1)?;
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let parameters = url::form_urlencoded::parse(query.as_bytes())
        .chain(url::form_urlencoded::parse(&body))
        .map(|(name, value)| (name.into(), value.into()))
        .collect();
    Some(Request {
        path: path.to_owned(),
        parameters,
        user_agent: header("user-agent")?,
        head: lines.join("\n"),
    })
}

/// An entity written `Q1 -> Q2` is a redirect.
fn answer(request: &Request, entities: &HashMap<String, String>, url: &str) -> Reply {
    let entity = |id: &str| {
        entities.get(id).map_or(json!({"id": id, "missing": ""}), |text| {
            serde_json::from_str::<Value>(&super::entity(text)).unwrap()
        })
    };
    let resolve = |id: &str| {
        entity(entities.get(id).and_then(|text| text.split_once(" -> ")).map_or(id, |(_, target)| target))
    };
    match request.parameters.get("ids").map(|ids| ids.split('|').collect::<Vec<_>>()) {
        _ if request.path != "/w/api.php" => Reply(404, Vec::new(), String::new()),
        None => Reply::json(
            json!({"query": {"general": {"wikibase-conceptbaseuri": "https://own.example/entity/", "wikibase-sparql": format!("{url}/sparql")}}}),
        ),
        Some(ids) if ids.len() > 50 => {
            Reply::json(json!({"error": {"code": "toomanyvalues", "info": "Too many"}}))
        }
        Some(ids) => match ids.iter().find(|id| id.starts_with('M')) {
            Some(id) => {
                Reply::json(json!({"error": {"code": "no-such-entity", "info": "No such entity", "id": id}}))
            }
            None => Reply::json(
                json!({"entities": ids.iter().map(|id| (id.to_string(), resolve(id))).collect::<Map<_, _>>(), "success": 1}),
            ),
        },
    }
}
