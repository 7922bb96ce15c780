//! `leaps serve`, driven as a program in another language would drive it.

use leaps_tests::Sandbox;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};

struct Server {
    child: Child,
    replies: BufReader<ChildStdout>,
}

impl Server {
    fn start(sandbox: &Sandbox) -> Server {
        let mut command = sandbox.command(["serve"]);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        Server { replies: BufReader::new(child.stdout.take().unwrap()), child }
    }

    fn open(sandbox: &Sandbox, strategy: &str) -> Server {
        let mut server = Server::start(sandbox);
        server.call(opening(strategy));
        server
    }

    fn send(&mut self, line: &[u8]) -> Value {
        self.child.stdin.as_mut().unwrap().write_all(&[line, b"\n"].concat()).unwrap();
        let mut reply = String::new();
        self.replies.read_line(&mut reply).unwrap();
        serde_json::from_str(&reply).unwrap()
    }

    #[track_caller]
    fn call(&mut self, request: Value) -> Value {
        let reply = self.send(request.to_string().as_bytes());
        assert_eq!([&reply["ok"], &reply["version"]], [&json!(true), &json!(1)], "{reply}");
        reply
    }

    fn ask(&mut self, count: usize) -> Vec<Value> {
        self.call(json!({"op": "ask", "count": count}))["tasks"].as_array().unwrap().clone()
    }

    /// Reports the time, or the cap where it would have stopped the run. Level 3 is the fastest.
    fn tell(&mut self, task: &Value) -> Value {
        let size: f64 = task["instance"].as_str().unwrap().parse().unwrap();
        let seconds = size * (1.0 + (task["params"]["level"].as_f64().unwrap() - 3.0).abs());
        let seconds = seconds.min(task["cap"].as_f64().unwrap());
        self.call(json!({"op": "tell", "task": task["task"], "seconds": seconds}))
    }

