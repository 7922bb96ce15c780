//! The coordinator against workers that recite a script. Real workers are tested end to end.

use super::cluster::{Cluster, Node};
use super::executor::Remote;
use super::protocol::{self, FromWorker};
use crate::exec::contract::{Ending, Executor, Order, Report};
use crate::exec::error::ExecError;
use crate::job::{Config, ConfigId, Cpu, Instance, InstanceId, Job, Pair};
use crate::runs::log::ProcessId;
use std::fs;
use std::process::Command;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};
use tempfile::TempDir;

/// Nodes that say whatever is appended to their files, until their input ends.
struct Stage {
    remote: Remote,
    folder: TempDir,
    reports: Vec<Report>,
}

impl Stage {
    fn new(nodes: usize, adjust: impl FnOnce(&mut Cluster)) -> Stage {
        let folder = tempfile::tempdir().unwrap();
        let node = |index: usize| {
            let lines = folder.path().join(index.to_string());
            fs::write(&lines, "a launcher's own line\n").unwrap();
            let mut command = Command::new("sh");
            let recite = "tail -s 0.02 -n +1 -f \"$0\" --pid=$$ & cat > /dev/null";
            command.args(["-c", recite]).arg(lines);
            Node::new(format!("n{index}"), command)
        };
        let mut cluster = Cluster::new((0..nodes).map(node).collect());
        adjust(&mut cluster);
        let job = Job::new(vec![Config::default()], vec![Instance::new("x")]);
        let processor = Arc::new(OnceLock::from("Zen".to_owned()));
        let mut remote = Remote::new(&job, folder.path(), cluster, processor);
        remote.recover().unwrap();
        Stage { remote, folder, reports: Vec::new() }
    }

    fn say_line(&self, node: usize, line: &[u8]) {
        let file = fs::File::options().append(true).open(self.folder.path().join(node.to_string()));
        std::io::Write::write_all(&mut file.unwrap(), line).unwrap();
    }

    fn say(&self, node: usize, message: FromWorker) {
        self.say_line(node, &protocol::line(&message));
    }

    fn join(&self, node: usize, processor: &str) {
        self.say(node, FromWorker::Ready { cores: 1, processor: processor.to_owned() });
    }

    fn until(&mut self, condition: impl Fn(&Stage) -> bool) -> Result<(), ExecError> {
        let began = Instant::now();
        while !condition(self) {
            assert!(began.elapsed() < Duration::from_secs(60), "it never happened");
            self.remote.wait(Duration::from_millis(20), &mut self.reports)?;
        }
        Ok(())
    }
}

fn order(serial: u64, resume_from: Option<Cpu>) -> Order {
    let pair = Pair { config: ConfigId(0), instance: InstanceId(0) };
    Order {
        process: ProcessId { leg: 1, serial },
        pair,
        resume_from,
        cap: Cpu::MAX,
        ends_at_cap: false,
    }
}

fn report(serial: u64, ending: Ending) -> Report {
    let Order { process, pair, .. } = order(serial, None);
    Report { process, pair, cpu: Cpu::from_secs(1.0), ending }
}

#[test]
fn a_resumption_waits_for_its_own_node_and_leaves_the_other_free() {
    let mut stage = Stage::new(2, |_| {});
    stage.join(0, "Zen");
    stage.until(|stage| stage.remote.has_room()).unwrap();
    stage.remote.dispatch(order(1, None)).unwrap();
    stage.say(0, FromWorker::Report(report(1, Ending::Suspended { memory: 1 })));
    stage.until(|stage| stage.reports.len() == 1).unwrap();
    stage.remote.dispatch(order(2, None)).unwrap();
    assert!(!stage.remote.has_room());

    stage.join(1, "Zen");
    stage.until(|stage| stage.remote.workers() == 2).unwrap();
    stage.remote.dispatch(order(1, Some(Cpu::from_secs(1.0)))).unwrap();
    assert!(stage.remote.has_room());
    stage.remote.dispatch(order(3, None)).unwrap();
    assert!(!stage.remote.has_room());

    stage.reports.clear();
    stage.say(0, FromWorker::NodeFault("its disk is full".to_owned()));
    stage.until(|stage| !stage.reports.is_empty()).unwrap();
    stage.reports.sort_by_key(|report| report.process);
    let never_heard_of = Report { cpu: Cpu::ZERO, ..report(2, Ending::Lost) };
    assert_eq!(stage.reports, [report(1, Ending::Lost), never_heard_of]);
}

#[test]
fn another_processor_is_refused_unless_the_host_insists() {
    let mut stage = Stage::new(1, |_| {});
    stage.join(0, "Xeon");
    let error = stage.until(|stage| stage.remote.has_room()).unwrap_err().to_string();
    assert!(["n0", "Xeon", "Zen"].iter().all(|word| error.contains(word)), "{error}");

    let mut stage = Stage::new(1, |cluster| cluster.mixed_processors = true);
    stage.join(0, "Xeon");
    stage.until(|stage| stage.remote.has_room()).unwrap();
    assert!(stage.remote.take_warnings()[0].to_string().contains("Xeon"));
}

#[test]
fn a_worker_of_another_version_is_refused() {
    let mut stage = Stage::new(1, |_| {});
    stage.say_line(0, b"leaps-protocol/9-9.9.9 00\n");
    let error = stage.until(|_| false).unwrap_err().to_string();
    assert!(error.contains("9-9.9.9"), "{error}");
}
