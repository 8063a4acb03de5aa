//! How large an input may be. Each limit is far above real use, and is checked before the work that it bounds.

/// Keys in all layers of one application, and in one report from its driver.
pub const CONF_KEYS: usize = 10_000;

/// Bytes of keys and values in all layers. `spark.properties` must fit in a Secret, which holds 1 MiB.
pub const CONF_BYTES: usize = 768 * 1024;

/// Bytes of a spec as JSON.
pub const SPEC_BYTES: usize = 1024 * 1024;

/// Bytes of the layers outside the spec. They are stored in annotations, and a pod's annotations hold 256 KiB.
pub const FROZEN_BYTES: usize = 192 * 1024;

/// Bytes of a properties file, the defaults, a pod template, a kubeconfig or a secret's file.
pub const SETTINGS_FILE_BYTES: u64 = 16 << 20;

/// Bytes of a file of manifests: ten times those of a large repository.
pub const MANIFEST_FILE_BYTES: u64 = 64 << 20;

/// Executors of one application. It is also the maximum under dynamic allocation when none is set.
pub const EXECUTORS: u32 = 20_000;

/// `${key}` references inside one another.
pub const REFERENCE_DEPTH: usize = 16;

/// References followed for one value. Depth alone would allow a value that doubles at each level.
pub const REFERENCES: usize = 256;

/// The size of a value as JSON, in bytes.
pub(crate) fn json_size(value: &impl serde::Serialize) -> usize {
    struct Counter(usize);
    impl std::io::Write for Counter {
        fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
            self.0 += bytes.len();
            Ok(bytes.len())
        }

        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }
    let mut counter = Counter(0);
    serde_json::to_writer(&mut counter, value).map_or(usize::MAX, |()| counter.0)
}
