//! Messages as bytes. `lsp_server`'s own reader trusts any length, and gives up at the first bad message.

use std::io::{self, BufRead, BufReader, Read, Write};

use crossbeam_channel::Sender;
use lsp_server::{ErrorCode, Message};
use serde_json::{Value, json};

/// Room for the largest schema, with escapes.
const LONGEST_BODY: u64 = 256 << 20;
const LONGEST_HEADER: u64 = 8 << 10;

pub(super) enum Packet {
    Message(Message),
    /// What is no message: on its way in as the reason, and on its way out as an error.
    Refusal {
        id: Value,
        code: ErrorCode,
        message: String,
    },
}

fn refusal(id: Value, code: ErrorCode, message: impl Into<String>) -> Packet {
    Packet::Refusal { id, code, message: message.into() }
}

/// Sends what the input holds, up to `exit`.
pub(super) fn read_all(input: impl Read, sender: &Sender<io::Result<Packet>>) {
    let mut input = BufReader::new(input);
    while let Some(packet) = read(&mut input).transpose() {
        let is_last = match &packet {
            Ok(Packet::Message(Message::Notification(notification))) => notification.method == "exit",
            Ok(_) => false,
            Err(_) => true,
        };
        if sender.send(packet).is_err() || is_last {
            return;
        }
    }
}

/// `None` at the end of the input.
fn read(input: &mut impl BufRead) -> io::Result<Option<Packet>> {
    let mut length: Option<u64> = None;
    let mut has_headers = false;
    loop {
        let mut line = Vec::new();
        if input.take(LONGEST_HEADER).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line).trim().to_ascii_lowercase();
        if line.is_empty() && has_headers {
            break;
        }
        has_headers |= !line.is_empty();
        // After a message without a length, its body stands before the next header.
        if let Some((_, number)) = line.rsplit_once("content-length:") {
            length = number.trim().parse().ok();
        }
    }
    let Some(length) = length.filter(|&length| length <= LONGEST_BODY) else {
        let message = format!("a message needs a Content-Length of at most {LONGEST_BODY}");
        return Ok(Some(refusal(Value::Null, ErrorCode::ParseError, message)));
    };
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body)?;
    if (body.len() as u64) < length {
        return Ok(None);
    }
    Ok(Some(parse(&body)))
}

fn parse(body: &[u8]) -> Packet {
    let json: Value = match serde_json::from_slice(body) {
        Ok(json) => json,
        Err(error) => {
            return refusal(Value::Null, ErrorCode::ParseError, format!("this is not JSON: {error}"));
        }
    };
    let id = json.get("id").filter(|id| id.is_number() || id.is_string()).cloned().unwrap_or_default();
    let is_object = json.is_object();
    match serde_json::from_value(json) {
        Ok(Message::Notification(_)) if !id.is_null() => {
            refusal(id, ErrorCode::InvalidRequest, "an id is a string, or an integer of 32 bits")
        }
        Ok(message) if is_object => Packet::Message(message),
        _ => refusal(id, ErrorCode::InvalidRequest, "this is no request, response or notification"),
    }
}

pub(super) fn write(output: &mut impl Write, packet: Packet) -> io::Result<()> {
    match packet {
        Packet::Message(message) => message.write(output),
        // A `Response` cannot have null for its id.
        Packet::Refusal { id, code, message } => {
            let error = json!({"code": code as i32, "message": message});
            let body = json!({"jsonrpc": "2.0", "id": id, "error": error}).to_string();
            write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
            output.flush()
        }
    }
}
