//! Every file is replaced whole or not at all, but for logs, which grow.

use std::fs::{self, Permissions};
use std::io::Read;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Command;

use upom::checkpoint::Recipe;
use upom::train::Run;

use crate::surviving::with_recipe;
use crate::{Ended, PROGRAM, Sandbox, project};

/// Runs a script in which `$0` is the program.
fn shell(sandbox: &Sandbox, script: &str) -> Ended {
    Ended::of(sandbox.start(Command::new("sh").args(["-ec", script, PROGRAM])))
}

fn holding_a_model() -> Sandbox {
    let sandbox = with_recipe(&[]);
    fs::copy(project("datasets/examples/roster.lp"), sandbox.path("model.lp")).unwrap();
    sandbox
}

#[test]
fn a_write_that_fails_leaves_the_old_file() {
    let sandbox = holding_a_model();
    sandbox.run(&["train", "--model", "recipe.toml", "--out", "run"]).ok();
    sandbox.write("old", "kept");
    let entries = || [".", "run"].map(|folder| sandbox.path(folder).read_dir().unwrap().count());
    for (command, file) in [
        ("convert model.lp --to lp --out old", "old"),
        ("generate --count 3 --out old", "old"),
        ("generate --family tour --out old", "old"),
        ("solve model.lp --restarts 1 --report old", "old"),
        ("train --out run --resume", "run/checkpoint.json"),
    ] {
        let before = (sandbox.read(file), entries());
        shell(&sandbox, &format!("trap '' XFSZ; ulimit -f 1; exec \"$0\" {command}"))
            .fails_with("File too large");
        assert_eq!((sandbox.read(file), entries()), before, "{command}");
    }
}

#[test]
fn links_permissions_and_streams_stay_what_they_are() {
    let sandbox = holding_a_model();
    let text = sandbox.run(&["convert", "model.lp", "--to", "json"]).ok();
    fs::create_dir(sandbox.path("links")).unwrap();
    sandbox.write("private", "old");
    fs::set_permissions(sandbox.path("private"), Permissions::from_mode(0o600)).unwrap();
    symlink("../private", sandbox.path("links/near")).unwrap();
    symlink("links/near", sandbox.path("far")).unwrap();
    symlink("../new", sandbox.path("links/dangling")).unwrap();
    let script = r#"
        umask 027; upom=$0; to() { "$upom" convert model.lp --to json --out "$1"; }
        to far; to links/dangling; to /dev/null
        echo first > appended; to /dev/stdout >> appended
        to /dev/fd/3 3> descriptor
        mkfifo pipe; cat pipe > piped & to pipe; wait; test -p pipe
        test -L far -a -L links/near -a -L links/dangling; to /dev/stdout"#;
    assert_eq!(shell(&sandbox, script).ok(), text);
    for file in ["private", "new", "descriptor", "piped"] {
        assert_eq!(sandbox.read(file), text, "{file}");
    }
    assert_eq!(sandbox.read("appended"), format!("first\n{text}"));
    let modes =
        ["private", "new"].map(|file| sandbox.path(file).metadata().unwrap().permissions().mode() & 0o777);
    assert_eq!(modes, [0o600, 0o640]);
    let report = sandbox.run(&["solve", "model.lp", "--restarts", "1", "--report", "/dev/stdout"]).ok();
    assert!(report.contains("</html>"));
}

#[test]
fn a_reader_follows_the_metrics_from_their_header_on() {
    let sandbox = with_recipe(&[]);
    let mut run = Run::new(Recipe::load(sandbox.path("recipe.toml")).unwrap());
    run.folder = Some(sandbox.path("run"));
    let (mut reader, mut followed) = (None, String::new());
    let trained = run.train(|so_far| {
        let file = reader.get_or_insert_with(|| fs::File::open(sandbox.path("run/metrics.csv")).unwrap());
        file.read_to_string(&mut followed).unwrap();
        assert_eq!(followed.lines().count(), 1 + so_far.history().len());
    });
    let records =
        csv::Reader::from_reader(followed.as_bytes()).into_deserialize::<upom::checkpoint::Generation>();
    assert_eq!(records.map(Result::unwrap).collect::<Vec<_>>(), trained.unwrap().history());

    sandbox.write("run/metrics.csv", format!("{}torn", &followed[..followed.len() - 9]));
    run.resume = true;
    run.train(|_| ()).unwrap();
    assert_eq!(sandbox.read("run/metrics.csv"), followed);
}