    /// The result, and the most tasks that were out at once.
    fn finish(&mut self) -> (Value, usize) {
        let mut most = 0;
        while let tasks @ [_, ..] = &self.ask(4)[..] {
            most = most.max(tasks.len());
            tasks.iter().rev().for_each(|task| drop(self.tell(task)));
        }
        (self.call(json!({"op": "status"}))["result"].take(), most)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn opening(strategy: &str) -> Value {
    json!({"op": "open", "version": 1, "state": "job", "scenario": {
        "space": {"text": "level [1, 4] [1]i"},
        "instances": {"names": ["0.010", "0.012", "0.015"], "holdout": null},
        "search": {"strategy": strategy, "epsilon": 0.3, "kappa0": 0.005},
        "limits": {"cutoff": 1, "workers": 1},
    }})
}

#[test]
fn every_strategy_finds_the_fastest_with_several_tasks_out() {
    for strategy in ["leaps-and-bounds", "audit", "explore", "procrastination", "exhaustive"] {
        let sandbox = Sandbox::new();
        let (result, most) = Server::open(&sandbox, strategy).finish();
        assert_eq!(
            [&result["state"], &result["best"]["params"]["level"]],
            ["certified", "3"],
            "{result}"
        );
        assert!(most > 1, "{strategy}");
        assert_eq!(sandbox.status("job")["best"], result["best"]);
    }
}

#[test]
fn a_task_can_be_told_after_a_kill_and_counts_once() {
    let sandbox = Sandbox::new();
    let mut server = Server::open(&sandbox, "exhaustive");
    let tasks = server.ask(3);
    assert_eq!(server.tell(&tasks[0])["new"], true);
    drop(server);
    let mut server = Server::open(&sandbox, "exhaustive");
    assert_eq!([0, 1, 1].map(|at| server.tell(&tasks[at])["new"].take()), [false, true, false]);
    assert_eq!(server.finish().0["slices"], 12);
}

#[test]
fn a_bad_line_gets_an_error_and_loses_nothing() {
    let sandbox = Sandbox::new();
    let mut server = Server::start(&sandbox);
    let refused = |server: &mut Server, line: &[u8], expected: &str| {
        let reply = server.send(line);
        assert!(
            reply["ok"] == false && reply["error"].as_str().unwrap().contains(expected),
            "{reply}"
        );
    };
    let open = opening("exhaustive").to_string();
    refused(&mut server, br#"{"op": "ask"}"#, "send `open` first");
    refused(&mut server, open.replace("\"version\":1", "\"version\":2").as_bytes(), "version 1");
    refused(&mut server, open.replace("epsilon", "epsilom").as_bytes(), "did you mean `epsilon`");
    server.call(opening("exhaustive"));
    let task = server.ask(1).remove(0);
    let tell = |rest: &str| format!(r#"{{"op": "tell", "task": {}{rest}}}"#, task["task"]);
    for (line, expected) in [
        (b"\xff\0{".to_vec(), "no JSON object"),
        (b"[1]".to_vec(), "no JSON object"),
        (b"[".repeat(100_000), "no JSON object"),
        (br#"{"op": "quit"}"#.to_vec(), "unknown variant `quit`"),
        (br#"{"op": "ask", "count": 0}"#.to_vec(), "`count` must be"),
        (open.into_bytes(), "open already"),
        (tell("").into(), "needs `seconds`"),
        (tell(r#", "seconds": -1"#).into(), "from 0"),
        (tell(r#", "secs": 1"#).into(), "unknown field `secs`"),
        (tell(r#", "seconds": 1"#).replace("-0-", "-1-").into(), "no task of this job"),
    ] {
        refused(&mut server, &line, expected);
    }
    assert_eq!(server.send(br#"{"op": "nothing", "id": [7]}"#)["id"], json!([7]));
    assert_eq!(server.tell(&task)["new"], true);
    assert_eq!(server.finish().0["slices"], 12);
}

#[test]
fn a_wrong_answer_disqualifies_and_an_abandoned_task_comes_again() {
    let sandbox = Sandbox::new();
    let mut server = Server::open(&sandbox, "exhaustive");
    let tasks = server.ask(12);
    for task in &tasks {
        let outcome = if task["params"]["level"] == 3 { "wrong" } else { "abandoned" };
        server.call(json!({"op": "tell", "task": task["task"], "outcome": outcome}));
    }
    let (result, _) = server.finish();
    assert_eq!([&result["state"], &result["best"]["params"]["level"]], ["certified", "2"]);
    assert_eq!(result["disqualified"].as_array().unwrap().len(), 1);
}

#[test]
fn every_mutated_line_gets_one_reply() {
    use rand::{Rng, SeedableRng};
    const SIGNS: &[u8] = b"{}[]:,\"\\ -.019eE\xff";
    let (sandbox, mut rng) = (Sandbox::new(), rand_chacha::ChaCha8Rng::seed_from_u64(1));
    let mut server = Server::open(&sandbox, "exhaustive");
    let task = server.ask(1).remove(0);
    let tell = json!({"op": "tell", "task": task["task"], "outcome": "abandoned", "seconds": 0.5});
    for request in [tell, json!({"op": "status", "id": 1}), opening("audit")] {
        for _ in 0..500 {
            let mut line = request.to_string().into_bytes();
            let at = rng.random_range(0..line.len());
            line[at] = SIGNS[rng.random_range(0..SIGNS.len())];
            assert!(server.send(&line)["ok"].is_boolean());
        }
    }
    server.call(json!({"op": "tell", "task": task["task"], "outcome": "abandoned"}));
    assert_eq!(server.finish().0["slices"], 12);
}

#[test]
fn a_wrong_answer_counts_after_the_run_was_told_as_finished() {
    for strategy in ["exhaustive", "audit", "explore", "leaps-and-bounds", "procrastination"] {
        let sandbox = Sandbox::new();
        let mut server = Server::open(&sandbox, strategy);
        let wrong = |task: &Value| json!({"op": "tell", "task": task["task"], "outcome": "wrong"});
        let mut other = None;
        let fastest = loop {
            let task = server.ask(1).remove(0);
            if task["params"]["level"] == 3 {
                break task;
            }
            server.tell(&task);
            other = Some(task);
        };
        server.call(
            json!({"op": "tell", "task": fastest["task"], "seconds": 0.01, "outcome": "finished"}),
        );
        assert_eq!(server.call(wrong(&fastest))["new"], true, "{strategy}");
        drop(server);
        let mut server = Server::open(&sandbox, strategy);
        assert_eq!(server.call(wrong(&fastest))["new"], false, "{strategy}");
        let (result, _) = server.finish();
        assert!(
            result["state"] == "certified" && result["best"]["params"]["level"] != "3",
            "{result}"
        );
        if let Some(task) = other {
            let reply = server.send(wrong(&task).to_string().as_bytes());
            assert!(reply["error"].as_str().unwrap().contains("has ended"), "{reply}");
        }
    }
}

#[test]
fn failed_runs_are_asked_for_again_if_the_opening_says_so() {
    let sandbox = Sandbox::new();
    let mut server = Server::open(&sandbox, "exhaustive");
    for task in &server.ask(12) {
        let outcome = if task["params"]["level"] == 3 { "failed" } else { "abandoned" };
        server.call(json!({"op": "tell", "task": task["task"], "outcome": outcome}));
    }
    assert_eq!(server.finish().0["best"]["params"]["level"], "2");
    drop(server);
    let refused = sandbox.leaps("resume job --retry-failed").exits(2).says("`retry_failed`");
    assert!(!refused.stderr.contains("Taking back"));
    let (mut server, mut request) = (Server::start(&sandbox), opening("exhaustive"));
    request["retry_failed"] = true.into();
    assert_eq!(server.call(request)["done"], false);
    assert_eq!(server.finish().0["best"]["params"]["level"], "3");
}
