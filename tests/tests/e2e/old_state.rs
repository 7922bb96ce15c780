//! A state folder of each released format opens whole, wherever the checkout lies.

use crate::durability::files;
use leaps_tests::Sandbox;
use serde_json::{Value, json};

/// A folder under `fixtures/`, and what the release that wrote it said of it.
struct OldJob {
    folder: &'static str,
    strategy: &'static str,
    stage: &'static str,
    slices: usize,
}

const LEAPS_AND_BOUNDS: OldJob = OldJob {
    folder: "state-v1/leaps-and-bounds",
    strategy: "leaps-and-bounds",
    stage: "proving",
    slices: 386,
};
const AUDIT_SCOUT: OldJob =
    OldJob { folder: "state-v1/audit-scout", strategy: "audit", stage: "scouting", slices: 70 };
const AUDIT_PROOF: OldJob =
    OldJob { folder: "state-v1/audit-proof", strategy: "audit", stage: "auditing", slices: 201 };
const PROCRASTINATION: OldJob = OldJob {
    folder: "state-v1/procrastination",
    strategy: "procrastination",
    stage: "racing",
    slices: 252,
};
const EXHAUSTIVE: OldJob = OldJob {
    folder: "state-v1/exhaustive",
    strategy: "exhaustive",
    stage: "measuring",
    slices: 32,
};
const CERTIFIED: OldJob =
    OldJob { folder: "state-v1/certified", strategy: "exhaustive", stage: "done", slices: 1409 };
const EXPLORE: OldJob =
    OldJob { folder: "state-v2/explore", strategy: "explore", stage: "searching", slices: 89 };
const EXPLORE_FINALIST: OldJob = OldJob {
    folder: "state-v2/explore-finalist",
    strategy: "explore",
    stage: "measuring the finalist",
    slices: 278,
};
const EXPLORE_PROOF: OldJob = OldJob {
    folder: "state-v2/explore-proof",
    strategy: "explore",
    stage: "auditing",
    slices: 226,
};
const EXPLORE_TESTING: OldJob = OldJob {
    folder: "state-v2/explore-testing",
    strategy: "explore",
    stage: "testing",
    slices: 263,
};
const EXPLORE_CERTIFIED: OldJob = OldJob {
    folder: "state-v2/explore-certified",
    strategy: "explore",
    stage: "done",
    slices: 249,
};
const CERTIFIED_2: OldJob =
    OldJob { folder: "state-v2/certified", strategy: "exhaustive", stage: "done", slices: 1412 };
/// The jobs of format 2 that have a list of configurations and were stopped part-way.
const LISTED_2: [OldJob; 5] = [
    OldJob {
        folder: "state-v2/leaps-and-bounds",
        strategy: "leaps-and-bounds",
        stage: "proving",
        slices: 144,
    },
    OldJob { folder: "state-v2/audit-scout", strategy: "audit", stage: "scouting", slices: 76 },
    OldJob { folder: "state-v2/audit-proof", strategy: "audit", stage: "auditing", slices: 212 },
    OldJob {
        folder: "state-v2/procrastination",
        strategy: "procrastination",
        stage: "racing",
        slices: 260,
    },
    OldJob {
        folder: "state-v2/exhaustive",
        strategy: "exhaustive",
        stage: "measuring",
        slices: 33,
    },
];

/// Noise, or old times from a slower machine, may make the audit prefer a rival that then loses its
/// race. That must not pick the answer, so the job ends with no certificate and no τ.
fn audit_was_misled(result: &Value) -> bool {
    result["reason"].as_str().is_some_and(|it| it.contains("did not win their race"))
}

impl OldJob {
    /// A sandbox with a copy of it called `job`.
    fn copy(&self) -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.copy_fixture(self.folder, "job");
        sandbox
    }

    #[track_caller]
    fn assert_described_by(&self, status: &Value) {
        let found = json!([status["strategy"], status["stage"], status["slices"]]);
        assert_eq!(found, json!([self.strategy, self.stage, self.slices]), "{}", self.folder);
    }

    /// Resumes it to its certificate, and gives the result.
    fn resumes_whole(&self) -> Value {
        let sandbox = self.copy();
        let (before, slices) = (sandbox.status("job"), sandbox.export("job"));
        assert_eq!((before["state"].as_str(), slices.len()), (Some("interrupted"), self.slices));
        self.assert_described_by(&before);

        // `status` shows a stored summary. With no budget left, this shows the restored search.
        let restored = sandbox.leaps("resume job --cpu-budget 1ms --json").exits(3).json();
        for field in ["strategy", "stage", "phase", "tau", "settled"] {
            assert_eq!(restored[field], before[field], "{field}");
        }
        assert_eq!(restored["best"]["index"], before["best"]["index"]);

        let result = sandbox.leaps("resume job --cpu-budget unlimited --json").exits(0).json();
        assert_eq!(result["state"], "certified");
        let all = sandbox.export("job");
        assert_eq!(all[..slices.len()], slices);
        assert!(all[slices.len()..].iter().any(|slice| slice.outcome == "finished"));
        for done in slices.iter().filter(|slice| slice.outcome == "finished") {
            let mut later = all[slices.len()..].iter();
            assert!(!later.any(|slice| !slice.recheck
                && (slice.config, slice.instance) == (done.config, done.instance)));
        }
        sandbox.wait_until_deserted();
        result
    }

    /// Resumes an explore job to its end, and gives the result. Unlike `resumes_whole` it
    /// first keeps the job's budget, since a higher one would begin another search.
    fn finishes_exploring(&self) -> Value {
        let sandbox = self.copy();
        let slices = sandbox.export("job");
        let mut ended = sandbox.leaps("resume job --json");
        if ended.code == Some(3) {
            // The budget was chosen on the machine that began the job, and this one may be slower.
            ended = sandbox.leaps("resume job --cpu-budget 20 --json");
        }
        let result = ended.json();
        assert!(result["state"] == "certified" || audit_was_misled(&result), "{result}");
        let all = sandbox.export("job");
        assert!(all.len() > slices.len() && all[..slices.len()] == slices);
        sandbox.wait_until_deserted();
        result
    }

    /// Resumes a job that has ended, and checks that these `fields` of its result stay.
    fn keeps(&self, fields: &[&str]) {
        let sandbox = self.copy();
        let before = sandbox.status("job");
        let result = sandbox.leaps("resume job --json").exits(0).json();
        self.assert_described_by(&result);
        for &field in fields {
            assert!(
                !result[field].is_null() && result[field] == before[field],
                "{field}: {result}"
            );
        }
    }
}

