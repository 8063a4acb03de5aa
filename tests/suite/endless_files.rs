//! Each file that a command reads is refused at a stated size if it does not end.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const SUBMIT: &str = "submit --dry-run --conf spark.kubernetes.container.image=apache/spark:4.0.1";
const NO_CLUSTER: &str = "\
current-context: none
contexts: [{name: none, context: {cluster: none}}]
clusters: [{name: none, cluster: {server: 'http://127.0.0.1:1'}}]
";

#[test]
fn an_endless_file_is_refused_at_its_limit() {
    let log = "1 MiB of it hold no Spark event";
    let settings = "is larger than 16 MiB";
    let kubeconfig = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&kubeconfig, NO_CLUSTER).unwrap();
    for (command, refusal) in [
        ("replay /dev/zero".into(), log),
        ("tune /dev/urandom".into(), log),
        ("report /dev/zero".into(), log),
        ("lint /dev/zero".into(), "is larger than 64 MiB"),
        ("render -f examples/pi.yaml --defaults /dev/zero".into(), settings),
        ("operator --defaults /dev/zero".into(), settings),
        ("list --kubeconfig /dev/zero".into(), settings),
        (format!("{SUBMIT} --properties-file /dev/zero local:///job.py"), settings),
        (format!("{SUBMIT} --conf spark.kubernetes.driver.podTemplateFile=/dev/zero local:///job.py"), settings),
        (format!("{SUBMIT} --files /dev/zero local:///job.py"), "exceed the 1 MiB"),
    ] {
        let mut firesteel = Command::new(env!("CARGO_BIN_EXE_firesteel"));
        firesteel.args(command.split(' ')).current_dir(env!("CARGO_MANIFEST_DIR")).env("KUBECONFIG", kubeconfig.path());
        let mut child = firesteel.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let deadline = Instant::now() + Duration::from_secs(10);
        while child.try_wait().unwrap().is_none() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(10));
        }
        child.kill().unwrap();
        let output = child.wait_with_output().unwrap();
        let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(output.status.code() == Some(1) && said.contains(refusal), "{command}: {}: {said}", output.status);
    }
}
