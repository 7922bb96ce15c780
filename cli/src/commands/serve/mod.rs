//! `leaps serve`: one JSON request a line on standard input, and one reply a line on standard output.

mod request;
mod session;

use super::parent_process::Parent;
use crate::terminal::error::{Error, Result, Status};
use crate::terminal::output;
use request::{Request, VERSION};
use serde_json::{Value, json};
use session::Session;
use std::io::{self, BufRead, Read};

/// The longest request, in bytes.
const MAX_LINE: u64 = 64 << 20;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    parent: Parent,
}

pub(crate) fn run(args: Args) -> Result<Status> {
    args.parent.follow()?;
    let mut session = Session::new(args.parent);
    let (mut input, mut line) = (io::stdin().lock(), Vec::new());
    let unreadable = |cause| Error::failed(format!("cannot read standard input: {cause}"));
    loop {
        line.clear();
        if input.by_ref().take(MAX_LINE).read_until(b'\n', &mut line).map_err(unreadable)? == 0 {
            return Ok(Status::Done);
        }
        let (id, request) = if line.len() as u64 == MAX_LINE && !line.ends_with(b"\n") {
            input.skip_until(b'\n').map_err(unreadable)?;
            (Value::Null, Err(Error::bad_input("this line is over the limit of 64 MiB")))
        } else if line.trim_ascii().is_empty() {
            continue;
        } else {
            Request::parse(&line)
        };
        let reply = reply(id, request.and_then(|request| session.answer(request)));
        output::stream(|out| writeln!(out, "{reply}"))?;
    }
}

fn reply(id: Value, answer: Result<Value>) -> Value {
    let mut reply = json!({"version": VERSION, "id": id, "ok": answer.is_ok()});
    let fields = answer.unwrap_or_else(|Error { status, message, hint }| {
        json!({"error": message, "hint": hint, "code": status as u8})
    });
    if let (Value::Object(reply), Value::Object(fields)) = (&mut reply, fields) {
        reply.extend(fields);
    }
    reply
}