#[test]
fn a_job_of_format_1_that_was_stopped_mid_phase_goes_on() {
    let state = LEAPS_AND_BOUNDS.copy().leaps("inspect job --json").exits(0).json();
    let mut configurations = state["configurations"].as_array().unwrap().iter();
    assert!(
        configurations
            .any(|config| config["status"] == "running" && config["j"].as_u64() > Some(1))
    );

    let result = LEAPS_AND_BOUNDS.resumes_whole();
    assert!(result["cpu"]["lost"].as_f64() > Some(0.0), "its suspended solvers are long gone");
}

#[test]
fn the_unit_for_a_job_of_format_1_keeps_the_variables_that_the_job_lacks() {
    AUDIT_SCOUT.copy().leaps("service job").exits(0).says("Environment=\"PATH=");
}

#[test]
fn an_audit_of_format_1_goes_on_from_its_scout() {
    AUDIT_SCOUT.resumes_whole();
}

#[test]
fn an_audit_of_format_1_goes_on_from_its_proof() {
    AUDIT_PROOF.resumes_whole();
}

#[test]
fn a_procrastination_of_format_1_goes_on() {
    PROCRASTINATION.resumes_whole();
}

#[test]
fn an_exhaustive_job_of_format_1_goes_on() {
    EXHAUSTIVE.resumes_whole();
}

#[test]
fn an_exploration_of_format_2_goes_on_from_its_search() {
    let before = EXPLORE.copy().status("job");
    let result = EXPLORE.finishes_exploring();
    assert!(result["explored"].as_u64() > before["explored"].as_u64(), "{result}");
    assert_eq!(result["instances"], before["instances"]);
}

#[test]
fn an_exploration_of_format_2_goes_on_from_its_finalist() {
    EXPLORE_FINALIST.finishes_exploring();
}

#[test]
fn an_exploration_of_format_2_goes_on_from_its_proof() {
    EXPLORE_PROOF.finishes_exploring();
}

#[test]
fn a_job_of_format_2_goes_on_from_its_test_instances() {
    let result = EXPLORE_TESTING.finishes_exploring();
    assert_eq!(result["speedup"]["test_instances"], 6, "{result}");
}

#[test]
fn the_other_strategies_of_format_2_go_on() {
    for job in LISTED_2 {
        job.resumes_whole();
    }
}

#[test]
fn a_certified_job_keeps_its_result() {
    CERTIFIED.keeps(&["state", "best", "certificate", "cpu", "drift"]);
    CERTIFIED_2.keeps(&["state", "best", "certificate", "cpu", "noise"]);
    EXPLORE_CERTIFIED.keeps(&["state", "best", "certificate", "cpu", "explored"]);
}

#[test]
fn reading_an_old_job_changes_no_byte() {
    let format_1 =
        [LEAPS_AND_BOUNDS, AUDIT_SCOUT, AUDIT_PROOF, PROCRASTINATION, EXHAUSTIVE, CERTIFIED];
    let explore = [EXPLORE, EXPLORE_FINALIST, EXPLORE_PROOF, EXPLORE_TESTING, EXPLORE_CERTIFIED];
    for job in format_1.into_iter().chain(explore).chain(LISTED_2).chain([CERTIFIED_2]) {
        let sandbox = job.copy();
        let before = files(&sandbox.path("job"));
        job.assert_described_by(&sandbox.status("job"));
        assert_eq!(sandbox.leaps("inspect job --json").exits(0).json()["slices"], job.slices);
        assert_eq!(sandbox.export("job").len(), job.slices);
        sandbox.leaps("report job -o report.html").exits(0);
        let report = std::fs::read_to_string(sandbox.path("report.html")).unwrap();
        assert!(report.contains("-var-decay=0.95"), "{}", job.folder);
        assert!(files(&sandbox.path("job")) == before, "{} has changed", job.folder);
    }
}
