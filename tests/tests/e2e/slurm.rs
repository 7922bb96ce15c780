//! Jobs on a real Slurm with two nodes, which each test starts in namespaces of its own.

use crate::explore;
use crate::processes::{EACH_ONCE, assert_no_restart, wrap};
use leaps_tests::{Background, Finished, Sandbox, binary, wait_until};
use nix::sched::{CloneFlags, unshare};
use nix::sys::signal::Signal;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use tempfile::TempDir;

struct Slurm {
    daemons: Vec<Background>,
    /// Apart from the sandbox, so that the daemons do not count among its processes.
    home: TempDir,
    sandbox: Sandbox,
}

impl Slurm {
    /// Moves the calling thread, and so all that it starts, to a private network and host name.
    fn start() -> Slurm {
        unshare(CloneFlags::CLONE_NEWNET | CloneFlags::CLONE_NEWUTS).expect("this needs root");
        nix::unistd::sethostname("localhost").unwrap();
        let home = tempfile::tempdir().unwrap();
        let mut slurm = Slurm { daemons: Vec::new(), home, sandbox: Sandbox::new() };
        slurm.configure();
        // Slurm's name look-ups fail if 127.0.0.1 is the only address.
        slurm.shell("ip link set lo up && ip address add 127.0.0.2/8 dev lo").exits(0);
        slurm.daemon(
            "munged -F -f --socket=$PWD/munge --key-file=$PWD/key --pid-file=$PWD/munge.pid \
             --seed-file=$PWD/seed --log-file=$PWD/munge.log",
        );
        wait_until("munged listens", || slurm.home.path().join("munge").exists());
        slurm.daemon("slurmctld -D");
        slurm.daemon("slurmd -D -N n1");
        slurm.daemon("slurmd -D -N n2");
        wait_until("both nodes are idle", || slurm.ask("sinfo -h -o '%D %t'") == "2 idle");
        slurm
    }

    fn configure(&self) {
        let home = self.home.path().display();
        let settings = format!(
            "ClusterName=test\nSlurmctldHost=localhost(127.0.0.1)\nSlurmUser=root\n\
             CommunicationParameters=NoCtldInAddrAny,NoInAddrAny\nMailProg=/bin/true\n\
             AuthInfo=socket={home}/munge,cred_expire=5\nProctrackType=proctrack/linuxproc\n\
             SelectType=select/cons_tres\nSelectTypeParameters=CR_CPU\n\
             SchedulerParameters=batch_sched_delay=0,sched_interval=1\n\
             SlurmdParameters=config_overrides\nStateSaveLocation={home}\nSlurmdSpoolDir={home}/%n\n\
             SlurmctldPidFile={home}/slurmctld.pid\nSlurmdPidFile={home}/%n.pid\n\
             NodeName=n1 NodeHostname=localhost NodeAddr=127.0.0.1 Port=17001 CPUs=1\n\
             NodeName=n2 NodeHostname=localhost NodeAddr=127.0.0.1 Port=17002 CPUs=1\n\
             PartitionName=all Nodes=n1,n2 Default=YES\n"
        );
        let file = |name: &str| self.home.path().join(name);
        fs::write(file("slurm.conf"), settings).unwrap();
        fs::write(file("cgroup.conf"), "CgroupPlugin=cgroup/v1\n").unwrap();
        fs::write(file("key"), [7; 64]).unwrap();
        fs::set_permissions(file("key"), fs::Permissions::from_mode(0o600)).unwrap();
        for folder in ["n1", "n2", "tmp"] {
            fs::create_dir(file(folder)).unwrap();
        }
    }

    /// `line` for a shell, in which `$LEAPS` is the tool.
    fn command(&self, line: &str) -> Command {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("PATH=$PATH:/usr/sbin:/sbin; {line}")]);
        shell.env("SLURM_CONF", self.home.path().join("slurm.conf"));
        shell.env("TMPDIR", self.home.path().join("tmp")).env("LEAPS", binary("leaps-under-test"));
        shell.current_dir(self.sandbox.path(""));
        shell
    }

    fn daemon(&mut self, line: &str) {
        let mut command = self.command(&format!("exec {line}"));
        self.daemons.push(Background::start(command.current_dir(&self.home)));
    }

    fn shell(&self, line: &str) -> Finished {
        Background::start(&mut self.command(line)).finish()
    }

    fn ask(&self, line: &str) -> String {
        self.shell(line).stdout.trim().to_owned()
    }

    /// Submits the script that `leaps sbatch` prints, and returns the Slurm job's id.
    fn submit(&self, flags: &str) -> String {
        let print = format!("\"$LEAPS\" sbatch 'the job' --nodes 2 {flags} > job.sh");
        self.shell(&format!("{print} && sbatch --parsable job.sh"))
            .exits(0)
            .stdout
            .trim()
            .to_owned()
    }

    fn wait_for_empty_queue(&self) {
        wait_until("the queue is empty", || self.ask("squeue -h").is_empty());
        self.sandbox.wait_until_deserted();
    }

    fn wait_for_starts(&self, starts: usize) {
        wait_until("each node runs a solver", || self.sandbox.logged("start") == starts);
    }
}

