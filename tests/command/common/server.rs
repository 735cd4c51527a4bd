//! A server on loopback whose replies are bytes, and may break off.

use std::io::Write;
use std::net::TcpListener;

use super::wiki::{Request, read};

#[derive(Default)]
pub struct Answer {
    /// With 0, the connection is closed without a word.
    pub status: u16,
    pub headers: Vec<(&'static str, String)>,
    pub body: Vec<u8>,
    /// How much of the body is sent, if not all.
    pub cut_at: Option<usize>,
    /// Whether the connection then stays open, and silent.
    pub stalls: bool,
}

impl Request {
    pub fn is_head(&self) -> bool {
        self.head.starts_with("HEAD")
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.head.lines().filter_map(|line| line.split_once(": "));
        headers.find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }
}

impl Answer {
    pub fn status(status: u16) -> Self {
        Self { status, ..Self::default() }
    }

    pub fn ok(body: impl Into<Vec<u8>>) -> Self {
        Self { body: body.into(), ..Self::status(200) }
    }

    /// As a web server gives a file, of which a range may be asked for.
    pub fn file(request: &Request, content: &[u8]) -> Self {
        let tag = format!("\"{:x}\"", md5::compute(content));
        let mut answer = Self::ok(content);
        if let Some(range) = request.header("range")
            && request.header("if-range").is_none_or(|asked| asked == tag)
        {
            let start: usize = range.trim_start_matches("bytes=").trim_end_matches('-').parse().unwrap();
            answer = Self { status: 206, ..Self::ok(&content[start..]) };
            answer
                .headers
                .push(("Content-Range", format!("bytes {start}-{}/{}", content.len() - 1, content.len())));
        }
        answer.headers.push(("ETag", tag));
        answer
    }
}

/// Returns its address.
pub fn serve(mut answer: impl FnMut(&Request) -> Answer + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let mut stalled = Vec::new();
        for mut stream in listener.incoming().flatten() {
            let Some(request) = read(&stream) else { continue };
            let Answer { status, headers, body, cut_at, stalls } = answer(&request);
            if status == 0 {
                continue;
            }
            let headers: String =
                headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
            let head = format!(
                "HTTP/1.1 {status} X\r\n{headers}Content-Length: {}\r\nConnection: close\r\n\r\n",
                body.len()
            );
            let length = if request.is_head() { 0 } else { cut_at.unwrap_or(usize::MAX).min(body.len()) };
            _ = stream.write_all(&[head.as_bytes(), &body[..length]].concat());
            if stalls {
                stalled.push(stream);
            }
        }
    });
    url
}
