//! Runs work on a thread of its own, so that Python's goes on, hears Ctrl-C, and never meets a panic.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;
use wshex::Error;

use crate::errors;

/// That of a main thread, which the limits on nesting are made for.
const STACK: usize = 8 << 20;
const SIGNAL_CHECK: Duration = Duration::from_millis(50);

enum Message<T> {
    Item(T),
    Failed(Error),
    Panicked(String),
}

/// The work's end of the channel. Sending waits while Python is behind, and fails once that has lost interest.
pub struct Outbox<T> {
    sender: SyncSender<Message<T>>,
    is_dropped: Arc<AtomicBool>,
}

impl<T> Outbox<T> {
    pub fn send(&self, item: T) -> io::Result<()> {
        self.sender.send(Message::Item(item)).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    pub fn is_unheard(&self) -> bool {
        self.is_dropped.load(Ordering::Relaxed)
    }
}

/// Python's end. Dropping it stops the work.
pub struct Worker<T> {
    receiver: Mutex<Receiver<Message<T>>>,
    /// A forked child has the channel, but not the thread that fills it.
    process: u32,
    is_dropped: Arc<AtomicBool>,
}

impl<T: Send + 'static> Worker<T> {
    pub fn spawn(work: impl FnOnce(&Outbox<T>) -> Result<(), Error> + Send + 'static) -> io::Result<Self> {
        let ((sender, receiver), is_dropped) = (mpsc::sync_channel(8), Arc::<AtomicBool>::default());
        let outbox = Outbox { sender, is_dropped: is_dropped.clone() };
        std::thread::Builder::new().name("wshex".into()).stack_size(STACK).spawn(move || {
            _ = outbox.sender.send(match catch_unwind(AssertUnwindSafe(|| work(&outbox))) {
                Ok(Ok(())) => return,
                Ok(Err(error)) => Message::Failed(error),
                Err(panic) => {
                    let text = panic
                        .downcast_ref::<String>()
                        .map(String::as_str)
                        .or(panic.downcast_ref::<&str>().copied());
                    Message::Panicked(format!("a fault in wshex itself: {}", text.unwrap_or("a panic")))
                }
            });
        })?;
        Ok(Self { receiver: Mutex::new(receiver), process: std::process::id(), is_dropped })
    }

    /// `None` once the work is done.
    pub fn next(&self, py: Python<'_>) -> PyResult<Option<T>> {
        if self.process != std::process::id() {
            return Err(errors::named(
                py,
                "UsageError",
                "a run can be read only in the process that started it",
            ));
        }
        loop {
            match py.detach(|| {
                self.receiver.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(SIGNAL_CHECK)
            }) {
                Ok(Message::Item(item)) => return Ok(Some(item)),
                Ok(Message::Failed(error)) => return Err(errors::raised(py, error)),
                Ok(Message::Panicked(message)) => return Err(errors::named(py, "Error", &message)),
                Err(RecvTimeoutError::Disconnected) => return Ok(None),
                Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            }
        }
    }
}

impl<T> Drop for Worker<T> {
    fn drop(&mut self) {
        self.is_dropped.store(true, Ordering::Relaxed);
    }
}

/// For work with one result.
pub fn wait_for<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let worker = Worker::spawn(|outbox| Ok(outbox.send(work()?)?))?;
    worker.next(py)?.ok_or_else(|| errors::named(py, "Error", "the work ended without a result"))
}