impl Drop for Slurm {
    fn drop(&mut self) {
        // A failed test may leave a job, whose step daemons would outlive slurmd.
        let drain = "scancel --user=root; while [ -n \"$(squeue -h)\" ]; do sleep 0.1; done";
        if std::thread::panicking() {
            let _ = self.command(&format!("tail *.out; timeout 60 sh -c '{drain}'")).status();
        }
        self.daemons.drain(..).rev().for_each(|mut daemon| {
            daemon.signal(Signal::SIGTERM);
            wait_until("the daemon ends", || daemon.has_ended());
        });
    }
}

const IN_ALLOCATION: &str =
    "exec salloc --quiet --nodes=2 \"$LEAPS\" run scenario.toml --state job --json --slurm";

#[test]
#[ignore = "needs root, slurm-wlm, munge and iproute2"]
fn slurm_runs_a_whole_job() {
    let slurm = Slurm::start();
    let sandbox = &slurm.sandbox;
    sandbox.scenario(&["-factor=4", "-factor=1", "-factor=9"], &[0.02, 0.03, 0.04, 0.06], "");
    let result = slurm.shell(IN_ALLOCATION).exits(0).json();
    assert_eq!((&result["best"]["index"], &result["workers"]), (&1.into(), &2.into()));
    assert!(result["cpu"]["saved_by_resume"].as_f64().unwrap() > 0.0);
    assert_no_restart(sandbox);
    slurm.wait_for_empty_queue();
}

#[test]
#[ignore = "needs root, slurm-wlm, munge and iproute2"]
fn slurm_explores_a_space() {
    let slurm = Slurm::start();
    explore::tool::scenario(&slurm.sandbox);
    let ended = slurm.shell(IN_ALLOCATION);
    assert!(ended.json()["explored"].as_u64() > Some(5), "{ended:?}");
    explore::tool::assert_tuned(&explore::tool::certified(&slurm.sandbox, ended));
    slurm.wait_for_empty_queue();
}

#[test]
#[ignore = "needs root, slurm-wlm, munge and iproute2"]
fn slurm_replaces_a_killed_worker() {
    let slurm = Slurm::start();
    let sandbox = &slurm.sandbox;
    sandbox.scenario(&["-gate=gate"], &[0.01; 4], EACH_ONCE);
    let job = Background::start(&mut slurm.command(IN_ALLOCATION));
    slurm.wait_for_starts(2);
    let mut workers = sandbox.processes().into_iter().filter(|process| process.name != "srun");
    let worker = workers.find(|process| process.file("cmdline").contains("\0worker\0"));
    worker.unwrap().signal(Signal::SIGKILL);
    slurm.wait_for_starts(3);
    sandbox.write("gate", "");
    assert_eq!(job.finish().exits(0).says("will be tried again").json()["failed_runs"], 0);
    assert_eq!(sandbox.export("job").iter().filter(|slice| slice.outcome == "lost").count(), 1);
    slurm.wait_for_empty_queue();
}

#[test]
#[ignore = "needs root, slurm-wlm, munge and iproute2"]
fn slurm_job_survives_a_cancellation_and_a_time_limit() {
    let slurm = Slurm::start();
    let sandbox = &slurm.sandbox;
    sandbox.scenario(&["-secs=0", "-gate=gate"], &[0.01; 2], EACH_ONCE);
    let waiting =
        || sandbox.processes_named("test-solver").len() == 2 && sandbox.logged("end") == 2;
    let first = slurm.submit("--scenario scenario.toml");
    wait_until("only the waiting runs are left", waiting);
    slurm.wait_for_starts(4);
    slurm.shell(&format!("scancel {first}")).exits(0);
    slurm.wait_for_empty_queue();
    assert_eq!(sandbox.status("the job")["state"], "interrupted");

    // This is the signal that Slurm sends shortly before the time limit.
    let second = slurm.submit("--cpus 1");
    slurm.wait_for_starts(6);
    slurm.shell(&format!("scancel --batch --signal=USR1 {second}")).exits(0);
    slurm.wait_for_starts(8);
    assert!(slurm.ask(&format!("scontrol show job {second}")).contains("Restarts=1"));
    sandbox.write("gate", "");
    slurm.wait_for_empty_queue();
    let result = sandbox.status("the job");
    assert_eq!((&result["state"], &result["failed_runs"]), (&"certified".into(), &0.into()));
    assert_eq!(sandbox.logged("end"), 4);
}

#[test]
#[ignore = "needs root, slurm-wlm, munge and iproute2"]
fn slurm_suspends_and_resumes_a_job_that_has_a_broken_node() {
    let slurm = Slurm::start();
    let sandbox = &slurm.sandbox;
    let mut instances = vec!["0.01"; 20];
    instances[19] = "gate=gate announce=wait";
    sandbox.scenario(&["-a=1"], &instances, EACH_ONCE);
    wrap(sandbox, "[ $SLURMD_NODENAME = n1 ] || no-such-helper && exec \"$@\"");
    let job = slurm.submit("--scenario scenario.toml");
    wait_until("the last run waits", || sandbox.logged("wait") == 1);
    slurm.shell(&format!("scontrol suspend {job} && sleep 4 && scontrol resume {job}")).exits(0);
    sandbox.write("gate", "");
    slurm.wait_for_empty_queue();
    let result = sandbox.status("the job");
    assert_eq!((&result["state"], &result["failed_runs"]), (&"certified".into(), &0.into()));
    assert!(result["warnings"].to_string().contains("node n2 was set aside"), "{result}");
}
