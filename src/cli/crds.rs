//! `firesteel crds`: the CustomResourceDefinitions that this binary serves.

use clap::Args;

use super::Failure;
use crate::api::{KINDS, to_yaml};

/// Prints the CustomResourceDefinitions, for `kubectl apply -f -`.
#[derive(Args)]
pub struct Crds {}

impl Crds {
    pub fn run(self) -> Result<(), Failure> {
        let documents: Vec<_> = KINDS.iter().map(|kind| to_yaml(&kind.crd())).collect();
        super::terminal::print(documents.join("---\n"))
    }
}
