//! The tool on a pseudo-terminal of 80 × 24, as a terminal emulator shows it.

use leaps_tests::Sandbox;
use nix::pty::{Winsize, openpty};
use std::collections::BTreeSet;
use std::fs::File;
use std::io::Read;

const ROWS: u16 = 24;
const COLUMNS: u16 = 80;

/// The screen after each piece of output. No row may have run over its end.
fn screens(sandbox: &Sandbox, args: &str) -> Vec<String> {
    let pty = openpty(&Winsize { ws_row: ROWS, ws_col: COLUMNS, ws_xpixel: 0, ws_ypixel: 0 }, None)
        .unwrap();
    // A copy is closed on exec, so that the processes of other tests do not keep the terminal open.
    let (mut master, slave) = (File::from(pty.master), pty.slave.try_clone().unwrap());
    drop(pty.slave);
    let mut command = sandbox.command(shlex::split(args).unwrap());
    command.env("TERM", "xterm").stdout(slave.try_clone().unwrap()).stderr(slave);
    let mut child = command.spawn().unwrap();
    drop(command);
    let (mut terminal, mut buffer, mut screens) =
        (vt100::Parser::new(ROWS, COLUMNS, 0), [0; 4096], Vec::new());
    while let Ok(count @ 1..) = master.read(&mut buffer) {
        terminal.process(&buffer[..count]);
        let rows =
            Vec::from_iter(terminal.screen().rows(0, COLUMNS).map(|row| row.trim_end().to_owned()));
        let is_cut = |at: usize| {
            terminal.screen().row_wrapped(at as u16)
                && rows[at].chars().count() == usize::from(COLUMNS)
        };
        // The bar fills its row on purpose.
        assert!(
            (0..rows.len())
                .all(|at| !is_cut(at) || rows[at].ends_with(" %") || is_whole(&rows, at)),
            "{rows:#?}"
        );
        screens.push(rows.join("\n").trim_end().to_owned());
    }
    assert!(child.wait().unwrap().success(), "{screens:#?}");
    screens
}

/// Whether a full row ends with a sentence or a mark, so that nothing of it is on the next one.
fn is_whole(rows: &[String], at: usize) -> bool {
    rows[at].ends_with(['.', '…'])
}

#[test]
fn a_job_shows_its_stage_a_moving_bar_and_its_leader_and_the_result_fits_the_screen() {
    let sandbox = Sandbox::new();
    let padding = Vec::from_iter((0..9).map(|at| format!("-a-long-option-{at}=1"))).join(" ");
    let configs = [String::new(), format!("-factor=0.4 {padding}"), "-factor=3".to_owned()];
    let limits = "[search]\nkappa0 = 0.004\n[limits]\ncutoff = 5\nworkers = 1\ndrift_interval = 0";
    sandbox.scenario(&configs, &[0.05; 14], limits);
    let screens = screens(&sandbox, "run scenario.toml --state job");
    let (result, live) = screens.split_last().unwrap();
    for wanted in
        ["Checking that no rival is faster", "× as fast as the defaults", "Time left: about"]
    {
        assert!(live.iter().any(|screen| screen.contains(wanted)), "no {wanted:?} in {live:#?}");
    }
    let bars = live
        .iter()
        .flat_map(|screen| screen.lines())
        .filter(|line| line.contains(" [") && line.ends_with(" %"));
    assert!(
        BTreeSet::from_iter(bars.map(|line| line.split_once('[').unwrap().1)).len() >= 4,
        "{live:#?}"
    );
    assert!(
        screens
            .iter()
            .all(|screen| !["θ", "κ", "slice", "suspended"].iter().any(|it| screen.contains(it)))
    );
    assert!(
        result.contains("Speed-up over the defaults") && result.ends_with("report.html"),
        "{result}"
    );
    let pasted = result.split("\n\n").find(|part| part.starts_with("    -factor")).unwrap();
    assert_eq!(shlex::split(&pasted.replace("\\\n", "")), shlex::split(&configs[1]));
}

#[test]
fn figures_count_their_simulations() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "instance,a,b\ni,1,2\nj,2,3\n");
    let screens = screens(&sandbox, "figures t.csv --multipliers 1.5,2 -o figures.html");
    assert!(screens.iter().any(|screen| screen.contains(" of 7 done")), "{screens:#?}");
}
