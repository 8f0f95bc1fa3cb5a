//! The wgpu backend from the command line.
#![cfg(feature = "wgpu")]

use std::path::Path;
use std::process::{Command, Output};

use upom::checkpoint::{Checkpoint, Recipe};
use upom::train::{Backend, Run};

fn upom(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_upom"));
    command.current_dir(folder).args(arguments.split(' '));
    command
}

fn succeed(mut command: Command) -> Output {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output
}

/// These variables hide the Vulkan and EGL drivers, which are all that wgpu has on Linux.
#[cfg(target_os = "linux")]
#[test]
fn with_no_adapter_it_says_what_to_do_and_trains_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let hidden = ["VK_ICD_FILENAMES", "VK_DRIVER_FILES", "__EGL_VENDOR_LIBRARY_FILENAMES"]
        .map(|name| (name, folder.path().join("missing.json")));
    for arguments in ["train --backend wgpu", "evaluate --backend wgpu"] {
        let output = upom(folder.path(), arguments).envs(hidden.clone()).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{message}");
        assert!(message.contains("cannot open a wgpu adapter") && message.contains("--backend ndarray"));
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}

#[test]
fn a_run_from_either_backend_resumes_and_evaluates_on_the_other() {
    let wgpu = Backend::wgpu().unwrap();
    let text = "[data.knapsack]\nitems = 12\ncapacity = 20\nweight = [1, 10]\nprofit = [1, 100]\ndecimals = 0\n\
        [model.paper]\nlayers = 3\nbeta = 0.5\nstart = 1.0\nstep_size = 0.1\n\
        [loss.expected]\nrho = 6\n[sampler]\nsweeps = 50\n[training]\ngenerations = 3\nupdates = 2\n";
    for (first, second) in [(wgpu.clone(), "ndarray"), (Backend::ndarray(), "wgpu")] {
        let folder = tempfile::tempdir().unwrap();
        let mut run = Run::new(Recipe::parse(text, "small.toml").unwrap());
        (run.backend, run.folder) = (first, Some(folder.path().join("run")));
        let interrupt = |checkpoint: &Checkpoint| {
            if checkpoint.history().len() == 2 {
                run.stop.interrupt();
            }
        };
        let before = run.train(interrupt).unwrap();

        let evaluate =
            format!("evaluate --checkpoint run --instances 3 --sweeps 50 --json --backend {second}");
        let report = succeed(upom(folder.path(), &evaluate));
        let report: serde_json::Value = serde_json::from_slice(&report.stdout).unwrap();
        assert_eq!(report["methods"].as_array().unwrap().len(), 5);
        assert!(report["methods"][4]["best"][0][3].is_number());

        let resumed = succeed(upom(folder.path(), &format!("train --out run --resume --backend {second}")));
        let notes = String::from_utf8_lossy(&resumed.stderr);
        assert_eq!(notes.contains(&wgpu.to_string()), second == "wgpu");
        assert_eq!(notes.contains("software adapter"), second == "wgpu" && wgpu.is_software_adapter());
        let after = Checkpoint::load(folder.path().join("run")).unwrap();
        assert!(after.is_finished());
        assert_eq!(after.history()[..2], *before.history());
        for (old, new) in before.step_sizes().iter().zip(after.step_sizes()) {
            assert!((1e-6..5e-3).contains(&(old - new).abs()), "two updates took {old} to {new}");
        }
    }
}

#[test]
fn the_portable_check_finds_every_kernel_right() {
    let output = Command::new(env!("CARGO_BIN_EXE_gpu-check")).arg("kernels").output().unwrap();
    let findings = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success(), "{findings}{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(findings.lines().filter(|line| line.starts_with("ok") && line.contains("70000")).count(), 5);
}
